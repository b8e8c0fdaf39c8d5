"""What must hold on any signal."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fibfreq_xr as ff
from tests.signals import SEVEN, labelled, tone

RESOLUTION = {
    "maxp": 0.5,
    "avp": 0.1,
    "lorentz": 0.25,
    "sinfit": 0.01,
    "uzc": 0.05,
    "m2m": 0.05,
    "icd": 0.05,
}
pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
seeds = st.integers(0, 10**6)


def rhythms(seed):
    clean = ff.simulate.oscillator(n_traces=6, duration=0.5, seed=seed)
    return clean + 0.05 * np.random.default_rng(seed).standard_normal(clean.shape)


def frequencies(data, **arguments):
    return data.fibfreq.estimate(SEVEN, band=(1, 45), **arguments).frequency


@pytest.mark.parametrize("levels", [None, 100, 8])
@pytest.mark.parametrize("method", SEVEN)
def test_sinusoids_on_and_between_bins(method, levels):
    signal = ff.simulate.sinusoid(np.arange(15, 30.01, 0.25), duration=1)
    signal = signal if levels is None else (signal * levels).round().astype("int16")
    result = signal.fibfreq.estimate(method)
    assert (result.status == "ok").all()
    np.testing.assert_allclose(
        result.frequency, signal.true_frequency, atol=RESOLUTION[method] + 1e-9
    )


def test_lorentz_finds_a_tone_at_0_db_with_no_band():
    result = ff.simulate.sinusoid([6.3] * 20, snr=0).fibfreq.estimate("lorentz")
    np.testing.assert_allclose(result.frequency, 6.3, atol=0.1)


@given(seeds, st.floats(-9, 9), st.floats(-1000, 1000), st.booleans())
def test_scale_and_offset_change_nothing(seed, exponent, offset, quantised):
    data = (rhythms(seed) * 20).round() if quantised else rhythms(seed)
    xr.testing.assert_allclose(
        frequencies((data + offset) * 10**exponent), frequencies(data), rtol=1e-6
    )


def test_samples_exactly_on_the_mean_survive_rescaling():
    data = labelled(np.round(5 * np.sin(2 * np.pi * 20 * np.arange(1000) / 1000)))
    for scale, offset in [(0.1, 0.7), (1e-3, -3.3), (3.7, 1e3)]:
        xr.testing.assert_allclose(frequencies(data * scale + offset), frequencies(data), rtol=1e-6)


@given(seeds, st.permutations(range(6)), st.integers(1, 6))
def test_the_batch_changes_nothing(seed, order, count):
    data, chosen = rhythms(seed), {"trace": order[:count]}
    xr.testing.assert_allclose(frequencies(data[chosen]), frequencies(data)[chosen], rtol=1e-9)


@given(seeds, st.permutations(["a", "b", "time"]), st.sampled_from([None, 0.25]))
def test_dimension_order_changes_nothing(seed, order, window):
    data = labelled(rhythms(seed).values.reshape(2, 3, -1), dims=("a", "b", "time"))
    moved = data.transpose(*order)
    moved = moved.copy(data=np.ascontiguousarray(moved))
    expected = frequencies(data, window=window)
    xr.testing.assert_equal(frequencies(moved, window=window).transpose(*expected.dims), expected)


@pytest.mark.parametrize("method", ff.methods().index)
def test_every_method_keeps_the_contract(method):
    ff.testing.check_estimator(method)


@pytest.mark.parametrize("method", SEVEN)
def test_a_rhythm_outside_the_band_is_flagged(method):
    result = labelled(tone(10.15), 500).fibfreq.estimate(method, band=(2, 10))
    assert result.status == "band_edge"
    assert result.frequency == pytest.approx(10.1, abs=0.2)


@pytest.mark.parametrize("method", ["uzc", "m2m", "icd"])
def test_two_events_are_too_few(method):
    with pytest.warns(ff.FibfreqWarning, match="1 too_few_cycles"):
        result = labelled(tone(2.0, duration=1), 500).fibfreq.estimate(method)
    assert np.isnan(result.frequency) and result.n_events <= 2


def test_a_band_with_only_rounding_errors_has_no_rhythm():
    with pytest.warns(ff.FibfreqWarning):
        result = labelled(tone(20.0), 500).fibfreq.estimate(["maxp", "lorentz"], band=(2, 10))
    assert (result.status == "no_rhythm").all()


def test_subsample_timing_sharpens_uzc():
    data = labelled(tone(7.3, 60.0, 2.0), 60)
    whole, fine = (data.fibfreq.estimate("uzc", subsample=s).frequency for s in (False, True))
    assert abs(fine - 7.3) < 0.002 < abs(whole - 7.3)


def test_icd_records_the_hold_that_it_used():
    data = labelled(tone(20.0, 1000.0, 1.0))
    assert data.fibfreq.estimate("icd").hold == pytest.approx(0.03)
    assert data.fibfreq.estimate("icd", preset="mouse").hold == 0.026
    assert data.fibfreq.estimate("icd", preset="mouse", hold=0.02).hold == 0.02


def test_avp_refuses_a_long_record_with_advice():
    with pytest.raises(ValueError, match="window="):
        labelled(tone(5.0, 250.0, 2100), 250).fibfreq.estimate("avp")
