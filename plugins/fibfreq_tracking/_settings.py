"""What one call of `track_peaks` does to each of its traces."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Settings:
    fs: float
    starts: np.ndarray  # of the frames, in samples
    length: int  # of a frame, in samples
    step: float  # seconds between frames
    band: tuple[int, int]  # the first and last bin
    floor: float
    noise_band: tuple[int, int] | None  # likewise
    keep_harmonics: bool
    max_peaks: int
