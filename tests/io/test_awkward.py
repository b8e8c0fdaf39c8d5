"""Small simulated files that are easy to misread give their expected values."""

import json
import warnings

import numpy as np
import pytest

import fibfreq_xr as ff

FILES = [
    "rate_scientific.csv",
    "rate_thousands_space.csv",
    "rate_is_interval.csv",
    "minutes.txt",
    "title_against_time.csv",
    "pacing_rate_beside_time.mat",
    "time_jumps.mat",
    "exponent.hea",
    "norate.hea",
    "labchart_empty_channel.txt",
    "struct_array.mat",
    "wide.csv",
    "stamps_and_text.csv",
    "month_names.csv",
    "error_in_first_row.csv",
    "thousands.csv",
    "timestamp_last.csv",
    "board_complete.txt",
    "board_dropped.txt",
    "watch_comma.csv",
    "cinc17.hea",
    "yearonly.hea",
    "zerolength.hea",
    "microvolts.hea",
    "count_stale.edf",
    "latin1_note.edf",
    "utf8_label.edf",
    "comma_range.edf",
    "plus_d_rounded.edf",
]


@pytest.mark.parametrize("name", FILES)
def test_expected_values(shared, name):
    expected = json.loads((shared / "awkward" / "expected.json").read_text("utf-8"))[name]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = ff.read(shared / "awkward" / name, **expected.get("call", {}))
        assert caught or not expected.get("warn")
        if "frequency" in expected:
            rates = np.array(expected["frequency"], float)
            np.testing.assert_allclose(data.fibfreq.estimate().frequency, rates, rtol=0.05)
    found = {
        "fs": data.attrs.get("fs"),
        "n": data.sizes["time"],
        "leads": data.lead.values.tolist(),
        "units": data.attrs.get("units"),
        "largest": pytest.approx(float(abs(data).max()), rel=0.05),
    }
    assert {key: expected[key] for key in found if key in expected}.items() <= found.items()
