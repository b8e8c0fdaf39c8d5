"""Light, motion and brief events in a movie, and the count of a rotor's turns."""

import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import fibfreq_xr as ff
from benchmarks.accuracy import optical_movies as movies
from benchmarks.accuracy.optical_movies import as_movie, noisy
from fibfreq_optical import (
    find_rotors,
    frequency_map,
    phase_map,
    remove_light,
    rotor_density,
    tissue_mask,
)

TIME = np.arange(2000)[:, None, None] / 1000


@pytest.fixture(autouse=True)
def no_stray_warnings():
    with warnings.catch_warnings(action="error", category=ff.FibfreqWarning):
        yield


@pytest.fixture(scope="module")
def heart():
    """A simulated spiral at 8 Hz, as a camera's counts."""
    return 2000 - 200 * noisy(movies.spiral(24, (10.3, 13.6))[0], 15)


def share_right(result, rate):
    return float(
        (abs(result.frequency / rate - 1) < 0.05).sum() / (result.status != "masked").sum()
    )


@pytest.mark.parametrize("name", ["controlV", "isoV"])
@pytest.mark.parametrize(("rate", "width"), [(10, 0.005), (10, 0.02), (4, 0.1), (10, 0.05)])
def test_pulses_on_a_real_movie_warn_and_can_be_removed(real_data, name, rate, width):
    lit = as_movie(movies.pulsed(movies.paced(real_data, name), rate, width))
    with pytest.warns(ff.FibfreqWarning, match="remove_light") as caught:
        frequency_map(lit)
    assert len(caught) == 1
    for blank in (False, True)[: 1 + (width <= 0.02)]:
        result = frequency_map(remove_light(lit, blank=blank))
        assert share_right(result, 1 / 0.15) >= 0.95
        assert f"all pixels was {'blanked' if blank else 'subtracted'}" in ff.cite(result)


@pytest.mark.parametrize("name", ["controlV", "isoV"])
def test_a_real_movie_is_silent_until_it_moves(real_data, name):
    frames = movies.paced(real_data, name)
    assert frequency_map(as_movie(frames)).motion.median() < 0.4
    assert find_rotors(as_movie(frames)).empty
    moved = as_movie(movies.moved(frames, 1, 1 / 0.15))
    assert frequency_map(moved, "df", band=(2, 20)).motion.median() == pytest.approx(1, abs=0.3)
    for call in (find_rotors, phase_map):
        with pytest.warns(ff.FibfreqWarning, match="motion"):
            call(moved)


@pytest.mark.parametrize("contracts", [False, True])
def test_a_shift_or_a_contraction_warns(contracts):
    texture = 1 + ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(48, 48)), 1.5)
    frames = noisy(1000 * texture * (1 - 0.05 * movies.spiral(duration=1)[0]), 15)
    assert find_rotors(as_movie(frames)).attrs["motion"] < 0.3
    with pytest.warns(ff.FibfreqWarning, match="motion"):
        assert find_rotors(as_movie(movies.moved(frames, 1.5, 8, contracts))).attrs["motion"] > 0.6


@pytest.mark.parametrize("fs", [100, 500])
def test_a_field_stimulated_monolayer_keeps_its_map(fs):
    beats = np.exp(-(np.arange(6 * fs) / fs % 1) / 0.2)[:, None, None] * np.ones((16, 16))
    frames, tissue = movies.in_dark_frame(5000 + 1000 * noisy(beats, 20), margin=4)
    for movie in (frames, frames[:, 4:-4, 4:-4]):
        result = frequency_map(as_movie(movie, fs))
        assert share_right(result, 1) == 1 and (result.status != "masked").sum() == tissue.sum()


@pytest.mark.parametrize(
    "light",
    [
        np.sin(2 * np.pi * 3 * TIME),
        np.sin(2 * np.pi * 50 * TIME),
        5 * (abs(TIME - 1) < 0.01),
        TIME > 0.7,
    ],
    ids=["slow", "flicker", "flash", "lamp"],
)
def test_room_light_stays_out_of_the_mask(heart, light):
    frames, tissue = movies.in_dark_frame(heart, level=400, noise=15, margin=6)
    movie = as_movie(frames + 200.0 * light)
    np.testing.assert_array_equal(tissue_mask(movie), tissue)
    with pytest.warns(ff.FibfreqWarning, match="remove_light"):
        frequency_map(movie, "df", band=(1, 20))
    assert share_right(frequency_map(remove_light(movie)), 8) > 0.95
    pytest.importorskip("dask")
    np.testing.assert_array_equal(tissue_mask(movie.chunk(time=600, y=20)), tissue)
    xr.testing.assert_allclose(remove_light(movie.chunk(time=600)).compute(), remove_light(movie))


def test_without_light_nothing_is_removed(heart):
    with pytest.warns(ff.FibfreqWarning, match="returned as it is"):
        xr.testing.assert_identical(remove_light(as_movie(heart)), as_movie(heart))


def test_two_wavelengths_are_told_to_be_split(heart):
    movie = as_movie(heart * np.tile([1, 0.7], 1000)[:, None, None])
    with pytest.warns(ff.FibfreqWarning, match=r"slice\(0, None, 2\)"):
        frequency_map(movie, "df", band=(1, 20))
    assert share_right(frequency_map(movie.isel(time=slice(0, None, 2))), 8) > 0.95


@pytest.mark.parametrize(("n_frames", "whole"), [(300, 0), (20, 1)])
def test_a_saturating_flash_costs_only_its_window(heart, n_frames, whole):
    movie = as_movie(heart.astype(np.uint16))
    movie[600 : 600 + n_frames] = 4095
    with pytest.warns(ff.FibfreqWarning, match="flash"):
        result = frequency_map(movie, window=0.5)
        assert share_right(frequency_map(movie), 8) == pytest.approx(whole, abs=0.05)
    assert (result.status[1] == "saturated").all()
    assert share_right(result.isel(time=[0, 2, 3]), 8) > 0.95
    pytest.importorskip("dask")
    lazy = frequency_map(movie.chunk(time=700, x=10), window=0.5)
    xr.testing.assert_equal(lazy.status.compute(), result.status)


def test_a_missing_frame_names_fill_gaps_and_spares_the_background(heart):
    movie = as_movie(heart.copy())
    movie[700] = np.nan
    with pytest.warns(ff.FibfreqWarning, match=r"fill_gaps\('5ms'\)"):
        frequency_map(movie)
    assert share_right(frequency_map(movie.fibfreq.fill_gaps("5ms")), 8) > 0.95
    np.testing.assert_allclose(
        rotor_density(find_rotors(movie), movie).background, heart.mean(axis=0), rtol=1e-3
    )


@pytest.mark.parametrize("band", [None, (1, 10), (5, 11), (3, 40), (0.5, 100)])
@pytest.mark.parametrize("meander", [0, 3])
def test_rotations_are_counted_whatever_the_band(band, meander):
    frames = movies.spiral(24, (10.3, 13.6), rate=6, meander=meander)[0]
    assert find_rotors(as_movie(noisy(frames, 15)), band=band).rotations.max() == pytest.approx(
        12, rel=0.1
    )


def test_a_drifting_rotor_gains_no_turns():
    voltage = ff.simulate.tissue("fibrillation", fs=500, seed=1).voltage
    tracks = [track for _, track in find_rotors(voltage).groupby("rotor") if len(track) > 250]
    ring, raw = 4 * np.exp(2j * np.pi * np.arange(16) / 16), []
    for track in tracks:  # the turns of the excited side round the core, in the raw voltage
        places = (track.column + 1j * track.row).to_numpy()[:, None] + ring
        rows, columns = (
            np.rint(along).clip(0, 47).astype(int) for along in (places.imag, places.real)
        )
        side = np.unwrap(
            np.angle(voltage.values[track.frame.to_numpy()[:, None], rows, columns] @ ring)
        )
        raw.append(np.ptp(side[[0, -1]]) / (2 * np.pi))
    counted = [track.rotations.iloc[0] for track in tracks]
    assert len(tracks) >= 3 and sum(counted) == pytest.approx(sum(raw), rel=0.04)


def test_on_a_grid_of_electrodes_a_track_moves_to_its_neighbour_at_most():
    frames = [movies.spiral(8, core, duration=0.5)[0] for core in ((2.5, 1.5), (2.5, 4.5))]
    warnings.simplefilter("ignore")  # the cut between the two looks like a flash
    rotors = find_rotors(as_movie(noisy(np.concatenate(frames), 20)))
    steps = rotors.groupby("rotor")[["row", "column"]].diff()
    assert np.hypot(steps.row, steps.column).max() < 1.5 and rotors.attrs["max_jump"] < 2


def test_a_plain_mask_is_in_the_order_of_the_movies_own_frames(heart):
    movie = as_movie(heart).transpose("time", "x", "y")
    mask = np.zeros((24, 24), dtype=bool)
    mask[:6] = True  # the first six along x
    with pytest.warns(ff.FibfreqWarning, match="no names"):
        kept = frequency_map(movie, mask=mask).status != "masked"
    assert kept.isel(x=slice(6)).all() and kept.sum() == mask.sum()
    for given in (mask[:, :20], mask[:, :20].T):  # where the shape tells, either will do
        assert (frequency_map(movie.isel(y=slice(20)), mask=given).status[:, :6] != "masked").all()


@pytest.mark.parametrize(("edge", "columns"), [(5, 24), (1, 8)], ids=["slow edges", "a third"])
def test_pulses_that_ramp_or_light_only_a_part_are_found_and_removed(heart, edge, columns):
    pulses = ndimage.uniform_filter1d(((TIME + 0.07) % 0.1 < 0.03).astype(float), edge, axis=0)
    movie = as_movie(heart + 400 * pulses * (np.arange(24) < columns))
    with pytest.warns(ff.FibfreqWarning, match="remove_light"):
        frequency_map(movie, "df", band=(1, 20))
    assert share_right(frequency_map(remove_light(movie)), 8) > 0.95


@pytest.mark.parametrize("condition", ["rotor", "block"])
def test_a_wave_round_a_scar_is_neither_motion_nor_light(condition):
    movie = ff.simulate.tissue(condition, duration=1, fs=250, snr=10).voltage
    for raw in (1000 + 50 * movie, movie - movie.mean("time")):
        assert not find_rotors(raw).attrs["motion"] > 0.3


@pytest.mark.parametrize("blank", [False, True])
def test_a_lazy_movie_goes_through_remove_light_to_a_map(heart, blank):
    pytest.importorskip("dask")
    movie = as_movie((heart + 400 * (TIME % 0.1 < 0.01)).astype(np.uint16))
    lazy = remove_light(movie.chunk(time=500), blank=blank)
    assert lazy.chunks and share_right(frequency_map(lazy).compute(), 8) > 0.95
    xr.testing.assert_allclose(lazy.compute(), remove_light(movie, blank=blank))
