"""AVT (absolute value of transition): the mode of an electrogram's beat-to-beat rate."""

import math
from typing import Any, Literal

import numpy as np

from fibfreq_xr._shared.numerics.events import FEWEST_EVENTS, interval_statistics, status_where
from fibfreq_xr._shared.references import incomplete
from fibfreq_xr._shared.types import Band
from fibfreq_xr.plugin import Curve, Explanation, Output, estimator

from ._activations import Options, find_activations
from ._beats import beat_curves, is_regular
from ._records import POLARITIES, SHORT_MERGE
from ._steadiness import FASTEST
from ._transitions import band_pass, find_transitions, transition_buffers

_LOWEST_RATE = 100.0  # Hz: below it, nothing of the filter's band is left


def _requires(
    fs: float, n_samples: int, threshold: float | None, merge: float | None
) -> str | None:
    if fs < _LOWEST_RATE:
        return (
            f"a sampling rate of at least {_LOWEST_RATE:g} Hz, for its filter to see deflections. "
            "For slowly sampled signals use 'maxp' or 'sinfit'"
        )
    if threshold is not None and threshold < 0:
        return f"threshold to be 0 or more, or None to choose it automatically; got {threshold:g}"
    if merge is not None and merge * fs < 1:
        return f"merge, in seconds, to be at least one sample ({1 / fs:.3g} s); got {merge:g}"
    window = merge or SHORT_MERGE
    if n_samples < FEWEST_EVENTS * window * fs:
        return (
            f"at least {FEWEST_EVENTS * window:g} s: room for three events, with merge = "
            f"{window:g} s. Give it a longer stretch, or shorten merge"
        )
    return None


def _beat_statistics(found: np.ndarray, events: np.ndarray, fs: float) -> dict[str, np.ndarray]:
    counts, modal = found["count"], found["cycle"][:, None]
    widest = max(counts.max(), 2)
    events = np.where(np.arange(widest) < counts[:, None], events[:, :widest], np.nan)
    cycles = np.diff(events)
    n_cycles = np.where(counts >= FEWEST_EVENTS, counts - 1, np.nan)
    rates = fs / cycles
    mean = np.nansum(rates, axis=1) / n_cycles
    spread = np.sqrt(np.nansum((rates - mean[:, None]) ** 2, axis=1) / (n_cycles - 1))
    regular = is_regular(cycles, modal, spread[:, None], fs)
    return {
        "frequency": fs / modal[:, 0],
        "mean_frequency": mean,
        "beat_regularity": regular.sum(axis=1) / n_cycles,
        "cv": interval_statistics(events, counts, fs)["cv"],
        "n_events": np.where(np.isnan(found["threshold"]), np.nan, counts),
    }


def _labels(found: np.ndarray, fs: float) -> dict[str, np.ndarray]:
    status = status_where(found["cycle"] < FASTEST * found["merge"] * fs, "band_edge")
    status[np.isnan(found["cycle"])] = "too_few_cycles"
    polarity = np.array(POLARITIES, dtype=object)[found["side"]]
    deflections = np.where(found["smooth"], "smooth", "sharp").astype(object)
    nothing = np.isnan(found["threshold"])
    status[nothing], polarity[nothing], deflections[nothing] = "no_rhythm", "", ""
    return {"status": status, "polarity": polarity, "deflections": deflections}


def _explain(x: np.ndarray, fs: float, band: Band, options: dict[str, Any]) -> Explanation:
    settings = Options(**options)
    findings, all_events = find_activations(x[None], fs, settings)
    found, labels = findings[0], _labels(findings, fs)
    events = all_events[0, : found["count"]]
    curves = {}
    if not math.isnan(found["cycle"]):
        curves = beat_curves(events, found["cycle"], found["width"], fs)
    deflections = labels["deflections"][0] or settings.deflections.replace("auto", "sharp")
    turns, positions, sizes = transition_buffers(len(x))
    counts = find_transitions(band_pass(x[None], fs, deflections)[0], turns, positions, sizes)
    side = found["side"] if labels["polarity"][0] else settings.first_side
    positions, sizes = positions[side, : counts[side]], sizes[side, : counts[side]]
    curves["transitions"] = Curve(
        positions / fs, sizes, "signal", "size of transition", "time", "points"
    )
    if not math.isnan(found["threshold"]):
        curves["threshold_level"] = Curve(
            [0, (len(x) - 1) / fs], [found["threshold"]] * 2, "signal", "threshold", "time"
        )
    unpaired = [2 * fs / found["cycle"]] if found["paired"] == 1 else None
    return Explanation(curves, events=events / fs, candidates=unpaired)


_PAPER = incomplete(
    "A study of the mode of the cycle lengths in atrial electrograms from the University of Szeged."
)


@estimator(
    "avt",
    purpose="electrograms, by beat",
    outputs={
        "mean_frequency": Output("Hz", "mean of the beat-to-beat rates"),
        "beat_regularity": Output("1", "share of beats near the mode"),
        "cv": Output("1", "coefficient of variation of the intervals"),
        "n_events": Output("1", "number of events"),
        "threshold": Output("signal", "detection threshold"),
        "merge_window": Output("s", "time within which transitions are merged"),
        "polarity": Output("", "polarity of the deflections counted", str),
        "deflections": Output("", "kind of deflection that the filter kept", str),
        "paired": Output("1", "alternating events were taken as double potentials"),
    },
    presets={"mouse": {"merge": SHORT_MERGE, "oscillating": True}},
    requires=_requires,
    explain=_explain,
    references=[_PAPER],
)
def avt(
    x: np.ndarray,
    fs: float,
    band: Band,
    *,
    threshold: float | None = None,
    merge: float | None = None,
    polarity: Literal["auto", "positive", "negative"] = "auto",
    deflections: Literal["auto", "sharp", "smooth"] = "auto",
    pair: bool = True,
    oscillating: bool | None = None,
) -> dict[str, np.ndarray]:
    """The mode of the beat-to-beat rate of an electrogram's sharp deflections.

    The signal is band-passed at 40–250 Hz and differentiated. Plus-to-minus transitions of the
    derivative that are larger than `threshold` are merged into events, and the answer is the peak
    of a kernel density of the inverse cycle lengths. `beat_regularity` is the share of those that
    lie within half a standard deviation of the mode, or within one sample of its cycle length.

    Parameters
    ----------
    threshold
        The least step in the derivative, in the signal's units per sample. Default: of those that
        find a rhythm, the one whose mode varies least over sliding 5 s windows. Given a threshold,
        `merge` and `deflections` are no longer adapted to the trace.
    merge
        Transitions within this many seconds of a first one are one event, at their mean time.
        Default: 0.06, or 0.015 where the rhythm is too fast for that or its double potentials
        are about 0.06 s wide.
    polarity
        Count the peaks, the troughs, or whichever give the steadier mode.
    deflections
        "sharp" filters at 40–250 Hz, and "smooth" at 5–100 Hz. "auto" takes the second where the
        first finds no rhythm or passes next to nothing.
    pair
        Where events alternate in spacing, size or shape, take each two as one double potential.
    oscillating
        Take every peak of a smooth signal for a beat: none is paired, and the threshold may fall
        low enough to keep all. The "mouse" preset sets it. Default: only if the `merge` given is
        too short to join the peaks of one smooth wave, under 0.03 s.

    See Also
    --------
    fibfreq_foa.fit_harmonics : The spectral description of the same electrograms.

    References
    ----------
    The method is that of a study of atrial electrograms recorded at the University of Szeged. The
    docs' page on `avt` lists the departures from it.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> egm = ff.simulate.electrogram_train(5.0, double=0.5, snr=20)  # with double potentials
    >>> round(egm.fibfreq.estimate("avt").frequency.item(), 1)
    5.0
    """
    options = Options(
        threshold=threshold,
        merge=merge,
        polarity=polarity,
        deflections=deflections,
        pair=pair,
        oscillating=oscillating,
    )
    found, events = find_activations(x, fs, options)
    return {
        **_beat_statistics(found, events, fs),
        **_labels(found, fs),
        "threshold": found["threshold"],
        "merge_window": found["merge"],
        "paired": found["paired"],
    }
