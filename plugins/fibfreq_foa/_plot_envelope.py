"""The spectral envelope of a FOA fit."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from fibfreq_xr._shared.drawing.palettes import BLUE, GREEN, ORANGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEMS = (
    ("harmonic_amplitude", "$A_k$, harmonic", BLUE, "o"),
    ("lower_amplitude", "$A_k^-$, lower sideband", ORANGE, "v"),
    ("upper_amplitude", "$A_k^+$, upper sideband", GREEN, "^"),
)


def plot_envelope(
    da: xr.DataArray, *, ax: "Axes | None" = None, **estimate_arguments: Any
) -> "Axes":
    """Draw the amplitudes that `foa` fits to one trace, and their envelope.

    Each harmonic has an amplitude A_k and two sidebands, whose sum with it is the modulus M_k
    (Barquero-Pérez et al. 2010, Fig. 3). The envelope through the moduli follows the
    shape of one beat, and sidebands that rival their harmonic show an unsteady rhythm.

    Parameters
    ----------
    da
        One trace.
    ax
        Where to draw. Default: a new pyplot figure.
    **estimate_arguments
        As for ``da.fibfreq.explain("foa", ...)``: `band`, `preset`, `max_harmonic_frequency`, ...

    Returns
    -------
    matplotlib.axes.Axes

    See Also
    --------
    fit_harmonics : The same amplitudes as a Dataset, for many traces and at any f0.

    References
    ----------
    Barquero-Pérez et al. (2010). Fundamental frequency and regularity of cardiac electrograms with
    Fourier organization analysis. IEEE Trans. Biomed. Eng. 57(9):2168-2177.
    doi:10.1109/TBME.2010.2049574

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> from fibfreq_foa import plot_envelope
    >>> ax = plot_envelope(ff.simulate.electrogram_train(4.0, duration=4), band=(1, 15))
    >>> ax.get_xlabel()
    'frequency (Hz)'
    """
    from scipy.interpolate import PchipInterpolator

    found = da.fibfreq.explain("foa", **estimate_arguments)
    status = found["status"].item()
    if "modulus" not in found:
        raise ValueError(
            f"The trace has no envelope, as its status is {status!r}. Cut out a stretch that is "
            "neither flat nor broken by gaps."
        )
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(layout="constrained")
    harmonics, modulus = found["modulus_frequency"].values, found["modulus"].values
    size = 5 if len(harmonics) <= 40 else 2.5
    if len(harmonics) > 1:
        # Unlike a cubic spline, this never swings below zero.
        fine = np.linspace(harmonics[0], harmonics[-1], 16 * len(harmonics))
        ax.plot(fine, PchipInterpolator(harmonics, modulus)(fine), color="0.45", linewidth=1)
    ax.plot(harmonics, modulus, "s", color="0.45", markersize=size, label="$M_k$, their sum")
    for name, label, colour, marker in _STEMS:
        at, amplitude = found[f"{name}_frequency"].values, found[name].values
        ax.vlines(at, 0, amplitude, color=colour, linewidth=size / 5)
        ax.plot(at, amplitude, marker, color=colour, markersize=size, label=label)
    units, frequency = found["modulus"].attrs["units"], found["frequency"].item()
    rate = f"f₀ = {frequency:.3g} Hz, " if np.isfinite(frequency) else ""
    note = "" if status == "ok" else f" ({status})"
    ax.set_title(f"{rate}p₁ = {found['p1'].item():.2f}{note}")
    ax.set_xlabel("frequency (Hz)")
    ax.set_ylabel(f"amplitude ({units})" if units else "amplitude", parse_math=False)
    ax.set_xlim(left=0)
    ax.set_ylim(0, 1.3 * modulus.max())
    ax.legend(frameon=False, ncols=2, loc="upper right")
    return ax
