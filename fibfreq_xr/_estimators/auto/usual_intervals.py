"""Candidates from a count's usual intervals: a few false or missed beats spoil only its mean."""

import numpy as np

from .candidates import Candidates

_LEAST_SHARE = 0.45  # of the intervals are usual; with fewer, there is no steady rhythm to go by
_LEAST_CHANGE = 0.04  # of the rate; a count that is nearer than this is right as it stands
_LEAST_ERROR = 0.02  # of the rate, for the sinus rhythm's own drift across the intervals left out


def from_usual_intervals(counted: Candidates) -> Candidates:
    """Return, for each steady count with some odd intervals, its rate without them."""
    change, share = counted.features["usual_over_mean"], counted.features["usual_share"]
    kept = np.flatnonzero((share >= _LEAST_SHARE) & (np.abs(change - 1) > _LEAST_CHANGE))
    return Candidates(
        "usual_intervals",
        counted.trace[kept],
        counted.rate[kept] / change[kept],
        np.maximum(counted.error[kept], _LEAST_ERROR),
        counted.cv[kept],
        counted.n_events[kept],
        {name: values[kept] for name, values in counted.features.items()},
        lambda i: counted.locate(kept[i]),
    )
