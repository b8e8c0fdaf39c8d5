"""Bard, Prucka, CARTO and EnSite."""

import numpy as np
import pytest

import fibfreq_xr as ff
from fibfreq_xr.plugin import FibfreqWarning
from tests.instruments import writers
from tests.instruments.writers import COUNTS, GAIN, MILLIVOLTS, edited, saved


def test_bards_ranges_are_per_channel(path):
    data = ff.read(writers.bard(path, ranges=(".5mv", "200mmHg")))
    np.testing.assert_allclose(data, COUNTS * np.array([[0.5], [200]]) / 32768)
    assert list(data.lead_units.values) == ["mV", "mmHg"]


def test_bard_with_lines_added_by_hand(path):
    writers.bard(path)
    edited(path, "[Header]", "case 3, 500 Hz pacing\n[Header]")
    edited(path, "Label: V1\n", "Label: V1\nNote: noisy\n\nsecond try\n")
    np.testing.assert_allclose(ff.read(path), MILLIVOLTS)


def test_bard_after_a_spreadsheet(path):
    lines = writers.bard(path).read_text().splitlines()
    saved(path, "\n".join(line.replace(",", ";") + ";" for line in lines))
    np.testing.assert_allclose(ff.read(path), MILLIVOLTS)


def test_bards_rates_must_agree(path):
    with pytest.raises(ValueError, match=r"conflict.*1000Hz.*channel 2's.*2000Hz.*fs="):
        ff.read(writers.bard(path, rates=("1000Hz", "2000Hz")))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Range: 163840uv\n", "", "Channel 2 has no Range"),
        ("exported: 2", "exported: 3", "claims 3 channels, and describes 2"),
        ("channel: 2500", "channel: 99999999999", "truncated"),
        ("first", "1,2,3", "Line 26 has 3 values"),
        ("first", "1", "Line 26 has 1 values"),
        ("first", "1,x", "Line 26 has no number in column 2"),
        ("first", "1,1e999", "Line 26 holds an infinite"),
        ("first", "0.25,2", "not all whole counts"),
    ],
)
def test_a_damaged_bard_file(path, old, new, cause):
    saved(path, writers.bard(path).read_text().replace(writers.rows(COUNTS[:, :1]), "first\n", 1))
    edited(path, old, new)
    saved(path, path.read_text().replace("first\n", "1,2\n"))
    with pytest.raises(ValueError, match=cause):
        ff.read(path)


def test_rows_beyond_a_stale_count_are_kept(path):
    with pytest.warns(FibfreqWarning, match="claims 2000 samples"):
        data = ff.read(edited(writers.bard(path), "channel: 2500", "channel: 2000"))
    np.testing.assert_allclose(data, MILLIVOLTS)


def test_prucka_by_either_file_with_a_pressure_and_decimal_commas(tmp_path):
    path = edited(writers.prucka(tmp_path / "a.TXT", ["ABL d", "ART"]), ".", ",", -1)
    inf = path.with_suffix(".inf").rename(path.with_suffix(".INF"))
    for data in map(ff.read, (path, inf)):
        np.testing.assert_allclose(data, MILLIVOLTS)
        assert data.lead_units.to_series().to_dict() == {"ABL d": "mV", "ART": "mmHg"}


def test_prucka_with_a_file_missing_or_of_another_export(tmp_path):
    path = writers.prucka(tmp_path / "a.txt")
    saved(path, writers.rows([*MILLIVOLTS, MILLIVOLTS[0]], between=" "))
    with pytest.raises(ValueError, match="3 values, and its header names 2"):
        ff.read(path)
    path.unlink()
    with pytest.raises(ValueError, match=r"two files: a\.txt beside a\.inf"):
        ff.read(path.with_suffix(".inf"))


@pytest.mark.parametrize("version", ["4.0", "4.1"])
def test_cartos_labels_may_hold_spaces_and_fs_replaces_the_systems_rate(path, version):
    data = ff.read(writers.carto(path, ["20A_1", "CS 1-2"], version=version), fs=2000)
    assert (list(data.lead.values), data.fs) == (["20A_1", "CS 1-2"], 2000)
    assert data.attrs.get("bipolar_channel") == {"4.0": "CS 1-2", "4.1": None}[version]
    np.testing.assert_allclose(data, MILLIVOLTS)


def test_a_short_carto_export_warns(path):
    with pytest.warns(FibfreqWarning, match="holds only 2000"):
        assert ff.read(writers.carto(path, counts=COUNTS[:, :2000])).shape == (2, 2000)


@pytest.mark.parametrize("name", ["1-LA_Points_Export.xml", "1-LA_car.txt", ""])
@pytest.mark.parametrize("chunks", [None, {"point": 2, "time": 2000}])
def test_a_carto_map_matches_channels_by_name_and_positions_by_number(tmp_path, name, chunks):
    writers.carto_map(tmp_path)
    data = ff.read(tmp_path / name, chunks=chunks)
    assert (data.dims, list(data.point.values)) == (("point", "lead", "time"), [7, 9, 12])
    second = MILLIVOLTS[1] + GAIN
    np.testing.assert_allclose(data.sel(lead="II"), [MILLIVOLTS[0], second, second])
    assert data.sel(lead="V1", point=9).isnull().all()
    expected = [[1.5, 4, np.nan], [-2, 5, np.nan], [3, 6, np.nan]]
    np.testing.assert_array_equal([data.x, data.y, data.z], expected)


def test_a_lazy_carto_map_is_split_between_its_points_files(tmp_path, monkeypatch):
    writers.carto_map(tmp_path)
    monkeypatch.setattr("fibfreq_xr._io.reading._CHUNK_SAMPLES", 1)
    data = ff.read(tmp_path, chunks="auto")
    assert data.chunks == ((1, 1, 1), (data.sizes["lead"],), (data.sizes["time"],))
    assert data.identical(ff.read(tmp_path))


def test_each_points_own_bipole_is_estimated_at_its_position(tmp_path):
    data = ff.read(writers.carto_map(tmp_path), leads="bipolar")
    np.testing.assert_allclose(data[:, 0], [MILLIVOLTS[1], *(MILLIVOLTS + GAIN)])
    assert list(data.bipolar_channel.values) == ["V1", "CS 1-2", "II"]
    result = data.fibfreq.estimate("maxp", band=(1, 400))
    assert result.frequency.sel(point=9).x == 4


def test_one_point_by_its_own_file(tmp_path):
    writers.carto_map(tmp_path)
    data = ff.read(tmp_path / "1-LA_P9_Point_Export.xml")
    assert (data.shape, data.x.item()) == ((1, 2, 2500), 4)


@pytest.mark.parametrize("damage", ["missing", "cut", "elsewhere"])
def test_a_bad_point_costs_only_itself(tmp_path, damage):
    (folder := tmp_path / "export").mkdir()
    index, export = writers.carto_map(folder), folder / "1-LA_P7_ECG_Export.txt"
    if damage == "cut":
        saved(export, export.read_bytes()[:9000])
    else:
        export.rename(tmp_path / export.name)
    if damage == "elsewhere":
        edited(folder / "1-LA_P7_Point_Export.xml", 'FileName="', 'FileName="../')
    with pytest.warns(FibfreqWarning, match="read as NaN"):
        data = ff.read(index, leads="II")
    assert data.notnull().sum("time").values.ravel().tolist() == [0, 2500, 2500]


def test_a_folder_of_several_maps_and_a_map_without_positions(tmp_path):
    writers.carto_map(tmp_path)
    writers.carto_map(tmp_path, "2-RA")
    (tmp_path / "2-RA_car.txt").unlink()
    with pytest.raises(ValueError, match=r"map_name=.*1-LA.*2-RA"):
        ff.read(tmp_path)
    with pytest.warns(FibfreqWarning, match="no position"):
        assert ff.read(tmp_path, map_name="2-RA").x.isnull().all()


@pytest.mark.parametrize(("fs", "is_x"), [(2034.5, False), (2000, True), (1200, False)])
def test_ensites_rate_comes_from_its_exact_clock(path, fs, is_x):
    data = ff.read(writers.ensite(path, fs, is_x=is_x))
    assert (data.fs, data.time[0]) == (fs, 0)
    np.testing.assert_allclose(data, MILLIVOLTS)


def test_ensites_lost_rows_become_gaps(path):
    with pytest.warns(FibfreqWarning, match="30 samples are missing"):
        data = ff.read(writers.ensite(path, 2034.5, lost=range(100, 130)))
    assert data[:, 100:130].isnull().all()
    np.testing.assert_allclose(data[:, 130:], MILLIVOLTS[:, 130:])


@pytest.mark.parametrize("element", ["Locations", "Contact_Force_Computed", "AutoMark_Data"])
def test_ensites_other_exports_are_refused(path, element):
    with pytest.raises(ValueError, match=f"'{element}', which holds no electrograms"):
        ff.read(writers.ensite(path, element=element))
