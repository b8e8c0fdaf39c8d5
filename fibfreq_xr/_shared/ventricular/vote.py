"""The leads' vote on VT or VF. Each counts by whether a heart can be seen in it."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from ..numerics.gaps import dead_stretches
from . import network

FRAME_SECONDS = network.FRAME / network.RATE
FAINTEST = 0.01  # mV of RMS: an amplifier's own noise. The finest VF has about three times that.

_FAINT_SECONDS = 2.0  # over which that RMS is taken, so that a slow beat falls within them
_DEAD_SECONDS = 1.0  # for which a lead must hold one value to be off, and not just clipped
_SUREST = 6.0  # log odds; no lead counts as surer, so that one cannot outweigh all the others
_RARER = 0.5  # log odds by which VT is rarer in a recording than among the fit's examples
_REPEATED = 8  # values of the network's last level, or about 4 s
_VISIBLE = 0.3  # the probability of a heart that the best lead must reach, for any vote


class Vote(NamedTuple):
    """Each has a value for each frame."""

    log_odds: np.ndarray  # of VT or VF; NaN where no lead shows a heart
    has_signal: np.ndarray  # some lead is neither lost, flat nor too faint


def vote(leads: np.ndarray, fs: float, millivolts: np.ndarray | None = None) -> Vote:
    """Take (lead, time) with any gaps. `millivolts` is the size of each lead's unit, or NaN."""
    n_frames = round(leads.shape[1] * network.RATE / fs) // network.FRAME
    total, weight, best = np.zeros((3, n_frames))
    has_signal = np.zeros(n_frames, bool)
    for index, lead in enumerate(leads):
        lead = np.asarray(lead, float)
        if not (is_known := np.isfinite(lead)).any():
            continue
        filtered = network.band_passed(without_gaps(lead, is_known), fs)
        is_live = _is_live(lead, is_known, fs, n_frames)
        if millivolts is not None:
            is_live &= ~(_rms(filtered, n_frames) * millivolts[index] < FAINTEST)
        of_vt, of_heart = _log_odds(network.scaled(filtered)).T
        visible = expit(of_heart) * is_live
        total += visible * of_vt.clip(-_SUREST, _SUREST)
        weight += visible
        np.maximum(best, visible, out=best)
        has_signal |= is_live
    return Vote(total / np.where(best >= _VISIBLE, weight, np.nan) - _RARER, has_signal)


def _log_odds(signal: np.ndarray) -> np.ndarray:
    """Repeat the first and last seconds: beside an edge, a long rhythm looks like a brief run."""
    n_repeated = min(_REPEATED, len(signal) // network.COARSEST) * network.COARSEST
    longer = np.concatenate([signal[:n_repeated], signal, signal[len(signal) - n_repeated :]])
    outputs = network.log_odds(longer, network.read_weights())
    return outputs[n_repeated // network.FRAME :][: len(signal) // network.FRAME]


def without_gaps(lead: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Bridge every gap by a straight line, for the filters' sake."""
    if is_known.all():
        return lead
    return np.interp(np.arange(len(lead)), np.flatnonzero(is_known), lead[is_known])


def _is_live(lead: np.ndarray, is_known: np.ndarray, fs: float, n_frames: int) -> np.ndarray:
    is_live = is_known.copy()
    for _, start, stop in dead_stretches(lead[None], _DEAD_SECONDS * fs):
        is_live[start:stop] = False
    middles = (np.arange(n_frames) + 0.5) * FRAME_SECONDS * fs
    return np.asarray(is_live[middles.astype(int)])


def _rms(filtered: np.ndarray, n_frames: int) -> np.ndarray:
    frames = filtered[: n_frames * network.FRAME].reshape(n_frames, -1)
    power = np.einsum("ij,ij->i", frames, frames, dtype=float) / network.FRAME
    return np.sqrt(uniform_filter1d(power, round(_FAINT_SECONDS / FRAME_SECONDS)).clip(min=0))
