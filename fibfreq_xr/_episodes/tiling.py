"""The windows in which episodes are measured."""

from collections.abc import Sequence

import numpy as np

from .._engine.time.axis import TimeAxis, to_seconds
from .._engine.time.windows import Windows
from .._shared.errors import warn
from .._shared.types import Duration

Span = tuple[float, float]  # in seconds


def sample_bounds(spans: np.ndarray, axis: TimeAxis) -> np.ndarray:
    """Return each span's first sample and the one after its last, within the recording."""
    places = (spans - axis._start) * axis.fs
    if n_outside := np.count_nonzero((places[:, 0] >= axis.size) | (places[:, 1] <= 0)):
        warn(
            f"{n_outside} of {len(spans)} episodes lie outside the recording. Times are in seconds."
        )
    return np.rint(places.clip(0, axis.size)).astype(np.int64)


def tiled(
    bounds: np.ndarray,
    axis: TimeAxis,
    window: Duration,
    step: Duration | None,
    rated: Sequence[Span] = (),
) -> tuple[Windows, np.ndarray, list[np.ndarray]]:
    """Return the windows of all the episodes, the length of each, and which are each episode's.

    Each of the `rated` spans, for which a reviewer has set a rate, gets a window if it holds none.
    """
    seconds = to_seconds(window, "window")
    length = round(seconds * axis.fs)
    stride = max((seconds if step is None else to_seconds(step, "step")) * axis.fs, 1)
    fixed = np.rint((np.reshape(rated, (-1, 2)) - axis._start) * axis.fs).astype(np.int64)
    of_episodes = []
    for first, stop in bounds:
        own = _tiles(first, stop, length, stride)
        for start, end in fixed[(fixed[:, 0] < stop) & (fixed[:, 1] > first)]:
            own = _with_window(own, max(start, first), min(end, stop), whole=end - start)
        of_episodes.append(own)
    starts, stops = np.vstack([np.empty((0, 2), np.int64), *of_episodes]).T
    members = np.split(np.arange(len(starts)), np.cumsum([len(own) for own in of_episodes]))[:-1]
    centres = axis.labels((starts + stops) / 2)
    centres.attrs["long_name"] = "window centre"
    return Windows(length, stride, starts, centres), stops - starts, members


def _tiles(first: int, stop: int, length: int, stride: float) -> np.ndarray:
    """Return the first sample and the end of each window. A brief episode is one window."""
    length = min(length, stop - first)
    count = int((stop - first - length + 0.5) // stride) + 1 if length else 0
    starts = np.minimum(first + np.rint(np.arange(count) * stride).astype(np.int64), stop - length)
    return np.column_stack([starts, starts + length])


def _with_window(tiles: np.ndarray, first: int, stop: int, whole: int) -> np.ndarray:
    """Put a span in place of the tiles whose middles it holds, unless it holds a whole one.

    `whole` is its length before it was cut to the episode. One that lies mostly outside, and
    holds no tile's middle, is of something else.
    """
    middles = tiles.mean(axis=1)
    is_replaced = (first <= middles) & (middles < stop)
    holds_one = ((tiles[:, 0] >= first - 1) & (tiles[:, 1] <= stop + 1)).any()
    if holds_one or (2 * (stop - first) < whole and not is_replaced.any()):
        return tiles
    tiles = np.vstack([tiles[~is_replaced], (first, stop)])
    return tiles[np.argsort(tiles[:, 0], kind="stable")]
