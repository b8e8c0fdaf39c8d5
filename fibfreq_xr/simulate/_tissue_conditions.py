"""The tissue's five conditions: how each is laid out, started and kept going. Times are in ms."""

import math

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter, zoom

from ._tissue_model import CELLS, FRAME, GATE, POSITIONS, SPACING, Sheet

PACED = ("plane", "focal")
CONDITIONS = (*PACED, "rotor", "block", "fibrillation")
SIDE = CELLS * SPACING
_X, _Y = POSITIONS[None], POSITIONS[:, None]

# Every sheet. A variation is a log-normal spread, and the size in mm of its patches.
_DIFFUSION, _MOST_DIFFUSION = (0.09, 0.11), 0.14  # mm²/ms; more would make the steps unstable
_DIFFUSION_VARIATION, _DURATION_VARIATION = (0.08, 4.0), (0.04, 8.0)
_ANISOTROPY = (0.65, 1.0)  # diffusion across the fibres over that along them
_UPSTROKE, _REPOLARISATION, _RECOVERY = 0.27, 6.0, 60.0  # the model's inward, outward and opening
_BETWEEN_HEARTS = (0.9, 1.1)  # each time constant is scaled by a number from this range
_OFF_CENTRE = 5.0  # mm, of the focus or the scar
_CLEARANCE = 3.0  # mm that an electrode keeps from a scar, the isthmus or the pacing
# Pacing. The plateau is the model's closing, which sets how long an action potential lasts.
_PULSE, _PACING_STRENGTH = 2.0, 0.12  # ms; and the share of the way to full voltage in each frame
_PACED_PLATEAU, _LONGEST_PLATEAU = 0.22, 130.0  # of the pacing interval; ms
_FOCUS_RADIUS, _EDGE_ELECTRODE = 2.0, -24.0  # mm; the plane wave starts this far from the middle
# A spiral round a scar. A longer circuit has room for a longer beat.
_SCAR_RADIUS, _PLATEAU_PER_MM = (5.0, 8.5), 4.4
# Block: a wall with an isthmus, which takes about a cycle to recover, sometimes less or more.
_WALL_AT, _WALL_HALF_WIDTH, _ISTHMUS_HALF_WIDTH, _SCAR_AT = 3.0, 2.5, 3.0, -14.0  # mm
_ISTHMUS_SLOWING, _ISTHMUS_SPREAD, _ISTHMUS_MEMORY = 4.8, 0.8, 70.0  # times; log-normal; ms
# Fibrillation: slow conduction, quick recovery, and a short plateau that keeps changing.
_POOR_COUPLING, _SLOW_REPOLARISATION, _QUICK_RECOVERY = 0.65, 1.5, 0.55  # times the usual
_SHORT_PLATEAU, _PLATEAU_VARIATION = 36.0, (0.1, 3.0)  # ms
_WAVELET_SIZE, _PLATEAU_DRIFT, _DRIFT_MEMORY = 4.0, 0.35, 200.0  # mm; log-normal; ms
_DYING_OUT = 0.2  # with a smaller share of the sheet excited, ectopic beats keep it going:
_ECTOPIC_SIZE, _ECTOPIC_RECOVERY, _ECTOPIC_STRENGTH = 3.0, 0.4, 0.3  # mm; least gate; as in pacing
# A spiral's first turn. Its first part is excited, and the gate reopens through the rest.
_EXCITED_PART, _EXCITED_VOLTAGE, _EXCITED_GATE = 0.15, 0.9, 0.5
_REOPENS_AT, _REOPENING, _CLOSED_GATE = 0.3, 1.6, 0.02


class Experiment:
    """A random sheet in one condition. `period` is the pacing interval, a multiple of `FRAME`."""

    def __init__(self, condition: str, period: float, rng: np.random.Generator) -> None:
        self.condition, self.period, self.rng = condition, period, rng
        self.elapsed = 0.0
        heading = np.exp(2j * np.pi * rng.random())
        # Positions are complex, with the real axis along the heading.
        place = (_X + 1j * _Y - SIDE * (0.5 + 0.5j)) / heading
        centre = complex(*rng.uniform(-_OFF_CENTRE, _OFF_CENTRE, 2))
        diffusion = rng.uniform(*_DIFFUSION) * self._uneven(*_DIFFUSION_VARIATION)
        diffusion = np.minimum(diffusion, _MOST_DIFFUSION)
        usual = np.array([_UPSTROKE, _REPOLARISATION, _RECOVERY, 1])
        inward, outward, opening, closing = usual * rng.uniform(*_BETWEEN_HEARTS, 4)
        closing = closing * self._uneven(*_DURATION_VARIATION)
        self.site = np.zeros((CELLS, CELLS), dtype=bool)  # of the pacing, or the isthmus
        if condition in PACED:
            closing *= min(_PACED_PLATEAU * period, _LONGEST_PLATEAU)
            is_focus = abs(place - centre) < _FOCUS_RADIUS
            self.site = is_focus if condition == "focal" else place.real < _EDGE_ELECTRODE
        elif condition == "fibrillation":
            diffusion = _POOR_COUPLING * diffusion
            outward, opening = _SLOW_REPOLARISATION * outward, _QUICK_RECOVERY * opening
            closing *= _SHORT_PLATEAU * self._uneven(*_PLATEAU_VARIATION)
            turn = np.arctan2(self._field(_WAVELET_SIZE), self._field(_WAVELET_SIZE))
        else:
            radius = rng.uniform(*_SCAR_RADIUS)
            closing *= _PLATEAU_PER_MM * (radius + 1)
            if condition == "block":
                wall = abs(place.real - _WALL_AT) < _WALL_HALF_WIDTH
                self.site = wall & (abs(place.imag - 2 * centre.real) < _ISTHMUS_HALF_WIDTH)
                diffusion[wall & ~self.site] = 0
                centre = _SCAR_AT + 0.5j * centre.imag
            diffusion[abs(place - centre) < radius] = 0
            turn = rng.choice([-1, 1]) * np.angle(centre - place)
        voltage, gate = np.zeros((CELLS, CELLS)), np.ones((CELLS, CELLS))
        if condition not in PACED:
            # Every stage of a beat, laid out round a point, curls into a spiral.
            stage = turn / (2 * np.pi) % 1
            if condition == "block":
                stage[place.real > _WALL_AT - _WALL_HALF_WIDTH] = 1
            reopened = np.clip(_REOPENING * (stage - _REOPENS_AT), _CLOSED_GATE, 1)
            voltage = np.where(stage < _EXCITED_PART, _EXCITED_VOLTAGE, 0.0)
            gate = np.where(stage < _EXCITED_PART, _EXCITED_GATE, reopened)
        self.opening, self.closing = np.full((CELLS, CELLS), opening), closing
        self.wander: np.ndarray | float = 0.0
        anisotropy = rng.uniform(*_ANISOTROPY)
        self.sheet = Sheet(
            diffusion, anisotropy, inward, outward, self.opening, closing, voltage, gate
        )

    def open_ground(self) -> np.ndarray:
        """Return the cells that whole waves pass: clear of scars, the isthmus and the pacing."""
        ordinary = np.pad((self.sheet.diffusion > 0) & ~self.site, 1)
        return distance_transform_edt(ordinary, SPACING)[1:-1, 1:-1] > _CLEARANCE

    def _uneven(self, spread: float, length: float) -> np.ndarray:
        return np.exp(spread * self._field(length))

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
            drift = self._drift(self.rng.standard_normal(), len(frames), _ISTHMUS_MEMORY)
            slowing = _ISTHMUS_SLOWING * np.exp(_ISTHMUS_SPREAD * drift)
            self.sheet.opening = self.opening * np.where(self.site, slowing, 1)
        elif self.condition == "fibrillation":
            drift = self._drift(self._field(_WAVELET_SIZE), len(frames), _DRIFT_MEMORY)
            self.sheet.closing = self.closing * np.exp(_PLATEAU_DRIFT * drift)
            if np.mean(self.sheet.voltage > GATE) < _DYING_OUT:
                # The wavelets are dying out. Ectopic beats in their wake break into new ones.
                is_ectopic = self._field(_ECTOPIC_SIZE) > 1
                self._excite(is_ectopic & (self.sheet.gate > _ECTOPIC_RECOVERY))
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
        strength = _PACING_STRENGTH if self.condition in PACED else _ECTOPIC_STRENGTH
        self.sheet.voltage = self.sheet.voltage + strength * site * (1 - self.sheet.voltage)
