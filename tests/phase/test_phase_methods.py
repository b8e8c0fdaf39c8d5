"""The contract, the paper's simulation, statuses and refusals."""

import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from fibfreq_xr.testing import check_estimator

METHODS = ["fft_ssa", "wa_cycle", "median_ssa", "four", "four_lms", "four_lms_mod"]
pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.plugin.FibfreqWarning")


@pytest.fixture(scope="module")
def tone():
    return ff.simulate.sinusoid(6.3, duration=20, fs=256, snr=10)


def hum(data, frequency, amplitude):
    return data + amplitude * np.sin(2 * np.pi * frequency * data.time)


@pytest.mark.parametrize("method", METHODS)
def test_contract(method):
    check_estimator(method)


@pytest.mark.parametrize("method", METHODS)
def test_contract_on_mixed_rates_with_breaks_and_no_band(method):
    rows = [ff.simulate.phase_breaks(f, n_traces=2, duration=3) for f in (4, 22, 60)]
    check_estimator(method, signal=xr.concat(rows, "trace"), band=None)


def test_the_papers_simulation():
    data = ff.simulate.phase_breaks(n_traces=120)
    found = data.fibfreq.estimate(METHODS[:5], band=(3, 10)).frequency
    ranges = found.quantile([0.025, 0.975], "trace")
    np.testing.assert_allclose(ranges.sel(estimator="fft_ssa"), [5.44, 6.57], atol=0.15)
    np.testing.assert_allclose(ranges.sel(estimator="median_ssa"), [5.98, 6.03], atol=0.015)
    np.testing.assert_allclose(ranges.sel(estimator="wa_cycle"), [6.00, 6.05], atol=0.015)
    error = ((found - 6) ** 2).mean("trace") ** 0.5
    assert error.sel(estimator="four_lms") < 0.85 * error.sel(estimator="four")


@pytest.mark.parametrize(("frequency", "fs"), [(4, 128), (8.5, 500), (22, 1000)])
def test_defaults_hold_at_other_rates(frequency, fs):
    data = ff.simulate.phase_breaks(
        frequency, n_traces=50, fs=fs, duration=180 / frequency, break_interval=3.5 / frequency
    )
    result = data.fibfreq.estimate(METHODS[1:5], band=(frequency / 2, 1.7 * frequency))
    assert (result.status == "ok").all()
    cycle, median, four, lms = ((result.frequency / frequency - 1) ** 2).mean("trace") ** 0.5
    assert max(cycle, median) < 0.007
    assert lms < four
    assert (result.fit_error[3] < result.fit_error[2]).all()


@pytest.mark.parametrize("arguments", [{"preset": "mouse"}, {}, {"band": (0, 45)}])
def test_one_second_at_mouse_rates(arguments):
    data = ff.simulate.sinusoid(np.linspace(13, 39, 8), duration=1, snr=10)
    result = data.fibfreq.estimate(METHODS, **arguments)
    assert (result.status == "ok").all()
    assert abs(result.frequency - data.true_frequency).max() < 0.15
    assert (result.time_constant.sel(estimator="four_lms") == 0.3).all()


def test_mouse_ecgs(real_data):
    found = ff.datasets.mouse().fibfreq.estimate([*METHODS, "sinfit"], preset="mouse").frequency
    assert np.isfinite(found).all()
    agree = (abs(found / found.sel(estimator="sinfit") - 1) < 0.05).mean("record")
    assert (agree.sel(estimator=["fft_ssa", "four", "four_lms", "four_lms_mod"]) > 0.9).all()
    np.testing.assert_allclose(found.mean("record"), 22.5, atol=1.5)


@pytest.mark.parametrize("fs", [250, 2000])  # a dense solver, and Lanczos iteration
def test_a_noiseless_tone(fs):
    result = ff.simulate.sinusoid(6.25, duration=8, fs=fs, amplitude=3).fibfreq.estimate(
        METHODS, preset="af"
    )
    np.testing.assert_allclose(result.frequency, 6.25, atol=0.011)
    np.testing.assert_allclose(result.amplitude.dropna("estimator"), [3, 3], rtol=0.02)
    np.testing.assert_allclose(result.explained_variance[:3], 1)


@pytest.mark.parametrize(("duration", "band"), [(20, (7, 10)), (20, (2, 5)), (2, (7.1, 10))])
def test_a_rhythm_outside_the_band_is_never_ok(duration, band):
    data = ff.simulate.sinusoid(6.25, duration=duration, fs=250)
    assert (data.fibfreq.estimate(METHODS, band=band).status != "ok").all()


def test_the_tail_of_a_rhythm_is_flagged():
    data = ff.simulate.phase_breaks(n_traces=3).fibfreq.estimate("wa_cycle", band=(6.3, 10))
    assert (data.status == "band_edge").all()


@pytest.mark.parametrize("frequency", [0.3, 13, 50])
def test_a_stronger_tone_outside_the_band_is_ignored(tone, frequency):
    result = hum(tone, frequency, 3).fibfreq.estimate(METHODS, band=(3, 10))
    np.testing.assert_allclose(result.frequency, 6.3, atol=0.04)
    assert (result.status == "ok").all()


@pytest.mark.parametrize(("frequency", "amplitude"), [(0.3, 30), (1.5, 2), (50, 1), (50, 30)])
def test_interference_gives_the_rate_or_a_flag(tone, frequency, amplitude):
    result = hum(tone, frequency, amplitude).fibfreq.estimate(METHODS, band=(3, 10))
    ok = result.status.values == "ok"
    assert 4 <= ok.sum() < 6
    np.testing.assert_allclose(result.frequency[ok], 6.3, rtol=0.02)


def test_the_fourier_methods_pick_the_stronger_of_two_rhythms(tone):
    result = hum(tone, 5.1, 0.7).fibfreq.estimate(METHODS[3:], band=(3, 10))
    np.testing.assert_allclose(result.frequency, 6.3, atol=0.02)


def test_the_cycles_explain_the_estimate(tone):
    found = tone.fibfreq.explain("wa_cycle", band=(3, 10))
    assert found.cycle_frequency.size == found.n_cycles == found.events.size - 1
    assert found.cycle_frequency.values @ found.cycle_weight.values == pytest.approx(
        found.frequency
    )
    found = tone.fibfreq.explain("median_ssa", band=(3, 10))
    assert found.instantaneous_frequency.median() == pytest.approx(found.frequency.item())
    found = tone.fibfreq.explain("fft_ssa", band=(3, 10))
    assert found.spectrum.idxmax() == pytest.approx(found.frequency.item())


@pytest.mark.parametrize("method", METHODS[3:])
def test_error_curves_share_one_scale(tone, method):
    found = (1000 * tone).fibfreq.explain(method, band=(3, 10))
    residual = np.linalg.norm(found.signal - found.fitted) / np.linalg.norm(
        1000 * (tone - tone.mean())
    )
    assert found.error_curve.units == "1"
    np.testing.assert_allclose([found.error_curve.min(), found.fit_error], residual)


def test_a_ramp_has_no_cycles():
    ramp = xr.DataArray(np.arange(500.0), dims="time")
    found = ramp.fibfreq.explain("wa_cycle", fs=100, band=(3, 10))
    assert found.status != "ok"


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("median_ssa", {"ssa_window": 43}, "ssa_window, in seconds"),
        ("fft_ssa", {"ssa_window": 0.001}, "ssa_window, in seconds"),
        ("wa_cycle", {"window": 0.02}, "at least 8 samples"),
        ("four", {"band": (6, 6.01)}, "Widen the band"),
        ("four", {"band": (1, 4), "window": 0.2}, "more than one cycle"),
        ("four_lms", {"time_constant": 0}, "time_constant, in seconds"),
        ("four_lms_mod", {"time_constant": 0.05, "band": (3, 10)}, "one cycle at the top"),
    ],
)
def test_refusals(tone, method, arguments, message):
    with pytest.raises(ValueError, match=message):
        tone.fibfreq.estimate(method, **arguments)


@pytest.mark.parametrize("method", ["four_lms", "four_lms_mod"])
def test_hours_of_work_are_refused_at_once(method):
    record = xr.DataArray(np.broadcast_to(0.0, 10_000_000), dims="time")
    with pytest.raises(ValueError, match="window="):
        record.fibfreq.estimate(method, fs=5000)


def test_the_recipe_lets_another_method_follow_ssa(tone):
    data = xr.concat([hum(tone, 50, 3) + 7, 0 * tone + 0.1], "lead")
    before = data.copy()
    assert data[0].fibfreq.preprocess("ssa").fibfreq.estimate("uzc").frequency == pytest.approx(
        50, abs=0.1
    )
    pair = data.fibfreq.preprocess("ssa", preset="af")
    assert pair[0].fibfreq.estimate("uzc").frequency == pytest.approx(6.3, abs=0.02)
    assert (pair[1] == 0).all()
    assert data.identical(before)
    with pytest.raises(ValueError, match="low < high"):
        data.fibfreq.preprocess("ssa", low=10, high=3)
