"""What several built-in methods share: outputs, and the evidence of counted events."""

import numpy as np

from ..plugin import Explanation, Output

EXPLAINED_VARIANCE = {"explained_variance": Output("1", "explained variance")}
EVENT_OUTPUTS = {
    "cv": Output("1", "coefficient of variation of the intervals"),
    "n_events": Output("1", "number of events"),
}


def event_buffers(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return room for each trace's event positions, at most one in two samples, and their count."""
    return np.empty((len(x), x.shape[1] // 2 + 1)), np.empty(len(x), dtype=np.int64)


def explain_events(events: np.ndarray, counts: np.ndarray, fs: float) -> Explanation:
    return Explanation(events=events[0, : counts[0]] / fs)
