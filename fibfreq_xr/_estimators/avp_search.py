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

from functools import cache, lru_cache

import numpy as np
import scipy.fft

from .._shared.compiled import fill_phasor, inner_kernel, lean_kernel

_TAPS, _PHASES = 16, 1024
# The next three are shares of the largest amplitude. The interpolation errs by at most:
_INTERPOLATION_ERROR = 1.5e-3
# By Bernstein's inequality, the amplitude between grid points exceeds that at them by at most:
_CELL_RISE, _QUARTER_CELL_RISE = (np.pi / 2) ** 2 / 8, (np.pi / 8) ** 2 / 8
_MOST_WORK = 4e10  # terms per trace; only a band far weaker than the rest of the signal gets here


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
def _bounds(n: int) -> np.ndarray:
    """Tabulate by N - p: c, s, the bound's two factors, and their maxima over shorter periods."""
    period = np.arange(n, n // 2 - 1, -1)
    constant, height = pair_counts(n, period)
    ratio = height / constant
    own = (1 - ratio * height / period) / constant
    leak = ratio**2 / (1 - ratio**2) / constant
    ahead = [np.maximum.accumulate(factor[::-1])[::-1] for factor in (own, leak)]
    return np.column_stack([constant, height, own, leak, *ahead])


@cache
def _interpolator() -> np.ndarray:
    distance = np.arange(_PHASES + 1)[:, None] / _PHASES + _TAPS // 2 - 1 - np.arange(_TAPS)
    taper = np.i0(12 * np.sqrt(1 - (2 * distance / _TAPS) ** 2)) / np.i0(12)
    return np.sinc(distance) * taper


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
    _square(spectrum, power)
    correlation = scipy.fft.irfft(power, size, overwrite_x=True)
    found = np.zeros((3, len(x)))
    work = np.empty((6, size // 2 + _TAPS + 2))
    band = low * (1 - 1e-12), high * (1 + 1e-12)
    _search_rows(spectrum, correlation, n, *band, _bounds(n), _interpolator(), work, found)
    return found[0], found[1], found[2]


@lean_kernel
def _square(spectrum: np.ndarray, power: np.ndarray) -> None:
    for row in range(len(spectrum)):
        for k in range(spectrum.shape[1]):
            power[row, k] = spectrum[row, k].real ** 2 + spectrum[row, k].imag ** 2


@inner_kernel
def _amplitude(work: np.ndarray, taps: np.ndarray, position: float) -> float:
    """Interpolate the spectrum, held in work[0] and work[1], at a fractional bin."""
    cell = int(position)
    weights = taps[int((position - cell) * _PHASES + 0.5)]
    reals, imaginaries = work[0, cell + 1 :], work[1, cell + 1 :]
    real = imaginary = 0.0
    for j in range(_TAPS):
        real += weights[j] * reals[j]
        imaginary += weights[j] * imaginaries[j]
    return np.sqrt(real * real + imaginary * imaginary)


@inner_kernel
def _cell_top(work: np.ndarray, taps: np.ndarray, cell: int) -> float:
    """Return the largest amplitude at the ends and quarter points of a cell of the grid."""
    top = max(work[2, cell], work[2, cell + 1])
    for quarter in range(1, 4):
        top = max(top, _amplitude(work, taps, cell + quarter / 4))
    return top


@inner_kernel
def _half_value(
    correlation: np.ndarray,
    n: int,
    p: int,
    m: int,
    constant: float,
    height: float,
    work: np.ndarray,
) -> float:
    """Sum the definition. Lags k, p - k, p + k and so on share a count and a cosine."""
    cos, folded, half = work[3], work[5], p // 2 + 1
    fill_phasor(cos, work[4], half, 0.0, 2 * np.pi * m / p)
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


@inner_kernel
def _load(spectrum: np.ndarray, work: np.ndarray, taps: np.ndarray) -> float:
    """Lay out one spectrum for interpolation; return a bound on its amplitude anywhere."""
    n_cells, margin = len(spectrum) - 1, _TAPS // 2
    real, imaginary, amplitude = work[0, margin:], work[1, margin:], work[2]
    for k in range(n_cells + 1):
        real[k], imaginary[k] = spectrum[k].real, spectrum[k].imag
    for k in range(n_cells + 1):
        amplitude[k] = np.sqrt(real[k] ** 2 + imaginary[k] ** 2)
    for j in range(1, margin + 2):
        for k in (max(-j, -margin), n_cells + j):
            wrapped = k % (2 * n_cells)
            source = spectrum[min(wrapped, 2 * n_cells - wrapped)]
            work[0, k + margin] = source.real
            work[1, k + margin] = source.imag if wrapped <= n_cells else -source.imag
    top = 0.0
    for k in range(n_cells + 1):
        if amplitude[k] > top:
            top = amplitude[k]
    contender = top * (1 - _CELL_RISE)
    for cell in range(n_cells):
        if amplitude[cell] >= contender or amplitude[cell + 1] >= contender:
            top = max(top, _cell_top(work, taps, cell))
    return top / (1 - _QUARTER_CELL_RISE - _INTERPOLATION_ERROR)


@lean_kernel
def _search_rows(
    spectra: np.ndarray,
    correlations: np.ndarray,
    n: int,
    low: float,
    high: float,
    bounds: np.ndarray,
    taps: np.ndarray,
    work: np.ndarray,
    found: np.ndarray,
) -> None:
    size = correlations.shape[1]
    first, last = int(low * size), min(int(high * size), size // 2 - 1)
    amplitude = work[2]
    for row in range(len(spectra)):
        top = _load(spectra[row], work, taps)
        error, leak = _INTERPOLATION_ERROR * top, top * top
        seed = first
        for cell in range(first, last + 1):
            if amplitude[cell] + amplitude[cell + 1] > amplitude[seed] + amplitude[seed + 1]:
                seed = cell
        best, best_p, best_m, spent = -np.inf, 0, 0, 0.0
        # The most promising candidate goes first, so that its value rules out nearly all the rest.
        for turn in range(first - 1, last + 1):
            seeding = turn < first
            cell = seed if seeding else turn
            ceiling = max(amplitude[cell], amplitude[cell + 1]) + _CELL_RISE * top
            if ceiling**2 * bounds[0, 4] + leak * bounds[0, 5] < best:
                continue
            ceiling = (_cell_top(work, taps, cell) + _QUARTER_CELL_RISE * top + error) ** 2
            start, stop = max(cell / size, low), min((cell + 1) / size * (1 + 1e-12), high)
            for shortening in range(len(bounds)):
                p, factors = n - shortening, bounds[shortening]
                if ceiling * factors[4] + leak * factors[5] < best or spent > _MOST_WORK:
                    break
                m = max(np.ceil(start * p), 1.0)
                if m > stop * p or ceiling * factors[2] + leak * factors[3] < best:
                    continue
                own = (_amplitude(work, taps, m * size / p) + error) ** 2 * factors[2]
                if seeding:
                    if own > best:
                        best, best_p, best_m = own, p, int(m)
                elif own + leak * factors[3] >= best and (p != best_p or m != best_m):
                    value = _half_value(
                        correlations[row], n, p, int(m), factors[0], factors[1], work
                    )
                    spent += n
                    if value > best:
                        best, best_p, best_m = value, p, int(m)
            if seeding and best_p:
                factors = bounds[n - best_p]
                best = _half_value(
                    correlations[row], n, best_p, best_m, factors[0], factors[1], work
                )
        if spent <= _MOST_WORK:
            found[0, row], found[1, row], found[2, row] = best_p, best_m, 2 * best
        else:
            found[2, row] = np.nan
