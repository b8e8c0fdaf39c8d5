"""Sliding windows: one definition of where they start and what time they stand for."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..._shared.spelling import argument
from .axis import Duration, TimeAxis, to_seconds

FEWEST_SAMPLES = 4


@dataclass(frozen=True)
class Windows:
    """The whole windows that fit a time axis. Get them from :func:`sliding_windows`.

    Attributes
    ----------
    length, stride
        In samples. The stride may be fractional.
    starts
        Each window's first sample. Each is rounded on its own, so that the steps don't drift.
    centres
        The time coordinate for a result with one value per window.
    """

    length: int
    stride: float
    starts: np.ndarray
    centres: xr.Variable


def sliding_windows(axis: TimeAxis, window: Duration, step: Duration | None = None) -> Windows:
    """Check `window` and `step` as ``estimate`` does, and lay the windows out.

    See Also
    --------
    time_axis

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> axis = ff.plugin.time_axis(ff.simulate.sinusoid(duration=5, fs=100))
    >>> ff.plugin.sliding_windows(axis, window=2, step=1).starts
    array([  0, 100, 200, 300])
    """
    seconds = to_seconds(window, "window")
    length = round(seconds * axis.fs)
    if length > axis.size:
        raise ValueError(
            f"window ({seconds:g} s) is longer than the record ({axis.size / axis.fs:g} s). "
            f"Pass a shorter {argument('window')}, in seconds."
        )
    if length < FEWEST_SAMPLES:
        raise ValueError(
            f"window ({seconds:g} s) holds {length} samples at {axis.fs:g} Hz. Lengthen it."
        )
    stride = round((seconds if step is None else to_seconds(step, "step")) * axis.fs, 9)
    if stride < 1:
        raise ValueError(f"step ({step!r}) is shorter than one sample ({1 / axis.fs:g} s).")
    last = axis.size - length
    starts = np.floor(np.arange(int(last / stride) + 2) * stride + 0.5).astype(np.int64)
    starts = starts[starts <= last]
    centres = axis.labels(starts + length / 2)
    centres.attrs["long_name"] = "window centre"
    return Windows(length, stride, starts, centres)
