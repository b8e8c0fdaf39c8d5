"""From event times to a rate.

How events are found is not shared, because the three beat detectors answer different questions.
`auto` counts every activation of one trace of any kind. `avt` follows its paper: it merges the
sharp transitions of an electrogram at one threshold. The "atrial" recipe finds only ventricular
beats, from all leads together, and must pass over the atrial waves that the other two would count.
"""

import numpy as np

FEWEST_EVENTS = 3  # two intervals: the fewest that have a spread
SUSPECT = ("band_edge", "drift")  # statuses that keep their number, and cast doubt on it
ANSWERED = ("ok", *SUSPECT)
TIE = 1e-8  # of a trace's RMS: closer values differ only by the rounding of a scale or an offset


def interval_statistics(events: np.ndarray, counts: np.ndarray, fs: float) -> dict[str, np.ndarray]:
    """Return `frequency`, `cv`, `n_events` and `status` from each trace's events.

    Row i of `events` holds ``counts[i]`` ascending positions in samples; the rest is ignored. The
    frequency is 1 / mean interval, and `cv` the intervals' standard deviation (n - 1 form) over
    their mean. With fewer than three events the status is "too_few_cycles".

    See Also
    --------
    spectral_peak : A rate that needs no events.

    Examples
    --------
    >>> import numpy as np
    >>> from fibfreq_xr import dsp
    >>> found = dsp.interval_statistics(np.array([[0.0, 190, 400]]), np.array([3]), 1000)
    >>> found["frequency"], found["cv"].round(2)
    (array([5.]), array([0.07]))
    """
    enough = counts >= FEWEST_EVENTS
    widest = int(counts.max(initial=1))
    used = np.arange(1, widest) < counts[:, None]
    intervals = np.subtract(
        events[:, 1:widest], events[:, : widest - 1], where=used, out=np.zeros(used.shape)
    )
    n_intervals = np.where(enough, counts - 1, np.nan)
    mean = intervals.sum(axis=1) / n_intervals
    deviations = (intervals - mean[:, None]) * used
    variance = np.einsum("ij,ij->i", deviations, deviations) / (n_intervals - 1)
    return {
        "frequency": fs / mean,
        "cv": np.sqrt(variance) / mean,
        "n_events": counts.astype(float),
        "status": status_where(~enough, "too_few_cycles"),
    }


def status_where(mask: np.ndarray | np.bool, status: str) -> np.ndarray:
    """Return `status` where `mask` holds, and "ok" elsewhere."""
    return np.array(["ok", status], dtype=object)[mask.astype(np.intp)]
