import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from benchmarks.accuracy import df as benchmark
from tests.foa.signals import labelled, sine, spikes
from tests.twins import df as twin

pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
INDICES = ["spectral_regularity", "spectral_organization"]


def df(data, **arguments):
    return data.fibfreq.estimate("df", **arguments)


@pytest.mark.parametrize("band", [(2, 12), None])
def test_contract(band):
    ff.testing.check_estimator("df", band=band)


@pytest.mark.parametrize(
    ("fs", "duration", "band", "options"),
    [
        (250, 5.0, (2, 15), {}),
        (128, 21.3, (3, 12), {"segment": 8.0}),
        (1000, 1.0, (1, 45), {}),
        (360, 6.5, (2, 180), {"segment": 2.0, "half_width": 3.1}),
    ],
)
def test_equals_its_twin(fs, duration, band, options):
    rhythms = [spikes(4.3, fs=fs, duration=duration, width=w, jitter=0.05) for w in (0.015, 0.04)]
    noise = np.random.default_rng(fs).standard_normal((3, round(fs * duration)))
    x = np.vstack([*rhythms, noise])
    found = df(labelled(x, fs), band=band, **options)
    bin_width = 1 / min(duration, options.get("segment", 4.0))
    for row, trace in enumerate(x):
        for name, value in twin.df(trace, fs, band, **options).items():
            tolerance = 0.05 * bin_width if name == "frequency" else 0.004
            assert found[name][row] == pytest.approx(value, abs=tolerance), name


@pytest.mark.parametrize("duration", [1.0, 2.7, 30.0])
@pytest.mark.parametrize("options", [{}, {"band": (2, 15)}, {"segment": 16, "half_width": 0.01}])
def test_a_pure_tone_is_found_between_bins_and_has_a_regularity_of_one(duration, options):
    found = df(sine(6.13, duration=duration), **options)
    assert found.status == "ok"
    assert found.frequency == pytest.approx(6.13, abs=0.005)
    assert all(0.998 < found[name] <= 1 for name in INDICES)


def test_only_harmonics_in_the_band_add_to_the_organization():
    trace = sine(4.1) + 0.5 * sine(8.2) + 0.5 * sine(10.3) + 0.9 * sine(16.4)
    found = df(trace, band=(2, 15))
    assert found.spectral_regularity == pytest.approx(1 / 1.5, abs=0.003)
    assert found.spectral_organization == pytest.approx(1.25 / 1.5, abs=0.003)


@pytest.mark.parametrize("duration", [1.5, 4.0, 20.0])
@pytest.mark.parametrize("mains", [50.0, 60.0])
def test_without_a_band_drift_and_mains_are_left_out(duration, mains):
    rhythm, hum, breathing = (sine(rate, duration=duration) for rate in (5.3, mains, 0.3))
    found = df(rhythm + 10 * hum + 30 * breathing + 20 * rhythm.time)
    assert found.status == "ok"
    assert found.frequency == pytest.approx(5.3, abs=0.05)
    assert found.spectral_regularity > 0.9


@pytest.mark.parametrize("rate", [0.6, 1.0, 44.0])
def test_without_a_band_slow_and_fast_rhythms_are_kept(rate):
    assert df(sine(rate, duration=12)).frequency == pytest.approx(rate, abs=0.02)


@pytest.mark.parametrize("rate", [2.9, 2.5, 2.0, 12.1])
def test_a_rhythm_outside_the_band_is_not_ok(rate):
    assert df(sine(rate), band=(3, 12)).status == "band_edge"


def test_drift_alone_has_no_rhythm():
    found = df(sine(0.2, duration=20))
    assert found.status == "no_rhythm" and found[INDICES].to_dataarray().isnull().all()


def test_the_explanation_agrees_with_the_result():
    found = (sine(4.3) + 0.5 * sine(9.0)).fibfreq.explain("df", band=(3, 12))
    assert found.spectrum.idxmax() == pytest.approx(found.frequency.item(), abs=0.05)
    low, high = found.peak_edges_frequency.values
    assert (low, high) == pytest.approx((3.8, 4.8), abs=0.01)
    peak = found.spectrum.sel(spectrum_frequency=slice(low, high))
    area = peak.integrate("spectrum_frequency")
    assert area == pytest.approx(found.spectral_regularity.item(), abs=0.005)


@pytest.mark.parametrize(
    ("trace", "arguments", "message"),
    [
        (sine(5, duration=0.1), {"band": (3, 12)}, "at least 0.167 s"),
        (sine(5), {"segment": -1}, "segment="),
        (sine(5), {"half_width": 0}, "positive half_width"),
        (sine(0.1, fs=1.0, duration=100), {}, "needs a band"),
    ],
)
def test_says_what_it_needs(trace, arguments, message):
    with pytest.raises(ValueError, match=message):
        df(trace, **arguments)


def test_dfa_has_the_same_indices_on_its_rectified_signal():
    traces = xr.concat([spikes(5.3, jitter=jitter, duration=6) for jitter in (0, 0.2)], "trace")
    found = traces.fibfreq.estimate("dfa", band=(3, 15))
    for row, pulses in enumerate(traces.fibfreq.preprocess("botteron").values):
        expected = twin.df(pulses, 1000.0, (3, 15), peak=found.frequency.values[row])
        for name in INDICES:
            assert found[name][row] == pytest.approx(expected[name], abs=0.004)
    assert found.spectral_organization[0] > 0.98 > 0.6 > found.spectral_organization[1]


def test_it_agrees_with_avp_in_labelled_vf(real_data):
    assert benchmark.agreement_in_vf(benchmark.vf_windows(), "df") >= 0.8
