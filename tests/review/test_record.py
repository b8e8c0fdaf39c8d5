"""The review's file after a spreadsheet has had it, and its changes in a study."""

from pathlib import Path

import pandas as pd
import pytest

import fibfreq_xr as ff

pytestmark = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")
EPISODES = pd.DataFrame({"start": [0.0, 10.0], "end": [10.0, 20.0], "label": "VF", "grade": [1, 2]})


def save(seed):
    ff.simulate.sinusoid(5.0, duration=20, fs=100, snr=20, seed=seed).to_netcdf("a.nc")


@pytest.fixture
def review(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(0)
    return ff.Review(ff.read("a.nc"), "a.review.csv", episodes=EPISODES)


@pytest.mark.parametrize("name", ["a.review.csv", "A.Review.CSV", "a.review.xlsx"])
def test_sorting_and_saving_it_anew_changes_nothing(review, name):
    review.set_rate(15, 20, 9)
    review.set_rate(10, 20, 7)
    with review.action():
        review.remove_episode(0)
        review.set_episode(0, 5, "VT")
    rows = pd.read_csv("a.review.csv", dtype=str).sort_values(["change", "start"], ascending=False)
    Path("a.review.csv").unlink()
    (rows.to_excel if name.endswith("xlsx") else rows.to_csv)(name, index=False)
    again = ff.Review(ff.read("a.nc"), name)
    pd.testing.assert_frame_equal(again.changes, review.changes)
    assert again.episodes().grade.fillna(0).tolist() == [0, 2]
    table = ff.study("a.nc", by=EPISODES).table
    assert table[["label", "end", "frequency_hz"]].round().values.tolist() == [
        ["VT", 5, 5],
        ["VF", 20, 7],
    ]
    if name.endswith("xlsx"):
        with pytest.raises(ValueError, match="is a workbook"):
            again.exclude(0, 1)


def test_version_1_is_put_in_the_order_in_which_it_was_made(review):
    first = pd.read_csv("a.review.csv").value[0]
    Path("a.review.csv").write_text(
        f"change,start,end,lead,value,note,made,fibfreq_review_format\nrecording,,,,{first},,,1\n"
        "remove_episode,0,,,,,2026-01-01T10:00:09+00:00,1\n"
        "set_episode,0,5,,VF,,2026-01-01T10:00:09+00:00,1\n"
        "exclude,11,12,,,,2026-01-01T10:00:00+00:00,1\n"
    )
    old = ff.Review(ff.read("a.nc"), "a.review.csv", episodes=EPISODES)
    assert old.changes.action.tolist() == [1, 2, 2]
    old.undo()
    assert old.episodes().end.tolist() == [10, 20] and old.changes.change.tolist() == ["exclude"]


def test_rates_that_cannot_hold(review):
    with pytest.raises(ValueError, match="beats a minute, that is 5 Hz"):
        review.set_rate(0, 5, 300)
    review.exclude(1, 2)
    with pytest.warns(ff.FibfreqWarning, match="nothing overrides an exclusion"):
        review.set_rate(0, 5, 6)


def test_a_review_of_other_samples_is_refused_whatever_the_recipe(review):
    save(1)
    with pytest.warns(ff.FibfreqWarning, match="samples are not these"):
        assert ff.study("a.nc", by=EPISODES, recipe="human").table.empty


def test_the_report_shows_every_correction(review):
    review.remove_episode(0, note="<b>tremor")
    review.exclude(10, 20)
    ff.simulate.sinusoid(6.0, duration=20, fs=100).to_netcdf("b.nc")
    ff.study(".", by=EPISODES).report("r.html")
    page = Path("r.html").read_text()
    assert "Rejected the episode that starts at 0 s (&quot;&lt;b&gt;tremor" in page
    assert "excluded whole: 1" in page and "corrected the recordings of a." in page
    review.remove_episode(10)
    with pytest.warns(ff.FibfreqWarning, match="rejected every episode"):
        ff.study(".", by=EPISODES).report("r.html")
    page = Path("r.html").read_text()
    assert "The reviewer rejected every episode" in page
    assert "in 1 of 2 recordings; spans excluded: 1; episodes set or removed: 2" in page


def test_changes_to_other_episodes_do_not_cut_given_periods(review):
    review.set_episode(3, 6, "VT")
    with pytest.warns(ff.FibfreqWarning, match="not those that were given"):
        table = ff.study("a.nc", by={"before": (0, 20)}).table
    assert table[["label", "end"]].values.tolist() == [["before", 20]]
