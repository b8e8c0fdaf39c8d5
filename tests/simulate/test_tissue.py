"""The simulated tissue: its truth, its physics and its five conditions."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import resample_poly

import fibfreq_xr as ff
from fibfreq_xr.simulate._tissue_conditions import Experiment
from fibfreq_xr.simulate._tissue_model import CELLS, POSITIONS, SPACING

tissue = cache(ff.simulate.tissue)


def intervals(data):
    return np.diff(data.activation_time.values)


def test_layout_and_labels():
    data = tissue("rotor", duration=1.0)
    assert data.monopolar.dims == data.bipolar.dims == ("electrode", "time")
    assert data.voltage.dims == ("time", "y", "x")
    assert data.sizes["time"] == 1000
    assert all(np.isfinite(data[name]).all() for name in data)
    assert all("simulated" in data[name].long_name for name in data)
    beneath = data.true_frequency_map.sel(x=data.electrode_x, y=data.electrode_y)
    np.testing.assert_array_equal(beneath, data.true_frequency)
    np.testing.assert_allclose(1 / np.nanmean(intervals(data), axis=1), data.true_frequency)
    scar = data.voltage.std("time") < 1e-6
    assert scar.any()
    np.testing.assert_array_equal(scar, data.true_frequency_map.isnull())


@pytest.mark.parametrize(
    ("condition", "given", "expected", "rtol"),
    [("plane", None, 0.4, 1e-4), ("focal", 0.0937, 0.0937, 1e-3), ("rotor", 0.25, 0.25, 0.01)],
)
def test_the_cycle_length_is_the_one_asked_for(condition, given, expected, rtol):
    data = tissue(condition, duration=3 * expected, cycle_length=given)
    np.testing.assert_allclose(1 / data.true_frequency, expected, rtol=rtol)


def test_the_steepest_fall_of_a_monopolar_electrogram_is_the_upstroke_beneath():
    data = tissue("rotor", duration=1.0)
    steepest = data.monopolar.differentiate("time").sel(time=slice(0.1, 0.9)).idxmin("time")
    assert abs(data.activation_time - steepest).min("activation").max() < 0.002
    voltage = data.voltage.sel(x=data.electrode_x, y=data.electrode_y)
    np.testing.assert_allclose(voltage.interp(time=data.activation_time[:, 1]), 0.5, atol=0.05)


def test_the_lead_field_is_the_volume_conductor_integral():
    sheet = Experiment("plane", 400.0, np.random.default_rng(0)).sheet
    x, y = POSITIONS[None] - 30, POSITIONS[:, None] - 27
    voltage = np.exp(-(x**2 + y**2) / 30)
    nearness = ((x - 1) ** 2 + (y + 2) ** 2 + 1.5**2) ** -0.5
    (vy, vx), (ny, nx) = np.gradient(voltage, SPACING), np.gradient(nearness, SPACING)
    integral = -np.sum(sheet.diffusion * (vx * nx + sheet.anisotropy * vy * ny)) * SPACING**2
    assert np.sum(sheet.lead_field(31, 25, 1.5) * voltage) == pytest.approx(integral, rel=0.02)


def test_an_early_beat_is_shorter():
    def beat_length(gate):
        sheet = Experiment("plane", 400.0, np.random.default_rng(0)).sheet
        sheet.voltage, sheet.gate = np.full((CELLS, CELLS), 0.5), np.full((CELLS, CELLS), gate)
        frames = np.empty((600, CELLS, CELLS), dtype=np.float32)
        sheet.advance(frames)
        return np.sum(frames[:, 90, 90] > 0.1)

    assert 0 < beat_length(0.5) < 0.8 * beat_length(1.0) < 480


@pytest.mark.parametrize("seed", [0, 1])
def test_fibrillation_goes_on_and_is_irregular_everywhere(seed):
    data = tissue("fibrillation", fs=128.0, seed=seed)
    gaps = intervals(data)
    assert (np.nanstd(gaps, axis=1) > 0.08 * np.nanmean(gaps, axis=1)).all()
    assert np.nanmax(gaps) < 0.7
    assert data.activation_time.max("activation").min() > 3.3


def test_block_drops_beats_at_some_electrodes_only():
    gaps = intervals(tissue("block", fs=128.0))
    misses = np.nanmax(gaps, axis=1) > 1.7 * np.nanmin(gaps, axis=1)
    assert 3 <= misses.sum() <= 13
    assert np.nanstd(gaps[~misses]) < 0.01 * np.nanmean(gaps[~misses])


def test_a_high_rate_shows_no_grid_and_a_low_rate_no_aliasing():
    fine = tissue("rotor", duration=1.0, fs=4000.0).bipolar.values
    power = abs(np.fft.rfft(fine * np.hanning(4000))) ** 2
    assert (power[:, 500:].sum(axis=1) < 1e-5 * power.sum(axis=1)).all()
    coarse = tissue("rotor", duration=1.0, fs=125.0).bipolar.values
    expected = abs(np.fft.rfft(resample_poly(fine, 1, 32, axis=1) * np.hanning(125)))[:, :45]
    found = abs(np.fft.rfft(coarse * np.hanning(125)))[:, :45]
    assert np.linalg.norm(found - expected) < 0.05 * np.linalg.norm(expected)


def test_the_seed_sets_the_tissue_and_noise_leaves_it_alone():
    clean, noisy = tissue("rotor", duration=1.0), tissue("rotor", duration=1.0, snr=20.0)
    np.testing.assert_array_equal(clean.activation_time, noisy.activation_time)
    ratio = (noisy.bipolar - clean.bipolar).std("time") / clean.bipolar.std("time")
    np.testing.assert_allclose(ratio, 0.1, rtol=0.1)
    other = tissue("rotor", duration=1.0, seed=2)
    assert abs(other.true_frequency[0] / clean.true_frequency[0] - 1) > 0.01
    assert (other.electrode_x != clean.electrode_x).any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"condition": "fibrilation"}, "fibrillation"),
        ({"cycle_length": 400}, "in seconds"),
        ({"duration": 0.0001}, "two samples"),
        ({"snr": np.nan}, "snr"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        ff.simulate.tissue(**arguments)
