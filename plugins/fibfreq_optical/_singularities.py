"""Find the points round which the phase turns, and follow them from frame to frame."""

import numpy as np
from scipy import ndimage

from fibfreq_xr._shared.compiling.kernels import inner_kernel, kernel

from ._tissue import TOUCHING

_OUTSIDE, _TISSUE = -1, 0  # kinds of 2 x 2 loop; a positive number is the hole that it touches
_BLOCK = 1 << 20  # samples at a time
_RING, _RING_SHARE = 4.0, 0.2  # pixels, and of the tissue's width: nearer a core, phase slips
_RING_POINTS = 8
FRAME, ROW, COLUMN, CHIRALITY = range(4)  # the columns of a table of singularities


def find_singularities(phase: np.ndarray, first_frame: int, active: np.ndarray) -> np.ndarray:
    """Return a row for each singularity in each frame, in the order of the frames.

    The phase's winding is taken round every loop of 2 x 2 pixels. The windings of the loops that
    touch a hole add up to the winding round its rim, whatever phase is put inside it, so a wave
    that circles a scar is found too. It is placed at the scar's centre.
    """
    kinds, centres = _classify_loops(active)
    tables = [np.empty((0, 4))]
    step = max(1, _BLOCK // active.size)
    for start in range(0, len(phase), step):
        block = np.require(phase[start : start + step], np.float32, ("C", "W"))
        charges, round_holes = _windings(block, active, kinds, len(centres))
        at = np.flatnonzero(charges != 0)  # faster than on the numbers
        frame, row, column = np.unravel_index(at, charges.shape)
        frame += first_frame + start
        tables.append(np.column_stack([frame, row + 0.5, column + 0.5, charges.ravel()[at]]))
        frame, hole = np.nonzero(round_holes)
        sense = np.sign(round_holes[frame, hole])
        tables.append(np.column_stack([frame + first_frame + start, centres[hole], sense]))
    table = np.concatenate(tables)
    return table[np.lexsort((table[:, COLUMN], table[:, ROW], table[:, FRAME]))]


def find_with_bearings(phase: np.ndarray, first_frame: int, active: np.ndarray) -> np.ndarray:
    """Add a column: which way each spiral's arm points from its core, in turns.

    It is read on a ring that travels with the core. At fixed pixels, a drift would add turns.
    """
    table = find_singularities(phase, first_frame, active)
    angles = 2 * np.pi * np.arange(_RING_POINTS) / _RING_POINTS
    radius = min(_RING, _RING_SHARE * np.sqrt(active.sum()))
    ring = table[:, ROW : COLUMN + 1, None] + radius * np.array([np.sin(angles), np.cos(angles)])
    ring = np.rint(ring).clip(0, np.array(active.shape)[:, None] - 1).astype(int)
    # Round a scar, the nearest tissue is its rim.
    nearest = ndimage.distance_transform_edt(~active, return_distances=False, return_indices=True)
    rows, columns = nearest[:, ring[:, 0], ring[:, 1]]
    frame = table[:, FRAME, None].astype(int) - first_frame
    unwound = phase[frame, rows, columns] - table[:, CHIRALITY, None] * angles
    bearing = np.angle(np.nansum(np.exp(1j * unwound), axis=1)) / (2 * np.pi)
    return np.column_stack([table, bearing])


def _classify_loops(active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each loop's kind, and the (row, column) of each hole's centre."""
    labels, count = ndimage.label(np.pad(~active, 1, constant_values=True), TOUCHING)
    labels = labels[1:-1, 1:-1]  # the padding is piece 1, with all that reaches the frame's edge
    holes = range(2, count + 1)
    centres = np.reshape(ndimage.center_of_mass(~active, labels, holes), (-1, 2))
    piece = np.max([labels[:-1, :-1], labels[:-1, 1:], labels[1:, :-1], labels[1:, 1:]], axis=0)
    kinds = np.select([piece == 0, piece == 1], [_TISSUE, _OUTSIDE], piece - 1)
    return kinds.astype(np.int32), centres


@kernel
def _windings(
    phase: np.ndarray, active: np.ndarray, kinds: np.ndarray, n_holes: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the chirality of each loop on tissue, and the winding round each hole.

    The phase rises with time, so a wave travels towards lower phase. Where it turns anticlockwise
    on the screen, the phase therefore rises clockwise, which is how the loops are walked.
    """
    n_rows, n_columns = kinds.shape
    charges = np.zeros((len(phase), n_rows, n_columns), np.int8)
    round_holes = np.zeros((len(phase), n_holes), np.int32)
    filled = np.zeros(active.shape, np.float32)
    for t in range(len(phase)):
        n_missing = 0
        for row in range(n_rows + 1):
            given, known, target = phase[t, row], active[row], filled[row]
            for i in range(n_columns + 1):
                target[i] = given[i] if known[i] else np.float32(0)
                n_missing += target[i] != target[i]
        for row in range(n_rows):
            top, bottom, charge, kind = filled[row], filled[row + 1], charges[t, row], kinds[row]
            for i in range(n_columns):
                a, b, c, d = top[i], top[i + 1], bottom[i + 1], bottom[i]
                turns = _turns(b - a) + _turns(c - b) + _turns(d - c) + _turns(a - d)
                charge[i] = turns if (a + b + c + d) == (a + b + c + d) else 0
            for i in range(n_columns if n_holes else 0):
                if kind[i] > _TISSUE:
                    round_holes[t, kind[i] - 1] += charge[i]
            for i in range(n_columns):
                charge[i] = charge[i] if kind[i] == _TISSUE else 0
        if n_missing:
            _forget_broken_rims(filled, kinds, round_holes[t])
    return charges, round_holes


@inner_kernel
def _turns(step: float) -> int:
    """Return the whole turns that bring a step of phase within ±π."""
    return np.int32(step < np.float32(-np.pi)) - np.int32(step > np.float32(np.pi))  # type: ignore[return-value]


@inner_kernel
def _forget_broken_rims(filled: np.ndarray, kinds: np.ndarray, round_holes: np.ndarray) -> None:
    """A hole has no winding in a frame that lacks a sample on its rim."""
    for row in range(kinds.shape[0]):
        top, bottom = filled[row], filled[row + 1]
        for i in range(kinds.shape[1]):
            corners = top[i] + top[i + 1] + bottom[i] + bottom[i + 1]
            if kinds[row, i] > _TISSUE and np.isnan(corners):
                round_holes[kinds[row, i] - 1] = 0


@kernel
def link(table: np.ndarray, reach: float, patience: int) -> np.ndarray:
    """Return each singularity's track. Tracks are numbered as they begin.

    A track takes the nearest singularity of its own chirality within `reach` pixels, and ends
    after `patience` frames without one. The oldest chooses first, so that a rotor outlives the
    short-lived pairs that noise makes beside its core.
    """
    tracks = np.full(len(table), -1, np.int64)
    latest = np.empty(len(table), np.int64)  # for each open track, the row where it was last seen
    n_open = n_tracks = start = 0
    while start < len(table):
        frame, stop = table[start, FRAME], start
        while stop < len(table) and table[stop, FRAME] == frame:
            stop += 1
        n_kept = 0
        for k in range(n_open):
            last = latest[k]
            if frame - table[last, FRAME] > patience + 1:
                continue
            nearest, least = last, reach**2
            for i in range(start, stop):
                if tracks[i] < 0 and table[i, CHIRALITY] == table[last, CHIRALITY]:
                    down = table[i, ROW] - table[last, ROW]
                    right = table[i, COLUMN] - table[last, COLUMN]
                    if down**2 + right**2 <= least:
                        nearest, least = i, down**2 + right**2
            tracks[nearest] = tracks[last]
            latest[n_kept] = nearest
            n_kept += 1
        n_open = n_kept
        for i in range(start, stop):
            if tracks[i] < 0:
                tracks[i], latest[n_open] = n_tracks, i
                n_tracks, n_open = n_tracks + 1, n_open + 1
        start = stop
    return tracks
