"""Follow the peaks of a spectrum through time: one in tachycardia, several in fibrillation."""

from ._plot_frame import plot_frame
from ._plot_tracks import plot_tracks
from ._track_peaks import track_peaks

__all__ = ["plot_frame", "plot_tracks", "track_peaks"]
