"""The method "centroid", against closed forms and a literal twin."""

import numpy as np
import pytest
import scipy.signal

import fibfreq_xr as ff
from tests.signals import labelled, tone

FS, BIN = 250, 1 / 2.048


def test_two_sines_on_bins():
    slow, fast = 10 * BIN, 30 * BIN
    x = tone(slow, FS, 20.48) + 0.5 * tone(fast, FS, 20.48)
    x += 3 * tone(BIN, FS, 20.48) + tone(60.0, FS, 20.48)  # outside the band
    found = labelled(x, FS).assign_attrs(units="mV").fibfreq.estimate("centroid")
    assert found.frequency == pytest.approx((slow + 0.25 * fast) / 1.25, rel=1e-3)
    assert found.amsa == pytest.approx(slow + 0.5 * fast, rel=2e-3)
    assert (found.amsa.units, found.median_slope.units) == ("mV Hz", "mV/s")


@pytest.mark.parametrize("fs", [128, 1000])
def test_the_median_slope_of_a_sine(fs):
    found = labelled(tone(7.3, fs, 10), fs).fibfreq.estimate("centroid")
    assert found.median_slope == pytest.approx(2 * np.pi * 7.3 / np.sqrt(2), rel=0.01)


@pytest.mark.parametrize("n", [300, 512, 1301])
def test_against_its_literal_twin(n):
    x, low, high = np.random.default_rng(n).normal(size=n).cumsum(), 3.1, 30.3
    length = min(n, 512)
    hertz, amplitudes = np.fft.rfftfreq(length, 1 / FS), []
    for start in np.linspace(0, n - length, int(np.ceil(n / length))).round().astype(int):
        piece = x[start : start + length]
        taper = scipy.signal.get_window("hann", length)
        amplitudes.append(2 / length * abs(np.fft.rfft(taper * (piece - piece.mean()))))
    inside = (hertz >= low) & (hertz <= high)
    amplitudes, hertz = np.array(amplitudes)[:, inside], hertz[inside]
    mirrored = np.fft.rfftfreq(2 * n, 1 / FS)
    gain = 2j * np.pi * mirrored * (mirrored >= low) * (mirrored <= high)
    slope = np.fft.irfft(gain * np.fft.rfft(np.r_[x, x[::-1]]))[:n]
    found = labelled(x, FS).fibfreq.estimate("centroid", band=(low, high))
    assert found.frequency == pytest.approx(np.average(hertz, weights=(amplitudes**2).sum(axis=0)))
    assert found.amsa == pytest.approx((amplitudes @ hertz).mean())
    assert found.median_slope == pytest.approx(np.median(abs(slope)), rel=1e-4)


def test_the_contract():
    ff.testing.check_estimator("centroid")
