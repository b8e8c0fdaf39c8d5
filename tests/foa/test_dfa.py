import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from tests.foa.signals import labelled, sine, spikes
from tests.twins import foa as twin

pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")


def dfa(data, **arguments):
    return data.fibfreq.estimate("dfa", **arguments)


@pytest.mark.parametrize("rectify", [True, False])
def test_contract(rectify):
    ff.testing.check_estimator("dfa", rectify=rectify)


@pytest.mark.parametrize(("fs", "preset", "lowpass"), [(128, None, 20), (1000, "mouse", 60)])
def test_the_recipe_equals_scipy(fs, preset, lowpass):
    trace = spikes(5.0, fs=fs) + 3
    found = trace.fibfreq.preprocess("botteron", preset=preset)
    np.testing.assert_allclose(found, twin.botteron(trace.values, fs, lowpass), atol=1e-10)


@pytest.mark.parametrize(("fs", "duration"), [(128, 9.0), (360, 2.77), (1000, 6.5)])
def test_equals_its_twin(fs, duration):
    trace = spikes(5.3, fs=fs, duration=duration, width=0.007, jitter=0.02, seed=fs)
    found, expected = dfa(trace, band=(3, 12)), twin.dfa(trace.values, fs, (3, 12))
    for name, value in expected.items():
        assert found[name] == pytest.approx(value, rel=5e-4 if "frequency" in name else 0.02), name


@pytest.mark.parametrize("duration", [10, 40])
def test_a_segment_of_few_samples_keeps_its_frequency_axis(duration):
    trace = ff.simulate.sinusoid(30.0, fs=128, duration=duration, snr=20)
    options = {"segment": 0.15, "rectify": False, "index_band": (2, 45)}
    found = dfa(trace, **options)
    for name, value in twin.dfa(trace.values, 128, (7, 64), **options).items():
        assert found[name] == pytest.approx(value, rel=0.02), name


@pytest.mark.parametrize("fs", [128.0, 977.0, 4000.0])
@pytest.mark.parametrize("band", [(3, 12), (0, 20), (5, 63), None])
def test_dominant_frequency_is_the_shared_spectral_peak(fs, band):
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((6, round(6.3 * fs)))
    tones = [sine(rate, fs=fs, duration=6.3).values for rate in (2.9, 12.1, 29.95, 61.0)]
    x = np.vstack([noise, noise.cumsum(axis=1), tones + 0.1 * noise[:4]])
    x -= x.mean(axis=1, keepdims=True)
    expected = ff.dsp.spectral_peak(x, fs, band or (fs / x.shape[1], fs / 2))
    found = dfa(labelled(x, fs), band=band).dominant_frequency
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("fs", [128.0, 360.0, 4000.0])
@pytest.mark.parametrize("band", [None, (0, 15)])
def test_finds_a_rate_between_bins(fs, band):
    found = dfa(spikes(2.37, fs=fs), band=band)
    assert found.status == "ok"
    assert found.frequency == pytest.approx(2.37, rel=0.01)
    assert found.dominant_frequency > 10
    assert 0.1 < found.peak_width < 0.2


def test_tied_harmonics_give_their_fundamental():
    traces = xr.concat([spikes(1.3, noise=0.3, seed=seed) for seed in range(12)], "trace")
    np.testing.assert_allclose(dfa(traces).frequency, 1.3, rtol=0.02)
    plain = [
        twin.dfa(trace, 1000.0, (0.5, 15), ties=False)["frequency"] for trace in traces.values[:4]
    ]
    assert max(plain) > 2
    mended = twin.dfa(traces.values[np.argmax(plain)], 1000.0, (0.5, 15))["frequency"]
    assert dfa(traces).frequency[np.argmax(plain)] == pytest.approx(mended, rel=1e-3)


@pytest.mark.parametrize("rate", [9.0, 23.0, 38.0])
def test_mouse_rates(rate):
    found = dfa(spikes(rate, duration=1.0, width=0.0015), preset="mouse")
    assert found.frequency == pytest.approx(rate, rel=0.01)
    assert found.regularity_index > 0


def test_the_indices_of_pure_tones():
    # A line's spectrum is sinc², which is 0.584 bins wide at 75% and has 53.3% of its area there.
    one = dfa(sine(6.1), rectify=False)
    assert one.peak_width == pytest.approx(0.584 / 4, rel=0.02)
    assert one.regularity_index == pytest.approx(0.533, abs=0.01)
    two = dfa(sine(6.1) + 0.5 * sine(12.2) + 0.5 * sine(45.0), rectify=False)
    assert two.regularity_index == pytest.approx(0.8 * 0.533, abs=0.01)
    assert two.organization_index == pytest.approx(0.533, abs=0.01)
    narrow = dfa(sine(6.1) + 0.5 * sine(20.0), rectify=False, index_band=(2, 15))
    assert narrow.regularity_index == pytest.approx(0.533, abs=0.01)


def test_the_explanation_agrees_with_the_result():
    found = spikes(4.3, jitter=0.01).fibfreq.explain("dfa", band=(3, 12))
    assert found.spectrum.idxmax() == pytest.approx(found.frequency.item(), abs=0.06)
    assert found.dominant_width == pytest.approx(found.peak_width.item(), rel=1e-4)
    low, high = found.fundamental_edges_frequency.values
    assert low < found.frequency < high
    assert found.fundamental_width == pytest.approx(high - low)


def test_the_explained_spectrum_has_unit_area_whatever_the_index_band():
    trace = spikes(4.3, jitter=0.01)
    narrow, whole = (
        trace.fibfreq.explain("dfa", band=(3, 12), index_band=(2, top)).raw_spectrum
        for top in (15, 500)
    )
    assert whole.integrate("raw_spectrum_frequency") == pytest.approx(1, abs=0.01)
    assert narrow[:300].max() == pytest.approx(whole[:300].max().item(), rel=1e-3)


def test_statuses():
    assert dfa(sine(6.0)).status == "no_deflections"  # rectified, it would read 12 Hz
    assert dfa(sine(2.9), rectify=False, band=(3, 12)).status == "band_edge"
    assert dfa(sine(0.3, duration=30), rectify=False).status == "band_edge"


@pytest.mark.parametrize(
    ("trace", "arguments", "message"),
    [
        (sine(5, fs=60.0), {}, "at least 100 Hz.*rectify=False"),
        (sine(5, duration=0.1), {"band": (3, 12)}, "at least 0.167 s"),
        (sine(5), {"segment": -1}, "segment="),
        (sine(5), {"index_band": (30, 2)}, r"index_band to be \(low, high\)"),
        (sine(5), {"passband": "wide"}, r"passband to be \(low, high\)"),
        (sine(5), {"band": (50, 90)}, "higher lowpass"),
    ],
)
def test_says_what_it_needs(trace, arguments, message):
    with pytest.raises(ValueError, match=message):
        dfa(trace, **arguments)


def test_both_methods_on_simulated_tissue():
    p1 = {}
    for condition, cycle in [
        ("plane", 0.25),
        ("focal", None),
        ("rotor", None),
        ("fibrillation", None),
    ]:
        data = ff.simulate.tissue(condition, cycle_length=cycle, duration=3.0, snr=20)
        found = data[["monopolar", "bipolar"]].fibfreq.estimate(["foa", "dfa"], preset="human")
        p1[condition] = found.p1.sel(estimator="foa")
        if condition != "fibrillation":
            right = abs(found.frequency / data.true_frequency - 1) < 0.05
            assert (right.mean(["variable", "electrode"]) >= 0.95).all()
    assert p1.pop("fibrillation").median() < 0.5 < 0.9 < min(p.min() for p in p1.values())
