"""Exports of real systems, against values that were found without these readers."""

import numpy as np
import pytest

import fibfreq_xr as ff

pytestmark = pytest.mark.filterwarnings("ignore:.*no answer")
SAMPLES = [  # the file, the arguments, the shape, the rate, the first lead, its unit and its start
    ("bard/bard-avnrt.txt", {}, (11, 3522), 1000, "I", "mV", [0.024414]),
    ("prucka/prucka.txt", {}, (28, 4027), 977, "I", "mV", [0.128, 0.127]),
    ("carto/2-Map_P1_ECG_Export.txt", {}, (26, 2500), 1000, "M1", "mV", [0.099]),
    ("muse/example1.xml", {}, (8, 5000), 500, "I", "mV", [-0.0976]),
    ("aecg/Example aECG.xml", {}, (12, 5000), 500, "I", "mV", [-0.005]),
    ("dicom/Example.dcm", {}, (12, 5000), 500, "I", "mV", [-0.005]),
    ("ishne/ECG_P28.01.ecg", {}, (12, 95573), 1000, "I", "mV", [0.015, 0.01, 0.01]),
    (
        "spike2/tremor_kinetic.smr",
        {"leads": "Flex"},
        (1, 222459),
        5000,
        "Flex",
        "Volt",
        [8.239738e-6, 8.188876e-6],
    ),
    ("abf/130618-1-12.abf", {"block": 0}, (1, 50000), 50000, None, "pA", [-188.3302]),
    ("hdf5/ecg_20_sec_1000_Hz.h5", {}, (1, 20400), 1000, "CH1", None, [32973, 33006, 33042]),
]


@pytest.fixture
def read(sample_files):
    return lambda name, **how: ff.read(sample_files / "instruments" / name, **how)


@pytest.mark.parametrize(("name", "how", "shape", "fs", "lead", "units", "start"), SAMPLES)
def test_a_sample(read, name, how, shape, fs, lead, units, start):
    data = read(name, **how)
    assert (data.shape, data.fs, data.attrs.get("units")) == (shape, fs, units)
    assert lead is None or data.lead[0] == lead  # the ABF file names none
    assert data.notnull().all() and start
    np.testing.assert_allclose(data[0, : len(start)], start, rtol=1e-5)


def test_dicom_and_aecg_hold_the_same_ecg(read):
    dicom = read("dicom/Example.dcm")
    np.testing.assert_allclose(read("aecg/Example aECG.xml").sel(lead=dicom.lead), dicom)


def test_the_carto_map(read):
    data = read("carto/2-Map_Points_Export.xml")
    first = data.sel(point=1)
    assert (first.x, first.y, first.z) == (13.5681, 20.6895, 12.563)
    np.testing.assert_array_equal(data.sel(point=2), read("carto/2-Map_P2_ECG_Export.txt"))


def test_the_abf_file_has_three_sweeps(read):
    with pytest.raises(ValueError, match=r"1 \(50000 samples\), 2 \(50000 samples\)\.$"):
        read("abf/130618-1-12.abf")


@pytest.mark.parametrize(
    ("name", "hertz"), [("bard/bard-avnrt.txt", 2.67), ("prucka/prucka.txt", 2)]
)
def test_the_rhythm_of_the_ep_labs_samples(read, name, hertz):
    assert read(name, leads="I").fibfreq.estimate().frequency.item() == pytest.approx(
        hertz, rel=0.05
    )
