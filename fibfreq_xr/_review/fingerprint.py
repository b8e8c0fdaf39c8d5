"""Tell a recording from any other, also by a slice or some of its leads, and in any unit.

At places spread over the recording, the fingerprint holds which way each lead bends from sample to
sample. It is text: "at", the first place and their spacing in samples, the rate, and for each lead
a checksum of its name, ":" and four hexadecimal digits for each place.
"""

import zlib

import numpy as np

from .recording import ReviewedRecording

_BENDS = 16  # at each place
_PLACES, _MOST_PROBES = 64, 512  # in each lead, and in all together
_UNKNOWN = "----"  # where a lead is flat or lost
_ROUNDING = 1e-6  # of the range of a place's samples
_LEAST_SHARE = 0.8  # of the places, that must agree; the user may have blanked a few


def fingerprint(recording: ReviewedRecording) -> str:
    axis, names = recording.axis, recording.leads[: _MOST_PROBES // 2]
    count = min(_PLACES, _MOST_PROBES // len(names))
    spacing = max((axis.size - _BENDS - 2) // (count - 1), 1)
    bends = _bends(recording, spacing * np.arange(count))
    leads = (f"{_name(name)}:{''.join(own)}" for name, own in zip(names, bends, strict=False))
    return f"at {round(axis._start * axis.fs)} {spacing} {axis.fs:.9g} {' '.join(leads)}"


def is_same(recording: ReviewedRecording, text: str) -> bool | None:
    """Return None if the recording has none of the fingerprint's places or leads."""
    axis = recording.axis
    _, first, spacing, rate, *leads = text.split()
    if not np.isclose(float(rate), axis.fs, rtol=1e-3):
        return False
    stored = {
        name: np.array([digits[i : i + 4] for i in range(0, len(digits), 4)])
        for name, _, digits in (lead.partition(":") for lead in leads)
    }
    skipped = round(axis._start * float(rate)) - int(first)
    places = int(spacing) * np.arange(len(next(iter(stored.values())))) - skipped
    bends = dict(zip(map(_name, recording.leads), _bends(recording, places), strict=True))

    def agrees(now: np.ndarray, then: np.ndarray) -> list[bool]:
        is_known = (now != _UNKNOWN) & (then != _UNKNOWN)
        return [bool((now == then)[is_known].mean() >= _LEAST_SHARE)] if is_known.any() else []

    if shared := stored.keys() & bends.keys():
        verdicts = [verdict for name in shared for verdict in agrees(bends[name], stored[name])]
        return any(verdicts) if verdicts else None
    # Its leads may have been renamed, or be others of the same recording.
    return (
        any(v for now in bends.values() for then in stored.values() for v in agrees(now, then))
        or None
    )


def has_lead(text: str, lead: str) -> bool:
    return f" {_name(lead)}:" in text


def _name(lead: str) -> str:
    return f"{zlib.crc32(lead.encode(errors='replace')) % 16**4:04x}"


def _bends(recording: ReviewedRecording, places: np.ndarray) -> np.ndarray:
    """Return the digits of each lead at each place."""
    digits = np.full((len(recording.leads), len(places)), _UNKNOWN)
    is_inside = (places >= 0) & (places + _BENDS + 2 <= recording.axis.size)
    if is_inside.any():
        wanted = (places[is_inside, None] + np.arange(_BENDS + 2)).ravel()
        x = recording.samples[:, wanted].values.astype(float).reshape(len(digits), -1, _BENDS + 2)
        with np.errstate(invalid="ignore"):
            is_up = np.diff(x, 2) > _ROUNDING * np.ptp(x, axis=2, keepdims=True)
        numbers = is_up @ 2 ** np.arange(_BENDS) * np.isfinite(x).all(axis=2)
        digits[:, is_inside] = np.where(numbers > 0, np.char.mod("%04x", numbers), _UNKNOWN)
    return digits
