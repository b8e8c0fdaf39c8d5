"""The figures of Diaz-Maue et al. 2026, and of their R package."""

import numpy as np
import pandas as pd
import pytest

import fibfreq_xr as ff
from tests.signals import SEVEN


@pytest.fixture(scope="module")
def mice(real_data):
    grid = np.arange(100, 901) * 0.05
    return ff.datasets.mouse().fibfreq.estimate(SEVEN, preset="mouse", frequencies=grid)


@pytest.fixture(scope="module")
def reference(shared):
    return pd.read_csv(shared / "reference" / "mouse.csv", index_col="record")


@pytest.mark.parametrize("method", ["maxp", "avp", "sinfit", "uzc", "m2m"])
def test_each_mouse_matches_the_r_package(mice, reference, method):
    found = mice.sel(estimator=method, record=reference.index.to_numpy(dtype=object))
    second = "cv" if method in ("uzc", "m2m") else "explained_variance"
    for name in ("frequency", second):
        np.testing.assert_allclose(found[name], reference[f"{method}_{name}"], rtol=1e-9)


def test_icd_is_close_to_the_r_package(mice, reference):
    error = mice.frequency.sel(estimator="icd").to_series() / reference["icd_frequency"] - 1
    assert (error.abs() <= 0.05).mean() >= 0.95


def test_mouse_means_and_correlations(mice):
    table = mice.frequency.to_pandas().T
    for method, mean in zip(SEVEN, [22.2, 22.5, 21.2, 22.5, 23.04, 26.0, 23.1], strict=True):
        assert table[method].mean() == pytest.approx(mean, abs=0.2 if method == "icd" else 0.1)
    assert (mice.explained_variance.sel(estimator="maxp") > 0.5).sum() == 36
    published = {
        ("maxp", "avp"): 0.83,
        ("avp", "sinfit"): 1.00,
        ("lorentz", "maxp"): 0.79,
        ("lorentz", "icd"): 0.84,
        ("m2m", "uzc"): 0.79,
        ("m2m", "icd"): 0.81,
    }
    for pair, correlation in published.items():
        assert table.corr().loc[pair] == pytest.approx(correlation, abs=0.03)


@pytest.mark.parametrize(
    ("method", "options", "mean"),
    [
        ("lorentz", {}, 21.22),
        ("lorentz", {"start": "peak"}, 22.11),
        ("sinfit", {"band": (15, 40)}, 23.5),
    ],
)
def test_variants_move_the_mouse_mean(real_data, method, options, mean):
    result = ff.datasets.mouse().fibfreq.estimate(method, preset="mouse", **options)
    assert result.frequency.mean() == pytest.approx(mean, abs=0.01 if method == "lorentz" else 0.1)


def test_the_mouse_recipe_gives_the_published_data(real_data):
    published = ff.datasets.mouse()
    error = abs(ff.datasets.mouse(raw=True).fibfreq.preprocess("mouse") - published)
    span = published.max("time") - published.min("time")
    assert (error.max("time") <= 0.03 * span).all()
    assert (error[:, 100:-100].max("time") <= 1e-4 * span).all()


def test_table_1(real_data):
    ecg = ff.datasets.human_examples()
    # Lorentz on VT is 2.53 in the paper; its definition gives 2.60.
    frequency = {
        "maxp": [2.6, 3.6, 4.2],
        "avp": [2.62, 3.51, 4.21],
        "lorentz": [2.60, 3.54, 4.44],
        "sinfit": [2.63, 3.52, 4.21],
        "uzc": [2.62, 3.51, 5.46],
        "m2m": [2.64, 3.53, 6.35],
        "icd": [2.64, 3.53, 4.87],
    }
    quality = {
        "maxp": [0.80, 0.36, 0.27],
        "avp": [0.83, 0.54, 0.27],
        "lorentz": [0.91, 0.96, 0.77],
        "sinfit": [0.84, 0.56, 0.27],
        "uzc": [0.04, 0.06, 0.28],
        "m2m": [0.04, 0.07, 0.41],
        "icd": [0.04, 0.07, 0.26],
    }
    for method in SEVEN:
        band = (2, 7) if method in ("lorentz", "sinfit") else None
        result = ecg.fibfreq.estimate(method, preset="human", band=band)
        np.testing.assert_allclose(result.frequency, frequency[method], atol=0.015)
        second = result["cv" if "cv" in result else "explained_variance"]
        np.testing.assert_allclose(second, quality[method], atol=0.025)


def test_oscillator_benchmark():
    series = ff.simulate.oscillator(n_traces=1000).fibfreq.preprocess("mouse")
    error = series.fibfreq.estimate(SEVEN, preset="mouse").frequency - 22
    rmse = np.sqrt((error**2).mean("trace")).to_series()
    assert (abs(error.sel(estimator=SEVEN[:4]).mean("trace")) < 0.1).all()
    assert rmse.idxmin() == "lorentz"
    for method, expected in {
        "lorentz": 0.51,
        "sinfit": 0.72,
        "uzc": 0.81,
        "maxp": 0.82,
        "m2m": 0.84,
    }.items():
        assert rmse[method] == pytest.approx(expected, rel=0.2)
