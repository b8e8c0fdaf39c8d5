import csv
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import fibfreq_xr as ff
from fibfreq_xr.cli import main

pytestmark = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")
PATH, ADDED = "a.review.csv", ["reviewed", "automatic_frequency"]
NOTES = ["=1+1", "'quoted", 'Müller; "a, b"\nc', "2:1", " <b>$x$", "007", ""]


def simulated(seed=0):
    leads = ff.simulate.electrogram_train([4.0, 4.0], duration=60, fs=500, snr=25, seed=seed)
    notes = {"annotation_time": [0, 20, 40], "annotation_text": ["(N", "(VT", "(N"]}
    return leads.rename(trace="lead").assign_coords(lead=["II", "1-2"]).assign_attrs(notes)


ECG = simulated()
MARKS = ECG.fibfreq.events().query("lead == 'II'").time.to_numpy()


@pytest.fixture
def review(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return ff.Review(ECG, PATH)


def test_each_kind_of_change_in_a_result(review):
    review.exclude(4, 5, lead="1-2")
    review.set_rate(10, 21, 8.0)
    review.remove_activation(MARKS[130] + 0.04, lead="II")
    review.add_activation(MARKS[170] + 0.12, lead="II")
    result, plain = review.estimate(window=5), ECG.fibfreq.estimate(window=5)
    assert result.reviewed.values.tolist() == [
        ["", "", "rate", "rate", "", "", "marks", "", "marks", "", "", ""],
        ["excluded", "", "rate", "rate", *[""] * 8],
    ]
    np.testing.assert_array_equal(result.automatic_frequency, plain.frequency)
    np.testing.assert_allclose(result.frequency[0, [2, 6, 8]], [8, 4 * 18 / 19, 4 * 20 / 19], 5e-3)
    is_changed = (result.reviewed != "").values
    assert np.isnan(
        result[["confidence", "frequency_low"]].to_dataarray().values[:, is_changed]
    ).all()
    assert (
        ff.describe(result.isel(lead=0, time=2)) == "8.00 Hz, cycle 125 ms, corrected from 4.00 Hz"
    )
    assert ff.summarize(result.isel(time=[0, 1]))[["n", "answered"]].values.tolist() == [
        [2, 1],
        [1, 1],
    ]
    together = ff.consensus(result)
    assert together.status[0] == "ok" and together.reviewed[2] == "rate"
    assert np.isnan(together.confidence[2]) and together.automatic_frequency[2].round() == 4
    assert "rates set: 1" in ff.cite(result)
    result.to_netcdf("result.nc")

    events = review.events().query("lead == 'II'").set_index("time")
    assert len(events) == len(MARKS) and MARKS[130] not in events.index
    assert events.reviewed.eq("added").sum() == 1
    assert 1000 / events.cycle_length_ms.loc[30:35].iloc[1:].mean() == pytest.approx(
        result.frequency[0, 6]
    )
    assert not review.events().query("lead == '1-2'").time.between(4, 5).any()
    for how in ({"window": 5}, {}):
        ax = Figure().subplots(2)
        ff.Review(ECG[0].sel(time=slice(30, 40)), PATH).plot(ax=ax, **how)
        assert "corrected" in " ".join(ax[1].get_legend_handles_labels()[1])


def test_episodes_are_trimmed_and_reach_the_measurements(review):
    review.set_episode(15, 25, "VF")
    review.set_episode(45, 47, "VT")
    review.remove_episode(25)
    rows = [[0, 15, "N"], [15, 25, "VF"], [40, 45, "N"], [45, 47, "VT"], [47, 60, "N"]]
    assert review.episodes()[["start", "end", "label"]].values.tolist() == rows
    review.exclude(15, 16)
    vf = review.measure(consensus=True).iloc[1]
    assert (vf.n, vf.reviewed) == (1, "episode, excluded")
    part = ff.Review(ECG.sel(time=slice(30, 42)), PATH)
    assert part.episodes()[["start", "label"]].values.tolist() == [[40, "N"]]
    ff.Review(ECG.sel(time=slice(5, 12)), PATH).remove_episode(5)
    assert review.episodes().start[0] == 15


def test_what_does_not_apply_is_reported(review):
    def warned(reason, call, *arguments, **how):
        with pytest.warns(ff.FibfreqWarning, match=reason):
            return call(*arguments, **how)

    warned("no mark there", review.remove_activation, MARKS[9] + 0.1, "II")
    assert (warned("no mark there", review.estimate, window=5).reviewed == "").all()
    warned("counts no activations", review.estimate, "maxp", window=5)
    review.undo()
    warned("already", review.add_activation, MARKS[9], "II")
    review.undo()
    warned("no episode starts", review.remove_episode, 3)
    review.undo()
    review.set_rate(0, 5, 2.0, "II")
    warned("wholly inside", review.estimate, window=10)
    warned("no such lead", ff.Review(ECG.assign_coords(lead=["a", "b"]), PATH).estimate, window=5)
    for call in (
        lambda: review.exclude(70, 80),
        lambda: review.exclude(5, 4),
        lambda: review.set_rate(0, 5, 0),
        lambda: review.add_activation(3),
        lambda: review.exclude(0, 1, "V9"),
    ):
        with pytest.raises(ValueError):
            call()
    assert len(review.changes) == 1


@pytest.mark.parametrize("seed", range(4))
def test_random_changes_survive_reopening_and_undoing(review, seed):
    warnings.simplefilter("ignore", ff.FibfreqWarning)  # some will not apply
    rng = np.random.default_rng(seed)
    for _ in range(14):
        start, lead, note = rng.uniform(0, 50), rng.choice(["II", "1-2"]), rng.choice(NOTES)
        end = start + rng.uniform(0.1, 10)
        rng.choice(
            [
                lambda s, e, lead, note: review.exclude(s, e / 9 + s, lead, note),
                lambda s, e, lead, note: review.set_rate(s, e, rng.uniform(1, 9), None, note),
                lambda s, e, lead, note: review.add_activation(s, lead, note),
                lambda s, e, lead, note: review.remove_activation(rng.choice(MARKS), "II", note),
                lambda s, e, lead, note: review.set_episode(s, e, note or "VF", note),
                lambda s, e, lead, note: review.remove_episode(rng.choice(review.episodes().start)),
            ]
        )(start, end, lead, note)
    again = ff.Review(ECG.chunk(time=4000), PATH)
    pd.testing.assert_frame_equal(again.changes, review.changes)
    xr.testing.assert_identical(again.estimate(window=3, step=1), review.estimate(window=3, step=1))
    for name in ("events", "episodes", "measure"):
        pd.testing.assert_frame_equal(getattr(again, name)(), getattr(review, name)())
    for _ in range(14):
        again.undo()
    xr.testing.assert_identical(
        review.estimate(window=3).drop_vars(ADDED), ECG.fibfreq.estimate(window=3)
    )
    for ours, plain in (
        (review.events(), ECG.fibfreq.events()),
        (review.measure(), ff.measure(ECG)),
        (review.episodes(), ff.episodes(ECG)),
    ):
        pd.testing.assert_frame_equal(ours[list(plain)], plain, check_exact=True)


def test_it_belongs_to_one_recording(review):
    review.exclude(30, 31, "II")
    before, brief = Path(PATH).read_bytes(), slice(27, 33)
    for same in (ECG.sel(time=brief), ECG[1], 1000 * ECG.assign_attrs(source="renamed")):
        assert (ff.Review(same, PATH).estimate().status == "excluded").any() == (same.ndim == 2)
    for other in (
        simulated(1),
        simulated(1).sel(time=brief),
        simulated(1)[0].drop_vars("lead"),
        ECG[:, ::2],
    ):
        with pytest.raises(ValueError, match="samples are not these"):
            ff.Review(other, PATH)
    assert Path(PATH).read_bytes() == before
    Path("mine.csv").write_text("change,cost\n1,2\n")
    with pytest.raises(ValueError, match="no review"):
        ff.Review(ECG, "mine.csv")


@pytest.mark.parametrize(("mark", "encoding"), [(";", "cp1252"), ("\t", "utf-16"), (",", "utf-8")])
def test_after_a_spreadsheet_has_saved_it(review, mark, encoding):
    for k, note in enumerate(NOTES):
        review.set_rate(k + 0.25, 20.5, 2.5, "1-2", note)
    changes = review.changes
    assert changes.note.tolist() == NOTES
    with open(PATH, encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert not [cell for row in rows for cell in row if cell.lstrip().startswith("=")]
    for row in rows[2:]:
        row[1:5] = (cell.replace(".", ",") for cell in row[1:5])

    def save():
        with open(PATH, "w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=mark).writerows(
                [*([*row, "mine"] for row in rows), [""] * 9]
            )

    save()
    pd.testing.assert_frame_equal(ff.Review(ECG, PATH).changes, changes)
    review.exclude(0, 1)
    assert Path(PATH).read_text("utf-8-sig").count("mine") == 1 + len(NOTES)
    rows[3][1] = "soon"
    save()
    with pytest.raises(ValueError, match=r"line 4 .*'soon'"):
        ff.Review(ECG, PATH)


def test_two_notebooks_lose_nothing(review):
    other = ff.Review(ECG, PATH)
    with ThreadPoolExecutor(2) as pool:
        list(
            pool.map(
                lambda one, at: [one.exclude(at + k, 59) for k in range(20)],
                (review, other),
                (0, 20),
            )
        )
    other.exclude(50, 51)
    review.undo()
    assert sorted(other.changes.start) == [*range(19), *range(20, 40), 50]


def test_a_process_killed_while_it_saves(review):
    script = f"""
import fibfreq_xr as ff
review = ff.Review(ff.read("a.nc"), {PATH!r})
while True:
    review.exclude(0, 1, note="x" * 50_000)
"""
    ECG.to_netcdf("a.nc")
    with subprocess.Popen([sys.executable, "-c", script]) as child:
        while child.poll() is None and (
            Path(PATH).stat().st_size < 1e6 or not list(Path().glob(".*.partial"))
        ):
            time.sleep(1e-4)
        child.kill()
    review.exclude(2, 3)
    assert len(review.changes) > 20 and set(review.changes.note.str.len()[:-1]) == {50_000}


def test_a_file_that_is_open_in_excel_loses_no_change_in_silence(review, monkeypatch):
    def locked(self, target):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(ValueError, match="was not saved"):
        review.exclude(0, 1)
    assert review.changes.empty and [path.name for path in Path().iterdir()] == [PATH]


def test_a_study_and_the_command_use_it(review):
    ECG.drop_vars("true_frequency").to_netcdf("a.nc")
    review.set_rate(20, 40, 2.0)
    review.set_episode(50, 60, "VF")
    study = ff.study(".", consensus=True, fill_gaps=0.1)
    assert study.table[["label", "reviewed"]].values.tolist() == [
        ["N", ""],
        ["VT", "rate"],
        ["N", "episode"],
        ["VF", "episode"],
    ]
    assert study.table.frequency_hz[1] == 2 and "reviewed and corrected" in ff.cite(study)
    assert main(["estimate", ".", "--window", "5", "-o", "out.csv", "--report", "out.html"]) == 0
    assert pd.read_csv("out.csv").query("reviewed == 'rate'").frequency.tolist() == [2] * 8
    page = Path("out.html").read_text("utf-8")
    assert "automatic (Hz)" in page and "<img" in page


def test_a_review_of_format_1_opens(tmp_path):
    path = tmp_path / PATH
    path.write_bytes(
        (Path(__file__).parents[1] / "package/saved/reviews/1.review.csv").read_bytes()
    )
    opened = ff.Review(ECG, path)
    assert opened.changes.change.nunique() == 6 and opened.changes.note[0] == "=moved; ü"
    assert opened.measure().reviewed.tolist()[:2] == ["excluded, rate", "episode, marks"]


def test_a_review_of_format_2_opens_with_its_episodes_and_actions(tmp_path):
    path = tmp_path / PATH
    path.write_bytes(
        (Path(__file__).parents[1] / "package/saved/reviews/2.review.csv").read_bytes()
    )
    opened = ff.Review(ECG, path)
    assert opened.changes.action.tolist() == [1, 2, 2] and opened.changes.note[0] == "=moved; ü"
    episodes = opened.episodes()[["start", "end", "label"]]
    assert episodes.values.tolist() == [[0, 15, "VT"], [20, 22, "VF"], [22, 38, "VF"]]


def test_the_marks_of_a_span_are_those_of_the_whole_recordings_events(real_data, tmp_path):
    for ecg in (
        ff.datasets.physionet("vfdb", "602")[:, 300_000:400_000],
        ff.datasets.physionet("cudb", "cu03"),
    ):
        events = ecg[0].fibfreq.events()
        recording = ff.Review(ecg, tmp_path / f"{ecg.size}.review.csv")._recording
        for start in ecg.time.values[1000::9000]:
            found = recording.marks(0, [(start, start + 5)])
            ours = pd.DataFrame(
                {
                    "time": recording.span[0] + np.array(found.positions) / 250,
                    "inferred": found.inferred,
                }
            )
            pair = (
                own[own.time.between(start, start + 5)][list(ours)].to_numpy(float)
                for own in (ours, events)
            )
            np.testing.assert_allclose(*pair, atol=1e-4)
