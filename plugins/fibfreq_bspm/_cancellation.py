"""Cancel the QRST: subtract from each beat what it has in common with the beats most like it."""

from collections.abc import Iterator

import numpy as np

from fibfreq_xr._shared.numerics.rows import TINY

from ._beats import Beats
from ._shapes import FEWEST_ALIKE
from ._shifts import cut, paste
from ._stretches import band_pass, local_rms, quantile

_BEFORE, _AFTER = 0.3, 0.8  # s; from the P wave of a sinus beat to well past the T wave
_JOIN = 0.08  # s over which one beat's template fades into the next
_HALF_QRS = 0.07  # s
# A beat's template begins this share of the interval before it, less these seconds: in a short
# interval, the T wave of the beat before comes first.
_LEAD_IN_SHARE, _LEAD_IN_LESS = 0.7, 0.2
_AFTER_LAST = 0.5  # s: the last beat's T wave, as no next beat bounds it
_MOST_ALIKE = 96  # beats in one template, so that it follows slow changes in a long record
_BASELINE = 2.0  # Hz: below every atrial rate
_F_WAVE_SECONDS, _BURST_SECONDS = 0.1, 0.05  # over which the level of each is measured
_TOLERATED = 1.5  # times the usual level: f-waves vary that much themselves
_SHARPNESS = 8  # the power with which the damping sets in at that limit
_LOUDEST = 1e9  # times the limit, so that this power stays finite


def cancel_qrst(x: np.ndarray, fs: float, beats: Beats) -> np.ndarray:
    """Return the leads without their ventricular waves. Each lead is treated on its own."""
    # Drift would enter the templates, but a plain high-pass would smear each T wave over its
    # neighbours. So the baseline is read from what a first cancellation leaves.
    rest = x - _ventricular(x, fs, beats, None)
    baseline = band_pass(rest, fs, None, _BASELINE)
    atrial_level = quantile(local_rms(rest - baseline, fs, _F_WAVE_SECONDS))
    x = x - baseline
    return _damp_bursts(x - _ventricular(x, fs, beats, atrial_level), fs)


def _ventricular(
    x: np.ndarray, fs: float, beats: Beats, atrial_level: np.ndarray | None
) -> np.ndarray:
    """Return each beat's group mean in its place; with `atrial_level`, adapted to the beat."""
    before, after = round((_BEFORE + _JOIN / 2) * fs), round((_AFTER + _JOIN / 2) * fs)
    lags = np.arange(-before, after + 1) / fs
    begins, ends = _spans(beats.positions / fs)
    qrs = _plateau(lags, -_HALF_QRS, _HALF_QRS, _JOIN / 2)
    model = np.zeros(x.shape)
    for group in _groups(beats):
        starts = beats.positions[group] - before
        own = _plateau(lags, begins[group, None], ends[group, None], _JOIN)
        waves = cut(x, starts, len(lags))
        weights = own * _fading(np.isfinite(waves), fs)
        waves = np.nan_to_num(waves, copy=False)
        # Where few beats reach, their mean is mostly atrial, and is shrunk toward zero.
        support = np.maximum(weights.sum(axis=1, keepdims=True), FEWEST_ALIKE)
        mean = (weights * waves).sum(axis=1, keepdims=True) / support
        templates = own * mean
        if atrial_level is not None:
            deviations = weights * (waves - mean)
            for part in (qrs, 1 - qrs):  # the QRS and the T wave vary independently
                used = np.flatnonzero(part)
                floor = atrial_level**2 * ((own * part) ** 2).sum(axis=1).mean() / 2
                templates[..., used] += _excess(deviations[..., used] * part[used], floor)
        paste(model, templates, starts)
    return model


def _spans(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Share the time out among the beats: return where each begins and ends, from its QRS."""
    intervals = np.diff(times)
    lead_in = np.clip(_LEAD_IN_SHARE * intervals - _LEAD_IN_LESS, _HALF_QRS + _JOIN / 2, _BEFORE)
    ends = np.append(intervals - lead_in, _AFTER_LAST)
    return -np.append(_BEFORE, lead_in), np.minimum(ends, _AFTER)


def _plateau(
    lags: np.ndarray, begin: np.ndarray | float, end: np.ndarray | float, fade: float
) -> np.ndarray:
    """Return 1 from `begin` to `end`, with edges that sum to 1 where two plateaus meet."""
    rise, fall = (np.sin(np.pi * np.clip((lags - at) / fade, -0.5, 0.5)) for at in (begin, end))
    return (rise - fall) / 2


def _fading(present: np.ndarray, fs: float) -> np.ndarray:
    """Fade a beat out before a gap or an end, or its leaving would put a step in the mean."""
    from scipy.ndimage import minimum_filter1d, uniform_filter1d

    weights, broken = present.astype(float), ~present.all(axis=2)
    size = 2 * int(_JOIN * fs / 4) + 1
    weights[broken] = uniform_filter1d(minimum_filter1d(weights[broken], size), size).clip(0, 1)
    return weights


def _groups(beats: Beats) -> Iterator[np.ndarray]:
    for shape in np.unique(beats.shapes[beats.shapes >= 0]):
        members = np.flatnonzero(beats.shapes == shape)
        yield from np.array_split(members, -(-len(members) // _MOST_ALIKE))


def _excess(deviations: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Return the singular components of (lead, beat, time) too strong to be atrial.

    `floor` is half of a beat's atrial energy: even a pure tone splits between two components, its
    sine and its cosine. Each component is shrunk by that much, so that f-waves survive.
    """
    energy, scores = np.linalg.eigh(deviations @ deviations.transpose(0, 2, 1))
    limit = floor[:, None] * deviations.shape[1] + TINY
    gain = 1 - limit / np.maximum(energy, limit)
    return (scores * gain[:, None]) @ scores.transpose(0, 2, 1) @ deviations


def _damp_bursts(rest: np.ndarray, fs: float) -> np.ndarray:
    """Turn down what no template fits: a lone ectopic beat, half a beat at an end, an artefact."""
    rest = rest - band_pass(rest, fs, None, _BASELINE)
    level = local_rms(rest, fs, _BURST_SECONDS)
    limit = _TOLERATED * quantile(level)[:, None] + TINY
    # 1 below the limit and the inverse of the variance above it, with no corner between.
    return rest / np.sqrt(np.sqrt(1 + np.minimum(level / limit, _LOUDEST) ** _SHARPNESS))
