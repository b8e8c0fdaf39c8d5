"""The ridge of a synchrosqueezed wavelet transform.

The transform is that of PyWavelets. The squeezing is done here: ssqueezepy, which has it,
configures the root logger when it is imported, and starts threads.
"""

import numpy as np

from fibfreq_xr.plugin import Curve, Explanation, Reference, estimator

from .common import STEADY_SHARE, Band, Track, lacks_length, resampled, track_results

VOICES = 16  # scales to an octave: 4% apart, and several to the narrowest wavelet's bandwidth
SAMPLES_PER_CYCLE = 8  # at an octave's top: with fewer, PyWavelets' integration dulls the wavelet
COLUMNS = 512  # times at which the ridge is read: enough for a median, and it bounds the memory
LEAST_CYCLES = 5.0  # a shorter Morlet wavelet responds to a constant
MOST_CYCLES = 12.0  # a longer one is cut short by PyWavelets, at 8 periods from its centre

DAUBECHIES = Reference(
    ("Daubechies, I", "Lu, J", "Wu, HT"),
    2011,
    "Synchrosqueezed wavelet transforms: an empirical mode decomposition-like tool",
    journal="Appl. Comput. Harmon. Anal.",
    volume="30",
    pages="243–261",
    doi="10.1016/j.acha.2010.08.002",
)
PYWAVELETS = Reference(
    ("Lee, GR", "Gommers, R", "others"),
    2019,
    "PyWavelets: a Python package for wavelet analysis",
    journal="J. Open Source Softw.",
    volume="4",
    pages="1237",
    doi="10.21105/joss.01237",
)


def _transform(
    x: np.ndarray, fs: float, centres: np.ndarray, cycles: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the energy and the instantaneous frequency, as (scale, column), for one octave."""
    import pywt

    rate = SAMPLES_PER_CYCLE * centres[-1]
    samples, rate = resampled(x, fs, rate, cutoff=rate / 2)
    scales = rate / centres
    morlet = f"cmor{2 * (cycles / (2 * np.pi)) ** 2:.6f}-1.0"  # twice the envelope's variance
    # Divided so, tones of one amplitude have one energy at any frequency.
    transform = pywt.cwt(samples, scales, morlet, method="fft")[0] / np.sqrt(scales)[:, None]
    columns = ((np.arange(COLUMNS) + 0.5) / COLUMNS * (len(samples) - 1)).astype(int)
    turn = transform[:, columns + 1] * transform[:, columns].conj()
    return np.abs(turn), np.angle(turn) * rate / (2 * np.pi)


def _squeeze(x: np.ndarray, fs: float, band: Band, cycles: float) -> tuple[Curve, Track]:
    """Return the squeezed spectrum, and the ridge."""
    low, high = max(band[0], fs / len(x)), band[1]
    n_bins = int(np.ceil(VOICES * np.log2(high / low))) + 1
    centres = low * 2 ** (np.arange(n_bins) / VOICES)
    octaves = [
        _transform(x, fs, centres[first : first + VOICES], cycles)
        for first in range(0, n_bins, VOICES)
    ]
    energy, frequency = (np.concatenate(part) for part in zip(*octaves, strict=True))

    # Each coefficient's energy moves from its scale to the bin of its instantaneous frequency.
    energy[(frequency < low) | (frequency > high)] = 0
    bins = np.rint(VOICES * np.log2(frequency.clip(low, high) / low)).astype(int)
    squeezed = np.zeros_like(energy)
    np.add.at(squeezed, (bins, np.arange(COLUMNS)), energy)

    on_ridge = energy * (np.abs(bins - squeezed.argmax(axis=0)) <= 1)
    ridge_energy = on_ridge.sum(axis=0)
    is_lit = ridge_energy > 0
    ridge = (on_ridge * frequency).sum(axis=0)[is_lit] / ridge_energy[is_lit]
    times = (np.arange(COLUMNS) + 0.5) / COLUMNS * len(x) / fs
    shares = squeezed.sum(axis=1) / (squeezed.sum() or 1)
    spectrum = Curve(centres, shares, "1", "share of the squeezed energy")
    return spectrum, Track(times[is_lit], ridge, ridge_energy[is_lit])


def _requires(fs: float, n_samples: int, band: Band, cycles: float) -> str | None:
    if not LEAST_CYCLES <= cycles <= MOST_CYCLES:
        return f"cycles from {LEAST_CYCLES:g} to {MOST_CYCLES:g}; got {cycles:g}"
    return lacks_length(fs, n_samples, band)


def _explain(x: np.ndarray, fs: float, band: Band, cycles: float) -> Explanation:
    spectrum, ridge = _squeeze(x, fs, band, cycles)
    curve = Curve(ridge.times, ridge.frequencies, "Hz", "ridge", over="time", style="points")
    return Explanation({"squeezed_spectrum": spectrum, "ridge": curve})


@estimator(
    "wavelet",
    outputs=STEADY_SHARE,
    requires=_requires,
    explain=_explain,
    references=[DAUBECHIES, PYWAVELETS],
    spectral=True,
    purpose="a rate that wanders",
    sentence="The rate was the energy-weighted median of the ridge of a synchrosqueezed Morlet "
    "wavelet transform.",
)
def wavelet(x: np.ndarray, fs: float, band: Band, *, cycles: float = 6.0) -> dict[str, np.ndarray]:
    """The median of the ridge of a synchrosqueezed wavelet transform.

    At each time, the ridge is the frequency in the band with the most squeezed energy (Daubechies
    et al. 2011). The median is weighted by that energy, and taken again over the points within 15%
    of it. `steady_share` is the share of the ridge's energy within 15% of the answer; under a
    half, the status is "unsteady".

    Parameters
    ----------
    cycles
        The Morlet wavelet's length, from 5 to 12: its envelope has a standard deviation of
        cycles / 2π periods. A longer one parts closer rates, and follows changes more slowly.
    """
    ridges = [_squeeze(row, fs, band, cycles)[1] for row in x]
    # If a ridge jumps between two rates, its plain median lies at the edge of one of them.
    rates = [ridge.near(ridge.median()).median() for ridge in ridges]
    return track_results(x, fs, band, ridges, rates)
