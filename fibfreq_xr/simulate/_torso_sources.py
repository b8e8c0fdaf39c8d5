"""The heart of the simulated torso: current dipoles in a uniform, unbounded conductor."""

import numpy as np

# Each wave's time and width in seconds, and its dipole: +x left, +y back, +z head.
_NORMAL_QRS = (
    (-0.026, 0.008, (-0.16, -0.20, 0.04)),
    (0.0, 0.011, (0.72, -0.10, -0.68)),
    (0.024, 0.010, (-0.12, 0.55, 0.22)),
)
_ECTOPIC_QRS = ((-0.015, 0.024, (-0.55, 0.75, 0.70)), (0.040, 0.022, (0.50, 0.55, 0.45)))
_NORMAL_T, _ECTOPIC_T = (0.16, -0.15, -0.12), (0.05, -0.34, -0.28)
_VENTRICLES = np.array([[3.0, -2.0, -4.0]])
_SHORTEST_INTERVAL = 0.3
_BREATH_HZ = 0.25


def lead_field(electrodes: np.ndarray, source: np.ndarray) -> np.ndarray:
    """Return the potential at each electrode of a unit dipole along each axis, (lead, 3)."""
    offset = electrodes - source
    return offset / np.linalg.norm(offset, axis=1, keepdims=True) ** 3


def wander(
    time: np.ndarray, slowest: float, fastest: float, rng: np.random.Generator
) -> np.ndarray:
    """Return a smooth random curve of unit variance, made of rates between the two given."""
    rates, starts = rng.uniform(slowest, fastest, 8), rng.uniform(0, 2 * np.pi, 8)
    return np.sin(2 * np.pi * np.outer(rates, time) + starts[:, None]).sum(axis=0) / 2


def atrial_dipole(
    time: np.ndarray, frequency: float, outward: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return a dipole, (3, time), that loops once a cycle, with a wandering rate and strength."""
    rate = 0.15 * wander(time, 0.1, 0.6, rng)
    cycles = frequency * time + np.cumsum(rate - rate.mean()) * time[1] + rng.uniform()
    # Falling harmonics make the sawtooth of an f-wave.
    harmonics = [k for k in (1, 2, 3) if k * frequency * time[1] < 0.5]
    loop = sum(np.exp(2j * np.pi * k * cycles) / k**1.5 for k in harmonics)
    loop = loop * (1 + 0.15 * wander(time, 0.05, 0.4, rng))
    sideways = np.cross(outward, (0.0, 0.0, 1.0))
    turn = rng.uniform(0, 2 * np.pi) + 0.8 * wander(time, 0.02, 0.06, rng)  # the loop's plane
    across = np.outer(sideways, np.cos(turn)) + np.outer(np.cross(outward, sideways), np.sin(turn))
    return np.outer(outward, loop.imag) + 0.8 * across * loop.real


def draw_beats(
    duration: float, heart_rate: float, ectopic_share: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return irregular beat times, reaching past both ends, and which are ectopic."""
    count = int((duration + 3) / _SHORTEST_INTERVAL) + 2
    ectopic = rng.random(count) < ectopic_share
    spare = 60 / heart_rate - _SHORTEST_INTERVAL
    # An ectopic beat comes early, and a pause follows it.
    stretch = 1 - 0.5 * ectopic + 0.5 * np.roll(ectopic, 1)
    times = np.cumsum(_SHORTEST_INTERVAL + rng.gamma(7.0, spare / 7, count) * stretch) - 2
    return times[times < duration + 1], ectopic[times < duration + 1]


def ventricular_potentials(
    time: np.ndarray, beats: np.ndarray, ectopic: np.ndarray, electrodes: np.ndarray
) -> np.ndarray:
    """Return the QRST waves, (lead, time). They swing with the breath, and QT follows the rate."""
    dipole = np.zeros((3, len(time)))
    intervals = np.diff(beats, prepend=beats[0] - 0.8)
    for beat, interval, is_ectopic in zip(beats, intervals, ectopic, strict=True):
        near = slice(*np.searchsorted(time, (beat - 0.2, beat + 0.8)))
        t_peak = 0.27 * min(interval, 1.5) ** 0.2 + 0.04 * is_ectopic
        t_wave = (t_peak, 0.05, _ECTOPIC_T if is_ectopic else _NORMAL_T)
        for delay, width, moment in (*(_ECTOPIC_QRS if is_ectopic else _NORMAL_QRS), t_wave):
            shape = np.exp(-0.5 * ((time[near] - beat - delay) / width) ** 2)
            dipole[:, near] += np.outer(moment, shape)
    breath = np.sin(2 * np.pi * _BREATH_HZ * time)
    cos, sin = np.cos(0.06 * breath), np.sin(0.06 * breath)
    left, back, up = dipole * (1 + 0.05 * breath)
    field = lead_field(electrodes, _VENTRICLES)
    field *= 0.8 / np.median(np.linalg.norm(field, axis=1))  # mV in a typical lead
    return field @ np.array([cos * left - sin * up, back, sin * left + cos * up])
