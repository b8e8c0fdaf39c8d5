import dask
import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

import fibfreq_xr as ff
from benchmarks.accuracy import optical_movies as movies
from benchmarks.accuracy.optical_movies import as_movie, noisy
from benchmarks.speed.optical import refuse
from fibfreq_optical import find_rotors, phase_map, rotor_density
from fibfreq_optical._analytic import _to_angles
from fibfreq_optical._singularities import find_singularities, link
from tests.twins import optical as twin

CORE = (10.3, 13.6)


def spiral(**settings):
    frames, core = movies.spiral(24, CORE, duration=1, **settings)
    return as_movie(noisy(frames, 10)), core


@pytest.mark.parametrize(("chirality", "meander", "sign"), [(1, 0, 1), (-1, 3, 1), (1, 3, -1)])
def test_one_rotor_is_tracked_at_its_core(chirality, meander, sign):
    movie, core = spiral(chirality=chirality, meander=meander)
    rotors = find_rotors(sign * movie)
    assert set(rotors.rotor) == {0} and set(rotors.chirality) == {chirality}
    error = np.hypot(*(rotors[["y", "x"]].to_numpy() - core[rotors.frame]).T)
    assert (error <= 1.5).sum() >= 0.9 * len(movie)
    assert rotors.lifetime[0] == pytest.approx(1, abs=0.05)
    assert rotors.rotations[0] == pytest.approx(8, abs=0.5)


def test_anticlockwise_means_right_then_top_then_left_with_row_0_at_the_top():
    delays = np.array([[3, 2, 1], [4, 0, 0], [5, 6, 7]]).repeat(4, axis=0).repeat(4, axis=1) / 8
    frames = np.cos(2 * np.pi * (5 * np.arange(1000)[:, None, None] / 1000 - delays))
    frames[:, 4:8, 4:8] = 0
    rotors = find_rotors(as_movie(frames))
    assert rotors[["y", "x", "chirality"]].drop_duplicates().values.tolist() == [[5.5, 5.5, 1]]


def test_a_wave_round_a_scar_is_placed_at_its_centre_in_the_movies_coordinates():
    movie = ff.simulate.tissue("rotor", duration=1, fs=250, snr=10).voltage
    row, column = ndimage.center_of_mass(movie.true_frequency_map.isnull().values)
    rotors = find_rotors(movie + np.random.default_rng(0).normal(0, 0.05, movie.shape))
    assert set(rotors.rotor) == {0} and len(rotors) >= 0.9 * len(movie)
    assert np.hypot(rotors.row - row, rotors.column - column).max() < 0.5
    np.testing.assert_allclose(rotors.x, np.interp(rotors.column, range(48), movie.x))
    np.testing.assert_array_equal(rotors.time, movie.time.values[rotors.frame])


def test_fibrillation_has_several():
    movie = ff.simulate.tissue("fibrillation", duration=1, fs=250, snr=10).voltage
    rotors = find_rotors(movie)
    assert rotors.rotor.nunique() >= 3 and set(rotors.chirality) == {-1, 1}
    assert rotors.rotations.min() >= 1 > find_rotors(movie, min_rotations=0).rotations.min()
    assert rotor_density(rotors, movie).rotor_density.sum() == pytest.approx(len(rotors) / 250)


@pytest.mark.parametrize("name", ["controlV", "isoV"])
def test_a_real_paced_heart_has_none(sample_files, name):
    frames = movies.paced(sample_files, name)
    for movie in map(as_movie, (frames, movies.in_dark_frame(frames)[0])):
        rotors = find_rotors(movie)
        assert rotors.empty and list(rotors)[:5] == ["rotor", "time", "y", "x", "chirality"]
        assert rotor_density(rotors, movie).rotor_density.sum() == 0


def test_the_phase_is_that_of_the_wave():
    true = 2 * np.pi * 7 * np.arange(2000)[:, None, None] / 1000 - 0.1 * np.indices((6, 8))[1]
    phase = phase_map(as_movie(100 + np.cos(true)), mask=np.indices((6, 8))[0] > 0)
    assert phase.dims == ("time", "y", "x") and phase[:, 0].isnull().all()
    assert phase.attrs["band"] == pytest.approx([3.5, 11.2], rel=0.01)
    assert abs(np.angle(np.exp(1j * (phase.values - true))))[300:-300, 1:].max() < 0.05


def test_a_dropped_frame_breaks_no_track_and_chunks_change_nothing():
    movie = spiral(meander=2)[0]
    movie[500] = np.nan
    chunked = movie.chunk(time=300, y=10)
    with dask.config.set(scheduler=refuse):
        assert phase_map(chunked, band=(4, 13)).chunks
    rotors = find_rotors(movie, band=(4, 13))
    assert set(rotors.rotor) == {0} and 500 not in set(rotors.frame)
    pd.testing.assert_frame_equal(find_rotors(chunked, band=(4, 13)), rotors)
    assert find_rotors(chunked).attrs["band"] == pytest.approx([4, 12.8], rel=0.05)


def test_the_search_equals_its_twin():
    phase = np.random.default_rng(0).uniform(-np.pi, np.pi, (4, 7, 21)).astype(np.float32)
    found = find_singularities(phase, 0, np.ones((7, 21), dtype=bool))
    np.testing.assert_array_equal(found, twin.singularities(phase))


def test_the_fast_angle_equals_numpys():
    real, imaginary = np.random.default_rng(0).standard_normal((2, 10_000), dtype=np.float32)
    real[:2], imaginary[2:4] = 0, 0
    expected = np.arctan2(imaginary, real)
    _to_angles(real, imaginary)
    np.testing.assert_allclose(real, expected, atol=2e-5)


def test_a_track_keeps_to_its_chirality_reach_and_patience():
    sightings = [
        (0, 5, 5, 1),
        (1, 5, 5, -1),
        (1, 5, 7, 1),
        (2, 5, 20, 1),
        (3, 5, 8, 1),
        (9, 5, 8, 1),
    ]
    assert link(np.array(sightings, dtype=float), 3.0, 2).tolist() == [0, 1, 0, 2, 0, 3]


def test_bad_calls_are_refused():
    movie = spiral()[0]
    for settings in (
        {"band": (0, 10)},
        {"band": (9, 900)},
        {"min_rotations": -1},
        {"max_jump": "a"},
    ):
        with pytest.raises(ValueError, match=next(iter(settings))):
            find_rotors(movie, **settings)
    with pytest.raises(ValueError, match="No rhythm"):
        find_rotors(movie * 0, mask=None)
    with pytest.raises(ValueError, match="outside this movie"):
        rotor_density(find_rotors(movie), movie[:, :5])
