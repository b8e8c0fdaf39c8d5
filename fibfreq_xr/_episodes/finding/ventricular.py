"""The spans of VT or VF: the leads vote block by block, and likely frames are joined."""

import numpy as np
import xarray as xr
from scipy.special import expit

from ..._engine.run.workers import count_workers, run_tasks
from ..._engine.time.axis import TimeAxis
from ..._shared.numerics.gaps import runs
from ..._shared.ventricular import network
from ..._shared.ventricular.vote import FRAME_SECONDS, Vote, vote
from ..leads import millivolts

SHORTEST_EPISODE = 1.2  # seconds: about four fast beats
LONGEST_UNUSABLE = 5.0  # seconds without a usable lead, that do not end an episode by default

_SHORTEST_RECORDING = 4.0  # seconds
_LOWEST_RATE = 50.0  # Hz of sampling; with less, a QRS is as smooth as a VT
_LONGEST_DIP = 0.5  # seconds of unlikely frames, that do not end an episode
# A sustained episode is not cut in two, with a false onset, by a lapse that is merely doubtful.
_SUSTAINED, _LONGEST_LAPSE = 4.0, 3.0  # seconds, on each side and between
_DOUBTFUL = 0.1  # the lapse's mean probability; sinus beats have far less
# In frames. Both are whole values of the network's last level, so that blocks join without a seam.
_BLOCK, _MARGIN = (count * network.COARSEST // network.FRAME for count in (480, 24))
_LOADED_SAMPLES = 1 << 23  # of all leads, read from a lazy recording at once


def votes(array: xr.DataArray, axis: TimeAxis, workers: int | None, progress: bool | None) -> Vote:
    if axis.size < round(_SHORTEST_RECORDING * axis.fs) or axis.fs < _LOWEST_RATE:
        raise ValueError(
            f"To find VT or VF takes at least {_SHORTEST_RECORDING:g} s at {_LOWEST_RATE:g} Hz; "
            f"got {axis.size / axis.fs:g} s at {axis.fs:g} Hz. Measure a brief recording whole."
        )
    samples, sizes = array.variable.transpose(..., axis.dim), millivolts(array, axis.dim)
    n_frames = int(axis.size / axis.fs / FRAME_SECONDS)
    whole = Vote(np.full(n_frames, np.nan), np.ones(n_frames, bool))

    def sample_at(frame: int) -> int:
        return min(round(max(frame, 0) * FRAME_SECONDS * axis.fs), axis.size)

    def work(task: tuple[int, int, np.ndarray]) -> None:
        first, offset, loaded = task
        span = slice(
            sample_at(first - _MARGIN) - offset, sample_at(first + _BLOCK + _MARGIN) - offset
        )
        block = vote(loaded[..., span].reshape(len(sizes), -1), axis.fs, sizes)
        before = min(first, _MARGIN)
        for target, values in zip(whole, block, strict=True):
            own = values[before : before + min(_BLOCK, n_frames - first)]
            target[first : first + len(own)] = own

    firsts = range(0, n_frames, _BLOCK)
    per_load = len(firsts)
    if samples.chunks is not None:
        per_load = max(_LOADED_SAMPLES // (len(sizes) * sample_at(_BLOCK)), 1)
    for index in range(0, len(firsts), per_load):
        some = firsts[index : index + per_load]
        offset = sample_at(some[0] - _MARGIN)
        loaded = samples[..., offset : sample_at(some[-1] + _BLOCK + _MARGIN)].values
        tasks = [(first, offset, loaded) for first in some]
        run_tasks(work, tasks, count_workers(workers), progress)
    return whole


def likely_spans(
    log_odds: np.ndarray, min_probability: float, longest_unusable: float
) -> list[tuple[float, float, float]]:
    """Return the start and end of each span in seconds, and the mean probability of its frames."""
    probability, is_unusable = expit(log_odds), np.isnan(log_odds)
    is_likely = probability >= min_probability
    spans: list[list[int]] = []
    for first, stop in runs(is_likely).tolist():
        if spans and _is_only_a_dip(is_unusable[spans[-1][1] : first], longest_unusable):
            spans[-1][1] = stop
        else:
            spans.append([first, stop])
    episodes: list[list[int]] = []
    for first, stop in spans:
        if is_likely[first:stop].sum() * FRAME_SECONDS < SHORTEST_EPISODE:
            continue
        if episodes and _is_only_a_lapse(probability, *episodes[-1], first, stop):
            episodes[-1][1] = stop
        else:
            episodes.append([first, stop])
    return [
        (a * FRAME_SECONDS, b * FRAME_SECONDS, probability[a:b].mean(where=is_likely[a:b]))
        for a, b in episodes
    ]


def _is_only_a_lapse(probability: np.ndarray, *edges: int) -> bool:
    """`edges` are the first and stop of one span, and those of the next."""
    earlier, between, later = np.diff(edges) * FRAME_SECONDS
    if min(earlier, later) < _SUSTAINED or between > _LONGEST_LAPSE:
        return False
    return bool(np.nan_to_num(probability[edges[1] : edges[2]]).mean() > _DOUBTFUL)


def _is_only_a_dip(is_unusable: np.ndarray, longest_unusable: float) -> bool:
    unusable = is_unusable.sum() * FRAME_SECONDS
    unlikely = (~is_unusable).sum() * FRAME_SECONDS
    return bool(unusable <= longest_unusable and unlikely < _LONGEST_DIP)
