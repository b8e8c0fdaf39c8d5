"""When the beats of an arrhythmia come and which of them are weak, whatever their waveform.

Times are in basic cycles. A beat's weakness, from 0 to 1, is its share of the simulator's
``strength``. Each range below is drawn from once for a trace.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

Pattern = Literal[
    "alternans",
    "bigeminy",
    "trigeminy",
    "wenckebach",
    "changing_block",
    "variable_block",
    "rate_change",
    "ramp",
    "pause",
    "run",
]
_Beats = tuple[np.ndarray, np.ndarray]  # times and weaknesses

_LEAD_IN = 10  # cycles before the record, whose tails reach into it
_COUPLING = (0.55, 0.85)  # cycles from a beat to the premature one that follows it
_GROUP = (3, 7)  # impulses in a Wenckebach group, the last of which is blocked; 7 is excluded
_WENCKEBACH_DELAY = (0.15, 0.45)  # cycles that conduction would lose in an endless group
_LATENESS = (0.0, 0.15)  # cycles by which a beat that barely conducts is late
_TURNING_POINT = (0.25, 0.75)  # share of the record at which the rhythm changes
_CHANGE = (1.2, 2.0)  # the slower cycle over the faster
_PAUSE = (1.7, 3.2)  # cycles
_RUN_CYCLE, _RUN_BEATS = (0.45, 0.7), (2, 9)  # of a brief tachycardia; 9 is excluded
_BLOCK_RATIOS = (1.0, 1.0, 1.5, 2.0)  # flutter that conducts 2:1, 3:1 or 4:1, in 2:1 cycles


def _from_intervals(intervals: np.ndarray) -> np.ndarray:
    times = np.cumsum(intervals)
    return times - times[_LEAD_IN]


def _alternans(beat: np.ndarray, turn: float, rng: np.random.Generator) -> _Beats:
    return beat, (beat + rng.integers(2)) % 2


def _premature(every: int) -> Callable[..., _Beats]:
    def beats(beat: np.ndarray, turn: float, rng: np.random.Generator) -> _Beats:
        is_early = (beat + rng.integers(every)) % every == 0
        return beat - is_early * (1 - rng.uniform(*_COUPLING)), 1.0 * is_early

    return beats


def _wenckebach(beat: np.ndarray, turn: float, rng: np.random.Generator) -> _Beats:
    group = rng.integers(*_GROUP)
    place = (beat + rng.integers(group)) % group
    tiredness, conducts = 1 - 0.5**place, place < group - 1
    return (beat + rng.uniform(*_WENCKEBACH_DELAY) * tiredness)[conducts], tiredness[conducts]


def _changing_block(beat: np.ndarray, turn: float, rng: np.random.Generator) -> _Beats:
    is_second = beat % 2 == 1
    conducts = ~is_second | ((beat > turn) == (rng.random() < 0.5))
    return (beat + is_second * rng.uniform(*_LATENESS))[conducts], 1.0 * is_second[conducts]


def _variable_block(beat: np.ndarray, turn: float, rng: np.random.Generator) -> _Beats:
    return _from_intervals(rng.choice(_BLOCK_RATIOS, len(beat))), np.zeros(len(beat))


def _rate_change(beat: np.ndarray, turn: float, rng: np.random.Generator) -> _Beats:
    since = beat - round(turn)
    is_slow = (since > 0) == (rng.random() < 0.5)
    return turn + since * np.where(is_slow, rng.uniform(*_CHANGE), 1), 1.0 * ~is_slow


def _ramp(beat: np.ndarray, turn: float, rng: np.random.Generator) -> _Beats:
    progress = np.clip(beat / (2 * turn), 0, 1)
    haste = progress if rng.random() < 0.5 else 1 - progress
    return _from_intervals(rng.uniform(*_CHANGE) ** (1 - haste)), haste


def _pause(beat: np.ndarray, turn: float, rng: np.random.Generator) -> _Beats:
    return beat + (beat > turn - 1) * (rng.uniform(*_PAUSE) - 1), np.zeros(len(beat))


def _run(beat: np.ndarray, turn: float, rng: np.random.Generator) -> _Beats:
    in_run = (beat > turn - 1) & (beat <= turn - 1 + rng.integers(*_RUN_BEATS))
    return _from_intervals(np.where(in_run, rng.uniform(*_RUN_CYCLE), 1)), 1.0 * in_run


PATTERNS: dict[str, Callable[..., _Beats]] = {
    "alternans": _alternans,
    "bigeminy": _premature(2),
    "trigeminy": _premature(3),
    "wenckebach": _wenckebach,
    "changing_block": _changing_block,
    "variable_block": _variable_block,
    "rate_change": _rate_change,
    "ramp": _ramp,
    "pause": _pause,
    "run": _run,
}


def patterned_beats(
    pattern: str, rate: float, duration: float, strength: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the beats' times in seconds, from before the record to after it, and their sizes."""
    if not isinstance(pattern, str) or pattern not in PATTERNS:
        raise ValueError(
            f"pattern must be one of {tuple(PATTERNS)}; got {pattern!r}. Times of your own go in "
            "activations=."
        )
    n_cycles = rate * duration
    beat = np.arange(-_LEAD_IN, n_cycles + _LEAD_IN)
    cycles, weakness = PATTERNS[pattern](beat, n_cycles * rng.uniform(*_TURNING_POINT), rng)
    return (cycles - rng.random()) / rate, 1 - strength * weakness


def given_beats(
    activations: ArrayLike | None, sizes: ArrayLike | None, pattern: str | None
) -> tuple[np.ndarray, np.ndarray] | None:
    """Check the caller's own times and sizes, and return them as arrays if there are any."""
    if activations is None:
        if sizes is not None:
            raise ValueError("sizes needs activations, the times of the beats in seconds.")
        return None
    if pattern is not None:
        raise ValueError("Give either pattern or activations, not both.")
    times = np.asarray(activations, dtype=float)
    if times.ndim != 1 or len(times) < 2 or not np.isfinite(times).all():
        raise ValueError(f"activations must be two or more times in seconds; got {activations!r}.")
    if (np.diff(times) <= 0).any():
        raise ValueError("activations must rise: sort them, and give each time once.")
    heights = np.ones(len(times)) if sizes is None else np.asarray(sizes, dtype=float)
    if heights.shape != times.shape or not (np.isfinite(heights) & (heights > 0)).all():
        raise ValueError(f"sizes must be {len(times)} positive numbers, one for each activation.")
    return times, heights


def mean_rate(times: np.ndarray, duration: float) -> float:
    """Return one over the mean interval inside the record, or NaN if it holds none."""
    inside = times[(times >= 0) & (times < duration)]
    return 1 / np.diff(inside).mean() if len(inside) > 1 else np.nan
