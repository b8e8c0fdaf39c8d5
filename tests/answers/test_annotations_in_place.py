"""Annotations stay true through what users do to a recording, or a warning says otherwise."""

import edfio
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import fibfreq_xr as ff

pytestmark = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")
MIDNIGHT = pd.Timestamp("2020-01-01")


def written(path, rates, labels):
    parts = [ff.simulate.electrogram_train(r, duration=30, fs=250, snr=20, seed=1) for r in rates]
    signal = edfio.EdfSignal(np.hstack(parts), 250, label="II")
    marks = [edfio.EdfAnnotation(30 * i, None, text) for i, text in enumerate(labels)]
    edfio.Edf([signal], annotations=marks).write(path)
    return path


@pytest.fixture(params=[None, "auto"])
def ecg(request, tmp_path):
    path = written(tmp_path / "a.edf", (1.2, 3, 1.5), ("sinus", "VT", "after"))
    with xr.set_options(keep_attrs=True):  # older xarray drops them in arithmetic
        yield ff.read(path, chunks=request.param)


def dated(data):
    return data.assign_coords(time=MIDNIGHT + pd.to_timedelta(data.time.values, unit="s"))


def onset(data):
    return ff.episodes(data).set_index("label").start["VT"]


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x.sel(time=slice(0, 40)),
        lambda x: 1000 * x.sel(time=slice(0, 40)).squeeze(),
        lambda x: x.isel(time=slice(5000, 9000, 2)),
        lambda x: x.coarsen(time=2).mean(),
        lambda x: x.sel(time=slice(20, 50)).coarsen(time=2, boundary="trim").mean(),
        lambda x: x.fibfreq.preprocess("botteron").sel(time=slice(0, 40)),
        lambda x: x.fibfreq.fill_gaps().rename(lead="electrode").transpose(),
        lambda x: x.copy(data=x.rolling(time=3, center=True, min_periods=1).mean().data),
        lambda x: x.to_dataset(name="ecg").sel(time=slice(0, 40)),
    ],
)
def test_harmless_changes_keep_them_without_a_word(ecg, change):
    assert onset(change(ecg)) == 30


def test_they_follow_another_time_axis(ecg):
    assert onset(ecg.assign_coords(time=ecg.time + 100)) == 130
    for part in (slice(None), slice(5000, None), slice(10_000)):
        assert onset(dated(ecg).isel(time=part)) == MIDNIGHT + pd.Timedelta(seconds=30)
    middle = dated(ecg).assign_attrs(start_time=str(MIDNIGHT)).isel(time=slice(5000, 9000))
    assert onset(middle) == MIDNIGHT + pd.Timedelta(seconds=30)
    tail = ecg.isel(time=slice(5000, None))
    assert onset(tail.assign_coords(time=tail.time - tail.time[0])) == 10


@pytest.mark.parametrize("scale", [lambda x: x, lambda x: 2 * x])
def test_a_slice_with_a_new_time_warns(ecg, scale):
    part = scale(ecg.isel(time=slice(5000, 12_000)))
    for moved in (part.assign_coords(time=part.time - part.time[0]), dated(part)):
        with pytest.warns(ff.FibfreqWarning, match="annotations can't be trusted"):
            ff.episodes(moved)
        with pytest.warns(ff.FibfreqWarning, match="annotations can't be trusted"):
            moved.fibfreq.plot("maxp", ax=Figure().subplots())


def test_joined_recordings_warn(ecg, tmp_path):
    path = written(tmp_path / "b.edf", (1.2, 1.2, 4), ("sinus", "sinus", "VT"))
    other, how = ff.read(path), {"engine": "fibfreq", "combine": "nested", "concat_dim": "record"}
    both = xr.concat([ecg, other], "record")
    opened = xr.open_mfdataset([tmp_path / "a.edf", path], **how)
    in_turn = xr.concat([ecg, other.assign_coords(time=other.time + 90)], "time")
    leads = xr.concat([ecg, other], "lead")
    for joined in (both, both[1], 2 * both, opened, opened.isel(record=1), in_turn, leads):
        with pytest.warns(ff.FibfreqWarning, match="annotations can't be trusted"):
            ff.episodes(joined)
    assert onset(both[0]) == onset(opened.isel(record=0)) == 30


def test_those_set_by_hand_count_on_the_axis_as_it_is(ecg):
    part = ecg.isel(time=slice(5000, 12_000))
    part = part.assign_coords(time=part.time - 20)
    assert onset(part.assign_attrs(annotation_time=[0, 10], annotation_text=["N", "VT"])) == 10


def test_they_survive_saving_and_stop_no_merge(ecg, tmp_path):
    ecg.sel(time=slice(20, 50)).to_netcdf(tmp_path / "a.nc")
    ecg.to_dataset().to_zarr(tmp_path / "a.zarr", consolidated=False)
    assert onset(ff.read(tmp_path / "a.nc")) == onset(ff.read(tmp_path / "a.zarr")) == 30
    other = ff.read(written(tmp_path / "b.edf", (2, 2), ("N", "N")))
    assert list(xr.merge([ecg.rename("a"), other.rename("b")], join="outer")) == ["a", "b"]


def test_an_explorer_shades_a_cut_of_a_dated_recording_in_its_place(ecg):
    explorer = dated(ecg).fibfreq.explore("maxp")
    explorer._start.value = 35
    assert "VT" in [text.get_text() for text in explorer._evidence.figure.axes[0].texts]
    assert not explorer._message.value
