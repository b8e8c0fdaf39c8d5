"""A monodomain sheet of excitable tissue, in millimetres and milliseconds.

Each cell has a voltage v (0 at rest, near 1 when excited) and a recovery gate h:

    dv/dt = div(D grad v) + h v (v - GATE)(1 - v) / inward - (1 - h) v / outward
    dh/dt = (1 - h) / opening  if v < GATE,  else  -h / closing

This is a two-current model of the Mitchell-Schaeffer kind. A beat that comes early finds h low, so
it is shorter and slower: both restitution curves follow from the gate.
"""

from dataclasses import dataclass

import numpy as np

from ..dsp import kernel

CELLS = 192
SPACING = 0.3  # about the length constant of a front, which then crosses the grid without ripple
FRAME = 0.5  # between recorded states
GATE = 0.1
_STEPS_PER_FRAME = 4
POSITIONS = SPACING * (np.arange(CELLS) + 0.5)


@dataclass
class Sheet:
    """The tissue and its state. Maps are (y, x), and time constants are named as above."""

    diffusion: np.ndarray  # along x, in mm²/ms; 0 in a scar
    anisotropy: float  # diffusion along y over that along x
    inward: float
    outward: float
    opening: np.ndarray
    closing: np.ndarray
    voltage: np.ndarray
    gate: np.ndarray

    def __post_init__(self) -> None:
        # A border that is coupled to nothing seals the edges, and spares the loop all tests.
        d = np.pad(self.diffusion, 1) / SPACING**2
        self._east = np.minimum(d, np.roll(d, -1, axis=1))
        self._north = np.minimum(d, np.roll(d, -1, axis=0)) * self.anisotropy
        self._couplings = np.array([self._east, self._north], dtype=np.float32).reshape(2, -1)

    def advance(self, frames: np.ndarray) -> None:
        """Run on by one `FRAME` for each of `frames`, and store the voltages there."""
        maps = np.zeros((4, CELLS + 2, CELLS + 2), dtype=np.float32)
        voltage = self.voltage * (self.diffusion > 0)
        maps[:, 1:-1, 1:-1] = voltage, self.gate, 1 / self.opening, 1 / self.closing
        v, h, opening, closing = maps.reshape(4, -1)
        rates = 1 / np.array([self.inward, self.outward], dtype=np.float32)
        _advance(v, v.copy(), h, opening, closing, self._couplings, rates, frames)
        self.voltage, self.gate = (a.reshape(CELLS + 2, -1)[1:-1, 1:-1] for a in (v, h))

    def lead_field(self, x: float, y: float, height: float) -> np.ndarray:
        """Return the weights of the voltages that give the potential at a point above the sheet.

        In a uniform volume conductor the potential is the integral of div(D grad v) / distance.
        The operator is symmetric, so it can act once on 1 / distance and never on v.
        """
        squares = (POSITIONS - x) ** 2 + (POSITIONS[:, None] - y) ** 2 + height**2
        nearness = np.pad(squares**-0.5, 1)
        weights = np.zeros_like(nearness)
        for axis, coupling in ((1, self._east), (0, self._north)):
            flux = coupling * (np.roll(nearness, -1, axis) - nearness)
            weights += flux - np.roll(flux, 1, axis)
        return weights[1:-1, 1:-1] * SPACING**2


@kernel
def _advance(
    v: np.ndarray,
    spare: np.ndarray,
    h: np.ndarray,
    opening: np.ndarray,
    closing: np.ndarray,
    couplings: np.ndarray,
    rates: np.ndarray,
    frames: np.ndarray,
) -> None:
    for frame in range(len(frames)):
        for _ in range(_STEPS_PER_FRAME // 2):
            _step(v, spare, h, opening, closing, couplings[0], couplings[1], rates)
            _step(spare, v, h, opening, closing, couplings[0], couplings[1], rates)
        for row in range(CELLS):
            source, target = v[(row + 1) * (CELLS + 2) + 1 :], frames[frame, row]
            for column in range(CELLS):
                target[column] = source[column]


@kernel
def _step(
    old: np.ndarray,
    new: np.ndarray,
    gates: np.ndarray,
    opening: np.ndarray,
    closing: np.ndarray,
    east: np.ndarray,
    north: np.ndarray,
    rates: np.ndarray,
) -> None:
    """Take one Euler step on the flattened, bordered grid."""
    one, gate, dt = np.float32(1), np.float32(GATE), np.float32(FRAME / _STEPS_PER_FRAME)
    least = np.float32(1e-12)  # subnormal numbers are slow
    inward, outward = rates[0], rates[1]
    width, unit = np.uint64(CELLS + 2), np.uint64(1)  # unsigned indices vectorise
    for cell in range(CELLS * (CELLS + 2)):
        i = np.uint64(cell) + width
        v, h = old[i], gates[i]
        current = (
            east[i] * (old[i + unit] - v)
            + east[i - unit] * (old[i - unit] - v)
            + north[i] * (old[i + width] - v)
            + north[i - width] * (old[i - width] - v)
            + v * (h * (v - gate) * (one - v) * inward - (one - h) * outward)
        )
        new[i] = max(v + dt * current, least)
        opens, closes = (one - h) * opening[i], -h * closing[i]
        gates[i] = h + dt * (opens if v < gate else closes)
