"""The "far_field" recipe: electrograms without the ventricles' signal."""

import warnings

import numpy as np

from fibfreq_xr._shared.errors import listing, suggest
from fibfreq_xr._shared.numerics.gaps import DEAD_SECONDS, dead_stretches
from fibfreq_xr.plugin import Output, recipe, warn

from ._beats import Beats, find_beats
from ._shifts import cut, paste
from ._stretches import band_pass, local_rms

_BEFORE, _AFTER = 0.1, 0.15  # seconds around the reference's QRS, from which the far field goes
_FADE = 0.015  # seconds at each end of a template, so that subtracting it leaves no step
_MOST_SHIFT = 0.012  # seconds by which a beat's far field may come early or late
_SHIFT_STEP = 0.00025  # seconds: a fiftieth of the fastest cycle in a QRS
_SCALES = (0.7, 1.3)  # between which breathing and the heart's filling change its size
_WANDER = 1.0  # Hz, below which nothing is part of a template
_PIECE = 60.0  # seconds for each template: enough beats, and little movement of the catheter
_LOWEST_RATE, _SHORTEST = 100.0, 4.0  # Hz and seconds, that five beats need

# Conduction is fixed if the sharp deflections before each QRS come at the same times.
_ATRIAL_SPAN = 0.3  # seconds before the template, which hold a cycle of any flutter
_SHARP, _SMOOTHING = 20.0, 0.025  # Hz and seconds, that make one hump of each deflection
_LOCKED = 0.4  # share of the humps' variance that all beats have in common; in AF it is near 0


def _requires(fs: float, n_samples: int, leads: list[str], reference: str) -> str | None:
    if reference not in leads:
        return (
            f"a surface lead as its reference=, but there is no {reference!r} among "
            f"{listing(leads, 20)}.{suggest(reference, leads)}"
        )
    if fs < _LOWEST_RATE or n_samples < _SHORTEST * fs:
        return f"at least {_SHORTEST:g} s at {_LOWEST_RATE:g} Hz"
    return None


def _sentence(reference: str) -> str:
    return (
        f"The ventricles' far field was removed, by subtracting each lead's median beat from "
        f"{1000 * _BEFORE:g} ms before to {1000 * _AFTER:g} ms after the QRS of lead {reference}, "
        "shifted and scaled to fit each beat."
    )


@recipe(
    "far_field",
    across_leads=True,
    piece=_PIECE,
    requires=_requires,
    sentence=_sentence,
    outputs={"far_field": Output("1", "share of the power that was removed as far field")},
)
def far_field(
    x: np.ndarray, fs: float, leads: list[str], *, reference: str = "II"
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Subtract from atrial electrograms what is locked to the QRS of a surface lead.

    The reference's beats are grouped by shape. Each other lead loses its group's median beat,
    shifted by up to 12 ms and scaled by up to 30% to fit. A beat that is like no other keeps its
    far field. The coordinate ``far_field`` is the share of each lead's power that went.

    Parameters
    ----------
    reference
        The name of a lead that shows the QRS clearly. It is left as it is.

    Warns
    -----
    FibfreqWarning
        If conduction is fixed, as in much flutter, since the atria's deflections then go too.
    """
    live = x.copy()
    for row, start, stop in dead_stretches(x, round(DEAD_SECONDS * fs)):
        live[row, start:stop] = np.nan  # nothing may be drawn into a lead that is off
    live = band_pass(live, fs, _WANDER, None)
    beats = _reference_beats(live[leads.index(reference)], fs, reference)
    shares, is_locked = np.zeros(len(x)), False
    for row, lead in enumerate(live):
        if leads[row] == reference or not np.isfinite(lead).any():
            continue
        removed = np.where(np.isfinite(lead), _locked_part(lead, fs, beats), 0)
        x[row] -= removed
        shares[row] = max(1 - np.nansum((lead - removed) ** 2) / np.nansum(lead**2), 0)
        is_locked |= _locked_share(lead, fs, beats) > _LOCKED
    if is_locked:
        warn(
            "Conduction seems to be fixed, as in flutter or sinus rhythm: the atria's deflections "
            "keep step with the QRS. The recipe 'far_field' then removes those near the QRS too, "
            "which lowers the rate. Measure such a rhythm without it."
        )
    return x, {"far_field": shares}


def _reference_beats(lead: np.ndarray, fs: float, name: str) -> Beats:
    try:
        if not np.isfinite(lead).any():
            raise ValueError("it is flat or missing")
        return find_beats(lead[None], fs)
    except ValueError as error:
        raise ValueError(
            f"Too few clear beats were found in the reference {name!r} to remove the far field. "
            "Name a surface lead with a clear QRS, and give at least five beats."
        ) from error


def _locked_part(lead: np.ndarray, fs: float, beats: Beats) -> np.ndarray:
    """Return the far field of one lead."""
    total = np.zeros((1, len(lead)))
    for shape in np.unique(beats.shapes[beats.shapes >= 0]):
        starts = beats.positions[beats.shapes == shape] - _BEFORE * fs
        # The first median is blurred by the beats' shifts. The second is of beats that are aligned.
        own = cut(lead[None], starts, round((_BEFORE + _AFTER) * fs))[0]
        shifts, _ = _fit(own, _template(own, fs), fs)
        template = _template(cut(lead[None], starts + shifts, own.shape[1])[0], fs)
        shifts, scales = _fit(own, template, fs)
        paste(total, np.outer(scales, template)[None], starts + shifts)
    return total[0]


def _fit(beats: np.ndarray, template: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the shift in samples and the scale that fit each beat, by least squares."""
    reach = round(_MOST_SHIFT / _SHIFT_STEP)
    shifts = np.arange(-reach, reach + 1) * _SHIFT_STEP * fs
    margin = int(shifts[-1]) + 1
    moved = cut(np.pad(template, margin)[None], margin - shifts, len(template))[0]
    overlap = np.einsum("bt,st->bs", np.nan_to_num(beats), moved)
    energy = np.einsum("bt,st->bs", np.isfinite(beats), moved**2) + np.finfo(float).tiny
    scales = np.clip(overlap / energy, *_SCALES)
    best = np.argmax(2 * scales * overlap - scales**2 * energy, axis=1)
    return shifts[best], scales[np.arange(len(beats)), best]


def _template(beats: np.ndarray, fs: float) -> np.ndarray:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of gaps in every beat
        median = np.nan_to_num(np.nanmedian(beats, axis=0))
    from_end = np.minimum(np.arange(len(median)), np.arange(len(median))[::-1])
    return np.asarray(median * np.minimum(from_end / (_FADE * fs), 1))


def _locked_share(lead: np.ndarray, fs: float, beats: Beats) -> float:
    humps = local_rms(band_pass(lead[None], fs, _SHARP, None), fs, _SMOOTHING)
    starts = beats.positions - (_BEFORE + _ATRIAL_SPAN) * fs
    before = cut(humps, starts, round(_ATRIAL_SPAN * fs))[0]
    before = before[np.isfinite(before).all(axis=1)]
    if len(before) < 2 or not before.var() > 0:
        return 0.0
    by_chance = 1 / len(before)
    return float((before.mean(axis=0).var() / before.var() - by_chance) / (1 - by_chance))
