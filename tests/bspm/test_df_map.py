"""`df_map`, on the simulated torso and on real recordings."""

import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from benchmarks.accuracy import bspm as accuracy
from fibfreq_bspm import df_map
from fibfreq_xr.plugin import estimator, warn

quiet = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")


@pytest.fixture(scope="module")
def few():
    leads = ff.simulate.torso(duration=20, n_bad=0).isel(lead=[44, 54, 150, 155])
    leads[3] = 0.0
    return leads


def test_the_map_is_right_and_every_bad_lead_is_flagged():
    with pytest.warns(ff.FibfreqWarning, match="12 of 184 leads were rejected") as caught:
        result = df_map(ff.simulate.torso(duration=30, n_bad=12, seed=11))
    assert [one.filename for one in caught] == [__file__]
    bad = result.fault != ""
    for flagged in (result.rejected != "", result.status == "rejected", result.frequency.isnull()):
        np.testing.assert_array_equal(flagged, bad)
    dominated = result.isel(lead=~bad & (result.dominance >= 0.75))
    assert set(dominated.true_frequency.values) == {7.4, 5.2}
    assert (abs(dominated.frequency - dominated.true_frequency) <= 0.2).mean() >= 0.95
    fast = result.isel(lead=result.frequency > 7)
    assert np.hypot(fast.map_x.median() - 20, fast.map_y.median() - 2) < 6


def test_windows_methods_and_options_with_one_warning(few):
    gapped = few.copy()
    gapped[0, 100:110] = np.nan
    layout = {"f45": (0, 0), "F55": (1, 0), "B36": (2, 0)}
    with pytest.warns(ff.FibfreqWarning) as caught:
        result = df_map(
            gapped, ["maxp", "sinfit"], window=10, step=5, layout=layout, mains=50, taper="hann"
        )
    (message,) = (str(one.message) for one in caught)
    assert all(part in message for part in ("no position: B31", "1 of 4 leads were", "(2 gap)"))
    assert result.frequency.sizes == {"estimator": 2, "lead": 4, "time": 3}
    assert (result.status[:, 3] == "rejected").all() and result.status.dtype == object
    assert (result.status[:, 0, 0] == "gap").all()
    assert (abs(result.frequency - result.true_frequency)[:, :3, 1:] < 0.25).all()
    assert (result.attrs["recipe_atrial_mains"], result.attrs["maxp_taper"]) == (50, "hann")


@pytest.mark.parametrize("fails", [False, True])
def test_the_engines_count_leaves_out_rejected_leads(few, fails):
    @estimator("touchy")
    def touchy(x, fs, band):
        warn("Its own `status` is not the engine's.")
        batches.append(len(x))
        if fails and len(batches) <= 2:  # the whole batch, and then its first lead alone
            raise RuntimeError("one bad lead")
        return {"frequency": np.full(len(x), 6.0)}

    batches = []
    with pytest.warns(ff.FibfreqWarning) as caught:
        df_map(few, touchy, workers=1)
    (message,) = (str(one.message) for one in caught)
    assert "Its own `status`" in message
    assert ("one bad lead" in message) == ("of 3 estimates" in message) == fails


@quiet
def test_other_names_order_and_laziness_change_nothing(few):
    expected = df_map(few, "maxp")
    renamed = few.T.drop_vars(["time", "beat"]).rename(lead="channel", time="sample")
    other = df_map(renamed, "maxp", fs=256, dim="sample", lead_dim="channel")
    np.testing.assert_array_equal(other.frequency, expected.frequency)
    pytest.importorskip("dask")
    lazy = df_map(few.chunk(), "maxp")
    assert lazy.frequency.chunks is not None
    xr.testing.assert_equal(lazy.compute(), expected)


@quiet
def test_a_recording_without_beats_costs_only_itself(few):
    silent = ff.simulate.torso(duration=20, n_bad=0, heart_rate=None).sel(lead=few.lead)
    both = xr.concat([one.reset_coords(drop=True) for one in (few, silent)], "patient")
    result = df_map(both, "maxp")
    np.testing.assert_array_equal(result.frequency[0], df_map(few, "maxp").frequency)
    assert (result.status[1] == "rejected").all()
    assert "No ventricular beats" in result.rejected.values[1, 0]
    with pytest.raises(ValueError, match="cancel=False"):
        df_map(silent)
    np.testing.assert_allclose(df_map(silent, cancel=False).frequency, few.true_frequency, atol=0.2)


@quiet
def test_a_result_survives_netcdf(few, tmp_path):
    pytest.importorskip("netCDF4")
    result = df_map(few, "maxp")
    result.to_netcdf(tmp_path / "map.nc")
    loaded = xr.load_dataset(tmp_path / "map.nc")
    assert list(loaded.rejected.values) == ["", "", "", "flat"]
    assert loaded.map_x.attrs == result.map_x.attrs


def test_a_dataset_is_refused_with_the_fix(few):
    with pytest.raises(ValueError, match="to_dataarray"):
        df_map(few.to_dataset())


@quiet
def test_v1_agrees_with_the_atrial_bipoles(real_data):
    v1, bipoles = accuracy.v1_and_bipoles("four_lms")
    assert bipoles.min() - 0.3 <= v1 <= bipoles.max() + 0.3


@quiet
def test_frequency_separates_lasting_from_ending_af(real_data):
    assert accuracy.termination_auc("four_lms") >= 0.9


@quiet
@pytest.mark.parametrize("records", [accuracy.SINUS, accuracy.ECTOPIC], ids=["sinus", "ectopic"])
def test_small_f_waves_are_found_in_real_ecgs(real_data, records):
    assert (accuracy.added_wave_errors(records, 6, "four_lms", seed=1) <= 0.2).mean() >= 0.95


@quiet
@pytest.mark.parametrize("record", [2, 3, 35, 38, 44, 51])
def test_ten_second_twelve_lead_records(real_data, record):
    ecg = ff.datasets.physionet("ludb", f"data/{record}")
    result, uncancelled = (ecg.fibfreq.preprocess("atrial", cancel=c) for c in (True, False))
    assert np.isfinite(result).all()
    assert (abs(result).max("time") / abs(uncancelled).max("time")).median() < 0.25
