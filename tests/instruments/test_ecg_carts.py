"""MUSE, aECG, DICOM and ISHNE."""

import pickle
import re
import tracemalloc

import numpy as np
import pydicom
import pytest

import fibfreq_xr as ff
from fibfreq_xr.plugin import FibfreqWarning
from tests.instruments import writers
from tests.instruments.writers import COUNTS, MILLIVOLTS, SURNAME, edited, saved


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (">5.00<", ">5,00<"),
        ("1000</SampleBase><SampleExponent>0", "10</SampleBase><SampleExponent>2"),
        ("ISO-8859-1", "Shift_JIS"),
        (SURNAME, "M\x0bller"),
    ],
)
def test_muse_as_other_sites_write_it(path, old, new):
    data = ff.read(edited(writers.muse(path), old, new, -1))
    assert data.fs == 1000
    np.testing.assert_allclose(data, MILLIVOLTS)


def test_a_muse_lead_with_a_wrong_checksum_is_refused_and_the_others_can_be_read(path):
    before, _, after = writers.muse(path).read_text().rpartition("<WaveFormData>\n")
    saved(path, f"{before}<WaveFormData>AAAA{after[4:]}")
    with pytest.raises(ValueError, match=r"V1 is damaged.*CRC-32.*leads="):
        ff.read(path)
    np.testing.assert_allclose(ff.read(path, leads="II"), MILLIVOLTS[:1])


def test_muses_median_beat_is_no_rhythm(path):
    with pytest.raises(ValueError, match="no waveform of type Rhythm"):
        ff.read(edited(writers.muse(path), "Rhythm", "Median"))


def test_a_lead_that_the_cart_marked_as_off(path):
    with pytest.warns(FibfreqWarning, match="off: II, V1"):
        ff.read(edited(writers.muse(path), "FALSE", "TRUE", -1))


@pytest.mark.parametrize("write", [writers.muse, writers.aecg])
@pytest.mark.parametrize("entity", ['"{secret}"', 'SYSTEM "{file}"'])
def test_entities_are_never_expanded(path, write, entity):
    file = saved(path.with_name("local.txt"), "classified")
    text = re.sub(r"<!DOCTYPE.*?>", "", write(path).read_text())
    declared = entity.format(secret="classified", file=file.as_uri())
    saved(path, text.replace("?>", f"?><!DOCTYPE a [<!ENTITY e {declared}>]>").replace("V1", "&e;"))
    with pytest.raises(ValueError, match="entities") as caught:
        ff.read(path)
    assert "classified" not in str(caught.value)


def test_an_external_dtd_is_not_loaded(path):
    dtd = saved(path.with_name("restecg.dtd"), '<!ENTITY e "classified">')
    edited(writers.muse(path), "restecg.dtd", dtd.as_uri())
    np.testing.assert_allclose(ff.read(path), MILLIVOLTS)
    with pytest.raises(ValueError, match="XML is damaged"):
        ff.read(edited(path, ">V1<", ">&e;<", -1))


def test_aecgs_units_are_each_its_own(path):
    edited(writers.aecg(path), 'origin value="0"', 'origin value="2"', -1)
    data = ff.read(edited(path, 'value="0.001" unit="s"', 'value="4" unit="ms"'))
    assert data.fs == 250
    np.testing.assert_allclose(data, MILLIVOLTS + 2, atol=1e-12)


def test_aecgs_sets_are_joined_only_if_they_were_recorded_together(path):
    np.testing.assert_allclose(ff.read(writers.aecg(path, [(0, [0]), (0, [1])])), MILLIVOLTS)
    writers.aecg(path, [(0, [0]), (2.5, [1])])
    with pytest.raises(ValueError, match=r"block=: 0 \(II\), 1 \(V1\)"):
        ff.read(path)
    np.testing.assert_allclose(ff.read(path, block=1), MILLIVOLTS[1:])


def test_aecgs_increment_in_an_unknown_unit_is_refused(path):
    with pytest.raises(ValueError, match=r"'increment'.*beats.*fs="):
        ff.read(edited(writers.aecg(path), '0.001" unit="s"', '0.001" unit="beats"'))


@pytest.mark.parametrize(
    "syntax", ["ExplicitVRLittleEndian", "ExplicitVRBigEndian", "DeflatedExplicitVRLittleEndian"]
)
def test_dicoms_transfer_syntaxes(path, syntax):
    np.testing.assert_allclose(
        ff.read(writers.dicom(path, syntax=getattr(pydicom.uid, syntax))), MILLIVOLTS
    )


def test_a_deflated_dicom_file_is_measured_before_it_is_inflated(path, monkeypatch):
    deflated = pydicom.uid.DeflatedExplicitVRLittleEndian
    writers.dicom(path, syntax=deflated, WaveformData=bytes(2 << 20))
    monkeypatch.setattr("fibfreq_xr._shared.reading.errors.MOST_BYTES", 1 << 20)
    monkeypatch.delattr(pydicom, "dcmread")
    with pytest.raises(ValueError, match="in memory, and the limit"):
        ff.read(path)


def test_dicom_without_its_preamble(path):
    np.testing.assert_allclose(
        ff.read(saved(path, writers.dicom(path).read_bytes()[132:])), MILLIVOLTS
    )


def test_dicoms_correction_and_baseline(path):
    channel = {"ChannelSensitivityCorrectionFactor": 1.5, "ChannelBaseline": 200}
    data = ff.read(writers.dicom(path, channel=channel))
    np.testing.assert_allclose(data, 1.5 * MILLIVOLTS + 0.2, atol=1e-12)


@pytest.mark.parametrize("padding", [0, -32768])
def test_dicoms_padding_is_a_gap_unless_it_is_zero(path, padding):
    counts = COUNTS.T.astype("<i2")
    counts[:10] = padding
    stated = {"WaveformData": counts.tobytes(), "WaveformPaddingValue": counts[0, 0].tobytes()}
    data = ff.read(writers.dicom(path, ["RHYTHM"], **stated))
    assert data.isnull().sum() == (20 if padding else 0)


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (["ECG", "PRESSURE"], "block="),
        (["MEDIAN BEAT"], "only an averaged beat"),
        ([], "no waveform"),
    ],
)
def test_dicom_without_one_clear_rhythm(path, labels, cause):
    with pytest.raises(ValueError, match=cause):
        ff.read(writers.dicom(path, labels))


@pytest.mark.parametrize("claimed", [2500, 5000, 0])
def test_ishnes_count_may_be_of_one_lead_or_all_or_absent(path, claimed):
    data = ff.read(writers.ishne(path, claimed=claimed))
    np.testing.assert_allclose(data, MILLIVOLTS)
    assert data.start_time == "2005-04-03T07:08:09"


def test_ishnes_lead_faults_and_unknowns(path):
    counts = np.where(np.arange(2500) < 10, -32768, COUNTS)
    data = ff.read(writers.ishne(path, counts, nanovolts=-9, codes=(0, 2)))
    assert (list(data.lead.values), data.attrs.get("units")) == (["lead_1", "X"], None)
    assert data[:, :10].isnull().all()
    np.testing.assert_array_equal(data[:, 10:], COUNTS[:, 10:])


def test_ishnes_checksum_shows_a_changed_rate(path):
    contents = bytearray(writers.ishne(path).read_bytes())
    contents[273] += 1
    with pytest.warns(FibfreqWarning, match="checksum"):
        ff.read(saved(path, bytes(contents)))


def test_a_long_holter_recording_is_read_only_as_needed(path):
    size = 2_000_000
    with writers.ishne(path, claimed=size, free=b"").open("r+b") as stream:
        stream.truncate(522 + 4 * size)
    lazy = pickle.loads(pickle.dumps(ff.read(path, chunks={"time": 10_000})))
    lazy[:, :2].compute()
    tracemalloc.start()
    part = lazy[:, 1000:2500].values
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(part, MILLIVOLTS[:, 1000:])
    assert peak < size  # a thirty-second of its samples as floats
