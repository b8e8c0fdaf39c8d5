import time

import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from fibfreq_xr._engine.run import traces, workers
from fibfreq_xr.plugin import estimator
from tests.signals import SEVEN, labelled, tone


@pytest.fixture
def leads():
    data = labelled(tone([5.0, 7.0, 9.0]), 500, ("lead", "time")).assign_attrs(units="mV")
    return data.assign_coords(
        lead=["I", "II", "V1"], side=("lead", [1, 2, 3]), patient="p1", beat=data.time * 2
    )


def test_labels_and_units(leads):
    result = leads.fibfreq.estimate("SinFit", band=(2, 20))
    assert set(result.coords) == {"lead", "side", "patient"}
    np.testing.assert_allclose(result.cycle_length, 1000 / np.array([5, 7, 9]))
    assert all({"units", "long_name"} <= set(v.attrs) for v in result.values())
    assert result.amplitude.units == "mV" and result.status.dtype == object
    assert (
        result.attrs
        | {"method": "sinfit", "fs": 500, "band": [2, 20], "fibfreq_version": ff.__version__}
        == result.attrs
    )


def test_several_methods_and_their_options(leads):
    result = leads.fibfreq.estimate(["maxp", "m2m", "icd"], span=7, icd={"span": 5}, preset="human")
    assert result.frequency.dims == ("estimator", "lead")
    assert result.cv.sel(estimator="maxp").isnull().all()
    assert [result.attrs[k] for k in ("m2m_span", "icd_span", "icd_hold", "band")] == [
        7,
        5,
        0.156,
        [0.5, 15],
    ]
    assert leads.fibfreq.estimate(["maxp"]).sizes["estimator"] == 1


def test_windows_equal_slices():
    data = ff.simulate.oscillator(n_traces=3, duration=3.1, fs=360)
    result = data.fibfreq.estimate("sinfit", window="1s", step=0.04)
    assert result.sizes["time"] == 53  # 14.4 samples a step, without drift
    for k in (0, 1, 17, 52):
        start = round(k * 14.4)
        expected = data[:, start : start + 360].fibfreq.estimate("sinfit")
        np.testing.assert_allclose(result.frequency[:, k], expected.frequency)
        assert result.time[k] == pytest.approx(start / 360 + 0.5)


@pytest.mark.parametrize("window", [None, 1])
def test_batch_size_threads_and_memory_layout_change_nothing(monkeypatch, window):
    movie = labelled(np.random.default_rng(0).standard_normal((400, 6, 7)), 100, ("time", "y", "x"))
    cropped = movie[:, 1:5, ::2]
    expected = cropped.copy().fibfreq.estimate("avp", window=window, workers=1)
    monkeypatch.setattr(traces, "BATCH_SAMPLES", 300)
    monkeypatch.setattr(traces, "_SMALL_BYTES", 0)
    xr.testing.assert_allclose(cropped.fibfreq.estimate("avp", window=window, workers=3), expected)
    assert expected.frequency.dims == (("time",) if window else ()) + ("y", "x")


def test_datasets(leads):
    one = xr.Dataset({"ecg": leads, "note": ("lead", ["a", "b", "c"]), "gain": ("lead", [1, 2, 3])})
    xr.testing.assert_identical(one.fibfreq.estimate("maxp"), leads.fibfreq.estimate("maxp"))
    both = one.assign(pressure=labelled(tone(3.0), 500).assign_attrs(units="kPa")).fibfreq.estimate(
        "sinfit"
    )
    np.testing.assert_allclose(
        both.frequency.sel(variable=["ecg", "pressure"]), [[5, 7, 9], [3, 3, 3]]
    )
    assert both.frequency.units == "Hz" and both.amplitude.units == "mV, kPa"


def test_the_rate_in_a_datasets_attrs():
    data = xr.Dataset({"ecg": ("time", tone(7.0))}, attrs={"fs": 500})
    assert data.fibfreq.estimate("maxp").frequency == 7


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", ">i2", "u2", "i8", "f2", "f4", ">f4", ">f8"])
def test_sample_types_at_full_range(dtype):
    kind = np.dtype(dtype)
    low, high = (np.iinfo(kind).min, np.iinfo(kind).max) if kind.kind in "iu" else (-6e4, 6e4)
    values = (low + (high - low) * (0.5 + 0.499 * tone(7.0))).astype(dtype)
    found = labelled(values, 500).fibfreq.estimate(SEVEN).frequency
    xr.testing.assert_equal(
        found, labelled(values.astype(float), 500).fibfreq.estimate(SEVEN).frequency
    )
    np.testing.assert_allclose(found, 7, atol=0.05)


def test_a_gap_or_flat_lead_costs_only_itself(leads):
    clean = leads.fibfreq.estimate(SEVEN, window=1)
    leads[0, 700], leads[1], leads[2, 1999] = np.nan, 0.1, np.inf
    before = leads.copy(deep=True)
    with pytest.warns(ff.FibfreqWarning, match="42 of 84.*14 gap, 28 flat") as caught:
        result = leads.fibfreq.estimate(SEVEN, window=1)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert result.status[0].values.tolist() == [
        ["ok", "gap", "ok", "ok"],
        ["flat"] * 4,
        ["ok"] * 3 + ["gap"],
    ]
    xr.testing.assert_equal(result.frequency, clean.frequency.where(result.status == "ok"))
    xr.testing.assert_identical(leads, before)


def test_invalid_samples_of_a_real_record(real_data):
    ecg = ff.datasets.physionet("cudb", "cu03").isel(lead=0)
    with pytest.warns(ff.FibfreqWarning, match="gap"):
        result = ecg.fibfreq.estimate("avp", window=4, preset="human")
    has_nan = ecg.isnull().coarsen(time=1000, boundary="trim").sum().values > 0
    assert 0 < has_nan.sum() < 10
    np.testing.assert_array_equal(result.status == "gap", has_nan)
    np.testing.assert_array_equal(result.frequency.isnull(), has_nan)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "avq"}, "Did you mean 'av"),
        ({"method": []}, "empty"),
        ({"method": ["avp", "AVP"]}, "twice"),
        ({"window": 5}, "longer than the record"),
        ({"window": 0.002}, "Lengthen"),
        ({"step": 1}, "without window"),
        ({"window": 1, "step": 1e-4}, "shorter than one sample"),
        ({"band": (1, 300)}, "Nyquist"),
        ({"band": (9, 3)}, "low < high"),
        ({"band": (np.nan, 3)}, "low < high"),
        ({"band": 5}, r"\(low, high\)"),
        ({"band": "mouse"}, "preset='mouse'"),
        ({"band": (5.05, 5.1)}, "Widen the band"),
        ({"preset": "VT"}, r"'human' \(any ventricular rhythm\), 'vf' \(human VF, and VT"),
        ({"recipe": "human"}, r"preprocess\('human'\)"),
        ({"sampling_rate": 500}, "call itself takes fs"),
        ({"method": "fft"}, "Did you mean 'maxp'"),
        ({"method": "avp,icd"}, "as a list"),
        ({"fs": -1}, "positive"),
        ({"workers": 0}, "workers"),
        ({"taper": "nonesuch"}, "taper"),
        ({"method": "icd", "hodl": 1}, "Did you mean 'hold'.*icd takes hold, floor, span"),
        ({"method": ["icd", "uzc"], "uzc": {"span": 3}}, "uzc takes subsample"),
        ({"method": "icd", "hold": 26}, "in seconds"),
        ({"method": "m2m", "span": 4}, "odd"),
        ({"method": "m2m", "span": "wide"}, "whole number"),
        ({"method": "lorentz", "start": "top"}, "one of 'mean', 'peak'"),
        ({"method": "sinfit", "frequencies": [400]}, "Nyquist"),
    ],
)
def test_bad_arguments(leads, arguments, message):
    with pytest.raises(ValueError, match=message):
        leads.fibfreq.estimate(**{"method": "maxp"} | arguments)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d[:, :0], "empty"),
        (lambda d: d[:0], "empty"),
        (lambda d: d[:, :3], "too short"),
        (lambda d: d.fibfreq.estimate("maxp", window=0.5), "is a result"),
        (lambda d: d[0].to_dataframe("x").reset_index().to_xarray(), "swap_dims"),
        (lambda d: d * 1j, "real numbers"),
        (lambda d: d.astype(str).to_dataset(name="text"), "no numeric variable"),
        (lambda d: d.rename(side="status"), "Rename"),
    ],
)
def test_bad_data(leads, spoil, message):
    with pytest.raises(ValueError, match=message):
        spoil(leads).fibfreq.estimate("maxp")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("save", ["to_netcdf", "to_zarr"])
def test_results_survive_saving(leads, tmp_path, save):
    leads[1] = 0
    result = leads.fibfreq.estimate(SEVEN, window=2, frequencies=np.arange(1, 20, 0.5))
    getattr(result, save)(tmp_path / "result")
    engine = "zarr" if save == "to_zarr" else None
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result", engine=engine), result)


@pytest.mark.parametrize(
    ("progress", "quiet_for", "shown"),
    [(None, 0, True), (None, 60, False), (False, 0, False), (True, 60, True)],
)
def test_the_progress_bar(leads, monkeypatch, capsys, progress, quiet_for, shown):
    @estimator("slow")
    def slow(x, fs, band):
        time.sleep(0.01)
        return {"frequency": np.full(len(x), 5.0)}

    monkeypatch.setattr(workers, "_QUIET_SECONDS", quiet_for)
    monkeypatch.setattr(traces, "BATCH_SAMPLES", 1)
    leads.fibfreq.estimate(slow, progress=progress, workers=1)
    assert ("fibfreq" in capsys.readouterr().err) == shown
