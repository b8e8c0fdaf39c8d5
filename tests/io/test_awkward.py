"""Small simulated files that are easy to misread give their expected values."""

import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.io

import fibfreq_xr as ff
from tests.instruments import writers

RATE, SECONDS = 1.25, 8
BEATS = {"frequency": [RATE]}


def ecg(fs, rate=RATE, seconds=SECONDS):
    return ff.simulate.electrogram_train(rate, duration=seconds, fs=fs, shape="qrs", snr=35).values


def times(fs):
    return np.arange(SECONDS * fs) / fs


def stamps(form):
    moments = pd.Timestamp("2001-02-03 04:05") + pd.to_timedelta(times(500), "s")
    return [text[:-3] for text in moments.strftime(f"{form} %H:%M:%S.%f")]


def text(head, *columns, between=",", decimal=".", end="\n"):
    def cell(value):
        return value if isinstance(value, str) else f"{value:.9g}".replace(".", decimal)

    def write(path):
        rows = (between.join(map(cell, row)) for row in zip(*columns, strict=True))
        path.write_bytes(end.join([*head.split("\n"), *rows, ""]).encode())

    return write


def mat(**variables):
    return lambda path: scipy.io.savemat(path, variables)


def wfdb(record, fs=500, gain="1000/mV", in_mat=False):
    def write(path):
        counts = np.rint(1000 * ecg(fs)).astype("<i2")
        samples = path.with_suffix(".mat" if in_mat else ".dat")
        if in_mat:
            scipy.io.savemat(samples, {"val": counts[None]}, format="4")
        else:
            counts.tofile(samples)
        signal = f"{samples.name} 16{'+24' if in_mat else ''} {gain} 16 0 {counts[0]} 0 0 II"
        path.write_text(f"{path.stem} 1 {record}".strip() + f"\n{signal}\n", "utf-8")

    return write


def edf(label="ECG", units="mV", span=("-5", "5"), kind="", claimed=None, size=300, note=b""):
    """Write 20 records of `size` samples at 300 Hz, with annotations if it is of some `kind`."""

    def write(path):
        counts = np.rint(ecg(300, seconds=20 * size / 300) * 32767 / 5).astype("<i2")
        signals = [[label, "", units, *span, "-32767", "32767", "", str(size), ""]]
        if kind:
            signals.append(["EDF Annotations", "", "", "-1", "1", "-32768", "32767", "", "30", ""])
        fields = [("0", 8), ("", 160), ("03.02.01", 8), ("04.05.06", 8)]
        fields += [(str(256 * (len(signals) + 1)), 8), (kind, 44), (str(claimed or 20), 8)]
        fields += [(f"{size / 300:.6f}", 8), (str(len(signals)), 4)]
        widths = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
        fields += [(signal[i], width) for i, width in enumerate(widths) for signal in signals]
        raw = b"".join(value.encode().ljust(width) for value, width in fields)
        for index, record in enumerate(counts.reshape(20, size)):
            onset = f"+{round(index * size / 300, 4)}\x14\x14\0".encode()
            notes = b"+3\x14" + note + b"\x14\0" if note and index == 3 else b""
            raw += record.tobytes() + ((onset + notes).ljust(60, b"\0") if kind else b"")
        path.write_bytes(raw)

    return write


def board(fs, kept):
    head = f"%OpenBCI Raw EXG Data\n%Number of channels = 1\n%Sample Rate = {fs} Hz\n"
    rows = np.flatnonzero(kept(np.arange(SECONDS * fs)))
    return text(f"{head}Sample Index, EXG Channel 0", rows % 256, 1e3 * ecg(fs)[rows], between=", ")


def paced(x, delays):
    """Add a spike at each of those delays, in seconds, in each cycle of 1.2 Hz."""
    for delay in delays:
        x[np.rint(500 * np.arange(delay, len(x) / 500 - 0.01, 1 / 1.2)).astype(int)] += np.ptp(x)
    return x


RESPONSES = ff.simulate.electrogram_train(
    1.2, fs=500, shape="qrs", snr=35, activations=np.arange(0.35, 10, 1 / 1.2)
).values
VF = ff.simulate.oscillator(5.4, n_traces=1, damping=0.5, duration=10, fs=500).values[0]
HUM = np.sin(100 * np.pi * times(1000)) + np.random.default_rng(0).normal(0, 0.2, 8000)
TWO = np.array([ecg(500, 2.5), ecg(500)])
KEPT = np.r_[:1000, 1315:4000]
TITLE = "Sampling rate: 500 Hz\nECG (mV)"
LABCHART = (
    "Interval=\t0,002 s\nExcelDateTime=\t3,7e+04\t03.02.2001 04:05:06\nTimeFormat=\tStartOfBlock\n"
    "DateFormat=\t\nChannelTitle=\tEKG\tSpare\nRange=\t5,000 mV\t5,000 mV"
)
WATCH = (
    "Name,Nobody\nRecorded Date,2001-02-03 04:05:06 +0100\nClassification,Sinus Rhythm\nSymptoms,\n"
    'Software Version,1.90\nDevice,"Watch6,1"\nSample Rate,512 hertz\n\n\nLead,Lead I\nUnit,µV\n'
)
STRUCTS = np.array(
    [("a", ecg(500, 2.5), 500.0), ("b", ecg(250), 250.0)],
    dtype=[("label", "O"), ("data", "O"), ("fs", "O")],
)
FILES = {
    "vf_with_pacing_spikes.csv": (text(TITLE, paced(VF.copy(), [0.3])), {"frequency": [5.4]}),
    "paced_ddd.csv": (text(TITLE, paced(RESPONSES.copy(), [0.15, 0.31])), {"frequency": [1.2]}),
    "hum_only.csv": (text("Sampling rate: 1000 Hz\nECG (mV)", HUM), {"frequency": [np.nan]}),
    "short_1_beat.csv": (text(TITLE, RESPONSES[:500]), {"frequency": [np.nan]}),
    "rate_scientific.csv": (
        text("Sample Rate,1.000000e+03\nECG (mV)", ecg(1000)),
        BEATS | {"fs": 1000},
    ),
    "rate_thousands_space.csv": (
        text("Sampling rate: 1 000 Hz\nECG (mV)", ecg(1000)),
        BEATS | {"fs": 1000},
    ),
    "rate_is_interval.csv": (
        text("Sample rate: 1 msec/sample\nECG (mV)", ecg(1000)),
        BEATS | {"fs": 1000},
    ),
    "minutes.txt": (text("min\tCH1", times(500) / 60, ecg(500), between="\t"), BEATS | {"fs": 500}),
    "title_against_time.csv": (
        text("Sampling rate: 500 Hz\nTime,II", times(500) / 60, ecg(500)),
        BEATS | {"fs": 500},
    ),
    "pacing_rate_beside_time.mat": (mat(ecg=ecg(500), t=times(500), rate=300), BEATS | {"fs": 500}),
    "time_jumps.mat": (
        mat(ecg=ecg(500)[KEPT], t=times(500)[KEPT], fs=500),
        {"frequency": [np.nan]},
    ),
    "struct_array.mat": (mat(rec=STRUCTS), BEATS | {"fs": 250, "call": {"block": 1}}),
    "labchart_empty_channel.txt": (
        text(LABCHART, times(500), ecg(500), [""] * 4000, between="\t", decimal=",", end="\r\n"),
        {"leads": ["EKG", "Spare"], "frequency": [RATE, np.nan]},
    ),
    "wide.csv": (
        text(
            ",".join(["Time (s)", *(f"px{k}" for k in range(160))]),
            times(100)[:100],
            *HUM.reshape(80, 100).repeat(2, 0),
        ),
        {"fs": 100, "n": 100},
    ),
    "stamps_and_text.csv": (
        text("time,II,condition", stamps("%Y-%m-%d"), ecg(500), ["rest"] * 4000),
        BEATS | {"leads": ["II"]},
    ),
    "month_names.csv": (text("time,II", stamps("3 Feb %Y"), ecg(500)), BEATS),
    "error_in_first_row.csv": (
        text("time,II,V1", stamps("%Y-%m-%d"), ["#DIV/0!", *ecg(500)[1:]], ecg(500)),
        {"n": 4000},
    ),
    "thousands.csv": (
        text("Time (s);II (µV)", times(500), (2000 * ecg(500)).round(1), between=";", decimal=","),
        BEATS | {"units": "µV"},
    ),
    "timestamp_last.csv": (
        text("ecg (mV),timestamp (s)", ecg(250), times(250)),
        BEATS | {"fs": 250, "leads": ["ecg"]},
    ),
    "board_complete.txt": (
        board(250, lambda row: row >= 0),
        BEATS | {"fs": 250, "leads": ["EXG Channel 0"]},
    ),
    "board_dropped.txt": (board(200, lambda row: row % 9 > 2), {"frequency": [np.nan]}),
    "watch_comma.csv": (
        text(WATCH, [f"{v:.3f}".replace(".", ",") for v in 1e3 * ecg(512)]),
        BEATS | {"fs": 512},
    ),
    "exponent.hea": (wfdb("5e2 4000"), BEATS | {"fs": 500}),
    "norate.hea": (wfdb(""), {"fs": 250, "warn": True}),
    "cinc17.hea": (wfdb("300 2400 2001-02-03 04:05:06", 300, in_mat=True), BEATS | {"fs": 300}),
    "yearonly.hea": (wfdb("500 4000 04:05:06 2001"), BEATS),
    "zerolength.hea": (wfdb("500 0"), BEATS | {"n": 4000}),
    "microvolts.hea": (wfdb("500 4000", gain="1/µV"), {"units": "µV"}),
    "count_stale.edf": (edf(claimed=5), {"n": 6000, "warn": True}),
    "latin1_note.edf": (edf(kind="EDF+C", note="Adénosine".encode("latin-1")), BEATS),
    "utf8_label.edf": (edf("Dériv II", "µV"), {"leads": ["Dériv II"], "units": "µV"}),
    "comma_range.edf": (edf(span=("-5,0", "5,0")), {"largest": abs(ecg(300, seconds=20)).max()}),
    "plus_d_rounded.edf": (edf(kind="EDF+D", size=169), BEATS),
    "labchart_2ch.mat": (
        lambda path: writers.labchart_mat(
            path,
            data=TWO.ravel(),
            datastart=[[1.0], [4001]],
            dataend=[[4000.0], [8000]],
            samplerate=[[500.0], [500]],
        ),
        {"fs": 500, "leads": writers.NAMES, "frequency": [2.5, RATE]},
    ),
    "biopac_export.mat": (
        lambda path: writers.acqknowledge_mat(path, data=TWO.T, isi=2.0),
        {"fs": 500, "leads": writers.NAMES, "frequency": [2.5, RATE]},
    ),
    "acq_text.txt": (
        text(
            "heart.acq\n2 msec/sample\n1 channels\nECG\nmV\nsec\tCH1\t\n\t4000\t",
            times(500),
            ecg(500),
            [""] * 4000,
            between="\t",
        ),
        BEATS | {"fs": 500, "n": 4000},
    ),
    "ensite.csv": (lambda path: writers.ensite(path, fs=2034.5), {"fs": 2034.5, "n": 2500}),
}


@pytest.mark.parametrize("name", FILES)
def test_expected_values(tmp_path, name):
    write, expected = FILES[name]
    write(tmp_path / name)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = ff.read(tmp_path / name, **expected.get("call", {}))
        is_warned = bool(caught)
        rates = data.fibfreq.estimate().frequency.values.tolist()
    found = {
        "fs": data.attrs.get("fs"),
        "n": data.sizes["time"],
        "leads": data.lead.values.tolist(),
        "units": data.attrs.get("units"),
        "largest": pytest.approx(float(abs(data).max()), rel=0.01),
        "frequency": pytest.approx(rates, rel=0.05, nan_ok=True),
        "warn": is_warned,
        "call": expected.get("call"),
    }
    assert expected == {key: found[key] for key in expected}
