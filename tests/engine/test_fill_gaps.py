import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fibfreq_xr as ff
from tests.signals import labelled, tone


def test_gaps_up_to_the_limit_are_filled_and_recorded():
    ramp = labelled(np.tile(np.arange(100, dtype="f4"), (2, 1)), 250)
    gapped = ramp.copy()
    gapped[0, 10:15], gapped[0, 30:36], gapped[0, 50], gapped[1, 0] = np.nan, np.nan, np.inf, np.nan
    before = gapped.copy()
    filled = gapped.fibfreq.fill_gaps()  # 20 ms is five samples
    assert filled.dtype == "f4" and filled.filled.values.tolist() == [6, 0]
    assert np.argwhere((filled != ramp).values).tolist() == [
        *([0, i] for i in range(30, 36)),
        [1, 0],
    ]
    assert "0.02 s were bridged" in filled.attrs.pop("fibfreq_steps")
    assert filled.attrs == {"recipe": "fill_gaps", "recipe_fill_gaps_max_gap": 0.02}
    assert filled.fibfreq.fill_gaps("24ms").filled.values.tolist() == [12, 0]
    xr.testing.assert_identical(gapped, before)


@given(st.integers(0, 10**6), st.integers(3, 200))
def test_any_chunking_gives_the_same(seed, chunk):
    data = labelled(tone([5.0, 7.0], 250, 0.8), 250).T
    is_lost = np.convolve(np.random.default_rng(seed).random(200) < 0.06, np.ones(4), "same") > 0
    data[is_lost, 0] = np.nan
    lazy = data.chunk(time=chunk).fibfreq.fill_gaps()
    assert lazy.chunks
    xr.testing.assert_identical(lazy.compute(), data.fibfreq.fill_gaps())


def test_the_warning_about_gaps_names_it_and_it_works_on_a_dataset():
    data = xr.Dataset({"a": labelled(tone(5.0), 500), "b": labelled(tone(7.0), 500)})
    data.a[700] = np.nan
    with pytest.warns(ff.FibfreqWarning, match=r"\.fibfreq\.fill_gaps\(\)"):
        data.fibfreq.estimate("maxp")
    result = data.fibfreq.fill_gaps().fibfreq.estimate("maxp")
    assert result.frequency.values.tolist() == [5, 7] and (result.a_filled, result.b_filled) == (
        1,
        0,
    )


def test_a_users_coordinate_is_left_alone():
    with pytest.warns(ff.FibfreqWarning, match="'filled' is in use"):
        assert (
            labelled(tone(), 500).assign_coords(filled="mine").fibfreq.fill_gaps().filled == "mine"
        )


def test_four_missing_samples_no_longer_lose_a_record(real_data):
    filled = ff.datasets.physionet("cudb", "cu03").fibfreq.fill_gaps()
    assert filled.filled == 4 and filled.fibfreq.estimate("maxp").frequency.notnull().all()
