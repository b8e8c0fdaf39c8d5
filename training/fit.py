"""Fit `auto`'s table and write it into the package. It takes a few minutes, and is seeded."""

import csv
import warnings
from dataclasses import dataclass

import numpy as np
import scipy.sparse

import fibfreq_xr as ff
from fibfreq_xr._estimators.auto import chooser
from fibfreq_xr._estimators.auto.analysis import search_band
from fibfreq_xr._estimators.auto.candidates import Candidates
from fibfreq_xr._estimators.auto.cleaning import clean
from fibfreq_xr._estimators.auto.proposals import FEATURES, Proposals, propose
from fibfreq_xr._estimators.auto.table import PATH
from fibfreq_xr._shared.numerics.curves import COLUMNS
from training import sets
from training.curves import Model, fit_choices, place_points

_RIGHT, _ROUGHLY_RIGHT = 0.05, 0.12  # errors, against a certain label and an uncertain one
# What it costs to answer "none", against 1 for most rhythms and for a rate given to noise.
_VENTRICULAR_STAKES, _LOST_STAKES = 2.5, 0.2


@dataclass
class Cases:
    """The candidates of many traces, with what is known of each trace."""

    proposals: Proposals
    name: np.ndarray
    truth: np.ndarray
    fold: np.ndarray
    certainty: np.ndarray
    weight: np.ndarray

    def is_named(self, *words):
        """Say which traces have one of these words in the name of their set."""
        return np.array([not set(words).isdisjoint(name.split()) for name in self.name])

    @property
    def is_right(self):
        trace = self.proposals.column("trace")
        tolerance = np.where(self.certainty < 1, _ROUGHLY_RIGHT, _RIGHT)[trace]
        return abs(self.proposals.column("rate") / self.truth[trace] - 1) <= tolerance


def gather(all_examples):
    """Run the generators on every trace."""
    batches, known, n_traces = [], [], 0
    for examples in all_examples:
        examples = examples.take(np.ptp(examples.x, axis=1) > 0)
        if not (count := len(examples.x)):
            continue
        x, fs = examples.x - examples.x.mean(axis=1, keepdims=True), examples.fs
        proposals = propose(clean(x, fs, hum=True), search_band(fs), hum=True)
        is_allowed = proposals.is_allowed[np.argsort(proposals.order)]
        kinds = []
        for found in proposals.kinds:
            own, is_allowed = np.split(is_allowed, [len(found.rate)])
            columns = (found.trace + n_traces, found.rate, found.error, found.cv, found.n_events)
            kinds.append(
                [c[own] for c in (*columns, *(found.features[k] for k in FEATURES[found.kind]))]
            )
        batches.append(kinds)
        labels = (examples.name, examples.truth, examples.fold, examples.certainty, examples.weight)
        known.append([np.broadcast_to(label, count) for label in labels])
        n_traces += count
    kinds = []
    for (kind, names), parts in zip(FEATURES.items(), zip(*batches, strict=True), strict=True):
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        kinds.append(
            Candidates(kind, *columns[:5], dict(zip(names, columns[5:], strict=True)), None)
        )
    trace = np.concatenate([found.trace for found in kinds])
    order = np.argsort(trace, kind="stable")
    starts = np.searchsorted(trace[order], np.arange(n_traces + 1))
    proposals = Proposals(kinds, order, starts, np.ones(len(trace), dtype=bool))
    return Cases(proposals, *map(np.concatenate, zip(*known, strict=True)))


def fit(cases, held_out=None):
    """Return the table that fits all the cases but those of one fold."""
    weight = cases.weight * (cases.fold != held_out)
    proposals, is_right = cases.proposals, cases.is_right
    trace = proposals.column("trace")
    features, points = {}, {}
    for index, found in enumerate(proposals.kinds):
        is_used = weight[found.trace] > 0
        features[found.kind] = {name: values[is_used] for name, values in found.features.items()}
        # Half of the points' weight goes to the right candidates, where the decisions are made.
        right = is_right[proposals.kind == index][
            np.argsort(proposals.place[proposals.kind == index])
        ][is_used]
        emphasis = np.where(right, 1 / right.sum(), 1 / (~right).sum())
        points[found.kind] = {k: place_points(v, emphasis) for k, v in features[found.kind].items()}
    model = Model(points)
    design = scipy.sparse.vstack([model.design(c.kind, c.features) for c in proposals.kinds], "csr")
    rows = weight[trace] > 0
    vector = fit_choices(
        model, design[proposals.order[rows]], trace[rows], is_right[rows], cases.certainty, weight
    )
    table = model.table(vector, features)
    return table | _fit_rhythm(cases, table, weight)


def _fit_rhythm(cases, table, weight):
    scores, _, probability = chooser.weigh(cases.proposals, table)
    rows = weight > 0
    features = chooser.rhythm_features(cases.proposals, scores, probability)
    features = {name: features[name][rows] for name in chooser.RHYTHM_FEATURES}
    has_rhythm = np.isfinite(cases.truth[rows])
    # Where the rate would be wrong anyway, "none" is hardly a loss. In fibrillation it is.
    likeliest = chooser.best_of_each(probability, cases.proposals.trace, len(weight))
    is_near = abs(chooser.at(cases.proposals.rate, likeliest) / cases.truth - 1) < _ROUGHLY_RIGHT
    is_lost = np.isfinite(cases.truth) & ~is_near
    stakes = np.where(is_lost & ~cases.is_named("AF", "oscillators"), _LOST_STAKES, 1.0)
    stakes[cases.is_named("VT", "VF")] = _VENTRICULAR_STAKES
    weight = (weight * stakes)[rows]
    doubtful = 0.02 + (features["confidence"] < 0.8)
    model = Model({chooser.RHYTHM: {k: place_points(v, doubtful) for k, v in features.items()}})
    design = model.design(chooser.RHYTHM, features)
    vector = fit_choices(model, design, np.arange(rows.sum()), has_rhythm, 1.0, weight)
    return model.table(vector, {chooser.RHYTHM: features})


def write_table(table, path=PATH):
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(COLUMNS)
        for kind, curves in table.items():
            for name, curve in curves.items():
                writer.writerows(
                    (kind, name, f"{v:g}", f"{s:.3f}") for v, s in zip(*curve, strict=True)
                )


def training_cases():
    simulated = [*sets.simulated(), *sets.simulated_tissue(), *sets.simulated_sheets()]
    return gather(map(sets.balanced, [*simulated, *sets.real()]))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    write_table(fit(training_cases()))
    print(f"Wrote {PATH}")
