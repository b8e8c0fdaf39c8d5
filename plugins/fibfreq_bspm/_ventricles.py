"""What the beats say about the atria: how regular they are, and what their average holds.

Atrial waves that keep step with the ventricles are cancelled with the QRST, and so are left in the
average beat. A sinus beat has one, the P wave, and rests before and after it. Flutter never rests,
and repeats two to five times in each cycle.
"""

from dataclasses import dataclass

import numpy as np

from fibfreq_xr._shared.numerics.rows import TINY

from ._beats import find_beats
from ._stretches import band_pass

FLUTTER = (2.8, 6.5)  # Hz: from flutter that a drug has slowed to the fastest that is regular
_RATIOS = (2, 3, 4, 5)  # flutter waves for each beat
_MOST_LEADS = 12  # more would add time, and no new view of the heart
_BEAT_BAND = (1.0, 45.0)  # Hz: without baseline wander and the mains
_WAVE_LOWPASS = 25.0  # Hz: above the atrial waves, where muscle noise takes over
_MOST_BEATS = 200  # that are averaged
_STEP = 0.008  # s between the samples of the average beat
_SAME_CYCLE, _STEADY_SHARE = 0.06, 0.6  # a rhythm is steady if this share is so near the median
_QRS_SLOPE, _QRS_REACH = 0.12, (0.04, 0.11)  # of the steepest slope; and s on either side
_STEEPER = 1.2  # times the steepest wave between the beats
_P_WAVE = (-0.2, -0.015)  # s from the start of the QRS, or of its pacing spike
_LONGEST_ONSET, _ONSET_SLOPE = 0.18, 0.08  # s before the beat's middle; and of its steepest slope
REGULAR = 0.06  # of the cycle: sinus rhythm changes less from beat to beat, and AF more
_TELLING_LEADS = 3  # flutter may show in a few leads only


@dataclass(frozen=True)
class Ventricles:
    """`in_step` is empty unless the rhythm is steady and could be conducted flutter."""

    rate: float
    features: dict[str, float]
    in_step: dict[str, float]
    flutter_rate: float  # at which the average beat repeats best


def judge_ventricles(raw: np.ndarray, atrial: np.ndarray, fs: float) -> Ventricles | None:
    """Take (lead, time) before and after the recipe. Return None if there are no beats."""
    usable = np.flatnonzero(np.isfinite(atrial).any(axis=1))
    chosen = usable[:: max(-(-len(usable) // _MOST_LEADS), 1)]
    leads = band_pass(np.where(np.isfinite(atrial[chosen]), raw[chosen], np.nan), fs, *_BEAT_BAND)
    try:
        beats = find_beats(leads, fs)
    except ValueError:
        return None
    cycles = np.diff(beats.positions) / fs
    cycle, changes = float(np.median(cycles)), np.abs(np.diff(cycles))
    is_usual = beats.shapes == np.bincount(beats.shapes[beats.shapes >= 0]).argmax()
    smooth = np.nan_to_num(band_pass(leads, fs, None, _WAVE_LOWPASS))
    level = np.nanstd(atrial[chosen], axis=1) / (np.nanstd(leads, axis=1) + TINY)
    features = {
        "ventricular_rate": 1 / cycle,
        "usual_change": np.median(changes) / cycle,
        "small_change": np.quantile(changes, 0.25) / cycle,
        # Bigeminy and trigeminy change much from beat to beat, but repeat.
        "unpatterned": min(np.median(np.abs(cycles[n:] - cycles[:-n])) for n in (1, 2, 3)) / cycle,
        "other_shapes": 1 - is_usual.mean(),
        "p_wave": _p_wave(smooth, fs, _some(beats.positions[is_usual])),
        "residue": np.log(np.median(level) + 1e-4),
    }
    # Either alone is seen in AF: pacing is regular, and coarse waves can look like a P wave.
    features["sinus"] = features["p_wave"] / (1 + (features["unpatterned"] / REGULAR) ** 4)
    is_steady = np.abs(cycles / cycle - 1) < _SAME_CYCLE
    starts = beats.positions[:-1][is_steady & is_usual[:-1]]
    ratios = [n for n in _RATIOS if FLUTTER[0] <= n / cycle <= FLUTTER[1]]
    if is_steady.mean() < _STEADY_SHARE or len(starts) < 3 or not ratios:
        return Ventricles(1 / cycle, features, {}, np.nan)
    cycle = float(cycles[is_steady].mean())
    in_step, ratio = _average_beat(smooth, fs, _some(starts), cycle, ratios)
    in_step |= {
        "ventricular_rate": 1 / cycle,
        "jitter": np.log(np.median(np.abs(np.diff(cycles[is_steady]))) + 1e-3),
        "drift": np.log(
            np.std((cycles[is_steady][1:] + cycles[is_steady][:-1]) / 2) / cycle + 1e-3
        ),
    }
    return Ventricles(1 / cycle, features, in_step, ratio / cycle)


def _some(positions: np.ndarray) -> np.ndarray:
    return positions[:: -(-len(positions) // _MOST_BEATS)]


def _slopes(x: np.ndarray, fs: float, starts: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Return (lead, beat, time): the slope at these seconds from each start."""
    places = starts[:, None] + seconds * fs
    samples = np.arange(x.shape[1])
    return np.array([np.interp(places, samples, np.gradient(lead), 0, 0) for lead in x])


def _p_wave(x: np.ndarray, fs: float, positions: np.ndarray) -> float:
    """Return the share of what comes before the QRS that is alike in all beats, beyond chance."""
    before = np.arange(-_LONGEST_ONSET, _QRS_REACH[0], _STEP)
    steepness = np.linalg.norm(_slopes(x, fs, positions, before).mean(axis=1), axis=0)
    is_calm = np.convolve(steepness > _ONSET_SLOPE * steepness.max(), [1, 1, 1], "same") == 0
    is_before = before < min(before[steepness.argmax()], -_QRS_REACH[0] + _STEP)
    onset = max(before[is_calm & is_before], default=-_QRS_REACH[1])
    waves = _slopes(x, fs, positions, onset + np.arange(*_P_WAVE, _STEP))
    waves -= waves.mean(axis=2, keepdims=True)  # the end of a T wave is alike too, but smooth
    waves /= np.linalg.norm(waves, axis=2, keepdims=True) + TINY
    count = len(positions)
    alike = (count * (waves.mean(axis=1) ** 2).sum(axis=1) - 1) / max(count - 1, 1)
    return _of_best(alike)


def _of_best(values: np.ndarray) -> float:
    return float(np.sort(values)[-max(1, min(_TELLING_LEADS, len(values) // 2)) :].mean())


def _average_beat(
    x: np.ndarray, fs: float, starts: np.ndarray, cycle: float, ratios: list[int]
) -> tuple[dict[str, float], int]:
    """Describe one cycle outside its QRS. Also return how often it seems to repeat."""
    size = 60 * max(1, round(cycle / _STEP / 60))  # which every ratio divides
    seconds = np.arange(size) * cycle / size
    each = _slopes(x, fs, starts, seconds)
    slope = each.mean(axis=1)
    steepness = np.linalg.norm(slope, axis=0)
    is_between = np.minimum(seconds, cycle - seconds) > _QRS_REACH[1]
    # Large flutter waves are steep too, and must not be taken for the ends of the QRS.
    is_steep = steepness > max(_QRS_SLOPE * steepness.max(), _STEEPER * steepness[is_between].max())
    after = max(seconds[is_steep & (seconds < _QRS_REACH[1])], default=0)
    before = max((cycle - seconds)[is_steep & (cycle - seconds < _QRS_REACH[1] - 0.03)], default=0)
    is_clear = (seconds > max(after, _QRS_REACH[0]) + 0.015) & (
        cycle - seconds > max(before, _QRS_REACH[0]) + 0.01
    )
    scale = np.sqrt((slope[:, is_clear] ** 2).mean(axis=1, keepdims=True)) + TINY
    noise = np.sqrt((each[:, :, is_clear].var(axis=1) / len(starts)).mean(axis=1, keepdims=True))
    height = np.median(scale[:, 0] / (np.abs(slope).max(axis=1) + TINY))
    slope = slope / (scale + 2 * noise)
    # A T wave is smooth and points one way, so the bends and the other directions are atrial.
    bend = np.roll(slope, -1, axis=1) - np.roll(slope, 1, axis=1)
    aside = _without_t_wave(slope, is_clear & (seconds < 0.42 * np.sqrt(cycle)))
    repeats = {
        n: [_repeats(one, is_clear, size // n) for one in (slope, bend, aside)] for n in ratios
    }
    ratio = max(ratios, key=lambda n: np.sum(repeats[n]))
    names = [
        f"{what}_repeats_in_{where}"
        for what in ("slope", "bend", "aside")
        for where in ("all", "best")
    ]
    found = dict(zip(names, np.ravel(repeats[ratio]), strict=True))
    for name, curve in (("slope", slope), ("bend", bend)):
        activity = np.linalg.norm(curve[:, is_clear], axis=0)
        usual = np.sqrt(np.mean(activity**2)) + TINY
        early, late = (np.sqrt(np.mean(half**2)) + TINY for half in np.array_split(activity, 2))
        found[f"{name}_at_rest"] = np.quantile(activity, 0.2) / usual
        found[f"{name}_before_qrs"] = activity[-3:].mean() / usual
        found[f"{name}_early"] = np.log(early / late)
    own = np.sort(np.abs(slope[:, is_clear]), axis=1)
    found["restless_leads"] = _of_best(own[:, own.shape[1] // 3] / (own[:, -1] + TINY))
    found |= {"height": np.log(height + 1e-4), "noise": np.log(np.median(noise / scale) + 1e-3)}
    return found | {"flutter_rate": ratio / cycle}, ratio


def _without_t_wave(slope: np.ndarray, is_t_wave: np.ndarray) -> np.ndarray:
    if len(slope) < 3 or not is_t_wave.any():
        return slope
    direction = np.linalg.svd(slope[:, is_t_wave], full_matrices=False)[0][:, :1]
    return slope - direction @ (direction.T @ slope)


def _repeats(curve: np.ndarray, is_clear: np.ndarray, lag: int) -> tuple[float, float]:
    """Return how alike a cycle is to itself `lag` samples on: in all leads, and in the best."""
    both = is_clear & np.roll(is_clear, lag)
    now, then = curve[:, both], np.roll(curve, lag, axis=1)[:, both]
    shared, total = 2 * (now * then).sum(axis=1), (now**2 + then**2).sum(axis=1) + TINY
    return float(shared.sum() / total.sum()), _of_best(shared / total)
