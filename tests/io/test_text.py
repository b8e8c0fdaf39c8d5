"""One recording, however it was saved as text."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fibfreq_xr as ff
from tests.signals import tone

FS = 250
VALUES = tone([5.0, 7.0], FS, 2.0).round(4)
SECONDS = np.arange(VALUES.shape[1]) / FS
STAMPS = pd.Timestamp("2024-01-31 23:59:59") + pd.to_timedelta(SECONDS, "s").round("ms")
TIMES = {
    "time": [f"{t:.3f}" for t in SECONDS],
    "Time (s)": [f"{t + 12:.3f}" for t in SECONDS],
    "Time [ms]": [f"{t * 1e3:.0f}" for t in SECONDS],
    "time_ms": [f"{t * 1e3:.1f}" for t in SECONDS],
    "Clock": STAMPS.strftime("%H:%M:%S.%f"),
    "Elapsed": [f"0:{t:06.3f}" for t in SECONDS],
    "Since": [str(stamp - STAMPS[0]) for stamp in STAMPS],
    "Timestamp": STAMPS.strftime("%Y-%m-%dT%H:%M:%S.%f+01:00"),
    "Datum": STAMPS.strftime("%d.%m.%Y %H:%M:%S.%f"),
    "When": STAMPS.strftime("%m/%d/%Y %I:%M:%S.%f %p"),
}


def text_of(
    time="time",
    delimiter=",",
    decimal=".",
    title=False,
    units=False,
    blanks=False,
    index=False,
    header=True,
    gap=None,
):
    times = [
        t if "." in t[:3] and time == "Datum" else t.replace(".", decimal) for t in TIMES[time]
    ]
    times = [f'"{t}"' if " " in t and delimiter.isspace() else t for t in times]
    rows = [
        [t, *(f"{v:.4f}".replace(".", decimal) for v in pair)]
        for t, pair in zip(times, VALUES.T, strict=True)
    ]
    if gap is not None:
        rows[gap][1] = ""
    if index:
        rows = [[str(i), *row] for i, row in enumerate(rows)]
    corner = [""] if index else []
    above = [[*corner, time, "II", "Vµ"]] if header else []
    if units and header:
        above.append([*corner, "", "µV", "µV"])
    if units and header and delimiter.isspace():
        above[1][index] = "-"
    lines = [delimiter.join(row) for row in above + rows]
    if blanks:
        lines = [lines[0], "", *lines[1:200], "", *lines[200:], "", ""]
    if title:
        lines = ["Heart 12, run 3: 37 °C", "Recorded 2024", *lines]
    return "\n".join(lines) + "\n"


def saved(folder, text, encoding="utf-8", name="ecg.csv", newline="\n"):
    (folder / name).write_text(text, encoding, newline=newline)
    return folder / name


@settings(max_examples=100)
@given(
    time=st.sampled_from(list(TIMES)),
    dialect=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    name=st.sampled_from(["ecg.csv", "ECG.CSV", "ecg.tsv", "ecg.TXT"]),
    flags=st.fixed_dictionaries(
        dict.fromkeys(["title", "units", "blanks", "index"], st.booleans())
    ),
)
def test_any_mix_of_forms_reads_the_same(
    tmp_path_factory, time, dialect, encoding, newline, name, flags
):
    text = text_of(time, *dialect, **flags)
    data = ff.read(saved(tmp_path_factory.mktemp("text"), text, encoding, name, newline))
    np.testing.assert_array_equal(data, VALUES)
    assert data.fs == FS and data.lead.values.tolist() == ["II", "Vµ"]
    assert data.attrs.get("units") == ("µV" if flags["units"] else None)


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize("gap", [0, 3, 450])
def test_an_empty_cell_is_a_gap(tmp_path, delimiter, gap):
    expected = VALUES.copy()
    expected[0, gap] = np.nan
    np.testing.assert_array_equal(
        ff.read(saved(tmp_path, text_of("Time (s)", delimiter, gap=gap))), expected
    )


@pytest.mark.parametrize("time", ["time", "Clock", "Timestamp"])
@pytest.mark.parametrize("index", [False, True])
def test_no_header(tmp_path, time, index):
    data = ff.read(saved(tmp_path, text_of(time, header=False, index=index)))
    np.testing.assert_array_equal(data, VALUES)
    assert data.fs == FS and data.lead.values.tolist() == ["lead_1", "lead_2"]


@pytest.mark.parametrize(
    "write",
    [
        lambda path: pd.DataFrame(VALUES.T).to_csv(path),
        lambda path: pd.DataFrame(VALUES.T).to_csv(path, index=False),
        lambda path: pd.DataFrame(VALUES.T).to_csv(path, header=False),
        lambda path: pd.DataFrame(VALUES.T, columns=["I", "T"]).to_csv(
            path, index_label="Sample", quoting=1
        ),
        lambda path: path.write_text(
            pd.DataFrame(VALUES.T, columns=["Lead I", "Lead II"]).to_string()
        ),
        lambda path: np.savetxt(path, VALUES.T, header="a b"),
        lambda path: np.savetxt(path, VALUES.T, "%12.4f"),
        lambda path: np.savetxt(path, VALUES, delimiter=","),
    ],
)
def test_tables_without_time_need_a_rate(tmp_path, write):
    write(tmp_path / "ecg.csv")
    with pytest.raises(ValueError, match=r"ecg\.csv.*fs="):
        ff.read(tmp_path / "ecg.csv")
    np.testing.assert_array_equal(ff.read(tmp_path / "ecg.csv", fs=FS), VALUES)


def test_a_rate_in_the_title_and_a_column_of_notes(tmp_path):
    rows = [f"{v},{'shock' if i == 450 else ''}" for i, v in enumerate(VALUES[0])]
    data = ff.read(
        saved(tmp_path, "\n".join(["# Sampling rate: 0.25 kHz", "ECG (mV),Note", *rows]))
    )
    assert (data.fs, data.units, data.annotation_time, data.annotation_text) == (
        FS,
        "mV",
        [1.8],
        ["shock"],
    )
    np.testing.assert_array_equal(data, VALUES[:1])


@pytest.mark.parametrize(
    ("text", "message", "fix"),
    [
        (
            text_of("Time [ms]").replace(" [ms]", ""),
            "seconds, milliseconds or samples",
            {"time_units": "ms"},
        ),
        (
            text_of("Time [ms]", header=False),
            "seconds, milliseconds or samples",
            {"time_units": "ms"},
        ),
        (
            "\n".join(f"{v + 2:.4f}".replace(".", ",") for v in VALUES[0]),
            "decimal comma",
            {"decimal": ",", "fs": FS},
        ),
    ],
    ids=["unitless", "nameless", "comma"],
)
def test_ambiguous_forms_name_the_cause(tmp_path, text, message, fix):
    with pytest.raises(ValueError, match=message):
        ff.read(saved(tmp_path, text))
    assert ff.read(tmp_path / "ecg.csv", **fix).fibfreq.estimate("maxp").frequency[0] == 5


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:-12], "truncated"),
        (lambda text: text.replace("1.800,", "1.800,x"), "Line 452 has 'x"),
        (lambda text: text.replace("0.008,", "0.008,x"), "Line 4 has 'x"),
        (lambda text: text.replace("0.000,", "0.000,x"), "Line 2 has 'x"),
        (lambda text: text.replace("\n", " mV\n"), "Line 2 has '0.3894 mV'"),
        (lambda text: text.replace("1.800,", "1.800,1,"), "Line 452 has more cells"),
        (lambda text: text.replace("1.800,", "1.800,1,2,3,"), "line 452"),
        (lambda text: text.replace("1.800,", ","), "Line 452 has samples but no time"),
        (lambda text: text + text.partition("\n")[2], "starts over after sample 500"),
        (lambda text: text[:11], "no table"),
        (lambda text: " \n", "empty"),
    ],
)
def test_damage_is_located(tmp_path, spoil, message):
    with pytest.raises(ValueError, match=rf"ecg\.csv.*{message}"):
        ff.read(saved(tmp_path, spoil(text_of())))


def test_a_pause_is_kept_and_then_refused_by_estimate(tmp_path):
    lines = text_of().splitlines()
    data = ff.read(saved(tmp_path, "\n".join(lines[:251] + lines[300:])))
    with pytest.raises(ValueError, match="jumps"):
        data.fibfreq.estimate("maxp")
    np.testing.assert_array_equal(data[:, :250].fibfreq.estimate("maxp").frequency, [5, 7])


def test_an_empty_line_among_untimed_samples_is_a_gap(tmp_path):
    lines = list(map(str, VALUES[0]))
    lines[100] = ""
    with pytest.warns(ff.FibfreqWarning, match="Line 101"):
        data = ff.read(saved(tmp_path, "\n".join(lines)), fs=FS)
    assert data.shape == (1, 500) and np.isnan(data[0, 100])


LABCHART = "Interval=\t4 ms\nChannelTitle=\tII\tV1\nRange=\t2.000 mV\t2.000 V\n" + "".join(
    f"{t:.3f}\t{a}\t{b}\n" for t, (a, b) in zip(SECONDS, VALUES.T, strict=True)
)


@given(st.sampled_from(".,"), st.booleans(), st.integers(0, 499), st.integers(1, 3))
def test_labchart_forms(tmp_path_factory, decimal, timed, noted, n_blocks):
    lines = LABCHART.replace(".", decimal).splitlines()
    lines[3:] = [line if timed else line.partition("\t")[2] for line in lines[3:]]
    lines[3 + noted] += "\t#* drug on "
    path = saved(tmp_path_factory.mktemp("labchart"), "\n".join(lines * n_blocks), name="a.txt")
    data = ff.read(path, block=n_blocks - 1)
    np.testing.assert_array_equal(data, VALUES)
    assert (data.fs, data.annotation_time, data.annotation_text) == (FS, [noted / FS], ["drug on"])


@settings(max_examples=150)
@given(
    st.sampled_from([text_of(units=True)[:900], LABCHART[:900]]),
    st.integers(0, 900),
    st.integers(0, 30),
    st.text('01,.;:\t\n "-=e#é', max_size=8),
)
def test_spoilt_text_is_read_or_refused_in_our_own_words(
    tmp_path_factory, text, at, lost, inserted
):
    path = saved(tmp_path_factory.mktemp("fuzz"), text[:at] + inserted + text[at + lost :])
    try:
        with warnings.catch_warnings(action="ignore", category=ff.FibfreqWarning):
            assert ff.read(path).dims == ("lead", "time")
    except ValueError as error:
        assert str(error).startswith(f"Cannot read {path}: "), error


def test_a_row_of_totals_is_quoted_as_it_stands(tmp_path):
    rows = "".join(f"2024-03-02 10:00:00.{4 * k:03},{k % 7}.5\n" for k in range(200))
    (tmp_path / "a.csv").write_text(f"Date,ECG\n{rows}Total,694.0\n")
    with pytest.raises(ValueError, match="holds 'Total', which is no time"):
        ff.read(tmp_path / "a.csv")
