"""One recording, however it was saved in a binary format; and damaged files."""

import json
import subprocess
import sys

import edfio
import numpy as np
import pandas as pd
import pytest
import scipy.io
import wfdb
import xarray as xr

import fibfreq_xr as ff
from tests.signals import labelled, tone

FS = 250
VALUES = tone([5.0, 7.0], FS, 4.0)
DATA = labelled(VALUES, FS, ("lead", "time")).assign_coords(lead=["II", "V1"]).rename("ecg")
TABLE = pd.DataFrame({"Time (s)": DATA.time, "II": VALUES[0], "V1": VALUES[1]})
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated", "ignore:.*Zarr (V3|format 3)")


def write_edf(path, signal=edfio.EdfSignal, file=edfio.Edf):
    signals = [
        signal(row, FS, label=name, physical_dimension="mV")
        for row, name in zip(VALUES, ["II", "V1"], strict=True)
    ]
    file(signals, annotations=[edfio.EdfAnnotation(2.5, None, "VF")]).write(path)


def write_wfdb(path):
    wfdb.wrsamp(
        path.stem, FS, ["mV"] * 2, ["II", "V1"], VALUES.T, fmt=["16"] * 2, write_dir=path.parent
    )


WRITERS = {
    "a.edf": write_edf,
    "a.bdf": lambda path: write_edf(path, edfio.BdfSignal, edfio.Bdf),
    "a.hea": write_wfdb,
    "a.xlsx": lambda path: TABLE.to_excel(path, startrow=2),
    "a.nc": DATA.T.to_netcdf,
    "classic.nc": lambda path: DATA.to_netcdf(path, engine="scipy"),
    "dates.nc": DATA.assign_coords(time=pd.date_range("2024", periods=1000, freq="4ms")).to_netcdf,
    "a.zarr": DATA.to_zarr,
    "a.npz": lambda path: np.savez(path, ecg=VALUES.T, fs=FS, leads=["II", "V1"]),
    "rows.mat": lambda path: scipy.io.savemat(
        path, {"val": VALUES, "Fs": FS, "labels": ["II", "V1"]}
    ),
    "struct.mat": lambda path: scipy.io.savemat(
        path, {"s": {"x": VALUES.T, "t": DATA.time.values, "names": np.array(["II", "V1"], object)}}
    ),
}


@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("name", WRITERS)
def test_each_format(tmp_path, name, upper):
    WRITERS[name](tmp_path / name)
    for path in list(tmp_path.iterdir()) * upper:
        path.rename(path.with_suffix(path.suffix.upper()))
    path = (
        (tmp_path / name).with_suffix((tmp_path / name).suffix.upper())
        if upper
        else tmp_path / name
    )
    for data in (
        ff.read(path),
        ff.read(path, chunks={"time": 333}),
        xr.open_dataset(path, engine="fibfreq", decode_times=False).signal,
    ):
        xr.testing.assert_allclose(data[::-1, 5:900:7], DATA[::-1, 5:900:7], atol=1e-4)
        np.testing.assert_allclose(data.fibfreq.estimate("maxp").frequency, [5, 7])


@pytest.mark.parametrize(
    "name",
    [
        "fs",
        "Fs",
        "FS",
        "sr",
        "srate",
        "SampleRate",
        "sampling_rate",
        "SamplingFrequency",
        "sfreq",
        "fs_hz",
        "ecg_fs",
    ],
)
def test_the_rate_under_any_usual_name(tmp_path, name):
    scipy.io.savemat(tmp_path / "a.mat", {"ecg": VALUES[0], name: FS, "age": 61})
    assert ff.read(tmp_path / "a.mat").fs == FS


@pytest.mark.parametrize(
    ("contents", "message", "fix"),
    [
        (
            {"a": VALUES, "b": VALUES[0], "fs": FS},
            r"variable=: 'a' \(2 x 1000\), 'b'",
            {"variable": "a"},
        ),
        ({"a": VALUES}, "fs=", {"fs": FS}),
        ({"a": VALUES, "fs": FS, "srate": 500}, "'fs' gives 250.*'srate' gives 500", {"fs": FS}),
        ({"a": VALUES, "freq": 5}, "freq = 5", {"fs": FS}),
        ({"a": VALUES, "rate": 300}, "rate = 300", {"fs": FS}),
        ({"a": VALUES, "stim": {"fs": 10}}, "stim.fs = 10", {"fs": FS}),
        ({"a": np.tile(VALUES, (400, 1)), "fs": FS}, "time_axis=", {"time_axis": 1}),
        ({"a": np.array([VALUES[0, :500], VALUES[0]], object), "fs": FS}, "block=", {"block": 1}),
    ],
)
def test_ambiguous_matlab_files(tmp_path, contents, message, fix):
    scipy.io.savemat(tmp_path / "a.mat", contents)
    with pytest.raises(ValueError, match=message):
        ff.read(tmp_path / "a.mat")
    np.testing.assert_array_equal(ff.read(tmp_path / "a.mat", **fix)[0], VALUES[0])


def test_one_variable_per_lead(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"II": VALUES[0], "V1": VALUES[1], "fs": FS})
    xr.testing.assert_allclose(ff.read(tmp_path / "a.mat", variable=["II", "V1"]), DATA)


def test_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        TABLE.to_excel(book, sheet_name="before")
        TABLE[:500].to_excel(book, sheet_name="after")
        pd.DataFrame(["Heart 12"]).to_excel(book, sheet_name="notes")
    with pytest.raises(ValueError, match=r"sheet=: 'before'.*'after' \(4 columns\)\."):
        ff.read(tmp_path / "a.xlsx")
    assert (
        ff.read(tmp_path / "a.xlsx", sheet="after").shape
        == ff.read(tmp_path / "a.xlsx", sheet=1).shape
        == (2, 500)
    )


def test_wfdb_signals_at_several_rates_are_not_averaged(tmp_path):
    fast = tone(7.0, 2 * FS, 4.0)
    wfdb.wrsamp(
        "m",
        FS,
        ["mV"] * 2,
        ["slow", "fast"],
        e_p_signal=[VALUES[0], fast],
        samps_per_frame=[1, 2],
        fmt=["16"] * 2,
        adc_gain=[1e4] * 2,
        baseline=[0, 0],
        write_dir=tmp_path,
    )
    with pytest.raises(ValueError, match="rate="):
        ff.read(tmp_path / "m")
    np.testing.assert_allclose(
        ff.read(tmp_path / "m", rate=500, chunks={"time": 333})[0], fast, atol=1e-4
    )


def test_a_wfdb_record_in_segments(tmp_path):
    write_wfdb(tmp_path / "a.hea")
    (tmp_path / "layout.hea").write_text(
        "layout 2 250 0\n~ 0 200/mV 16 0 0 0 0 II\n~ 0 200/mV 16 0 0 0 0 V1\n"
    )
    (tmp_path / "all.hea").write_text("all/4 2 250 2500\nlayout 0\na 1000\n~ 500\na 1000\n")
    expected = np.hstack([VALUES, np.full((2, 500), np.nan), VALUES])
    np.testing.assert_allclose(ff.read(tmp_path / "all", chunks={"time": 300}), expected, atol=1e-4)


def test_edf_annotations_and_pauses(tmp_path, monkeypatch):
    monkeypatch.setattr("fibfreq_xr._io.edf.records._PIECE_BYTES", 1)
    write_edf(path := tmp_path / "a.edf")
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D"))
    data = ff.read(path)
    assert (data.annotation_time, data.annotation_text, data.units) == ([2.5], ["VF"], "mV")
    path.write_bytes(path.read_bytes().replace(b"+3\x14\x14", b"+9\x14\x14"))
    with pytest.raises(ValueError, match="pauses"):
        ff.read(path)


@pytest.mark.parametrize("chunks", [None, "auto", {"time": 77, "y": 2}])
def test_image_stacks(tmp_path, chunks):
    movie = np.random.default_rng(0).integers(0, 4000, (300, 5, 6)).astype(">u2")
    np.save(tmp_path / "a.npy", movie)
    scipy.io.savemat(tmp_path / "a.mat", {"frames": movie.transpose(1, 2, 0)})
    for name in ("a.npy", "a.mat"):
        data = ff.read(tmp_path / name, fs=100, chunks=chunks)
        assert data.dims == ("time", "y", "x")
        np.testing.assert_array_equal(data, movie)


def test_overriding_the_files_rate_warns(tmp_path):
    write_edf(tmp_path / "a.edf")
    with pytest.warns(ff.FibfreqWarning, match="250 Hz"):
        assert ff.read(tmp_path / "a.edf", fs=500).annotation_time == [1.25]


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}] * 99))
    np.savez(tmp_path / "a.npz", ecg=np.array([{}] * 99))
    DATA.to_dataset().to_zarr(tmp_path / "a.zarr", zarr_format=2, consolidated=False)
    metadata = tmp_path / "a.zarr" / "ecg" / ".zarray"
    metadata.write_text(
        json.dumps(json.loads(metadata.read_text()) | {"filters": [{"id": "pickle"}]})
    )
    for name in ("a.npy", "a.npz", "a.zarr"):
        with pytest.raises(ValueError, match=r"(?i)pickled"):
            ff.read(tmp_path / name, fs=FS)


def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch):
    write_edf(tmp_path / "a.edf")
    monkeypatch.setitem(sys.modules, "edfio", None)
    with pytest.raises(ImportError, match=r'pip install "fibfreq-xr\[io\]"'):
        ff.read(tmp_path / "a.edf")


CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9))
import fibfreq_xr as ff
for path in sys.argv[1:]:
    try:
        ff.read(path, fs=250)
        print("READ", path)
    except ValueError as error:
        print("refused" if path in str(error) and "more memory" not in str(error) else error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_damaged_files_are_refused_by_name_under_a_memory_cap(tmp_path):
    writers = {name: WRITERS[name] for name in WRITERS if name not in ("a.zarr", "a.hea")}
    writers["a.npy"] = lambda path: np.save(path, VALUES)
    good = {}
    for name, write in writers.items():
        write(tmp_path / name)
        good[name] = (tmp_path / name).read_bytes()
    write_wfdb(tmp_path / "a.hea")
    bad = {f"half-{name}": data[: len(data) // 2] for name, data in good.items()}
    for name in [*good, "a.csv", "a.acq", "a.hea"]:
        bad[f"empty-{name}"], bad[f"noise-{name}"] = b"", np.random.default_rng(0).bytes(5000)
    bad["boast.edf"] = good["a.edf"][:236] + b"99999999" + good["a.edf"][244:]
    bad["boast.npy"] = good["a.npy"].replace(b"(2, 1000), }      ", b"(2, 1000000000), }")
    bad["boast.hea"] = (tmp_path / "a.hea").read_bytes().replace(b" 1000", b" 4000000000", 1)
    for name, data in bad.items():
        (tmp_path / name).write_bytes(data)
    run = subprocess.run(
        [sys.executable, "-c", CAPPED, *bad],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert run.stdout.splitlines() == ["refused"] * len(bad), run.stderr
