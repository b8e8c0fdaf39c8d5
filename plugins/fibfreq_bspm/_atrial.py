"""The "atrial" recipe: from raw surface leads to the atrial signal in each."""

import numpy as np

from fibfreq_xr._shared.errors import warn_as
from fibfreq_xr._shared.references import PHASE_BREAKS
from fibfreq_xr.plugin import FibfreqWarning, recipe, warn

from . import _quality as quality
from ._beats import Beats, find_beats
from ._cancellation import cancel_qrst
from ._stretches import band_pass, batches, notch

_LIMBS = ("RA", "LA", "LL")
_ALREADY_REFERRED = {"I", "II", "III", "AVR", "AVL", "AVF"}
_LOWEST_RATE = 100.0  # Hz: a QRS needs some ten samples
_SHORTEST_SECONDS = 2.0  # the quality tests judge blocks this long
_WANDER = 1.0  # Hz: baseline wander is removed below this first, which hardly bends a T wave
_MAINS, _MAINS_HARMONICS = (50.0, 60.0), (1, 2)  # Hz, and the multiples that are notched
_LOWEST_MAINS = 15.0  # Hz: a notch below it would lie among the atrial rates
_WHOLE_QRS = 100.0  # Hz; a lower lowpass waits until the beats are cancelled
_STEADY_SECONDS = 0.004  # of change between intervals: too little to tell flutter from the T wave


class SteadyRhythmWarning(FibfreqWarning):
    """The recipe's caution, which a caller that looks at the average beat can leave out."""


def _requires(
    fs: float, n_samples: int, mains: float | None, highpass: float, lowpass: float
) -> str | None:
    if fs < _LOWEST_RATE:
        return f"a sampling rate of at least {_LOWEST_RATE:g} Hz"
    if n_samples < _SHORTEST_SECONDS * fs:
        return f"at least {_SHORTEST_SECONDS:g} s, and about 10 s to cancel the QRST"
    if not _WANDER <= highpass < min(lowpass, fs / 2):
        return (
            f"{_WANDER:g} <= highpass < lowpass, and below fs/2; got {highpass:g} and "
            f"{lowpass:g} Hz"
        )
    if mains is not None and mains < _LOWEST_MAINS:
        return f"mains= in Hz, such as 50 or 60, or None for both; got {mains:g}"
    return None


@recipe("atrial", across_leads=True, requires=_requires, references=[PHASE_BREAKS])
def atrial(
    x: np.ndarray,
    fs: float,
    leads: list[str],
    *,
    cancel: bool = True,
    reject: bool = True,
    wilson: bool = True,
    mains: float | None = None,
    highpass: float = 3.0,
    lowpass: float = 100.0,
) -> tuple[np.ndarray, list[str]]:
    """Extract the atrial signal of human surface leads: reject bad ones, filter, cancel the QRST.

    All filters are zero-phase. Beats are found from all leads together, grouped by shape and
    aligned to a fraction of a sample. From each is subtracted its group's mean, and those singular
    components of the group that are too strong to be atrial. Bursts that remain are turned down.

    Parameters
    ----------
    cancel
        Cancel the QRST. Pass False only for leads that hold no ventricular activity.
    reject
        Reject leads that are "clipped", "noisy", "unlike the others" or have "no heartbeat". Those
        that are "flat" or "missing" are always rejected.
    wilson
        Subtract Wilson's central terminal, if there are leads named RA, LA and LL.
    mains
        The frequency to notch in Hz, with its second harmonic. Default: both 50 and 60.
    highpass, lowpass
        The band of the result in Hz. `lowpass` is left out where the sampling rate is too low.

    Raises
    ------
    ValueError
        If no lead is usable, or the beats are too few to cancel.
    """
    reasons = quality.screen_raw(x, fs)
    if not reject:
        reasons[reasons == "clipped"] = ""
    hum = [k * f for f in (_MAINS if mains is None else (mains,)) for k in _MAINS_HARMONICS]
    for rows in batches(x):
        x[rows] = band_pass(notch(x[rows], fs, hum), fs, _WANDER, max(lowpass, _WHOLE_QRS))
    # `live` is the first rows of x, and `good` says which leads they hold.
    live, good = _drop(x, np.arange(len(x)), reasons)
    tests = {"missing": quality.mostly_missing}
    if reject:
        tests |= {"noisy": quality.noisy, "unlike the others": quality.unlike_the_others}
    for reason, test in tests.items():
        reasons[good[test(live, fs)]] = reason
        live, good = _drop(live, good, reasons)
    if wilson:
        _subtract_wilson(live, good, leads, reasons)
    if cancel:
        beats = find_beats(live, fs)
        _warn_if_steady(beats, fs)
        if reject and len(live) > 1:
            reasons[good[quality.without_heartbeat(live, fs, beats)]] = "no heartbeat"
    for rows in batches(live):
        part = cancel_qrst(live[rows], fs, beats) if cancel else live[rows]
        live[rows] = band_pass(part, fs, highpass, lowpass if lowpass < _WHOLE_QRS else None)
    for row in reversed(range(len(good))):
        x[good[row]] = live[row]
    x[reasons != ""] = np.nan
    return x, list(reasons)


def _drop(x: np.ndarray, good: np.ndarray, reasons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Close up the rows not yet rejected, in place: a copy of a long recording is large."""
    kept = np.flatnonzero(reasons[good] == "")
    if len(kept) == 0:
        found = " or ".join(sorted(set(reasons)))
        raise ValueError(f"No lead is usable: every one is {found}. Check the recording.")
    for new, old in enumerate(kept):
        x[new] = x[old]
    return x[: len(kept)], good[kept]


def _subtract_wilson(
    live: np.ndarray, good: np.ndarray, leads: list[str], reasons: np.ndarray
) -> None:
    names = [lead.strip().upper() for lead in leads]
    if not set(_LIMBS) <= set(names):
        return
    limbs = [names.index(limb) for limb in _LIMBS]
    if bad := [f"{leads[row]} is {reasons[row]}" for row in limbs if reasons[row]]:
        warn(f"Wilson's terminal was not subtracted, as {' and '.join(bad)}.")
        return
    terminal = live[np.searchsorted(good, limbs)].mean(axis=0)
    for lead, row in zip(live, good, strict=True):
        if names[row] not in _ALREADY_REFERRED:
            lead -= terminal


def _warn_if_steady(beats: Beats, fs: float) -> None:
    if np.median(np.abs(np.diff(beats.positions, 2))) < _STEADY_SECONDS * fs:
        warn_as(
            "The ventricular rhythm is steady. Atrial waves that keep step with it, as in flutter "
            "with fixed conduction, are cancelled with the QRST, and their frequency is lost.",
            SteadyRhythmWarning,
        )
