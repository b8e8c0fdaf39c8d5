import io
import re
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import fibfreq_xr as ff
from fibfreq_xr._study.pooling import per_episode, per_subject
from fibfreq_xr._study.statistics import difference
from fibfreq_xr.cli import main
from tests.signals import tone

SHEET = [("File ", "Subject", "drug", "dose")] + [
    (f"0{k}-{when}", f"müs{k}", when, f"{k}.5") for k in range(4) for when in ("pre", "post")
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Four simulated hearts, whose VF a drug slows by about 1 Hz."""
    monkeypatch.chdir(tmp_path)
    Path("db").mkdir()
    for k in range(4):
        for when, vf in (("pre", 6 + k / 2), ("post", 5 + k / 2 + k / 20)):
            samples = np.r_[tone(3.0, 250, 6), tone(vf, 250, 3), tone(vf + 0.2, 250, 11)]
            notes = [(0, "VT"), (6, "VFIB"), (9, "vf")]
            leads = [edfio.EdfSignal(samples, 250, label=name) for name in ("I", "II")]
            marks = [edfio.EdfAnnotation(at, None, text) for at, text in notes]
            edfio.Edf(leads, annotations=marks).write(f"db/0{k}-{when}.edf")
    pd.DataFrame(SHEET).to_csv("db/hearts.csv", index=False, header=False)


@pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")
def test_from_a_folder_to_a_test_by_subject():
    study = ff.study("db", "db/hearts.csv")
    assert list(study.table)[:6] == ["file", "subject", "drug", "dose", "lead", "label"]
    assert len(study.table) == 48 and study.failures.empty and not study.skipped
    rows = study.by_subject().query("subject == 'müs1'")
    assert rows[["label", "dose", "n_episodes", "duration_s"]].values.tolist() == [
        ["VT", 1.5, 2, 12],
        ["VF", 1.5, 4, 28],
    ]
    vf = study.compare("drug", ["pre", "post"]).set_index("label").loc["VF"]
    assert (vf.n, vf.test) == (4, "paired t-test") and vf.p < 0.001
    assert vf.low_hz < vf.difference_hz == pytest.approx(-0.925, abs=0.02) and vf.high_hz < 0
    assert study.compare("label").difference_hz.item() == pytest.approx(3.39, abs=0.03)
    assert "paired t-test" in ff.cite(study.compare("label")) and "each subject" in ff.cite(study)
    ax = study.plot("drug", ax=Figure().subplots())
    assert [len(dots.get_offsets()) for dots in ax.collections[:2]] == [8, 8]


@pytest.mark.parametrize(
    "how",
    [
        {"sep": ";", "encoding": "cp1252"},
        {"sep": "\t", "encoding": "utf-16"},
        {"encoding": "utf-8-sig"},
        None,
    ],
)
def test_the_sheet_as_people_save_it(how):
    sheet = pd.DataFrame([("My hearts", None, None, None), *SHEET, (None,) * 4])
    sheet[3] = sheet[3].str.replace(".", ",")
    sheet.loc[2, 0], sheet.loc[3, 0], sheet.loc[4, 2] = r"db\00-pre.EDF", "00-post.edf ", "Pre"
    if how:
        sheet.to_csv(path := "other.csv", index=False, header=False, **how)
    else:
        sheet.to_excel(path := "other.xlsx", index=False, header=False)
    files = sorted(Path("db").glob("*.edf"))
    expected = ff.study(files, "db/hearts.csv", method="maxp").table
    found = ff.study(files, path, method="maxp").table
    pd.testing.assert_frame_equal(found, expected)


def test_nothing_is_left_out_in_silence():
    Path("db/00-pre.edf").write_bytes(b"0       cut")
    Path("db/hearts.csv").unlink()
    np.save("db/plain.npy", tone())
    sheet = pd.DataFrame([*SHEET[1:-1], ("gone", "x", "pre", "1")], columns=SHEET[0])
    with pytest.warns(ff.FibfreqWarning) as caught:
        study = ff.study("db", sheet, method="maxp", fs=250, labels={"vt": "slow"})
    said = " ".join(str(each.message) for each in caught)
    assert re.search("no recording: gone", said) and re.search("no row.*03-post.edf", said)
    assert study.failures.file.tolist() == ["db/00-pre.edf", "db/plain.npy"]
    assert 'by="found"' in study.failures.reason[1] and set(study.table.label) == {"slow", "VF"}
    with pytest.raises(ValueError, match="fits"):
        ff.study(["db/01-pre.edf", "other/01-pre.edf"], pd.DataFrame({"file": ["01-pre"]}))
    with pytest.raises(ValueError, match="windw"):
        ff.study("db", windw=3)


def test_too_few_subjects_and_leads_that_disagree():
    study = ff.study(["db/00-pre.edf", "db/01-pre.edf"], method="maxp", only=["VT", "VFIB"])
    with pytest.warns(ff.FibfreqWarning, match="too few subjects"):
        assert np.isnan(study.compare("label").p.item())
    study.table.loc[0, "frequency_hz"] *= 2
    with pytest.warns(ff.FibfreqWarning, match="1 of 6 episodes the leads differ"):
        study.by_subject()


@pytest.mark.parametrize("is_paired", [False, True])
def test_no_true_difference_gives_one_in_twenty(is_paired):
    rng, (seed, heart, group, run) = (
        np.random.default_rng(0),
        np.indices((1000, 6, 2, 5)).reshape(4, -1),
    )
    subject = 12 * seed + 2 * heart + group * (not is_paired)
    rates = rng.lognormal(1.6, 0.2, 12_000)[subject] + rng.normal(0, 0.3, len(run))
    columns = {"file": 2 * subject + group, "subject": subject, "seed": seed, "group": group}
    table = pd.DataFrame(columns | {"start": run, "n": 1, "frequency_hz": rates})
    kept = ["subject", "seed", "group"]
    rates = per_subject(per_episode(table, kept, []), kept, []).set_index("subject")
    p = [
        difference(*(own.frequency_hz[own.group == g] for g in (0, 1)))["p"]
        for _, own in rates.groupby("seed")
    ]
    assert 0.03 <= np.mean(np.array(p) < 0.05) <= 0.07


def test_compare_counts_subjects_too():
    series = ff.simulate.oscillator(n_traces=30).assign_coords(mouse=("trace", np.arange(30) % 5))
    result = series.fibfreq.estimate(["maxp", "sinfit"])
    found = ff.compare(result, by="mouse")
    assert (found.n_traces, found.anova.df_error.item()) == (30, 4) and "5 subjects" in repr(found)
    np.testing.assert_allclose(
        found.values.T, result.frequency.groupby("mouse").median().transpose("estimator", ...)
    )
    assert "median of each mouse" in ff.cite(found)


def test_saving_and_the_report():
    sheet = pd.DataFrame(SHEET[1:3], columns=SHEET[0]).assign(Subject="=<b>$\\x$")
    study = ff.study(["db/00-pre.edf", "db/00-post.edf"], sheet, window=4)
    for name in ("db/out.csv", "db/out.xlsx"):
        study.save(name)
    assert pd.read_excel("db/out.xlsx").subject[0] == "=<b>$\\x$"
    assert ff.cite(pd.read_csv("db/out.csv")).methods == ff.cite(study.table).methods
    assert ff.study("db", "db/hearts.csv", method="maxp").skipped == ["db/out.csv", "db/out.xlsx"]
    study.report("report.html")
    page = Path("report.html").read_text("utf-8")
    assert re.findall("<h2>(.*?)</h2>", page) == [
        "By subject",
        "Recordings",
        "00-pre.edf",
        "00-post.edf",
        "Methods",
    ]
    assert page.count("<img") == 3 and "<b>" not in page and 'class="warning"' not in page
    with pytest.raises(ValueError, match="one of the inputs"):
        ff.study("db", "db/hearts.csv", method="maxp").save("db/hearts.csv")


@pytest.mark.parametrize(
    ("flags", "how"),
    [
        (["--episodes"], {}),
        (["--find-episodes"], {"by": "found"}),
        (["--faster-than", "4"], {"faster_than": 4}),
    ],
)
def test_the_command_is_a_view_of_it(capsys, flags, how):
    assert main(["estimate", "db", "--subjects", "db/hearts.csv", "--consensus", *flags]) == 0
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out))
    table = ff.study("db", "db/hearts.csv", consensus=True, **how).table
    assert len(table) >= 8
    pd.testing.assert_frame_equal(printed[list(table)], table, check_dtype=False)


def test_a_cell_marked_as_missing_is_no_subject_and_no_group():
    rows = ["file,subject,drug,dose", "00-pre,n/a,NA,5E-01", "01-pre,n/a,#N/A,NA"]
    Path("sheet.csv").write_text("\n".join(rows))
    table = ff.study(["db/00-pre.edf", "db/01-pre.edf"], "sheet.csv").table
    table = table.drop_duplicates("file")[["subject", "drug", "dose"]].astype(object)
    assert table.where(table.notna(), None).values.tolist() == [
        ["00-pre", "NA", 0.5],
        ["01-pre", None, None],
    ]
