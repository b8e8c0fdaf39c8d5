"""The peak of an autoregressive spectrum, fitted by statsmodels with Burg's method."""

import numpy as np
import scipy.fft

from fibfreq_xr import dsp
from fibfreq_xr.plugin import Curve, Explanation, Output, Reference, estimator

from .common import OVERSAMPLING, Band, lacks_length, resampled, results

SAMPLES_PER_CYCLE = 3  # at the band's top: with more, the model is spent on what is above the band
SAMPLES_PER_COEFFICIENT = 3  # with fewer, Burg's method splits peaks and invents others
HIGHEST_ORDER = 1000  # a second at 1 kHz, which is a slow heartbeat; the time grows with it
DITHER = 0.01  # of the trace's SD: with no noise at all, the recursion fits its rounding errors

BURG = Reference(
    ("Burg, JP",), 1975, "Maximum entropy spectral analysis", note="PhD thesis, Stanford University"
)


def _model_rate(fs: float, band: Band) -> float:
    return min(fs, SAMPLES_PER_CYCLE * band[1])


def _highest_order(fs: float, n_samples: int, band: Band) -> int:
    n_modelled = n_samples * _model_rate(fs, band) / fs
    return min(int(n_modelled / SAMPLES_PER_COEFFICIENT), HIGHEST_ORDER)


def _spectrum(
    x: np.ndarray, fs: float, band: Band, order: int | None
) -> tuple[float, np.ndarray, int]:
    """Return a step in Hz, the model's spectrum from 0 Hz with a sum of 1, and the order."""
    from scipy.signal import lfilter, lfiltic
    from statsmodels.tsa.stattools import levinson_durbin_pacf, pacf_burg

    rate = _model_rate(fs, band)
    samples, rate = resampled(x, fs, rate, cutoff=rate / 2)
    n = len(samples)
    samples = samples / (samples.std() or 1) + DITHER * np.random.default_rng(0).standard_normal(n)
    reflections, residuals = pacf_burg(samples, order or _highest_order(fs, len(x), band))
    if order is None:
        akaike = n * np.log(residuals) + 2 * np.arange(len(residuals))
        order = int(akaike.argmin())

    correlation = np.zeros(n)
    correlation[0] = 1
    if order >= 2:
        coefficients, correlation[: order + 1] = levinson_durbin_pacf(reflections[: order + 1])
        model = np.append(1, -coefficients)
        state = lfiltic([1], model, correlation[order:0:-1])
        correlation[order + 1 :] = lfilter([1], model, correlation[order + 1 :], zi=state)[0]
    # The height of a sharp autoregressive peak says little about its power. Tapering the model's
    # autocorrelation gives all such peaks one width, so that the highest is the strongest.
    tapered = correlation * np.hanning(2 * n + 1)[n:-1]
    power = (2 * scipy.fft.rfft(tapered, OVERSAMPLING * n).real - 1).clip(0)
    return rate / (OVERSAMPLING * n), power / power.sum(), order


def _requires(fs: float, n_samples: int, band: Band, order: int | None) -> str | None:
    if lacking := lacks_length(fs, n_samples, band):
        return lacking
    highest = _highest_order(fs, n_samples, band)
    if order is not None and not 2 <= order <= highest:
        return f"an order from 2 to {highest}, for this length and band; got {order}"
    return None


def _explain(x: np.ndarray, fs: float, band: Band, order: int | None) -> Explanation:
    step, power, _ = _spectrum(x, fs, band, order)
    curve = Curve(step * np.arange(len(power)), power, "1", "share of the model's power")
    return Explanation({"model_spectrum": curve})


def _sentence(order: int | None) -> str:
    chosen = f"of order {order}" if order else "whose order minimised Akaike's criterion"
    return (
        f"The rate was the peak of the smoothed spectrum of an autoregressive model {chosen}, "
        "fitted by Burg's method in statsmodels."
    )


@estimator(
    "burg",
    outputs={"model_order": Output("1", "order of the autoregressive model")},
    requires=_requires,
    explain=_explain,
    references=[BURG],
    spectral=True,
    purpose="an autoregressive spectrum",
    sentence=_sentence,
)
def burg(
    x: np.ndarray, fs: float, band: Band, *, order: int | None = None
) -> dict[str, np.ndarray]:
    """The peak of an autoregressive spectrum, fitted by Burg's method.

    The model (Burg 1975) is fitted at three samples to a cycle of the band's highest frequency,
    or at the trace's own rate if that is lower. A fixed white noise 40 dB down keeps the fit
    stable. The spectrum is smoothed over about 1 / duration.

    Parameters
    ----------
    order
        The number of coefficients. Default: the best by Akaike's criterion, which
        `model_order` reports.
    """
    frequency, orders = np.full(len(x), np.nan), np.zeros(len(x))
    for index, row in enumerate(x):
        step, power, orders[index] = _spectrum(row, fs, band, order)
        if orders[index] >= 2:  # it takes two coefficients to oscillate
            frequency[index] = dsp.highest_peak(power[None], step, *band)[0]
    return results(x, fs, band, frequency) | {"model_order": orders}
