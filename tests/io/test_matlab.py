"""Structs, cells and objects in MAT files of every version."""

import h5py
import numpy as np
import pytest
import scipy.io

import fibfreq_xr as ff
from tests.signals import tone

VALUES = tone([5.0, 7.0], 250, 20.0)


def save_v73(path, variables):
    """Write dicts as structs, and lists of dicts as arrays of structs."""

    def write(group, name, value):
        if isinstance(value, dict | list):
            item = group.create_group(name)
            item.attrs["MATLAB_class"] = np.bytes_("struct")
            for field in value if isinstance(value, dict) else value[0]:
                if isinstance(value, dict):
                    write(item, field, value[field])
                else:
                    held = [write(refs, str(len(refs)), element[field]).ref for element in value]
                    item[field] = np.array(held, h5py.ref_dtype)[:, None]
            return item
        is_text = isinstance(value, str)
        data = np.frombuffer(value.encode("utf-16-le"), "<u2") if is_text else value
        item = group.create_dataset(name, data=np.atleast_2d(data).T)
        item.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        refs = file.create_group("#refs#")
        for name, value in variables.items():
            write(file, name, value)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_classic(path, variables, **how):
    def convert(value):
        if not isinstance(value, list):
            return value
        return np.array([tuple(item.values()) for item in value], [(n, "O") for n in value[0]])

    scipy.io.savemat(path, {name: convert(value) for name, value in variables.items()}, **how)


@pytest.fixture(params=["v6", "v7", "v7.3"])
def save(request, tmp_path):
    def write(**variables):
        if request.param == "v7.3":
            save_v73(tmp_path / "a.mat", variables)
        else:
            save_classic(tmp_path / "a.mat", variables, do_compression=request.param == "v7")
        return tmp_path / "a.mat"

    return write


def test_each_element_of_an_array_of_structs_has_its_own_rate(save):
    first = {"label": "RA", "data": VALUES[0], "fs": 500.0, "unit": "mV"}
    path = save(rec=[first, {"label": "RV", "data": VALUES[1, :99], "fs": 250.0, "unit": "µV"}])
    with pytest.raises(ValueError, match="block="):
        ff.read(path)
    data = ff.read(path, block=1)
    np.testing.assert_array_equal(data, VALUES[1:, :99])
    assert (data.fs, data.lead.item(), data.units) == (250, "RV", "µV")


@pytest.mark.parametrize(
    "others",
    [
        {"hdr": {"Fs": 250.0}, "stim": {"fs": 10.0}},
        {"fs": 250.0, "hdr": {"Fs": 1000.0}},
        {"fs_ecg": 250.0, "fs_resp": 25.0},
        {"t": np.arange(5000) * 4.0, "t_units": "ms"},
        {"fs": np.array([250.0, 250.0]), "sample_index": np.arange(5000.0), "name": "Jane Roe"},
    ],
)
def test_only_what_is_about_the_signal_counts(save, others):
    data = ff.read(save(ecg=VALUES, **others))
    np.testing.assert_array_equal(data, VALUES)
    assert data.fs == 250


def test_a_bare_name_is_taken_only_if_it_is_a_leads(save):
    assert ff.read(save(ecg=VALUES[0], fs=250.0, name="Jane Roe")).lead.item() == "ecg"
    assert ff.read(save(ecg=VALUES[0], fs=250.0, name="V1")).lead.item() == "V1"


@pytest.mark.parametrize("time_axis", [0, 1, 2])
def test_a_movie_in_any_order_and_in_chunks(save, time_axis):
    movie = np.random.default_rng(0).normal(size=(300, 5, 6))
    path = save(frames=np.moveaxis(movie, 0, time_axis), fps=100.0)
    data = ff.read(path, time_axis=time_axis, chunks={"time": 77, "y": 2, "x": 5})
    np.testing.assert_array_equal(data, movie)


def test_version_4(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"ecg": VALUES, "fs": 250.0}, format="4")
    np.testing.assert_array_equal(ff.read(tmp_path / "a.mat"), VALUES)


def test_a_v73_table_is_refused_by_name(tmp_path):
    save_v73(path := tmp_path / "a.mat", {"T": np.arange(6, dtype="u4"), "fs": 250.0})
    with h5py.File(path, "r+") as file:
        file["T"].attrs.update(MATLAB_class=np.bytes_("timetable"), MATLAB_object_decode=3)
    with pytest.raises(ValueError, match=r"'T' holds a MATLAB timetable.*writetimetable"):
        ff.read(path)


def test_real_tables_are_refused_by_name(sample_files):
    with pytest.raises(ValueError, match=r"holds a MATLAB table.*writetable") as caught:
        ff.read(sample_files / "instruments" / "mat" / "test_tables_v7.mat")
    assert "truncated" not in str(caught.value)
