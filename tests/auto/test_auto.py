"""`auto` on each kind of signal. benchmarks/accuracy has the full scores."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fibfreq_xr as ff
from benchmarks.accuracy import methods as accuracy
from benchmarks.accuracy import mitdb, truth_sets
from tests.signals import labelled, tone

pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
RATES = np.linspace(2.5, 8, 12)


def train(**options):
    return ff.simulate.electrogram_train(RATES, **{"duration": 5, "snr": 20, "seed": 7} | options)


def right(result, tolerance=0.05):
    return float((abs(result.frequency / result.true_frequency - 1) < tolerance).mean())


REGULAR = {
    "spikes": lambda: train(jitter=0.03),
    "spikes at 128 Hz": lambda: train(fs=128),
    "spikes in noise": lambda: train(snr=-8),
    "double potentials": lambda: train(double=0.4),
    "unlike double potentials": lambda: train(
        double=0.45, double_size=1, double_shape="monophasic"
    ),
    "mouse spikes": lambda: ff.simulate.electrogram_train(4 * RATES, duration=1, fs=4000, snr=20),
    "tones": lambda: ff.simulate.sinusoid(RATES, snr=10),
    "quantised tones": lambda: (4 * ff.simulate.sinusoid(RATES, duration=2, fs=2000)).round(),
    "calcium alternans": lambda: ff.simulate.alternans(strength=0.75, discordant=True, seed=7),
    "voltage alternans": lambda: ff.simulate.alternans(kind="voltage", strength=0.7, seed=7),
    "no alternans": lambda: ff.simulate.alternans(strength=0, seed=7),
}


@pytest.mark.parametrize("kind", REGULAR)
def test_regular_rhythms_of_either_polarity(kind):
    signal = REGULAR[kind]()
    result = signal.fibfreq.estimate()
    assert right(result) == 1
    # Where a factor of two is in doubt, it says so instead of "regular".
    is_doubted = np.isclose(result.alternative_frequency, result.frequency / 2, rtol=0.05)
    is_doubted |= np.isclose(result.alternative_frequency, result.frequency * 2, rtol=0.05)
    assert ((result.verdict == "regular") | is_doubted).mean() >= 0.9
    assert (
        (result.frequency_low < result.frequency) & (result.frequency < result.frequency_high)
    ).all()
    np.testing.assert_allclose((-signal).fibfreq.estimate().frequency, result.frequency, rtol=2e-3)


def test_rounding_does_not_move_the_confidence():
    signal = ff.simulate.electrogram_train(np.linspace(2, 9, 40), duration=2, jitter=0.02, snr=5)
    rounded = signal * np.random.default_rng(0).normal(1, 1e-7, signal.shape)
    np.testing.assert_allclose(
        rounded.fibfreq.estimate().confidence, signal.fibfreq.estimate().confidence, atol=1e-3
    )


@pytest.mark.parametrize("mains", [49.9, 60.1])
@pytest.mark.parametrize("kind", ["spikes", "tones", "calcium alternans"])
def test_drift_and_hum_are_ignored(kind, mains):
    signal = REGULAR[kind]()
    interference = 2 * np.sin(2 * np.pi * mains * signal.time) + 5 * np.sin(1.5 * signal.time)
    assert right((signal + signal.std("time") * interference).fibfreq.estimate()) == 1


def test_an_irregular_rhythm_is_counted():
    result = train(jitter=0.25, amplitude_variation=0.2).fibfreq.estimate()
    assert (
        right(result) > 0.9
        and (result.verdict == "irregular").all()
        and (result.basis == "activations").all()
    )


@pytest.mark.parametrize("colour", ["white", "pink", "walk"])
def test_noise_has_no_rhythm(colour):
    result = ff.simulate.noise(colour, n_traces=300, fs=250, seed=7).fibfreq.estimate()
    none = result.where(result.verdict == "none", drop=True)
    assert none.sizes["trace"] >= 285
    assert (
        (none.status == "no_rhythm").all()
        and none.frequency.isnull().all()
        and none.frequency_low.isnull().all()
    )


@pytest.mark.parametrize(
    "values",
    [
        tone(50.0),
        np.arange(2000.0),
        np.arange(2000) > 900,
        np.arange(2000) == 900,
        np.exp(-np.arange(2000) / 300),
    ],
    ids=["hum", "ramp", "step", "impulse", "decay"],
)
def test_artefacts_alone_have_no_rhythm(values):
    assert labelled(values.astype(float), 500).fibfreq.estimate().verdict == "none"


def test_a_rhythm_at_the_mains_frequency_can_be_asked_for():
    assert labelled(tone(50.0), 500).fibfreq.estimate(remove_hum=False).frequency == pytest.approx(
        50, abs=0.05
    )


@pytest.mark.parametrize("duration", [1, 5, 30])
@pytest.mark.parametrize("snr", [None, 10])
def test_a_tone_is_a_rhythm_however_fast_long_and_clean(duration, snr):
    tones = ff.simulate.sinusoid([5.3, 27.7, 46, 70, 110, 170], duration=duration, snr=snr)
    assert right(tones.fibfreq.estimate(band=(2, 200))) == 1


def test_the_oscillator_is_fitted_as_well_as_by_lorentz():
    series = ff.simulate.oscillator(n_traces=500, seed=7).fibfreq.preprocess("mouse")
    result = series.fibfreq.estimate(["auto", "lorentz"], preset="mouse")
    auto, lorentz = np.sqrt(((result.frequency - 22) ** 2).mean("trace"))
    assert auto < 1.2 * lorentz
    assert 0.9 < ((result.frequency_low[0] < 22) & (result.frequency_high[0] > 22)).mean() < 0.99


def test_the_dominant_frequency_is_that_of_dfa():
    auto, dfa = train().fibfreq.estimate(["auto", "dfa"], band=(1, 40)).dominant_frequency
    np.testing.assert_allclose(auto, dfa, atol=1e-4)


def test_the_explanation_shows_activations_and_rejected_candidates():
    doubles = ff.simulate.electrogram_train(4.0, duration=4, double=0.5, double_size=0.4, snr=25)
    evidence = doubles.fibfreq.explain()
    np.testing.assert_allclose(evidence.events.diff("event"), 0.25, atol=0.01)
    assert evidence.events.size == evidence.n_events and np.abs(evidence.candidates - 8).min() < 0.1


def test_inferred_small_beats_are_marked_too():
    evidence = ff.simulate.alternans(6.0, strength=0.8, snr=15)[0].fibfreq.explain()
    assert evidence.frequency == pytest.approx(6, rel=0.01)
    np.testing.assert_allclose(evidence.events.diff("event"), 1 / 6, rtol=0.25)


@given(st.sampled_from(list(REGULAR)), st.floats(-9, 9), st.floats(-100, 100), st.integers(0, 11))
def test_scale_offset_and_batch_change_nothing(kind, exponent, offset, row):
    signal = REGULAR[kind]()
    alone = ((signal[row] + offset) * 10**exponent).fibfreq.estimate()
    xr.testing.assert_allclose(
        alone, signal.fibfreq.estimate().isel(trace=row), rtol=1e-5, atol=1e-7
    )


@given(
    st.integers(32, 400), st.sampled_from([0.002, 1.0, 30.0, 128.0, 1e3, 2e4]), st.integers(0, 99)
)
def test_any_short_trace_gets_an_answer_or_none(n, fs, seed):
    rng = np.random.default_rng(seed)
    values = [
        rng.standard_normal(n),
        np.arange(n) % rng.integers(2, 12) == 0,
        np.sin(rng.uniform(0, 3) * np.arange(n)),
        rng.standard_cauchy(n),
    ]
    with np.errstate(all="raise", under="ignore"):
        result = labelled(np.array(values, dtype=float), fs).fibfreq.estimate()
    assert set(result.status.values) <= {"ok", "band_edge", "no_rhythm"}
    np.testing.assert_array_equal(result.frequency.isnull(), result.verdict == "none")


def test_real_ecgs(real_data):
    windows = mitdb.labelled_windows(mitdb.DEVELOPMENT)
    result = windows.fibfreq.estimate(band=(0.5, 10))
    assert right(result.isel(trace=windows.rr_cv < 0.1)) >= 0.98
    assert right(result.isel(trace=windows.rr_cv >= 0.1)) >= 0.85


def test_real_fibrillation_is_a_rhythm(real_data):
    assert ff.datasets.human_examples().fibfreq.estimate().verdict.values.tolist() == [
        "regular",
        "regular",
        "irregular",
    ]
    for arrays in (truth_sets.ventricular_fibrillation(), [ff.datasets.mouse()]):
        assert (accuracy.score(arrays, "auto", None).verdict == "none").mean() <= 0.05


def test_a_notch_in_vt_is_no_beat(real_data):
    vt = ff.datasets.physionet("vfdb", "611").sel(time=slice(1200, 2100))
    found = vt.fibfreq.estimate(["auto", "avp"], window=5, band=(1, 15)).frequency
    assert (abs(found[0] / found[1] - 1) < 0.05).mean() > 0.95


def test_a_faint_line_does_not_outvote_fibrillation(real_data):
    vf = ff.datasets.physionet("vfdb", "426").isel(lead=0).sel(time=slice(650, 1900))
    assert (vf.fibfreq.estimate(window=5).frequency > 15).mean() < 0.03


def test_noisy_atrial_bipoles_agree_with_clean_ones(real_data):
    bipoles = ff.datasets.physionet("iafdb", "iaf1_afw")[3:].sel(time=slice(0, 60))
    np.testing.assert_allclose(bipoles.fibfreq.estimate().frequency, 5.6, atol=0.3)
