"""An example plugin for fibfreq-xr: the mean of the spectrum, and a reader of a made-up format."""

from pathlib import Path

import numpy as np

from fibfreq_xr.plugin import (
    Curve,
    Estimator,
    Explanation,
    Output,
    Reader,
    ReadError,
    Recording,
    Timing,
    check_size,
    estimator,
    hookimpl,
    reader,
)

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
    "mean_bin",
    outputs={"spread": Output("Hz", "spectral spread")},
    requires=requires,
    explain=explain,
)
def mean_bin(x: np.ndarray, fs: float, band: Band, *, power: float = 2.0) -> dict[str, np.ndarray]:
    """Weighted mean frequency of the spectrum."""
    frequencies, weight = weights(x, fs, band, power)
    mean = weight @ frequencies
    variance = (weight * (frequencies - mean[:, None]) ** 2).sum(axis=1)
    return {"frequency": mean, "spread": np.sqrt(variance)}


@hookimpl
def fibfreq_estimators() -> list[Estimator]:
    return [mean_bin]


@reader("rig", extensions=[".rig"], recognise=lambda head, path: head.startswith(b"RIG1\n"))
def read_rig(path: Path, *, invert: bool = False) -> Recording:
    """A made-up rig's files: a line each for the rate, the leads and the gain, then counts.

    invert: turn the signals upside down, for electrodes that were swapped
    """
    with path.open("rb") as file:
        mark, rate, leads, gain = (file.readline(1000).decode("latin-1").strip() for _ in range(4))
        if mark != "RIG1":
            raise ReadError("It does not start with RIG1, as the rig's files do.")
        names, n_bytes = leads.split(","), path.stat().st_size - file.tell()
        if n_bytes % (2 * len(names)):
            raise ReadError("It is truncated: its last sample lacks some leads.")
        check_size(4 * n_bytes)  # two bytes a count, and eight once it is in mV
        counts = np.fromfile(file, "<i2").reshape(-1, len(names)).T
    return Recording(
        counts,
        timing=[Timing.rate(rate, "its second line")],  # as written, such as "2 kHz"
        names=names,
        units="mV",
        gains=-float(gain) if invert else float(gain),
    )


@hookimpl
def fibfreq_readers() -> list[Reader]:
    return [read_rig]
