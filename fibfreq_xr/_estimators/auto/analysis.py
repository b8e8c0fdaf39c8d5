"""From a batch of traces to each one's rhythm: clean, propose, choose."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._shared.numerics.curves import Table
from ..._shared.types import Band
from .chooser import OPEN_QUESTION, Choice, Question, at, choose
from .cleaning import Versions, clean
from .counting.usual_intervals import Marks, mend
from .oscillation import time_cycles
from .proposals import Proposals, propose

SLOWEST = 0.4  # Hz; what is slower is drift, unless a band asks for it
_FASTEST = 65.0  # Hz; no heart is faster, not even a mouse's in VF
_REGULAR_CV = 0.1
_REGULAR_CONFIDENCE = 0.9
_FEWEST_REGULAR = 4  # activations
_REGULAR_ERROR = 0.04  # the widest half-interval, as a share of the rate, that is still regular
_MISCOUNT = 0.35  # rates this near, as a share, differ by missed or false beats and not by a factor
_TAIL = 0.025  # of the probability, on each side of the interval
NO_ANSWER = {"verdict": "none", "basis": "", "confidence": 0.0, "artefact_share": 0.0}  # or NaN


@dataclass(frozen=True)
class Analysis:
    versions: Versions
    proposals: Proposals
    choice: Choice
    speed: float = 1.0  # at which the traces were played; all three above go by that clock

    def chosen(self, feature: str) -> np.ndarray:
        """Return a feature of each trace's chosen candidate, or 0 if that has no such feature."""
        return at(self.proposals.feature(feature, 0.0), self.choice.chosen, 0.0)

    def marks(self, trace: int) -> Marks:
        """Return the activations of that trace's chosen candidate."""
        if (index := self.choice.chosen[trace]) < 0:
            return Marks(np.empty(0), np.empty(0, dtype=bool), np.empty(0))
        found = self.proposals.kinds[self.proposals.kind[index]]
        times = self.speed * found.locate(self.proposals.place[index])
        if found.kind == "usual_intervals":
            return mend(times, self.speed / self.proposals.rate[index])
        return Marks(times, np.full(len(times), found.basis == "harmonics"), np.empty(0))


class Second(NamedTuple):
    """A second look at some `rows` of a batch, whose results replace the first where `wins`."""

    rows: np.ndarray
    wins: np.ndarray
    analysis: Analysis
    found: dict[str, np.ndarray]


def search_band(fs: float, band: Band | None = None, band_given: bool = False) -> Band:
    """Return all that a heart can do, and more where the band or the sampling rate asks for it."""
    bottom, top = band or (0, fs / 2)
    is_brief = bottom > _FASTEST / 2  # the trace is too short for any heart's rate
    high = max(_FASTEST, top) if band_given or is_brief else _FASTEST
    return min(SLOWEST, fs / 100, top / 10), min(high, fs / 2)


def analyse(
    x: np.ndarray,
    fs: float,
    band: Band,
    hum: bool,
    table: Table,
    blanked: np.ndarray | None = None,
    question: Question = OPEN_QUESTION,
) -> Analysis:
    """Search all of `band`. The `question` only decides between rates that are nearly as likely."""
    versions = clean(x, fs, hum, blanked)
    proposals = propose(versions, band, hum)
    return Analysis(versions, proposals, choose(proposals, table, versions.hum_share, question))


def results(analysis: Analysis) -> dict[str, np.ndarray]:
    versions, proposals, choice = analysis.versions, analysis.proposals, analysis.choice
    chosen = choice.chosen
    basis = at(
        np.array([found.basis for found in proposals.kinds], object)[proposals.kind], chosen, ""
    ).astype(object)
    rates, is_smooth = proposals.rate, basis == "oscillation"
    rate = at(rates, chosen)
    error, cv, n_events = (
        at(proposals.column(name), chosen) for name in ("error", "cv", "n_events")
    )
    if len(rows := np.flatnonzero(is_smooth)):
        timed = time_cycles(versions.x[rows], versions.fs, rate[rows], error[rows])
        rate[rows], error[rows], cv[rows], n_events[rows] = timed
    for row in np.flatnonzero(at(proposals.is_kind("usual_intervals"), chosen, False)).tolist():
        times = analysis.marks(row).times
        rate[row], n_events[row] = analysis.speed / np.diff(times).mean(), len(times)
    confidence = at(choice.probability, chosen, 0.0)
    is_steady = np.select(
        [basis == "harmonics", is_smooth],
        [
            error < _REGULAR_ERROR,
            (cv < _REGULAR_CV / 2) | ((cv < _REGULAR_CV) & (error < _REGULAR_ERROR)),
        ],
        cv < _REGULAR_CV,
    )
    is_regular = is_steady & (n_events >= _FEWEST_REGULAR) & (confidence >= _REGULAR_CONFIDENCE)
    slowest, fastest = _spread(proposals, choice, rate)
    is_as_recorded = at(proposals.column("is_as_recorded"), chosen, False)
    return {
        "frequency": rate / analysis.speed,
        "verdict": np.array(["none", "irregular", "regular"], object)[
            (chosen >= 0) + 1 * is_regular
        ],
        "frequency_low": np.minimum(rate / (1 + error), slowest) / analysis.speed,
        "frequency_high": np.maximum(rate * (1 + error), fastest) / analysis.speed,
        "basis": basis,
        "cv": cv,
        "n_events": n_events,
        "confidence": confidence,
        "alternative_frequency": at(rates, choice.runner_up) / analysis.speed,
        "artefact_share": np.where(is_as_recorded, 0.0, versions.left_out.mean(axis=1)),
    }


def _spread(
    proposals: Proposals, choice: Choice, answer: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the range of the candidates near each answer, but for the unlikeliest at each end."""
    trace, rate = proposals.trace, proposals.rate
    share = np.where(np.abs(np.log(rate / answer[trace])) < _MISCOUNT, choice.share, 0.0)
    order = np.lexsort((rate, trace))
    totals = np.bincount(trace, share, len(answer))
    running = np.cumsum(share[order] / np.maximum(totals, np.finfo(float).tiny)[trace])
    before = np.append(0, running)[proposals.starts[:-1]]
    ends = (np.searchsorted(running[:-1], before + part) for part in (_TAIL, 1 - _TAIL))
    low, high = (np.where(totals > 0, at(rate[order], end), np.nan) for end in ends)
    return low, high
