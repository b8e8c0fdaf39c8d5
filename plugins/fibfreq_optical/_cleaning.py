"""Remove the drift, smooth and mask, one frame at a time while it is in the cache."""

import numpy as np

from fibfreq_xr._shared.compiling.kernels import inner_kernel, kernel

from ._drift import Spline

_BLOCK = 1 << 20  # samples; a movie that needs converting is never copied whole


def clean(
    frames: np.ndarray,
    numbers: np.ndarray,
    weights: np.ndarray,
    drift: np.ndarray,
    mean: np.ndarray,
    rest: np.ndarray,
    n_passes: np.ndarray | int,
    is_flash: np.ndarray | bool = False,
    *,
    spline: Spline,
) -> np.ndarray:
    """Return the cleaned frames as float32. `numbers` counts them from the movie's first.

    `mean` and `rest` are (1, rows, columns). A pixel's result varies about `rest`, which is NaN
    for a pixel that is left out. A missing sample stays missing, and costs no other.
    """
    first, basis = spline.at(np.ravel(numbers))
    cleaned = np.empty(frames.shape, dtype=np.float32)
    # Rows are laid end to end with a border of zeros, so that a pass is one long loop.
    padded = np.pad(weights, ((0, 0), (1, 1), (1, 1))).reshape(len(weights), -1)
    images = [np.ascontiguousarray(image) for image in (drift, mean[0], rest[0])]
    dtype = frames.dtype.newbyteorder("=") if frames.dtype.char in "BHfd" else np.dtype(float)
    step = max(1, _BLOCK // frames[0].size)
    for start in range(0, len(frames), step):
        part = slice(start, start + step)
        block = np.require(frames[part], dtype, ("C", "A", "W"))
        _clean(block, first[part], basis[part], padded, int(n_passes), *images, cleaned[part])
    cleaned[np.broadcast_to(np.ravel(is_flash), len(frames))] = np.nan
    return cleaned


@kernel
def _clean(
    frames: np.ndarray,
    first: np.ndarray,
    basis: np.ndarray,
    weights: np.ndarray,
    n_passes: int,
    drift: np.ndarray,
    mean: np.ndarray,
    rest: np.ndarray,
    cleaned: np.ndarray,
) -> None:
    n_rows, n_columns = mean.shape
    stride = n_columns + 2
    values = np.zeros(weights.shape[1], np.float32)
    present = np.zeros(weights.shape[1], np.float32)
    spare = np.zeros(weights.shape[1], np.float32)
    for t in range(len(frames)):
        b0, b1, b2 = np.float32(basis[t, 0]), np.float32(basis[t, 1]), np.float32(basis[t, 2])
        n_missing = 0
        for row in range(n_rows):
            start = (row + 1) * stride + 1
            raw, level, kept = frames[t, row], mean[row], rest[row]
            d0, d1, d2 = drift[first[t], row], drift[first[t] + 1, row], drift[first[t] + 2, row]
            value, out = values[start:], cleaned[t, row]
            for i in range(n_columns):
                out[i] = np.float32(raw[i] - level[i]) - (b0 * d0[i] + b1 * d1[i] + b2 * d2[i])
            for i in range(n_columns):
                known = abs(out[i]) < np.float32(np.inf)
                value[i] = out[i] if known else np.float32(0)
                n_missing += (not known) & (kept[i] == kept[i])
        _diffuse(values, spare, weights, stride, n_passes)
        if n_missing:
            _make_up_for_missing(values, present, spare, cleaned[t], weights, n_passes)
        for row in range(n_rows):
            value, kept, out = values[(row + 1) * stride + 1 :], rest[row], cleaned[t, row]
            for i in range(n_columns):
                out[i] = value[i] + kept[i]


@inner_kernel
def _make_up_for_missing(
    values: np.ndarray,
    present: np.ndarray,
    spare: np.ndarray,
    frame: np.ndarray,
    weights: np.ndarray,
    n_passes: int,
) -> None:
    """Divide smoothed `values` by the weight of the samples that `frame` has."""
    n_rows, n_columns = frame.shape
    stride = n_columns + 2
    for row in range(n_rows):
        for i in range(n_columns):
            present[(row + 1) * stride + 1 + i] = np.isfinite(frame[row, i])
    _diffuse(present, spare, weights, stride, n_passes)
    for row in range(n_rows):
        for i in range(n_columns):
            at = (row + 1) * stride + 1 + i
            values[at] = values[at] / present[at] if np.isfinite(frame[row, i]) else np.nan


@inner_kernel
def _diffuse(
    values: np.ndarray, spare: np.ndarray, weights: np.ndarray, stride: int, n_passes: int
) -> None:
    """Smooth a bordered, flattened frame in place."""
    for _ in range(n_passes // 2):
        _pass(values, spare, weights, stride)
        _pass(spare, values, weights, stride)
    if n_passes % 2:
        _pass(values, spare, weights, stride)
        for i in range(len(values)):
            values[i] = spare[i]


@inner_kernel
def _pass(source: np.ndarray, target: np.ndarray, weights: np.ndarray, stride: int) -> None:
    first = stride + 1
    above, level, below, out = source, source[stride:], source[2 * stride :], target[first:]
    nw, n, ne = weights[0, first:], weights[1, first:], weights[2, first:]
    w, own, e = weights[3, first:], weights[4, first:], weights[5, first:]
    sw, s, se = weights[6, first:], weights[7, first:], weights[8, first:]
    for i in range(len(source) - 2 * first):
        out[i] = (
            (nw[i] * above[i] + n[i] * above[i + 1] + ne[i] * above[i + 2])
            + (w[i] * level[i] + own[i] * level[i + 1] + e[i] * level[i + 2])
            + (sw[i] * below[i] + s[i] * below[i + 1] + se[i] * below[i + 2])
        )
