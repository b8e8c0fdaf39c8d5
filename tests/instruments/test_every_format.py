"""What holds for every instrument's format."""

import shutil
import struct
import subprocess
import sys
import traceback
import tracemalloc
import warnings

import numpy as np
import pytest

import fibfreq_xr as ff
from fibfreq_xr.plugin import FibfreqWarning
from tests.instruments import writers
from tests.instruments.writers import MILLIVOLTS, NAMES, PATIENT, saved

SAMPLES = [
    "bard/bard-avnrt.txt",
    "prucka/prucka.txt",
    "prucka/prucka.inf",
    "muse/example1.xml",
    "carto/2-Map_P1_ECG_Export.txt",
    "aecg/Example aECG.xml",
    "ishne/ECG_P28.01.ecg",
    "dicom/Example.dcm",
]
MOST_MEMORY = 100e6  # bytes, for files of at most 2 MB


def assert_is_the_recording(data):
    assert (list(data.lead.values), data.fs) == (NAMES, pytest.approx(1000))
    np.testing.assert_allclose(data, MILLIVOLTS, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("suffix", [".export", ".csv", ".mat"])
@pytest.mark.parametrize("write", writers.EVERY)
def test_content_decides_whatever_the_extension(path, write, suffix):
    data = ff.read(write(path.with_suffix(suffix)))
    assert_is_the_recording(data)
    assert data.attrs.get("units") == (None if write is writers.ensite else "mV")
    assert not any(field in f"{data.attrs} {data.coords}" for field in (*PATIENT, "1931"))


@pytest.mark.parametrize("write", writers.EVERY)
def test_leads_and_chunks(path, write):
    data = ff.read(write(path), leads="v1", chunks={"time": 999})
    np.testing.assert_allclose(data, MILLIVOLTS[1:], rtol=1e-6, atol=1e-9)


RESAVED = {
    "utf-16": lambda text: text.encode("utf-16"),
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "blank lines at the end": lambda text: f"{text}\n\n",
    "no last line end": lambda text: text.rstrip("\n"),
    "trimmed": lambda text: "\n".join(line.rstrip(" ") for line in text.split("\n")),
}


@pytest.mark.parametrize("how", RESAVED)
@pytest.mark.parametrize("write", [*writers.TEXT, writers.muse, writers.aecg])
def test_text_that_was_saved_again(path, write, how):
    assert_is_the_recording(ff.read(saved(path, RESAVED[how](write(path).read_text()))))


@pytest.mark.parametrize("write", [*writers.TEXT, writers.ishne, writers.dicom])
def test_a_cut_file_is_read_as_far_as_it_goes_only_on_request(path, write):
    whole = write(path).read_bytes()
    saved(path, whole[: len(whole) * 3 // 5 + 3])
    with pytest.raises(ValueError, match=r"truncated.*allow_truncated=True"):
        ff.read(path)
    with pytest.warns(FibfreqWarning, match="truncated"):
        data = ff.read(path, allow_truncated=True)
    assert data.sizes["time"] > 1000
    np.testing.assert_allclose(data, MILLIVOLTS[:, : data.sizes["time"]], atol=1e-9)


def outcome(path):
    """Read a damaged file. Return its data or None, and all that was said about it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = ff.read(path)
            said = f"{data.attrs} {data.coords}"
        except ValueError as error:
            assert path.name in str(error)
            data, said = None, "".join(traceback.format_exception(error))
    return data, said + " ".join(str(each.message) for each in caught)


def corruptions(whole, count):
    """Yield copies with a few bytes changed, most of them in the header."""
    random = np.random.default_rng(1)
    for _ in range(count):
        copy, reach = bytearray(whole), min(len(whole), random.choice([300, 1500, len(whole)]))
        for at in random.integers(0, reach, 3):
            options = [random.bytes(1), b"\xff\xff\xff\x7f", b"99999999", b"\n", b"-"]
            new = options[random.integers(len(options))]
            copy[at : at + len(new)] = new
        yield bytes(copy)


@pytest.mark.parametrize("write", writers.EVERY)
def test_a_cut_file_is_never_silently_short(path, write):
    whole = write(path).read_bytes()
    for size in np.random.default_rng(0).integers(1, [*[600] * 5, *[len(whole) - 40] * 10]):
        data, said = outcome(saved(path, whole[:size]))
        assert data is None or "holds only" in said, size
        assert not any(field in said for field in PATIENT), said


@pytest.mark.parametrize("write", writers.EVERY)
def test_corruption_gives_data_or_an_error_that_names_the_file_and_no_patient(path, write):
    for contents in corruptions(write(path).read_bytes(), 25):
        _, said = outcome(saved(path, contents))
        assert not any(field in said for field in PATIENT), said


@pytest.mark.parametrize("name", SAMPLES)
def test_real_files_survive_damage_in_little_memory(sample_files, tmp_path, name):
    source = sample_files / "instruments" / name
    for file in source.parent.glob(f"{source.stem}.*"):
        shutil.copyfile(file, tmp_path / file.name)
    path, whole = tmp_path / source.name, source.read_bytes()
    assert outcome(path)[0] is not None
    for size in np.random.default_rng(0).integers(1, len(whole) * 0.8, 4):
        assert outcome(saved(path, whole[:size]))[0] is None
    tracemalloc.start()
    try:
        for contents in corruptions(whole, 4):
            outcome(saved(path, contents))
        assert tracemalloc.get_traced_memory()[1] < MOST_MEMORY
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "contents", "advice"),
    [
        ("a.gsd", bytes(2000), "MiCAM.*TIFF"),
        ("a.RSH", b"/x=128/y=100\n", "MiCAM.*TIFF"),
        ("a.txt", b"/x=128/y=100\nData-File-List\na.rsm\na(0).rsd\n", "MiCAM.*TIFF"),
        (
            "a.dat",
            struct.pack("<c4i", b"e", 0x1A2B3C4D, 9, 8, 8) + bytes(999),
            "MultiRecorder.*TIFF",
        ),
        ("a.bin", struct.pack(">c4i", b"f", 0x1A2B3C4D, 9, 8, 8) + bytes(999), "MultiRecorder"),
        ("a.dat", b"dMon Jan  1 10:11:12 2001" + struct.pack("<3i", 9, 8, 8), "MultiRecorder"),
        ("a.adicht", bytes(range(256)), "LabChart.*Export.*MATLAB"),
        ("a.smrx", b"S64pl" + bytes(999), r"Export As.*\.smr"),
    ],
)
def test_a_closed_format_is_named_with_the_way_out(tmp_path, name, contents, advice):
    with pytest.raises(ValueError, match=advice):
        ff.read(saved(tmp_path / name, contents), fs=500)


def test_an_ordinary_table_is_left_to_the_table_reader(tmp_path):
    table = "date 2001-01-01 10:11:12\ntime,ECG\n" + writers.rows(
        [np.arange(2500) / 1000, MILLIVOLTS[0]]
    )
    writers.prucka(tmp_path / "a.txt")
    assert list(ff.read(saved(tmp_path / "a.csv", table)).lead.values) == ["ECG"]


def test_listing_the_formats_imports_none_of_their_libraries():
    code = (
        "import sys, fibfreq_xr as ff; assert 'ishne' in ff.formats().index; "
        "print(*{'tifffile', 'pydicom', 'neo', 'h5py', 'defusedxml'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == ""
