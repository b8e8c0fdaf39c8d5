"""Empirical mode decomposition (EMD), by PyEMD: the rate of the strongest mode."""

import numpy as np

from fibfreq_xr.plugin import Curve, Explanation, Reference, estimator

from .common import STEADY_SHARE, Band, Track, lacks_length, resampled, track_results

CUTOFF = 1.5  # times the band's top: faster noise adds extrema, which split a rhythm among modes
SAMPLES_PER_CYCLE = 8  # at the band's top: with fewer, the samples miss the extrema
MOST_SIFTINGS = 100  # by then a mode's amplitude is sifted flat

HUANG = Reference(
    ("Huang, NE", "Shen, Z", "Long, SR", "others"),
    1998,
    "The empirical mode decomposition and the Hilbert spectrum for nonlinear and non-stationary "
    "time series analysis",
    journal="Proc. R. Soc. Lond. A",
    volume="454",
    pages="903–995",
    doi="10.1098/rspa.1998.0193",
)


def _cycles(mode: np.ndarray, rate: float) -> Track:
    """Return the frequency and energy of each whole cycle, from either kind of zero crossing."""
    before = np.flatnonzero((mode[:-1] < 0) != (mode[1:] < 0))
    crossings = (before + mode[before] / (mode[before] - mode[before + 1])) / rate
    energy = np.cumsum(mode**2)[before]
    start, end = crossings[:-2], crossings[2:]
    return Track((start + end) / 2, 1 / (end - start), energy[2:] - energy[:-2])


def _tracks(x: np.ndarray, fs: float, band: Band, siftings: int) -> list[Track]:
    """Return the tracks of the modes whose median is in the band, the strongest first."""
    from PyEMD import EMD

    samples, rate = resampled(x, fs, SAMPLES_PER_CYCLE * band[1], CUTOFF * band[1])
    sifter = EMD(FIXE=siftings)  # it keeps its results, so threads can't share one
    sifter.emd(samples / x.std())  # its thresholds are absolute
    tracks = [_cycles(mode, rate) for mode in sifter.get_imfs_and_residue()[0]]
    in_band = [track for track in tracks if band[0] <= track.median() <= band[1]]
    return sorted(in_band, key=lambda track: -track.energy.sum()) or [Track(*np.empty((3, 0)))]


def _requires(fs: float, n_samples: int, band: Band, siftings: int) -> str | None:
    if not 1 <= siftings <= MOST_SIFTINGS:
        return f"siftings from 1 to {MOST_SIFTINGS}; got {siftings}"
    return lacks_length(fs, n_samples, band)


def _explain(x: np.ndarray, fs: float, band: Band, siftings: int) -> Explanation:
    tracks = _tracks(x, fs, band, siftings)
    strongest = tracks[0]
    if not strongest.energy.any():
        return Explanation()
    medians = [track.median() for track in tracks]
    energy = np.array([track.energy.sum() for track in tracks])
    modes = Curve(medians, energy / energy.sum(), "1", "share of the modes' energy", style="points")
    cycles = Curve(
        strongest.times, strongest.frequencies, "Hz", "rate of a cycle", over="time", style="points"
    )
    return Explanation({"modes": modes, "cycles": cycles}, candidates=medians[1:])


@estimator(
    "emd",
    outputs=STEADY_SHARE,
    requires=_requires,
    explain=_explain,
    references=[HUANG],
    spectral=True,
    purpose="the strongest empirical mode",
    sentence="The rate was the energy-weighted median over the cycles of the strongest intrinsic "
    "mode function in the band, as sifted by PyEMD.",
)
def emd(x: np.ndarray, fs: float, band: Band, *, siftings: int = 10) -> dict[str, np.ndarray]:
    """The median rate of the strongest mode of an empirical mode decomposition.

    The trace is sifted into intrinsic mode functions (Huang et al. 1998). A mode's rate is the
    median over its cycles, weighted by their energy, and the strongest mode in the band gives the
    answer. `steady_share` is the share of its energy within 15% of that rate; under a half, the
    status is "unsteady".

    Parameters
    ----------
    siftings
        How often each mode is sifted. A fixed number bounds the time taken.
    """
    strongest = [_tracks(row, fs, band, siftings)[0] for row in x]
    return track_results(x, fs, band, strongest, [track.median() for track in strongest])
