"""Each pattern holds what its name says, measured from the samples alone."""

import numpy as np
import pytest
from scipy.signal import find_peaks

import fibfreq_xr as ff
from fibfreq_xr.simulate._patterns import PATTERNS

TIMES = np.array([0.3, 0.8, 1.1, 1.9, 2.4])


def beats(pattern):
    """Return the intervals in basic cycles, the sizes, and the train."""
    train = ff.simulate.electrogram_train(4.0, shape="monophasic", pattern=pattern, strength=0.3)
    at, found = find_peaks(train.values, height=0.3)
    return np.diff(at) / 250, found["peak_heights"], train


@pytest.mark.parametrize("pattern", PATTERNS)
def test_the_truth_is_the_mean_rate_and_the_beats_fill_the_record(pattern):
    intervals, _, train = beats(pattern)
    assert train.true_frequency == pytest.approx(4 / intervals.mean(), rel=0.02)
    assert intervals.sum() > 36
    pixel = ff.simulate.alternans(4.0, kind="voltage", pattern=pattern, strength=0.3, snr=None)[5]
    upstrokes = np.flatnonzero(np.diff(1 * (pixel.values > 0.6)) > 0)
    assert pixel.true_frequency == pytest.approx(1000 / np.diff(upstrokes).mean(), rel=0.03)


def test_each_pattern_has_its_own_mark():
    intervals, sizes, _ = beats("alternans")
    assert intervals == pytest.approx(1, abs=0.01) and sorted(sizes[:2].round(1)) == [0.7, 1]
    for pattern, every in (("bigeminy", 2), ("trigeminy", 3)):
        intervals, sizes, _ = beats(pattern)
        is_early = intervals < 0.9
        assert set(np.diff(np.flatnonzero(is_early))) == {every}
        assert ((sizes[1:] < 0.8) == is_early).all()
    assert 1 < beats("wenckebach")[0].min() < 1.5 < beats("wenckebach")[0].max() < 2
    ends = np.sort(beats("changing_block")[0][[0, -1]])
    assert ends == pytest.approx([1, 2], abs=0.16)
    assert set(beats("variable_block")[0].round(1)) == {1, 1.5, 2}
    assert np.count_nonzero(abs(np.diff(beats("rate_change")[0])) > 0.1) == 1
    assert abs(np.diff(ramp := beats("ramp")[0])).max() < 0.1 < np.ptp(ramp)
    assert np.count_nonzero(beats("pause")[0] > 1.5) == 1
    assert set(np.diff(np.flatnonzero(beats("run")[0] < 0.8))) == {1}


@pytest.mark.parametrize("shape", ["biphasic", "unipolar", "qrs"])
def test_the_callers_own_times_and_sizes_in_an_electrogram(shape):
    sizes = [1, 0.5, 1, 2, 1]
    train = ff.simulate.electrogram_train(
        3, duration=3, shape=shape, activations=TIMES, sizes=sizes
    )
    swings = np.array([np.ptp(train.sel(time=slice(at - 0.04, at + 0.04)).values) for at in TIMES])
    assert swings / swings[0] == pytest.approx(sizes, rel=0.1)
    assert train.true_frequency == pytest.approx(4 / 2.1)
    t_wave = abs(train.sel(time=slice(0.39, 0.6))).max()
    assert (t_wave > 0.1) == (shape != "biphasic")


@pytest.mark.parametrize("kind", ["voltage", "calcium"])
def test_the_callers_own_times_in_an_optical_trace(kind):
    pixels = ff.simulate.alternans(4, kind=kind, activations=TIMES, snr=None, n_traces=2)
    slope = np.diff(pixels.values[1])
    assert find_peaks(slope, slope.max() / 2)[0] / 1000 == pytest.approx(TIMES, abs=0.02)
    assert pixels.true_frequency.values == pytest.approx(4 / 2.1)


@pytest.mark.parametrize("simulator", [ff.simulate.electrogram_train, ff.simulate.alternans])
@pytest.mark.parametrize(
    "bad",
    [
        {"pattern": "gallop"},
        {"pattern": "pause", "activations": TIMES},
        {"activations": TIMES[::-1]},
        {"activations": [1, np.nan]},
        {"sizes": [1, 2]},
        {"sizes": [1, 2], "activations": TIMES},
    ],
)
def test_bad_arguments_are_named(simulator, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        simulator(**bad)
