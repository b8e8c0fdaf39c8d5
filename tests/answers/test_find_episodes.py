import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import fibfreq_xr as ff
from benchmarks.accuracy import episodes as scored
from fibfreq_xr._episodes.finding import features, trees
from tests.signals import labelled, tone
from training import episode_examples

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
    for same in (1000 * ecg + 5, ecg.chunk(time=5000), ecg.transpose(), ecg[0]):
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
        assert list(table) == ["start", "end", "label", "probability"] and table.empty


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
    ],
)
def test_wrong_calls(how, message):
    with pytest.raises(ValueError, match=message):
        ff.find_episodes(simulated(), **how)


def test_a_plot_shades_what_was_found():
    ecg, ax = simulated()[0], Figure().subplots()
    ecg.fibfreq.plot(window=5, episodes=ff.find_episodes(ecg), ax=ax)
    assert "VT/VF" in [text.get_text() for text in ax.texts] and not ecg.attrs


def test_the_kernel_descends_the_trees_as_the_table_says():
    found, table = (
        features.features(simulated().values[0].reshape(-1, 1500)[:, :1000].copy(), 250),
        trees.read_trees(),
    )
    expected = np.zeros(15)
    for asked, limits, leaves in zip(table.asked, table.limits, table.leaves, strict=True):
        for row in range(15):
            node = 0
            while node < trees.N_QUESTIONS:
                node = 2 * node + (2 if found[table.names[asked[node]]][row] > limits[node] else 1)
            expected[row] += leaves[node - trees.N_QUESTIONS]
    np.testing.assert_allclose(trees.log_odds(table, found), expected)


@pytest.mark.usefixtures("real_data")
def test_real_recordings_and_noise():
    """These are among those fitted on; the benchmark scores patients out of fold."""
    for record in ("420", "422", "611"):
        ecg, truth = episode_examples.labelled("vfdb", record)
        found = scored.covered(ecg, ff.find_episodes(ecg))
        assert found[truth].mean() > 0.95 and found[~truth].mean() < 0.02
    sinus = episode_examples.labelled("mitdb", "100")[0]
    for kind, snr in ((kind, snr) for kind in ("bw", "ma", "em") for snr in (None, 0)):
        assert ff.find_episodes(scored.under_noise(sinus, kind, snr)).empty


@pytest.mark.usefixtures("sample_files")
def test_simulated_arrhythmias_in_a_real_mouse():
    assert scored.mouse_arrhythmias(10) == (100, 0)
