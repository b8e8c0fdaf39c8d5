"""Arithmetic on each row of a (trace, time) array."""

import numpy as np

TINY = float(np.finfo(float).tiny)  # keeps a quotient or a logarithm of zero finite


def sum_of_squares(x: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", x, x)


def centred(x: np.ndarray) -> np.ndarray:
    """Return a copy with the mean along the last axis removed."""
    return x - x.mean(axis=-1, keepdims=True)


def fill_single(x: np.ndarray, out: np.ndarray) -> None:
    """Copy rows into single precision, scaled to unit energy so that no unit can overflow it."""
    np.multiply(x, sum_of_squares(x)[:, None] ** -0.5, out=out, casting="same_kind")
