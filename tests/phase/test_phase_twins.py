"""Each fast method against its literal twin."""

import numpy as np
import pytest

import fibfreq_xr as ff
from fibfreq_phase import _ssa
from fibfreq_xr.dsp import sinusoid_energy
from tests.signals import labelled
from tests.twins import phase as twin

# (frequency, fs, samples, band): an even length, a prime one, and a mouse's second
CASES = [(6.0, 256.0, 1500, (3, 10)), (4.7, 128.0, 1913, (3.01, 8)), (22.0, 1000.0, 1000, (12, 32))]
pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
cases = pytest.mark.parametrize(("frequency", "fs", "n", "band"), CASES)


def traces(frequency, fs, n, largest_break=0.3, n_traces=3):
    data = ff.simulate.phase_breaks(
        frequency,
        n_traces=n_traces,
        largest_break=largest_break,
        break_interval=3.5 / frequency,
        duration=n / fs,
        fs=fs,
        seed=n,
    )
    return data - data.mean("time")


@pytest.mark.parametrize(
    ("n", "length"), [(8, 4), (301, 5), (301, 43), (300, 150), (1201, 257), (800, 400)]
)
@pytest.mark.parametrize("kind", ["noise", "breaks"])
def test_ssa_equals_the_svd_of_the_trajectory_matrix(n, length, kind):
    data = traces(6, 256, n)
    if kind == "noise":
        data.values = np.random.default_rng(n).standard_normal(data.shape)
    found = data.fibfreq.preprocess("ssa", ssa_window=length / 256)
    for x, rebuilt in zip(data.values, found.values, strict=True):
        np.testing.assert_allclose(rebuilt, twin.ssa(x - x.mean(), length)[0], atol=1e-8)


@pytest.mark.parametrize("length", [64, 250])
def test_ssa_keeps_the_pair_that_leads_in_the_band(length):
    time = np.arange(900) / 256
    data = traces(6, 256, 900) + 3 * np.sin(2 * np.pi * 50 * time) + 4 * np.sin(2 * time)
    found = data.fibfreq.preprocess("ssa", ssa_window=length / 256, preset="af")
    for x, rebuilt in zip(data.values, found.values, strict=True):
        expected, _ = twin.ssa(x - x.mean(), length, (3 / 256, 12 / 256))
        np.testing.assert_allclose(rebuilt, expected, atol=1e-7)
        assert rebuilt.std() < 1  # neither the hum nor the drift


def test_only_a_clear_pair_skips_the_eigenproblem(monkeypatch):
    solved, solve = [], _ssa._components
    monkeypatch.setattr(_ssa, "_components", lambda *given: solved.append(1) or solve(*given))
    data = traces(6, 256, 900)
    data.fibfreq.preprocess("ssa", preset="af")
    assert not solved
    data[0] += 3 * np.sin(2 * np.pi * 50 * data.time)  # hum leads, and is outside the band
    data[1] = np.random.default_rng(0).standard_normal(900)  # all components are alike
    data.fibfreq.preprocess("ssa", preset="af")
    assert len(solved) == 2


@pytest.mark.parametrize("band", [(1, 50), (10.03, 30)])
@pytest.mark.parametrize("n", [40, 151, 800])
def test_four_climbs_to_the_best_point_of_the_whole_grid(n, band):
    rng = np.random.default_rng(n)
    x = rng.standard_normal((60, n))
    x[40:] += 3 * np.sin(rng.uniform(0.1, np.pi, (20, 1)) * np.arange(n))
    x -= x.mean(axis=1, keepdims=True)
    grid = twin.grid(n, 100, band)
    expected = grid[sinusoid_energy(x, 100, grid, offset=False).argmax(axis=1)]
    found = labelled(x, 100).fibfreq.estimate("four", band=band)
    np.testing.assert_allclose(found.frequency, expected)


@cases
def test_the_methods_after_ssa(frequency, fs, n, band):
    data = traces(frequency, fs, n)
    result = data.fibfreq.estimate(["fft_ssa", "wa_cycle", "median_ssa"], band=band)
    for i, x in enumerate(data.values):
        found = result.isel(trace=i)
        window = found.ssa_window.values[0]
        assert window * frequency == pytest.approx(1, abs=0.15)
        pair, share = twin.ssa(x, round(window * fs))
        grid = twin.grid(n, fs, band)
        mean, n_cycles = twin.wa_cycle(pair, fs, band)
        expected = grid[twin.four_errors(pair, fs, grid).argmin()], mean, twin.median_ssa(pair, fs)
        np.testing.assert_allclose(found.frequency, expected, rtol=1e-9)
        np.testing.assert_allclose(found.explained_variance, share, rtol=1e-9)
        assert found.n_cycles.sel(estimator="wa_cycle") == n_cycles


@cases
def test_four(frequency, fs, n, band):
    data = traces(frequency, fs, n, 0.5)
    grid = twin.grid(n, fs, band)
    for trace in data:
        errors = twin.four_errors(trace.values, fs, grid)
        found = trace.fibfreq.explain("four", band=band)
        np.testing.assert_allclose(found.error_curve_frequency, grid)
        np.testing.assert_allclose(found.error_curve, errors, rtol=1e-9)
        assert found.frequency == pytest.approx(grid[errors.argmin()])
        assert found.fit_error == pytest.approx(errors.min())
        assert np.linalg.norm(trace - found.fitted) == pytest.approx(
            errors.min() * np.linalg.norm(trace)
        )


@cases
@pytest.mark.parametrize("time_constant", [0.3, 1.2, 20.0])
def test_four_lms_finds_the_least_error_of_the_whole_grid(frequency, fs, n, band, time_constant):
    data = traces(frequency, fs, n, 0.5)
    data.values[0] = np.random.default_rng(n).standard_normal(n)  # many dips of like depth
    grid = twin.grid(n, fs, band)
    for trace in data - data.mean("time"):
        errors, fitted = twin.lms(trace.values, fs, grid, time_constant)
        found = trace.fibfreq.explain("four_lms", band=band, time_constant=time_constant)
        assert found.frequency == pytest.approx(grid[errors.argmin()])
        assert found.fit_error == pytest.approx(errors.min(), rel=1e-9)
        drawn = np.interp(found.error_curve_frequency, grid, errors)
        np.testing.assert_allclose(found.error_curve, drawn, rtol=1e-9)
        np.testing.assert_allclose(found.fitted, fitted[errors.argmin()], atol=1e-9)


@cases
def test_four_lms_mod_follows_equation_5(frequency, fs, n, band):
    trace = traces(frequency, fs, n)[0]
    found = trace.fibfreq.explain("four_lms_mod", band=band, time_constant=1.2)
    drawn, magnitude = found.error_curve_frequency.values, found.magnitude.values
    errors, fitted = twin.lms(trace.values, fs, drawn, 1.2, magnitude)
    np.testing.assert_allclose(found.error_curve, errors, rtol=1e-7)
    np.testing.assert_allclose(found.fitted, fitted[errors.argmin()], atol=1e-7)
    assert found.frequency == pytest.approx(drawn[errors.argmin()])
    assert found.amplitude == pytest.approx(magnitude[errors.argmin()])
    assert found.fit_error == pytest.approx(errors.min())


@cases
def test_four_lms_mod_finds_the_best_frequency_and_magnitude(frequency, fs, n, band):
    trace = traces(frequency, fs, n, 0.1)[0]
    found = trace.fibfreq.estimate("four_lms_mod", band=band, time_constant=1.2)
    error, magnitude = twin.lms_mod_by_simplex(trace.values, fs, found.frequency.item(), 1.2)
    assert found.fit_error == pytest.approx(error, rel=1e-6)
    assert found.amplitude == pytest.approx(magnitude, rel=1e-3)
    grid = twin.grid(n, fs, band)
    ladder = magnitude * np.array([0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 1, 1.05, 1.3])
    errors = np.min([twin.lms(trace.values, fs, grid, 1.2, d)[0] for d in ladder], axis=0)
    assert found.frequency == pytest.approx(grid[errors.argmin()])


@pytest.mark.parametrize("n", [2**18 + 1, 2**18 + 2])
def test_four_on_a_long_record(n):
    trace = traces(6.0, 256.0, n, n_traces=1)[0]
    trace += 0.3 * (-1.0) ** np.arange(n) + np.sin(np.arange(n) * 9 / n)
    trace -= trace.mean()
    curve = trace.fibfreq.explain("four").error_curve
    frequencies = curve.error_curve_frequency.values
    assert 0.98 < np.diff(frequencies).max() * 4 * n / 256 <= 1
    some = [0, 1, 2, curve.values.argmin(), 70000, -4, -3, -2]
    expected = twin.four_errors(trace.values, 256, frequencies[some])
    np.testing.assert_allclose(curve[some], expected, rtol=1e-8)
    assert np.isfinite(curve).all()


def test_the_phase_of_a_long_record_is_padded_harmlessly():
    trace = traces(6.0, 256.0, 2**18 + 1, n_traces=1)[0]
    found = trace.fibfreq.explain("median_ssa", band=(3, 10))
    assert found.frequency == pytest.approx(twin.median_ssa(found.fitted.values, 256), rel=1e-5)
