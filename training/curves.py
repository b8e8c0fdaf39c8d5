"""Fit an additive model of straight pieces, by penalised maximum likelihood."""

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse

from fibfreq_xr._shared.numerics.curves import BASELINE

_QUANTILES = (0.005, 0.08, 0.28, 0.5, 0.72, 0.92, 0.995)  # where a curve has its points
# Points that differ only beyond these decimals are one, or a curve could step on a rounding error.
_DECIMALS = 4
# Penalties on a curve's steps and on its bends. They keep it from following single records.
_STEP_PENALTY, _BEND_PENALTY, _LEVEL_PENALTY = 1.0, 4.0, 0.01
_SLIGHT, _CURVATURE_ROWS = 2e-3, 25_000  # the curvature needs no slighter rows, nor more of them
_ROUNDS, _STEPS = 3, 20  # of the search; each round measures the curvature anew


def place_points(values, weights=None):
    """Return a curve's points, to three digits so that the table reads well."""
    points = np.quantile(values, _QUANTILES, weights=weights, method="inverted_cdf")
    if (is_set := values != 0).mean() < 0.3 and is_set.any():  # mostly 0: follow the others too
        points = np.append(points, np.quantile(values[is_set], (0.1, 0.5, 0.9)))
    return np.unique([round(float(f"{point:.3g}"), _DECIMALS) + 0.0 for point in points])  # no -0


class Model:
    """The curves of several kinds of row, as one vector of scores at their points."""

    def __init__(self, points):
        self.points, self.slices, size = points, {}, 0
        for kind, curves in points.items():
            for name, at in curves.items():
                self.slices[kind, name] = slice(size, size + len(at))
                size += len(at)
        self.size = size
        self.penalty = _LEVEL_PENALTY * np.eye(size)
        for part in self.slices.values():
            for order, weight in ((1, _STEP_PENALTY), (2, _BEND_PENALTY)):
                differences = np.diff(np.eye(part.stop - part.start), order, axis=0)
                self.penalty[part, part] += weight * differences.T @ differences

    def design(self, kind, features):
        """Return the matrix that gives the rows' scores from the vector."""
        columns, weights = [], []
        for name, at in self.points[kind].items():
            place = np.interp(features[name], at, np.arange(len(at)))
            left = np.minimum(place.astype(np.int32), max(len(at) - 2, 0))
            first = self.slices[kind, name].start
            columns += [first + left, first + np.minimum(left + 1, len(at) - 1)]
            weights += [1 - (place - left), place - left]
        columns, weights = np.array(columns).T, np.array(weights, dtype=np.float32).T
        starts = np.arange(len(columns) + 1, dtype=np.int32) * columns.shape[1]
        return scipy.sparse.csr_array(
            (weights.ravel(), columns.ravel(), starts), (len(columns), self.size)
        )

    def table(self, vector, features):
        """Return the curves, each moved so that it averages 0 over these rows."""
        table = {}
        for kind, curves in self.points.items():
            table[kind], baseline = {BASELINE: None}, 0.0
            for name, at in curves.items():
                scores = vector[self.slices[kind, name]]
                mean = np.interp(features[kind][name], at, scores).mean()
                table[kind][name], baseline = (at, np.round(scores - mean, 3)), baseline + mean
            table[kind][BASELINE] = np.zeros(1), np.round([baseline], 3)
        return table


def fit_choices(model, design, trace, is_right, certainty, weight):
    """Fit the chance that each trace's answer is among its right rows, and not "none of these".

    `trace` gives each row's trace, and `certainty` how often each trace's right rows really are.
    """
    n_traces = len(weight)
    certainty = certainty * (np.bincount(trace, is_right, n_traces) > 0)

    def shares(vector):
        odds = np.exp(np.clip(design @ vector.astype(np.float32), -60, 60).astype(float))
        return odds, 1 + np.bincount(trace, odds, n_traces)

    def loss(vector):
        odds, total = shares(vector)
        right = np.bincount(trace, odds * is_right, n_traces) + 1e-300
        value = weight @ (np.log(total) - certainty * np.log(right))
        slope = odds * ((weight / total)[trace] - is_right * (weight * certainty / right)[trace])
        pull = model.penalty @ vector
        return value + vector @ pull / 2, slope.astype(np.float32) @ design + pull

    def curvature(vector):
        odds, total = shares(vector)
        share = odds / total[trace]
        # Only the contest between right and wrong rows bends the loss, so a rough measure will do.
        doubt = np.bincount(trace, share * is_right, n_traces)
        doubt = weight * np.where(certainty > 0, np.clip(2 * (1 - doubt), 0.02, 1), 1)
        thinning = max(1, np.count_nonzero(share * doubt[trace] > _SLIGHT) // _CURVATURE_ROWS)
        doubt = doubt * thinning * (np.arange(n_traces) % thinning == 0)
        rows = np.flatnonzero(share * doubt[trace] > _SLIGHT * thinning)
        some, part = design[rows], share[rows].astype(np.float32)
        means = (
            scipy.sparse.csr_array(
                (part, (trace[rows], np.arange(len(rows)))), (n_traces, len(rows))
            )
            @ some
        )
        own = some.T @ (some * (part * doubt[trace[rows]].astype(np.float32))[:, None])
        used = np.unique(trace[rows])
        means = means[used].toarray() * np.sqrt(doubt[used, None]).astype(np.float32)
        return own.toarray() - means.T @ means + model.penalty + 0.05 * np.eye(model.size)

    vector = np.zeros(model.size)
    for _ in range(_ROUNDS):
        values, axes = scipy.linalg.eigh(curvature(vector).astype(float))
        whiten = axes / np.sqrt(np.maximum(values, 0.05))

        def whitened(move, vector=vector, whiten=whiten):
            value, slope = loss(vector + whiten @ move)
            return value, slope @ whiten

        options = {"maxiter": _STEPS, "maxcor": _STEPS}
        found = scipy.optimize.minimize(
            whitened, np.zeros(model.size), jac=True, method="L-BFGS-B", options=options
        )
        vector = vector + whiten @ found.x
    return vector
