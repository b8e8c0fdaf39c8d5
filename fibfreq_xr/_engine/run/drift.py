"""On a raw recording, the largest slow wave is baseline wander. It must not pass for a rate."""

import numpy as np

from ..._shared.spelling import argument, call
from .plan import Plan

_DRIFT = 0.5  # Hz: 30 a minute
_FEW_CYCLES = 6  # in the window: with fewer, nothing shows that so slow a wave repeats
_LEAST_FS = 10.0  # Hz; slower samples are not of a heartbeat, and their time is seldom in seconds
# The packages whose methods take the largest wave that they find, and their methods that count.
_OUR_PACKAGES = ("fibfreq_xr", "fibfreq_foa", "fibfreq_phase")
_COUNTING = ("auto", "uzc", "m2m", "icd")


def flag_drift(frequency: np.ndarray, status: np.ndarray, plan: Plan) -> list[str]:
    """Set the status "drift", and return a word of advice for each estimate that may be drift.

    Both arrays are by estimator first.
    """
    if plan.is_banded or plan.fs < _LEAST_FS:
        return []
    n_slow = 0
    for index, (estimator, options) in enumerate(zip(plan.estimators, plan.options, strict=True)):
        is_ours = estimator.function.__module__.partition(".")[0] in _OUR_PACKAGES
        if is_ours and estimator.name not in _COUNTING and options.get("frequencies") is None:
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
