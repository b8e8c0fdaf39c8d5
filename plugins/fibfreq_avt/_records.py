"""What the kernels are given and what they give back, by name."""

from typing import NamedTuple

import numpy as np

LONG_MERGE = 0.06  # s: the paper's merge window, which holds one human atrial deflection
SHORT_MERGE = 0.015  # s: for rhythms too fast for that, such as a mouse's
PEAKS, TROUGHS = 0, 1  # the two sides of a trace, on which transitions are found
POLARITIES = ("positive", "negative")  # their names in a result


class DetectorSettings(NamedTuple):
    """One filter and one merge window, for every trace of a batch."""

    fs: float
    n_samples: int
    merge_seconds: float
    merge: float  # the same in samples
    ringing: float  # samples: a shorter cycle may be filtered noise
    oscillating: bool  # every peak is a beat
    pair: bool
    manual_threshold: float  # NaN to choose it
    first_side: int
    last_side: int
    may_shorten: bool  # only then is it worth asking whether a trace is crowded


class Buffers(NamedTuple):
    """Room that the kernels reuse from trace to trace."""

    turns: np.ndarray  # the samples at which the derivative changes sign
    positions: np.ndarray  # of the transitions, as (side, transition)
    sizes: np.ndarray
    thresholds: np.ndarray
    listed_positions: np.ndarray  # of the transitions large enough for the next few thresholds
    listed_sizes: np.ndarray
    trial_events: np.ndarray  # at the threshold being tried
    spare_events: np.ndarray  # where only their number matters
    log_cycles: np.ndarray
    features: np.ndarray  # (feature, event)


# What was found in one trace. Without a rhythm, `cycle` is NaN; so is `threshold`, unless there
# are a few lone deflections.
FINDING = np.dtype(
    [
        ("threshold", float),
        ("merge", float),  # seconds
        ("cycle", float),  # samples
        ("width", float),  # of the density's kernel
        ("paired", float),
        ("scatter", float),  # the cycles' mean relative distance from the mode, each up to REACH
        ("too_short", float),  # the share of cycles that `merge` can hardly tell apart
        ("count", np.int64),
        ("side", np.int64),
        ("smooth", bool),
        ("clear", bool),  # the deflections stand clear of the noise
        ("fills_record", bool),  # about as many events as the modal cycle fits into the record
        ("crowded", bool),  # sizeable deflections may come faster than `merge` can count
    ],
    align=True,
)


def no_findings(n_traces: int) -> np.ndarray:
    findings = np.zeros(n_traces, dtype=FINDING)
    for name in ("threshold", "merge", "cycle", "width", "paired", "scatter", "too_short"):
        findings[name] = np.nan
    findings["crowded"] = True  # until a rhythm shows otherwise
    return findings
