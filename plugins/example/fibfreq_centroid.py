"""An example plugin for fibfreq-xr: the spectral centroid."""

import numpy as np

from fibfreq_xr.plugin import Curve, Estimator, Explanation, Output, estimator, hookimpl

Band = tuple[float, float]


def weights(x: np.ndarray, fs: float, band: Band, power: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequencies in the band, and each trace's weights for them."""
    frequencies = np.fft.rfftfreq(x.shape[-1], 1 / fs)
    inside = (frequencies >= band[0]) & (frequencies <= band[1])
    raised = np.abs(np.fft.rfft(x)[..., inside]) ** power
    return frequencies[inside], raised / raised.sum(axis=-1, keepdims=True)


def requires(fs: float, n_samples: int, band: Band, power: float) -> str | None:
    if power <= 0:
        return "a positive power"
    if (band[1] - band[0]) * n_samples / fs < 2:
        return "a band at least two bins wide"
    return None


def explain(x: np.ndarray, fs: float, band: Band, power: float) -> Explanation:
    return Explanation(curves={"weights": Curve(*weights(x, fs, band, power), "1", "weight")})


@estimator(
    "centroid",
    outputs={"spread": Output("Hz", "spectral spread")},
    requires=requires,
    explain=explain,
)
def centroid(x: np.ndarray, fs: float, band: Band, *, power: float = 2.0) -> dict[str, np.ndarray]:
    """Weighted mean frequency of the spectrum."""
    frequencies, weight = weights(x, fs, band, power)
    mean = weight @ frequencies
    variance = (weight * (frequencies - mean[:, None]) ** 2).sum(axis=1)
    return {"frequency": mean, "spread": np.sqrt(variance)}


@hookimpl
def fibfreq_estimators() -> list[Estimator]:
    return [centroid]
