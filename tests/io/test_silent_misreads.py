"""Files whose obvious reading is wrong: each is read rightly, or brings a warning."""

import json

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

import fibfreq_xr as ff
from tests.signals import tone

pytestmark = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")
RNG = np.random.default_rng(0)


def saved(folder, kind, values):
    path = folder / f"a.{kind}"
    if kind == "h5":
        with h5py.File(path, "w") as file:
            file["egm"] = values
    else:
        {
            "npy": lambda: np.save(path, values),
            "npz": lambda: np.savez(path, egm=values),
            "mat": lambda: scipy.io.savemat(path, {"egm": values}),
            "csv": lambda: np.savetxt(path, values, "%.3f", ","),
        }[kind]()
    return path


@pytest.mark.parametrize("kind", ["npy", "npz", "mat", "h5", "csv"])
@pytest.mark.parametrize("is_turned", [False, True])
def test_the_samples_say_which_long_axis_is_time(tmp_path, kind, is_turned):
    for n_points, n_samples in ((700, 300), (100, 900)):
        points = tone(RNG.uniform(3, 9, n_points), 100, n_samples / 100)
        points += RNG.normal(0, 0.05, points.shape)
        path = saved(tmp_path, kind, points.T if is_turned else points)
        assert ff.read(path, fs=100).shape == points.shape
    noise = RNG.normal(size=(100, 900))
    with pytest.warns(ff.FibfreqWarning, match="time_axis="):
        assert (
            ff.read(saved(tmp_path, kind, noise.T if is_turned else noise), fs=100).shape[1] == 900
        )


def test_few_leads_and_copies_of_one_are_read_as_ever(tmp_path):
    for values in (RNG.normal(size=(64, 900)), np.tile(tone(7, 100, 9), (100, 1))):
        assert ff.read(saved(tmp_path, "npy", values), fs=100).shape == values.shape


def test_a_wide_and_short_movie(tmp_path):
    movie = RNG.normal(size=(20, 400, 1)) + tone(5, 100, 1.5)
    assert ff.read(saved(tmp_path, "mat", movie), fs=100).shape == (150, 20, 400)


def table(folder, head, rows):
    (folder / "a.csv").write_text("\n".join([*head, *(",".join(map(str, r)) for r in rows), ""]))
    return folder / "a.csv"


@pytest.mark.parametrize("size", [4, 20])
def test_packets_in_rows_warn_and_similar_leads_do_not(tmp_path, size):
    signal = tone(3, 250, 20) + RNG.normal(0, 0.003, 5000)
    with pytest.warns(ff.FibfreqWarning, match=f"packet of {size}"):
        ff.read(table(tmp_path, [], signal.reshape(-1, size)), fs=250)
    alike = signal[:, None] * np.linspace(1, 1.001, size)
    assert ff.read(table(tmp_path, [], alike), fs=250).shape == (size, 5000)


def test_a_rate_is_checked_against_stamps_without_a_unit(tmp_path):
    path = table(tmp_path, ["timestamp,II"], zip(range(0, 8000, 4), tone(), strict=True))
    assert ff.read(path, fs=250).fs == 250
    with pytest.warns(ff.FibfreqWarning, match="step of 4"):
        ff.read(path, fs=500)


@pytest.mark.parametrize("end", [0, -1])
def test_one_odd_stamp_at_an_end_does_not_skew_the_rate(tmp_path, end):
    times = np.arange(20) / 10
    times[end] += 0.025
    assert ff.read(table(tmp_path, ["time (s),II"], zip(times, tone(), strict=False))).fs == 10


def test_one_sample_a_second_is_doubted(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"ecg": tone(), "fs": 1.0})
    with pytest.warns(ff.FibfreqWarning, match="exactly one sample a second"):
        ff.read(path)
    assert ff.read(path, fs=500).fs == 500


@pytest.mark.parametrize("name", ["r.mat", "r.dat"])
def test_a_file_that_only_shares_a_headers_stem(tmp_path, name):
    (tmp_path / "r.hea").write_text("r 1 250 100 5:03 2/1/2003\nr.bin 16 200 16 0 0 0 0 II\n")
    np.arange(100, dtype="<i2").tofile(tmp_path / "r.bin")
    scipy.io.savemat(tmp_path / "r.mat", {"ecg": tone()})
    np.savetxt(tmp_path / "r.dat", tone())
    assert ff.read(tmp_path / name, fs=500).shape == (1, 2000)
    assert ff.read(tmp_path / "r").start_time == "2003-01-02T00:05:03"


@pytest.mark.parametrize("fs", [500, 977, 2000])
@pytest.mark.parametrize(
    ("first", "form"),
    [(0, "mm:ss.000"), (0.4, "[h]:mm:ss.000"), (45000.4, "yyyy-mm-dd hh:mm:ss.000")],
)
def test_excels_time_cells(tmp_path, fs, first, form):
    book = openpyxl.Workbook()
    book.active.append(["time", "II", "notes"])
    for i, value in enumerate(tone(6, fs, 1)):
        book.active.append([first + i / fs / 86400, value, "VT" if i == 100 else None])
        book.active.cell(i + 2, 1).number_format = form
    book.save(tmp_path / "a.xlsx")
    data = ff.read(tmp_path / "a.xlsx")
    assert data.fs == pytest.approx(fs, rel=1e-4) and data.annotation_text == ["VT"]


@pytest.mark.parametrize(
    ("head", "names"),
    [
        (["time (s),II,Remarks"], ["II"]),
        (["time (s),II,V1"], ["II", "V1"]),  # a lead that was off stays, to be seen
        ([f"# {json.dumps({'column': ['time (s)', 'A2']})}", "# EndOfHeader"], ["A2"]),
    ],
)
def test_the_names_of_leads(tmp_path, head, names):
    rows = [(i / 500, f"{value:.3f}", "") for i, value in enumerate(tone())]
    assert ff.read(table(tmp_path, head, rows)).lead.values.tolist() == names
