"""`track_peaks` equals its twin, follows known paths, and keeps labels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fibfreq_xr as ff
from fibfreq_tracking import track_peaks
from tests.twins import tracking as twin

FS = 250
TIME = np.arange(40 * FS) / FS


def signal(values):
    return xr.DataArray(values, {"time": ("time", TIME, {"units": "s"})}, attrs={"units": "mV"})


def chirp(first, last, harmonic=1):
    return np.sin(2 * np.pi * harmonic * (first * TIME + (last - first) * TIME**2 / 80))


def path(tracks, track_id, name="frequency"):
    return tracks[name].where(tracks.track_id == track_id).max("peak")


def fibrillation(n_traces=1, fs=FS, duration=20, seed=0):
    return ff.simulate.oscillator(
        5, n_traces=n_traces, damping=8, duration=duration, fs=fs, seed=seed
    )


@pytest.mark.parametrize(
    ("fs", "options"),
    [
        (250, {}),
        (128, {"keep_harmonics": True, "floor": 0.01}),
        (360, {"noise_band": (1, 3)}),
        (250, {"floor": 0}),
    ],
)
def test_equals_twin(fs, options):
    data = fibrillation(fs=fs, seed=fs)[0]
    data = data + 0.4 * data**2 + 7
    data[9 * fs] = np.nan
    options = {"window": 4.1, "step": 0.11, "band": (1, 30)} | options
    found = track_peaks(data, max_peaks=64, **options)
    expected = twin.track_peaks(data.values, fs, **options)
    assert found.track_id.max() + 1 == len(expected) > 10
    for track_id, track in enumerate(expected):
        slots, frames = np.nonzero((found.track_id == track_id).values.T)[::-1]
        np.testing.assert_array_equal(frames, track[:, 0])
        np.testing.assert_allclose(found.frequency.values[slots, frames], track[:, 1], rtol=1e-9)
        np.testing.assert_allclose(found.power.values[slots, frames], track[:, 2], rtol=1e-7)
        np.testing.assert_allclose(found.duration.values[slots, frames], 0.11 * len(track))
    assert found.n_peaks.sum() == sum(map(len, expected))
    assert found.longest_duration.item() == pytest.approx(0.11 * max(map(len, expected)))


@pytest.mark.parametrize("upper", [(9, 11), (9.5, 7.5)], ids=["apart", "through 2:1"])
def test_recovers_both_chirps(upper):
    tracks = track_peaks(signal(chirp(4, 6) + 0.7 * chirp(*upper)))
    assert (tracks.n_peaks == 2).all()
    for track_id, ends in enumerate([(4, 6), upper]):
        truth = np.interp(tracks.time, (0, 40), ends)
        np.testing.assert_allclose(path(tracks, track_id), truth, atol=0.01)


@pytest.mark.parametrize("sizes", [(1, 0.8, 0.6, 0.5), (0.5, 1, 0.8, 0.6)])
def test_harmonics_are_discounted_even_when_stronger(sizes):
    data = signal(sum(size * chirp(2.4, 2.1, k) for k, size in enumerate(sizes, 1)))
    tracks = track_peaks(data)
    assert (tracks.n_peaks == 1).all()
    assert tracks.frequency.max() < 2.4
    assert (track_peaks(data, keep_harmonics=True).n_peaks == 4).all()


@pytest.mark.parametrize(("size", "rate"), [(0.5, 6.6), (2, 6.25)])
def test_a_slow_wander_does_not_explain_away_the_rhythm(size, rate):
    assert (track_peaks(signal(size * chirp(1.1, 1.1) + chirp(rate, rate))).n_peaks == 2).all()


def test_the_papers_floor_hides_a_slow_rhythm():
    assert (track_peaks(signal(chirp(2.3, 2.3)), noise_band=(1, 3)).n_peaks == 0).all()


def test_noise_drift_and_side_lobes_are_not_peaks():
    noise = np.random.default_rng(0).standard_normal(TIME.size)
    assert track_peaks(signal(noise)).n_peaks.mean() < 0.05
    assert track_peaks(signal(chirp(0.3, 0.3) + TIME)).n_peaks.max() == 0
    assert (track_peaks(signal(chirp(5, 5)), floor=0).n_peaks == 1).all()
    assert (track_peaks(signal(chirp(5, 5) + 2 * noise)).n_peaks == 1).all()


@pytest.mark.parametrize("missing", [np.nan, np.inf])
def test_a_gap_ends_tracks_and_the_analysis_goes_on(missing):
    data = signal(chirp(5, 5))
    data[15 * FS] = missing
    tracks = track_peaks(data)
    touched = abs(tracks.time - 15) <= 4.096
    assert tracks.n_peaks[touched].isnull().all()
    assert (tracks.n_peaks[~touched] == 1).all()
    assert (tracks.track_id[0] == (tracks.time > 15))[~touched].all()
    assert tracks.longest_duration.item() == pytest.approx(25 - 8.192, abs=0.05)


def test_flat_stretches_and_dead_leads():
    part = signal(np.where(abs(TIME - 20) < 6, 0, chirp(5, 5)) + 0.1)
    tracks = track_peaks(xr.concat([part, part * 0 + 0.1, part * np.nan], "lead"))
    assert (tracks.n_peaks[0].sel(time=slice(18.2, 21.8)) == 0).all()
    assert (tracks.n_peaks[0, [0, -1]] == 1).all()
    assert (tracks.n_peaks[1] == 0).all()
    np.testing.assert_array_equal(tracks.longest_duration[1:], [0, np.nan])


def test_scale_offset_and_dtype_change_nothing():
    data = (fibrillation()[0] * 5000).astype(np.int16)
    expected = track_peaks(data).drop_vars("power")
    for changed in (data * -1e-9, data * 1.0 + 1e7):
        xr.testing.assert_allclose(track_peaks(changed).drop_vars("power"), expected)


def test_few_slots_keep_the_strongest_and_the_full_count():
    data = fibrillation()
    many, few = track_peaks(data), track_peaks(data, max_peaks=2)
    assert many.n_peaks.max() > 2
    assert not (many.power.diff("peak") > 0).any()
    xr.testing.assert_equal(few, many.isel(peak=[0, 1]))


def test_any_dimensions_lazy_or_not():
    values = fibrillation(6, duration=10).values.reshape(2, 3, -1).transpose(2, 0, 1)
    values.flags.writeable = False
    movie = xr.DataArray(values, {"y": [10, 20], "heart": "a"}, ("frame", "y", "x"))
    tracks = track_peaks(movie, fs=FS, dim="frame")
    assert tracks.frequency.dims == ("y", "x", "peak", "frame")
    one = track_peaks(movie.isel(y=1, x=2), fs=FS, dim="frame")
    xr.testing.assert_identical(tracks.isel(y=1, x=2), one)
    lazy = track_peaks(movie.chunk(frame=700, x=2), fs=FS, dim="frame")
    assert lazy.frequency.chunks is not None
    xr.testing.assert_identical(lazy.compute(), tracks)


def test_labels_survive_saving(tmp_path):
    stamps = pd.date_range("2024-05-01", periods=TIME.size, freq="4ms")
    tracks = track_peaks(signal(chirp(4, 5)).assign_coords(time=stamps), step="500ms")
    assert tracks.time[0] == np.datetime64("2024-05-01T00:00:04.096")
    assert (tracks.power.units, tracks.attrs["step"]) == ("mV²/Hz", 0.5)
    tracks.to_netcdf(tmp_path / "tracks.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "tracks.nc"), tracks)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d[:1000], {}, "8.192 s.*shorter window="),
        (lambda d: d.values, {}, "DataArray"),
        (lambda d: d * 1j, {}, "real numbers"),
        (lambda d: d.assign_coords(power=3), {}, "Rename"),
        (lambda d: d, {"window": 0.02}, "Lengthen"),
        (lambda d: d, {"step": 0.001}, "one sample"),
        (lambda d: d, {"band": (1, 200)}, "Nyquist"),
        (lambda d: d, {"band": 5}, r"\(low, high\)"),
        (lambda d: d, {"noise_band": (5.01, 5.02)}, "noise_band.*no usable bin"),
        (lambda d: d, {"floor": "paper"}, "noise_band="),
        (lambda d: d, {"max_peaks": 0}, "max_peaks"),
        (lambda d: d, {"keep_harmonics": "no"}, "True or False"),
    ],
)
def test_refusals_name_the_cause(change, options, message):
    with pytest.raises(ValueError, match=message):
        track_peaks(change(signal(chirp(5, 5))), **options)


def episode(record, start):
    return track_peaks(ff.datasets.physionet("vfdb", record)[0].sel(time=slice(start, start + 35)))


@pytest.mark.parametrize(("record", "start"), [("428", 1925), ("602", 1249), ("611", 1198)])
def test_tachycardia_is_one_track_throughout(real_data, record, start):
    tracks = episode(record, start)
    assert 1 <= tracks.n_peaks.mean() <= 1.5
    assert tracks.longest_duration.item() == pytest.approx(0.04 * tracks.sizes["time"])


@pytest.mark.parametrize(("record", "start"), [("430", 485), ("426", 648)])
def test_fibrillation_has_several(real_data, record, start):
    assert episode(record, start).n_peaks.mean() > 2
