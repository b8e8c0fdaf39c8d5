"""The tissue's five conditions: how each is laid out, started and kept going. Times are in ms."""

import math

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter, zoom

from ._tissue_model import CELLS, FRAME, GATE, POSITIONS, SPACING, Sheet

PACED = ("plane", "focal")
CONDITIONS = (*PACED, "rotor", "block", "fibrillation")
SIDE = CELLS * SPACING
_X, _Y = POSITIONS[None], POSITIONS[:, None]
_PULSE = 2.0


class Experiment:
    """A random sheet in one condition. `period` is the pacing interval, a multiple of `FRAME`."""

    def __init__(self, condition: str, period: float, rng: np.random.Generator) -> None:
        self.condition, self.period, self.rng = condition, period, rng
        self.elapsed = 0.0
        heading = np.exp(2j * np.pi * rng.random())
        # Positions are complex, with the real axis along the heading.
        place = (_X + 1j * _Y - SIDE * (0.5 + 0.5j)) / heading
        centre = complex(*rng.uniform(-5, 5, 2))
        diffusion = np.minimum(rng.uniform(0.09, 0.11) * np.exp(0.08 * self._field(4.0)), 0.14)
        inward, outward, opening, closing = np.array([0.27, 6, 60, 1]) * rng.uniform(0.9, 1.1, 4)
        closing = closing * np.exp(0.04 * self._field(8.0))
        self.site = np.zeros((CELLS, CELLS), dtype=bool)  # of the pacing, or the isthmus
        if condition in PACED:
            closing *= min(0.22 * period, 130.0)
            self.site = abs(place - centre) < 2 if condition == "focal" else place.real < -24
        elif condition == "fibrillation":
            diffusion, outward, opening = 0.65 * diffusion, 1.5 * outward, 0.55 * opening
            closing *= 36.0 * np.exp(0.1 * self._field(3.0))
            turn = np.arctan2(self._field(4.0), self._field(4.0))
        else:
            radius = rng.uniform(5.0, 8.5)
            closing *= 4.4 * (radius + 1)  # a longer circuit has room for a longer beat
            if condition == "block":
                wall = abs(place.real - 3) < 2.5
                self.site = wall & (abs(place.imag - 2 * centre.real) < 3)
                diffusion[wall & ~self.site] = 0
                centre = -14 + 0.5j * centre.imag
            diffusion[abs(place - centre) < radius] = 0
            turn = rng.choice([-1, 1]) * np.angle(centre - place)
        voltage, gate = np.zeros((CELLS, CELLS)), np.ones((CELLS, CELLS))
        if condition not in PACED:
            # Every stage of a beat, laid out round a point, curls into a spiral.
            stage = turn / (2 * np.pi) % 1
            if condition == "block":
                stage[place.real > 0.5] = 1
            voltage = np.where(stage < 0.15, 0.9, 0.0)
            gate = np.where(stage < 0.15, 0.5, np.clip(1.6 * (stage - 0.3), 0.02, 1))
        self.opening, self.closing = np.full((CELLS, CELLS), opening), closing
        self.wander: np.ndarray | float = 0.0
        anisotropy = rng.uniform(0.65, 1.0)
        self.sheet = Sheet(
            diffusion, anisotropy, inward, outward, self.opening, closing, voltage, gate
        )

    def open_ground(self) -> np.ndarray:
        """Return the cells that whole waves pass: clear of scars, the isthmus and the pacing."""
        ordinary = np.pad((self.sheet.diffusion > 0) & ~self.site, 1)
        return distance_transform_edt(ordinary, SPACING)[1:-1, 1:-1] > 3.0

    def _field(self, length: float) -> np.ndarray:
        """Return a smooth, standardised random map with features of `length` mm."""
        coarse = 4
        noise = self.rng.standard_normal((CELLS // coarse,) * 2)
        field = zoom(gaussian_filter(noise, length / (coarse * SPACING)), coarse, order=1)
        return (field - field.mean()) / field.std()

    def advance(self, frames: np.ndarray) -> None:
        """Run on by one `FRAME` for each of `frames`, and store the voltages there."""
        if self.condition in PACED:
            self._pace(frames)
            return
        if self.condition == "block":
            # The isthmus takes about a cycle to recover: sometimes less, sometimes more.
            slowing = 4.8 * np.exp(0.8 * self._drift(self.rng.standard_normal(), len(frames), 70.0))
            self.sheet.opening = self.opening * np.where(self.site, slowing, 1)
        elif self.condition == "fibrillation":
            drift = self._drift(self._field(4.0), len(frames), 200.0)
            self.sheet.closing = self.closing * np.exp(0.35 * drift)
            if np.mean(self.sheet.voltage > GATE) < 0.2:
                # The wavelets are dying out. Ectopic beats in their wake break into new ones.
                self._excite((self._field(3.0) > 1.0) & (self.sheet.gate > 0.4))
        self.sheet.advance(frames)

    def _drift(self, kick: np.ndarray | float, n_frames: int, memory: float) -> np.ndarray | float:
        """Take one step of a random walk of unit variance that forgets its past in `memory` ms."""
        kept = math.exp(-n_frames * FRAME / memory)
        self.wander = kept * self.wander + math.sqrt(1 - kept**2) * kick
        return self.wander

    def _pace(self, frames: np.ndarray) -> None:
        while len(frames):
            since = self.elapsed % self.period
            if since < _PULSE:
                self._excite(self.site)
            count = 1 if since < _PULSE else min(len(frames), round((self.period - since) / FRAME))
            self.sheet.advance(frames[:count])
            self.elapsed, frames = self.elapsed + count * FRAME, frames[count:]

    def _excite(self, site: np.ndarray) -> None:
        strength = 0.12 if self.condition in PACED else 0.3
        self.sheet.voltage = self.sheet.voltage + strength * site * (1 - self.sheet.voltage)
