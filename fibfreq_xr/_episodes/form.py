"""Whether a ventricular arrhythmia keeps one shape, which is measured, whatever its label."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import scipy.fft
import xarray as xr

from .._engine.time.axis import TimeAxis
from .._shared.ventricular.vote import FAINTEST
from .leads import electrical_leads, millivolts

COLUMNS = ("repeatability", "form")
_VENTRICULAR = re.compile(
    r"\b((ns|m|p)?vt|vtach|vf|vfib|vfl|vflu|vflut|tdp|torsades?"
    r"|ventricular (tachycardia|fibrillation|flutter))\b",
    re.IGNORECASE,
)
_NOT_DURING = re.compile(r"(no|not|non|pre|post|before|after) (?!sustained)", re.IGNORECASE)
_PIECE = 4.0  # seconds, in which a lead is compared with itself; a shorter episode is one piece
_SHORTEST = 2.0  # seconds: in less, fibrillation repeats by chance
_LAGS = (0.175, 0.375)  # of the piece: 0.7 to 1.5 s, which holds a whole number of any VT's cycles
_MOST_PIECES, _MOST_LEADS = 40, 24  # spread evenly over those that there are
_BAND, _TOP = (1.5, 25.0), 45.0  # Hz: the filter's corners, and where it cuts off the mains
_RATE = 200  # Hz, at which the lags are tried
_MOST_LOST = 0.1  # of a piece's samples
_MONOMORPHIC, _POLYMORPHIC = 0.8, 0.65  # repeatability from which, and below which
_OTHER_PART = 1 / 3  # of the pieces: with this many of the other form, an episode is mixed


def is_ventricular(label: object) -> bool:
    """Say whether a label, such as "VT/VF" or "sustained VT", names VT, VF or their flutter."""
    words = re.sub(r"[\W_\d]+", " ", str(label)).strip()
    return bool(_VENTRICULAR.search(words)) and not _NOT_DURING.match(words)


def forms(
    array: xr.DataArray, axis: TimeAxis, bounds: np.ndarray, labels: Iterable[object]
) -> pd.DataFrame:
    """Return `COLUMNS` for each episode, whose first sample and end are a row of `bounds`."""
    array = electrical_leads(array)
    samples, sizes = array.variable.transpose(..., axis.dim), millivolts(array, axis.dim)
    rows = []
    for (first, stop), label in zip(bounds, labels, strict=True):
        if is_ventricular(label) and stop - first >= _SHORTEST * axis.fs:
            rows.append(_form(_by_piece(samples[..., first:stop], axis.fs, sizes)))
        else:
            rows.append((np.nan, np.nan))
    return pd.DataFrame(rows, columns=COLUMNS, dtype=object).astype({"repeatability": float})


def _by_piece(episode: xr.Variable, fs: float, sizes: np.ndarray) -> np.ndarray:
    """Return the repeatability of each piece of each lead, as (lead, piece)."""
    length = min(round(_PIECE * fs), episode.shape[-1])
    last = episode.shape[-1] - length
    starts = np.linspace(0, last, min(1 + round(2 * last / length), _MOST_PIECES)).astype(int)
    places = (starts[:, None] + np.arange(length)).ravel()
    pieces = episode[..., places].values.reshape(-1, len(starts), length)
    some = slice(None, None, -(-len(pieces) // _MOST_LEADS))
    correlations, rms = repeatability(pieces[some].astype(float), fs)
    return np.where(rms * sizes[some, None] < FAINTEST, np.nan, correlations)


def repeatability(pieces: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each piece's largest correlation with itself over `_LAGS`, and its RMS in the band."""
    x, is_usable = _centred(pieces)
    seconds = x.shape[-1] / fs
    n = round(seconds * _RATE)
    # The cosine transform filters as if the piece were mirrored, so its ends make no step.
    spectrum = scipy.fft.dct(x, norm="forward")[..., : round(2 * _TOP * seconds)]
    hertz = np.arange(spectrum.shape[-1]) / (2 * seconds)
    spectrum *= hertz**4 / (hertz**4 + _BAND[0] ** 4) / (1 + (hertz / _BAND[1]) ** 4)
    x = scipy.fft.idct(spectrum, n=n, norm="forward")
    lags = np.arange(round(_LAGS[0] * n), round(_LAGS[1] * n) + 1)
    padded = scipy.fft.next_fast_len(n + lags[-1], real=True)
    transform = scipy.fft.rfft(x, padded)
    products = scipy.fft.irfft(transform * transform.conj(), padded)[..., lags]
    energy = np.cumsum(x * x, axis=-1)
    early, late = energy[..., n - lags - 1], energy[..., -1:] - energy[..., lags - 1]
    with np.errstate(invalid="ignore", divide="ignore"):
        correlations = (products / np.sqrt(early * late)).max(axis=-1).clip(0, 1)
    return np.where(is_usable, correlations, np.nan), np.sqrt(energy[..., -1] / n)


def _centred(pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the pieces about their means, with 0 in gaps, and which are neither lost nor flat."""
    x = pieces - pieces.mean(axis=-1, keepdims=True)
    is_usable = np.fmax.reduce(pieces, axis=-1) > np.fmin.reduce(pieces, axis=-1)
    for place in zip(*np.nonzero(~np.isfinite(x[..., 0])), strict=True):  # those with a gap
        piece, is_known = pieces[place], np.isfinite(pieces[place])
        is_usable[place] &= is_known.mean() >= 1 - _MOST_LOST
        x[place] = np.where(is_known, piece - piece[is_known].mean(), 0) if is_known.any() else 0
    return x, is_usable


def _form(by_piece: np.ndarray) -> tuple[float, str | float]:
    """Judge by the lead that repeats best, among those that are there for half of the episode."""
    leads = [own[np.isfinite(own)] for own in by_piece if 2 * np.isfinite(own).sum() >= len(own)]
    if not leads:
        return np.nan, np.nan
    best = max(leads, key=np.median)
    median = float(np.median(best))
    if median >= _MONOMORPHIC and np.mean(best < _POLYMORPHIC) < _OTHER_PART:
        return median, "monomorphic"
    if median < _POLYMORPHIC and np.mean(best >= _MONOMORPHIC) < _OTHER_PART:
        return median, "polymorphic"
    return median, "mixed"
