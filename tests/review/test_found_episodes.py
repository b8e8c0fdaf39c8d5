"""A review of the episodes that release 1.2 found applies to those that are found today."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fibfreq_xr as ff

pytestmark = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")
SAVED = Path(__file__).parents[1] / "package" / "saved" / "reviews" / "found-by-1.2.0.review.csv"


def three_episodes():
    """Simulated sinus rhythm, with VF from 20 to 32 s, 52 to 74 s and 94 to 100 s."""
    parts = []
    for seconds in (12, 22, 6):
        parts.append(ff.simulate.electrogram_train(1.2, shape="qrs", duration=20, fs=250, snr=25))
        parts.append(0.3 * ff.simulate.sinusoid(5.0, duration=seconds, fs=250, snr=15))
    samples = np.concatenate([*parts, parts[0]])
    return xr.DataArray(samples, dims="time", attrs={"fs": 250, "units": "mV"})


def test_a_review_that_release_1_2_saved(tmp_path):
    """It rejects the first, and sets 9 Hz in three of the second's windows and in the third."""
    ecg = three_episodes()
    ecg.to_netcdf(tmp_path / "a.nc")
    review = ff.Review(
        ecg, shutil.copy(SAVED, tmp_path / "a.review.csv"), episodes=ff.find_episodes(ecg)
    )
    with pytest.warns(ff.FibfreqWarning, match=r"took the one at .* lasting 1[12]\.\d s"):
        table = review.measure()
    np.testing.assert_allclose(table.start, [52, 94], atol=1)
    assert table.frequency_hz.tolist() == [9, 9]
    np.testing.assert_allclose(table.automatic_frequency_hz, 5, atol=0.05)
    with pytest.warns(ff.FibfreqWarning, match="took the one"):
        assert ff.study(tmp_path, by="found").table.frequency_hz.tolist() == [9, 9]


def reviewed(tmp_path, *spans):
    episodes = pd.DataFrame(spans, columns=["start", "end"]).assign(label="VT/VF")
    episodes.attrs["episodes"] = "found"
    return ff.Review(three_episodes(), tmp_path / "a.review.csv", episodes=episodes)


def test_a_rejection_never_takes_an_episode_that_began_well_before_it(tmp_path):
    reviewed(tmp_path, (60, 64)).remove_episode(60)
    with pytest.warns(ff.FibfreqWarning, match="remove_episode at 60 s .no episode starts there"):
        assert len(reviewed(tmp_path, (56.9, 74), (63.1, 80)).episodes()) == 2


def test_a_rejection_takes_one_episode_and_leaves_its_neighbours(tmp_path):
    review = reviewed(tmp_path, (20, 21.5), (22, 24), (25, 32))
    review.remove_episode(22)
    with pytest.warns(ff.FibfreqWarning, match="no episode starts there"):
        review.remove_episode(22)
        assert review.episodes().start.tolist() == [20, 25]
    with pytest.warns(ff.FibfreqWarning) as caught:
        assert reviewed(tmp_path, (20, 21.5), (22.4, 24)).episodes().start.tolist() == [20]
    assert "at 22.4 s, lasting 1.6 s" in str(caught[0].message)


def test_a_relabelled_episode_leaves_no_sliver(tmp_path):
    reviewed(tmp_path, (21, 32)).set_episode(21, 32, "noise")
    assert reviewed(tmp_path, (20, 32.5)).episodes().label.tolist() == ["noise"]


def test_a_rate_whose_episode_is_gone_is_named(tmp_path):
    reviewed(tmp_path, (5, 10), (20, 32)).set_rate(5, 10, 9)
    with pytest.warns(ff.FibfreqWarning, match="set_rate at 5 s .no episode lies there"):
        assert reviewed(tmp_path, (20, 32)).measure().frequency_hz.item() == pytest.approx(5, 0.01)
