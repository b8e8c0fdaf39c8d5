"""On a raw recording, the largest slow wave is baseline wander. It must not pass for a rate."""

import numpy as np

from ..._shared.spelling import argument, call
from .plan import Plan

_DRIFT = 0.5  # Hz: 30 a minute
_FEW_CYCLES = 6  # in the window: with fewer, nothing shows that so slow a wave repeats
_LEAST_FS = 10.0  # Hz; slower samples are not of a heartbeat, and their time is seldom in seconds


def flag_drift(frequency: np.ndarray, status: np.ndarray, plan: Plan) -> list[str]:
    """Set the status "drift", and return a word of advice for each estimate that may be drift.

    Both arrays are by estimator first.
    """
    if plan.band_given or plan.fs < _LEAST_FS:
        return []
    n_slow = 0
    for index, (estimator, options) in enumerate(zip(plan.estimators, plan.options, strict=True)):
        if estimator._is_spectral(options):
            is_slow = frequency[index] < _DRIFT
            is_brief = frequency[index] * plan.n_samples / plan.fs < _FEW_CYCLES
            status[index][is_slow & is_brief] = "drift"
            n_slow += int(is_slow.sum())
    names = [estimator.name for estimator in plan.estimators]
    method, preset = names if plan.several else names[0], argument("preset", "'human'")
    corrected = preset if call("preset", "") else f"estimate({method!r}, {preset})"
    advice = (
        f"a rate under {_DRIFT} Hz is more often baseline drift than a heart. Search above it, "
        f"with {corrected}. If the rhythm is that slow, give a band that says so."
    )
    return [advice] * n_slow
