"""AVP's exact search, which evaluates only the candidates that a bound can't rule out.

With P the periodogram and N_k the number of pairs at folded lag k, half the value of (p, m) is P
sampled at the multiples of 1/p, circularly convolved with the DFT of 1/N_k, over p.

N_k is a constant c plus a triangle t_k of height s, so 1/N_k = (1/c) Σ_j (-t_k/c)^j. Every power of
a triangle has a non-negative DFT. Odd terms can therefore only lower the value, and term j at most
adds (s/c)^j · max P / c. Keeping the centre tap of j = 1 gives, with ε = s/c,

    value / 2  <=  P(m/p) · (1 - ε·s/p) / c  +  max P · ε² / (1 - ε²) / c.

P between bins comes from interpolating a twice-oversampled FFT, with its error added. Whatever
survives is summed exactly from the linear autocorrelation.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft

from .._shared.compiling.kernels import fill_phasor, inner_kernel, lean_kernel
from .._shared.numerics.frames import fill_power
from .._shared.numerics.spectra import EDGE_ROUNDING
from .avp_spectrum import (
    CELL_RISE,
    INTERPOLATION_ERROR,
    QUARTER_CELL_RISE,
    Spectrum,
    amplitude_at,
    cell_top,
    load,
    room_for_spectrum,
)

_MOST_WORK = 4e10  # terms per trace; only a band far weaker than the rest of the signal gets here


class _Bounds(NamedTuple):
    """What the bound needs of each period p, by N - p."""

    constant: np.ndarray  # c
    height: np.ndarray  # s
    own: np.ndarray  # the factor of P(m/p)
    leak: np.ndarray  # the factor of max P
    most_own: np.ndarray  # the largest of each factor, over this and all shorter periods
    most_leak: np.ndarray


class _Terms(NamedTuple):
    """Room for one period's sum: the phasor, and the correlation folded to half the period."""

    cos: np.ndarray
    sin: np.ndarray
    folded: np.ndarray


def pair_counts(n: int, period: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
    """Return c and s such that N_k = c + max(s - |k|, 0)."""
    folds, rest = np.divmod(n, period)
    constant = folds**2 * period + 2 * folds * rest + np.maximum(2 * rest - period, 0)
    return constant.astype(float), np.minimum(rest, period - rest).astype(float)


def period_spectrum(x: np.ndarray, period: int) -> np.ndarray:
    """Return the whole spectrum of one trace for one period."""
    folded = np.bincount(np.arange(len(x)) % period, x)
    correlation = scipy.fft.irfft(np.abs(scipy.fft.rfft(folded)) ** 2, period)
    constant, height = pair_counts(len(x), period)
    lag = np.minimum(np.arange(period), period - np.arange(period))
    return 2 * scipy.fft.rfft(correlation / (constant + np.maximum(height - lag, 0))).real


@lru_cache(maxsize=8)
def _bounds(n: int) -> _Bounds:
    period = np.arange(n, n // 2 - 1, -1)
    constant, height = pair_counts(n, period)
    ratio = height / constant
    own = (1 - ratio * height / period) / constant
    leak = ratio**2 / (1 - ratio**2) / constant
    most_own, most_leak = (np.maximum.accumulate(a[::-1])[::-1].copy() for a in (own, leak))
    return _Bounds(constant, height, own, leak, most_own, most_leak)


def search(x: np.ndarray, low: float, high: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the best period, bin and value of each row, for a band in cycles per sample.

    The period is 0 where the search gave up.
    """
    n = x.shape[1]
    size = 2 * scipy.fft.next_fast_len(n, real=True)
    # Centring the trace on sample 0 makes its spectrum smooth enough to interpolate.
    padded = np.zeros((len(x), size))
    padded[:, : n - n // 2], padded[:, size - n // 2 :] = x[:, n // 2 :], x[:, : n // 2]
    spectrum = scipy.fft.rfft(padded)
    power = np.empty_like(spectrum)
    fill_power(spectrum, power)
    correlation = scipy.fft.irfft(power, size, overwrite_x=True)
    periods, bins, values = np.zeros((3, len(x)))
    band = low * (1 - EDGE_ROUNDING), high * (1 + EDGE_ROUNDING)
    room = room_for_spectrum(size // 2), _Terms(*np.empty((len(_Terms._fields), n // 2 + 1)))
    _search_rows(spectrum, correlation, n, *band, _bounds(n), *room, periods, bins, values)
    return periods, bins, values


@inner_kernel
def _half_value(
    correlation: np.ndarray, n: int, p: int, m: int, constant: float, height: float, terms: _Terms
) -> float:
    """Sum the definition. Lags k, p - k, p + k and so on share a count and a cosine."""
    cos, folded, half = terms.cos, terms.folded, p // 2 + 1
    fill_phasor(cos, terms.sin, half, 0.0, 2 * np.pi * m / p)
    for k in range(half):
        folded[k] = correlation[k]
    for base in range(p, n + half, p):
        above = correlation[base:n]
        for k in range(min(half, len(above))):
            folded[k] += above[k]
        for k in range(max(base - n + 1, 0), half):
            folded[k] += correlation[np.uint64(base - k)]
    folded[0] /= 2  # these two lags have no mirror image
    if p % 2 == 0:
        folded[half - 1] /= 2
    total = 0.0
    for k in range(half):
        total += folded[k] * cos[k] / (constant + max(height - k, 0.0))
    return 2 * total


@lean_kernel
def _search_rows(
    spectra: np.ndarray,
    correlations: np.ndarray,
    n: int,
    low: float,
    high: float,
    bounds: _Bounds,
    spectrum: Spectrum,
    terms: _Terms,
    periods: np.ndarray,
    bins: np.ndarray,
    values: np.ndarray,
) -> None:
    size = correlations.shape[1]
    first, last = int(low * size), min(int(high * size), size // 2 - 1)
    amplitude, most_own, most_leak = spectrum.amplitude, bounds.most_own, bounds.most_leak
    for row in range(len(spectra)):
        top = load(spectra[row], spectrum)
        error, leak = INTERPOLATION_ERROR * top, top * top
        seed = first
        for cell in range(first, last + 1):
            if amplitude[cell] + amplitude[cell + 1] > amplitude[seed] + amplitude[seed + 1]:
                seed = cell
        best, best_p, best_m, spent = -np.inf, 0, 0, 0.0
        # The most promising candidate goes first, so that its value rules out nearly all the rest.
        for turn in range(first - 1, last + 1):
            seeding = turn < first
            cell = seed if seeding else turn
            ceiling = max(amplitude[cell], amplitude[cell + 1]) + CELL_RISE * top
            if ceiling**2 * most_own[0] + leak * most_leak[0] < best:
                continue
            ceiling = (cell_top(spectrum, cell) + QUARTER_CELL_RISE * top + error) ** 2
            start, stop = max(cell / size, low), min((cell + 1) / size * (1 + EDGE_ROUNDING), high)
            for cut in range(len(most_own)):
                p = n - cut
                if ceiling * most_own[cut] + leak * most_leak[cut] < best or spent > _MOST_WORK:
                    break
                m = max(np.ceil(start * p), 1.0)
                if m > stop * p or ceiling * bounds.own[cut] + leak * bounds.leak[cut] < best:
                    continue
                own = (amplitude_at(spectrum, m * size / p) + error) ** 2 * bounds.own[cut]
                if seeding:
                    if own > best:
                        best, best_p, best_m = own, p, int(m)
                elif own + leak * bounds.leak[cut] >= best and (p != best_p or m != best_m):
                    c, s = bounds.constant[cut], bounds.height[cut]
                    value = _half_value(correlations[row], n, p, int(m), c, s, terms)
                    spent += n
                    if value > best:
                        best, best_p, best_m = value, p, int(m)
            if seeding and best_p:
                c, s = bounds.constant[n - best_p], bounds.height[n - best_p]
                best = _half_value(correlations[row], n, best_p, best_m, c, s, terms)
        if spent <= _MOST_WORK:
            periods[row], bins[row], values[row] = best_p, best_m, 2 * best
        else:
            values[row] = np.nan
