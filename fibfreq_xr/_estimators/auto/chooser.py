"""Turn the candidates' scores into probabilities, and choose one candidate for each trace.

A trace's candidates compete with each other and with "none of these", whose score is 0: each gets
a share in proportion to the exponential of its score. The probability of a rate is the sum of the
shares of the candidates that agree on it.

Whether there is a rhythm at all has a score of its own, because VF is plainly one although its
rate is uncertain.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from ..._shared.numerics.curves import Table, score
from ..._shared.types import Band
from .candidates import TINY
from .counting.pairs import unpaired
from .proposals import FEATURES, Proposals, pool

RHYTHM = "rhythm"
# The features of each kind's best candidate that also say whether there is a rhythm.
_TELLING = {
    "deflections": (
        "likeness",
        "least_likeness",
        "cycle_likeness",
        "contrast",
        "weakest_contrast",
        "view_centre",
        "rate",
        "cv",
        "usual_share",
        "n_events",
        "counts_agree",
    ),
    "harmonics": (
        "line_evidence",
        "repeats",
        "n_lines",
        "line_share",
        "first_line",
        "rate",
        "second_significance",
    ),
    "oscillation": (
        "rate",
        "n_cycles",
        "prominence",
        "peak_evidence",
        "peak_share",
        "whole_share",
        "slope_share",
        "fall",
        "far_fall",
        "below",
        "best_contrast",
        "hum_share",
        "relative_width",
        "line_share",
    ),
}
RHYTHM_FEATURES = {
    "confidence": "probability of the likeliest rate",
    **{f"{kind}_score": f"score of the best candidate from {kind}" for kind in _TELLING},
    **{
        f"{kind}_{name}": f"of that from {kind}: {FEATURES[kind][name]}"
        for kind, names in _TELLING.items()
        for name in names
    },
}
_NO_CANDIDATE = -15.0  # the score of a kind that has proposed nothing; its features count as 0
_HIGHEST_SCORE = 60.0  # keeps the exponentials finite
_CREDIBLE = 0.5  # the least probability of a rhythm for which a rate is given
# With this share of hum in the variance, a count of less than this contrast is taken only where a
# rhythm has this probability.
_MUCH_HUM, _FAINT, _SURE = 0.25, 6.0, 0.97
_VENTRICULAR = 3.0  # Hz; crosstalk is of the QRS complexes, and slower than this
_STRONG_SHARE = 0.2  # of the largest share: only a candidate with this much is ever chosen
_PACING = 0.8  # `spikes_on_signal`: nearly all are spikes, and nearly all of the trace is not
_SAME_RATE = 0.025  # of the strong candidates this near, as a share, the most precise is chosen
_OTHER_RATE = 0.12  # a runner-up differs by this much, or it is only a miscount
_SERIOUS = 0.05  # the least probability of a runner-up that is reported
_SAME_COUNT = 0.06  # a rate this near a count's, or half of it, as a share, is of the same pairs
_EITHER = (0.4, 0.6)  # the shares of two rates that the convention leaves open
_OCTAVE = 0.1  # octaves within which a rate is twice or half another
_NEARLY_AS_LIKELY = 0.35  # of the leader's probability: with this much, the question decides
_FAR_SLOWER = 1.4  # octaves: such a count is of another rhythm, and not of every second beat
SLOW_WAVE = 7.0  # Hz; even a wide QRS is tallest in a higher band


class Question(NamedTuple):
    """What the caller asked for: a band, and perhaps that its rhythm be the ventricles'."""

    band: Band = (0.0, np.inf)
    ventricular: bool = False


OPEN_QUESTION = Question()


@dataclass(frozen=True)
class Choice:
    """`share`, `probability` and `score` are by candidate, and the rest by trace.

    `chosen` and `runner_up` index the candidates, and are -1 where there is none.
    """

    score: np.ndarray
    share: np.ndarray
    probability: np.ndarray
    chosen: np.ndarray
    runner_up: np.ndarray
    rhythm: np.ndarray


def best_of_each(values: np.ndarray, trace: np.ndarray, n_traces: int) -> np.ndarray:
    """Return the index of each trace's first highest value, or -1 if it has none above -inf."""
    highest = np.full(n_traces, -np.inf)
    np.maximum.at(highest, trace, values)
    index = np.full(n_traces, -1)
    tops = np.flatnonzero((values == highest[trace]) & (values > -np.inf))[::-1]
    index[trace[tops]] = tops
    return index


def weigh(proposals: Proposals, table: Table) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each candidate's score, its share, and the probability of its rate."""
    scores = proposals.joined([score(table[c.kind], c.features) for c in proposals.kinds])
    scores = np.where(proposals.is_allowed, np.minimum(scores, _HIGHEST_SCORE), -np.inf)
    trace, odds = proposals.trace, np.exp(scores)
    share = odds / (1 + np.bincount(trace, odds, proposals.n_traces))[trace]
    return scores, share, _pooled(proposals, share)


def _pooled(proposals: Proposals, share: np.ndarray) -> np.ndarray:
    return np.minimum(pool(proposals.rate, share, proposals.starts), 1) * proposals.is_allowed


def rhythm_features(
    proposals: Proposals, scores: np.ndarray, probability: np.ndarray
) -> dict[str, np.ndarray]:
    trace, kind, place = proposals.trace, proposals.kind, proposals.place
    features = {"confidence": np.zeros(proposals.n_traces)}
    np.maximum.at(features["confidence"], trace, probability)
    for index, found in enumerate(proposals.kinds):
        if found.kind not in _TELLING:
            continue
        best = best_of_each(np.where(kind == index, scores, -np.inf), trace, proposals.n_traces)
        features[f"{found.kind}_score"] = at(scores, best, _NO_CANDIDATE).clip(_NO_CANDIDATE)
        own = at(place, best, -1)
        for name in _TELLING[found.kind]:
            features[f"{found.kind}_{name}"] = at(found.features[name], own, 0.0)
    return features


def at(values: np.ndarray, index: np.ndarray, missing: Any = np.nan) -> np.ndarray:
    """Return ``values[index]``, with `missing` where the index is -1."""
    return (
        np.where(index >= 0, values[index], missing)
        if len(values)
        else np.full(len(index), missing)
    )


def _leave_open(proposals: Proposals, share: np.ndarray) -> np.ndarray:
    """Where the convention leaves a count open, even out the shares of its rate and half of it."""
    trace, rate, n_traces = proposals.trace, proposals.rate, proposals.n_traces
    # In a band far from its own, one deflection can look like two shapes.
    band_ratio = proposals.feature("view_centre", 0.0) / proposals.feature("tallest_view", 1.0)
    is_in_focus = (band_ratio >= 0.5) & (band_ratio <= 1)
    doubt = proposals.feature("open_pairs", 0.0) * is_in_focus * proposals.is_allowed
    measured = (proposals.feature(n, 0.0) for n in ("pair_size", "pair_place", "shape_alternation"))
    doubt *= 1 - unpaired(*measured)
    pairs = best_of_each(np.where(doubt > 0, doubt, -np.inf), trace, n_traces)
    ratio = rate / at(rate, pairs)[trace]
    is_each, is_half = (abs(ratio * n - 1) < _SAME_COUNT for n in (1, 2))
    each, half = (np.bincount(trace, share * some, n_traces) + TINY for some in (is_each, is_half))
    now = each / (each + half)
    has_both = np.bincount(trace, is_half * share, n_traces) > 0
    then = now + has_both * at(doubt, pairs, 0.0) * (np.clip(now, *_EITHER) - now)
    scales = (then * (each + half) / each)[trace], ((1 - then) * (each + half) / half)[trace]
    return share * np.select([is_each, is_half], scales, 1.0)


def choose(proposals: Proposals, table: Table, hum_share: np.ndarray, question: Question) -> Choice:
    scores, share, probability = weigh(proposals, table)
    rhythm = expit(score(table[RHYTHM], rhythm_features(proposals, scores, probability)))
    trace, rate, n_traces = proposals.trace, proposals.rate, proposals.n_traces
    share = _leave_open(proposals, share)
    probability = _pooled(proposals, share)

    def best(values: np.ndarray, among: np.ndarray) -> np.ndarray:
        return best_of_each(
            np.where(among & proposals.is_allowed, values, -np.inf), trace, n_traces
        )

    def distance(index: np.ndarray) -> np.ndarray:
        return np.abs(rate / at(rate, index)[trace] - 1)

    # A lead with much hum may have come loose, and then its faint, slow deflections are crosstalk.
    is_crosstalk = (
        (hum_share > _MUCH_HUM)[trace]
        & (proposals.feature("contrast", np.inf) < _FAINT)
        & (rate < _VENTRICULAR)
        & (rhythm < _SURE)[trace]
    )
    # A weak candidate between two strong ones would borrow from both, so it may not lead.
    # Nor may an unlikely count of spikes: they are a pacemaker's, over an unclear rhythm.
    is_pacing = (proposals.feature("spikes_on_signal", 0.0) > _PACING) & (probability < _CREDIBLE)
    is_strong = ~is_pacing & (share >= _STRONG_SHARE * at(share, best(share, ~is_pacing))[trace])
    leader = best(probability, is_strong & (rhythm >= _CREDIBLE)[trace])
    leader[at(is_crosstalk, leader, False)] = -1
    is_mended = proposals.is_kind("usual_intervals")
    is_inside = (rate > question.band[0]) & (rate < question.band[1])
    octaves = np.log2(rate / at(rate, leader)[trace])
    is_rival = is_strong & (probability >= _NEARLY_AS_LIKELY * at(probability, leader)[trace])
    # The band breaks a tie between a rate and its double.
    is_wanted = is_inside & ~at(is_inside, leader, True)[trace] & (abs(abs(octaves) - 1) < _OCTAVE)
    if question.ventricular:  # and QRS complexes rule out VF, whatever else ripples between them
        is_qrs = (proposals.feature("tallest_view", 0.0) > SLOW_WAVE) & (rate < question.band[0])
        is_wanted |= is_qrs & (octaves < -_FAR_SLOWER)
    rival = best(probability, is_rival & is_wanted)
    leader = np.where(rival >= 0, rival, leader)
    # A count that needs mending is no better evidence than the harmonics that agree with it.
    is_fit = is_strong | (proposals.is_kind("harmonics") & at(is_mended, leader, False)[trace])
    chosen = best(-proposals.column("error"), is_fit & (distance(leader) < _SAME_RATE))
    runner_up = best(probability, (distance(chosen) > _OTHER_RATE) & (probability >= _SERIOUS))
    return Choice(scores, share, probability, chosen, runner_up, rhythm)
