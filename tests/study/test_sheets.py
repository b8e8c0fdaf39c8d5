"""The tables that users keep by hand never change a study's result in silence."""

import pandas as pd
import pytest

import fibfreq_xr as ff
from tests.signals import labelled, tone

pytestmark = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")
FILES = list("abcdef")


@pytest.fixture
def folder(tmp_path):
    for index, name in enumerate(FILES):
        labelled(tone(4 + index**1.5 / 4, 100, 10), 100).to_netcdf(tmp_path / f"{name}.nc")
    return tmp_path


def study_of(folder, **columns):
    sheet = {"file": FILES, "subject": list("112233"), "drug": ["no", "yes"] * 3} | columns
    return ff.study(folder, sheet, by=None)


def test_spellings_of_one_subject(folder):
    with pytest.warns(ff.FibfreqWarning, match="'Pig 1' and 'pig1'.*'02' and '2'"):
        study = study_of(folder, subject=["Pig 1", "pig1", "02", 2, "1-12", "1-12 "])
    assert study.compare("drug").p.item() == study_of(folder).compare("drug").p.item()
    apart = study_of(folder, subject=["1-12", "11-2", "A+", "A-", "1.1", "11"])
    assert len(apart.by_subject()) == 6


def test_the_blanks_of_merged_cells(folder):
    with pytest.warns(ff.FibfreqWarning, match="empty cell for their subject.*b.nc"):
        study_of(folder, subject=["1", None, "2", None, "3", None])
    study = study_of(folder, subject=FILES, drug=["no", None, None, "yes", None, None])
    with pytest.warns(ff.FibfreqWarning) as said:
        study.compare("drug")
    assert "have no drug, and were left out: b, c, e" in str(said[0].message)


def test_a_thousands_separator(folder):
    study = study_of(folder, dose=["0.5", "1,200", "2", "1,200.0", "2", "2"])
    assert study.table.dose.tolist() == [0.5, 1200, 2, 1200, 2, 2]
    with pytest.warns(ff.FibfreqWarning, match="kept as text.*thousands"):
        assert study_of(folder, dose=["500", "1,000"] * 3).table.dose.nunique() == 2


def test_episodes_keep_to_their_files_and_only_picks_among_them(folder):
    table = pd.DataFrame({"File": ["A", "b.nc", "b", "z"], "Start": [0, 0, 5, 0], "End": 10})
    table.assign(Label=["VFIB", "N", "vf", "VF"]).to_csv(sheet := folder / "e.csv", index=False)
    with pytest.warns(ff.FibfreqWarning, match="none was found: z"):
        study = ff.study([folder / "a.nc", folder / "b.nc"], by=sheet, only="VF")
    assert study.table[["subject", "start"]].values.tolist() == [["a", 0], ["b", 5]]
    with pytest.warns(ff.FibfreqWarning, match="of 4 files"):
        ff.measure(ff.read(folder / "a.nc"), sheet)
    spans = {"before": (0, 5), "after": (5, 10)}
    assert set(ff.study([folder / "a.nc"], by=spans, only="after").table.label) == {"after"}


def test_a_report_does_not_draw_a_recording_that_has_changed(folder):
    study = ff.study([folder / "a.nc"], by=None)
    labelled(tone(9, 100, 12), 100).to_netcdf(folder / "a.nc")
    study.report(folder / "r.html")
    page = (folder / "r.html").read_text()
    assert "has changed since it was measured" in page and "The evidence" not in page


def test_over_pools_the_leads(tmp_path):
    leads = labelled([tone(rate, 100, 10) for rate in (5, 5.1, 5.2)], 100, ("lead", "time"))
    leads.to_netcdf(tmp_path / "a.nc")
    study = ff.study(tmp_path, by=None, over=["lead", "time"], dim="time")
    assert study.table.n.tolist() == [6]
    assert study.time_course().frequency_hz.round(1).tolist() == [5.1, 5.1]


def test_an_umlaut_is_one_letter_however_it_is_encoded(folder):
    study = study_of(folder, drug=["fr\u00fch", "fru\u0308h", "late"] * 2)
    assert study.table.drug.nunique() == 2
