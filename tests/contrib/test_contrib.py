"""The separate package in plugins/contrib, on simulated signals. It need not be installed."""

import ast
import importlib
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff

FOLDER = Path(__file__).parents[2] / "plugins" / "contrib"
METHODS = ["wavelet", "emd", "burg"]
FS, BAND = 250, (2, 12)
TIME = np.arange(4 * FS) / FS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
each_method = pytest.mark.parametrize("method", METHODS)
quietly = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")


@pytest.fixture(autouse=True)
def contrib(own_registry, monkeypatch):
    """Register the package's estimators, without installing it."""
    monkeypatch.syspath_prepend(FOLDER)
    package = importlib.import_module("fibfreq_contrib")
    for method in package.fibfreq_estimators():
        if method.name not in ff.methods().index:
            ff.register(method)
    return package


def tone(frequency, time=TIME):
    return np.sin(2 * np.pi * np.multiply.outer(frequency, time) + 1)


def noise(n_traces):
    return np.random.default_rng(1).standard_normal((n_traces, len(TIME)))


def traces(values):
    return xr.DataArray(values, dims=("trace", "time")[-values.ndim :], attrs={"fs": FS})


def estimate(values, method, band=BAND, **options):
    return traces(values).fibfreq.estimate(method, band=band, **options)


@each_method
def test_the_contract(method):
    ff.testing.check_estimator(method)


@each_method
@pytest.mark.parametrize("band", [BAND, None])
@pytest.mark.parametrize(("noise_sd", "rtol"), [(0, 0.015), (0.2, 0.03)])
def test_known_rates(method, band, noise_sd, rtol):
    rates = np.array([3.3, 4.62, 7.1, 10.87])
    result = estimate(tone(rates) + noise_sd * noise(4), method, band)
    assert (result.status == "ok").all()
    np.testing.assert_allclose(result.frequency, rates, rtol=rtol)


@quietly
@each_method
def test_the_stochastic_oscillator(method):
    result = ff.simulate.oscillator(22.0, n_traces=20).fibfreq.estimate(method, preset="mouse")
    assert result.frequency.count() >= 18
    assert result.frequency.median() == pytest.approx(22, abs=0.3)


@each_method
@pytest.mark.parametrize(("band", "rate"), [((2, 12), 6), ((15, 30), 20), ((5.8, 6.2), 6)])
def test_the_band_chooses_the_rhythm(method, band, rate):
    result = estimate(5 * tone(0.4) + tone(6) + 3 * tone(20), method, band)
    assert result.frequency.item() == pytest.approx(rate, rel=0.03)


@quietly
@each_method
def test_no_number_without_a_rhythm_in_the_band(method):
    outside = tone(np.array([0.7, 1.8, 12.2, 13, 25]))
    artefacts = np.array([TIME > 2, TIME == 2, TIME, (-1) ** np.arange(len(TIME))])
    result = estimate(np.vstack([outside, outside + 0.1 * noise(5), artefacts]), method)
    assert result.frequency.isnull().all()
    assert set(result.status.values) <= {"no_rhythm", "off_peak", "unsteady"}


@quietly
@each_method
def test_white_noise_seldom_gets_a_number(method):
    assert estimate(noise(50), method).frequency.count() <= 2


@quietly
def test_emd_gives_no_rate_between_two_that_it_cannot_part():
    with pytest.warns(ff.FibfreqWarning, match="there may be two"):
        result = estimate(tone(5) + 0.8 * tone(7), METHODS)
    assert result.status.values.tolist() == ["ok", "off_peak", "ok"]
    np.testing.assert_allclose(result.frequency, [5, np.nan, 5], rtol=0.01)


@pytest.mark.parametrize("method", ["wavelet", "emd"])
def test_a_sweep_is_unsteady_until_it_is_cut_into_windows(method):
    time = np.arange(16 * FS) / FS
    sweep = np.sin(2 * np.pi * (3 * time + time**2 / 4))  # from 3 to 11 Hz
    with pytest.warns(ff.FibfreqWarning):
        whole = estimate(sweep, method)
    assert whole.steady_share < 0.5 and whole.frequency.isnull()
    windows = estimate(sweep, method, window=2)
    np.testing.assert_allclose(windows.frequency, np.arange(3.5, 11), rtol=0.03)


@each_method
def test_drift_is_flagged(method):
    time = np.arange(10 * FS) / FS
    wandering = tone(6, time) + 8 * tone(0.3, time)
    with pytest.warns(ff.FibfreqWarning, match="drift"):
        assert estimate(wandering, method, band=None).status == "drift"
    assert estimate(wandering, method).frequency.item() == pytest.approx(6, rel=0.01)


@pytest.mark.parametrize(
    ("method", "n_samples", "options", "lacking"),
    [
        *[(method, 20, {"band": None}, "at least 32 samples") for method in METHODS],
        *[(method, 75, {"band": (4, 12)}, "at least 0.333 s") for method in METHODS],
        ("wavelet", 1000, {"cycles": 2}, "cycles from 5 to 12"),
        ("emd", 1000, {"siftings": 0}, "siftings from 1 to 100"),
        ("burg", 1000, {"order": 49}, "an order from 2 to 48"),
    ],
)
def test_what_is_lacking_is_named(method, n_samples, options, lacking):
    with pytest.raises(ValueError, match=lacking):
        estimate(tone(6)[:n_samples], method, **options)


@pytest.mark.parametrize(
    ("method", "options"),
    [("wavelet", {"cycles": 12}), ("emd", {"siftings": 1}), ("burg", {"order": 8})],
)
def test_an_option_takes_effect(method, options):
    values = tone(6.1) + 0.2 * noise(1)[0]
    changed = estimate(values, method, **options).frequency.item()
    assert changed == pytest.approx(6.1, rel=0.02)
    assert changed != estimate(values, method).frequency.item()


@each_method
def test_the_explanation_peaks_at_the_rate(contrib, method):
    explain = getattr(contrib, method).explain
    defaults = getattr(contrib, method).function.__kwdefaults__
    curve = next(iter(explain(tone(6.1), FS, BAND, **defaults).curves.values()))
    assert curve.x[np.argmax(curve.y)] == pytest.approx(6.1, rel=0.03)


@pytest.mark.parametrize(
    ("method", "options", "words", "author"),
    [
        ("wavelet", {}, "synchrosqueezed Morlet", "Daubechies"),
        ("emd", {}, "intrinsic mode function", "Huang"),
        ("burg", {}, "Akaike's criterion", "Burg"),
        ("burg", {"order": 8}, "model of order 8", "Burg"),
    ],
)
def test_cite(method, options, words, author):
    citation = ff.cite(estimate(tone(6), method, **options))
    assert words in " ".join(str(citation).split())
    assert any(reference.startswith(author) for reference in citation.references)


def test_it_loads_lightly_and_runs_on_threads_without_a_trace():
    script = """
import logging, sys, threading
from concurrent.futures import ThreadPoolExecutor
import numpy as np
import fibfreq_contrib
assert not {"pywt", "PyEMD", "statsmodels"} & set(sys.modules)

import matplotlib
matplotlib.use("svg")
x = np.sin(np.arange(1000) / 7) + np.random.default_rng(0).normal(0, 0.2, (3, 1000))
def rates(method):
    return method(x, 250.0, (2.0, 12.0))["frequency"]
methods = fibfreq_contrib.fibfreq_estimators() * 2
with ThreadPoolExecutor(len(methods)) as pool:  # the libraries are first imported here, at once
    together = list(pool.map(rates, methods))
assert np.array_equal(together, list(map(rates, methods)))
assert threading.active_count() == 1 and not logging.root.handlers
assert matplotlib.get_backend() == "svg"
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=FOLDER, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_it_imports_only_public_names():
    public = {"fibfreq_xr": {"dsp"}, "fibfreq_xr.plugin": set(ff.plugin.__all__)}
    paths = list(FOLDER.glob("fibfreq_contrib/*.py"))
    assert paths
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                assert not any(alias.name.startswith("fibfreq") for alias in node.names), path
            elif isinstance(node, ast.ImportFrom) and node.module.startswith("fibfreq"):
                assert {alias.name for alias in node.names} <= public[node.module], path
            elif isinstance(node, ast.Attribute):
                assert not node.attr.startswith("_"), path


def test_it_is_a_distribution_of_its_own():
    own = tomllib.loads((FOLDER / "pyproject.toml").read_text("utf-8"))
    main = tomllib.loads((FOLDER.parents[1] / "pyproject.toml").read_text("utf-8"))
    assert own["project"]["entry-points"]["fibfreq"] == {"contrib": "fibfreq_contrib"}
    assert "contrib" not in str(main["tool"]["hatch"]["build"]["targets"]["wheel"])
