import edfio
import numpy as np
import pytest

import fibfreq_xr as ff
from tests.signals import labelled, tone

SIGNAL = labelled(tone(5.0, 50, 100), 50)


def marked(*marks, **more):
    times, texts = zip(*marks, strict=True)
    return SIGNAL.assign_attrs(annotation_time=list(times), annotation_text=list(texts), **more)


def found(data):
    return list(ff.episodes(data).itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        (
            [(1, "(N"), (2, "N"), (3, "V"), (20, "(VT\0"), (30, "(N")],
            [(1, 20, "N"), (20, 30, "VT"), (30, 100, "N")],
        ),
        ([(5, "N"), (10, "["), (20, "]"), (25, "N"), (90, "[")], [(10, 20, "VF"), (90, 100, "VF")]),
        (
            [(0, "(N"), (10, "["), (10.2, "(VFL"), (20, "]"), (22, "(N")],
            [(0, 10, "N"), (10, 20, "VFL"), (22, 100, "N")],
        ),
        ([(10, "(VFIB"), (10, "["), (20, "]")], [(10, 20, "VFIB")]),
        ([(9.5, "(N"), (10, "["), (20, "]")], [(9.5, 10, "N"), (10, 20, "VF")]),
        ([(10, "["), (19, "(N"), (20, "]")], [(10, 19, "VF"), (19, 100, "N")]),
        ([(15, "]")], [(0, 15, "VF")]),
        ([(70, "(adenosine)"), (0, "baseline")], [(0, 70, "baseline"), (70, 100, "(adenosine)")]),
        ([(0, "A"), (50, "B")], [(0, 50, "A"), (50, 100, "B")]),
    ],
)
def test_each_kind_of_annotation(marks, expected):
    assert found(marked(*marks)) == expected


def test_durations_may_overlap_and_markers_end_at_the_next_mark():
    data = marked((0, "start"), (10, "VF"), (15, "drug"), annotation_duration=[0, 20, 500])
    assert found(data) == [(0, 10, "start"), (10, 30, "VF"), (15, 100, "drug")]


def test_episodes_are_cut_to_a_slice_and_survive_saving(tmp_path):
    data = marked((0, "(N"), (20, "(VT"), (60, "(N"))
    assert found(data.sel(time=slice(30, 69.99))) == [(30, 60, "VT"), (60, 70, "N")]
    marked((20, "(VT")).to_netcdf(tmp_path / "one.nc")
    assert found(ff.read(tmp_path / "one.nc")) == [(20, 100, "VT")]


@pytest.mark.parametrize(
    ("data", "cause"),
    [(SIGNAL, "no annotations"), (marked(*((t, "N") for t in np.arange(50))), "none opens")],
)
def test_no_episode_gives_an_empty_table_and_says_why(data, cause):
    with pytest.warns(ff.FibfreqWarning, match=cause):
        table = ff.episodes(data)
    assert table.empty and list(table) == ["start", "end", "label"]


def test_a_result_is_refused():
    with pytest.raises(ValueError, match="not a result"):
        ff.episodes(SIGNAL.fibfreq.estimate("maxp", window=5))


def test_real_notes_and_brackets(real_data):
    assert set(ff.episodes(ff.datasets.physionet("vfdb", "422")).label) == {
        "N",
        "NOISE",
        "VT",
        "VFIB",
    }
    ((start, end, label),) = found(ff.datasets.physionet("cudb", "cu01"))
    assert (round(start), round(end), label) == (214, 509, "VF")


def test_the_durations_of_edf_plus(tmp_path):
    signal = edfio.EdfSignal(SIGNAL.values, 50, label="II")
    notes = [edfio.EdfAnnotation(2.5, 10.25, "VF"), edfio.EdfAnnotation(60, None, "shock")]
    edfio.Edf([signal], annotations=notes).write(tmp_path / "a.edf")
    assert found(ff.read(tmp_path / "a.edf")) == [(2.5, 12.75, "VF"), (60, 100, "shock")]
    with pytest.warns(ff.FibfreqWarning, match="overrides"):
        assert found(ff.read(tmp_path / "a.edf", fs=25))[0] == (5, 25.5, "VF")


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ({0: "VF", 10: "N", 12: "VF", 20: "N"}, [(0, 20, "VF"), (20, 60, "N")]),
        ({0: "VF", 10: "NOISE", 40: "VF"}, [(0, 60, "VF")]),
        ({0: "VF", 10: "N", 14: "VF"}, [(0, 10, "VF"), (10, 14, "N"), (14, 60, "VF")]),
        ({0: "N", 10: "VT", 12: "N"}, [(0, 10, "N"), (10, 12, "VT"), (12, 60, "N")]),
        ({0: "VT", 10: "VF", 12: "VT"}, [(0, 60, "VT"), (10, 12, "VF")]),
    ],
)
def test_max_pause_joins_one_label_and_loses_no_arrhythmia(marks, expected, tmp_path):
    notes = {"annotation_time": list(marks), "annotation_text": [f"({m}" for m in marks.values()]}
    ecg = ff.simulate.sinusoid(duration=60, fs=100).assign_attrs(notes)
    assert list(ff.episodes(ecg, max_pause=3).itertuples(index=False, name=None)) == expected
    ecg.to_netcdf(tmp_path / "a.nc")
    study = ff.study(tmp_path, method="maxp", max_pause=3, min_duration=5)
    kept = [list(row) for row in expected if row[1] - row[0] >= 5]
    assert study.table[["start", "end", "label"]].values.tolist() == kept
