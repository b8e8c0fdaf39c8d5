"""The evidence behind one trace's answer: its activations, and how each rate was judged."""

import numpy as np

from ...plugin import Curve, Explanation
from .analysis import Analysis
from .candidates import TINY
from .table import Table, contributions

_SAME_RATE = 0.05  # candidates this near, as a share, are shown as one
_MOST_RATES = 6
_N_REASONS = 3  # features named on each side
_SLIGHT = 0.1  # a feature that moves the score by less is no reason
_DRIFT = 0.4  # Hz; the spectrum is drawn from here up, or drift would dwarf the rest


def explain_choice(
    x: np.ndarray, analysis: Analysis, table: Table, left_out: np.ndarray
) -> Explanation:
    """Explain the first trace of the analysis, which is `x`."""
    proposals, choice, fs = analysis.proposals, analysis.choice, analysis.versions.fs
    shown = _distinct_rates(analysis)
    judged = [_reasons(analysis, index, table) for index in shown]
    weighed = {
        "frequency": (proposals.rate[shown], "Hz"),
        "probability": (choice.probability[shown], "1"),
        "basis": ([proposals.kinds[kind].basis for kind in proposals.kind[shown]], ""),
        "for": ([reasons[0] for reasons in judged], ""),
        "against": ([reasons[1] for reasons in judged], ""),
    }
    spectrum = analysis.versions.spectrum
    frequencies = np.arange(spectrum.power.shape[1]) * spectrum.step
    kept = frequencies >= min(_DRIFT, fs / 100) - spectrum.step
    amplitude = np.sqrt(spectrum.power[0, kept] / (spectrum.power[0, kept].max() + TINY))
    curves = {"spectrum": Curve(frequencies[kept], amplitude, "1", "relative amplitude")}
    if left_out.any():
        time, marked = np.arange(len(x)) / fs, np.where(left_out, x, np.nan)
        curves["artefact"] = Curve(time, marked, "signal", "left out", over="time")
    return Explanation(
        curves,
        events=analysis.events(0),
        candidates=np.sort(proposals.rate[shown[shown != choice.chosen[0]]]),
        values={"rhythm_probability": (choice.rhythm[0], "1")},
        weighed=weighed,
    )


def _distinct_rates(analysis: Analysis) -> np.ndarray:
    """Return the chosen candidate, then the leading one at each other rate, likeliest first."""
    proposals, choice = analysis.proposals, analysis.choice
    own = np.flatnonzero((proposals.trace == 0) & proposals.is_allowed)
    shown = [choice.chosen[0]] if choice.chosen[0] >= 0 else []
    n_chosen = len(shown)
    for index in own[np.argsort(-choice.share[own], kind="stable")]:
        if (abs(proposals.rate[shown] / proposals.rate[index] - 1) > _SAME_RATE).all():
            shown.append(index)
    shown[n_chosen:] = sorted(shown[n_chosen:], key=lambda index: -choice.probability[index])
    return np.array(shown[:_MOST_RATES], dtype=int)


def _reasons(analysis: Analysis, index: int, table: Table) -> tuple[str, str]:
    """Name the features that did most for a candidate and against it, as "cv 0.02 (+1.8)"."""
    found = analysis.proposals.kinds[analysis.proposals.kind[index]]
    features = {
        name: values[analysis.proposals.place[index]] for name, values in found.features.items()
    }
    added = contributions(table[found.kind], features)

    def listed(sign: int) -> str:
        names = sorted(added, key=lambda name: -sign * added[name])[:_N_REASONS]
        return ", ".join(
            f"{name} {features[name]:.2g} ({added[name]:+.1f})"
            for name in names
            if sign * added[name] > _SLIGHT
        )

    return listed(1), listed(-1)
