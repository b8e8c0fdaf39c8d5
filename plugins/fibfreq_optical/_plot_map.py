"""`plot_map`: a map over its tissue, with a histogram."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ._layer import find_layer
from ._rotors import check_rotors

ALPHA = 1.0  # uneven lighting that shows through a map reads as a gradient of the rate
MIN_CONFIDENCE = 0.5  # below it, an answer is more likely wrong than right


def plot_map(
    result: xr.Dataset | xr.DataArray,
    variable: str = "frequency",
    *,
    rotors: pd.DataFrame | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: Any = None,
    alpha: float = ALPHA,
    min_confidence: float | None = MIN_CONFIDENCE,
    ax: Any = None,
) -> Any:
    """Draw a map over the tissue's image, with row 0 at the top, and a histogram beside it.

    Parameters
    ----------
    result
        From :func:`frequency_map`, :func:`rotor_density` or ``estimate``; or a (y, x) DataArray,
        such as a mask or a frame of the phase. Windows, methods and files each get a panel, on one
        scale. Of more than 24, that many are shown, evenly spaced.
    variable
        Any of the result's, numbers or text.
    rotors
        A table from :func:`find_rotors`, whose tracks are drawn on top.
    vmin, vmax
        The colour limits. Default: just beyond the 2nd and 98th percentiles. For a rate they are
        at least 10% of it apart, and at least 1 / duration.
    cmap
        A matplotlib colour map or its name.
    alpha
        The map's opacity, from 0 to 1. Below 1 the anatomy shows through, and shifts the colours.
    min_confidence
        Pixels with a lower ``confidence`` are pale and hatched. None draws all alike.
    ax
        The matplotlib Axes to draw a single map in. Default: a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The map's, or an array of them for several panels.

    See Also
    --------
    frequency_map : Makes the result.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_optical import frequency_map, plot_map
    >>> result = frequency_map(ff.simulate.tissue("plane", duration=2, snr=10).voltage)
    >>> ax = plot_map(result, "verdict")
    """
    from matplotlib.axes import Axes

    from ._figure import beside, draw, lay_out
    from ._scale import choose_scale

    layer = find_layer(result, variable, min_confidence)
    scale = choose_scale(layer, vmin, vmax, cmap)
    if rotors is not None:
        check_rotors(rotors)
    if not 0 <= alpha <= 1:
        raise ValueError(f"alpha must be from 0 to 1; got {alpha!r}.")
    if ax is None:
        import matplotlib.pyplot as plt

        layout = lay_out(plt.figure(layout="compressed"), layer)
    elif not isinstance(ax, Axes):
        raise ValueError(f"ax must be one matplotlib Axes; got {ax!r}.")
    elif len(layer.panels) > 1:
        raise ValueError(
            f"ax holds one map, but the result has {len(layer.panels)}. Pick one first, as with "
            f".isel({{{layer.array.dims[0]!r}: 0}}), or leave out ax."
        )
    else:
        layout = beside(ax)
    draw(layout, layer, scale, alpha, min_confidence, rotors)
    axes = list(layout[0].values())
    return axes[0] if len(axes) == 1 else np.array(axes, dtype=object)
