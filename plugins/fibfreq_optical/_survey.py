"""One pass over a movie, which gathers all that the mask, the drift and the smoothing need.

The movie is cut into stretches that depend only on its length and rate, so a chunked movie gives
the same sums as one in memory.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ._movie import FEWEST_FRAMES

_BIN = 0.005  # s; averaging this long lowers the noise, and keeps the fastest rhythm of a mouse
_STRETCH = 200  # bins: about a second, over which bleaching is nearly a straight line
_LEVELS = FEWEST_FRAMES  # means kept of each stretch, to which the drift is fitted
_MEDIAN_SQUARE = 6 * 0.4549  # of the second differences of Gaussian noise with a variance of 1
FORWARD = ((0, 1), (1, -1), (1, 0), (1, 1))  # (rows, columns) to half of a pixel's neighbours

# The planes of one stretch's summary. Products are sums over bins, with the trend removed.
_PEAK, _AT_PEAK, _SQUARE, _LAGGED, _NOISE = range(5)
_PAIRS = slice(5, 5 + len(FORWARD))
_MEANS = slice(_PAIRS.stop, _PAIRS.stop + _LEVELS)
N_PLANES = _MEANS.stop


@dataclass(frozen=True)
class Stretches:
    """How a movie is cut in time: into stretches between `edges`, and those into bins."""

    edges: np.ndarray
    frames_per_bin: int

    @classmethod
    def of(cls, n_frames: int, fs: float) -> "Stretches":
        per_bin = max(1, min(round(_BIN * fs), n_frames // _STRETCH))
        count = max(1, round(n_frames / (per_bin * _STRETCH)))
        return cls(np.linspace(0, n_frames, count + 1).astype(int), per_bin)

    @property
    def n_bins(self) -> int:
        return int((np.diff(self.edges) // self.frames_per_bin).sum())

    @property
    def level_times(self) -> np.ndarray:
        """The frame at the centre of each of `Survey.levels`."""
        centres = []
        for first, last in pairwise(self.edges):
            bounds = _level_edges((last - first) // self.frames_per_bin) * self.frames_per_bin
            centres.append(first + (bounds[:-1] + bounds[1:] - 1) / 2)
        return np.concatenate(centres)


@dataclass(frozen=True)
class Survey:
    """What is known of each pixel. Images are (rows, columns)."""

    peak: np.ndarray  # its highest value
    share_at_peak: np.ndarray  # of the frames
    variance: np.ndarray
    noise: np.ndarray  # the part of the variance that is noise
    lagged: np.ndarray  # the covariance of each bin with the next
    pairs: np.ndarray  # (FORWARD, rows, columns): the covariance with those neighbours
    levels: np.ndarray  # (level_times, rows, columns): short means; NaN where there is no sample
    n_bins: int

    @property
    def mean(self) -> np.ndarray:
        known = np.isfinite(self.levels)
        with np.errstate(invalid="ignore"):
            return self.levels.sum(axis=0, where=known) / known.sum(axis=0)

    def correlations(self) -> np.ndarray:
        """Return (3, 3, rows, columns): each pixel's correlation with its eight neighbours.

        It is NaN at the centre, beyond the frame, and where either pixel is constant.
        """
        spread = np.sqrt(np.where(self.variance > 0, self.variance, np.nan))
        found = np.full((3, 3, *spread.shape), np.nan)
        for (down, right), covariance in zip(FORWARD, self.pairs, strict=True):
            here, there = _overlap(spread.shape, down, right)
            correlation = covariance[here] / (spread[here] * spread[there])
            found[1 + down, 1 + right][here] = found[1 - down, 1 - right][there] = correlation
        return found

    def smoothness(self) -> np.ndarray:
        """Return the correlation of each bin with the next: near 1 for a clean trace."""
        return self.lagged / np.where(self.variance > 0, self.variance, np.inf)


def summarise_stretch(frames: np.ndarray, is_flash: np.ndarray, frames_per_bin: int) -> np.ndarray:
    """Return (1, N_PLANES, rows, columns) for one stretch of frames."""
    if is_flash.any():
        frames = np.where(is_flash.reshape(-1, 1, 1), np.nan, frames)
    summary = np.zeros((N_PLANES, *frames.shape[1:]))
    summary[_PEAK] = peak = np.fmax.reduce(frames, axis=0)
    # Without its offset, a pixel's signal loses nothing in single precision.
    offset = np.where(np.isfinite(peak), peak, 0).astype(float)
    bins = np.empty((len(frames) // frames_per_bin, *peak.shape), dtype=np.float32)
    with np.errstate(invalid="ignore"):
        for i, binned in enumerate(bins):
            part = frames[i * frames_per_bin : (i + 1) * frames_per_bin]
            binned[...] = part.sum(axis=0, dtype=float) / frames_per_bin - offset
            summary[_AT_PEAK] += (part == peak).sum(axis=0, dtype=np.uint16)
        summary[_MEANS] = offset + _fill_and_average(bins)
    _remove_line(bins)
    summary[_SQUARE] = _products(bins, bins)
    summary[_NOISE] = _noise_variance(bins)
    summary[_LAGGED] = _products(bins[1:], bins[:-1])
    for plane, (down, right) in zip(summary[_PAIRS], FORWARD, strict=True):
        here, there = _overlap(peak.shape, down, right)
        plane[here] = _products(bins[:, *here], bins[:, *there])
    return summary[None]


def combine(summaries: Any, stretches: Stretches) -> dict[str, Any]:
    """Return the fields of a `Survey`, from the stretches' summaries as a NumPy or dask array."""
    peaks = summaries[:, _PEAK]
    peaks = np.where(np.isfinite(peaks), peaks, -np.inf)
    peak = peaks.max(axis=0)
    n_bins = stretches.n_bins
    return {
        "peak": peak,
        "share_at_peak": (summaries[:, _AT_PEAK] * (peaks == peak)).sum(axis=0)
        / (n_bins * stretches.frames_per_bin),
        "variance": summaries[:, _SQUARE].sum(axis=0) / n_bins,
        "noise": summaries[:, _NOISE].mean(axis=0),
        "lagged": summaries[:, _LAGGED].sum(axis=0) / n_bins,
        "pairs": summaries[:, _PAIRS].sum(axis=0) / n_bins,
        "levels": np.concatenate([summary[_MEANS] for summary in summaries]),
        "n_bins": n_bins,
    }


def survey(frames: np.ndarray, is_flash: np.ndarray, stretches: Stretches) -> Survey:
    summaries = [
        summarise_stretch(frames[first:last], is_flash[first:last], stretches.frames_per_bin)
        for first, last in pairwise(stretches.edges)
    ]
    return Survey(**combine(np.concatenate(summaries), stretches))


def _level_edges(n_bins: int) -> np.ndarray:
    return np.linspace(0, n_bins, _LEVELS + 1).astype(int)


def _fill_and_average(bins: np.ndarray) -> np.ndarray:
    """Return the levels of a stretch, and put each pixel's mean in place of its missing bins."""
    spans = [slice(*pair) for pair in pairwise(_level_edges(len(bins)))]
    levels = np.array([bins[span].mean(axis=0, dtype=float) for span in spans])
    if (gapped := ~np.isfinite(levels).all(axis=0)).any():
        traces = bins[:, gapped]
        known = np.isfinite(traces)
        traces[~known] = 0
        levels[:, gapped] = [traces[span].sum(axis=0) / known[span].sum(axis=0) for span in spans]
        np.copyto(traces, traces.sum(axis=0) / np.maximum(known.sum(axis=0), 1), where=~known)
        bins[:, gapped] = traces
    return levels


def _remove_line(bins: np.ndarray) -> None:
    bins -= bins.mean(axis=0, dtype=float).astype(np.float32)
    ramp = np.linspace(-1, 1, len(bins), dtype=np.float32)
    slope = np.einsum("t,tij->ij", ramp, bins) / (ramp @ ramp)
    for height, binned in zip(ramp, bins, strict=True):
        binned -= height * slope


def _noise_variance(bins: np.ndarray) -> np.ndarray:
    """Judge by the median second difference, which the few upstrokes do not move."""
    before, middle, after = (bins[i : len(bins) - 2 + i : 3] for i in range(3))
    squares = before - middle
    squares += after
    squares -= middle
    squares *= squares
    by_pixel = np.moveaxis(squares, 0, -1).copy()  # sorting is far faster along memory
    by_pixel.sort()
    return by_pixel[..., len(squares) // 2] / _MEDIAN_SQUARE


def _products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("tij,tij->ij", a, b)


def _overlap(shape: tuple[int, ...], down: int, right: int) -> tuple[tuple[slice, slice], ...]:
    """Return the pixels that have a neighbour at this offset, and those neighbours."""
    rows, columns = shape
    left_margin, right_margin = max(-right, 0), max(right, 0)
    here = slice(0, rows - down), slice(left_margin, columns - right_margin)
    there = slice(down, rows), slice(right_margin, columns - left_margin)
    return here, there
