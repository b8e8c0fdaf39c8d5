import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fibfreq_xr as ff
from benchmarks.accuracy import episodes as scored
from tests.signals import labelled, tone

pytestmark = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")
SAMPLES = np.r_[tone(2.0, 250, 11), 3 * tone(5.0, 250, 2), tone(3.0, 250, 17)]
NOTES = {"annotation_time": [0, 11, 13], "annotation_text": ["(N", "(VF", "(VT"], "units": "mV"}
ECG = labelled([SAMPLES, -2 * SAMPLES], 250, ("lead", "time")).assign_coords(lead=["I", "II"])
ECG = ECG.assign_attrs(NOTES)


def test_each_episode_has_windows_of_its_own():
    table = ff.measure(ECG)
    assert table.label.tolist() == ["N", "VF", "VT"] * 2 and table.n.tolist() == [2, 1, 3] * 2
    np.testing.assert_allclose(table.frequency_hz, [2, 5, 3] * 2, rtol=0.01)
    np.testing.assert_allclose(table.amplitude, [2, 6, 2, 4, 12, 4], rtol=0.01)
    assert table.duration_s.tolist() == [11, 2, 17] * 2
    with pytest.warns(ff.FibfreqWarning, match=r"1 of 3 groups have no rate.*ff\.measure"):
        summary = ff.summarize(ECG.fibfreq.estimate(window=5), by=ff.episodes(ECG))
    assert set(table) == {
        *summary,
        "duration_s",
        "amplitude",
        "slope_hz_per_s",
        "repeatability",
        "form",
    }


@pytest.mark.parametrize("how", [{}, {"step": 1.5}, {"band": (1, 9), "taper": "hann"}])
def test_it_equals_estimating_each_slice(how):
    spans = {"late": (20.1, 29), "brief": (10.5, 12.9), "over both": (9, 26)}
    table = ff.measure(ECG, spans, "maxp", window=4, **how)
    for row in table.itertuples():
        part = ECG.sel(lead=row.lead)[round(row.start * 250) : round(row.end * 250)]
        windows = {"window": min(4, part.size / 250)}
        assert (
            row.frequency_hz == part.fibfreq.estimate("maxp", **windows, **how).frequency.median()
        )
    assert table.label.tolist() == list(spans) * 2
    pd.testing.assert_frame_equal(
        ff.measure(ECG.chunk(time=999), spans, "maxp", window=4, **how), table
    )


def test_other_shapes_of_input_and_groups():
    assert ff.measure(ECG, consensus=True).amplitude.round(1).tolist() == [3, 9, 3]
    assert ff.measure(ECG[0, :2500].drop_attrs())[["label", "n"]].values.tolist() == [["all", 2]]
    assert len(ff.measure(ECG, ff.episodes(ECG)[:0])) == 0
    assert len(ff.measure(xr.Dataset({"a": ECG, "b": ECG}), method=["maxp", "uzc"])) == 24
    assert ff.measure(ECG[:, :2500], "lead").duration_s.tolist() == [10, 10]
    dated = ECG.assign_coords(time=pd.Timestamp(0) + pd.to_timedelta(ECG.time.values, unit="s"))
    in_ms = ECG.assign_coords(time=("time", 1000 * ECG.time.values, {"units": "ms"}))
    for other in (dated, in_ms):
        np.testing.assert_allclose(ff.measure(other).frequency_hz, ff.measure(ECG).frequency_hz)


def test_episodes_without_a_rate_are_explained():
    with pytest.warns(ff.FibfreqWarning, match="2 of 4 rows have no rate.*too_short"):
        table = ff.measure(ECG, {"a moment": (1, 1.02), "long": (0, 10)})
    assert table.frequency_hz.isna().tolist() == [True, False] * 2
    with pytest.warns(ff.FibfreqWarning, match="outside the recording"):
        assert not ff.measure(ECG, {"in ms": (11_000, 13_000)}).n.any()


def test_one_rhythm_that_slows_across_the_bands_edge_is_not_two():
    slowing = labelled(np.sin(2 * np.pi * np.cumsum(np.linspace(3, 2.1, 15_000)) / 250), 250)
    table = ff.measure(slowing, preset="vf")
    assert 0.2 < table.at_band_edge.item() < 0.8
    assert table.frequency_hz.item() == pytest.approx(2.55, abs=0.05)
    ff.summarize(slowing.fibfreq.estimate(window=5, preset="vf"))


@pytest.mark.usefixtures("real_data")
def test_real_episodes():
    warnings.simplefilter("ignore", ff.FibfreqWarning)
    tables = dict(scored.measured("vfdb", consensus=True))
    assert pd.concat(tables).frequency_hz.notna().mean() >= 0.97
    assert tables["611"].frequency_hz.item() == pytest.approx(2.3, rel=0.03)
    assert scored.runs_of_vt(consensus=True).mean() >= 0.95


def test_a_found_episode_that_is_too_slow_for_vt_is_doubted(tmp_path):
    signal = ff.simulate.sinusoid(1.1, duration=20, fs=250, snr=20)
    found = pd.DataFrame({"start": [0.0], "end": [20.0], "label": ["VT/VF"]})
    with pytest.warns(ff.FibfreqWarning, match="1 of 1 episodes of VT/VF have a rate of about 130"):
        ff.measure(signal, by=found)
    np.save(tmp_path / "a.npy", signal.values)
    with pytest.warns(ff.FibfreqWarning):
        study = ff.study(tmp_path, by=found, fs=250)
    with pytest.warns(ff.FibfreqWarning, match=r"about 130 a minute.*a\.npy"):
        study.by_subject()
