"""Shallow decision trees, as a table. Their leaves add up to the log odds of VT or VF.

`trees.csv` has a row for each tree, which ``python -m training.episodes`` writes. A tree asks 15
questions at most, such as ``kurtosis>4.1``. After question k (from 0) comes 2k + 1 if the answer is
no, and else 2k + 2. Numbers from 15 up are its 16 leaves.
"""

import csv
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._shared.compiling.kernels import lean_kernel

PATH = Path(__file__).with_name("trees.csv")
DEPTH = 4
N_QUESTIONS = 2**DEPTH - 1


class Trees(NamedTuple):
    """Each array has a row for each tree. `asked` indexes `names`."""

    names: list[str]
    asked: np.ndarray
    limits: np.ndarray
    leaves: np.ndarray


def parse_trees(rows: list[list[str]]) -> Trees:
    """An empty question is always answered with no."""
    questions = [[cell.partition(">") for cell in row[:N_QUESTIONS]] for row in rows]
    names = sorted({name for row in questions for name, _, _ in row if name})
    return Trees(
        names,
        np.array([[names.index(name) if name else 0 for name, _, _ in row] for row in questions]),
        np.array([[float(limit or "inf") for _, _, limit in row] for row in questions]),
        np.array([row[N_QUESTIONS:] for row in rows], float),
    )


@cache
def read_trees() -> Trees:
    with PATH.open(encoding="utf-8", newline="") as file:
        return parse_trees(list(csv.reader(file))[1:])


def log_odds(trees: Trees, features: Mapping[str, np.ndarray]) -> np.ndarray:
    values = np.stack([features[name] for name in trees.names], axis=1, dtype=float)
    scores = np.zeros(len(values))
    _descend(values, trees.asked, trees.limits, trees.leaves, scores)
    return scores


@lean_kernel
def _descend(
    values: np.ndarray,
    asked: np.ndarray,
    limits: np.ndarray,
    leaves: np.ndarray,
    scores: np.ndarray,
) -> None:
    for tree in range(len(leaves)):
        for row in range(len(values)):
            node = 0
            for _ in range(DEPTH):
                node = 2 * node + 1 + (values[row, asked[tree, node]] > limits[tree, node])
            scores[row] += leaves[tree, node - N_QUESTIONS]
