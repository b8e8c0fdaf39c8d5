"""The mask, the smoothing and the removal of bleaching."""

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

from benchmarks.accuracy import optical_movies as movies
from benchmarks.accuracy.optical_movies import as_movie, noisy
from fibfreq_optical import prepare_movie, tissue_mask
from fibfreq_optical._cleaning import clean
from fibfreq_optical._drift import Spline
from tests.twins import optical as twin

ROWS, COLUMNS = np.indices((24, 24))
DISC = np.hypot(ROWS - 11, COLUMNS - 12) < 9
WAVE = movies.two_rates(DISC, 8.0, 8.0, duration=1)
NOISE = np.random.default_rng(0).standard_normal(WAVE.shape)


def mask_of(frames):
    return tissue_mask(as_movie(frames)).values


@pytest.mark.parametrize("name", ["controlV", "isoV"])
def test_a_real_frame_full_of_tissue_stays_whole(sample_files, name):
    frames = movies.paced(sample_files, name)
    assert mask_of(frames).all() and mask_of(noisy(frames, -8)).mean() > 0.99


@pytest.mark.parametrize(
    "frame", [{}, {"noise": 1000, "level": 3000}, {"scatter": 0.05}, {"margin": 48}], ids=str
)
def test_real_tissue_is_found_in_a_dark_frame(sample_files, frame):
    frames, tissue = movies.in_dark_frame(movies.paced(sample_files, "controlV"), **frame)
    mask = mask_of(frames)
    assert mask[tissue].mean() > 0.99 and not mask[~tissue].any()


@pytest.mark.parametrize(
    "frames",
    [
        lambda: DISC * (1000 - 50 * WAVE) + 20 * NOISE,
        lambda: DISC * (WAVE - WAVE.mean(axis=0)) + 0.4 * NOISE,
        lambda: np.where(DISC, 200 + 50 * WAVE, 1000) + 20 * NOISE,
        lambda: np.where(DISC, WAVE + 0.4 * NOISE, np.nan),
        lambda: DISC * (1000 + 50 * WAVE) + 20 * NOISE + 10 * NOISE[:, :1, :1],
        lambda: DISC * (1000 + 50 * WAVE) + 5 * ndimage.gaussian_filter(NOISE, (2, 1, 1)),
        lambda: 1000 * DISC + NOISE,
        lambda: ndimage.gaussian_filter1d(DISC * (WAVE - WAVE.mean(axis=0)) + NOISE, 8, axis=0),
    ],
    ids=[
        "raw",
        "normalised",
        "bright ground",
        "masked",
        "flicker",
        "blurred",
        "at rest",
        "low-passed",
    ],
)
def test_the_tissue_is_found_in_any_kind_of_movie(frames):
    np.testing.assert_array_equal(mask_of(frames()), DISC)


def test_holes_are_filled_islands_removed_and_an_infarct_at_the_rim_kept():
    lit, beating = DISC.copy(), DISC & (COLUMNS < 17)
    lit[9:12, 9:12] = False
    lit[:2, :2] = beating[:2, :2] = True
    np.testing.assert_array_equal(mask_of(lit * (1000 + 50 * WAVE * beating) + 20 * NOISE), DISC)


@pytest.mark.parametrize("rates", [7.0, 3 + ROWS % 5 + 0.4 * COLUMNS])
def test_pixels_with_rhythms_of_their_own_are_all_tissue(rates):
    phases = np.random.default_rng(0).random(DISC.shape)
    assert mask_of(
        np.sin(2 * np.pi * (rates * np.arange(2000)[:, None, None] / 1000 + phases))
    ).all()


@pytest.mark.parametrize("sigma", [0.7, 1.5])
def test_within_one_rhythm_the_smoothing_is_a_gaussian_of_that_width(sigma):
    frames = np.broadcast_to(WAVE[:, :1, :1], WAVE.shape).copy()
    frames[500, 12, 12] += 0.5
    smoothed = prepare_movie(as_movie(frames), smooth=sigma, detrend=None).values[500]
    spread = (smoothed - smoothed[0, 0]) / 0.5
    assert spread.sum() == pytest.approx(1, abs=0.01)
    assert np.sqrt((spread * (ROWS - 12) ** 2).sum()) == pytest.approx(sigma, rel=0.03)


def test_a_pixel_is_smoothed_as_much_as_its_noise_calls_for():
    def error(frames):
        return (prepare_movie(as_movie(frames), detrend=None).values - WAVE).std() / WAVE.std()

    assert error(WAVE) < 1e-3 and error(noisy(WAVE, 0)) < 0.2


@pytest.mark.parametrize("snr", [20, 5])
def test_no_beat_leaks_into_a_patch_of_two_to_one_block(snr):
    patch = (abs(ROWS - 11.5) < 3) & (abs(COLUMNS - 11.5) < 3)
    true, conducted = movies.two_rates(patch, 8, 4), movies.two_rates(patch, 8, 8)
    blocked = (conducted - true)[:, patch]
    smoothed = prepare_movie(as_movie(noisy(true, snr)), smooth=2, detrend=None).values
    leak = ((smoothed - true)[:, patch] * blocked).sum(axis=0) / (blocked**2).sum(axis=0)
    assert leak.mean() < 0.02 and leak.max() < 0.1  # a plain Gaussian gives 0.4 and 0.65


def test_nothing_crosses_the_mask_and_a_scar_borrows_no_rhythm():
    frames = WAVE + 0.3 * NOISE
    frames[:, 10:14, 10:14] = 0.3 * NOISE[:, 10:14, 10:14]
    first, second = (
        prepare_movie(as_movie(np.where(DISC, frames, outside)), mask=DISC, smooth=2, detrend=None)
        for outside in (0, 5 * WAVE)
    )
    xr.testing.assert_equal(first, second)
    np.testing.assert_allclose(first[:, 10:14, 10:14], frames[:, 10:14, 10:14], atol=1e-5)
    np.testing.assert_array_equal(first.isnull().all("time"), ~DISC)


@pytest.mark.parametrize("duration", [1, 10])
def test_bleaching_goes_and_the_beats_stay(duration):
    beats = movies.two_rates(DISC[:4, :4], 8.0, 8.0, duration)
    bleaching = 10 * np.exp(-np.arange(len(beats)) / 4000)[:, None, None]
    left = prepare_movie(as_movie(beats + bleaching)).values - (beats - beats.mean(axis=0))
    assert left.std() < 0.15 * beats.std()


def test_a_missing_sample_costs_no_other():
    frames = WAVE + 0.1 * NOISE
    whole = prepare_movie(as_movie(frames), smooth=1.5)
    frames[100], frames[300:400, 5, 5], frames[:, 9, 9] = np.nan, np.inf, np.nan
    gapped = prepare_movie(as_movie(frames), smooth=1.5)
    np.testing.assert_array_equal(gapped.isnull(), ~np.isfinite(frames))
    assert abs(gapped - whole).max() < 0.15


@pytest.mark.parametrize("dtype", ["u1", ">u2", "i4", "f2", "f4"])
def test_every_type_and_layout_gives_the_same_movie(dtype):
    frames = np.rint(100 + 50 * WAVE + 10 * NOISE)[:300]
    movie = as_movie(frames.astype(dtype)).transpose("x", "time", "y")
    movie.values.flags.writeable = False
    xr.testing.assert_allclose(prepare_movie(movie), prepare_movie(as_movie(frames)), atol=1e-3)


@pytest.mark.parametrize(("shape", "n_passes"), [((5, 19), 3), ((1, 7), 2), ((6, 1), 0)])
def test_the_smoothing_equals_its_twin(shape, n_passes):
    rng = np.random.default_rng(1)
    frames, weights = rng.normal(size=(3, *shape)), rng.random((9, *shape), dtype=np.float32)
    inside = np.lib.stride_tricks.sliding_window_view(np.pad(np.ones(shape), 1), shape)
    weights *= inside.reshape(weights.shape)
    zeros = np.zeros((3, *shape), dtype=np.float32)
    images = weights, zeros, np.zeros((1, *shape)), zeros[:1]
    fast = clean(frames, np.arange(3), *images, n_passes, spline=Spline(3, 1))
    slow = [twin.smooth(frame, weights, n_passes) for frame in frames]
    np.testing.assert_allclose(fast, slow, atol=1e-4)
