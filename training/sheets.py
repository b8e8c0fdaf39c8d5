"""Simulated sheets in fibrillation, with fibrosis and anisotropy, as an EP lab records them."""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.ndimage import gaussian_filter
from scipy.signal import butter, sosfilt

from training.cell_models import MODELS, at_rest
from training.examples import log_uniform

CELLS, N_SITES, FS = 128, 64, 1000
_SETTLING_MS, _CHUNK_MS = 800, 50  # shocks start the fibrillation, which then settles
_UPSTROKE, _RECOVERED = 0.5, 0.25  # a cell fires when its voltage passes the first from the second
_SAME_RATE = 0.1  # the cells under a site must agree this well, or it has no true rate


class Recording(NamedTuple):
    unipolar: np.ndarray  # (site, time)
    bipolar: np.ndarray
    rate: np.ndarray  # of the cells under each site, or NaN


@njit(fastmath=True)
def _exchange(u, neighbours, links, inflow, their_inflow):
    for i in range(len(neighbours)):
        inflow[i] += links[i] * (neighbours[i] - u[i])
    for i in range(len(neighbours)):
        their_inflow[i] -= links[i] * (neighbours[i] - u[i])


@njit
def _advance(step, steps_per_ms, u, gates, across, down, plateau, voltage, current):
    """Fill a row of `voltage` and of the transmembrane `current` for each millisecond."""
    for ms in range(len(voltage)):
        inflow = current[ms]
        for _ in range(steps_per_ms):
            inflow[:] = 0
            _exchange(u, u[1:], across, inflow, inflow[1:])
            _exchange(u, u[CELLS:], down, inflow, inflow[CELLS:])
            step(u, gates, inflow, plateau, 1 / steps_per_ms)
        voltage[ms] = u


def _patches(rng, size):
    field = gaussian_filter(rng.standard_normal((CELLS, CELLS)), size)
    return field / field.std()


def _links(model, is_muscle, rng):
    """Return each cell's coupling to the next across and down. Fibres run across."""
    along = rng.uniform(*model.coupling)
    across, down = np.zeros((2, CELLS, CELLS), np.float32)
    across[:, :-1] = along * (is_muscle[:, :-1] & is_muscle[:, 1:])
    down[:-1] = along / rng.uniform(1, 3) * (is_muscle[:-1] & is_muscle[1:])
    return across.ravel(), down.ravel()


def _electrodes(is_muscle, rng):
    """Return the lead fields of both poles at each site, and the cells that lie between them."""
    mm = rng.uniform(0.3, 0.5)  # for each cell
    cells = np.indices((CELLS, CELLS)).reshape(2, -1).T
    middles = rng.uniform(10, CELLS - 10, (N_SITES, 2))
    turn = rng.uniform(0, 2 * np.pi, N_SITES)
    half = rng.uniform(1, 4, (N_SITES, 1)) / mm / 2 * np.column_stack([np.sin(turn), np.cos(turn)])
    height = log_uniform(rng, 0.4, 2, (N_SITES, 1)) / mm

    def squared_distance(places):
        return ((places[:, None] - cells) ** 2).sum(axis=2)

    fields = [(squared_distance(middles + side * half) + height**2) ** -0.5 for side in (1, -1)]
    nearest = np.where(is_muscle.ravel(), squared_distance(middles), np.inf).argsort(axis=1)
    return np.vstack(fields).astype(np.float32), nearest[:, :9]


def _firing_rate(voltage):
    states = np.select([voltage > _UPSTROKE, voltage < _RECOVERED], [1, -1])
    at = np.flatnonzero(states)
    upstrokes = at[1:][np.diff(states[at]) > 0]
    return FS / np.diff(upstrokes).mean() if len(upstrokes) > 5 else 0.0


def _true_rates(voltage):
    rates = np.apply_along_axis(_firing_rate, 0, voltage)
    low, median, high = np.quantile(rates, [0.25, 0.5, 0.75], axis=1)
    return np.where(high - low < _SAME_RATE * median, median, np.nan)


def record(name, seconds, rng):
    """Return the electrograms of one sheet of a model in `MODELS`."""
    model = MODELS[name]
    fibrosis = rng.choice([0, rng.uniform(0.2, 0.45)]) * _patches(rng, 8).clip(0, 1)
    is_muscle = rng.random((CELLS, CELLS)) >= fibrosis
    plateau = rng.uniform(0.8, 1.4) * np.exp(rng.uniform(0.1, 0.45) * _patches(rng, 10))
    tissue = (*_links(model, is_muscle, rng), plateau.ravel().astype(np.float32))
    fields, under = _electrodes(is_muscle, rng)
    u, gates = at_rest(model, CELLS**2)
    voltage, current = np.empty((2, _CHUNK_MS, CELLS**2), np.float32)
    potentials, cells = [], []
    for ms in range(-_SETTLING_MS, round(1000 * seconds), _CHUNK_MS):
        if ms < -_SETTLING_MS / 2:  # a shock to patches breaks on the last wave's tail
            u[(is_muscle & (_patches(rng, 14) > 1)).ravel() & (u < _RECOVERED)] = 1
        elif u.max() < _UPSTROKE:  # the waves have died out
            return record(name, seconds, rng)
        _advance(model.step, model.steps_per_ms, u, gates, *tissue, voltage, current)
        if ms >= 0:
            potentials.append(fields @ current.T)
            cells.append(voltage[:, under])
    first, second = np.split(np.hstack(potentials).astype(float), 2)
    return Recording(first, first - second, _true_rates(np.concatenate(cells)))


def filtered(x, low, high):
    """Filter as an EP lab's amplifier does: forward only."""
    return sosfilt(butter(2, (low, high), "bandpass", fs=FS, output="sos"), x - x[:, :1])
