import numpy as np
import pytest
import xarray as xr
from scipy import signal

import fibfreq_xr as ff
from fibfreq_foa._fit_harmonics import fit_harmonics
from fibfreq_xr._shared.numerics.peaks import low_welch, low_welch_area
from tests.foa.signals import spikes
from tests.twins import foa as twin

FS = 500.0
pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")


@pytest.fixture(scope="module")
def leads():
    rows = [spikes(rate, fs=FS, duration=6.0, width=0.01, noise=0.05) for rate in (3.1, 5.3)]
    return xr.concat([*rows, 0 * rows[0]], "lead").assign_coords(lead=["slow", "fast", "dead"])


def test_many_traces_equal_each_alone(leads):
    found = fit_harmonics(leads.T, preset="human")
    assert found.status.values.tolist() == ["ok", "ok", "flat"]
    assert found.modulus.sel(lead="dead").isnull().all()
    for name in ("slow", "fast"):
        own, alone = found.sel(lead=name), leads.sel(lead=name)
        expected = alone.fibfreq.explain("foa", preset="human")
        for variable in ("lower_amplitude", "harmonic_amplitude", "upper_amplitude", "modulus"):
            np.testing.assert_allclose(own[variable].dropna("harmonic"), expected[variable], 1e-6)
        assert own.pe == pytest.approx(expected.pe.item())
        peak = alone.fibfreq.estimate("dfa", preset="human")
        assert own.dominant_width == pytest.approx(peak.peak_width.item(), rel=1e-3)
        frequencies, power = signal.welch(alone.values, FS, "boxcar", 2000, nfft=128_000)
        power /= power.sum() * frequencies[1]
        at = [own.dominant_frequency, *own.harmonic_frequency[:5]]
        ours = [own.dominant_power, *own.harmonic_power[:5]]
        np.testing.assert_allclose(ours, np.interp(at, frequencies, power), rtol=0.02)
        envelope = own.spectral_envelope.interp(envelope_frequency=own.harmonic_frequency[1:5])
        np.testing.assert_allclose(envelope, own.modulus[1:5] / own.modulus.max(), atol=0.01)


def test_a_fit_at_a_given_f0(leads):
    rates = xr.DataArray([2.65, 3.0], {"lead": ["fast", "slow"]})
    found = fit_harmonics(leads, rates, max_harmonic_frequency=40)
    for name, f0 in rates.to_series().items():
        x, own = leads.sel(lead=name).values, found.sel(lead=name).dropna("harmonic")
        fitted, amplitudes = twin.fit(x - x.mean(), FS, f0, int(40 / f0))
        np.testing.assert_allclose(own.harmonic_amplitude, amplitudes[1], atol=1e-7)
        assert own.p1 == pytest.approx(np.mean(fitted**2) / x.var())
    assert fit_harmonics(leads[0], 3.1).frequency == 3.1


def test_an_impossible_f0_costs_only_its_trace(leads):
    with pytest.warns(ff.FibfreqWarning, match="no_fit"):
        found = fit_harmonics(leads[:2], xr.DataArray([0.1, 5.3], dims="lead"))
    assert found.status.values.tolist() == ["no_fit", "ok"]
    assert fit_harmonics(leads[2]).status == "flat"
    for f0, message in ((400, "f0 must be from 0.667"), ([3, 5, 4], "a DataArray over")):
        with pytest.raises(ValueError, match=message):
            fit_harmonics(leads, f0)


@pytest.mark.parametrize("highest", [10, 100, 240])  # decimated, interpolated and padded
@pytest.mark.parametrize("taper", ["hann", "boxcar"])
def test_every_route_gives_the_density_and_its_whole_area(leads, taper, highest):
    x = leads.values[:2]
    step, power = low_welch(x, FS, 4.0, taper, 1 / 32, highest)
    _, expected = signal.welch(x, FS, taper, 2000, nfft=round(FS / step))
    inside = slice(1, int(highest / step))
    np.testing.assert_allclose(power[:, inside], expected[:, inside], atol=1e-4 * expected.max())
    np.testing.assert_allclose(low_welch_area(x, FS, 4.0, taper), expected.sum(axis=1) * step)
