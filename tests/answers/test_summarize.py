import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fibfreq_xr as ff
from tests.signals import labelled, tone

pytestmark = pytest.mark.filterwarnings("ignore:.*have no frequency")
# 4 Hz for 10 s and then 8 Hz; the second lead has a gap at 3 s.
LEADS = labelled([np.r_[tone(4.0, 100, 10), tone(8.0, 100, 10)]] * 2, 100, ("lead", "time"))
LEADS = LEADS.assign_coords(lead=["II", "V1"]).assign_attrs(
    annotation_time=[0, 10], annotation_text=["(VT", "(VF"]
)
LEADS[1, 300] = np.nan
NUMBERS = ["n", "answered", "frequency_hz", "q25_hz", "q75_hz", "cycle_length_ms"]


@pytest.fixture(scope="module")
def result():
    return LEADS.fibfreq.estimate(["maxp", "sinfit"], window=2, step=1)


def test_a_row_for_each_lead_method_and_episode(result):
    table = ff.summarize(result, by=ff.episodes(LEADS))
    assert list(table) == ["lead", "estimator", "label", "start", "end", *NUMBERS, "at_band_edge"]
    assert (
        table.lead.tolist() == ["II"] * 4 + ["V1"] * 4 and table.label.tolist() == ["VT", "VF"] * 4
    )
    assert (table.n == 9).all()  # the window across 10 s is in neither
    np.testing.assert_allclose(table.frequency_hz, [4, 8] * 4)
    np.testing.assert_allclose(table.cycle_length_ms, [250, 125] * 4)
    np.testing.assert_allclose(table.answered, [1] * 4 + [7 / 9, 1] * 2)


def test_the_numbers_equal_pandas_own(result):
    rng = np.random.default_rng(0)
    noisy = result.assign(frequency=result.frequency + rng.random(result.frequency.shape))
    table = ff.summarize(noisy).set_index(["lead", "estimator"])
    expected = noisy.frequency.to_series().groupby(["lead", "estimator"]).describe()
    np.testing.assert_allclose(table[NUMBERS[2:5]], expected[["50%", "25%", "75%"]])


def test_overlapping_empty_and_open_groups(result):
    by = {"all": (0, None), "late": (10, 20), "brief": (4, 5), "none": (7, 7), "beyond": (50, 60)}
    with pytest.warns(ff.FibfreqWarning, match="starts at 50"):
        table = ff.summarize(result.sel(lead="II", estimator="maxp"), by=by)
    assert table.n.tolist() == [19, 9, 0, 0, 0] and set(table.lead) == {"II"}
    assert table[NUMBERS[1:]][2:].isna().all(axis=None)


def test_a_window_longer_than_every_episode_says_so():
    with pytest.warns(ff.FibfreqWarning, match="whole window of 15 s"):
        table = ff.summarize(LEADS.fibfreq.estimate("maxp", window=15), by=ff.episodes(LEADS))
    assert (table.n == 0).all() and table.frequency_hz.isna().all()


def test_a_median_of_two_rhythms_or_of_doubtful_estimates_says_so():
    result = LEADS[0].fibfreq.estimate("uzc", window=2, band=(6, 12))
    with pytest.warns(ff.FibfreqWarning, match="mixes two rhythms"):
        table = ff.summarize(result.assign(confidence=result.frequency / 10))
    assert table.at_band_edge.item() == 0.5 and table.confidence.item() == pytest.approx(
        0.6, abs=0.01
    )


def test_a_median_between_a_slow_and_a_fast_group_says_so(recwarn):
    result = ff.simulate.sinusoid([1.0] * 6 + [3.4] * 6).fibfreq.estimate("maxp")
    with pytest.warns(ff.FibfreqWarning, match="a slow and a fast group"):
        assert "is_split" not in ff.summarize(result)
    ff.summarize(result.isel(trace=slice(5, None)).pad(trace=(0, 5), mode="edge"))  # one outlier
    ff.summarize(ff.simulate.sinusoid(np.linspace(2, 9, 12)).fibfreq.estimate("maxp"))
    assert not recwarn


def test_no_episodes_give_no_rows(result):
    with pytest.warns(ff.FibfreqWarning, match="No group"):
        assert ff.summarize(result, by=ff.episodes(LEADS)[:0]).empty


def test_other_clocks_lazy_and_saved_results(result, tmp_path):
    expected = ff.summarize(result, by={"late": (10, 20)})[NUMBERS]
    start = pd.Timestamp("2024-05-01")
    in_ms = LEADS.assign_coords(time=("time", LEADS.time.values * 1e3, {"units": "ms"}))
    dated = LEADS.assign_coords(time=start + pd.to_timedelta(LEADS.time.values, "s"))
    for data in (in_ms, dated, LEADS.chunk(time=700), LEADS.T):
        again = data.fibfreq.estimate(["maxp", "sinfit"], window=2, step=1)
        pd.testing.assert_frame_equal(ff.summarize(again, ff.episodes(data)[1:])[NUMBERS], expected)
    result.to_netcdf(tmp_path / "a.nc")
    saved = xr.load_dataset(tmp_path / "a.nc")
    pd.testing.assert_frame_equal(ff.summarize(saved, by={"late": (10, 20)})[NUMBERS], expected)


def test_regions_of_a_movie_and_groups_of_records():
    rates = np.array([[4.0, 4.0, 8.0], [4.0, 6.0, 8.0]])
    result = labelled(tone(rates, 100), 100, ("y", "x", "time")).fibfreq.estimate("maxp")
    result["status"][0, 0], result["frequency"][0, 0] = "masked", np.nan
    assert ff.summarize(result)[["n", "answered", "frequency_hz"]].values.tolist() == [[5, 1, 6]]
    table = ff.summarize(result, by=[[1, 1, 2], [1, 0, 2]])
    assert table[["region", "n", "frequency_hz"]].values.tolist() == [[1, 2, 4], [2, 2, 8]]
    assert ff.summarize(result, by=(result.frequency > 7).T).n.tolist() == [2]
    assert ff.summarize(result, by={"LV": rates < 5, "all": rates > 0}).n.tolist() == [2, 5]
    with pytest.raises(ValueError, match="shape"):
        ff.summarize(result, by=np.ones((3, 2), bool))
    records = result.isel(y=1).rename(x="record").assign_coords(mouse=("record", [0, 0, 7]))
    assert ff.summarize(records, by="mouse")[["mouse", "frequency_hz"]].values.tolist() == [
        [0, 5],
        [7, 8],
    ]


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ({"a": (9, 3)}, "ends before"),
        ({"a": 5}, "must be"),
        ({"a": ("x", "y")}, "seconds"),
        ("led", "'lead'"),
    ],
)
def test_bad_groups(result, by, message):
    with pytest.raises(ValueError, match=message):
        ff.summarize(result, by=by)


def test_groups_in_time_need_windows():
    with pytest.raises(ValueError, match="window=5"):
        ff.summarize(LEADS.fibfreq.estimate("maxp"), by={"a": (0, 5)})


def test_a_result_in_words(result):
    one = xr.Dataset(
        {"frequency": 5.321, "frequency_low": 5.3, "frequency_high": 5.34, "status": "ok"}
    )
    one = one.assign(verdict="regular", confidence=0.99, alternative_frequency=10.6)
    assert ff.describe(one) == "5.32 Hz (5.30–5.34), cycle 188 ms, regular"
    assert ff.describe(one.assign(confidence=0.6)).endswith("confidence 0.60, or else 10.60 Hz")
    lines = ff.describe(result.sel(estimator="maxp")).splitlines()
    assert lines[0] == "II, time 1 s: 4.00 Hz, cycle 250 ms" and "samples are missing" in lines[21]
    assert "36 more" in ff.describe(result).splitlines()[-1]


@pytest.mark.parametrize(
    ("dims", "shape", "n_rows"),
    [
        (("y", "x"), (3, 4), 1),
        (("row", "col"), (3, 4), 1),
        (("u", "v"), (8, 9), 1),
        (("mouse", "dose"), (3, 4), 12),
    ],
)
def test_a_windowed_map_is_pooled_whatever_its_dimensions_are_called(dims, shape, n_rows):
    tones = ff.simulate.sinusoid([5.0] * np.prod(shape), duration=4, fs=100).values
    result = xr.DataArray(tones.reshape(*shape, -1), dims=(*dims, "time")).fibfreq.estimate(
        "maxp", window=2, fs=100
    )
    assert len(ff.summarize(result)) == n_rows


def test_a_grid_over_y_and_x_is_pooled_even_if_its_labels_are_text():
    tones = ff.simulate.sinusoid([5.0] * 6, duration=4, fs=100).values.reshape(2, 3, -1)
    grid = xr.DataArray(tones, {"y": ["A", "B"]}, ("y", "x", "time"))
    assert ff.summarize(grid.fibfreq.estimate("maxp", window=2, fs=100)).n.tolist() == [12]
