"""Singular spectrum analysis that keeps one pair of components, with no trajectory matrix."""

import numpy as np
import scipy.fft

from fibfreq_xr._shared.numerics.rows import centred
from fibfreq_xr._shared.numerics.spectra import power_of
from fibfreq_xr._shared.presets import PRESET_BANDS
from fibfreq_xr._shared.references import PHASE_BREAKS
from fibfreq_xr._shared.types import Band
from fibfreq_xr.plugin import recipe

from ._clear_pair import rebuild_clear_pairs
from ._grid import rough_frequency

_SHORTEST = 4  # samples: in a window much shorter, a pair of components is all that there is
_CONTENDERS = 8  # leading components: room for drift, hum and the rhythm itself
_LONGEST_DENSE = 199  # samples: beyond this, Lanczos iteration beats a dense solver
_LONGEST_CLEAR = 512  # samples: beyond this, the direct sums of `_clear_pair` lose to FFTs
_LANCZOS_TOLERANCE = 1e-10  # relative: the two solvers then agree far beyond any use


def lacks_window(fs: float, n_samples: int, ssa_window: float | None) -> str | None:
    """Say so if the trace can't be embedded; for `requires`."""
    if n_samples < 2 * _SHORTEST:
        return f"at least {2 * _SHORTEST} samples"
    if ssa_window is not None and not _SHORTEST <= round(ssa_window * fs) <= n_samples // 2:
        return (
            f"ssa_window, in seconds, to be from {_SHORTEST} samples ({_SHORTEST / fs:.3g} s) to "
            f"half the trace ({n_samples // 2 / fs:.3g} s); got {ssa_window:g}"
        )
    return None


def leading_pair(
    x: np.ndarray, fs: float, band: Band, ssa_window: float | None
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return each zero-mean row rebuilt from its leading pair in the band, and `SSA_OUTPUTS`."""
    if ssa_window is None:
        peak = rough_frequency(x, fs, band)
        lengths = np.rint(fs / np.maximum(peak, fs / x.shape[1])).astype(int)
        lengths = lengths.clip(_SHORTEST, x.shape[1] // 2)
    else:
        lengths = np.full(len(x), round(ssa_window * fs))
    scale, low, high = np.abs(x).max(axis=1, keepdims=True), band[0] / fs, band[1] / fs
    x, rebuilt, share = x / scale, np.empty(x.shape), np.full(len(x), np.nan)
    sizes = np.array([_padded_size(x.shape[1], length) for length in lengths.tolist()])
    for size in np.unique(sizes[lengths <= _LONGEST_CLEAR]):
        rows = (sizes == size) & (lengths <= _LONGEST_CLEAR)
        some = np.ascontiguousarray(x[rows])
        in_band = _band_correlation(power_of(scipy.fft.rfft(some, size)), size, low, high)
        pairs, shares = np.empty(some.shape), np.empty(len(some))
        rebuild_clear_pairs(some, lengths[rows], in_band, pairs, shares)
        rebuilt[rows], share[rows] = pairs, shares
    for row in np.flatnonzero(np.isnan(share)):
        rebuilt[row], share[row] = _rebuild(x[row], lengths[row], low, high)
    rebuilt *= scale
    return rebuilt, {"explained_variance": share, "ssa_window": lengths / fs}


def _padded_size(n: int, length: int) -> int:
    return scipy.fft.next_fast_len(n + length, real=True)


def _band_correlation(power: np.ndarray, size: int, low: float, high: float) -> np.ndarray:
    """Return the autocorrelation of what lies in the band. `power` is overwritten."""
    power[..., : int(low * size)] = power[..., int(high * size) + 2 :] = 0
    return scipy.fft.irfft(power, size)


def _rebuild(x: np.ndarray, length: int, low: float, high: float) -> tuple[np.ndarray, float]:
    """Return one trace's pair and its share of the variance; the band is in cycles per sample.

    Were the trace padded with zeros, the lag covariance would be its autocorrelation, and the
    reconstruction one filter. The windows that overhang an end are the windows of the short series
    `overhang`, so their part is subtracted from both, which leaves SSA exactly.
    """
    n = len(x)
    size = _padded_size(n, length)
    spectrum = scipy.fft.rfft(x, size)
    power = power_of(spectrum)
    overhang = np.concatenate([x[1 - length :], np.zeros(length - 1), x[: length - 1]])
    correlation = scipy.fft.irfft(power, size)[:length].copy()
    values, vectors = _components(correlation, overhang)

    # A component's power in the band is the band's autocorrelation weighted by the component's.
    short = scipy.fft.next_fast_len(len(overhang), real=True)
    responses = scipy.fft.rfft(vectors, short)
    kernels = scipy.fft.irfft(power_of(responses), short)[:, :length]
    kernels[:, 1:] *= 2  # each lag stands for its negative too
    in_band = kernels @ _band_correlation(power, size, low, high)[:length] / (kernels @ correlation)
    pair = np.argsort(values * in_band)[-2:]

    spectrum *= scipy.fft.rfft(kernels[pair].sum(axis=0), size).real
    total = scipy.fft.irfft(spectrum, size, overwrite_x=True)[:n]
    excess = _scatter(_gather(overhang, responses[pair], length, short), responses[pair], short)
    total[1 - length :] -= excess[: length - 1]
    total[: length - 1] -= excess[2 * length - 2 : 3 * length - 3]
    n_windows = np.minimum(np.minimum(np.arange(1, n + 1), np.arange(n, 0, -1)), length)
    return total / n_windows, values[pair].sum() / np.einsum("i,i,i", n_windows, x, x)


def _gather(series: np.ndarray, responses: np.ndarray, length: int, size: int) -> np.ndarray:
    """Project every whole window of a series on each vector, given as its spectrum."""
    products = scipy.fft.irfft(scipy.fft.rfft(series, size) * responses.conj(), size)
    return products[..., : len(series) - length + 1]


def _scatter(weights: np.ndarray, responses: np.ndarray, size: int) -> np.ndarray:
    """Add up the vectors, each laid at every window with its weight there."""
    return scipy.fft.irfft((scipy.fft.rfft(weights, size) * responses).sum(axis=0), size)


def _components(correlation: np.ndarray, overhang: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lag covariance's largest eigenvalues, and their vectors as rows."""
    from scipy.linalg.lapack import dsyevx

    length = len(correlation)
    if length > _LONGEST_DENSE:
        return _components_by_lanczos(correlation, overhang)
    # One step down a diagonal, the sum over windows gains a product and loses one.
    tail, head = overhang[: length - 1], overhang[1 - length :]
    covariance = np.zeros((length, length))
    covariance[0] = correlation - np.correlate(overhang, overhang[: 2 * length - 2])
    covariance[1:, 1:] = np.outer(tail, tail) - np.outer(head, head)
    for i in range(1, length):
        covariance[i, i:] += covariance[i - 1, i - 1 : -1]
    # Unlike scipy.linalg.eigh, this driver starts no BLAS threads to fight the engine's.
    first = max(length - _CONTENDERS, 0) + 1
    values, vectors, count, _, failed = dsyevx(covariance, range="I", il=first, iu=length)
    if failed:
        raise np.linalg.LinAlgError("The components of SSA did not converge.")
    return values[:count], vectors.T[:count]


def _components_by_lanczos(
    correlation: np.ndarray, overhang: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    from scipy.sparse.linalg import LinearOperator, eigsh

    length = len(correlation)
    size = scipy.fft.next_fast_len(len(overhang), real=True)
    circulant = 2 * scipy.fft.rfft(correlation, size).real - correlation[0]
    ends = scipy.fft.rfft(overhang, size)
    shift = correlation[0]  # a pure tone's other eigenvalues are 0, where no tolerance can be met

    def multiply(vector: np.ndarray) -> np.ndarray:
        response = scipy.fft.rfft(vector, size)
        weights = scipy.fft.irfft(ends * response.conj(), size)[: 2 * length - 2]
        product = circulant * response - ends * scipy.fft.rfft(weights, size).conj()
        return scipy.fft.irfft(product, size)[:length] + shift * vector

    start = np.random.default_rng(0).standard_normal(length)
    operator = LinearOperator((length, length), multiply, dtype=float)
    values, vectors = eigsh(operator, _CONTENDERS, which="LA", v0=start, tol=_LANCZOS_TOLERANCE)
    return values - shift, vectors.T


def _requires(
    fs: float, n_samples: int, ssa_window: float | None, low: float, high: float | None
) -> str | None:
    top = fs / 2 if high is None else min(high, fs / 2)
    if not 0 <= low < top:
        return f"0 <= low < high, with low below {fs / 2:g} Hz; got {low:g} and {high} Hz"
    return lacks_window(fs, n_samples, ssa_window)


@recipe(
    "ssa",
    presets={name: {"low": low, "high": high} for name, (low, high) in PRESET_BANDS.items()},
    requires=_requires,
    references=[PHASE_BREAKS],
)
def ssa(
    x: np.ndarray,
    fs: float,
    *,
    ssa_window: float | None = None,
    low: float = 0.0,
    high: float | None = None,
) -> np.ndarray:
    """Keep the strongest oscillation: the leading pair of singular spectrum analysis.

    The mean is removed first. Of the eight leading components, the two with the most power from
    `low` to `high` are kept.

    Parameters
    ----------
    ssa_window
        The embedding window in seconds. Default: one cycle of each trace's spectral peak.
    low, high
        Where the rhythm is, in Hz. Default: anywhere. They choose the pair, and filter nothing.
    """
    band = low, fs / 2 if high is None else min(high, fs / 2)
    varies = np.ptp(x, axis=1) > 0
    result = np.zeros(x.shape)
    if varies.any():
        result[varies], _ = leading_pair(centred(x[varies]), fs, band, ssa_window)
    return result
