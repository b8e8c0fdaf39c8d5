"""The "botteron" recipe: each sharp deflection becomes one smooth pulse."""

import numpy as np

from fibfreq_xr._shared.numerics.deflections import (
    DEFLECTION_BAND,
    FILTER_ORDER,
    keep_deflections,
    usable_edge,
)
from fibfreq_xr._shared.numerics.filters import butterworth
from fibfreq_xr._shared.numerics.rows import centred
from fibfreq_xr._shared.types import Band
from fibfreq_xr.plugin import recipe

from ._references import BOTTERON, NG

LOWPASS, MOUSE_LOWPASS = 20.0, 60.0  # Hz: just above the fastest rhythm
_LEAST_RATE = 2.5  # times the band-pass's lower edge, which must stay below the upper one
_PAD = 21  # samples that the band-pass reflects at each end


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
    if fs < _LEAST_RATE * passband[0]:
        return (
            f"a sampling rate of at least {_LEAST_RATE * passband[0]:g} Hz for a band-pass from "
            f"{passband[0]:g} Hz, or a lower passband="
        )
    return f"more than {_PAD} samples for its filters" if n_samples <= _PAD else None


def pulses(sharp: np.ndarray, fs: float, lowpass: float) -> np.ndarray:
    """Rectify, in place, and smooth."""
    return butterworth(np.abs(sharp, out=sharp), fs, None, usable_edge(lowpass, fs), FILTER_ORDER)


@recipe(
    "botteron",
    presets={"mouse": {"lowpass": MOUSE_LOWPASS}},
    requires=lacks_for_filters,
    references=[BOTTERON, NG],
)
def botteron(
    x: np.ndarray, fs: float, *, passband: Band = DEFLECTION_BAND, lowpass: float = LOWPASS
) -> np.ndarray:
    """Band-pass at 40–250 Hz, rectify, and low-pass at 20 Hz: one pulse for each activation.

    Both filters are third-order Butterworth, run forward and backward. Upper edges are lowered to
    0.45·fs where they exceed it. The recipe is that of Botteron and Smith (1995), IEEE Trans.
    Biomed. Eng. 42:579, doi:10.1109/10.387197.

    Parameters
    ----------
    passband, lowpass
        In Hz. The "mouse" preset has a low-pass at 60 Hz.
    """
    return pulses(keep_deflections(centred(x), fs, passband), fs, lowpass)
