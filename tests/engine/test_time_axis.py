from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fibfreq_xr.plugin import time_axis, to_seconds
from tests.signals import tone

N = 3600
SECONDS = np.arange(N) / 360


def over(times, **attrs):
    return xr.DataArray(
        tone(7.0, 360.0, len(times) / 360), {"time": ("time", times, attrs)}, "time"
    )


def stamps(unit):
    return np.rint(SECONDS * {"ms": 1e3, "us": 1e6, "ns": 1e9}[unit]).astype(f"m8[{unit}]")


FORMS = {
    "seconds": over(SECONDS),
    "late start": over(SECONDS + 1.7e9),
    "float32": over((SECONDS + 2000).astype("f4")),
    "big-endian": over(SECONDS.astype(">f8")),
    "ms": over(SECONDS * 1e3, units="ms"),
    "whole ms": over(np.rint(SECONDS * 1e3).astype("uint16"), units="ms"),
    "rounded seconds": over(SECONDS.round(3)),
    "us": over(np.rint(SECONDS * 1e6).astype(int), units="us"),
    "min": over(SECONDS / 60, units="min"),
    **{f"timedelta {u}": over(stamps(u)) for u in ("ms", "us", "ns")},
    **{
        f"datetime {u}": over(np.datetime64("2024-05-01T12:00") + stamps(u))
        for u in ("ms", "us", "ns")
    },
    "time zone": over(SECONDS).assign_coords(
        time=pd.Timestamp("2024-05-01", tz="CET") + pd.to_timedelta(stamps("us"))
    ),
    "attrs": over(SECONDS).drop_vars("time").assign_attrs(fs=360),
    "stale attrs": over(SECONDS).assign_attrs(fs=1000),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_rate(form):
    result = FORMS[form].fibfreq.estimate("maxp", window=5)
    assert result.attrs["fs"] == 360
    np.testing.assert_allclose(result.frequency, [7, 7])


def test_a_rate_that_is_not_whole_is_kept():
    assert time_axis(over(np.arange(N) / 508.63)).fs == pytest.approx(508.63, rel=1e-12)


def test_fs_wins():
    result = over(SECONDS).fibfreq.estimate("maxp", fs=720, window=2.5)
    np.testing.assert_allclose(result.frequency, 14)
    np.testing.assert_allclose(result.time, [1.25, 3.75])
    assert over(np.arange(N)).fibfreq.estimate("maxp", fs=360).frequency == 7


def test_window_centres_keep_the_units_and_origin():
    centres = over(SECONDS * 1e3 + 500, units="ms").fibfreq.estimate("maxp", window=4, step=3).time
    np.testing.assert_allclose(centres, [2500, 5500, 8500])
    assert centres.units == "ms"
    centres = FORMS["datetime ms"].fibfreq.estimate("maxp", window=5).time
    assert centres[0] == np.datetime64("2024-05-01T12:00:02.5")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (over(np.delete(SECONDS, 700)), "jumps between samples 699 and 700"),
        (over(np.delete(np.arange(N), 9), units="ms"), "jumps between samples 8 and 9"),
        (over(np.r_[SECONDS[:50], SECONDS[50:] + 60]), "jumps between samples 49 and 50"),
        (over(np.r_[SECONDS[:50], SECONDS[49:]]), "repeats between samples 49 and 50"),
        (over(np.r_[SECONDS[:99], SECONDS[:99]]), "backward between samples 98 and 99"),
        (over(SECONDS[::-1]), "sortby"),
        (over(np.r_[SECONDS, 10 + SECONDS * 1.1]), "rate changes"),
        (over(np.where(SECONDS == 1, np.nan, SECONDS)), "no value at sample 360"),
        (over(np.arange(N)), "fs="),
        (over(np.arange(N, dtype=float)).assign_attrs(fs=360), "fs="),
        (over(np.arange(N))[::2], "fs="),
        (over(SECONDS * 1e3), "may be milliseconds"),
        (over(SECONDS, units="frames"), "units 'frames'"),
        (over(SECONDS.astype(str)), "not times"),
        (over(SECONDS).drop_vars("time"), "fs="),
        (over(SECONDS).rename(time="t"), "dim="),
    ],
)
def test_doubtful_time_is_refused(data, message):
    with pytest.raises(ValueError, match=message):
        data.fibfreq.estimate("maxp")


@pytest.mark.parametrize(
    "half",
    [
        0.5,
        "500ms",
        "0.5 s",
        timedelta(seconds=0.5),
        np.timedelta64(500, "ms"),
        pd.Timedelta("500ms"),
    ],
)
def test_durations(half):
    assert to_seconds(half, "window") == 0.5


@pytest.mark.parametrize("bad", [0, -1, np.nan, np.inf, "soon", "5 parsecs", True, None, [1]])
def test_bad_durations(bad):
    with pytest.raises(ValueError, match="window must be"):
        to_seconds(bad, "window")
