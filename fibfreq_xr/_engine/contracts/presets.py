"""What a preset is: a named band, for which each method may declare its own option values."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from ..._shared.types import Band
from .options import check_name


@dataclass(frozen=True)
class Preset:
    """A named band for a species or a rhythm. Make one with :func:`preset`."""

    name: str
    band: Band
    like: str | None = None
    purpose: str = ""


def preset(name: str, *, band: Band, like: str | None = None, purpose: str = "") -> Preset:
    """Return a preset, for :func:`fibfreq_xr.register` or the hook ``fibfreq_presets``.

    Parameters
    ----------
    name
        What users pass as ``preset``.
    band
        (low, high) in Hz. The upper end is lowered to the Nyquist frequency where it exceeds that.
    like
        Another preset. A method that has no option values for this one gets those of the other.
    purpose
        A few words for the list of presets in messages.

    See Also
    --------
    estimator : Its ``presets`` may have option values for any preset.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> rabbit = ff.register(ff.plugin.preset("rabbit", band=(2, 20)))
    >>> ff.simulate.sinusoid().fibfreq.estimate("maxp", preset="rabbit").attrs["band"]
    [2.0, 20.0]
    """
    edges = list(band) if np.iterable(band) else []
    is_pair = len(edges) == 2 and all(isinstance(edge, Real) for edge in edges)
    if not is_pair or not 0 <= edges[0] < edges[1]:
        raise ValueError(
            f"The band of {name!r} must be (low, high) in Hz, with 0 <= low < high; got {band!r}."
        )
    low, high = map(float, edges)
    return Preset(check_name(name), (low, high), like and check_name(like), purpose)
