"""Weigh the spectrum and the beats, by the curves that ``python -m training.atrial`` writes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from fibfreq_xr._shared.types import Band

from ._f_waves import FWaves, find_f_waves
from ._ventricles import REGULAR, Ventricles, judge_ventricles

PATH = Path(__file__).with_name("atrial_table.csv")
# The kinds of score: of waves in what the cancellation leaves, and of flutter that it has taken.
SPECTRUM, WITH_BEATS, TWO_TO_ONE, HIGHER_BLOCK = (
    "spectrum",
    "with_beats",
    "two_to_one",
    "higher_block",
)
_FAST = 1.6  # Hz: from here up, flutter would be conducted 2:1
_LEAST_PEAK = 0.12  # the spectrum alone must give this chance, however irregular the beats are
_POSSIBLE = 0.1  # the chance of hidden flutter that is "undecided"
_SHOWN, _REPEATS = 0.9, 0.5  # with this chance, an average beat that repeats so well gives the rate
_SAME_RATE = 0.05  # so does a comb that is left in the spectrum, this near to that rate as a share
_MOST_IN_VT = 0.25  # of the time in VT or VF; with more, the waves that are left may be theirs
_MOST_VOTING = 12  # leads, spread over a vest's, that are searched for VT or VF


@dataclass(frozen=True)
class Verdict:
    """`rate` is NaN unless there are atrial waves. `confidence` is the chance that there are."""

    rate: float
    status: str
    confidence: float
    waves: FWaves
    beats: Ventricles | None
    is_in_step: bool = False  # the rate is from the average beat


@cache
def read_table() -> Any:
    from fibfreq_xr._shared.numerics.curves import read_curves  # here, as it loads numba

    return read_curves(PATH)


def in_step_kind(beats: Ventricles) -> str:
    return TWO_TO_ONE if beats.rate >= _FAST else HIGHER_BLOCK


def judge(
    raw: np.ndarray | None, atrial: np.ndarray, fs: float, band: Band, background: Band
) -> Verdict | None:
    """Take (lead, time) before the recipe, if at hand, and after. None if no lead is usable."""
    if (waves := find_f_waves(atrial, fs, band, background)) is None:
        return None
    verdict = weigh(waves, None if raw is None else judge_ventricles(raw, atrial, fs), band)
    if raw is not None and verdict.status != "no_rhythm" and _is_in_vt_or_vf(raw, fs):
        return replace(verdict, rate=np.nan, status="vt_or_vf", confidence=0.0, is_in_step=False)
    return verdict


def _is_in_vt_or_vf(raw: np.ndarray, fs: float) -> bool:
    from fibfreq_xr._shared.ventricular.vote import vote

    log_odds = vote(raw[:: -(-len(raw) // _MOST_VOTING)], fs).log_odds
    return bool(np.mean(log_odds > 0) > _MOST_IN_VT)


def weigh(waves: FWaves, beats: Ventricles | None, band: Band) -> Verdict:
    def status(rate: float) -> str:
        return "ok" if band[0] < rate < band[1] else "band_edge"

    chance = _chance(SPECTRUM, waves.features)
    if beats is not None:
        both = _chance(WITH_BEATS, waves.features | beats.features)
        # Coarse waves can pass for P waves, so only regular beats may count against a peak.
        least = chance if beats.features["unpatterned"] > REGULAR else 0
        chance = min(max(both, least), chance / _LEAST_PEAK / 2)
    if chance > 0.5:
        return Verdict(waves.rate, status(waves.rate), chance, waves, beats)
    if beats is None or not beats.in_step:
        return Verdict(np.nan, "no_rhythm", chance, waves, beats)
    hidden = _chance(in_step_kind(beats), beats.in_step)
    is_left = waves.is_comb and abs(waves.rate / beats.flutter_rate - 1) < _SAME_RATE
    is_shown = hidden > _SHOWN and beats.in_step["slope_repeats_in_best"] > _REPEATS
    if is_shown or (is_left and hidden > 0.5):
        return Verdict(beats.flutter_rate, status(beats.flutter_rate), hidden, waves, beats, True)
    verdict = "undecided" if hidden > _POSSIBLE else "no_rhythm"
    return Verdict(np.nan, verdict, max(chance, hidden), waves, beats)


def _chance(kind: str, features: Mapping[str, float]) -> float:
    curves = read_table()[kind]
    score = sum(np.interp(features.get(name, 0.0), *curve) for name, curve in curves.items())
    return float(1 / (1 + np.exp(-score)))


def conduction_rates(ventricular: float) -> str:
    return ", ".join(f"{n * ventricular:.2f} Hz at {n}:1" for n in (2, 3, 4))
