import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff


def test_the_seed_fixes_the_signal():
    for make in (ff.simulate.sinusoid, ff.simulate.oscillator):
        xr.testing.assert_identical(make(seed=3), make(seed=3))
        assert not make(seed=3).equals(make(seed=4))


def test_noise_has_the_stated_level():
    noise = ff.simulate.sinusoid(snr=10, phase=0) - ff.simulate.sinusoid(phase=0)
    assert noise.var() == pytest.approx(0.05, rel=0.05)


def test_the_oscillator_is_stationary_with_the_exact_autocorrelation():
    x = ff.simulate.oscillator(n_traces=4000, damping=12, duration=0.2)
    t, omega = x.time.values, 2 * np.pi * 22
    expected = np.exp(-6 * t) * (np.cos(omega * t) + 6 / omega * np.sin(omega * t))
    np.testing.assert_allclose(x.var("trace"), 1, atol=0.08)
    np.testing.assert_allclose((x * x.isel(time=0)).mean("trace"), expected, atol=0.08)


@pytest.mark.parametrize("bad", [{"frequency": 600}, {"frequency": -1}, {"duration": 0}, {"fs": 0}])
def test_bad_arguments_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        ff.simulate.sinusoid(**bad)
