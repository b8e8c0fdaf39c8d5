"""Bleaching, as a quadratic spline fitted to each pixel by least squares."""

from dataclasses import dataclass

import numpy as np

from ._survey import Survey

DEGREE = 2  # a cubic would take a part of the rhythm from a movie of a few beats
_FEWEST_LEVELS = 4  # between two knots


@dataclass(frozen=True)
class Spline:
    """B-splines on evenly spaced knots. `DEGREE + 1` of them are not zero at any one frame."""

    n_frames: int
    n_pieces: int

    @classmethod
    def of(cls, n_frames: int, frames_per_piece: float, n_levels: int) -> "Spline":
        pieces = min(round(n_frames / frames_per_piece), n_levels // _FEWEST_LEVELS)
        return cls(n_frames, max(pieces, 1))

    @property
    def size(self) -> int:
        return self.n_pieces + DEGREE

    def at(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return, for each frame, the first B-spline that is not zero, and the three values."""
        piece, u = np.divmod(frames * self.n_pieces / self.n_frames, 1)
        values = np.column_stack([(1 - u) ** 2 / 2, 0.5 + u * (1 - u), u**2 / 2])
        return piece.astype(np.int64), values


def fit_drift(survey: Survey, times: np.ndarray, spline: Spline) -> np.ndarray:
    """Return (spline.size, rows, columns): the coefficients of each pixel, less its mean."""
    first, values = spline.at(times)
    basis = np.zeros((len(times), spline.size))
    np.put_along_axis(basis, first[:, None] + np.arange(DEGREE + 1), values, axis=1)
    levels = (survey.levels - survey.mean).reshape(len(times), -1)
    known = np.isfinite(levels)
    for pixel in np.flatnonzero(known.any(axis=0) & ~known.all(axis=0)):
        own = known[:, pixel]
        levels[:, pixel] = np.interp(times, times[own], levels[own, pixel])
    coefficients = (np.linalg.pinv(basis) @ levels).reshape(-1, *survey.variance.shape)
    # A constant pixel must stay exactly constant: rounding would pass for a slow signal.
    return np.where(survey.variance > 0, coefficients, 0).astype(np.float32)
