import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import fibfreq_foa
import fibfreq_xr as ff
from benchmarks.accuracy.mitdb import DEVELOPMENT, HELD_OUT, labelled_windows
from fibfreq_foa._fit import fit_comb, hartley_tables, least_eigenvalue
from tests.foa.signals import labelled, sine, spikes
from tests.twins import foa as twin

pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")


def foa(data, **arguments):
    return data.fibfreq.estimate("foa", **arguments)


def test_contract():
    ff.testing.check_estimator("foa")


@pytest.mark.parametrize("seed", range(9))
def test_equals_lstsq_at_every_frequency(seed):
    rng = np.random.default_rng(seed)
    fs, top = rng.choice([64.0, 128.0]), rng.uniform(14, 24)
    trace = spikes(
        rng.uniform(2, 7),
        fs=fs,
        duration=rng.uniform(2.2, 3),
        width=0.02,
        jitter=(0, 0.03, 0.3)[seed % 3],
        noise=rng.uniform(0, 0.7),
        seed=seed,
    )
    expected = twin.foa(trace.values, fs, (0.5, 10), top)
    found = trace.fibfreq.explain("foa", band=(0.5, 10), max_harmonic_frequency=top)
    if found.status in ("ok", "band_edge"):
        assert found.frequency == pytest.approx(expected["frequency"], rel=1e-7)
    for name in ("p1", "pe", "strongest_harmonic", "n_harmonics", "score", "fitted"):
        np.testing.assert_allclose(found[name], expected[name], atol=1e-6, err_msg=name)
    amplitudes = [found[f"{part}_amplitude"].values for part in ("lower", "harmonic", "upper")]
    np.testing.assert_allclose(amplitudes, expected["amplitudes"], atol=1e-6)
    np.testing.assert_allclose(found.modulus, expected["amplitudes"].sum(axis=0), atol=1e-6)


def test_the_error_curve_is_that_of_the_reported_fit():
    trace = spikes(4.0, width=0.004, noise=0.05, duration=2.0)  # most energy is above the search
    found = trace.fibfreq.explain("foa", band=(2, 10))
    np.testing.assert_allclose(found.error.interp(error_frequency=found.frequency), found.pe, 1e-5)
    x = trace.values - trace.values.mean()
    for point in found.error[::25]:
        f0 = point.error_frequency.item()
        fitted, _ = twin.fit(x, found.fs, f0, int(found.max_harmonic_frequency / f0 + 1e-9))
        assert point.item() == pytest.approx(np.sum((x - fitted) ** 2) / np.sum(x**2), abs=1e-6)


@pytest.mark.parametrize("n", [120, 121])
def test_the_fit_and_its_bound_hold_up_to_nyquist(n):
    rng = np.random.default_rng(n)
    x, top, time = rng.standard_normal(n), n / 2 - 2, np.arange(n) - (n - 1) / 2
    table = hartley_tables(x[None], top)[0]
    for f0 in [4.0, top / 5, *rng.uniform(4, 20, 40)]:
        count = int(top / f0)
        for sides in (0, 1):
            offsets = np.arange(-sides, sides + 1)
            expected = np.sum(twin.fit(x, n, f0, count, offsets)[0] ** 2)
            assert fit_comb(table, n, f0, count, sides, 0.0)[0] == pytest.approx(expected, rel=1e-7)
            teeth = (f0 * np.arange(1, count + 1) + offsets[:, None]).ravel()
            columns = np.exp(2j * np.pi * time[:, None] * np.append(teeth, -teeth) / n)
            least = np.linalg.eigvalsh(columns.conj().T @ columns / n)[0]
            assert least >= least_eigenvalue(n, f0, count, sides) > 0


@pytest.mark.parametrize("fs", [128.0, 360.0, 4000.0])
@pytest.mark.parametrize("band", [None, (0, 15), (1, 10)])
def test_finds_the_fundamental_where_the_peak_is_a_harmonic(fs, band):
    found = foa(spikes(2.37, fs=fs, width=0.008), band=band)
    assert found.status == "ok"
    assert found.frequency == pytest.approx(2.37, rel=2e-3)
    assert found.strongest_harmonic > 10
    assert found.p1 > 0.9
    assert found.n_harmonics == found.max_harmonic_frequency // found.frequency


@pytest.mark.parametrize("rate", [1.3, 2.6, 7.77, 41.0])
def test_a_sinusoid_is_not_mistaken_for_its_sideband_or_a_harmonic(rate):
    found = foa(sine(rate))
    assert found.frequency == pytest.approx(rate, rel=0.01)
    assert found.strongest_harmonic == found.frequency


@pytest.mark.parametrize("rate", [9.0, 23.0, 38.0])
def test_mouse_rates(rate):
    found = foa(spikes(rate, duration=1.0, width=0.0015), preset="mouse")
    assert found.frequency == pytest.approx(rate, rel=0.01)


def test_drift_lowers_p1_but_leaves_the_rate():
    trace = spikes(1.3, fs=250.0, duration=8.0, width=0.012)
    found = foa(trace + 2 * np.sin(trace.time), band=(0.5, 10))
    assert found.frequency == pytest.approx(1.3, rel=0.005)
    assert found.p1 < 0.3


def test_mild_alternans_does_not_halve_the_rate_of_a_long_trace():
    trace = spikes(6.0, fs=250.0, duration=30.0, width=0.012, alternans=0.25)
    assert foa(trace).frequency == pytest.approx(6.0, rel=1e-3)


def test_statuses():
    assert foa(spikes(2.7, duration=1.0, width=0.01)).status == "too_few_cycles"
    assert foa(sine(10.1), band=(3, 10)).status == "band_edge"
    assert foa(labelled(np.arange(500.0), 125.0)).status != "ok"
    noise = labelled(np.random.default_rng(0).standard_normal((20, 500)), 125.0)
    assert (foa(noise).status == "no_rhythm").sum() >= 18
    assert foa(sine(14.0), band=(3, 10)).status == "no_rhythm"


def test_mains_hum_is_not_taken_for_a_harmonic():
    trace = spikes(3.3, fs=500.0, width=0.012)
    hum = trace.std() * sine(50.0)
    assert foa(trace + 2 * hum, preset="human").frequency == pytest.approx(3.3, rel=0.005)
    assert foa(trace + 20 * hum, preset="human").status == "no_rhythm"


@pytest.mark.parametrize(
    ("trace", "arguments", "message"),
    [
        (sine(5, duration=0.3), {"band": (3, 12)}, "four cycles: over 0.333 s"),
        (sine(5, duration=0.02), {}, "more samples"),
        (sine(5, fs=50.0, duration=2100), {}, "Pass window="),
        (sine(5), {"band": (3, 12), "max_harmonic_frequency": 2}, "above the band's lower end"),
        (sine(5, duration=60), {"band": (0.1, 3), "max_harmonic_frequency": 200}, "1000 harmonics"),
    ],
)
def test_says_what_it_needs(trace, arguments, message):
    with pytest.raises(ValueError, match=message):
        foa(trace, **arguments)


def test_plot_envelope_draws_the_fitted_amplitudes():
    trace = spikes(4.0, jitter=0.01).assign_attrs(units="$a_$")
    _, given = plt.subplots()
    ax = fibfreq_foa.plot_envelope(trace, ax=given, max_harmonic_frequency=50)
    found = trace.fibfreq.explain("foa", max_harmonic_frequency=50)
    assert ax is given
    ax.figure.canvas.draw()
    assert ax.get_ylabel() == "amplitude ($a_$)"
    names = ["modulus", "harmonic_amplitude", "lower_amplitude", "upper_amplitude"]
    for line, name in zip(ax.get_legend_handles_labels()[0], names, strict=True):
        np.testing.assert_array_equal(line.get_ydata(), found[name])
    plt.close(ax.figure)
    with pytest.raises(ValueError, match="flat"):
        fibfreq_foa.plot_envelope(xr.zeros_like(trace))


@pytest.mark.parametrize("records", [DEVELOPMENT, HELD_OUT], ids=["development", "held_out"])
def test_regular_ecgs(real_data, records):
    windows = labelled_windows(records)
    regular = windows[windows.rr_cv < 0.1][::2]
    error = foa(regular, band=(0.5, 10)).frequency / regular.true_frequency - 1
    assert (abs(error) < 0.05).mean() >= 0.95
