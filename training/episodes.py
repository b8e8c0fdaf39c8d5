"""Fit the trees of `find_episodes`: ``python -m training.episodes``. It needs LightGBM."""

import csv
import warnings

import fibfreq_xr as ff
from fibfreq_xr._episodes.finding.trees import DEPTH, N_QUESTIONS, PATH
from training.episode_examples import examples

_TREES = 200
_SETTINGS = {
    "objective": "cross_entropy",
    "max_depth": DEPTH,
    "num_leaves": 2**DEPTH,
    "learning_rate": 0.1,
    # Few features and large leaves keep a tree from following one patient.
    "feature_fraction": 0.3,
    "min_data_in_leaf": 200,
    "lambda_l2": 50,
    "max_bin": 31,
    "seed": 0,
    "deterministic": True,
    "force_col_wise": True,
    "verbose": -1,
}


def fit(windows):
    """Return the rows of the table."""
    import lightgbm  # the tests import this module without it

    features = windows.drop(columns=["share", "source", "patient", "weight"])
    data = lightgbm.Dataset(features, windows["share"], weight=windows["weight"])
    model = lightgbm.train(_SETTINGS, data, _TREES).dump_model()
    return [_row(tree["tree_structure"], list(features)) for tree in model["tree_info"]]


def _row(root, names):
    """Lay a tree out level by level. A leaf above the last level stands for all beneath it."""
    nodes, cells = [root], []
    for index in range(N_QUESTIONS):
        node = nodes[index]
        is_leaf = "leaf_value" in node
        cells.append("" if is_leaf else f"{names[node['split_feature']]}>{node['threshold']:.4g}")
        nodes += [node, node] if is_leaf else [node["left_child"], node["right_child"]]
    return cells + [f"{leaf['leaf_value']:.3f}" for leaf in nodes[N_QUESTIONS:]]


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    headings = [
        f"{'question' if k < N_QUESTIONS else 'leaf'}_{k}" for k in range(2 * N_QUESTIONS + 1)
    ]
    rows = fit(examples())
    with PATH.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([headings, *rows])
