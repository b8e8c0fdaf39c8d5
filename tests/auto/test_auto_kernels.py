"""The compiled parts of `auto` against literal versions."""

import numba
import numpy as np
import pytest

from fibfreq_xr._estimators.auto import alternans, harmonics, slopes

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("by_size", [0.0, 1.0])
def test_quantile(by_size):
    quantile = slopes.quantile
    callable_from_python = numba.njit(
        lambda values, share, by_size: quantile(values, len(values), share, by_size)
    )
    for count in range(1, 40):
        values, share = RNG.integers(1, 20, count).astype(float), RNG.uniform()
        ranked = np.sort(values)
        total = np.cumsum(ranked if by_size else np.ones(count))
        assert (
            callable_from_python(values, share, by_size)
            == ranked[np.argmax(total >= share * total[-1])]
        )


def test_the_slope_is_that_of_the_smoothed_trace_less_its_drift():
    x = RNG.standard_normal((1, 3000))
    x[0, 100::300] += 40
    found = slopes.best_slopes(x, 500, np.zeros(1))
    levels = [x[0]]
    for j in range(8):
        taps = np.zeros(4 * 2**j + 1)
        taps[:: 2**j] = np.array([1, 4, 6, 4, 1]) / 16
        levels.append(np.convolve(levels[-1], taps, "same"))
    step = int(found.scale[0])
    smooth = levels[int(np.log2(step)) + 1] - levels[-1]
    expected = np.roll(smooth, -step) - np.roll(smooth, step)
    np.testing.assert_allclose(found.plain[0, 600:-600], expected[600:-600], atol=1e-12)


def test_local_means():
    level = RNG.standard_normal((2, 50)).astype(np.float32)
    low, high = np.maximum(np.arange(50) - 3, 0), np.minimum(np.arange(50) + 5, 50)
    expected = (
        level - np.array([level[:, a:b].mean(axis=1) for a, b in zip(low, high, strict=True)]).T
    )
    harmonics._subtract_means(level, low, high, np.zeros(51))
    np.testing.assert_allclose(level, expected - np.euler_gamma, atol=1e-5)


def test_folding_sums_even_and_odd_cycles():
    x, folded = RNG.standard_normal((1, 2000)), np.zeros((2, 1, 128))
    alternans._fold_rows(x, 101.0 + 256 * np.arange(7)[None], np.array([7]), folded)
    cycles = x[0, 100 : 100 + 6 * 256].reshape(3, 2, 128, 2).mean(axis=3)
    np.testing.assert_allclose(folded[:, 0], cycles.sum(axis=0))
