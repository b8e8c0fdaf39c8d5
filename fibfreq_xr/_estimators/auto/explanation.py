"""The evidence behind one trace's answer: its activations, and how each rate was judged."""

import numpy as np
from numpy.typing import ArrayLike

from ..._shared.numerics.curves import Table, contributions
from ...plugin import Curve, Explanation
from .analysis import SLOWEST, Analysis
from .candidates import TINY
from .proposals import agreement
from .reasons import reasons

_SAME_RATE = 0.05  # candidates this near, as a share, are shown as one
_MOST_RATES = 6


def explain_choice(
    x: np.ndarray, answer: float, analysis: Analysis, table: Table, left_out: np.ndarray
) -> Explanation:
    """Explain the first trace of the analysis, which is `x`."""
    proposals, choice, speed = analysis.proposals, analysis.choice, analysis.speed
    shown, probabilities = _distinct_rates(analysis)
    is_chosen = shown == choice.chosen[0]
    rates = np.where(is_chosen, answer, proposals.rate[shown] / speed)
    judged = [_reasons(analysis, index, table) for index in shown]
    weighed: dict[str, tuple[ArrayLike, str]] = {
        "frequency": (rates, "Hz"),
        "probability": (probabilities, "1"),
        "basis": ([proposals.kinds[kind].basis for kind in proposals.kind[shown]], ""),
        "for": ([sides[0] for sides in judged], ""),
        "against": ([sides[1] for sides in judged], ""),
    }
    spectrum, fs = analysis.versions.spectrum, analysis.versions.fs
    frequencies = np.arange(spectrum.power.shape[1]) * spectrum.step
    kept = frequencies >= min(SLOWEST, fs / 100) - spectrum.step  # or drift would dwarf the rest
    amplitude = np.sqrt(spectrum.power[0, kept] / (spectrum.power[0, kept].max() + TINY))
    curves = {"spectrum": Curve(frequencies[kept] / speed, amplitude, "1", "relative amplitude")}
    if left_out.any():
        time, marked = np.arange(len(x)) * speed / fs, np.where(left_out, x, np.nan)
        curves["artefact"] = Curve(time, marked, "signal", "left out", over="time")
    marks = analysis.marks(0)
    return Explanation(
        curves,
        events=marks.times,
        candidates=np.sort(rates[~is_chosen]),
        values={"rhythm_probability": (choice.rhythm[0], "1")},
        weighed=weighed,
        inferred=marks.is_inferred,
        discarded=marks.discarded,
    )


def _distinct_rates(analysis: Analysis) -> tuple[np.ndarray, np.ndarray]:
    """Return the chosen candidate, then the leading one at each other rate; and their chances.

    Each takes only the shares that those before it have left, so that none counts twice.
    """
    proposals, choice = analysis.proposals, analysis.choice
    own = np.flatnonzero((proposals.trace == 0) & proposals.is_allowed)
    shown = [choice.chosen[0]] if choice.chosen[0] >= 0 else []
    n_chosen = len(shown)
    for index in own[np.argsort(-choice.share[own], kind="stable")]:
        if (abs(proposals.rate[shown] / proposals.rate[index] - 1) > _SAME_RATE).all():
            shown.append(index)
    left, chances = choice.share[own], np.zeros(len(shown))
    for place, index in enumerate(shown):
        taken = left * agreement(proposals.rate[index], proposals.rate[own])
        chances[place], left = taken.sum(), left - taken
    chances[:n_chosen] = choice.probability[shown[:n_chosen]]
    others = n_chosen + np.argsort(-chances[n_chosen:], kind="stable")
    order = np.append(np.arange(n_chosen), others)[:_MOST_RATES]
    return np.array(shown, dtype=int)[order], chances[order]


def _reasons(analysis: Analysis, index: int, table: Table) -> tuple[str, str]:
    found = analysis.proposals.kinds[analysis.proposals.kind[index]]
    place = analysis.proposals.place[index]
    features = {name: values[place] for name, values in found.features.items()}
    return reasons({k: float(v) for k, v in contributions(table[found.kind], features).items()})
