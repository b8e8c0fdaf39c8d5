"""`auto` on the trouble of real recordings. benchmarks/accuracy has the scores, out of fold."""

import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from benchmarks.accuracy import dirty, dirty_sets
from tests.signals import labelled, tone
from training import fit, simulations, trouble

pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")


def beats(rate=1.3, **options):
    options = {"duration": 8, "fs": 500, "width": 0.01, "shape": "triphasic", "snr": 25} | options
    return ff.simulate.electrogram_train([rate] * 10, **options)


def share_right(arrays):
    return dirty.estimate(arrays, {})[0]["right"].mean()


@pytest.mark.parametrize("kind", trouble.ARTEFACTS)
def test_an_artefact_costs_only_its_own_intervals(kind):
    clean, rng = beats(jitter=0.02), np.random.default_rng(3)
    spoiled = clean.copy(data=[trouble.with_artefact(x, kind, 500, rng) for x in clean.values])
    result = spoiled.fibfreq.estimate()
    np.testing.assert_allclose(result.frequency, clean.true_frequency, rtol=0.03)
    assert (clean.fibfreq.estimate().artefact_share == 0).all()
    if kind in ("lead-off", "burst"):  # white noise may spare the QRS's band, and not be left out
        assert 0.1 < result.artefact_share.max() < 0.2


def test_pacing_spikes_do_not_hide_fibrillation():
    arguments = {"n_traces": 20, "damping": 2.0, "duration": 5, "fs": 250}
    plain, paced = (
        ff.simulate.oscillator(5.0, pacing=rate, **arguments).fibfreq.estimate().frequency
        for rate in (None, 1.2)
    )
    assert (abs(paced / plain - 1) < 0.05).mean() >= 0.9


def test_uneven_af_deflections_beside_far_field_complexes():
    bipoles = ff.simulate.electrogram_train(
        [6.0] * 20, duration=4, jitter=0.12, amplitude_range=10, far_field=0.3, snr=25
    )
    error = abs(bipoles.fibfreq.estimate().frequency / bipoles.true_frequency - 1)
    assert (error < 0.05).mean() >= 0.85


def test_a_separate_rhythm_in_the_band_beats_one_outside_but_a_harmonic_does_not():
    sinus = beats(jitter=0.01).fibfreq.estimate(preset="af")
    assert (sinus.status == "band_edge").all() and np.allclose(sinus.frequency, 1.3, rtol=0.03)
    f_waves = ff.simulate.oscillator(6.1, n_traces=10, damping=1.0, duration=8, fs=500).values
    af = beats(jitter=0.2, snr=35) + 0.05 * f_waves
    outer, inner = af.fibfreq.estimate(), af.fibfreq.estimate(preset="af")
    np.testing.assert_allclose(outer.frequency, af.true_frequency, rtol=0.05)
    is_atrial = abs(inner.frequency - 6.1) < 0.4
    assert is_atrial.mean() >= 0.8
    xr.testing.assert_equal(inner.alternative_frequency[is_atrial], outer.frequency[is_atrial])


def test_a_harmonic_of_the_mains_is_no_rhythm_unless_asked_for():
    line = labelled(tone(120.0, 1000), 1000)
    assert line.fibfreq.estimate(band=(80, 200)).verdict == "none"
    assert line.fibfreq.estimate(band=(80, 200), remove_hum=False).frequency == pytest.approx(
        120, abs=0.1
    )


def test_confidence_is_0_without_an_answer_and_regular_needs_it_high():
    result = xr.concat(
        [beats(snr=snr, seed=2) for snr in (-25, -12, -9, 20)], "snr"
    ).fibfreq.estimate()
    assert (result.confidence.values[result.verdict == "none"] == 0).all()
    assert (result.confidence.values[result.verdict == "regular"] >= 0.9).all()
    assert result.confidence[0].mean() < 0.2 and result.confidence[-1].min() > 0.95


def test_the_explanation_gives_each_rates_probability_and_reasons():
    evidence = beats(double=0.3, double_size=0.7)[0].fibfreq.explain()
    assert evidence.weighed_probability[0] == evidence.confidence
    assert evidence.weighed_frequency[0] == evidence.frequency and evidence.sizes["weighed"] > 1
    assert evidence.weighed_for.values[0].count("(+") == 3
    axes = beats(double=0.3, double_size=0.7)[0].fibfreq.plot()
    assert evidence.weighed_for.values[0] in axes[-1].texts[-1].get_text()


def test_a_users_own_confidence_is_left_alone():
    data = beats().assign_coords(confidence=("trace", np.arange(10)))
    with pytest.warns(ff.FibfreqWarning, match="leaves out its 'confidence'"):
        result = data.fibfreq.estimate()
    assert result.confidence.values.tolist() == list(range(10))
    assert ff.consensus(result, "trace").agreement == 1


def test_fitting_is_repeatable_and_learns():
    def fitted():
        rng = np.random.default_rng(0)
        makers = [simulations.electrograms, simulations.optical, simulations.no_rhythm] * 6
        cases = fit.gather(make(rng) for make in makers)
        return cases, fit.fit(cases)

    (cases, first), (_, second) = fitted(), fitted()
    for kind, curves in first.items():
        for name, curve in curves.items():
            np.testing.assert_array_equal(curve, second[kind][name])
    _, share, _ = fit.chooser.weigh(cases.proposals, first)
    assert share[cases.is_right].sum() > 0.8 * share.sum()


@pytest.mark.usefixtures("sample_files")
class TestRecordingsThatTheFitNeverSaw:
    def test_alternans_in_camera_noise(self):
        assert share_right(dirty_sets.optical_trace("bcl85_alternans_Ca", 0, 50)) >= 0.9
        assert share_right(dirty_sets.optical_trace("bcl140_pacing_Ca", 0, 50)) >= 0.9

    def test_raw_pixels_and_other_species(self):
        assert share_right(dirty_sets.optical_movie("isoV")) >= 0.99
        assert share_right(dirty_sets.physiozoo()) >= 0.97

    def test_af_bipoles(self):
        bipoles = dirty_sets.bipoles("iaf1_afw")
        assert (
            5
            < bipoles.sel(lead="CS78", time=slice(78, 82)).fibfreq.estimate(preset="af").frequency
            < 7
        )
        rates = bipoles.fibfreq.estimate(window=4).frequency
        assert ((rates >= 4.5) & (rates <= 7)).mean() >= 0.98

    def test_a_lead_that_is_mostly_hum(self):
        idle = dirty_sets.bipoles("iaf1_ivc").sel(lead="CS78").fibfreq.estimate(window=4)
        assert (idle.verdict == "none").mean() >= 0.9

    def test_spikes_that_fail_to_capture(self, real_data):
        paced = ff.read(real_data / "mimic" / "paced.hea").fibfreq.estimate(window=8)
        assert not ((paced.frequency > 2) & (paced.confidence >= 0.9)).any()


def test_what_is_left_of_the_qrs_does_not_pass_for_the_atrial_rate(real_data):
    atrial = ff.datasets.physionet("ludb", "data/38").fibfreq.preprocess("atrial")
    assert not (atrial.fibfreq.estimate(preset="af").frequency < 3).any()


def test_real_noise_has_no_rhythm(real_data):
    for kind in ("bw", "ma"):
        assert (dirty.estimate(dirty_sets.noise(kind), {})[0]["verdict"] == "none").mean() >= 0.9
    assert (dirty.estimate(dirty_sets.noise("em"), {})[0]["verdict"] == "regular").mean() < 0.05


def test_a_large_slow_wave_does_not_pass_for_the_vf_beneath_it(real_data):
    record = ff.datasets.physionet("cudb", "cu30").fibfreq.fill_gaps()
    table = ff.summarize(record.fibfreq.estimate(window=5, preset="vf"), by=ff.episodes(record))
    assert table.frequency_hz.between(3.5, 6.5).all()


@pytest.mark.parametrize("colour", ["white", "pink", "walk"])
def test_even_one_second_of_noise_seldom_gets_a_rate(colour):
    noise = ff.simulate.noise(colour, n_traces=400, duration=1, seed=7)
    assert (noise.fibfreq.estimate().verdict == "none").mean() >= 0.95


def test_baseline_wander_does_not_make_a_rhythm_outside_the_band_a_remnant():
    noisy = ff.simulate.electrogram_train([1.3] * 80, duration=6, width=0.01, jitter=0.2, snr=-7)
    noisy += 4 * noisy.std() * np.sin(2 * np.pi * 0.25 * noisy.time)
    free, banded = noisy.fibfreq.estimate(), noisy.fibfreq.estimate(preset="vf")
    is_unsure = (free.confidence > 0.5) & (free.confidence < 0.9)
    assert is_unsure.sum() >= 5
    assert (banded.status[is_unsure] == "band_edge").mean() > 0.7
