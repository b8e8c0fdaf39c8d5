"""`avt` equals its twin, keeps the contract, and refuses what it cannot do."""

import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from fibfreq_avt._mode import REACH, climb
from fibfreq_avt._steadiness import mode_variance
from fibfreq_xr.testing import check_estimator
from tests.twins import avt as twin
from tests.twins.avt_search import activations

train = ff.simulate.electrogram_train
FAULTS = {"jitter": 0.06, "amplitude_variation": 0.2, "missed": 0.1, "spurious": 0.1, "snr": 20}
pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")


@pytest.mark.parametrize(("fs", "duration"), [(128, 12), (1000, 12), (4000, 3), (1000, 140)])
@pytest.mark.parametrize("seed", range(2))
def test_equals_twin_at_the_chosen_and_at_a_given_threshold(fs, duration, seed):
    data = train(5.3, fs=fs, duration=duration, seed=seed, **FAULTS)
    automatic = data.fibfreq.estimate("avt", pair=False)
    given = 0.8 * automatic.threshold.item()
    manual = data.fibfreq.estimate("avt", threshold=given, polarity="negative", pair=False)
    assert manual.threshold == given
    for result in (automatic, manual):
        sign = 1 if result.polarity == "positive" else -1
        for name, value in twin.avt(sign * data.values, fs, result.threshold.item()).items():
            assert result[name].item() == pytest.approx(value, rel=1e-7), name


# Unpaired double potentials are left out: their cycles have two equal modes, and either may win.
@pytest.mark.parametrize(("fs", "duration"), [(256, 8), (1000, 3)])
@pytest.mark.parametrize(
    ("kind", "pair"),
    [
        (FAULTS, False),
        (FAULTS, True),
        ({"snr": 0, "jitter": 0.03}, True),
        ({"snr": -20}, True),
        ({"double": 0.4, "double_size": 1, "jitter": 0.02, "snr": 20}, True),
        ({"double": 0.5, "double_size": 0.85, "jitter": 0.02, "snr": 25}, True),
        ({"double": 0.5, "double_size": 1, "double_shape": "triphasic", "snr": 25}, True),
    ],
)
def test_the_automatic_threshold_and_pairing_equal_their_twin(kind, fs, duration, pair):
    data = train(5.3, fs=fs, duration=duration, **kind)
    found = data.fibfreq.explain(
        "avt", merge=0.06, polarity="positive", deflections="sharp", pair=pair
    )
    expected = activations(twin.filtered(data.values, fs), fs, pair=pair)
    assert (expected is None) == found.frequency.isnull()
    if expected is not None:
        threshold, events = expected
        assert found.threshold.item() == pytest.approx(threshold, rel=1e-7)
        np.testing.assert_allclose(found.events, events / fs, atol=1e-9)


def test_the_mouse_preset_and_not_its_merge_window_says_that_smooth_waves_oscillate():
    time = np.arange(3000) / 1000
    alternating = (1 + 0.3 * np.sin(np.pi * 14 * time + np.pi / 4)) * np.sin(2 * np.pi * 14 * time)
    data = xr.DataArray(alternating, dims="time")

    def rate(**options):
        return data.fibfreq.estimate("avt", fs=1000, **options).frequency.item()

    for merge in (0.015, 0.035):
        assert rate(preset="mouse", merge=merge) == pytest.approx(14, rel=0.05)
        assert rate(oscillating=True, merge=merge) == pytest.approx(14, rel=0.05)
        assert rate(oscillating=False, merge=merge) == pytest.approx(7, rel=0.05)


@pytest.mark.parametrize("seconds", [3, 6, 30])
def test_steadiness_equals_twin(seconds):
    events = np.cumsum(np.random.default_rng(seconds).normal(170, 20, 200))
    events = events[(events < 1000 * seconds) & ~((events > 9000) & (events < 16000))]
    logs = np.log(np.diff(events))
    mode = climb(logs, REACH, REACH, 1e-10)[0]
    found = mode_variance(events, logs, mode, 1000.0, 1000 * seconds, np.inf)
    assert found == pytest.approx(twin.mode_variance(events, 1000, 1000 * seconds), rel=0.01)


@pytest.mark.parametrize(
    "signal",
    [None, train([3, 5, 8]), train([3, 5, 8], double=0.5), train([3, 5, 8], double=0.4, **FAULTS)],
)
def test_contract(signal):
    check_estimator("avt", signal=signal)


def test_inverting_the_signal_changes_only_the_polarity():
    data = train([3.1, 5, 8], shape="monophasic", double=0.35, **FAULTS)
    upright, inverted = data.fibfreq.estimate("avt"), (-data).fibfreq.estimate("avt")
    assert (upright.polarity != inverted.polarity).all()
    xr.testing.assert_allclose(upright.drop_vars("polarity"), inverted.drop_vars("polarity"))


def test_the_chosen_threshold_reproduces_the_result_and_scales_with_the_signal():
    data = train(double=0.5, **FAULTS)
    automatic = data.fibfreq.estimate("avt")
    manual = data.fibfreq.estimate("avt", threshold=automatic.threshold.item())
    xr.testing.assert_allclose(manual, automatic)
    larger = (data * 50).fibfreq.estimate("avt")
    assert larger.threshold.item() == pytest.approx(50 * automatic.threshold.item())


def test_manual_thresholds_that_are_too_high_or_too_low_say_so():
    data = train(snr=10)
    high, low = (data.fibfreq.estimate("avt", threshold=t) for t in (100, 0))
    assert (high.status, high.n_events) == ("too_few_cycles", 0)
    assert low.status == "band_edge"
    assert low.frequency.item() == pytest.approx(1 / 0.06, rel=0.08)


def test_beat_regularity_is_one_when_steady_and_rises_with_outliers():
    def regularity(**options):
        return train(duration=100, **options).fibfreq.estimate("avt").beat_regularity.item()

    assert regularity() > 0.99
    assert regularity(jitter=0.03) == pytest.approx(0.4, abs=0.06)
    assert regularity(jitter=0.1) == pytest.approx(0.4, abs=0.06)
    assert regularity(jitter=0.03, missed=0.1) > 0.8


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (train(fs=60), {}, "at least 100 Hz"),
        (train(duration=0.15), {"merge": 0.06}, "at least 0.18 s"),
        (train(), {"merge": 60}, "shorten merge"),
        (train(), {"merge": 0}, "at least one sample"),
        (train(), {"threshold": -1}, "threshold to be 0 or more"),
    ],
)
def test_refusals_say_what_is_needed(data, options, message):
    with pytest.raises(ValueError, match=message):
        data.fibfreq.estimate("avt", **options)


def test_bad_traces_cost_only_themselves():
    data = train([5, 5, 5, 5, 5, 5, 0.15])
    data[1, 100], data[2], data[3], data[4] = np.nan, 3, np.arange(10000) > 5000, np.arange(10000)
    data[5] = np.random.default_rng(0).standard_normal(10000)
    result = data.fibfreq.estimate("avt")
    assert result.frequency[0].item() == pytest.approx(5, rel=1e-3)
    assert result.frequency[1:].isnull().all()
    status = list(result.status.values)
    assert status[:4] == ["ok", "gap", "flat", "too_few_cycles"]
    assert status[5:] == ["no_rhythm", "too_few_cycles"]


def test_explanation_holds_the_evidence_for_the_answer():
    found = train(double=0.4, double_size=1, jitter=0.05, snr=25).fibfreq.explain("avt")
    assert found.density.idxmax().item() == pytest.approx(found.frequency.item(), rel=1e-6)
    assert len(found.events) == found.n_events
    np.testing.assert_allclose(found.beat_rate, 1 / np.diff(found.events))
    assert (found.transitions > found.threshold).sum() >= 2 * (found.n_events - 1)
    assert found.paired == 1
    assert found.candidates.item() == pytest.approx(2 * found.frequency.item())


def test_explanation_of_noise_shows_transitions_and_no_events():
    noise = xr.DataArray(np.random.default_rng(0).standard_normal(5000), dims="time")
    found = noise.fibfreq.explain("avt", fs=1000)
    assert (found.status, len(found.events)) == ("no_rhythm", 0)
    assert len(found.transitions) > 500


@pytest.mark.parametrize("fs", [128.0, 1000.0])  # at 128 Hz, one sample sets the band
def test_the_band_and_its_outliers_give_the_regularity_index(fs):
    trace = ff.simulate.electrogram_train(5.0, fs=fs, duration=30, jitter=0.03, snr=30)
    found = trace.fibfreq.explain("avt")
    rates, band = found.beat_rate.values, found.regular_band.values
    outside = (rates < band.min()) | (rates > band.max())
    np.testing.assert_array_equal(found.outlying_rate, rates[outside])
    assert 0 < outside.mean() == pytest.approx(1 - found.beat_regularity.item())
