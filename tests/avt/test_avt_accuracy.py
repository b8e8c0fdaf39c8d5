"""`avt` finds the activation rate, with no threshold given, or says that it cannot."""

import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff

ROUGH = {"jitter": 0.02, "amplitude_variation": 0.1, "snr": 20}
RATES = np.linspace(2.7, 8.6, 12)
pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")


def train(rates=RATES, **options):
    return ff.simulate.electrogram_train(rates, seed=7, **ROUGH | options)


def ratio(data, method="avt", name="frequency", **options):
    result = data.fibfreq.estimate(method, **options)
    return (result[name] / result.true_frequency).values


@pytest.mark.parametrize("fs", [128, 250, 977, 4000])
@pytest.mark.parametrize("shape", ["monophasic", "biphasic", "triphasic"])
@pytest.mark.parametrize("duration", [1.7, 12])
def test_any_rate_shape_and_length(fs, shape, duration):
    assert ratio(train(fs=fs, shape=shape, duration=duration)) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("fs", [1000, 4000])
@pytest.mark.parametrize("preset", ["mouse", None])
def test_mouse_rates_with_or_without_the_preset(fs, preset):
    data = train(np.linspace(9, 36, 12), fs=fs, duration=1)
    assert ratio(data, preset=preset) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("fs", [128, 1000])
def test_finds_the_rate_where_the_spectral_peak_doubles_it(fs):
    data = train(RATES[5:9], fs=fs, shape="monophasic", double=0.5, double_size=0.7)
    assert ratio(data, "maxp", band=(1, 20)) == pytest.approx(2, abs=0.1)
    assert ratio(data) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("double", "size", "shape"),
    [
        *[(at, size, None) for at in (0.1, 0.25, 0.42, 0.7) for size in (0.5, 1, -1)],
        *[(at, size, None) for at in (0.48, 0.5) for size in (0.3, 0.8, -1, 1.4)],
        (0.5, 1, "monophasic"),
        (0.5, 1, "triphasic"),
    ],
)
def test_double_potentials(double, size, shape):
    data = train(double=double, double_size=size, double_shape=shape)
    assert ratio(data) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("spacing", [0.05, 0.055, 0.06, 0.065, 0.07])
def test_double_potentials_about_as_wide_as_the_merge_window(spacing):
    data = train([5.5] * 6, double=5.5 * spacing, double_size=1, jitter=0.04)
    assert ratio(data) == pytest.approx(1, abs=0.03)


def test_double_potentials_in_mice():
    data = train(np.linspace(10, 28, 10), fs=4000, duration=2, double=0.5)
    assert ratio(data, preset="mouse") == pytest.approx(1, abs=0.03)


def test_without_pairing_both_deflections_count():
    data = train(RATES[:4], double=0.46, double_size=1)
    assert ratio(data, pair=False) == pytest.approx(2, abs=0.2)
    assert ratio(data) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("faults", [{"missed": 0.2}, {"spurious": 0.4}])
def test_the_mode_holds_where_the_mean_does_not(faults):
    data = train(RATES[:7], duration=30, **faults)
    assert ratio(data) == pytest.approx(1, abs=0.02)
    assert (abs(ratio(data, name="mean_frequency") - 1) > 0.05).all()


def test_every_fault_at_once():
    data = train(duration=30, double=0.5, missed=0.1, spurious=0.1, jitter=0.05, snr=15)
    assert ratio(data) == pytest.approx(1, abs=0.03)


def test_beats_that_fall_on_and_between_samples_by_turns_are_not_paired():
    data = ff.simulate.electrogram_train(128 / np.arange(14.5, 40), fs=128)
    assert ratio(data) == pytest.approx(1, abs=0.02)


def test_jitter_of_each_beat_about_a_steady_clock_is_not_alternation():
    rng, time = np.random.default_rng(0), np.arange(20000)
    beats = np.arange(100, 20000, 200) + rng.normal(0, 12, (20, 100))
    spikes = np.array([np.isin(time, np.rint(row)) for row in beats], dtype=float)
    result = xr.DataArray(spikes, dims=("trace", "time")).fibfreq.estimate("avt", fs=1000)
    assert result.frequency.values == pytest.approx(5, rel=0.05)


def test_hum_drift_and_an_artefact_do_not_mislead():
    data = train()
    data += 0.3 * np.sin(2 * np.pi * 50 * data.time) + 5 * np.sin(2 * np.pi * 0.3 * data.time)
    data[:, 4000] += 100
    assert ratio(data) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("fs", [128, 250, 1000])
@pytest.mark.parametrize("preset", [None, "mouse"])
def test_noise_has_no_rhythm(fs, preset):
    noise = xr.DataArray(np.random.default_rng(fs).standard_normal((100, 8 * fs)), dims=("n", "t"))
    result = noise.fibfreq.estimate("avt", fs=fs, dim="t", preset=preset)
    assert (result.status == "no_rhythm").sum() >= 98


def test_mains_hum_has_no_rhythm():
    hum = ff.simulate.sinusoid([50, 60], duration=10, snr=20)
    assert (hum.fibfreq.estimate("avt").status == "no_rhythm").all()


def test_smooth_waves_take_the_smooth_filter():
    result = ff.simulate.sinusoid([4, 6, 9], duration=8).fibfreq.estimate("avt")
    assert result.frequency.values == pytest.approx([4, 6, 9], rel=0.01)
    assert (result.deflections == "smooth").all()


def test_simulated_rotor():
    electrograms = ff.simulate.tissue("rotor", duration=2, snr=20)[["monopolar", "bipolar"]]
    result = electrograms.fibfreq.estimate("avt")
    assert (abs(result.frequency / electrograms.true_frequency - 1) < 0.05).all()


def test_agrees_with_dfa_on_atrial_bipoles_or_gives_no_answer(real_data):
    bipoles = ff.datasets.physionet("iafdb", "iaf1_afw").isel(lead=slice(3, None))
    found = bipoles.sel(time=slice(0, 60)).fibfreq.estimate(["avt", "dfa"], preset="af").frequency
    assert found.sel(estimator="avt", lead=["CS56", "CS78", "CS90"]).notnull().all()
    assert abs(found.sel(estimator="avt") / found.sel(estimator="dfa") - 1).max() < 0.12


def test_regular_mouse_ecgs(real_data):
    ecg = ff.datasets.mouse()
    fit = ecg.fibfreq.estimate("sinfit", preset="mouse")
    found = ecg.fibfreq.estimate("avt", preset="mouse").frequency
    close = abs(found / fit.frequency - 1)[fit.explained_variance > 0.5] < 0.05
    assert close.mean() > 0.8
