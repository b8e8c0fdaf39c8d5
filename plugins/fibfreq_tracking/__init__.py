"""Follow the peaks of a spectrum through time: one in tachycardia, several in fibrillation."""

from fibfreq_xr import plugin as _plugin
from fibfreq_xr._shared.steps import OldSteps as _OldSteps

from ._plot_frame import plot_frame
from ._plot_tracks import plot_tracks
from ._track_peaks import old_steps as _old_steps
from ._track_peaks import track_peaks

__all__ = ["plot_frame", "plot_tracks", "track_peaks"]


@_plugin.hookimpl
def fibfreq_old_steps() -> list[_OldSteps]:
    return [_old_steps]
