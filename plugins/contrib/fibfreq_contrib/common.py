"""What the three methods share: resampling, the summary of a track, and the check of an answer."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.special

from fibfreq_xr.plugin import Output

Band = tuple[float, float]

FEWEST_SAMPLES = 32  # fewer have next to no spectrum
FEWEST_CYCLES = 4  # of the band's highest frequency: with fewer, a trace is all ends
NEAR = 0.15  # of a rate: what is this close counts as that rate, and 3:2 or 2:1 does not
LEAST_STEADY_SHARE = 0.5  # of a track's energy: with less, its median stands for a minority
ON_PEAK = 0.1  # of a rate: it is less than NEAR, so that a slope does not pass for a peak
OVERSAMPLING = 4  # grid points to a bin, to place a peak between bins
LOBE_BINS = 2  # half the width of the Hann taper's main lobe
BACKGROUND_BINS = 16  # on each side of the rate, at least: a narrow band may be all peak
FALSE_ALARMS = 1e-3  # a nominal chance for white noise; the taper and the median raise it
LEAST_BAND_SHARE = 0.1  # of the band's power: a rate with less is not its main rhythm
LEAST_TOTAL_SHARE = 1e-4  # of the trace's power: less may have leaked in from outside the band

STEADY_SHARE = {"steady_share": Output("1", "share of the track's energy near the rate")}
ADVICE = {
    "unsteady": "the rate does not stay near one value. Give a narrower band, or shorter windows.",
    "off_peak": "the rate found is beside the spectrum's peak. The rhythm may be outside the band, "
    "or there may be two: look at the plot.",
}


class Track(NamedTuple):
    """An instantaneous frequency in Hz and its energy, at times in seconds."""

    times: np.ndarray
    frequencies: np.ndarray
    energy: np.ndarray

    def median(self) -> float:
        """Return the median frequency, weighted by energy: always one that the track takes."""
        if not self.energy.any():
            return np.nan
        return float(np.quantile(self.frequencies, 0.5, weights=self.energy, method="inverted_cdf"))

    def near(self, rate: float) -> "Track":
        is_near = np.abs(self.frequencies - rate) <= NEAR * rate
        return Track(self.times[is_near], self.frequencies[is_near], self.energy[is_near])

    def share_near(self, rate: float) -> float:
        if not self.energy.any():
            return np.nan
        return float(self.near(rate).energy.sum() / self.energy.sum())


def lacks_length(fs: float, n_samples: int, band: Band) -> str | None:
    if n_samples < FEWEST_SAMPLES:
        return f"at least {FEWEST_SAMPLES} samples"
    if band[1] * n_samples / fs < FEWEST_CYCLES:
        return f"at least {FEWEST_CYCLES / band[1]:.3g} s, or a band that reaches higher"
    return None


def resampled(x: np.ndarray, fs: float, rate: float, cutoff: float) -> tuple[np.ndarray, float]:
    """Return a trace without what is above `cutoff` Hz, at about `rate` Hz, and the exact rate.

    The cosine transform takes any ratio of rates, leaves white noise white, and does not join the
    trace's two ends.
    """
    duration = len(x) / fs
    n_samples = int(np.ceil(rate * duration))
    kept = scipy.fft.dct(x, norm="forward")[: int(np.ceil(2 * cutoff * duration))]
    return scipy.fft.idct(kept, n=n_samples, norm="forward"), n_samples / duration


def status_of(x: np.ndarray, fs: float, band: Band, frequency: float) -> str:
    """Check a rate against the periodogram, as all three methods would find one in anything.

    It is "no_rhythm" unless the power near the rate is a fair share of the band's, and more than
    white noise would put there. It is "off_peak" if that power is highest outside the band, or
    away from the rate: on the flank of a peak, or between two.
    """
    if not np.isfinite(frequency):
        return "no_rhythm"
    n_padded, bin_width = OVERSAMPLING * len(x), fs / len(x)
    power = np.abs(scipy.fft.rfft(x * np.hanning(len(x)), n_padded)) ** 2
    grid = scipy.fft.rfftfreq(n_padded, 1 / fs)
    distance = np.abs(grid - frequency)
    slack = bin_width / OVERSAMPLING / 2  # so that the narrowest band holds a point of the grid
    in_band = (grid >= band[0] - slack) & (grid <= band[1] + slack)
    is_near = distance <= max(NEAR * frequency, LOBE_BINS * bin_width)

    # A bin of white noise is exponential, with a median of ln 2 times its mean, and a sum of
    # such bins has a gamma distribution. Any point in the band might have been chosen.
    noise = np.median(power[in_band | (distance <= BACKGROUND_BINS * bin_width)]) / np.log(2)
    by_chance = scipy.special.gammainccinv(
        is_near.sum() / OVERSAMPLING, FALSE_ALARMS / in_band.sum()
    )
    least_power = max(
        OVERSAMPLING * noise * by_chance,
        LEAST_BAND_SHARE * power[in_band].sum(),
        LEAST_TOTAL_SHARE * power.sum(),
    )
    if power[is_near].sum() <= least_power:
        return "no_rhythm"
    peak = np.where(is_near, power, 0).argmax()
    is_on_peak = in_band[peak] and distance[peak] <= max(ON_PEAK * frequency, bin_width)
    return "ok" if is_on_peak else "off_peak"


def results(
    x: np.ndarray, fs: float, band: Band, frequency: np.ndarray, is_steady: np.ndarray | bool = True
) -> dict[str, np.ndarray]:
    """Return each trace's rate with its status and advice, and no rate where it is not "ok"."""
    status = np.array(
        [status_of(row, fs, band, rate) for row, rate in zip(x, frequency, strict=True)]
    )
    status = np.where(is_steady | (status == "no_rhythm"), status, "unsteady")
    return {
        "frequency": np.where(status == "ok", frequency, np.nan),
        "status": status,
        "advice": np.array([ADVICE.get(text, "") for text in status]),
    }


def track_results(
    x: np.ndarray, fs: float, band: Band, tracks: Sequence[Track], rates: Sequence[float]
) -> dict[str, np.ndarray]:
    """Return an estimator's results, from a track and its rate for each trace."""
    steady_share = np.array(
        [track.share_near(rate) for track, rate in zip(tracks, rates, strict=True)]
    )
    is_steady = steady_share >= LEAST_STEADY_SHARE
    return results(x, fs, band, np.array(rates), is_steady) | {"steady_share": steady_share}
