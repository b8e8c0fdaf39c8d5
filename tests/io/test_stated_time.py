"""However a file states its rate, it gives that rate or a refusal, and never another."""

import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import fibfreq_xr as ff

N = 600
VALUES = np.random.default_rng(0).normal(size=N).round(4)
RATES = [128, 200, 250, 256, 360, 500, 512, 977, 1000, 2000, 2034.5, 4000]


def grouped(fs, between, mark="."):
    return f"{fs:,g}".translate({ord(","): between, ord("."): mark})


TITLES = [
    lambda fs: f"Sampling rate: {fs} Hz",
    lambda fs: f"# fs={fs}, gain=200",
    lambda fs: f"%Sample Rate = {fs:.6e}",
    lambda fs: f"Sample Rate,{fs} hertz,,",
    lambda fs: f"SampleRate,{fs},Hz",
    lambda fs: f"Sample rate,{fs},{fs},{fs}",
    lambda fs: f"Sampling frequency (kHz): {fs / 1e3}",
    lambda fs: f"Abtastrate: {fs / 1e3:.4f} kHz".replace(".", ","),
    lambda fs: f"Sampling rate: {grouped(fs, ' ')} Hz",
    lambda fs: f"Sampling rate: {grouped(fs, ',')} Hz, 12 leads",
    lambda fs: f"Sampling rate: {grouped(fs, '.', ',')} Hz",
    lambda fs: f"Sampling rate: {grouped(fs, chr(0x202F))} samples per second",
    lambda fs: f"Sampling rate: {fs:.3f} Hz",
    lambda fs: f"Sample rate: {1e3 / fs:.8g} msec/sample",
    lambda fs: f"{1e3 / fs:.8g} msec/sample",
    lambda fs: f"Sampling interval [µs]: {1e6 / fs:.8g}",
    lambda fs: f"dt = {1 / fs:.8g} s",
    lambda fs: f"Heart 12, sampled at {fs / 1e3} kS/s",
    lambda fs: f'# {{"device": "rig", "sampling rate": {fs}, "channels": [1]}}',
]
# These say nothing of the sampling rate.
DECOYS = ["Heart rate: 300", "Rate: 300", "Frequency: 50 Hz", "FS: 5 mV", "RR interval: 20 ms"]
DECOYS += ["Filter: 0.5-100 Hz", "max dV/dt: 0.01", "Sampling time: 10 s", "Pacing rate = 3 Hz"]
START = pd.Timestamp("2001-02-28 23:59:59.9")
COLUMNS = {
    "Time (s)": lambda t: [f"{x:.7f}" for x in t],
    "t [ms]": lambda t: [f"{1e3 * x:.4f}" for x in t],
    "min": lambda t: [f"{x / 60:.9g}" for x in t],
    "Time (h)": lambda t: [f"{x / 3600:.9g}" for x in t],
    "micros": lambda t: [f"{1e6 * x:.0f}" for x in t],
    "sensor timestamp [ns]": lambda t: [f"{5e14 + 1e9 * x:.0f}" for x in t],
    "unix": lambda t: [f"{1.6e15 + 1e6 * x:.0f}" for x in t],
    "Stamp": lambda t: (START + pd.to_timedelta(t, "s")).strftime("%d %b %Y %H:%M:%S.%f"),
    "When": lambda t: (START + pd.to_timedelta(t, "s")).strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
}


def table(folder, title=(), values=VALUES, **columns):
    frame = pd.DataFrame({**columns, "ECG (mV)": values})
    order = list(frame)[:: -1 if len(title) % 2 else 1]  # time may come last
    text = "".join(line + "\n" for line in title) + frame[order].to_csv(index=False)
    (folder / "a.csv").write_text(text, "utf-8")
    return folder / "a.csv"


def check(path, rates):
    """Statements that agree are used; those that do not are refused, and fs= then decides."""
    if len(set(rates)) == 1:
        data = ff.read(path)
    else:
        with pytest.raises(ValueError, match=rf"{path.name}.*fs="):
            ff.read(path)
        with warnings.catch_warnings(action="ignore", category=ff.FibfreqWarning):
            data = ff.read(path, fs=(rates := [*rates, 500])[0])
    assert data.fs == pytest.approx(rates[0], rel=1e-5)
    np.testing.assert_array_equal(data, [VALUES])


@settings(max_examples=100)
@given(st.data(), st.sampled_from(RATES))
def test_a_table(tmp_path_factory, data, fs):
    stated = st.sampled_from([fs, fs, fs]) | st.just(fs) | st.sampled_from(RATES)
    titles = data.draw(st.lists(st.tuples(st.sampled_from(TITLES), stated), max_size=2))
    columns = data.draw(st.dictionaries(st.sampled_from(list(COLUMNS)), stated, max_size=2))
    lines = [write(rate) for write, rate in titles]
    lines = data.draw(st.permutations(lines + data.draw(st.lists(st.sampled_from(DECOYS)))))
    cells = {name: COLUMNS[name](np.arange(N) / rate) for name, rate in columns.items()}
    path = table(tmp_path_factory.mktemp("rate"), lines, **cells)
    check(path, [rate for _, rate in titles] + list(columns.values()))


VARIABLES = {
    "Fs": lambda fs: fs,
    "sampling_rate": lambda fs: f"{grouped(fs, ' ')} Hz",
    "fs_kHz": lambda fs: fs / 1e3,
    "dt": lambda fs: 1 / fs,
    "sample_interval_ms": lambda fs: 1e3 / fs,
    "t": lambda fs: np.arange(N) / fs,
    "time_ms": lambda fs: 1e3 * np.arange(N) / fs,
}


@settings(max_examples=80)
@given(st.data(), st.sampled_from(RATES), st.sampled_from(["a.mat", "struct.mat", "a.npz"]))
def test_named_arrays(tmp_path_factory, data, fs, name):
    stated = st.just(fs) | st.just(fs) | st.sampled_from(RATES)
    rates = data.draw(st.dictionaries(st.sampled_from(list(VARIABLES)), stated, max_size=3))
    decoys = data.draw(st.dictionaries(st.sampled_from(["rate", "freq", "Hz"]), st.just(300)))
    named = {"ecg": VALUES, **decoys, **{key: VARIABLES[key](rate) for key, rate in rates.items()}}
    path = tmp_path_factory.mktemp("rate") / name
    if name == "a.npz":
        np.savez(path, **named)
    else:
        scipy.io.savemat(path, ({"s": named} if "struct" in name else named) | {"stim": {"fs": 9}})
    check(path, list(rates.values()))


@pytest.mark.parametrize(
    "line",
    [
        "Sampling rate: 500 furlongs",
        "Sampling rate: 250-500 Hz",
        "Sample rate: 1/500 s",
        "Sample rate: 2",
        "Sampling interval: 2",
        "Sampling rate: 0 Hz",
        "fs = 2 x 500 Hz",
        "Sampling rate (MHz): 5",
        "Sample rate,500,250",
        "Sampling rate: 10^3 Hz",
    ],
)
def test_an_unclear_statement_is_quoted(tmp_path, line):
    with pytest.raises(ValueError, match=r"line 1 gives '.*fs="):
        ff.read(table(tmp_path, [line]))


@pytest.mark.parametrize("scale", [1, 1e3, 1e6, 1 / 60, 500])
def test_a_stated_rate_tells_the_unit_of_bare_times(tmp_path, scale):
    path = table(tmp_path, ["fs: 500 Hz"], Time=np.arange(N) / 500 * scale)
    assert ff.read(path).fs == 500


@pytest.mark.parametrize(
    ("name", "scale"), [("Time", 1 / 60), ("Time (ticks)", 1), ("t_m", 1 / 60)]
)
def test_times_in_a_doubtful_unit_are_refused(tmp_path, name, scale):
    path = table(tmp_path, **{name: np.arange(N) / 500 * scale})
    with pytest.raises(ValueError, match="time_units="):
        ff.read(path)
    assert ff.read(path, time_units="s" if scale == 1 else "min").fs == 500


KEPT = np.delete(np.arange(N), np.s_[200:212])


@pytest.mark.parametrize(
    "columns",
    [
        {"Sample Index": KEPT % 256},
        {"nSeq": KEPT % 16},
        {"frame": KEPT + 1},
        {"Packet": KEPT // 4},
        {"Time (s)": KEPT / 500},
        {"index": np.arange(len(KEPT)), "Timestamp": 1.6e9 + KEPT / 500},
        {"Time (s)": np.arange(len(KEPT)) / 500, "device_time_ms": 2 * KEPT},
        {"Sample": KEPT, "Time (s)": KEPT / 500},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_lost_rows_are_gaps(tmp_path, columns):
    with pytest.warns(ff.FibfreqWarning, match="12 samples are missing.*after sample 200"):
        data = ff.read(table(tmp_path, ["fs: 500"], VALUES[KEPT], **columns))
    assert data.shape == (1, N) and data.fs == 500 and data[0, 200:212].isnull().all()
    np.testing.assert_array_equal(data[0, KEPT], VALUES[KEPT])


def test_a_counter_that_skips_beside_times_that_do_not(tmp_path):
    path = table(tmp_path, [], VALUES[KEPT], counter=KEPT, time=np.arange(len(KEPT)) / 500)
    with pytest.raises(ValueError, match=r"'counter' skips samples.*fs="):
        ff.read(path)


@pytest.mark.parametrize("fs", [250, 500])
def test_fs_closes_up_a_gapped_table_with_a_warning(tmp_path, fs):
    with pytest.warns(ff.FibfreqWarning, match=rf"fs={fs} overrides.*jump from 0.398 to 0.424"):
        assert ff.read(table(tmp_path, [], VALUES[KEPT], time=KEPT / 500), fs=fs).size == len(KEPT)


@pytest.mark.parametrize(
    "stamp",
    [
        lambda t: np.floor(t * 10) / 10,
        lambda t: np.ceil(t / 0.032) * 0.032 + 1e-5 * (np.arange(N) % 16),
        lambda t: t + np.random.default_rng(0).uniform(0, 0.005, N),
    ],
    ids=["coarse", "packets", "jitter"],
)
def test_ragged_stamps_yield_to_a_rate_that_they_bear_out(tmp_path, stamp):
    times = 1.6e9 + stamp(np.arange(N) / 500)
    check(table(tmp_path, ["fs: 500"], timestamp=times), [500])
    check(table(tmp_path, ["fs: 250"], timestamp=times), [500, 250])


@pytest.mark.parametrize("name", ["a.npy", "a.mat"])
@pytest.mark.parametrize("place", [0, 2])
def test_a_column_of_times_in_a_matrix(tmp_path, name, place):
    matrix = np.insert(np.c_[VALUES, -VALUES], place, np.arange(N) / 500, axis=1)
    np.save(tmp_path / "a.npy", matrix)
    scipy.io.savemat(tmp_path / "a.mat", {"data": matrix})
    data = ff.read(tmp_path / name)
    np.testing.assert_array_equal(data, [VALUES, -VALUES])
    assert data.fs == 500
