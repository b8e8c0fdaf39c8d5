"""The "botteron" recipe: each sharp deflection becomes one smooth pulse."""

import numpy as np

from fibfreq_xr.dsp import butterworth
from fibfreq_xr.plugin import recipe

Band = tuple[float, float]
PASSBAND, LOWPASS, MOUSE_LOWPASS = (40.0, 250.0), 20.0, 60.0
_ORDER = 3
_HIGHEST_EDGE = 0.45  # of the sampling rate
_PAD = 21  # samples


def lacks_pair(name: str, pair: object) -> str | None:
    """Say so if an option is not (low, high) in Hz."""
    values = np.asarray(pair if isinstance(pair, tuple | list | np.ndarray) else (), dtype=object)
    numbers = values.shape == (2,) and all(isinstance(v, int | float | np.number) for v in values)
    if numbers and 0 <= values[0] < values[1] < np.inf:
        return None
    return f"{name} to be (low, high) in Hz, with 0 <= low < high; got {pair!r}"


def lacks_for_filters(fs: float, n_samples: int, passband: Band, lowpass: float) -> str | None:
    if lack := lacks_pair("passband", passband):
        return lack
    if lowpass <= 0:
        return f"a positive lowpass, in Hz; got {lowpass:g}"
    if fs < 2.5 * passband[0]:
        return (
            f"a sampling rate of at least {2.5 * passband[0]:g} Hz for a band-pass from "
            f"{passband[0]:g} Hz, or a lower passband="
        )
    return f"more than {_PAD} samples for its filters" if n_samples <= _PAD else None


def deflections(x: np.ndarray, fs: float, passband: Band) -> np.ndarray:
    return butterworth(x, fs, passband[0] or None, min(passband[1], _HIGHEST_EDGE * fs), _ORDER)


def pulses(sharp: np.ndarray, fs: float, lowpass: float) -> np.ndarray:
    """Rectify, in place, and smooth."""
    return butterworth(np.abs(sharp, out=sharp), fs, None, min(lowpass, _HIGHEST_EDGE * fs), _ORDER)


@recipe("botteron", presets={"mouse": {"lowpass": MOUSE_LOWPASS}}, requires=lacks_for_filters)
def botteron(
    x: np.ndarray, fs: float, *, passband: Band = PASSBAND, lowpass: float = LOWPASS
) -> np.ndarray:
    """Band-pass at 40–250 Hz, rectify, and low-pass at 20 Hz: one pulse for each activation.

    Both filters are third-order Butterworth, run forward and backward. Upper edges are lowered to
    0.45·fs where they exceed it.

    Parameters
    ----------
    passband, lowpass
        In Hz. The "mouse" preset has a low-pass at 60 Hz.
    """
    return pulses(deflections(x - x.mean(axis=1, keepdims=True), fs, passband), fs, lowpass)
