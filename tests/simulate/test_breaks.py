import numpy as np
import pytest

import fibfreq_xr as ff


def stretch_fits(data, length):
    """Fit the true frequency to each stretch: complex amplitudes, and the largest residual."""
    angle = 2 * np.pi * data.true_frequency.values[0] * data.time.values
    amplitudes, worst = [], 0.0
    for first in range(0, data.sizes["time"], length):
        part = slice(first, first + length)
        model = np.c_[np.cos(angle[part]), -np.sin(angle[part])]
        weights = np.linalg.lstsq(model, data.values[:, part].T)[0]
        worst = max(worst, np.abs(model @ weights - data.values[:, part].T).max())
        amplitudes.append(weights[0] + 1j * weights[1])
    return np.array(amplitudes), worst


def test_defaults_are_the_papers():
    data = ff.simulate.phase_breaks(n_traces=3)
    assert dict(data.sizes) == {"trace": 3, "time": 15000}
    assert data.attrs["fs"] == 256
    assert data.attrs["source"] == "simulated"
    assert (data.true_frequency == 6).all()


@pytest.mark.parametrize("largest", [0.0, 0.1, 0.5])
def test_a_pure_tone_between_uniform_breaks(largest):
    data = ff.simulate.phase_breaks(n_traces=20, largest_break=largest, snr=None)
    amplitudes, residual = stretch_fits(data, 150)
    assert residual < 1e-9
    np.testing.assert_allclose(np.abs(amplitudes), 1)
    jumps = np.angle(amplitudes[1:] / amplitudes[:-1]) / (2 * np.pi)
    quantiles = np.quantile(jumps, [0, 0.25, 0.5, 0.75, 1])
    np.testing.assert_allclose(quantiles, np.linspace(-1, 1, 5) * largest, atol=largest / 15 + 1e-9)


def test_other_rates():
    data = ff.simulate.phase_breaks(22, break_interval="100ms", duration=1, fs=1000, snr=None)
    assert stretch_fits(data, 100)[1] < 1e-9 < 0.5 < stretch_fits(data, 200)[1]


def test_noise_level_and_seed():
    clean = ff.simulate.phase_breaks(n_traces=5, snr=None)
    noisy = ff.simulate.phase_breaks(n_traces=5)
    assert 10 * np.log10(clean.var() / (noisy - clean).var()) == pytest.approx(5, abs=0.1)
    assert noisy.identical(ff.simulate.phase_breaks(n_traces=5))
    assert not noisy.equals(ff.simulate.phase_breaks(n_traces=5, seed=1))


@pytest.mark.parametrize(
    "bad",
    [
        {"frequency": 200},
        {"frequency": [5, 6]},
        {"n_traces": 0},
        {"n_traces": 2.5},
        {"largest_break": np.pi},
        {"break_interval": 1e-4},
        {"break_interval": -1},
    ],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        ff.simulate.phase_breaks(**bad)
