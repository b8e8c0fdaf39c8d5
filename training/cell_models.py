"""Two models of a heart cell, each as one Euler step for a row of cells.

`u` is the voltage, which rests at 0 and peaks near 1 or above. `inflow` is the current from the
neighbours for each millisecond, and `plateau` lengthens each cell's action potential.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import njit


class CellModel(NamedTuple):
    step: Callable
    steps_per_ms: int
    resting_gates: tuple[float, ...]
    coupling: tuple[float, float]  # its range along the fibres, for each millisecond


@njit(fastmath=True, error_model="numpy")
def _aliev_panfilov(u, gates, inflow, plateau, dt):
    """Aliev and Panfilov (1996), Chaos, Solitons & Fractals 7:293. Its upstroke is slow."""
    k, a, ms_per_unit = 8.0, 0.1, 6.0
    for i in range(len(u)):
        v, r = u[i], gates[0, i]
        pace = 0.01 + 0.085 / plateau[i] * r / (v + 0.3)
        u[i] = v + dt * (inflow[i] - (k * v * (v - a) * (v - 1) + v * r) / ms_per_unit)
        gates[0, i] = r - dt * pace * (r + k * v * (v - a - 1)) / ms_per_unit


@njit(fastmath=True, error_model="numpy", inline="always")
def _sigmoid(x):
    """Return (1 + tanh x) / 2 to within 0.001, by a fraction that vectorises."""
    x = min(max(x, -3.6), 3.6)
    return 0.5 + 0.5 * x * (945 + x * x * (105 + x * x)) / (945 + x * x * (420 + 15 * x * x))


@njit(fastmath=True, error_model="numpy")
def _bueno_orovio(u, gates, inflow, plateau, dt):
    """Bueno-Orovio, Cherry and Fenton (2008), J Theor Biol 253:544. Its upstroke is sharp.

    The values are their epicardium's, but for a shorter plateau and a quicker recovery.
    """
    for i in range(len(u)):
        x, v, w, s = u[i], gates[0, i], gates[1, i], gates[2, i]
        is_resting, is_raised, is_excited = x < 0.006, x >= 0.13, x >= 0.3
        fast = -v * (x - 0.3) * (1.55 - x) / 0.11 if is_excited else 0.0
        inward = w * s * plateau[i] / 3.5
        tau_outward = 30.0181 - 29.0224 * _sigmoid(2.0458 * (x - 0.65))
        slow = 1 / tau_outward - inward if is_raised else x / (400 if is_resting else 6)
        recovery_v = -v / 1150 if is_raised else (1 - v) / 20
        resting_w = 1 - x / 0.07 if is_resting else 0.94
        recovery_w = (resting_w - w) / (60 - 45 * _sigmoid(65 * (x - 0.03)))
        u[i] = x + dt * (inflow[i] - fast - slow)
        gates[0, i] = v + dt * (-v / 1.4506 if is_excited else recovery_v)
        gates[1, i] = w + dt * (-w / 100 if is_raised else recovery_w)
        tau_s = 16 if is_raised else 2.7342
        gates[2, i] = s + dt * (_sigmoid(2.0994 * (x - 0.9087)) - s) / tau_s


MODELS = {
    "Aliev-Panfilov": CellModel(_aliev_panfilov, 4, (0.0,), (0.2, 0.5)),
    "Bueno-Orovio": CellModel(_bueno_orovio, 8, (1.0, 1.0, 0.0), (0.15, 0.4)),
}


def at_rest(model, n_cells):
    gates = np.repeat(np.float32(model.resting_gates)[:, None], n_cells, axis=1)
    return np.zeros(n_cells, np.float32), gates
