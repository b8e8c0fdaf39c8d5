"""A third party's plugin gets what ours get. Everything here uses public names alone."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fibfreq_xr as ff
from fibfreq_xr.plugin import (
    Output,
    Recording,
    Reference,
    Timing,
    estimator,
    preset,
    reader,
    recipe,
)

pytestmark = [
    pytest.mark.usefixtures("own_registry"),
    pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning", "ignore:Recipe 'sizes'"),
]
FS = 100
TIME = np.arange(10 * FS) / FS
RHYTHM = xr.DataArray(np.sin(2 * np.pi * 6 * TIME), {"time": TIME})
DRIFTING = RHYTHM + 9 * np.sin(2 * np.pi * 0.2 * TIME)
LEADS = xr.concat([RHYTHM, 2 * RHYTHM, 3 * RHYTHM], pd.Index(list("abc"), name="lead"))


@estimator(
    "peak",
    spectral=True,
    purpose="a rabbit's VF",
    presets={"rabbit": {"slowest": 4.0}, "human": {"slowest": 0.5}},
    references=[Reference(("Doe, JA",), 2020, "Peaks in VF")],
    sentence=lambda slowest: f"Rates under {slowest:g} Hz were doubted",
)
def peak(x, fs, band, *, slowest: float = 0.0):
    """The highest bin."""
    rate = ff.dsp.spectral_peak(x, fs, band)
    return {"frequency": rate, "advice": np.where(rate < slowest, "Look at the baseline.", "")}


def test_one_plugin_through_drift_advice_a_preset_a_sentence_and_a_study(tmp_path):
    ff.register(peak)
    ff.register(preset("rabbit", band=(2, 20)))
    assert ff.methods().loc["peak", "purpose"] == "a rabbit's VF"

    with pytest.warns(ff.FibfreqWarning, match="baseline drift"):
        assert DRIFTING.fibfreq.estimate(["peak", "maxp"]).status.values.tolist() == ["drift"] * 2
    result = DRIFTING.fibfreq.estimate("peak", preset="rabbit")
    assert result.frequency == pytest.approx(6, abs=0.01) and result.attrs["band"] == [2, 20]
    with pytest.warns(ff.FibfreqWarning, match="1 of 1 estimates: Look at the baseline"):
        assert "advice" not in DRIFTING.fibfreq.estimate("peak", preset="rabbit", slowest=7)

    def louder_half(recording):
        assert recording.attrs["source"].endswith(".nc")
        return pd.DataFrame({"Start": [5.0], "End": [10.0]})

    for name in "ab":
        RHYTHM.where(TIME >= 5, np.sin(2 * np.pi * 3 * TIME)).to_netcdf(tmp_path / f"{name}.nc")
    study = ff.study(tmp_path, by=louder_half, method="peak", preset="rabbit")
    np.testing.assert_allclose(study.by_subject().frequency_hz, [6, 6], atol=0.02)
    methods = ff.cite(study).methods
    told = ['"louder_half"', '"peak" (slowest = 4) [2]. Rates under 4 Hz were doubted.', '"rabbit"']
    assert sorted(told, key=methods.index) == told
    assert ff.measure(ff.read(tmp_path / "a.nc"), louder_half, "peak").start.item() == 5


def test_a_method_that_does_not_declare_it_is_never_called_drift():
    plain = estimator("plain")(peak.function)
    assert DRIFTING.fibfreq.estimate(plain).status == "ok"


def test_the_methods_need_neither_the_plugin_nor_its_registration(tmp_path):
    RHYTHM.fibfreq.estimate(peak).to_netcdf(tmp_path / "a.nc")
    citation = ff.cite(xr.load_dataset(tmp_path / "a.nc"))
    assert "Rates under 0 Hz" in citation.methods and "Doe JA (2020)" in citation.references[1]


def test_a_preset_may_be_like_another_and_cannot_take_a_name():
    ff.register(preset("pig", band=(3, 900), like="human"))
    result = RHYTHM.fibfreq.estimate(peak, preset="PIG")
    assert (result.attrs["slowest"], result.attrs["band"]) == (0.5, [3, FS / 2])
    with pytest.raises(ValueError, match="belongs to"):
        ff.register(preset("mouse", band=(1, 2)))
    with pytest.raises(ValueError, match="low < high"):
        preset("backwards", band=(20, 2))


def test_an_output_named_advice_stays_an_output():
    @estimator("old", outputs={"advice": Output("", "advice", str)})
    def old(x, fs, band):
        return {"frequency": [5.0] * len(x), "advice": ["rest"] * len(x)}

    @estimator("new")
    def new(x, fs, band):
        return {"frequency": [5.0] * len(x), "advice": "Look."}

    with pytest.warns(ff.FibfreqWarning, match="1 of 2 estimates: Look"):
        assert RHYTHM.fibfreq.estimate([old, new]).advice.values.tolist() == ["rest", ""]


@pytest.mark.parametrize(
    ("how", "is_given"), [({}, False), ({"band": (0.1, 50)}, True), ({"preset": "af"}, True)]
)
def test_an_estimator_learns_whether_a_band_was_given(how, is_given):
    heard = []

    def requires(fs, n_samples, band_given):
        heard.append(band_given)

    def explain(x, fs, band, band_given):
        heard.append(band_given)
        return ff.plugin.Explanation()

    @estimator("asking", requires=requires, explain=explain)
    def asking(x, fs, band, band_given):
        heard.append(band_given)
        return {"frequency": [5.0] * len(x)}

    RHYTHM.fibfreq.explain(asking, **how)
    assert len(heard) >= 3 and set(heard) == {is_given}


@pytest.mark.parametrize(("method", "rate"), [("df", 60), ("auto", 80), ("auto", 0.25)])
def test_a_band_that_equals_the_default_is_a_band(method, rate):
    seconds = 10 if rate > 1 else 40
    signal = ff.simulate.sinusoid(rate, duration=seconds, fs=250, snr=20)
    given, nearly = (
        signal.fibfreq.estimate(method, band=(1 / seconds, top)).frequency for top in (125, 124.9)
    )
    assert given == pytest.approx(nearly) and given == pytest.approx(rate, rel=0.02)


def sizes(x, fs, leads):
    size = np.nanmax(x, axis=1)
    return x, {"size": size, "rejected": np.where(size > 2.5, "too large", "")}


@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_recipe_returns_a_value_for_each_lead(is_lazy):
    outputs = {"size": Output("signal", "peak")} if is_lazy else None
    sized = recipe("sizes", across_leads=True, outputs=outputs, sentence="Sizes were taken.")(sizes)
    leads = LEADS.assign_attrs(units="mV")
    prepared = (leads.chunk() if is_lazy else leads).fibfreq.preprocess(sized)
    result = prepared.fibfreq.estimate("maxp").compute()
    np.testing.assert_allclose(result["size"], [1, 2, 3], atol=0.01)
    assert result["size"].attrs.get("units") == ("mV" if is_lazy else None)
    assert result.status.values.tolist() == ["ok", "ok", "rejected"]
    assert "Sizes were taken." in ff.cite(result).methods
    table = ff.measure(prepared[:2], method="maxp")
    assert table.frequency_hz.tolist() == [6, 6]


def test_a_recipes_coordinate_gives_way_to_the_users_and_a_lead_keeps_its_reason():
    sized = recipe("sizes", across_leads=True)(sizes)
    with pytest.warns(ff.FibfreqWarning, match="leaves out its 'size'"):
        prepared = LEADS.assign_coords(size=("lead", list("xyz"))).fibfreq.preprocess(sized)
    assert prepared["size"].values.tolist() == list("xyz")
    again = prepared.fibfreq.preprocess(recipe("same", across_leads=True)(lambda x, fs, leads: x))
    assert again.rejected.values.tolist() == ["", "", "too large"]


def test_a_reader_declares_the_files_that_make_up_a_recording(tmp_path):
    def pair(path):
        return [path.with_suffix(".samples"), path.with_suffix(".about")]

    @ff.register
    @reader("pair", extensions=[".samples", ".about"], parts=pair)
    def read_pair(path):
        samples, about = pair(path)
        return Recording(np.fromfile(samples), timing=[Timing.rate(about.read_text(), "its note")])

    RHYTHM.values.tofile(tmp_path / "a.samples")
    (tmp_path / "a.about").write_text("100 Hz")
    study = ff.study(tmp_path, by=None, method="maxp")
    assert study.table.file.tolist() == [str(tmp_path / "a.samples")] and not study.skipped
