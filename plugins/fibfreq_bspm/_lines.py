"""Flutter's spectrum is a comb of sharp lines, of which a harmonic may be the tallest."""

from dataclasses import dataclass

import numpy as np

from fibfreq_xr._shared.numerics.rows import TINY

_AROUND, _FLOOR = 1.3, 30  # Hz to either side, and the percentile there that is the background
_STEP = 0.01  # Hz between the rates that are tried: the seventh line must still be met
_N_LINES = 7
_BETWEEN = np.linspace(0.25, 0.75, 9)  # of the way to the next line: where there should be none
_ROOT = 0.25  # of the power, so that one tall line does not outvote the others
_CLEAR = 0.8  # the log of a line's contrast, which noise seldom has at three places of a comb
_SAME_LINE = 0.15  # Hz


@dataclass(frozen=True)
class Comb:
    """`contrasts` are the logs of its lines' heights over their surroundings, from the clearest."""

    rate: float
    contrasts: np.ndarray

    def explains(self, peak: float) -> bool:
        """Say whether it is clear: with three lines, or with two and the peak among them."""
        multiple = round(peak / self.rate)
        has_peak = multiple > 1 and abs(peak - multiple * self.rate) < _SAME_LINE
        return bool(self.contrasts[1 if has_peak else 2] > _CLEAR)


class Lines:
    """Takes a spectrum whose background is level."""

    def __init__(self, frequencies: np.ndarray, power: np.ndarray) -> None:
        from scipy.ndimage import percentile_filter

        size = 2 * round(_AROUND / (frequencies[1] - frequencies[0])) + 1
        floor = percentile_filter(power, _FLOOR, size, mode="reflect")
        self._frequencies, self._height = frequencies, power**_ROOT
        self._contrast = np.log((power + TINY) / (floor + TINY))

    def contrast(self, at: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.interp(at, self._frequencies, self._contrast, right=0))

    def best_comb(self, highest: float) -> Comb:
        """Return the comb that has lines where it should, and none between them.

        Twice the true rate has lines between its own, and half of it lacks every other line.
        """
        rates = np.arange(self._frequencies[0], highest + _STEP, _STEP)
        orders = np.arange(1, _N_LINES + 1)

        def height(multiples: np.ndarray) -> np.ndarray:
            return np.interp(np.multiply.outer(rates, multiples), self._frequencies, self._height)

        between = height(np.arange(_N_LINES + 1)[:, None] + _BETWEEN).max(axis=2)
        rises = height(orders) - (between[:, :-1] + between[:, 1:]) / 2
        is_known = np.outer(rates, orders) < self._frequencies[-1]
        scores = (rises * is_known).sum(axis=1) / np.sqrt(is_known.sum(axis=1) + TINY)
        rate = float(rates[scores.argmax()])
        return Comb(rate, np.sort(self.contrast(rate * orders))[::-1])
