"""Gather three kinds of evidence, and choose among them for each trace."""

from dataclasses import dataclass

import numpy as np

from ..._shared.spectra import Band, band_bins
from ...dsp import interval_statistics
from .cleaning import Cleaned, clean
from .counting import Strokes, count_strokes
from .harmonics import Series, find_series
from .oscillation import Hump, find_hump
from .rhythms import Rhythm, from_hump, from_series, from_strokes, take

BASES = ("", "activations", "harmonics", "oscillation")
_NONE, _STROKES, _SERIES, _HUMP = range(4)
_SLOWEST = 0.4  # Hz; what is slower is drift
_DECISIVE, _SHARP, _FAIRLY_SHARP, _SHARP_ENOUGH = 6.0, 3.0, 2.0, 1.6  # contrasts of the strokes
_STRONG_SERIES, _FAIR_SERIES = 24.0, 13.0  # log-likelihood ratios; one line gives at most 9


@dataclass(frozen=True)
class Findings:
    """`basis` indexes BASES for each trace; `rhythms` has the rows and rhythms of each one used."""

    basis: np.ndarray
    rhythms: list[tuple[np.ndarray, Rhythm]]
    candidates: np.ndarray  # (candidate, trace) in Hz; NaN where some evidence had none to offer
    cleaned: Cleaned


def search_band(fs: float, band: Band) -> Band:
    """Leave out drift, unless the sampling rate or the band shows the rhythm to be that slow."""
    return max(band[0], min(_SLOWEST, fs / 100, band[1] / 10)), band[1]


def weigh(x: np.ndarray, fs: float, band: Band, hum: bool, thorough: bool = False) -> Findings:
    """With `thorough`, the spectrum is heard even where the count leaves it no say."""
    cleaned, band = clean(x, fs, hum), search_band(fs, band)
    strokes = count_strokes(cleaned.x, fs, cleaned.quantum)
    counted = interval_statistics(strokes.events, strokes.counts, fs)
    by_count = counted["frequency"]
    is_even = (counted["cv"] < 0.05) & (strokes.counts >= 4)
    by_count[(strokes.contrast <= _SHARP_ENOUGH) & ~is_even] = np.nan
    # Faint strokes at erratic times are only the tips of a rhythm; a burst of them is an artefact.
    by_count[counted["cv"] > np.where(strokes.contrast < _FAIRLY_SHARP, 0.42, 1.3)] = np.nan
    basis = np.where(cleaned.is_empty, _NONE, _STROKES)
    candidates = np.full((4, len(x)), np.nan)
    candidates[0], candidates[1, strokes.paired] = by_count, 2 * by_count[strokes.paired]

    rhythms = []
    is_open = ~cleaned.is_empty & (thorough | np.isnan(by_count) | (strokes.contrast < _DECISIVE))
    if is_open.any():
        some = slice(None) if is_open.all() else is_open  # a slice spares the copies
        series = find_series(cleaned.power[some], cleaned.step, band)
        hump = find_hump(cleaned.x[some], fs, *band_bins(band, fs, x.shape[1]))
        basis[some], candidates[2:, some] = _choose(
            take(strokes, some), by_count[some], series, hump
        )
        if (rows := basis == _SERIES).any():
            rhythms.append((rows, from_series(take(series, rows[some]), cleaned.x[rows], fs)))
        if (rows := basis == _HUMP).any():
            rhythms.append((rows, from_hump(take(hump, rows[some]), x.shape[1], fs)))
    if (rows := basis == _STROKES).any():
        rhythms.append((rows, from_strokes(take(strokes, rows), cleaned.x[rows], fs)))
    return Findings(basis, rhythms, candidates, cleaned)


def _choose(
    strokes: Strokes, by_count: np.ndarray, series: Series, hump: Hump
) -> tuple[np.ndarray, np.ndarray]:
    """Return each trace's basis, and the frequencies that the series and the hump offer."""
    contrast, close_calls = strokes.contrast, strokes.maybe_false + strokes.maybe_missed
    # A few artefacts on a strong oscillation are sharp too, and faint strokes are easily missed.
    too_few = (hump.centre > 1.5 * by_count) & (contrast < _DECISIVE)
    has_count = np.isfinite(by_count) & ~(
        (hump.share > 0.45) & (too_few | (contrast < _FAIRLY_SHARP))
    )
    # Where many strokes are close calls, those counted are only the tallest of a faster rhythm.
    is_unsure = (close_calls > 0.4 * strokes.counts) & (contrast < _SHARP)
    has_count &= ~(is_unsure & (hump.centre > 1.35 * by_count))
    # Blocked beats leave the spectral lines standing, so a count without close calls beats them.
    is_clean = (close_calls <= 0.15 * strokes.counts) & (contrast > _FAIRLY_SHARP)
    # A few lines matter only where they show the hump to be a harmonic.
    is_fair = (series.evidence > _FAIR_SERIES) & (series.share > 0.7)
    is_fair &= ~hump.is_real | (hump.centre > 1.7 * series.fundamental)
    # A dominant line is harmonic 1 or 2; else the series is only its by-product.
    harmonic = hump.centre / series.fundamental
    is_beside = (hump.share > 0.6) & ((harmonic > 2.5) | (harmonic < 0.7))
    has_series = ((series.evidence > _STRONG_SERIES) | is_fair) & ~is_beside
    basis = np.select(
        [has_count & (is_clean | (contrast > _SHARP)), has_series, has_count, hump.is_real],
        [_STROKES, _SERIES, _STROKES, _HUMP],
        _NONE,
    )
    return basis, np.array([np.where(has_series, series.fundamental, np.nan), hump.centre])
