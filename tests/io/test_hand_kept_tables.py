"""Subjects, episodes, layouts, positions and reviews go through one reader."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fibfreq_xr as ff
from fibfreq_bspm import get_layout
from fibfreq_chamber import chamber_map

pytestmark = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")
SIGNAL = ff.simulate.sinusoid(5.0, duration=10, fs=100)
PATCH = [(0, 0, 0), (9.5, 0, 0), (0, 20, 0)], [(0, 1, 2)]
RATES = xr.Dataset({"frequency": ("lead", [5.0, 6.0, 7.0])}, {"lead": ["A1", "A2", "A10"]})
PLACES = pd.DataFrame({"x": [0, 0, 9.5], "y": [0, 20.0, 0], "z": 0.0}, ["A1", "A10", "A2"])


def saved(table, folder, form):
    if form == "xlsx":
        table.to_excel(folder / "a.xlsx", index=False, startrow=2)
        return folder / "a.xlsx"
    how = {"csv": {}, "german": {"sep": ";", "decimal": ","}, "tabs": {"sep": "\t"}}[form]
    text = "Heart 3, second run\n\n" + table.to_csv(index=False, **how) + "\n\n"
    (folder / "a.csv").write_text(text, "utf-8-sig")
    return folder / "a.csv"


@pytest.fixture(params=["csv", "german", "tabs", "xlsx"])
def save(request, tmp_path):
    return lambda table: saved(table, tmp_path, request.param)


@pytest.mark.parametrize("heading", ["LEAD", "Electrode name", "Bezeichnung", ""])
def test_names_are_found_under_any_heading(heading, save):
    path = save(PLACES.rename(columns=str.upper).reset_index(names=heading))
    assert chamber_map(RATES, PATCH, positions=path).frequency.values.tolist() == [5, 6, 7]
    layout = get_layout(save(PLACES[["x", "y"]].reset_index(names=heading)))
    assert layout.map_x.sel(lead="A2") == 9.5


def test_names_that_fit_no_point_are_not_passed_over_in_silence():
    table = PLACES.reset_index(drop=True).assign(spline=["p", "q", "r"])
    with pytest.warns(ff.FibfreqWarning, match="in order, and its column 'spline' was not used"):
        chamber_map(RATES, PATCH, positions=table)
    counted = table.drop(columns="spline").assign(No=[1, 2, 3], voltage=[0.1, 0.5, 2.5])
    assert chamber_map(RATES, PATCH, positions=counted).frequency.values.tolist() == [5, 7, 6]


def test_episodes_from_a_file_with_headings_in_any_case(save):
    path = save(pd.DataFrame({"Start (s)": [0.5, 6], "END": [4, None], "Label": ["VT", "VF"]}))
    table = ff.measure(SIGNAL, path, "maxp")
    assert table[["label", "duration_s"]].values.tolist() == [["VT", 3.5], ["VF", 4]]


def test_a_blank_row_is_no_episode():
    table = pd.DataFrame({"start": [1, np.nan], "end": [4, np.nan], "label": ["VT", None]})
    assert len(ff.measure(SIGNAL, table, "maxp")) == 1 and len(table) == 2


@pytest.mark.parametrize(
    ("start", "end"),
    [("2.5", "1,004.5"), ("2,5", "1.004,5"), ("2,5", "1 004,5"), ("2.5", "1'004.5")],
)
def test_a_thousands_separator(start, end):
    table = ff.measure(SIGNAL, pd.DataFrame({"start": [start], "end": [end]}), "maxp")
    assert table[["start", "end"]].values.tolist() == [[2.5, 1004.5]]


@pytest.mark.parametrize("end", ["1,020", "1.020"])
def test_a_number_that_reads_two_ways_is_refused(end):
    with pytest.raises(ValueError, match="decimal or a number of thousands"):
        ff.measure(SIGNAL, pd.DataFrame({"start": ["950"], "end": [end]}))


def test_a_reviews_headings_in_capitals(tmp_path):
    ff.Review(SIGNAL, path := tmp_path / "a.review.csv").exclude(1, 2)
    first, rest = path.read_text("utf-8-sig").split("\n", 1)
    path.write_text(f"{first.upper()}\n{rest}")
    assert ff.Review(SIGNAL, path).changes.end.tolist() == [2]
