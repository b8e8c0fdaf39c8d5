import numpy as np
import pytest
import scipy.signal

from fibfreq_xr import dsp
from fibfreq_xr._shared.numerics.fine_spectra import fine_spectrum
from fibfreq_xr._shared.numerics.frames import frame_spectra
from fibfreq_xr._shared.numerics.gaps import dead_stretches
from fibfreq_xr._shared.numerics.parabola import parabola_bottom, parabola_top
from fibfreq_xr._shared.numerics.quantiles import row_quantiles
from tests.twins.seven import sine_fit


def noise(*shape):
    x = np.random.default_rng(shape[-1]).standard_normal(shape)
    return x - x.mean(axis=-1, keepdims=True)


@pytest.mark.parametrize("shape", [(1, 300), (5, 129), (37, 1000)])
@pytest.mark.parametrize(
    ("low", "high", "kind"), [(None, 45, "low"), (3, None, "high"), (40, 250, "band")]
)
def test_butterworth_equals_scipy(shape, low, high, kind):
    x = noise(*shape) + 5
    sos = scipy.signal.butter(
        5,
        [e for e in (low, high) if e] if kind == "band" else low or high,
        kind,
        fs=1000,
        output="sos",
    )
    np.testing.assert_allclose(
        dsp.butterworth(x, 1000, low, high, 5), scipy.signal.sosfiltfilt(sos, x), atol=1e-9
    )


def test_butterworth_refuses_an_edge_above_nyquist():
    with pytest.raises(ValueError, match="above 500 Hz"):
        dsp.butterworth(noise(1, 99), 300, 40, 250, 3)


@pytest.mark.parametrize(
    ("n", "taper", "resolution"), [(999, "hann", None), (333, "boxcar", 0.1), (75, "hann", 0.25)]
)
def test_welch_equals_scipy(n, taper, resolution):
    x = noise(3, n)
    frequencies, power = dsp.welch(x, 100, 1.01, taper, resolution)
    n_fft = round(100 / frequencies[1])
    np.testing.assert_allclose(
        power, scipy.signal.welch(x, 100, taper, min(n, 101), nfft=n_fft)[1], atol=1e-12
    )


def test_spectral_peak_is_that_of_a_heavily_padded_spectrum():
    x = noise(200, 600)
    frequencies, power = scipy.signal.welch(x, 100, nperseg=400, nfft=20000)
    inside = (frequencies >= 3) & (frequencies <= 20)
    error = (
        dsp.spectral_peak(x, 100, (3, 20)) - frequencies[inside][power[:, inside].argmax(axis=1)]
    )
    assert (np.abs(error) < 0.02).mean() >= 0.98  # the rest are ties between two peaks


@pytest.mark.parametrize("offset", [True, False])
def test_sinusoid_energy_equals_least_squares(offset):
    x, frequencies = noise(2, 101), np.linspace(0.7, 49, 50)
    expected = [
        [sine_fit(row, 100, f, offset)["explained_variance"] * (row @ row) for f in frequencies]
        for row in x
    ]
    np.testing.assert_allclose(
        dsp.sinusoid_energy(x, 100, frequencies, offset), expected, atol=1e-9
    )


@pytest.mark.parametrize("n", [4, 5, 13, 100, 1001, 20000])
def test_row_quantiles_equal_numpy(n):
    white = noise(40, n)
    x = np.vstack(
        [white, white.round(), (4 * white).round(), white**9, np.sign(white), white > 2.5]
    )
    x -= x.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(row_quantiles(x, 0.6), np.quantile(x, 0.6, axis=1), atol=1e-14)


@pytest.mark.parametrize("band", [(0, 50), (3.33, 7.77), (10, 10.1)])
def test_highest_peak_equals_a_search_of_a_far_finer_grid(band):
    x = noise(50, 100)
    step, power = dsp.low_welch(x, 100, 1, "hann", 0.06, band[1])
    frequencies, fine = scipy.signal.welch(x, 100, nperseg=100, nfft=100_000)
    inside = (frequencies >= max(band[0], step / 2)) & (frequencies <= min(band[1], 49.9))
    expected = frequencies[inside][fine[:, inside].argmax(axis=1)]
    assert (np.abs(dsp.highest_peak(power, step, *band) - expected) < 0.005).mean() >= 0.9


@pytest.mark.parametrize("taper", ["hann", "boxcar"])
@pytest.mark.parametrize(("n", "length"), [(1000, 1000), (900, 333), (200, 16)])
@pytest.mark.parametrize(
    ("padding", "highest", "tolerance"),
    [(8, 3, 1e-5), (8, 15, 1e-12), (8, 45, 1e-12), (8, 50, 1e-12), (3, 30, 1e-12), (0.5, 3, 1e-12)],
    ids=["decimated", "interpolated", "interpolated high", "nyquist", "padded", "unpadded"],
)
def test_every_route_to_a_fine_spectrum_equals_padding(
    n, length, padding, highest, tolerance, taper
):
    x = noise(3, n).cumsum(axis=1)
    step, found = fine_spectrum(x, 100, length, taper, 100 / (padding * length), highest)
    _, expected = scipy.signal.welch(x, 100, taper, length, nfft=round(100 / step))
    expected[:, 0] *= 2
    assert step * found.shape[1] > highest
    found, expected = (np.sqrt(a / a.max()) for a in (found, expected[:, : found.shape[1]]))
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


def test_frame_spectra_equal_scipy_and_blank_gapped_and_flat_frames():
    x, starts = noise(1, 2000)[0] + 5, np.array([0, 7, 500, 1000, 1500])
    x[510], x[1000:1200] = np.nan, 0.3
    ((power, has_gap),) = frame_spectra(x, starts, 200, "barthann")
    assert list(has_gap) == [False, False, True, False, False] and not power[2:4].any()
    for frame in (0, 1, 4):
        _, expected = scipy.signal.periodogram(x[starts[frame] :][:200], 1, "barthann")
        np.testing.assert_allclose(power[frame, 1:-1], expected[1:-1], atol=1e-12)


def test_parabolas_find_the_vertex_within_their_limits():
    values = 4 - 3 * (np.arange(-1, 2) - 0.3) ** 2
    assert parabola_top(*values, -0.5, 0.5) == pytest.approx((0.3, 4))
    assert parabola_top(*values, -0.5, 0.1) == pytest.approx((0.1, 3.88))
    assert parabola_top(2.0, 2.0, 2.0, -0.5, 0.5) == (0, 2)
    places = np.array([[1.0, 2.5, 7.0], [0.0, 3.0, 3.5]])
    np.testing.assert_allclose(parabola_bottom(places, (places - 2.9) ** 2 + 1), 2.9)


def test_dead_stretches_are_counted_in_samples():
    x = np.array([[1, 1, 1, 2, 3, 3, 4.0], [0, np.nan, np.nan, np.nan, 5, 5, 5]])
    assert dead_stretches(x, 3) == [(0, 0, 3), (1, 4, 7)]
    assert dead_stretches(x, 4) == []
