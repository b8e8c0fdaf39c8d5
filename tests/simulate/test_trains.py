"""The electrogram train holds what its arguments say, measured from the samples alone."""

import numpy as np
import pytest
from scipy.signal import find_peaks

import fibfreq_xr as ff


def peaks(frequency=5.0, **options):
    train = ff.simulate.electrogram_train(frequency, shape="monophasic", **options)
    at, found = find_peaks(train.values, height=0.05)
    return at / train.attrs["fs"], found["peak_heights"], train


@pytest.mark.parametrize(("frequency", "fs"), [(5, 128), (6.3, 1000), (25, 1000), (3, 4000)])
def test_one_deflection_per_cycle(frequency, fs):
    times, _, train = peaks(frequency, fs=fs)
    assert np.diff(times) == pytest.approx(1 / frequency, abs=1.01 / fs)
    assert abs(len(times) - 10 * frequency) <= 1
    assert train.true_frequency == frequency


def test_jitter_and_amplitudes_vary_as_asked_and_the_truth_follows():
    times, heights, train = peaks(duration=200, jitter=0.15, amplitude_variation=0.3)
    cycles = np.diff(times)
    assert cycles.std() / cycles.mean() == pytest.approx(0.15, rel=0.1)
    assert (heights.mean(), heights.std()) == pytest.approx((1, 0.3), rel=0.1)
    assert train.true_frequency.item() == pytest.approx(1 / cycles.mean(), rel=1e-4)


def test_second_deflection_has_its_place_and_size():
    times, heights, _ = peaks(double=0.3, double_size=0.5, jitter=0.1)
    first = np.flatnonzero(heights > 0.75)
    fraction = (times[first[:-1] + 1] - times[first[:-1]]) / np.diff(times[first])
    assert fraction == pytest.approx(0.3, abs=0.01)
    assert heights[first[:-1] + 1] == pytest.approx(0.5, abs=0.01)


def test_second_deflection_has_its_own_shape():
    *_, train = peaks(double=0.5, double_size=0.5, double_shape="biphasic")
    assert train.min() == pytest.approx(-0.5, abs=0.02)


@pytest.mark.parametrize(("fault", "count"), [("missed", 800), ("spurious", 1200)])
def test_faults_change_the_count_but_not_the_truth(fault, count):
    times, _, train = peaks(duration=200, **{fault: 0.2})
    assert len(times) == pytest.approx(count, abs=50)
    assert train.true_frequency == 5


def test_list_seed_and_noise():
    clean = ff.simulate.electrogram_train([4, 7], jitter=0.1)
    noisy = ff.simulate.electrogram_train([4, 7], jitter=0.1, snr=10)
    assert clean.dims == ("trace", "time")
    assert (clean.var("time") / (noisy - clean).var("time")).values == pytest.approx(10, rel=0.05)
    assert clean.identical(ff.simulate.electrogram_train([4, 7], jitter=0.1))
    assert not clean.equals(ff.simulate.electrogram_train([4, 7], jitter=0.1, seed=1))


@pytest.mark.parametrize(
    "bad",
    [
        {"jitter": -0.1},
        {"double": 1.5},
        {"double": True},
        {"missed": 1},
        {"spurious": np.nan},
        {"shape": "square"},
        {"width": 0},
        {"frequency": 600},
    ],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        ff.simulate.electrogram_train(**bad)
