"""What `dfa` reads from the raw signal: its dominant peak, that peak's width, and two indices."""

import numpy as np

from fibfreq_xr._shared.compiling.kernels import kernel
from fibfreq_xr._shared.numerics.fine_spectra import fine_spectrum
from fibfreq_xr._shared.numerics.parabola import HALF_STEP, parabola_top
from fibfreq_xr._shared.numerics.peaks import spectral_peak
from fibfreq_xr._shared.numerics.rows import fill_single
from fibfreq_xr._shared.numerics.spectra import welch
from fibfreq_xr._shared.types import Band

_HARMONICS = np.arange(1, 6)  # the fundamental and four more
_WIDTH_LEVEL = 0.75  # of a peak's height: where the paper measures its width
_POINTS_PER_BIN = 8  # enough to measure the width of a single line
_PEAK_BINS = 4  # the width of a peak's main lobe under a Hann taper
_CONTENDER = 0.25  # of the highest bin: under that taper, the bins beside a peak have far more
_LOW = 30.0  # Hz: a spectrum that ends here costs less than finding out where it can end


def raw_spectrum(
    x: np.ndarray, fs: float, seconds: float, highest: float
) -> tuple[float, np.ndarray]:
    """Return the step in Hz and the untapered spectrum, fine enough to measure a line's width."""
    resolution, highest = 1 / (_POINTS_PER_BIN * seconds), highest + _PEAK_BINS / seconds
    return fine_spectrum(x, fs, round(seconds * fs), "boxcar", resolution, highest)


def indices(
    x: np.ndarray, fs: float, band: Band, seconds: float, index_band: Band, f0: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the outputs for segments of `seconds`, given each row's fundamental."""
    dominant, width, regularity, organization = np.empty((4, len(x)))
    index_band = index_band[0], min(index_band[1], fs / 2)
    ceilings = _ceilings(x, fs, band, seconds)
    for ceiling in np.unique(ceilings):
        rows = ceilings == ceiling
        some = x if rows.all() else x[rows]
        dominant[rows] = spectral_peak(some, fs, (band[0], ceiling), seconds)
        step, power = raw_spectrum(some, fs, seconds, max(ceiling, index_band[1]))
        width[rows], regularity[rows], organization[rows] = _measure(
            power, step, 1 / seconds, index_band, dominant[rows], f0[rows]
        )
    return {
        "dominant_frequency": dominant,
        "peak_width": width,
        "regularity_index": regularity,
        "organization_index": organization,
    }


def _ceilings(x: np.ndarray, fs: float, band: Band, seconds: float) -> np.ndarray:
    """Return, from a short list, a frequency in the band below which each row's peak must lie."""
    if band[1] <= max(2 * _LOW, 2 * band[0] + _PEAK_BINS / seconds):
        return np.full(len(x), band[1])
    # This spectrum only rules bins out, so single precision will do.
    single = np.empty(x.shape, dtype=np.float32)
    fill_single(x, single)
    frequencies, power = welch(single, fs, seconds, highest=band[1])
    first, stop = frequencies.searchsorted(band[0]), frequencies.searchsorted(band[1], "right")
    contends = power >= _CONTENDER * power[:, first:stop].max(axis=1, keepdims=True, initial=0)
    highest = frequencies[-1 - contends[:, ::-1].argmax(axis=1)] + _PEAK_BINS / 2 / seconds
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
    left, right = peak_edges(power, step, np.column_stack([dominant, inner, harmonics]), reach)
    of_dominant, of_inner, of_harmonics = 0, 1, slice(2, None)
    width = right[:, of_dominant] - left[:, of_dominant]
    for edges in (left, right):  # no power counts twice
        edges[:, of_harmonics] = edges[:, of_harmonics].clip(harmonics - half, harmonics + half)
    of_band = of_dominant  # that column now gives the denominator
    left[:, of_band], right[:, of_band] = low, high
    areas = np.empty(left.shape)
    _integrate(power, left.clip(low, high) / step, right.clip(low, high) / step, areas)
    shares = areas / np.where(areas[:, [of_band]] > 0, areas[:, [of_band]], np.nan)
    return width, shares[:, of_inner], shares[:, of_harmonics].sum(axis=1)


def peak_edges(
    power: np.ndarray, step: float, near: np.ndarray, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return where the highest point within `reach` of each frequency in `near` falls to 75%.

    `near` is (trace, peak), as are the left and the right edges. All are in Hz.
    """
    left, right = np.empty((2, *near.shape))
    _find_edges(np.ascontiguousarray(power), near / step, reach / step, left, right)
    return left * step, right * step


@kernel
def _find_edges(
    power: np.ndarray, near: np.ndarray, reach: float, left: np.ndarray, right: np.ndarray
) -> None:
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
                _, height = parabola_top(before, height, after, -HALF_STEP, HALF_STEP)
            level = _WIDTH_LEVEL * height
            for edges, move in ((left, -1), (right, 1)):
                i = top
                while 0 <= i + move <= last and values[i + move] > level:
                    i += move
                edges[row, peak] = i
                if 0 <= i + move <= last and values[i] > level:
                    edges[row, peak] += move * (values[i] - level) / (values[i] - values[i + move])


@kernel
def _integrate(power: np.ndarray, left: np.ndarray, right: np.ndarray, areas: np.ndarray) -> None:
    """Integrate each row, as a broken line, between each pair of its edges, given in bins."""
    last = power.shape[1] - 1
    for row in range(len(power)):
        values = power[row]
        for peak in range(areas.shape[1]):
            area, first, index = 0.0, 0, 0
            for edge in (left[row, peak], right[row, peak]):  # the second's part less the first's
                position = edge if edge < last else last
                first, index = index, int(position) if position < last else last - 1
                part, low, high = position - index, values[index], values[index + 1]
                area = part * (low + part * (high - low) / 2) - low / 2 - area
            for i in range(first + 1, index + 1):
                area += values[np.uint64(i)]
            areas[row, peak] = area
