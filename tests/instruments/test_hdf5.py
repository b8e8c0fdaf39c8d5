"""Plain HDF5."""

import h5py
import numpy as np
import pytest

import fibfreq_xr as ff
from fibfreq_xr.plugin import FibfreqWarning
from tests.instruments.writers import COUNTS, MILLIVOLTS, hdf5, saved

LEAD = MILLIVOLTS[0]
SECONDS = np.arange(2500) / 500


@pytest.mark.parametrize(
    ("datasets", "attrs"),
    [
        ({}, {"a/b/ecg": {"sampling_rate": 500}}),
        ({}, {"/": {"Sample Rate (kHz)": [0.5]}}),
        ({}, {"a": {"fs": np.bytes_("0.5 kHz"), "rate": 300}}),
        ({}, {"a/b": {"dt": 2, "dt_units": "ms"}}),
        ({"a/fs": 500, "stimulator/fs": 20}, {}),
        ({"a/b/time": SECONDS * 1000}, {"a/b/time": {"units": "ms"}}),
        ({"timestamps_ms": 10**12 + 2 * np.arange(2500)}, {"/": {"nsamples": "many"}}),
        ({"a/t_s": SECONDS[:, None]}, {"/": {"fs": 500}}),
        ({"a/b/starting_time": 0}, {"a/b/starting_time": {"rate": 500}}),
    ],
)
def test_each_way_to_state_the_rate(path, datasets, attrs):
    data = ff.read(hdf5(path, {"a/b/ecg": LEAD} | datasets, attrs))
    assert (data.fs, data.time[0], list(data.lead.values)) == (500, 0, ["ecg"])
    np.testing.assert_array_equal(data[0], LEAD)


@pytest.mark.parametrize(
    ("datasets", "attrs", "cause"),
    [
        ({}, {"ecg": {"rate": 300, "freq": 5}}, "states no sampling rate"),
        ({"other/fs": 500}, {}, "states no sampling rate"),
        ({"time": SECONDS}, {"/": {"fs": 250}, "time": {"units": "s"}}, "conflict"),
        ({}, {"/": {"dt": 2}}, "unclear"),
        ({}, {"/": {"fs": 500, "fs_units": "mV"}}, "unclear"),
    ],
)
def test_a_doubtful_rate_is_refused(path, datasets, attrs, cause):
    with pytest.raises(ValueError, match=f"{cause}.*fs="):
        ff.read(hdf5(path, {"ecg": LEAD} | datasets, attrs))


@pytest.mark.parametrize("variable", ["leads", "/run/leads/", ["c2", "run/leads/c10"]])
def test_a_dataset_for_each_lead(path, variable):
    hdf5(path, {"run/leads/c10": MILLIVOLTS[1], "run/leads/c2": LEAD, "run/flow": LEAD[:99]})
    with pytest.raises(ValueError, match=r"variable=.*run/flow"):
        ff.read(path, fs=1)
    data = ff.read(path, variable=variable, fs=1, chunks={"lead": 1})
    assert list(data.lead.values) == ["c2", "c10"]
    np.testing.assert_array_equal(data, MILLIVOLTS)


def test_leads_at_different_rates_are_not_put_together(path):
    hdf5(path, {"a": LEAD, "b": LEAD}, {"a": {"fs": 500}, "b": {"fs": 250}})
    with pytest.raises(ValueError, match="conflict"):
        ff.read(path, variable=["a", "b"])


def test_opensignals_raw_channels_with_lost_packets(path):
    datasets = {f"dev/raw/channel_{i + 1}": lead[:, None] for i, lead in enumerate(COUNTS)}
    counter = np.arange(2500) + 5 * (np.arange(2500) >= 100)
    datasets |= {"dev/raw/nSeq": counter[:, None], "dev/support/level_10/mean": LEAD[::10]}
    hdf5(path, datasets, {"dev": {"sampling rate": 1000, "nsamples": 2500}})
    with pytest.warns(FibfreqWarning, match="5 samples are missing"):
        assert ff.read(path).shape == (2, 2505)
    with pytest.raises(ValueError, match="states no sampling rate"):
        ff.read(path, variable="mean")


def test_axes_scales_and_labels(path):
    stored = COUNTS.T.astype(">i2")
    stored[0] = -999
    scale = {"scale_factor": 0.005, "add_offset": 1, "_FillValue": -999, "units": "mV"}
    data = ff.read(hdf5(path, {"x": stored, "labels": [b"RA", b"RV"]}, {"x": scale}), fs=1)
    assert (list(data.lead.values), data.units) == (["RA", "RV"], "mV")
    assert data[:, 0].isnull().all()
    np.testing.assert_allclose(data[:, 1:], MILLIVOLTS[:, 1:] + 1, atol=1e-12)


def test_a_movie_and_an_unclear_time_axis(path):
    movie = COUNTS.reshape(250, 5, 4)
    np.testing.assert_array_equal(
        ff.read(hdf5(path, {"x": movie}, userblock_size=512), fs=1), movie
    )
    hdf5(path, {"x": movie.transpose(1, 2, 0)})
    with pytest.raises(ValueError, match="time_axis="):
        ff.read(path, fs=1)
    np.testing.assert_array_equal(ff.read(path, fs=1, time_axis=-1, chunks={"y": 2}), movie)


def test_a_vast_dataset_is_refused_and_costs_nothing_beside_a_small_one(path):
    with h5py.File(hdf5(path, {"small": LEAD}), "a") as file:
        file.create_dataset("vast", (100_000, 512, 512), "u2", chunks=(1, 512, 512))
    with pytest.raises(ValueError, match=r"48\.8 GiB"):
        ff.read(path, variable="vast", fs=1)
    assert ff.read(path, variable="vast", fs=1, chunks={"time": 100})[0].sum() == 0
    assert ff.read(path, variable="small", fs=1).shape == (1, 2500)


def test_other_files_are_not_followed(path):
    other, raw = hdf5(path.with_name("other.h5")), saved(path.with_name("raw"), bytes(999))
    with h5py.File(path, "w") as file:
        file["link"] = h5py.ExternalLink(str(other), "run/ecg")
        file.create_dataset("outside", (999,), "u1", external=[(str(raw), 0, 999)])
    with pytest.raises(ValueError, match="no array"):
        ff.read(path, fs=1)
