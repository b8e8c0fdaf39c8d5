"""The smoothing and the search for singularities, written out literally."""

import itertools

import numpy as np


def smooth(frame, weights, n_passes):
    """Each pass replaces a pixel by the weighted sum of the 3 x 3 around it."""
    for _ in range(n_passes):
        padded, frame = np.pad(frame, 1), np.zeros(frame.shape)
        for row, column in np.ndindex(frame.shape):
            around = padded[row : row + 3, column : column + 3]
            frame[row, column] = weights[:, row, column] @ around.ravel()
    return frame


def singularities(phase):
    """Add up the wrapped steps of phase clockwise round each 2 x 2 loop."""
    found = []
    for t, row, column in np.ndindex(len(phase), phase.shape[1] - 1, phase.shape[2] - 1):
        corners = [(0, 0), (0, 1), (1, 1), (1, 0), (0, 0)]
        loop = [phase[t, row + down, column + right] for down, right in corners]
        total = sum(np.angle(np.exp(1j * (b - a))) for a, b in itertools.pairwise(loop))
        if abs(total) > np.pi:
            found.append((t, row + 0.5, column + 0.5, np.sign(total)))
    return np.array(found)
