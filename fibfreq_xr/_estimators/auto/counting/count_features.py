"""The features of each count that follow from its measurements, its view and its trace."""

from typing import NamedTuple

import numpy as np

from ..cleaning import Versions
from . import pairs
from .deflection_features import MEASURED
from .selection import PAIRED
from .views import View

FEATURES = {
    **MEASURED,
    "view_centre": "centre of the band in which they were counted, in Hz",
    "view_over_rate": "that centre over the rate",
    "view_strength": "height of the deflections in that band, in standard deviations",
    "view_merit": "contrast in that band over that in the best band",
    "tallest_view": "centre of the band in which they are tallest, in Hz",
    "is_upstrokes": "rises of the level were counted, and not the peaks of an envelope",
    "ways": "number of thresholds that give this same count",
    "is_paired": "only the larger of each pair of deflections was counted",
    "pair_gap": "the shortest time between deflections, in seconds",
    **pairs.CONVENTION,
    "plainness": "the deflections are alike, and far above all that was not counted",
    # An irregular count is suspect only where something else suggests a miscount.
    "plain_cv": "variation of the intervals times that plainness",
    "noisy_cv": "that variation over the smallest deflection's contrast",
    "unlike_cv": "that variation times the oddest deflection's unlikeness",
    "marginal_cv": "that variation over the margin",
    "hidden_beat": "the largest deflection not counted, times the longest interval's excess",
    "filled_pause": "how far a deflection stands out in the longest interval, times that excess",
    "lesser_twin": "alternation of size among deflections that return to their baseline",
    "unlike_twin": "alternation of shape among deflections of low contrast",
    "usual_over_mean": "the mean of the intervals near the median one, over the mean of all",
    "off_beat": "how far the intervals are from adding up to whole usual ones, from 0 to 0.5",
    "skipped": "share of the intervals that were skipped because of an artefact",
    "spikes_on_signal": "the deflections are spikes, and much of the trace is something else",
    "is_cleaned": "spikes or artefacts were removed first",
}
_PLAIN_MARGIN = 4.0  # the smallest deflection counted over the largest not counted
_PLAIN_LIKENESS = (0.5, 0.9)  # of the oddest deflection: where plainness begins, and is whole
_MOST_PLAIN_CV = 0.3  # a count that varies more is no plainer for it


class Counts(NamedTuple):
    """For each count: its record of measurements, and the indices of its view and its version."""

    found: np.ndarray
    view: np.ndarray
    version: np.ndarray


def count_features(
    counts: Counts, views: list[View], merit: np.ndarray, versions: Versions
) -> dict[str, np.ndarray]:
    """`merit` is by view and version."""
    features = {name: counts.found[name] for name in (*MEASURED, "ways")}
    features["view_merit"] = merit[counts.view, counts.version]
    features |= _of_the_view(counts, views, versions)
    features |= _of_the_cleaning(counts, versions)
    features |= pairs.convention(features)
    return features | _signs_of_a_miscount(counts.found, features["double_potentials"], versions.fs)


def _of_the_view(counts: Counts, views: list[View], versions: Versions) -> dict[str, np.ndarray]:
    found, view, version = counts
    centres = np.array([one.centre for one in views])
    is_upstrokes = np.array([one.is_of_upstrokes for one in views], dtype=bool)
    heights = np.reshape([one.summary["usual"] for one in views], (len(views), len(versions.x)))
    tallest = (heights * ~is_upstrokes[:, None]).argmax(axis=0)[version] if views else version
    return {
        "view_centre": centres[view],
        "view_over_rate": centres[view] * found["mean_interval"] / versions.fs,
        "view_strength": heights[view, version],
        "tallest_view": centres[tallest],
        "is_upstrokes": 1.0 * is_upstrokes[view],
        "repolarisation": found["repolarisation"] / heights[tallest, version],
    }


def _of_the_cleaning(counts: Counts, versions: Versions) -> dict[str, np.ndarray]:
    found, version, x = counts.found, counts.version, versions.x
    is_cleaned = (np.bincount(versions.trace, minlength=len(x)) > 1)[version]
    recorded, kept = slice(versions.n_traces, None), np.zeros(len(x))
    kept[recorded] = (x[recorded] * x[versions.trace[recorded]]).mean(axis=1)  # a correlation
    return {
        "on_artefacts": found["on_artefacts"] * ~is_cleaned,
        "skipped": found["on_artefacts"] * is_cleaned,
        "spikes_on_signal": found["on_spikes"] * kept[version],
        "is_cleaned": 1.0 * is_cleaned,
    }


def _signs_of_a_miscount(
    found: np.ndarray, doubles: np.ndarray, fs: float
) -> dict[str, np.ndarray]:
    cv, usual_over_mean = found["cv"], found["usual_interval"] / found["mean_interval"]
    n_usual = found["n_intervals"] / usual_over_mean
    plainness = np.clip(np.log(found["margin"]) / np.log(_PLAIN_MARGIN), 0, 1) * (1 - doubles)
    plainness *= np.interp(found["least_likeness"], _PLAIN_LIKENESS, (0, 1))
    return {
        "is_paired": 1.0 * (found["way_bits"] == 1 << PAIRED),
        "pair_gap": found["shortest_interval"] * found["mean_interval"] / fs,
        "plainness": plainness,
        "plain_cv": plainness * np.minimum(cv, _MOST_PLAIN_CV),
        "noisy_cv": cv / found["weakest_contrast"],
        "unlike_cv": cv * (1 - found["least_likeness"]),
        "marginal_cv": cv / found["margin"],
        "hidden_beat": found["largest_uncounted"] * (found["longest_interval"] - 1),
        "filled_pause": np.log(found["in_pause"].clip(1))
        * (found["longest_interval"] - 1).clip(0, 1),
        "lesser_twin": found["size_alternation"] * (1 - found["stepness"]) ** 2,
        "unlike_twin": found["shape_alternation"] / np.sqrt(found["contrast"]),
        "usual_over_mean": usual_over_mean,
        "off_beat": np.abs(n_usual - np.rint(n_usual)),
    }
