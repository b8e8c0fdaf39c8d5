"""EDF files with headers as the world has them."""

import numpy as np
import pytest

import fibfreq_xr as ff

COUNTS = np.random.default_rng(0).integers(-2000, 2000, 1000).astype("<i2")


def edf(folder, lists=None, kind="EDF+C", per_record=100, **changes):
    """Write one lead, with each record's annotations if `lists` has them."""
    given = {"label": "II", "units": "mV", "low": "-2", "high": "2", "count": "10", "duration": "1"}
    given |= {"date": "03.02.01"} | changes
    signals = [[given["label"], "", given["units"], given["low"], given["high"], "-2000", "2000"]]
    signals[0] += ["", str(per_record), ""]
    if lists:
        signals.append(["EDF Annotations", "", "", "-1", "1", "-32768", "32767", "", "30", ""])
    fields = [("0", 8), ("MRN77 F 02-MAY-1951 Jane_Roe", 80), ("", 80), (given["date"], 8)]
    fields += [("04.05.06", 8), (str(256 * (len(signals) + 1)), 8), (kind if lists else "", 44)]
    fields += [(given["count"], 8), (given["duration"], 8), (str(len(signals)), 4)]
    widths = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
    fields += [(signal[i], width) for i, width in enumerate(widths) for signal in signals]
    raw = b"".join((t if isinstance(t, bytes) else t.encode()).ljust(n) for t, n in fields)
    for i, counts in enumerate(COUNTS.reshape(-1, per_record)):
        raw += counts.tobytes() + (lists[i].ljust(60, b"\0") if lists else b"")
    (folder / "a.edf").write_bytes(raw)
    return folder / "a.edf"


def onsets(times):
    return [f"+{time}\x14\x14\0".encode() for time in times]


@pytest.mark.parametrize(
    "changes",
    [
        {"low": "-2,0", "high": "2,00"},
        {"low": b"-2\0\0", "high": "+2E0"},
        {"duration": "1,0"},
        {"count": "-1"},
        {"count": ""},
        {"count": "10.0"},
    ],
)
def test_numbers_as_recorders_write_them(tmp_path, changes):
    data = ff.read(edf(tmp_path, **changes))
    np.testing.assert_allclose(data[0], COUNTS / 1000)
    assert (data.fs, data.start_time) == (100, "2001-02-03T04:05:06")
    assert not any(word in repr(data.attrs) for word in ("Roe", "MRN77", "1951"))


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_text_in_either_encoding(tmp_path, encoding):
    lists = onsets(range(10))
    lists[3] += "+3.5\x14Début\x14\0".encode(encoding)
    data = ff.read(
        edf(tmp_path, lists, label="Dériv".encode(encoding), units="µV".encode(encoding))
    )
    assert (data.lead.item(), data.units, data.annotation_text) == ("Dériv", "µV", ["Début"])


@pytest.mark.parametrize(
    ("changes", "message", "scale"),
    [
        ({"count": "4"}, "claims 4 data records, and it holds 10", 1e-3),
        ({"date": "00.13.yy"}, "date", 1e-3),
        ({"low": "2"}, "raw counts", 1),
        ({"high": "n/a"}, "raw counts", 1),
    ],
)
def test_a_bad_field_costs_only_itself(tmp_path, changes, message, scale):
    with pytest.warns(ff.FibfreqWarning, match=message):
        data = ff.read(edf(tmp_path, **changes))
    np.testing.assert_allclose(data[0], COUNTS * scale)
    assert ("units" in data.attrs) == (scale != 1)


@pytest.mark.parametrize("kind", ["EDF+C", "EDF+D"])
def test_a_damaged_annotation_costs_only_itself(tmp_path, kind):
    lists = onsets(range(10))
    lists[0], lists[4] = b"\xff\xfe", lists[4] + b"4x\x14lost\0+4.5\x152\x14VT\x14VF\x14\0"
    with pytest.warns(ff.FibfreqWarning, match="2 of the file's annotations"):
        data = ff.read(edf(tmp_path, lists, kind))
    assert (data.size, data.annotation_time, data.annotation_text) == (
        1000,
        [4.5] * 2,
        ["VF", "VT"],
    )


@pytest.mark.parametrize("digits", [3, 4, 6])
def test_rounded_onsets_are_no_pauses(tmp_path, digits):
    lists = onsets(f"{i / 30:.{digits}f}" for i in range(10))
    assert ff.read(edf(tmp_path, lists, "EDF+D", duration="0.033333")).size == 1000


@pytest.mark.parametrize("kind", ["EDF+C", "EDF+D"])
def test_the_stretches_between_pauses_are_blocks(tmp_path, kind):
    lists = onsets([0, 1, 2, 3.02, 4.02, 5.02, 6.02, 7.02, 8.02, 9.02])
    lists[4] += b"+4.52\x14VT\x14\0"
    with pytest.raises(ValueError, match=r"pauses.*block=: 0 \(3 s from 0 s\), 1 \(7 s from 3.02"):
        ff.read(edf(tmp_path, lists, kind))
    data = ff.read(tmp_path / "a.edf", block=1)
    np.testing.assert_allclose(data[0], COUNTS[300:] / 1000)
    assert data.annotation_time == [1.5]


def test_a_truncated_file_is_read_on_request(tmp_path):
    path = edf(tmp_path)
    path.write_bytes(path.read_bytes()[:-250])
    with pytest.raises(ValueError, match=r"truncated.*allow_truncated=True"):
        ff.read(path)
    with pytest.warns(ff.FibfreqWarning, match="holds 8"):
        np.testing.assert_allclose(ff.read(path, allow_truncated=True)[0], COUNTS[:800] / 1000)


def test_on_request_the_pauses_are_gaps(tmp_path):
    lists = onsets([0, 1, 2, *(500.004 + k for k in range(7))])
    lists[4] += b"+501.5\x14VT\x14\0"
    with pytest.warns(ff.FibfreqWarning, match="read as gaps"):
        data = ff.read(edf(tmp_path, lists, "EDF+D"), pauses_as_gaps=True)
    np.testing.assert_allclose(data[0].sel(time=slice(499.999, None)), COUNTS[300:] / 1000)
    assert data[0, 300:50000].isnull().all() and data.annotation_time == [501.5]
