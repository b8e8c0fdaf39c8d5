"""Light that is not the heart's. It reaches all pixels in the same frame, and a wave does not."""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from fibfreq_xr._shared.numerics.gaps import runs
from fibfreq_xr._shared.numerics.rows import TINY

from ._tissue import CLIPPED, bright_part, is_full_scale

_SIDE = 16  # pixels along each side of the frame that are followed through time
_MOST_FRAMES = 1000  # from which a pixel's level, range and noise are taken
_SUDDEN = 2.5  # times a pixel's noise from frame to frame; real upstrokes give at most 1.5
_LARGE = 0.2  # of a pixel's range, in one frame
_SPOT = 0.2  # of the tissue: the least on which pulses are found
_LONGEST_EDGE = 0.006  # s that they may take to come on; no tissue repolarises so fast
_LESSER = 0.6  # of the light's jump: a smaller one is an upstroke
_SAME_HEIGHT = 0.25  # pulses this near their median, as a share, are one train
_SLOWER = 1.5  # times the jump from one frame to the next: the edge then takes several
_ALIKE = 0.5  # light goes off at least this abruptly, beside how it comes on; a beat does not
_FEW = 2  # jumps in a movie, or runs of saturated frames, which are events and no rhythm
_DARK = 0.3  # of the tissue's brightness: beneath it lies background, not dim tissue
_COMMON = 0.5  # of the background's signal power, which its mean must keep
_BRIGHT_AS_BEATS = 0.5  # of the tissue's amplitude: scattered fluorescence is weaker
_BLINDED = 0.5  # of the lit pixels, which a flash saturates
_ALTERNATING = 1.6  # change over one frame against that over two; noise gives 1
_MAD = 0.6745  # of Gaussian noise


@dataclass(frozen=True)
class Light:
    """What was found. The arrays are over the frames."""

    is_flash: np.ndarray
    course: np.ndarray  # in the movie's unit, and 0 if there is no light
    fills_ground: bool  # the background's signal is one and the same, so it is no tissue
    alternates: bool

    def notes(self, fs: float) -> list[str]:
        if self.alternates:
            return [
                "Every second frame differs, as when two wavelengths take turns. Split them first: "
                "movie.isel(time=slice(0, None, 2)), and slice(1, None, 2) for the other. If you "
                "pass fs=, halve it."
            ]
        notes = []
        if self.is_flash.any():
            notes.append(
                f"A flash saturates {self.is_flash.sum()} frames, from "
                f"{self.is_flash.argmax() / fs:.3g} s into the movie. With window=, only the "
                "windows that hold it are lost."
            )
        if self.course.any():
            notes.append(
                "Light changes in all pixels at once, as with optogenetic pulses, a flash or room "
                "light, and can pass for the heart's rhythm. Unless the whole tissue is stimulated "
                "at once, take it out first with fibfreq_optical.remove_light(movie)."
            )
        return notes


def sampled(frames: Any) -> Any:
    """Return an even grid of the pixels, as (time, rows, columns)."""
    rows, columns = (-(-size // _SIDE) for size in frames.shape[1:])
    return frames[:, rows // 2 :: rows, columns // 2 :: columns]


def find_light(sample: np.ndarray, fs: float, *, with_flashes: bool = False) -> Light:
    """A flash that saturates is a loss of frames, and counts as light only `with_flashes`."""
    traces, none = sample.reshape(len(sample), -1), np.zeros(len(sample), dtype=bool)
    is_finite = np.isfinite(traces)
    is_whole = is_finite.sum(axis=1) >= is_finite.sum(axis=1).max() / 2
    traces = traces[:, is_finite[is_whole].all(axis=0)].astype(float)
    traces = traces[:, np.ptp(traces[is_whole], axis=0) > 0]
    if traces.shape[1] < _SIDE or is_whole.sum() < _SIDE:
        return Light(none, np.zeros(len(none)), False, False)
    level = np.median(_thinned(traces[is_whole]), axis=0)
    is_lit = bright_part(level)
    # In a normalised movie the levels differ by less than a pixel varies.
    spread = np.median(np.abs(_thinned(traces[is_whole]) - level))
    if is_lit is None or not 0 <= np.median(level[~is_lit]) < _DARK * (
        np.median(level[is_lit]) - spread
    ):
        is_lit = np.ones(len(level), dtype=bool)
    is_flash = _flashes(traces[:, is_lit]) & is_whole
    kept = np.flatnonzero(is_whole & (with_flashes | ~is_flash))
    lit, ground = traces[kept][:, is_lit], traces[kept][:, ~is_lit]
    once, twice = ((lit[lag:] - lit[:-lag]).std(axis=0) for lag in (1, 2))
    course = _course(lit, kept, fs)
    fills_ground = False
    if ground.size:
        shared, own = _power(ground.mean(axis=1)), np.median(_power(ground))
        fills_ground = bool(
            shared > _COMMON * own
            and shared > _SUDDEN * ground.var(axis=0).mean() / ground.shape[1]
        )
        if fills_ground and shared > _BRIGHT_AS_BEATS**2 * np.median(_power(lit)):
            course = ground.mean(axis=1) - np.median(ground.mean(axis=1))
    course = np.interp(np.arange(len(none)), kept, course)
    return Light(
        is_flash, course, fills_ground, bool(np.median(once / (twice + TINY)) > _ALTERNATING)
    )


def _thinned(traces: np.ndarray) -> np.ndarray:
    return traces[:: -(-len(traces) // _MOST_FRAMES)]


def _power(traces: np.ndarray) -> np.ndarray:
    """Return the variance without bleaching and white noise: that which lasts to the next frame."""
    ramp = np.linspace(-1, 1, len(traces))
    level = traces - traces.mean(axis=0) - np.multiply.outer(ramp, ramp @ traces / (ramp @ ramp))
    return np.asarray(np.abs((level[1:] * level[:-1]).mean(axis=0)))


def _flashes(lit: np.ndarray) -> np.ndarray:
    ceiling = np.nanmax(lit)
    is_flash = (lit == ceiling).mean(axis=1) > _BLINDED
    n_runs = (np.diff(is_flash, prepend=False, append=False).sum()) // 2
    return np.asarray(
        is_flash & (is_full_scale(ceiling) and n_runs <= _FEW and is_flash.mean() < _BLINDED)
    )


def _course(lit: np.ndarray, frames: np.ndarray, fs: float) -> np.ndarray:
    """Return the sum, in each of these frames, of the jumps that many pixels make together."""
    reach = min(max(round(_LONGEST_EDGE * fs), 1), len(lit) // 2)
    sizes = {lag: _jumps(lit, lag, frames[lag:] - frames[:-lag] == lag) for lag in {1, reach}}
    mean = lit.mean(axis=1)
    both_ways = {n: min((mean[n:] - mean[:-n]).max(), (mean[:-n] - mean[n:]).max()) for n in sizes}
    is_slow = both_ways[reach] > _SLOWER * both_ways[1] and sizes[reach].max() > 1
    lag = reach if is_slow else 1
    is_edge = np.convolve(sizes[lag] > 1, np.ones(lag + 2))[1:-1] > 0  # it may fall within a frame
    if is_edge.all() or not is_edge.any():
        return np.zeros(len(lit))
    common, at = np.diff(mean), np.arange(len(is_edge))
    beneath = np.interp(at, at[~is_edge], common[~is_edge])  # the heart's own signal goes on
    course = _summed(common - beneath, is_edge)
    return np.asarray(course - np.median(course))


def _summed(steps: np.ndarray, is_edge: np.ndarray) -> np.ndarray:
    """Keep a train of equal pulses between off and on, or an upstroke at an edge would stay."""
    course = np.cumsum(np.r_[0, steps])
    edges = np.diff(course[runs(is_edge)]).ravel()
    height = np.median(np.abs(edges))
    is_usual = np.abs(np.abs(edges) - height) < _SAME_HEIGHT * height
    if is_usual.sum() <= max(2 * _FEW, len(edges) / 2):
        return course
    first = height * (edges[is_usual][0] < 0)
    return np.array(
        list(
            accumulate(steps, lambda level, step: min(max(level + step, 0), height), initial=first)
        )
    )


def _jumps(lit: np.ndarray, lag: int, is_valid: np.ndarray) -> np.ndarray:
    """Return each step's size, which is above 1 for a jump of the light."""
    steps = lit[lag:] - lit[:-lag]
    low, high = np.quantile(_thinned(lit), (0.02, 0.98), axis=0)
    noise = np.median(np.abs(_thinned(steps)), axis=0) / _MAD
    steps /= np.maximum(_SUDDEN * noise, _LARGE * (high - low)) + TINY
    steps.sort(axis=1)
    falls, most, rises = (steps[:, int(q * steps.shape[1])] for q in (_SPOT, 0.5, 1 - _SPOT))
    # Motion makes both at once. Over several frames, a wave too crosses much of the tissue.
    up, down = (rises, falls) if lag == 1 else (falls, rises)
    sizes = (up.clip(0) + down.clip(None, 0)) * is_valid
    on, off = sorted((sizes.max(), -sizes.min()), reverse=True)
    if off > max(_ALIKE * on, 1):
        return np.asarray(np.abs(sizes) * (np.abs(sizes) > _LESSER * off))
    sizes = np.abs(most * is_valid)  # a lamp that is only switched on must show in most pixels
    return np.asarray(sizes * (lag == 1 and (sizes > 1).sum() <= _FEW))


def is_brief(is_flash: Any) -> Any:
    """Say whether a flash is too short to cost a map of the whole movie."""
    return is_flash.mean() < CLIPPED
