"""Each fast method equals its literal twin."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import fibfreq_xr as ff
from tests.signals import labelled
from tests.twins import seven

FS = 100.0
pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")


def random_traces(n):
    """White, smooth, drifting, tonal and quantised traces."""
    rng = np.random.default_rng(n)
    white = rng.standard_normal((4, n))
    smooth = gaussian_filter1d(rng.standard_normal((4, n)), 2)
    tones = np.sin(rng.uniform(0.2, 3, (4, 1)) * np.arange(n) + 1) + 0.05 * white
    return np.vstack(
        [white, smooth, white.cumsum(axis=1), tones, np.round(8 * smooth) + 0.01 * white[:, :1]]
    )


def assert_twins(method, traces, band, rtol=1e-9, **options):
    result = labelled(traces, FS).fibfreq.estimate(method, band=band, **options)
    for i, trace in enumerate(traces):
        for name, value in getattr(seven, method)(
            trace - trace.mean(), FS, band, **options
        ).items():
            np.testing.assert_allclose(
                result[name][i], value, rtol, 1e-11, err_msg=f"{name} of {i}"
            )


@pytest.mark.parametrize("band", [(0, 50), (10, 30)])
@pytest.mark.parametrize("n", [9, 16, 37, 64, 101, 214])
@pytest.mark.parametrize("method", ["maxp", "avp"])
def test_spectral_methods(method, n, band):
    assert_twins(method, random_traces(n), band)


@pytest.mark.parametrize("n", [64, 101])
def test_maxp_with_a_taper(n):
    assert_twins("maxp", random_traces(n), (5, 50), taper="hann")


def test_avp_in_a_band_far_weaker_than_the_rest():
    traces = random_traces(151)[:4] + 300 * np.sin(0.07 * np.arange(151))
    assert_twins("avp", traces, (20, 40), rtol=1e-7)


@pytest.mark.parametrize("n", [100, 157])
@pytest.mark.parametrize(
    "frequencies",
    [np.arange(20, 500) * 0.1, np.linspace(2.03, 44.4, 91), np.geomspace(3, 48, 40), [7.0, 50.0]],
    ids=["fft", "chirp-z", "uneven", "nyquist"],
)
def test_sinfit_on_listed_frequencies(n, frequencies):
    result = labelled(random_traces(n), FS).fibfreq.estimate(
        "sinfit", band=(0, 50), frequencies=frequencies
    )
    for i, trace in enumerate(random_traces(n)):
        twin = seven.sinfit(trace - trace.mean(), FS, (0, 50), frequencies)
        for name in ("frequency", "explained_variance", "amplitude"):
            assert result[name][i] == pytest.approx(twin[name], rel=1e-8)
        assert np.exp(1j * result.phase[i].item()) == pytest.approx(
            np.exp(1j * twin["phase"]), abs=1e-7
        )


@pytest.mark.parametrize("n", [60, 83])
def test_sinfit_refines_to_at_least_the_best_of_a_fine_grid(n):
    traces, band = random_traces(n), (3, 47)
    result = labelled(traces, FS).fibfreq.estimate("sinfit", band=band)
    for i, trace in enumerate(traces):
        twin = seven.sinfit(trace - trace.mean(), FS, band, np.linspace(*band, 881))
        assert result.frequency[i] == pytest.approx(twin["frequency"], abs=0.05)
        assert result.explained_variance[i] >= twin["explained_variance"] - 1e-12


@pytest.mark.parametrize("start", ["mean", "peak"])
@pytest.mark.parametrize("n", [200, 301])
def test_lorentz(n, start):
    # Damped tones have one minimum, so that two optimisers must agree on it.
    rng, time = np.random.default_rng(n), np.arange(n) / FS
    traces = np.exp(-rng.uniform(2, 8, (8, 1)) * time) * np.cos(rng.uniform(90, 190, (8, 1)) * time)
    assert_twins("lorentz", traces + 0.01 * rng.standard_normal((8, n)), (5, 40), 1e-5, start=start)


@pytest.mark.parametrize("n", [30, 200, 333])
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("uzc", {}),
        ("uzc", {"subsample": True}),
        ("m2m", {}),
        ("m2m", {"span": 3}),
        ("icd", {}),
        ("icd", {"hold": 0.06, "floor": 0.3}),
        ("icd", {"hold": 0.06}),
        ("icd", {"hold": 0.02, "span": 5}),
        ("icd", {"hold": 0.06, "blanking": 0.2}),
        ("icd", {"hold": 0.02, "span": 3, "blanking": 0.07}),
    ],
)
def test_event_methods(method, options, n):
    assert_twins(method, random_traces(n), (0, 50), **options)


def test_blanking_hides_a_second_deflection_but_no_beat_beyond_it():
    lag = np.arange(5000) / 1000 % 0.5
    double = sum(size * np.exp(-(((lag - at) / 0.01) ** 2)) for at, size in ((0.1, 1), (0.2, 0.8)))
    fast = np.cos(2 * np.pi * np.arange(5000) / 160)  # each upstroke starts within the blanking
    data = labelled(np.array([double, fast]), 1000.0)
    assert data.fibfreq.estimate("icd", preset="human").n_events[0] == 20
    blanked = data.fibfreq.estimate("icd", preset="human", blanking=0.156)
    np.testing.assert_allclose(blanked.frequency, [2, 6.25])
    with pytest.raises(ValueError, match="blanking, in seconds"):
        data.fibfreq.estimate("icd", blanking=156)


def test_the_lorentz_peak_height_is_in_the_signals_units():
    frequencies = np.fft.rfftfreq(400, 1 / FS)
    amplitudes = 3 / (1 + ((frequencies - 20.1) / 1.5) ** 2)
    data = labelled(np.fft.irfft(amplitudes * 400 / 2)[None], FS)
    found = data.fibfreq.estimate("lorentz", band=(5, 40)).squeeze()
    assert [found.frequency, found.width, found.peak_height] == pytest.approx([20.1, 1.5, 3])


def test_the_avp_curve_peaks_at_the_estimate():
    evidence = ff.simulate.sinusoid(7.3, duration=1, snr=5).fibfreq.explain("avp")
    assert evidence.spectrum.idxmax().item() == pytest.approx(evidence.frequency.item())
    assert evidence.spectrum.max().item() == pytest.approx(evidence.explained_variance.item())
