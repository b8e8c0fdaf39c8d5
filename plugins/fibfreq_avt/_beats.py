"""Which beats are regular, and the curves that show it. Cycles and events are in samples."""

import numpy as np

from fibfreq_xr.plugin import Curve

# The drawn density: its points overall and across the peak, and its margin as a logarithm.
_DRAWN_POINTS, _PEAK_POINTS, _DRAWN_MARGIN = 400, 41, 0.5


def is_regular(cycles: np.ndarray, modal: np.ndarray, spread: np.ndarray, fs: float) -> np.ndarray:
    """Tell which cycles are within half the rates' `spread` of the mode, or within one sample."""
    return (np.abs(fs / cycles - fs / modal) <= spread / 2) | (np.abs(cycles - modal) <= 1)


def beat_curves(events: np.ndarray, modal: np.ndarray, width: float, fs: float) -> dict[str, Curve]:
    """Return the density of the beats' rates, and the paper's Fig. 5: their band and outliers."""
    cycles, times = np.diff(events), events[1:] / fs
    rates, mode = fs / cycles, fs / modal
    logs, spread = np.log(rates), rates.std(ddof=1)
    # The second part keeps the peak itself on the grid, however narrow the kernel.
    grid = np.union1d(
        np.linspace(logs.min() - _DRAWN_MARGIN, logs.max() + _DRAWN_MARGIN, _DRAWN_POINTS),
        np.log(mode) + np.linspace(-1, 1, _PEAK_POINTS) * width,
    )
    density = [np.mean(np.maximum(1 - ((logs - at) / width) ** 2, 0) ** 3) for at in grid]
    outlying = ~is_regular(cycles, modal, spread, fs)
    low, high = min(mode - spread / 2, fs / (modal + 1)), max(mode + spread / 2, fs / (modal - 1))
    first, last = events[[0, -1]] / fs
    return {
        "density": Curve(np.exp(grid), density, "1", "density of beat rates"),
        "beat_rate": Curve(times, rates, "Hz", "beat-to-beat rate", "time", "points"),
        "outlying_rate": Curve(
            times[outlying], rates[outlying], "Hz", "outlying beats", "time", "points"
        ),
        "regular_band": Curve(  # its outline
            [first, last, last, first, first],
            [low, low, high, high, low],
            "Hz",
            "band of regular beats",
            "time",
        ),
    }
