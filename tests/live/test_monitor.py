"""`Monitor` and `replay`."""

import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import fibfreq_xr as ff
from fibfreq_xr.cli import main
from tests.signals import labelled, tone

pytestmark = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")
FS = 257  # so that a step is no whole number of samples


def train(rate, seconds, fs=FS, **more):
    return ff.simulate.electrogram_train(rate, duration=seconds, fs=fs, snr=25, width=0.008, **more)


LEADS = labelled(train([4.0, 4.0], 12, jitter=0.01).values, FS, ("lead", "time"))
LEADS[0, 700:720] = np.nan


@pytest.fixture(scope="module", params=[None, "human"])
def replayed(request):
    arguments = {"step": 0.5, "recipe": request.param}
    return arguments, LEADS.fibfreq.replay(**arguments)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(cuts=st.lists(st.integers(0, 12 * FS), min_size=1, max_size=30))
def test_blocks_and_later_samples_change_no_reading(replayed, cuts):
    (arguments, whole), last = replayed, max(cuts)
    monitor = ff.Monitor(FS, leads=2, **arguments)
    for block in np.split(LEADS.values[:, :last], sorted(cuts), axis=1):
        monitor.push(block)
    xr.testing.assert_equal(monitor.history, whole.sel(time=slice(last / FS + 1e-9)))


@pytest.mark.parametrize("method", ["auto", "maxp", "avt"])
def test_the_rates_are_those_of_estimate(method):
    data = ff.simulate.electrogram_train(4.3, duration=4, snr=25)
    history, result = (
        data.fibfreq.replay(method=method),
        data.fibfreq.estimate(method, window=2, step=0.1),
    )
    np.testing.assert_allclose(history.time, result.time + 1)
    np.testing.assert_allclose(history.frequency, result.frequency)
    assert history.steady.values.tolist() == [False] * 5 + [True] * 16
    assert history.last_activation.isnull().all() == (method == "maxp")
    assert "every 0.1 s, from the 2 s before it" in ff.cite(history).methods


def test_push_gives_the_newest_reading_that_fell_due():
    monitor, x = ff.Monitor(100, keep=1), tone(5.0, 100, 5)
    assert monitor.push(x[:199]) is None and monitor.push([]) is None
    assert monitor.push(x[199:200]).time == 2 and monitor.push(x[200:209]) is None
    assert monitor.push(x[209:]).time == 5 and monitor.history.sizes["time"] == 10


def test_the_next_activation_is_foreseen():
    rate, fs = 4.4, 1000
    lag = ((np.arange(6 * fs) / fs * rate + 0.5) % 1 - 0.5) / rate / 0.004
    x = -lag * np.exp(-(lag**2) / 2) + np.random.default_rng(0).normal(0, 0.01, 6 * fs)
    history = labelled(x, fs).fibfreq.replay()
    steady = history.sel(time=history.steady)
    assert history.next_activation[~history.steady].isnull().all()
    assert ((steady.next_activation > steady.time) & (steady.last_activation < steady.time)).all()
    cycles = steady.next_activation * rate
    assert abs(cycles - cycles.round()).max() < 0.03


def test_a_change_to_vt_is_steady_within_two_and_a_half_seconds():
    x = np.r_[train(1.2, 6, shape="qrs"), train(4.0, 4)]
    history = labelled(x, FS).fibfreq.replay()
    is_right = history.steady & (abs(history.frequency / 4 - 1) < 0.05)
    assert 6 < history.time[is_right][0] <= 8.5


@pytest.mark.parametrize(("value", "status"), [(np.nan, "gap"), (0.0, "flat"), (9.0, "saturated")])
@pytest.mark.parametrize("recipe", [None, "human"])
def test_trouble_gives_a_status_and_passes(value, status, recipe):
    data = train(4.0, 10).copy()
    data[4 * FS : 5 * FS] = value
    history = data.fibfreq.replay(recipe=recipe)
    during = history.sel(time=slice(4.5, 6))
    assert (during.status == status).all() and not during.steady.any()
    numbers = ["frequency", "median_frequency", "last_activation", "next_activation"]
    assert during[numbers].to_array().isnull().all()
    assert history.steady.sel(time=slice(8, None)).all()


def test_a_methods_error_costs_only_its_readings():
    @ff.plugin.estimator("touchy")
    def touchy(x, fs, band):
        if x.max() > 50:
            raise RuntimeError("too large")
        return {"frequency": np.full(len(x), 5.0)}

    monitor, x = ff.Monitor(100, method=touchy), tone(5.0, 100, 3)
    with pytest.warns(ff.FibfreqWarning, match="too large") as said:
        statuses = [monitor.push(block).status for block in (x, 100 * x, 100 * x, x)]
    assert statuses == ["ok", "failed", "failed", "ok"] and len(said) == 1


@pytest.mark.parametrize("block", [np.zeros(9), np.zeros((9, 2)), np.zeros((1, 2, 9)), ["a"], 3.0])
def test_a_bad_block_leaves_the_monitor_as_it_was(block):
    monitor = ff.Monitor(FS, step=0.5, leads=["a", "b"])
    monitor.push(LEADS[:, :1000])
    with pytest.raises(ValueError, match="A block must"):
        monitor.push(block)
    monitor.push(LEADS[:, 1000:].T)
    xr.testing.assert_equal(monitor.history, LEADS.fibfreq.replay(step=0.5))


def test_a_pulse_has_no_vote():
    monitor = ff.Monitor(100, leads=["II", "Pleth", "ABP"])
    assert monitor.push([tone(rate, 100, 2) for rate in (5, 2, 2)]).frequency == pytest.approx(
        5, 0.01
    )


def test_a_slow_method_skips_to_the_newest_window():
    @ff.plugin.estimator("slow")
    def slow(x, fs, band):
        time.sleep(0.3 * len(x) * (fs == 123))
        return {"frequency": np.full(len(x), 5.0)}

    data = labelled(tone(5.0, 123, 2.5), 123)
    with ff.Monitor.from_recording(data, method=slow, window=1) as monitor:
        monitor.wait()
    assert monitor.state == "ended" and monitor.n_skipped > 0
    assert monitor.n_skipped + monitor.history.sizes["time"] == 16


def test_the_explorer_greys_what_is_not_steady_and_drops_what_is_old():
    monitor = ff.Monitor(FS, leads=["<b>", "II"])
    explorer, shown = monitor.explore(), []
    for block in np.split(train([4.0, 4.0], 4).values, [100, 2 * FS], axis=1):
        monitor.push(block)
        explorer.refresh()
        shown.append(explorer._number.value)
    assert "filling" in shown[0] and "not steady" in shown[1] and "color:inherit" not in shown[1]
    assert "4.00 Hz · 250 ms" in shown[2] and "color:inherit" in shown[2]
    assert "&lt;b&gt;" in explorer._picture.value
    explorer._seen_at -= 5
    explorer.refresh()
    assert "Hz" not in explorer._number.value
    explorer.close()


def test_the_command_prints_replays_readings(tmp_path, capsys):
    LEADS.to_netcdf(path := tmp_path / "a.nc")
    assert main(["live", "--replay", str(path), "--no-pace", "--step", "0.5", "-m", "maxp"]) == 0
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    expected = LEADS.fibfreq.replay(step=0.5, method="maxp")
    assert [line["frequency"] for line in lines] == pytest.approx(expected.frequency.values)
    assert lines[0]["next_activation"] is None and lines[0]["steady"] is False


@pytest.mark.parametrize("ending", ["interrupt", "closed pipe"])
def test_the_command_ends_cleanly(ending, tmp_path):
    labelled(tone(5.0, 100, 600), 100).to_netcdf(path := tmp_path / "a.nc")
    command = [sys.executable, "-m", "fibfreq_xr", "live", "--replay", path, "-m", "maxp"]
    with subprocess.Popen(
        [*command, "--window", "1"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # a background job ignores it
    ) as process:
        assert json.loads(process.stdout.readline())["frequency"] == 5
        if ending == "interrupt":
            process.send_signal(signal.SIGINT)
        else:
            process.stdout.close()
        assert process.wait(60) == 0 and b"Traceback" not in process.stderr.read()
