import subprocess
import sys
import warnings

import dask
import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from benchmarks.accuracy import optical_movies as movies
from benchmarks.accuracy.optical_movies import as_movie, noisy
from benchmarks.speed.optical import refuse
from fibfreq_optical import find_rotors, frequency_map, phase_map, prepare_movie, tissue_mask
from fibfreq_xr.plugin import estimator

pytestmark = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")
ROWS, COLUMNS = np.indices((14, 16))
DISC = np.hypot(ROWS - 6, COLUMNS - 8) < 6


def camera(duration=2.0):
    wave = movies.two_rates(COLUMNS > 8, 6.0, 8.0, duration, fs=500)
    noise = np.random.default_rng(0).normal(0, 100, wave.shape)
    return as_movie((1000 + DISC * (20000 - 1000 * wave) + noise).astype(np.uint16), fs=500)


def share_right(frequency, truth):
    return float((abs(frequency / truth - 1) <= 0.05).mean())


@pytest.mark.parametrize("name", ["controlV", "isoV"])
def test_a_real_heart_in_a_dark_frame(sample_files, name):
    frames, tissue = movies.in_dark_frame(movies.paced(sample_files, name))
    result = frequency_map(as_movie(frames))
    assert share_right(result.frequency.values[tissue], 1000 / 150) >= 0.99
    assert set(result.status.values[~tissue]) == {"masked"}
    np.testing.assert_allclose(result.background, frames.mean(axis=0), rtol=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_two_rates_with_either_polarity_and_bleaching(sign):
    half = COLUMNS + 0.4 * ROWS > 10
    frames = sign * noisy(movies.two_rates(half, 6.0, 7.5), 5)
    frames += 5 * np.exp(-np.arange(len(frames)) / 3000)[:, None, None]
    assert share_right(frequency_map(as_movie(frames)).frequency, np.where(half, 7.5, 6)) == 1


def test_scale_and_offset_change_nothing():
    movie = camera()
    first, second = (frequency_map(m, "sinfit") for m in (movie, 1e3 + 1e-6 * movie))
    xr.testing.assert_allclose(first.frequency, second.frequency, rtol=1e-4)


def test_each_step_is_recorded_and_can_be_turned_off():
    movie = camera()
    before = movie.copy(deep=True)
    result = frequency_map(movie, "maxp", mask=tissue_mask(movie).T, smooth=1, detrend="1500ms")
    assert [result.attrs[name] for name in ("mask", "smooth", "detrend")] == ["own", 1, 1.5]
    np.testing.assert_array_equal(result.smoothing, DISC)
    raw = frequency_map(movie, "maxp", mask=None, smooth=None, detrend=None)
    assert [raw.attrs[name] for name in ("mask", "smooth", "detrend")] == ["none", 0, 0]
    xr.testing.assert_equal(raw.frequency, movie.fibfreq.estimate("maxp").frequency)
    xr.testing.assert_identical(movie, before)


def test_it_takes_the_arguments_of_estimate_and_saves(tmp_path):
    movie = camera().drop_vars("time").rename(time="t", y="row", x="column")
    result = frequency_map(movie, ["maxp", "m2m"], window=1, fs=500, dim="t", span=41, band=(2, 20))
    assert result.frequency.dims == ("estimator", "t", "row", "column")
    assert result.background.dims == ("row", "column") and result.attrs["m2m_span"] == 41
    np.testing.assert_array_equal((result.status == "masked").all(["estimator", "t"]), ~DISC)
    result.to_netcdf(tmp_path / "map.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "map.nc"), result)


@pytest.mark.parametrize(
    ("chunks", "window"),
    [({"time": 333}, 1.0), ({"y": 3, "x": 9}, None), ({"time": 700, "x": 8}, None)],
)
def test_a_chunked_movie_stays_lazy_and_gives_the_same_map(chunks, window, tmp_path):
    movie = camera(3.0)
    movie[:, 6, 6] = 65535
    with dask.config.set(scheduler=refuse):
        lazy = frequency_map(movie.chunk(chunks), "maxp", window=window)
        mask = tissue_mask(movie.chunk(chunks))
    with pytest.warns(ff.FibfreqWarning, match="saturated"):
        eager = frequency_map(movie, "maxp", window=window)
    with warnings.catch_warnings(action="ignore"):  # Zarr's, about its format
        lazy.to_zarr(tmp_path / "map.zarr")
        saved = xr.load_dataset(tmp_path / "map.zarr", engine="zarr")
    assert saved.status.values.tolist() == eager.status.values.tolist()
    xr.testing.assert_allclose(saved.drop_vars("status"), eager.drop_vars("status"), atol=1e-4)
    np.testing.assert_array_equal(mask, DISC)


@pytest.mark.parametrize(("ceiling", "clipped_too"), [(65535, True), (40000, False)])
def test_saturated_pixels_get_a_status_and_spoil_no_other(ceiling, clipped_too):
    movie = camera()
    movie[:, 5:7, 5:7] = ceiling
    expected = movie.values[0] == ceiling
    if clipped_too:
        movie[:, 8, 10] = np.minimum(movie[:, 8, 10].astype(int) + 44600, ceiling)
        expected[8, 10] = True
    with pytest.warns(
        ff.FibfreqWarning, match=rf"of {DISC.sum()} .*\({expected.sum()} saturated\)"
    ):
        result = frequency_map(movie)
    np.testing.assert_array_equal(result.status == "saturated", expected)
    good = DISC & ~expected
    assert share_right(result.frequency.values[good], np.where(COLUMNS > 8, 8, 6)[good]) == 1


def test_a_flat_baseline_without_noise_is_not_saturation():
    frames = 1000 - 50 * (movies.two_rates(DISC, 8.0, 4.0) > 0.5)
    assert (frequency_map(as_movie(frames), "uzc").status == "ok").all()


def test_a_dead_pixel_is_flat():
    movie = camera() * 0.1
    movie[:, 6, 6] = 0.3
    with pytest.warns(ff.FibfreqWarning, match=r"\(1 flat\)"):
        assert frequency_map(movie, "maxp").status[6, 6] == "flat"


def test_a_method_that_raises_is_heard():
    @estimator("picky")
    def picky(x, fs, band, *, limit=7.0):
        frequency = np.abs(np.fft.rfft(x)).argmax(axis=1) * fs / x.shape[1]
        if (frequency > limit).any():
            raise ArithmeticError("too fast")
        return {"frequency": frequency}

    with pytest.warns(ff.FibfreqWarning, match="failed.*too fast"):
        frequency_map(camera(), picky)
    with pytest.raises(ArithmeticError):
        frequency_map(camera(), picky, limit=1.0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mask": ~np.ones_like(DISC)}, "mask is empty"),
        ({"mask": DISC.T}, r"shape \(16, 14\).*\(14, 16\)"),
        ({"mask": ROWS}, "other values"),
        ({"mask": "otsu"}, "boolean image"),
        ({"mask": xr.DataArray(DISC, {"x": np.arange(16) + 3}, ("y", "x"))}, "'x' coordinates"),
        ({"smooth": -1}, "standard deviation"),
        ({"detrend": "soon"}, "detrend must be a positive duration"),
        ({"smoth": 1}, "Unknown option"),
    ],
)
def test_a_bad_setting_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        frequency_map(camera().assign_coords(x=np.arange(16)), **settings)


@pytest.mark.parametrize(
    "call", [frequency_map, tissue_mask, prepare_movie, phase_map, find_rotors]
)
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: m.expand_dims(channel=3, axis=-1), r"colour movie.*\.mean\('channel'\)"),
        (lambda m: m.expand_dims(record=2), "Pick one movie"),
        (lambda m: m.isel(y=0), "no movie"),
        (lambda m: m.isel(time=0), "no movie"),
        (lambda m: m.rename(y="record", x="lead"), "no movie"),
        (lambda m: m.values, "DataArray"),
        (lambda m: m.to_dataset(name="v"), r"ds\['v'\]"),
        (lambda m: m > 0, "real numbers"),
        (lambda m: m[:5], "too short"),
        (lambda m: m * 0 + 7, "mask is empty"),
        (lambda m: m * np.nan, "mask is empty"),
        (lambda m: m.copy(data=np.random.default_rng(0).random(m.shape)), "mask is empty"),
    ],
)
def test_what_is_no_movie_of_a_heart_is_refused(call, spoil, message):
    with pytest.raises(ValueError, match=message):
        call(spoil(camera(0.5)))


def test_importing_the_plugin_loads_nothing_heavy():
    heavy = "{'numba', 'matplotlib', 'scipy', 'dask'}"
    code = "import sys, fibfreq_xr.plugin; before = set(sys.modules); import fibfreq_optical; "
    code += f"print({heavy} & {{name.partition('.')[0] for name in set(sys.modules) - before}})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
