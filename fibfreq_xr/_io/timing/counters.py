"""What a counter of samples or packets shows of lost samples."""

import math

import numpy as np

from ..._engine.contracts.recording import Timing
from ..._shared.reading.errors import ReadError

_PACKET_SHARE = 0.4  # a counter that stands still on more of its rows counts packets


def counted_positions(timing: Timing) -> np.ndarray | None:
    """Return each row's place on the sampling grid, or None if the counter shows no loss."""
    counts, place = timing._value.astype(float), timing._place
    steps = np.diff(counts)
    if not np.isfinite(counts).all() or not (steps > 0).any():
        raise ReadError(f"The counts in {place} have gaps or do not rise. Remove them.")
    usual = float(np.quantile(steps[steps > 0], 0.25, method="lower"))
    if (steps < 0).any():
        steps = np.where(steps < 0, steps + _modulus(counts, steps, usual, place), steps)
    # An index thinned by an uneven factor, as in 0, 2, 5, 7, ..., alternates between two steps.
    if usual > 1 and 0 < steps.min() >= steps.max() - 1:
        return None
    strides = steps / usual
    if np.mean(strides == 0) > _PACKET_SHARE:
        strides = _strides_of_packets(strides, place)
    if (odd := (strides <= 0) | (strides != np.rint(strides))).any():
        at = int(odd.argmax())
        raise ReadError(
            f"The count in {place} goes from {counts[at]:.0f} to {counts[at + 1]:.0f} after sample "
            f"{at + 1}, where its step is {usual:g}: rows are repeated or out of place. Correct "
            "them, or remove the counter if the samples are evenly spaced."
        )
    return None if (strides == 1).all() else np.concatenate([[0], np.cumsum(strides)])


def _strides_of_packets(strides: np.ndarray, place: str) -> np.ndarray:
    if strides.max() <= 1:
        return np.ones_like(strides)
    sizes = np.diff(np.flatnonzero(strides))
    if not len(sizes) or np.ptp(sizes):
        raise ReadError(
            f"The count in {place} skips after sample {(strides > 1).argmax() + 1}: packets of "
            "unknown length are missing. Give each stretch of the recording its own file."
        )
    return np.where(strides == 0, 1, (strides - 1) * sizes[0] + 1)


def _modulus(counts: np.ndarray, steps: np.ndarray, usual: float, place: str) -> float:
    """Return the count at which a counter wraps, or refuse one that starts over anywhere else."""
    span = counts.max() - counts.min() + usual
    is_register = span >= 8 and math.log2(span).is_integer()
    # Otherwise it must wrap at one place again and again: once may be a second run or lead.
    if is_register or np.count_nonzero(steps == usual - span) >= 3:
        return float(span)
    register = 2.0 ** math.ceil(math.log2(max(counts.max(), 1) + 1))
    if register in (2**8, 2**16, 2**32) and counts.max() > 0.98 * register:
        return register
    raise ReadError(
        f"The count in {place} starts over after sample {(steps < 0).argmax() + 1}. If it lists "
        "one lead or run after another, give each its own column or file."
    )
