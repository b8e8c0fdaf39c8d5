"""What `dfa` reads from the raw signal: its dominant peak, that peak's width, and two indices."""

import numpy as np
import scipy.fft

from fibfreq_xr.dsp import kernel, low_welch, spectral_peak, welch

from ._botteron import Band
from ._padded import PHASES, padded_power

_HARMONICS = np.arange(1, 6)  # the fundamental and four more
_WIDTH_LEVEL = 0.75
_LOW = 30.0  # Hz: a spectrum that ends here costs less than finding out where it can end


def raw_spectrum(
    x: np.ndarray, fs: float, seconds: float, highest: float
) -> tuple[float, np.ndarray]:
    """Return the step in Hz and the untapered spectrum, fine enough to measure a line's width."""
    n, highest = round(seconds * fs), highest + 4 / seconds
    n_fft = scipy.fft.next_fast_len(8 * n, real=True)
    n_bins = int(highest * n_fft / fs * (1 + 1e-12)) + 4
    if highest > fs / 8 and 2 * n_bins < n_fft and n_fft % PHASES == 0:
        return fs / n_fft, padded_power(x, n, n_fft, n_bins)
    return low_welch(x, fs, seconds, "boxcar", 1 / (8 * seconds), highest)


def indices(
    x: np.ndarray, fs: float, band: Band, seconds: float, index_band: Band, f0: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the outputs for segments of `seconds`, given each row's fundamental."""
    names = "dominant_frequency", "peak_width", "regularity_index", "organization_index"
    found = np.empty((len(names), len(x)))
    index_band = index_band[0], min(index_band[1], fs / 2)
    ceilings = _ceilings(x, fs, band, seconds)
    for ceiling in np.unique(ceilings):
        rows = ceilings == ceiling
        some = x if rows.all() else x[rows]
        found[0, rows] = dominant = spectral_peak(some, fs, (band[0], ceiling), seconds)
        step, power = raw_spectrum(some, fs, seconds, max(ceiling, index_band[1]))
        found[1:, rows] = _measure(power, step, 1 / seconds, index_band, dominant, f0[rows])
    return dict(zip(names, found, strict=True))


def _ceilings(x: np.ndarray, fs: float, band: Band, seconds: float) -> np.ndarray:
    """Return, from a short list, a frequency in the band below which each row's peak must lie."""
    if band[1] <= max(2 * _LOW, 2 * band[0] + 4 / seconds):
        return np.full(len(x), band[1])
    # This spectrum only rules bins out, so single precision will do.
    single = np.empty(x.shape, dtype=np.float32)
    np.multiply(x, np.einsum("ij,ij->i", x, x)[:, None] ** -0.5, out=single, casting="same_kind")
    frequencies, power = welch(single, fs, seconds, highest=band[1])
    first, stop = frequencies.searchsorted(band[0]), frequencies.searchsorted(band[1], "right")
    # Under a Hann taper, the bins beside a peak have well over a quarter of its height.
    contends = power >= 0.25 * power[:, first:stop].max(axis=1, keepdims=True, initial=0)
    highest = frequencies[-1 - contends[:, ::-1].argmax(axis=1)] + 2 / seconds
    return np.minimum(_LOW * 2 ** np.ceil(np.log2(np.maximum(highest / _LOW, 1))), band[1])


def _measure(
    power: np.ndarray,
    step: float,
    reach: float,
    index_band: Band,
    dominant: np.ndarray,
    f0: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    low, high = index_band
    # A dominant peak outside the index band has no share of it: the highest one inside stands in.
    first = min(int(np.ceil(low / step)), power.shape[1] - 1)
    inner = (first + power[:, first : max(int(high / step), first) + 1].argmax(axis=1)) * step
    inner = np.where((dominant >= low) & (dominant <= high), dominant, inner)
    harmonics, half = f0[:, None] * _HARMONICS, f0[:, None] / 2
    edges = peak_edges(power, step, np.column_stack([dominant, inner, harmonics]), reach)
    width = edges[1, :, 0] - edges[0, :, 0]
    edges[..., 2:] = edges[..., 2:].clip(harmonics - half, harmonics + half)  # none counts twice
    edges[0, :, 0], edges[1, :, 0] = low, high  # the denominator
    inside = np.empty(edges.shape[1:])
    _integrate(power, edges.clip(low, high) / step, inside)
    shares = inside[:, 1:] / np.where(inside[:, :1] > 0, inside[:, :1], np.nan)
    return width, shares[:, 0], shares[:, 1:].sum(axis=1)


def peak_edges(power: np.ndarray, step: float, near: np.ndarray, reach: float) -> np.ndarray:
    """Return where the highest point within `reach` of each frequency in `near` falls to 75%.

    `near` is (trace, peak) and the result (2, trace, peak), in Hz.
    """
    edges = np.empty((2, *near.shape))
    _find_edges(np.ascontiguousarray(power), near / step, reach / step, edges)
    return edges * step


@kernel
def _find_edges(power: np.ndarray, near: np.ndarray, reach: float, edges: np.ndarray) -> None:
    last = power.shape[1] - 1
    for row in range(len(power)):
        values = power[row]
        for peak in range(near.shape[1]):
            top = min(max(int(near[row, peak] - reach + 0.5), 0), last)
            for i in range(top, min(int(near[row, peak] + reach + 0.5), last) + 1):
                top = i if values[i] > values[top] else top
            height = values[top]
            if 0 < top < last and values[top - 1] < height > values[top + 1]:
                before, after = values[top - 1], values[top + 1]
                height += (after - before) ** 2 / (8 * (2 * height - before - after))
            level = _WIDTH_LEVEL * height
            for side in range(2):
                i, move = top, 2 * side - 1
                while 0 <= i + move <= last and values[i + move] > level:
                    i += move
                edges[side, row, peak] = i
                if 0 <= i + move <= last and values[i] > level:
                    edges[side, row, peak] += (
                        move * (values[i] - level) / (values[i] - values[i + move])
                    )


@kernel
def _integrate(power: np.ndarray, edges: np.ndarray, areas: np.ndarray) -> None:
    """Integrate each row, as a broken line, between each pair of its `edges`, given in bins."""
    last = power.shape[1] - 1
    for row in range(len(power)):
        values = power[row]
        for peak in range(areas.shape[1]):
            area, first = 0.0, 0
            for side in range(2):
                position = edges[side, row, peak] if edges[side, row, peak] < last else last
                index = int(position) if position < last else last - 1
                part, low, high = position - index, values[index], values[index + 1]
                area = part * (low + part * (high - low) / 2) - low / 2 - area
                if side == 0:
                    first = index
                else:
                    for i in range(first + 1, index + 1):
                        area += values[np.uint64(i)]
            areas[row, peak] = area
