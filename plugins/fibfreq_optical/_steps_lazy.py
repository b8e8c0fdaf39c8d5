"""The passes of `_steps` on a dask array, without computing anything yet."""

from functools import partial
from typing import Any

import dask
import dask.array
import numpy as np
from dask.array.overlap import ensure_minimum_chunksize, overlap, trim_internal
from dask.graph_manipulation import bind

from ._cleaning import clean
from ._light import find_light, sampled
from ._motion import picked
from ._steps import Pixels, Steps, decide
from ._survey import N_PLANES, Survey, combine, summarise_stretch
from ._weights import count_passes


def decide_pixels(frames: Any, steps: Steps) -> Pixels:
    stretches, plane = steps.stretches, frames.shape[1:]
    lengths = tuple(np.diff(stretches.edges).tolist())
    light, some_frames = (
        dask.delayed(find_light)(sampled(frames), steps.fs),
        frames[picked(len(frames))],
    )
    is_flash = dask.array.from_delayed(light.is_flash, frames.shape[:1], bool)
    # Each pass reads the movie anew. Otherwise dask would hold all of it until the last.
    tiles = overlap(bind(frames, is_flash).rechunk({0: lengths}), _depths(frames, 1), "none")
    summaries = dask.array.map_blocks(
        partial(summarise_stretch, frames_per_bin=stretches.frames_per_bin),
        tiles,
        is_flash.rechunk((lengths,))[:, None, None],
        new_axis=1,
        chunks=((1,) * len(lengths), (N_PLANES,), *tiles.chunks[1:]),
        meta=np.empty((0, 0, 0, 0)),
    )
    halo = {axis + 1: depth for axis, depth in _depths(frames, 1).items()}
    fields = combine(trim_internal(summaries, halo, "none"), stretches)
    decided = dask.delayed(partial(decide, steps=steps))(
        dask.delayed(Survey)(**fields), light, some_frames
    )
    kinds = Pixels(
        tissue=(plane, bool),
        saturated=(plane, bool),
        active=(plane, bool),
        mean=(plane, float),
        rest=(plane, np.float32),
        sigma=(plane, float),
        n_passes=((), int),
        weights=((9, *plane), np.float32),
        drift=((steps.spline.size, *plane), np.float32),
        motion=(plane, float),
        is_flash=(frames.shape[:1], bool),
        notes=None,
    )
    return Pixels(
        *(
            dask.array.from_delayed(decided[i], *kind) if kind else decided[i]
            for i, kind in enumerate(kinds)
        )
    )


def clean_frames(frames: Any, pixels: Pixels, steps: Steps) -> Any:
    depths = _depths(frames, count_passes(steps.sigma))  # each pass reaches one pixel further
    tiling = {
        axis: ensure_minimum_chunksize(depth, frames.chunks[axis]) for axis, depth in depths.items()
    }

    def tiled(array: Any) -> Any:
        return overlap(array.rechunk(tiling), depths, "none")

    numbers = dask.array.arange(len(frames), chunks=frames.chunks[:1])[:, None, None]
    is_flash = pixels.is_flash.rechunk(frames.chunks[:1])[:, None, None]
    images = (pixels.weights, pixels.drift, pixels.mean[None], pixels.rest[None])
    needed = [numbers, *map(tiled, images), pixels.n_passes, is_flash]
    tiles = tiled(bind(frames, needed))
    cleaned = dask.array.map_blocks(
        partial(clean, spline=steps.spline),
        tiles,
        *needed,
        chunks=tiles.chunks,
        meta=np.empty((0, 0, 0), dtype=np.float32),
    )
    return trim_internal(cleaned, depths, "none")


def _depths(frames: Any, reach: int) -> dict[int, int]:
    """Return how many pixels a tile borrows along each axis of space."""
    return {
        axis: min(reach, frames.shape[axis]) if frames.numblocks[axis] > 1 else 0 for axis in (1, 2)
    }
