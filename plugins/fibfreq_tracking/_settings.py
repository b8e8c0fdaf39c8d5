"""What one call of `track_peaks` does to each of its traces."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from fibfreq_xr._shared.numerics.spectra import band_bins
from fibfreq_xr._shared.presets import PRESET_BANDS
from fibfreq_xr._shared.types import Band, Duration
from fibfreq_xr.plugin import TimeAxis, check_band, sliding_windows

_BAND = PRESET_BANDS["mouse"]  # the widest preset, which holds human fibrillation too
_FEWEST_SAMPLES = 16  # in a frame


@dataclass(frozen=True, kw_only=True)
class TrackingSettings:
    fs: float
    starts: np.ndarray  # of the frames, in samples
    length: int  # of a frame, in samples
    step: float  # seconds between frames
    band: tuple[int, int]  # the first and last bin
    floor: float
    noise_band: tuple[int, int] | None  # likewise
    keep_harmonics: bool
    max_peaks: int


def default_band(fs: float) -> Band:
    return _BAND[0], min(_BAND[1], fs / 2)


def make_settings(
    axis: TimeAxis,
    band: Band | None,
    window: Duration,
    step: Duration,
    floor: float,
    noise_band: Band | None,
    keep_harmonics: bool,
    max_peaks: int,
) -> TrackingSettings:
    """Check the options of `track_peaks`, and turn them into samples and bins."""
    band = default_band(axis.fs) if band is None else band
    frames = sliding_windows(axis, window, step)
    length, stride = frames.length, frames.stride
    if length < _FEWEST_SAMPLES:
        raise ValueError(
            f"window holds {length} samples at {axis.fs:g} Hz, and needs at least "
            f"{_FEWEST_SAMPLES}. Lengthen it."
        )
    if isinstance(floor, bool) or not isinstance(floor, Real) or not 0 <= floor < 1:
        raise ValueError(
            f"floor must be a share of the strongest peak, from 0 to below 1; got {floor!r}. "
            "For the paper's floor, pass noise_band=(1, 3)."
        )
    if isinstance(max_peaks, bool) or not isinstance(max_peaks, Integral) or max_peaks < 1:
        raise ValueError(f"max_peaks must be a whole number, 1 or more; got {max_peaks!r}.")
    if not isinstance(keep_harmonics, bool | np.bool_):
        raise ValueError(f"keep_harmonics must be True or False; got {keep_harmonics!r}.")
    return TrackingSettings(
        fs=axis.fs,
        starts=frames.starts,
        length=length,
        step=stride / axis.fs,
        band=_bins(band, "band", axis.fs, length),
        floor=float(floor),
        noise_band=None if noise_band is None else _bins(noise_band, "noise_band", axis.fs, length),
        keep_harmonics=keep_harmonics,
        max_peaks=max_peaks,
    )


def _bins(band: Any, name: str, fs: float, length: int) -> tuple[int, int]:
    """Return a band's first and last bin, out of those that have two neighbours above 0 Hz."""
    low, high = check_band(band, fs, name)
    first, last = band_bins((low, high), fs, length)
    first, last = max(first, 2), min(last, length // 2 - 1)
    if first > last:
        raise ValueError(
            f"{name} ({low:g}, {high:g}) holds no usable bin: they are {fs / length:.3g} Hz apart. "
            "Widen it, or lengthen window."
        )
    return first, last
