"""Tables with more in them than times and samples."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fibfreq_xr as ff
from tests.signals import tone

VALUES = (1500 * tone(5.0, 250, 10.0)).round(1)
N = len(VALUES)
SECONDS = np.arange(N) / 250
STAMPS = pd.Timestamp("2001-02-28 23:59:58") + pd.to_timedelta(SECONDS, "s").round("ms")
pytestmark = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")


def saved(folder, lines, name="a.csv"):
    (folder / name).write_text("\n".join(lines) + "\n", "utf-8")
    return folder / name


def framed(folder, columns, title=(), sep=","):
    return saved(folder, [*title, *pd.DataFrame(columns).to_csv(index=False, sep=sep).splitlines()])


def assert_read(path, expected=VALUES, lead="II", **arguments):
    data = ff.read(path, **arguments)
    np.testing.assert_array_equal(data, [expected])
    assert data.fs == 250 and data.lead.item() == lead
    return data


@pytest.mark.parametrize("sep", ",;\t")
@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize("time", [SECONDS, STAMPS], ids=["seconds", "stamps"])
def test_text_columns_anywhere(tmp_path, sep, place, time):
    columns = [("time", time), ("II", VALUES)]
    columns.insert(place, ("phase", np.where(SECONDS < 9, "at rest", "drug 10 mg, iv")))
    data = assert_read(framed(tmp_path, dict(columns), sep=sep))
    assert (data.annotation_time, data.annotation_text) == ([0, 9], ["at rest", "drug 10 mg, iv"])


@pytest.mark.parametrize(
    "form",
    [
        "%d %b %Y %H:%M:%S.%f",
        "%d-%b-%y %H:%M:%S.%f",
        "%B %d, %Y %I:%M:%S.%f %p",
        "%a %b %d %H:%M:%S.%f %Y",
        "%d%b%Y:%H:%M:%S.%f",
        "%Y%m%d %H:%M:%S.%f",
        "[%H:%M:%S.%f %d/%m/%Y]",
        "%d.%m.%Y %H:%M:%S:%f",
        "%Y-%m-%d %H:%M:%S.%f UTC",
        "2896-%m-%d %H:%M:%S.%f",
        "%d. %B %Y %H:%M:%S,%f",
    ],
)
def test_forms_of_timestamps(tmp_path, form):
    stamps = (STAMPS + pd.Timedelta(days=31 * ("2896" in form))).strftime(form)
    stamps = stamps.str.replace(". March", ". März")
    assert assert_read(framed(tmp_path, {"time": stamps, "II": VALUES})).start_time == stamps[0]


@pytest.mark.parametrize("sep", ";\t,")
@pytest.mark.parametrize("digits", [0, 1])
@pytest.mark.parametrize("marks", [",.", ".,", " ,", "'.", "\xa0,"])
@pytest.mark.parametrize("timed", [False, True])
def test_thousands_separators(tmp_path, sep, digits, marks, timed):
    # The first thousands come late, after the rows from which the form is guessed.
    values = np.where(SECONDS < 9, VALUES / 2, VALUES).round(digits)
    swap = str.maketrans(",.", marks)
    columns = {"time": [f"{t:.3f}".translate(swap) for t in SECONDS]} if timed else {"n": range(N)}
    columns["II"] = [f"{value:,.{digits}f}".translate(swap) for value in values]
    assert_read(framed(tmp_path, columns, ["fs: 250"], sep), values)


def test_a_mark_that_may_be_either_is_refused(tmp_path):
    rows = [f"{i}\t{'1,234' if i == 9 else i % 7 * 100}" for i in range(N)]
    with pytest.raises(ValueError, match=r"'1,234'.*decimal="):
        ff.read(saved(tmp_path, ["n\tII", *rows]), fs=250)
    assert ff.read(tmp_path / "a.csv", fs=250, decimal=".")[0, 9] == 1234


def test_one_column_with_decimal_commas_under_fields(tmp_path):
    title = ["Name,Jane Roe", 'Date of Birth,"2 May 1951"', "Sample Rate,250,000 hertz", ""]
    rows = [f"{value / 100:.3f}".replace(".", ",") for value in VALUES]
    path = saved(tmp_path, [*title, "Lead,Lead I", "Unit,µV", "", *rows])
    assert assert_read(path, (VALUES / 100).round(3), "Lead I").units == "µV"


def test_commas_both_between_and_within_numbers_are_refused(tmp_path):
    rows = [
        f"{t:.3f},{v / 1e3:.3f}".replace(".", ",") for t, v in zip(SECONDS, VALUES, strict=True)
    ]
    with pytest.raises(ValueError, match="both between and within"):
        ff.read(saved(tmp_path, ["time,II", *rows]), fs=250)


@pytest.mark.parametrize("line", ["Name: Jane Roe", "Patient ID,MRN77", "# DOB = 02.05.1951"])
@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize("sep", " ,")
def test_a_patients_fields_are_never_names(tmp_path, line, width, sep):
    rows = [sep.join([str(value)] * width) for value in VALUES]
    data = ff.read(saved(tmp_path, [line, *rows]), fs=250)
    assert data.lead.values.tolist() == [f"lead_{i + 1}" for i in range(width)]


def test_columns_that_are_no_leads(tmp_path):
    columns = {"patient_id": 7712, "Name": "Jane Roe", "DOB": "1951-05-02", "II": VALUES}
    columns |= {"Marker": (SECONDS == 2) * 5, "status": 192, "fs": 250, "ok": True}
    columns |= {"Sample Index": np.arange(N) % 256, "Timestamp": 1.6e9 + SECONDS}
    data = assert_read(framed(tmp_path, columns | {"Clock": STAMPS.strftime("%H:%M:%S.%f")}))
    assert data.annotation_text == ["True", "Marker 5"] and data.start_time == "23:59:58.000000"


def test_a_ramp_in_millivolts_is_a_lead(tmp_path):
    data = ff.read(framed(tmp_path, {"ramp (mV)": SECONDS, "II": VALUES}), fs=100)
    assert data.lead.values.tolist() == ["ramp", "II"]


@pytest.mark.parametrize("row", [0, 1, 5, 2400])
@pytest.mark.parametrize("time", [None, SECONDS, STAMPS], ids=["untimed", "seconds", "stamps"])
def test_no_row_is_dropped_in_silence(tmp_path, row, time):
    def with_cell(text):
        cells = [text if i == row else value for i, value in enumerate(VALUES)]
        return framed(
            tmp_path, ({} if time is None else {"time": time}) | {"II": cells}, ["fs: 250"]
        )

    expected = np.where(np.arange(N) == row, np.nan, VALUES)
    assert_read(with_cell("NaN"), expected)
    with pytest.warns(ff.FibfreqWarning, match=f"Line {row + 3} has #DIV/0!"):
        assert_read(with_cell("#DIV/0!"), expected)
    if row or time is not None:  # a word above a lone column is its name
        with pytest.raises(ValueError, match=f"Line {row + 3} has 'oops'"):
            ff.read(with_cell("oops"))


@pytest.mark.parametrize("n_rows", [20, 100])
@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_wide_tables(tmp_path, n_rows, name):
    pixels = np.random.default_rng(0).normal(size=(n_rows, 90 if "xlsx" in name else 250)).round(2)
    frame = pd.DataFrame(pixels, SECONDS[:n_rows]).add_prefix("px").rename_axis("Time (s)")
    (frame.to_excel if "xlsx" in name else frame.to_csv)(tmp_path / name)
    np.testing.assert_array_equal(ff.read(tmp_path / name), pixels.T)


def test_leads_in_rows(tmp_path):
    rows = [",".join(map(str, row)) for row in (["time", *SECONDS], ["II", *VALUES])]
    assert_read(saved(tmp_path, rows))
    assert_read(saved(tmp_path, ["Sampling rate: 250 Hz", rows[1]]))


def test_a_table_cut_in_mid_row_is_read_on_request(tmp_path):
    path = framed(tmp_path, {"time": SECONDS, "II": VALUES})
    path.write_text(path.read_text().rpartition(",")[0])
    with pytest.warns(ff.FibfreqWarning, match="as far as it goes"):
        assert_read(path, VALUES[:-1], allow_truncated=True)


def test_a_late_byte_in_another_encoding_and_a_lone_quote_in_the_title(tmp_path):
    notes = np.where(np.arange(N) == N - 1, "Ende 37 °C", "")
    path = framed(tmp_path, {"time": SECONDS, "II": VALUES, "note": notes}, ['"Heart 12, 5 cm'])
    path.write_bytes(path.read_text("utf-8").encode("cp1252"))
    assert assert_read(path).annotation_text == ["Ende 37 °C"]


@pytest.mark.parametrize("cell", ["XFD1048576", "XFD1", "A900000", "XFD300"])
def test_a_stray_cell_in_a_workbook(tmp_path, cell):
    book = openpyxl.Workbook()
    for row in [("time", "II"), *zip(SECONDS[:500], VALUES[:500], strict=True)]:
        book.active.append(row)
    book.active[cell] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.warns(ff.FibfreqWarning, match="far from the table"):
        assert_read(tmp_path / "a.xlsx", VALUES[:500])


@pytest.mark.parametrize("empty", [0, 1, 2])
@pytest.mark.parametrize("front", ["", "{t:.3f}\t", "0:{t:06.3f}\t", "{t:.3f}\t2/3/2001\t"])
def test_an_empty_labchart_channel_shifts_nothing(tmp_path, empty, front):
    expected = np.array([VALUES, -VALUES, 2 * VALUES])
    expected[empty] = np.nan
    rows = ["\t".join(map(str, row)).replace("nan", "") for row in expected.T]
    rows = [front.format(t=t) + row for t, row in zip(SECONDS, rows, strict=True)]
    title = ["Interval=\t0.004 s", "ChannelTitle=\tA\tB\tC"]
    np.testing.assert_array_equal(ff.read(saved(tmp_path, title + rows, "a.export")), expected)


def test_labcharts_time_column_is_weighed(tmp_path):
    rows = [f"{2 * t:.3f}\t{value}" for t, value in zip(SECONDS, VALUES, strict=True)]
    with pytest.raises(ValueError, match=r"conflict.*250 Hz.*125 Hz"):
        ff.read(saved(tmp_path, ["Interval=\t4 ms", "ChannelTitle=\tA", *rows]))


@pytest.mark.parametrize("labels", [np.tile(["I", "II"], N // 2), np.repeat([1, 2], N // 2)])
def test_a_table_in_long_form_is_refused(tmp_path, labels):
    with pytest.raises(ValueError, match="2 different leads"):
        ff.read(framed(tmp_path, {"lead": labels, "value": VALUES}, ["fs: 250"]))


def test_what_only_creeps_up_is_no_clock(tmp_path):
    columns = {"time": SECONDS, "II": VALUES, "T": 36 + SECONDS // 2, "CL (ms)": 200 + SECONDS // 3}
    assert ff.read(framed(tmp_path, columns)).lead.values.tolist() == ["II", "T", "CL"]


@pytest.mark.parametrize(
    ("title", "row"),
    [
        (["'sample interval','II'", "'0.004 sec','mV'"], "{i},{value}"),
        (["millis,II"], "{timer},{value}"),
        (["crc,II,fs: 250 Hz"], "{i:03X}F,{value},"),
        (["day month year time II"], "3 Feb 2001 04:05:{t:06.3f} {value}"),
    ],
)
def test_further_layouts(tmp_path, title, row):
    cells = zip(range(N), (63000 + 4 * np.arange(N)) % 2**16, SECONDS, VALUES, strict=True)
    rows = [row.format(i=i, timer=timer, t=t, value=value) for i, timer, t, value in cells]
    data = ff.read(saved(tmp_path, title + rows))
    np.testing.assert_array_equal(data.sel(lead="II"), VALUES)
    assert data.fs == 250 and np.isfinite(data).any("time").sum() == 1


@pytest.mark.parametrize("row", [0, 3])
def test_notes_with_a_line_break_a_stray_byte_and_a_blank_row(tmp_path, row):
    notes = np.where(np.arange(N) == row, "one\ntwo", "Début")
    path = framed(tmp_path, {"time": SECONDS, "II (µV)": VALUES, "note": notes})
    path.write_bytes(path.read_bytes().replace(b"\n4.0,", b"\n,,\n4.0,")[:-1] + b" \xb0\n")
    data = assert_read(path)
    assert data.units == "µV" and data.annotation_text[-3:] == ["one\ntwo", "Début", "Début °"]


def test_a_word_among_the_first_samples_does_not_make_them_a_title(tmp_path):
    lines = framed(tmp_path, {"time": SECONDS, "II": VALUES}).read_text().splitlines()
    with pytest.raises(ValueError, match="Line 4 has 'paused'"):
        ff.read(saved(tmp_path, [*lines[:3], "paused", *lines[3:]]))
