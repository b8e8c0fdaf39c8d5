import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import fibfreq_xr as ff
from benchmarks.accuracy import episodes, finding
from fibfreq_xr._shared.ventricular import network
from fibfreq_xr.cli import main
from tests.signals import labelled, tone
from training.finding import records

pytestmark = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")


def simulated(fs=250):
    """Sinus rhythm, with VF from 30 to 60 s."""
    sinus = ff.simulate.electrogram_train(1.2, shape="qrs", duration=30, fs=fs, snr=25).values
    vf = ff.simulate.oscillator(5.0, n_traces=1, duration=30, fs=fs).fibfreq.preprocess("human")
    samples = np.r_[sinus, vf.values[0] / vf.values.std() * sinus.std(), sinus]
    return labelled([samples, -samples], fs, ("lead", "time"))


def assert_found(table, start=30, end=60):
    assert table.label.tolist() == ["VT/VF"] and table.probability.item() > 0.6
    np.testing.assert_allclose(table[["start", "end"]].values[0], [start, end], atol=2)


@pytest.mark.parametrize("fs", [128, 250, 977])
def test_it_finds_simulated_vf_at_any_rate_and_gain(fs):
    ecg = simulated(fs)
    assert_found(table := ff.find_episodes(ecg))
    for same in (1000 * ecg + 5, -ecg[::-1], ecg.chunk(time=5000), ecg.transpose(), ecg[0]):
        pd.testing.assert_frame_equal(ff.find_episodes(same), table, atol=0.02)
    assert_found(ff.find_episodes(ecg.sel(time=slice(40, None))), start=40)


def test_gaps_pacing_and_other_channels_do_not_hide_it():
    ecg = simulated()
    ecg[:, ::200] += 10 * ecg.std()
    ecg[:, 10_000:10_050] = ecg[0, 12_000:14_000] = np.nan
    assert_found(ff.find_episodes(ecg))
    ecg[1] = tone(3.0, 250, 90)
    assert_found(
        ff.find_episodes(
            simulated()
            .copy(data=[simulated()[0], ecg[1]])
            .assign_coords(lead_units=("lead", ["mV", "mmHg"]))
        )
    )
    ecg[:, :5000] = np.nan
    with pytest.warns(ff.FibfreqWarning, match="was not searched"):
        ff.find_episodes(ecg)


def test_noise_is_no_episode():
    noise = np.random.default_rng(0).normal(size=(2, 100_000))
    for samples in (noise, noise.cumsum(axis=1)):
        table = ff.find_episodes(labelled(samples, 250))
        assert list(table) == ["start", "end", "label", "probability", "repeatability", "form"]
        assert table.empty


def test_faster_than_in_a_culture():
    rates = (0.5, 2.0, 0.5)
    parts = [ff.simulate.electrogram_train(rate, duration=60, fs=200, snr=25) for rate in rates]
    table = ff.find_episodes(labelled(np.hstack(parts), 200), faster_than=1.2)
    assert table.label.tolist() == ["fast"]
    np.testing.assert_allclose(table[["start", "end"]].values[0], [60, 120], atol=5)


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"preset": "mouse"}, "faster_than=15"),
        ({"window": 2}, "only with"),
        ({"faster_than": 0}, "positive"),
        ({"min_probability": 50}, "between 0 and 1"),
        ({"min_probability": 0.9, "faster_than": 3}, "can't go with"),
        ({"max_pause": -1}, "max_pause"),
        ({"min_duraton": 1}, "Did you mean 'min_duration'"),
    ],
)
def test_wrong_calls(how, message):
    with pytest.raises(ValueError, match=message):
        ff.find_episodes(simulated(), **how)


def test_a_plot_shades_what_was_found():
    ecg, ax = simulated()[0], Figure().subplots()
    ecg.fibfreq.plot(window=5, episodes=ff.find_episodes(ecg), ax=ax)
    assert "VT/VF" in [text.get_text() for text in ax.texts] and not ecg.attrs


def test_the_numpy_pass_gives_what_the_fit_saved():
    """It fails too if the input's preparation has changed since the network was fitted."""
    saved = json.loads((Path(__file__).parents[1] / "frozen" / "network_output.json").read_text())
    signal = network.scaled(network.band_passed(records.check_lead(), records.FS))
    np.testing.assert_allclose(network.log_odds(signal, network.read_weights()), saved, atol=2e-3)
    assert np.ptp(saved, axis=0)[0] > 5 and network.PATH.stat().st_size < 300_000


def test_blocks_join_without_a_seam_and_are_read_in_pieces(monkeypatch):
    long = labelled(np.tile(simulated().values, 10), 250, ("lead", "time"))
    table = ff.find_episodes(long)
    np.testing.assert_allclose(table.start, 30 + 90 * np.arange(10), atol=1)
    monkeypatch.setattr("fibfreq_xr._episodes.finding.ventricular._LOADED_SAMPLES", 1)
    pd.testing.assert_frame_equal(ff.find_episodes(long.chunk(time=7001)), table)
    monkeypatch.setattr("fibfreq_xr._episodes.finding.ventricular._BLOCK", 80_000)
    pd.testing.assert_frame_equal(ff.find_episodes(long), table, atol=0.07)


@pytest.mark.parametrize("units", ["mV", None])
@pytest.mark.parametrize("kind", ["white", "pink", "hum", "flat", "lost"])
def test_a_lead_without_a_heart_has_no_vote(kind, units):
    ecg = simulated().assign_attrs(units=units) if units else simulated()
    noise = ff.simulate.noise(
        "pink" if kind == "pink" else "white", n_traces=1, duration=90, fs=250
    )
    noise = 0.05 * noise.values[0] + (kind == "hum") * tone(50.0, 250, 90)
    dead = {"flat": 0 * noise, "lost": np.nan * noise}.get(kind, noise)
    assert_found(ff.find_episodes(xr.concat([ecg[0], *[ecg[1].copy(data=dead)] * 3], "lead")))


def test_only_a_known_unit_makes_a_lead_too_faint():
    faint = simulated() / simulated().std() * 3
    assert_found(ff.find_episodes(faint * 1e-6))
    assert_found(ff.find_episodes(faint.round(1).astype("f4").assign_attrs(units="mV")))
    with pytest.warns(ff.FibfreqWarning, match="100% .* too faint"):
        assert ff.find_episodes(faint.assign_attrs(units="uV")).empty


@pytest.mark.parametrize("rate", [2.6, 3.2, 3.8])
def test_a_narrow_tachycardia_is_not_vt(rate):
    ecg = ff.simulate.electrogram_train(rate, shape="qrs", duration=30, fs=250, snr=25)
    assert ff.find_episodes(ecg).empty


def test_several_recordings_are_refused():
    ecg = simulated()
    for several in (ecg.expand_dims(run=2), ecg.rename(lead="record")):
        with pytest.raises(ValueError, match="seems to hold several"):
            ff.find_episodes(several)
    assert_found(ff.find_episodes(ecg.expand_dims(record=1)))
    assert_found(ff.find_episodes(ecg.rename(lead="channel")))


def with_a_pause():
    """VF from 30 to 60 s and from 63 to 66 s."""
    ecg = simulated()
    ecg[:, 63 * 250 : 66 * 250] = ecg[:, 40 * 250 : 43 * 250].values
    return ecg


def test_episodes_are_joined_and_then_the_brief_ones_go():
    ecg = with_a_pause()
    assert len(ff.find_episodes(ecg)) == len(ff.find_episodes(ecg, max_pause=1)) == 2
    assert_found(ff.find_episodes(ecg, min_duration=5))
    table = ff.find_episodes(ecg, min_duration="33s", max_pause=4)
    assert_found(table, end=66)
    assert "at most 4 s apart were joined. Episodes shorter than 33 s" in ff.cite(table).methods


def test_a_higher_probability_finds_less():
    ecg = with_a_pause()
    tables = {least: ff.find_episodes(ecg, min_probability=least) for least in (0.1, 0.5, 0.99)}
    seconds = [(table.end - table.start).sum() for table in tables.values()]
    assert seconds[0] > seconds[1] > seconds[2]
    assert all((table.probability >= least).all() for least, table in tables.items())


@pytest.mark.parametrize("value", [np.nan, 3.0])
def test_a_few_seconds_without_a_usable_lead_do_not_end_an_episode(value):
    ecg = simulated()
    ecg[:, 40 * 250 : 44 * 250] = value
    with pytest.warns(ff.FibfreqWarning, match="was not searched"):
        assert_found(ff.find_episodes(ecg))
        assert len(ff.find_episodes(ecg, max_pause=1)) == 2
        ecg[:, 40 * 250 : 47 * 250] = value
        assert len(ff.find_episodes(ecg)) == 2


def test_the_limits_reach_a_study_and_the_command(tmp_path, capsys):
    with_a_pause()[:1].to_netcdf(tmp_path / "a.nc")
    assert len(ff.study(tmp_path, by="found").table) == 2
    assert ff.study(tmp_path, by="found", max_pause=4).table.duration_s.item() > 34
    flags = ["--find-episodes", "--min-duration", "5", "--min-probability", "0.6", "-q"]
    assert main(["estimate", str(tmp_path), *flags]) == 0
    assert capsys.readouterr().out.count("VT/VF") == 1
    with pytest.raises(ValueError, match="min_probability needs"):
        ff.study(tmp_path, min_probability=0.9)


@pytest.mark.usefixtures("real_data")
def test_real_recordings_and_noise():
    """These are among those fitted on; the benchmark scores patients out of fold."""
    for record in ("420", "422", "611"):
        ecg, is_vt, is_unscored = records.labelled("vfdb", record)
        found = finding.covered(ecg, ff.find_episodes(ecg))
        assert found[is_vt].mean() > 0.95 and found[~is_vt & ~is_unscored].mean() < 0.02
    sinus = records.labelled("mitdb", "100")[0]
    for kind, snr in ((kind, snr) for kind in ("bw", "ma", "em") for snr in (None, 0)):
        assert ff.find_episodes(finding.under_noise(sinus, kind, snr, fold=2)).empty


def test_vf_beneath_compressions_is_found_and_their_rate_is_named(sample_files):
    """This recording is in no fit."""
    time, x = pd.read_csv(sample_files / "vitabel/ShockElectrodes.csv.bz2").values.T
    pads = labelled(x[(time >= 1820) & (time < 1865)], 250).assign_attrs(units="mV")
    table = ff.find_episodes(pads)
    assert (table.end - table.start).sum() > 40
    with pytest.warns(ff.FibfreqWarning, match="rate of chest compressions"):
        ff.measure(pads, table)


@pytest.mark.usefixtures("sample_files")
def test_simulated_arrhythmias_in_a_real_mouse():
    assert episodes.mouse_arrhythmias(10) == (100, 0)
