"""From a survey to what is done to each pixel, and the two passes on a movie in memory."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._cleaning import clean
from ._drift import Spline, fit_drift
from ._light import Light, find_light, sampled
from ._motion import find_motion, picked
from ._survey import Stretches, Survey, survey
from ._tissue import find_active, find_saturated, find_tissue
from ._weights import count_passes, needed_sigma, neighbour_weights


@dataclass(frozen=True)
class Steps:
    """The user's settings, checked."""

    mask: np.ndarray | None  # None for the automatic one
    sigma: float | None  # pixels; None for what each pixel needs
    detrend: bool
    stretches: Stretches
    spline: Spline
    fs: float

    @classmethod
    def of(
        cls, n_frames: int, fs: float, mask: np.ndarray | None, sigma: float | None, detrend: float
    ) -> "Steps":
        """`detrend` is the time between the spline's knots in seconds, or 0 to keep the drift."""
        stretches = Stretches.of(n_frames, fs)
        spline = Spline.of(n_frames, detrend * fs or n_frames, len(stretches.level_times))
        return cls(mask, sigma, bool(detrend), stretches, spline, fs)


class Pixels(NamedTuple):
    """What was decided for each pixel, as NumPy or dask arrays that end in (rows, columns)."""

    tissue: Any
    saturated: Any
    active: Any  # unsaturated tissue with a signal
    mean: Any
    rest: Any  # what the cleaned pixel varies about; NaN if it is left out
    sigma: Any
    n_passes: Any  # one number for all
    weights: Any
    drift: Any
    motion: Any
    is_flash: Any  # over the frames
    notes: Any  # on the light: a list, or a delayed one


def decide(found: Survey, light: Light, some_frames: np.ndarray, steps: Steps) -> Pixels:
    active, saturated, mean = find_active(found), find_saturated(found), found.mean
    tissue = (
        find_tissue(found, active, saturated, light.fills_ground)
        if steps.mask is None
        else steps.mask
    )
    usable = tissue & ~saturated
    if steps.detrend:
        drift = fit_drift(found, steps.stretches.level_times, steps.spline)
    else:
        drift = np.zeros((steps.spline.size, *mean.shape), dtype=np.float32)
    # A scar must not borrow the rhythm of its rim, so only pixels with a signal are smoothed.
    active &= usable
    sigma = active * (needed_sigma(found) if steps.sigma is None else steps.sigma)
    n_passes = count_passes(sigma.max())
    is_plain = ~light.is_flash[picked(len(light.is_flash))]
    return Pixels(
        tissue=tissue,
        saturated=tissue & saturated,
        active=active,
        mean=mean,
        rest=np.where(usable, 0 if steps.detrend else mean, np.nan).astype(np.float32),
        sigma=sigma,
        n_passes=np.array(n_passes),
        weights=neighbour_weights(found, active, sigma, n_passes),
        drift=drift,
        motion=np.where(tissue, find_motion(some_frames, is_plain), np.nan),
        is_flash=light.is_flash,
        notes=light.notes(steps.fs),
    )


def decide_pixels(frames: np.ndarray, steps: Steps) -> Pixels:
    light = find_light(sampled(frames), steps.fs)
    found = survey(frames, light.is_flash, steps.stretches)
    return decide(found, light, frames[picked(len(frames))], steps)


def clean_frames(frames: np.ndarray, pixels: Pixels, steps: Steps) -> np.ndarray:
    return clean(
        frames,
        np.arange(len(frames)),
        pixels.weights,
        pixels.drift,
        pixels.mean[None],
        pixels.rest[None],
        pixels.n_passes,
        pixels.is_flash,
        spline=steps.spline,
    )
