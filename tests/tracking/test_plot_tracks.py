"""The four panels show the numbers in the result."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.signal import periodogram

import fibfreq_xr as ff
from fibfreq_tracking import plot_frame, plot_tracks, track_peaks


@pytest.fixture
def data():
    yield ff.simulate.oscillator(5, n_traces=2, damping=8, duration=20, fs=250)
    plt.close("all")


def test_panels_hold_every_peak_and_never_join_two_tracks(data):
    tracks = track_peaks(data[0])
    signal, frequency, power, count = plot_tracks(data[0], tracks)
    np.testing.assert_array_equal(signal.lines[0].get_ydata(), data[0])
    np.testing.assert_array_equal(count.lines[0].get_ydata(), tracks.n_peaks)
    for panel, name in ((frequency, "frequency"), (power, "power")):
        drawn = np.concatenate([[*line.get_ydata(), np.nan] for line in panel.lines])
        values = tracks[name].values
        assert sorted(drawn[np.isfinite(drawn)]) == sorted(values[np.isfinite(values)])
        assert np.isnan(drawn).sum() == tracks.track_id.max() + 1
        assert tracks[name].units in panel.get_ylabel()


def test_uses_the_axes_given(data):
    _, four = plt.subplots(4)
    assert list(plot_tracks(data[0], ax=four, window=4)) == list(four)
    assert four[3].lines[0].get_xdata()[0] == 2
    figure, (left, right) = plt.subplots(1, 2)
    assert figure.axes[0] is left
    panels = plot_tracks(data[:1], ax=left)
    assert figure.axes == [right, *panels]


@pytest.mark.parametrize("times", [pd.date_range("2024", periods=5000, freq="4ms"), None])
@pytest.mark.parametrize("scale", [1, 0, np.nan])
def test_draws_dates_odd_text_and_empty_results(data, times, scale):
    times = pd.timedelta_range(0, periods=5000, freq="4ms") if times is None else times
    trace = (scale * data[0]).assign_coords(time=times, lead=r"$\x$ <&").rename(r"$\y$")
    axes = plot_tracks(trace)
    axes[0].figure.canvas.draw()
    assert axes[0].get_title() == r"lead = $\x$ <&"


def test_refusals_leave_no_figure(data):
    with pytest.raises(ValueError, match=r"isel\(trace=0\)"):
        plot_tracks(data)
    with pytest.raises(ValueError, match="signal first"):
        plot_tracks(track_peaks(data[0]))
    with pytest.raises(ValueError, match="no effect"):
        plot_tracks(data[0], track_peaks(data[0]), floor=0.2)
    assert not plt.get_fignums()


@pytest.mark.parametrize("options", [{}, {"noise_band": (1, 3)}])
def test_a_frame_shows_its_spectrum_floor_and_peaks(options):
    trace = ff.simulate.sinusoid(4.0, duration=20, fs=250)
    for frequency, amplitude in ((5.3, 0.8), (8.0, 0.6), (2.2, 0.2)):
        trace = trace.copy(data=trace + amplitude * np.sin(2 * np.pi * frequency * trace.time))
    spectrum, floor, counted, harmonics = plot_frame(trace, 4.1, **options).lines
    frequencies, power = periodogram(trace.values[:2048], 250, "barthann")
    np.testing.assert_allclose(
        spectrum.get_ydata(), np.interp(spectrum.get_xdata(), frequencies, power), rtol=1e-6
    )
    expected = power[(frequencies > 1) & (frequencies < 3)].max() if options else power.max() / 10
    assert floor.get_ydata()[0] == pytest.approx(expected)
    np.testing.assert_allclose(counted.get_xdata(), [4, 5.3], atol=0.01)
    np.testing.assert_allclose(harmonics.get_xdata(), [8], atol=0.01)
    plt.close("all")
    with pytest.raises(ValueError, match="time must be one value from 0"):
        plot_frame(trace, 4100)
    with pytest.raises(ValueError, match="missing sample"):
        plot_frame(trace.where(trace.time != 10))
