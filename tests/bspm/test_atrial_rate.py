"""`atrial_rate`, `df_map`'s warning, and the figures of a 12-lead ECG."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from benchmarks.accuracy import bspm_f_waves as benchmark
from fibfreq_bspm import atrial_rate, df_map, plot_atrial_rate, plot_torso
from training import atrial_examples as examples

quiet = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
strict = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")
TWELVE = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]


def twelve_leads(amplitude):
    leads = ff.simulate.torso(6.2, duration=10, n_bad=0, amplitude=amplitude, seed=3)
    return leads[::16].reset_coords(drop=True).assign_coords(lead=TWELVE)


@pytest.fixture(scope="module")
def af():
    return twelve_leads(0.04)


@pytest.fixture(scope="module")
def no_af():
    return twelve_leads(1e-6)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def waves(*tones, seconds=20, n_leads=3):
    """Leads without beats: simulated 1/f noise, and a sine for each (rate, amplitude)."""
    noise = ff.simulate.noise("pink", n_traces=n_leads, duration=seconds, fs=128)
    noise = noise.rename(trace="lead") / noise.std().item()
    return noise + sum(size * np.sin(2 * np.pi * rate * noise.time) for rate, size in tones)


@strict
def test_f_waves_give_their_rate_from_many_leads_or_one(af):
    for leads, count in ((af, 12), (af[4], 1), (af[[4]].T, 1)):
        found = atrial_rate(leads)
        assert not found.dims and found.status == "ok" and found.n_leads == count
        assert found.frequency == pytest.approx(6.2, abs=0.2)
        assert found.cycle_length == 1000 / found.frequency and found.agreement > 0.9


def test_without_f_waves_there_is_no_rate_and_df_map_warns(no_af):
    with pytest.warns(ff.FibfreqWarning, match="No f-waves") as caught:
        found = atrial_rate(no_af)
    assert [one.filename for one in caught] == [__file__]
    assert found.status == "no_rhythm" and found.f_wave_prominence < found.f_wave_threshold
    assert np.isnan([found.frequency, found.cycle_length, found.agreement]).all()
    with pytest.warns(ff.FibfreqWarning, match="No f-waves") as caught:
        mapped = df_map(no_af, "df")
    assert len(caught) == 1 and mapped.frequency.notnull().all()
    assert ff.describe(found) == "no f-waves"
    assert "No f-waves" in plot_torso(mapped).get_legend().get_title().get_text()


@strict
def test_df_map_is_silent_about_f_waves_that_it_finds(af):
    assert abs(df_map(af, "df").frequency - 6.2).max() < 0.3


def test_the_recipe_is_not_applied_twice(af):
    signal = af.fibfreq.preprocess("atrial")
    of_beats = ["confidence", "ventricular_frequency"]  # which only raw leads have
    xr.testing.assert_identical(*(atrial_rate(one).drop_vars(of_beats) for one in (signal, af)))
    assert atrial_rate(signal[4]).frequency == pytest.approx(6.2, abs=0.2)
    with pytest.raises(ValueError, match="Pass the raw leads"):
        atrial_rate(signal, mains=50)
    with pytest.warns(ff.FibfreqWarning, match="'human' was applied after"):
        atrial_rate(signal.fibfreq.preprocess("human"))


@quiet
def test_each_recording_stands_alone_in_memory_lazy_or_saved(af, no_af, tmp_path):
    records = xr.concat([af, no_af, 0 * af], "record").assign_coords(record=list("abc"))
    found = atrial_rate(records.transpose("time", "record", "lead"))
    assert list(found.status.values) == ["ok", "no_rhythm", "rejected"]
    assert found.frequency.sel(record="a") == atrial_rate(af).frequency
    pytest.importorskip("dask")
    lazy = atrial_rate(records.chunk(record=1))
    assert lazy.frequency.chunks is not None
    xr.testing.assert_equal(lazy.compute(), found)
    pytest.importorskip("netCDF4")
    lazy.to_netcdf(tmp_path / "rates.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "rates.nc"), found)


@quiet
def test_units_names_gaps_and_a_bad_lead_change_little(af):
    expected = atrial_rate(af)
    renamed = 1e3 * af.drop_vars("time").rename(lead="channel", time="sample")
    found = atrial_rate(renamed, fs=256, dim="sample", lead_dim="channel")
    assert found.f_wave_prominence == pytest.approx(expected.f_wave_prominence.item())
    spoiled = af.copy()
    spoiled[0], spoiled[1:, 1000:1300] = 0.0, np.nan
    found = atrial_rate(spoiled)
    assert found.n_leads == 11 and found.frequency == pytest.approx(6.2, abs=0.2)


@quiet
def test_the_threshold_falls_with_the_duration_and_with_independent_leads():
    def threshold(leads):
        return atrial_rate(leads, cancel=False).f_wave_threshold.item()

    one = waves(n_leads=1, seconds=5)
    assert threshold(one) > threshold(waves(n_leads=1)) > threshold(waves(n_leads=4))
    assert threshold(xr.concat([one] * 4, "lead")) == pytest.approx(threshold(one))


@pytest.mark.parametrize(("seconds", "n_leads"), [(4, 1), (10, 3), (40, 1)])
@pytest.mark.parametrize("colour", ["white", "pink", "walk"])
def test_noise_seldom_passes_for_f_waves(colour, seconds, n_leads):
    with pytest.warns(ff.FibfreqWarning):
        assert benchmark.chance_rate(colour, seconds, n_leads, 40) <= 0.05


@pytest.mark.parametrize(
    ("tones", "rate"),
    [([(4.2, 0.9), (8.4, 1.1)], 4.2), ([(5.0, 1.0), (7.0, 1.2)], 7.0), ([(9.6, 1.0)], 9.6)],
    ids=["flutter", "two sources", "fast"],
)
def test_the_rate_is_no_harmonic_and_no_blend(tones, rate):
    assert atrial_rate(waves(*tones), cancel=False).frequency == pytest.approx(rate, abs=0.03)


def test_a_peak_beyond_the_band_is_at_its_edge():
    assert atrial_rate(waves((6.1, 2)), band=(3, 6), cancel=False).status == "band_edge"


def test_a_rate_beside_a_regular_ventricular_rhythm_is_doubted():
    leads = waves((6.3, 2))
    beats = np.cumsum(0.8 + 0.015 * np.random.default_rng(0).standard_normal(24))
    qrs = np.exp(-(((leads.time.values[:, None] - beats) / 0.015) ** 2)).sum(axis=1)
    with pytest.warns(ff.FibfreqWarning, match="rhythm is regular"):
        assert atrial_rate(leads + 60 * qrs).frequency == pytest.approx(6.3, abs=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "df"}, "use df_map"),
        ({"step": 4}, "Pass window="),
        ({"main": 50}, "Did you mean 'mains'"),
        ({"band": (30, 40)}, "must overlap"),
        ({"lowpass": 12}, "too little to tell"),
    ],
)
def test_bad_calls(af, options, message):
    with pytest.raises(ValueError, match=message):
        atrial_rate(af, **options)


def test_a_result_passed_to_the_wrong_figure_names_the_right_call(af):
    with pytest.raises(ValueError, match="Pass the ECG"):
        plot_atrial_rate(atrial_rate(af))
    with pytest.raises(ValueError, match=r"df_map\(leads\)"):
        plot_torso(atrial_rate(af))


def test_the_figure_puts_each_lead_under_its_name_as_on_paper(af):
    shuffled = af[::-1].assign_coords(lead=[name.lower() for name in TWELVE[::-1]])
    axes = plot_atrial_rate(shuffled, start=2, duration=3)
    labels = [t.get_text() for key in ("leads", "more leads") for t in axes[key].get_yticklabels()]
    assert [label.split()[0] for label in labels] == TWELVE
    seconds, drawn = axes["more leads"].lines[0].get_data()
    assert np.corrcoef(drawn, af.sel(lead="V1", time=seconds))[0, 1] == pytest.approx(1)
    assert (seconds[0], len(seconds)) == (2, 3 * 256)
    bar, size = axes["more leads"].collections[0], axes["more leads"].texts[0].get_text()
    per_millivolt = np.ptp(drawn) / np.ptp(af.sel(lead="V1", time=seconds).values)
    height = np.ptp(bar.get_segments()[0][:, 1])
    assert height == pytest.approx(float(size.removesuffix(" mV")) * per_millivolt)
    rate = atrial_rate(af).frequency.item()
    assert axes["spectrum"].lines[-1].get_xdata()[0] == pytest.approx(rate)
    assert f"{rate:.1f} Hz" in axes["spectrum"].figure.get_suptitle()


@quiet
def test_the_figure_shows_no_rate_without_f_waves_and_keeps_names_as_text(no_af):
    leads = no_af[:3].assign_coords(lead=["$a^$", "b", "c"]).copy()
    leads[2] = 0.0
    axes = plot_atrial_rate(leads)
    axes["leads"].figure.canvas.draw()
    assert [t.get_text() for t in axes["leads"].get_yticklabels()] == ["$a^$", "b", "c\nflat"]
    assert "No f-waves" in axes["leads"].figure.get_suptitle()
    with pytest.raises(ValueError, match="isel"):
        plot_atrial_rate(leads.expand_dims(record=2))
    with pytest.raises(ValueError, match="leave nothing"):
        plot_atrial_rate(leads, start=11)


@strict
def test_the_torso_of_a_twelve_lead_ecg_has_limb_leads_in_place_of_a_back():
    values = xr.DataArray([4.0] * 5 + [8.0] + [4.0] * 6, {"lead": [n.lower() for n in TWELVE]})
    ax = plot_torso(values, cmap="bwr")
    places = {text.get_text(): np.array(text.get_position()) for text in ax.texts}
    assert "Back" not in places
    assert places["aVR"][0] < places["aVF"][0] < places["aVL"][0] < places["I"][0]
    (red,) = (disc for disc in ax.patches if disc.get_facecolor() == (1, 0, 0, 1))
    assert red.center[0] == pytest.approx(places["aVF"][0]) and red.center[1] < 0


@quiet
def test_real_records(real_data):
    rates = {kind: [] for kind in (examples.AF, examples.SINUS)}
    for index, ecg in enumerate(examples.twelve_leads()):
        if ecg.kind in rates and index % 4 == 0:
            rates[ecg.kind].append(benchmark.outcome(ecg)[0])
    assert (
        np.isfinite(rates[examples.AF]).mean() >= 0.9
        and np.isfinite(rates[examples.SINUS]).mean() <= 0.02
    )
    names = [f"learning-set/{group}{number:02}" for group in "nst" for number in range(1, 11)]
    assert (
        np.mean([atrial_rate(ff.datasets.physionet("aftdb", n)).status == "ok" for n in names])
        >= 0.9
    )
    surface = ff.datasets.physionet("iafdb", "iaf1_afw")[:3].sel(time=slice(0, 60))
    assert 5.0 <= atrial_rate(surface).frequency <= 5.75  # the atrial bipoles give 5.3 to 5.75 Hz


@quiet
@pytest.mark.parametrize(
    ("name", "rate"), [("JS00052", 3.2), ("JS00290", 4.6), ("JS00226", 6.1), ("JS01040", 3.8)]
)
def test_real_flutter_gives_its_fundamental(real_data, name, rate):
    ecg = next(ecg for ecg in examples.twelve_leads() if ecg.name == name)
    assert benchmark.outcome(ecg) == (pytest.approx(rate, abs=0.1), "ok")


@pytest.mark.parametrize(
    "sizes", [(0.6, 0.8, 1.5, 0.5), (0.4, 1.5, 0.6, 0.7), (0.3, 0.6, 1.2, 1.0)]
)
@pytest.mark.parametrize("rate", [3.2, 3.9, 4.1, 5.3])
def test_a_comb_gives_its_fundamental_whichever_line_is_tallest(rate, sizes):
    leads = waves(*((k * rate, size) for k, size in enumerate(sizes, 1)))
    assert atrial_rate(leads, cancel=False).frequency == pytest.approx(rate, abs=0.03)


def conducted(ratio, size, rate=4.6, jitter=0.0):
    """Simulated flutter with a sawtooth of this size, and narrow beats at a fixed ratio to it."""
    time, rng = np.arange(2500) / 250, np.random.default_rng(1)
    beats = np.arange(0.1, 10, ratio / rate)
    lags = time[:, None] - beats - jitter * rng.standard_normal(len(beats))
    qrs = np.exp(-((lags / 0.015) ** 2)).sum(axis=1)
    saw = sum(np.sin(2 * np.pi * k * rate * time) / k**1.3 for k in (1, 2, 3))
    x = np.outer(rng.uniform(0.7, 1.5, 6), qrs) + size * np.outer(rng.normal(size=6), saw)
    return xr.DataArray(x + rng.normal(0, 0.004, x.shape), {"lead": list("abcdef"), "time": time})


@quiet
@pytest.mark.parametrize("ratio", [3, 4])
def test_flutter_with_fixed_conduction_is_read_from_the_average_beat(ratio):
    found = atrial_rate(conducted(ratio, 0.08))
    assert found.frequency == pytest.approx(4.6, abs=0.05) and found.confidence > 0.5
    assert found.ventricular_frequency == pytest.approx(4.6 / ratio, rel=0.01)


@pytest.mark.parametrize("size", [0, 0.08])
def test_flutter_that_could_be_hidden_is_undecided(size):
    with pytest.warns(
        ff.FibfreqWarning, match=r"4\.6\d Hz at 2:1, 6\.\d+ Hz at 3:1, 9\.\d+ Hz at 4:1"
    ):
        found = atrial_rate(conducted(2, size))
    assert found.status == "undecided" and np.isnan(found.frequency)
    assert "2:1" in ff.describe(found)


@quiet
def test_irregular_beats_alone_seldom_give_a_rate():
    leads = [
        ff.simulate.torso(duration=10, n_bad=0, amplitude=1e-6, seed=k)[5::15] for k in range(12)
    ]
    assert sum(atrial_rate(one).frequency.notnull().item() for one in leads) <= 2


def test_df_map_names_the_band_that_avoids_harmonics():
    leads = xr.concat(
        [waves((4, 2), (8, size), (12, 0.7), n_leads=1) for size in (1, 1, 3)], "lead"
    )
    with pytest.warns(
        ff.FibfreqWarning, match=r"1 of the frequencies are harmonics.*band=\(3.0, 6.4\)"
    ):
        df_map(leads, "df", cancel=False)
    assert abs(df_map(leads, "df", cancel=False, band=(3.0, 6.4)).frequency - 4).max() < 0.1


@quiet
def test_windows_follow_the_rate_in_memory_or_lazy():
    parts = [ff.simulate.torso(rate, duration=10, n_bad=0)[::32].values for rate in (7.0, 5.5)]
    leads = xr.DataArray(np.hstack(parts), dims=("lead", "time"))
    leads = leads.assign_coords(time=100 + np.arange(leads.shape[1]) / 256)
    found = atrial_rate(leads, window=10)
    np.testing.assert_allclose(found.frequency, [7.0, 5.5], atol=0.2)
    np.testing.assert_allclose(found.time, leads.fibfreq.estimate("df", window=10).time)
    pytest.importorskip("dask")
    xr.testing.assert_allclose(
        atrial_rate(leads.chunk(time=999), window=10).frequency, found.frequency
    )


def test_a_users_own_confidence_keeps_its_name(af):
    with pytest.warns(ff.FibfreqWarning, match="leaves out its 'confidence'"):
        assert atrial_rate(af.assign_coords(confidence="mine")).confidence == "mine"


def test_df_map_says_that_flutter_in_step_can_not_be_mapped():
    with pytest.warns(ff.FibfreqWarning, match=r"Flutter at 4\.6 Hz keeps step"):
        df_map(conducted(3, 0.08), "df")


@strict
def test_the_advised_band_maps_real_flutter_in_silence(real_data):
    ecg = next(ecg for ecg in examples.twelve_leads() if ecg.name == "JS00052")
    leads = xr.DataArray(ecg.x, dims=("lead", "time"), attrs={"fs": ecg.fs})
    with pytest.warns(ff.FibfreqWarning, match=r"band=\(2.2, 5.1\)"):
        df_map(leads)
    assert df_map(leads, band=(2.2, 5.1)).frequency.median() == pytest.approx(3.2, abs=0.05)
