"""Rates outside the band are not pooled with those inside it, and an even rhythm is "steady"."""

import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from tests.signals import labelled, tone

pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")


def leads(*rates):
    return labelled([tone(rate, 250, 20) for rate in rates], 250, ("lead", "time"))


def test_a_consensus_takes_the_rates_inside_the_band():
    voted = ff.consensus(leads(1.3, 1.3, 5).fibfreq.estimate(preset="af"))
    assert (voted.frequency.round(1), voted.status, voted.n_outside_band) == (5, "ok", 2)
    alone = ff.consensus(leads(5).fibfreq.estimate(preset="af"))
    assert voted.confidence < alone.confidence
    slow = ff.consensus(leads(1.3, 1.3).fibfreq.estimate(preset="af"))
    assert (slow.frequency.round(1), slow.status, slow.n_outside_band) == (1.3, "band_edge", 0)


def test_a_subject_keeps_them_only_if_it_has_no_others(tmp_path):
    files = {"a1": leads(5, 1.3), "a2": leads(1.3, 1.3), "b": leads(2, 2)}
    for name, data in files.items():
        data.to_netcdf(tmp_path / f"{name}.nc")
    sheet = {"file": list(files), "subject": list("aab")}
    study = ff.study(tmp_path, sheet, by={"VT": (0, 20)}, preset="vf")
    with pytest.warns(ff.FibfreqWarning, match="outside the band.*: b"):
        table = study.by_subject()
    np.testing.assert_allclose(table.frequency_hz, [5, 2], rtol=0.01)
    assert table[["n_episodes", "n_outside_band", "outside_band"]].values.tolist() == [
        [1, 2, False],
        [1, 0, True],
    ]
    assert "outside the band were left out" in ff.cite(study).methods


@pytest.mark.parametrize(
    ("cv", "high", "word"),
    [
        (0.01, 5.16, "steady"),
        (np.nan, 5.16, "steady"),
        (0.2, 5.16, "irregular"),
        (np.nan, 6, "irregular"),
    ],
)
def test_an_even_rhythm_that_is_unsure_is_called_steady(cv, high, word):
    values = {"frequency": 5.15, "frequency_low": 5.14, "frequency_high": high, "cv": cv}
    result = xr.Dataset(values | {"verdict": "irregular", "status": "ok", "confidence": 0.6})
    assert f"ms, {word}, confidence" in ff.describe(result)
