"""The Methods tell what was done, from the record that each step leaves."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fibfreq_xr as ff
from fibfreq_optical import find_rotors, frequency_map, prepare_movie
from fibfreq_xr.cli import main
from fibfreq_xr.plugin import Reference, estimator

pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
SIGNAL = ff.simulate.sinusoid([5.0, 5.5, 6.0], duration=10, fs=250, snr=20).rename(trace="lead")
SAVED = Path(__file__).parents[1] / "package" / "saved" / "1.2.0"
CITED_BY_1_2 = json.loads((SAVED / "citations.json").read_text("utf-8"))


def assert_told_in_order(anything, *phrases):
    methods = ff.cite(anything).methods
    assert re.search(".*".join(map(re.escape, phrases)), methods), methods


@pytest.fixture
def folder(tmp_path):
    marks = {"annotation_time": [0, 5], "annotation_text": ["(VT", "(VFL"]}
    (tmp_path / "ecgs").mkdir()
    for name in "abc":
        leads = SIGNAL.assign_coords(lead=["I", "II", "V1"]).assign_attrs(marks)
        leads.to_netcdf(tmp_path / "ecgs" / f"{name}.nc")
    return tmp_path / "ecgs"


@pytest.mark.parametrize("form", ["nc", "zarr"])
def test_each_step_keeps_its_own_options_in_every_format(form, tmp_path):
    first = SIGNAL.fibfreq.preprocess("human", lowpass=40).fibfreq.fill_gaps(0.1)
    first.to_netcdf(tmp_path / "signal.nc")
    second = ff.read(tmp_path / "signal.nc").fibfreq.preprocess("human", lowpass=10)
    result = ff.consensus(second.fibfreq.estimate("maxp", window=2))
    path = tmp_path / f"result.{form}"
    result.to_netcdf(path) if form == "nc" else result.to_zarr(path)
    opened = xr.load_dataset(path)
    assert_told_in_order(opened, "lowpass = 40", "0.1 s", "lowpass = 10", '"maxp"', "2 s", "voted")
    assert opened.attrs["recipe"] == "human, fill_gaps, human"


@pytest.mark.parametrize("output", ["a.csv", "a.xlsx", "a.nc"])
def test_the_commands_output_has_the_record(output, folder):
    path = folder.parent / output
    flags = ["-m", "maxp", "--recipe", "human", "--band", "2", "125", "--window", "5", "-q"]
    assert main(["estimate", str(folder), *flags, "-o", str(path)]) == 0
    read = {".csv": pd.read_csv, ".xlsx": pd.read_excel, ".nc": xr.load_dataset}[path.suffix]
    assert_told_in_order(read(path), '"human"', '"maxp"', "2 to 125 Hz", "windows of 5 s")
    assert ff.cite(read(path)).methods.count("maxp") == 1


def test_an_option_or_an_attribute_is_not_taken_for_a_step():
    @estimator("odd")
    def odd(x, fs, band, *, detrend=True, mask="auto", smooth=1, review="no", max_distance=3):
        return {"frequency": [5.0] * len(x)}

    methods = ff.cite(SIGNAL.fibfreq.estimate(odd)).methods
    assert not re.search("movie|mesh|reviewed", methods)


def test_a_movie_is_said_to_have_had_only_what_it_had():
    movie = ff.simulate.tissue("rotor", duration=2, snr=10).voltage[:, ::2, ::2]
    assert_told_in_order(frequency_map(movie, "df"), "masked, smoothed and freed of drift", '"df"')
    assert_told_in_order(frequency_map(movie, "df", mask=None, detrend=None), "was smoothed (")
    assert_told_in_order(prepare_movie(movie).fibfreq.estimate("df"), "masked", '"df"')
    assert_told_in_order(find_rotors(movie), "masked", "Hilbert", "Rotors")
    assert "frequency was estimated" not in ff.cite(find_rotors(movie)).methods


def test_a_study_tells_what_it_selected_and_left_out(folder):
    (folder / "broken.nc").write_text("no recording")
    study = ff.study(folder, only="VT", labels={"VFL": "VT"}, leads=["I", "II"], method="maxp")
    selected = "annotations", "I and II", "VFL as VT", "labelled VT", '"maxp"'
    assert_told_in_order(study, *selected, "Of 4 recordings, 1 could not be analysed")
    assert "left out" not in ff.cite(study).methods
    study.table = study.table[study.table.subject != "b"]
    study.save(folder.parent / "saved.csv")
    for told in (study, study.by_subject(), pd.read_csv(folder.parent / "saved.csv")):
        assert_told_in_order(told, *selected, "left out 4 of the table's 12 rows", "subject b")


def test_spans_that_were_typed_are_told():
    table = ff.measure(SIGNAL, {"before": (0, 4), "after": (4, None)}, "maxp")
    assert_told_in_order(table, '"before" (from 0 s to 4 s)', '"after" (from 4 s to the end)')
    assert "given" not in ff.cite(ff.measure(SIGNAL, method="maxp")).methods


def test_a_sheets_columns_and_the_settings_are_both_kept(folder):
    sheet = pd.DataFrame({"file": list("abc"), "method": "ablation", "window": 99, "source": "x"})
    ff.study(folder, sheet, method="maxp").save(path := folder.parent / "saved.csv")
    saved = pd.read_csv(path)
    assert saved.loc[0, ["method", "window"]].tolist() == ["ablation", 99]
    assert saved.loc[0, ["fibfreq_method", "fibfreq_window"]].tolist() == ["maxp", 5]
    assert_told_in_order(saved, "simulated", '"maxp"', "windows of 5 s")


def test_a_comparison_of_one_variable_has_the_whole_record():
    windows = SIGNAL.fibfreq.preprocess("human").fibfreq.estimate(["maxp", "uzc"], window=2)
    comparison = ff.compare(ff.consensus(windows).cycle_length)
    assert_told_in_order(comparison, '"human"', '"maxp"', "voted", "by their cycle length")


def test_auto_is_described_as_it_was_run():
    assert_told_in_order(SIGNAL.fibfreq.estimate(), '"auto"', "hum and", "generalised additive")
    assert "mains" not in ff.cite(SIGNAL.fibfreq.estimate(remove_hum=False)).methods


def test_bibtex_keeps_initials_and_capitals():
    work = Reference(("Doe, GW", "Roe, Jane", "WHO"), 2020, "On AF, and on Fourier's ECGs")
    method = estimator("cited", references=[work])(lambda x, fs, band: {"frequency": x[:, 0]})
    bibtex = ff.cite(SIGNAL.fibfreq.estimate(method)).bibtex
    assert "author = {Doe, G. W. and Roe, Jane and {WHO}}" in bibtex
    assert "title = {On {AF}, and on {Fourier}'s {ECGs}}" in bibtex


def test_a_damaged_record_is_named():
    result = SIGNAL.fibfreq.estimate("maxp")
    with pytest.raises(ValueError, match=r"fibfreq_steps.*damaged"):
        ff.cite(result.assign_attrs(fibfreq_steps=result.fibfreq_steps[:50]))


@pytest.mark.parametrize("name", CITED_BY_1_2)
def test_what_release_1_2_saved_is_cited_as_it_was(name):
    saved = (pd.read_csv if name.endswith(".csv") else xr.load_dataset)(SAVED / name)
    assert ff.cite(saved) == CITED_BY_1_2[name]


def test_the_faults_of_release_1_2_are_not_repeated():
    table = pd.read_csv(SAVED / "study_with_a_column_named_method.csv")
    assert not re.search("ablation|movie", ff.cite(table).methods)
    saved = xr.load_dataset(SAVED / "leads.nc").assign_attrs(recipe="human, human", detrend="True")
    assert ff.cite(saved).methods.count("lowpass = 30") == 1 and "movie" not in ff.cite(saved)


def test_new_steps_follow_those_of_release_1_2():
    saved = xr.load_dataset(SAVED / "leads.nc")
    assert_told_in_order(ff.consensus(saved), "1.2.0", ff.__version__, "lowpass = 30", "voted")
    old_signal = SIGNAL.assign_attrs(recipe="human", recipe_human_lowpass=np.float64(25))
    assert_told_in_order(old_signal.fibfreq.estimate("maxp"), "lowpass = 25", '"maxp"')
