"""`auto` on patterned and slow rhythms, and under a band. benchmarks/accuracy scores them."""

import argparse

import numpy as np
import pytest

import fibfreq_xr as ff
from benchmarks.accuracy import arrhythmias, dirty, dirty_sets, folds, rhythm_grid
from fibfreq_xr._estimators.auto import proposals, reasons, table
from fibfreq_xr._estimators.auto.counting import usual_intervals
from fibfreq_xr._shared.numerics.curves import BASELINE
from training import fit, recordings
from training.examples import Examples

pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
RATES = np.linspace(2.5, 8, 12)


def pairs(place, size, **options):
    options = {"duration": 5, "snr": 20, "seed": 7, "jitter": 0.01} | options
    return ff.simulate.electrogram_train(RATES, double=place, double_size=size, **options)


def test_each_pattern_in_each_waveform():
    scores = arrhythmias.scored(rhythm_grid.grid(rates=(2.2, 6.3), snrs=(25,), seed=1))
    assert scores.right.mean() >= 0.98 and scores.right[scores.verdict == "regular"].all()


@pytest.mark.parametrize(
    ("place", "size", "n_beats"),
    [(0.5, 0.8, 2), (0.48, 0.72, 2), (0.4, 0.8, 1), (0.25, 0.5, 1), (0.5, 0.4, 1), (0.5, -0.8, 1)],
)
def test_sharp_pairs_follow_the_convention(place, size, n_beats):
    result = pairs(place, size).fibfreq.estimate()
    np.testing.assert_allclose(result.frequency, n_beats * result.true_frequency, rtol=0.05)


@pytest.mark.parametrize(("place", "size"), [(0.5, 0.6), (0.35, 1.0), (0.45, 0.8)])
def test_what_the_convention_leaves_open_gets_both_rates_and_is_not_regular(place, size):
    result = pairs(place, size).fibfreq.estimate()
    both = np.sort([result.frequency, result.alternative_frequency], axis=0)
    np.testing.assert_allclose(both, np.outer([1, 2], result.true_frequency), rtol=0.05)
    assert (result.verdict == "irregular").all()


def test_the_band_decides_between_a_rate_and_its_double_but_only_in_doubt():
    for size, band, expected in ((0.6, (3, 6), 4), (0.6, (6, 12), 8), (0.3, (6, 12), 4)):
        train = ff.simulate.electrogram_train(4.0, double=0.5, double_size=size, snr=25)
        assert train.fibfreq.estimate(band=band).frequency == pytest.approx(expected, rel=0.02)


def test_a_steady_flutter_bipole_shows_no_drug_effect():
    bipoles = ff.simulate.electrogram_train(
        [5.15] * 4, duration=40, pattern="alternans", amplitude_variation=0.1, jitter=0.01, snr=20
    )
    result = bipoles.fibfreq.estimate(window=4, preset="af")
    np.testing.assert_allclose(result.cycle_length, 194, rtol=0.02)
    assert (result.verdict == "regular").mean() >= 0.85


@pytest.mark.parametrize("kind", ["voltage", "calcium"])
@pytest.mark.parametrize(("rate", "band"), [(0.1, (0.1, 3)), (0.2, (0.1, 20)), (0.4, None)])
def test_slow_rhythms(kind, rate, band):
    cells = ff.simulate.alternans(
        rate, kind=kind, strength=0, duration=9 / rate, fs=100, n_traces=6
    )
    np.testing.assert_allclose(cells.fibfreq.estimate(band=band).frequency, rate, rtol=0.03)
    evidence = cells[0].fibfreq.explain(band=band)
    np.testing.assert_allclose(evidence.events.diff("event")[1:-1], 1 / rate, rtol=0.05)
    assert evidence.spectrum.idxmax() == pytest.approx(rate, rel=0.1)


def test_a_band_for_slow_rhythms_does_not_turn_breathing_into_the_heart_rate():
    ecg = ff.simulate.electrogram_train([1.2] * 8, duration=30, fs=250, shape="qrs", snr=20)
    ecg += 3 * ecg.std() * np.sin(2 * np.pi * 0.25 * ecg.time)
    np.testing.assert_allclose(ecg.fibfreq.estimate(band=(0.1, 3)).frequency, 1.2, rtol=0.03)


def test_f_waves_are_found_under_the_af_preset_but_are_no_vf():
    options = {"duration": 8, "fs": 500}
    qrs = ff.simulate.electrogram_train(
        [1.3] * 10, width=0.01, shape="triphasic", jitter=0.2, **options
    )
    af = qrs + 0.05 * ff.simulate.oscillator(6.1, n_traces=10, damping=1.0, **options).values
    assert (af.fibfreq.estimate(preset="af").status == "ok").mean() >= 0.8
    assert (af.fibfreq.estimate(preset="vf").status == "band_edge").all()


def test_mending_discards_the_false_beat_and_infers_the_missed_one():
    marks = usual_intervals.mend(np.array([0.3, 1.0, 2.01, 2.4, 3.0, 5.02, 6.0]), cycle=1.0)
    np.testing.assert_allclose(marks.times, [1.0, 2.01, 3.0, 4.01, 5.02, 6.0])
    assert marks.times[marks.is_inferred] == pytest.approx(4.01)
    assert marks.discarded.tolist() == [0.3, 2.4]


def test_the_marks_give_the_number_and_the_probabilities_add_up():
    trains = ff.simulate.electrogram_train(
        [2.0] * 40, duration=8, jitter=0.05, missed=0.06, spurious=0.1, width=0.01, snr=0
    )
    n_mended = 0
    for train in trains:
        evidence = train.fibfreq.explain()
        assert evidence.weighed_probability.sum() <= 1 + 1e-9
        if evidence.basis == "activations" and evidence.artefact_share == 0:
            marks = evidence.events.values
            assert evidence.frequency == pytest.approx(1 / np.diff(marks).mean())
            assert evidence.n_events == len(marks)
            n_mended += bool(evidence.inferred.any() or evidence.discarded.size)
    assert n_mended >= 3


def test_every_feature_is_explained_in_words():
    assert set(reasons.SUBJECT) == set().union(*proposals.FEATURES.values())
    told = reasons.reasons({"cv": 1.0, "marginal_cv": 0.5, "hum_share": -0.3, "rate": 0.01})
    assert told == ("the cycle lengths (+1.5)", "mains hum (-0.3)")


def test_scores_out_of_fold_never_come_from_the_shipped_table(monkeypatch):
    shipped = table.read_table()
    deaf = shipped | {"rhythm": shipped["rhythm"] | {BASELINE: (np.zeros(1), np.array([-1e3]))}}
    monkeypatch.setattr(fit, "training_cases", lambda: None)
    monkeypatch.setattr(fit, "fit", lambda cases, fold: deaf)
    fitted = folds.tables(argparse.Namespace(shipped=False, folds=None))
    x = ff.simulate.electrogram_train([5.0] * 2, duration=4, snr=20).values
    for fold in fitted:
        arrays = [folds.as_array(Examples("held out", x, 1000, 5.0, fold))]
        assert not dirty.estimate(arrays, fitted)[0].right.any()
    assert dirty.estimate(arrays, {})[0].right.all()


def test_a_fold_is_left_out_of_its_own_table():
    def fitted(held_out_rate):
        x = ff.simulate.electrogram_train(RATES, duration=3, jitter=0.1, snr=0).values
        tones = ff.simulate.sinusoid(RATES, duration=3, snr=0).values
        kept = [Examples("kept", some, 1000, RATES, fold=1) for some in (x, tones)]
        kept.append(Examples("alternans", pairs(0.5, 0.8).values, 1000, 2 * RATES, fold=1))
        return fit.fit(fit.gather([*kept, Examples("out", x, 1000, held_out_rate, fold=0)]), 0)

    one, other = fitted(RATES), fitted(np.nan)
    for name, curve in one["deflections"].items():
        np.testing.assert_allclose(curve, other["deflections"][name], atol=2e-3)


@pytest.mark.usefixtures("real_data")
class TestRealRecordings:
    @pytest.mark.parametrize(
        "check",
        [
            arrhythmias.device_electrograms,
            arrhythmias.slow_rhythms,
            lambda report: arrhythmias.under_the_vf_preset(report, {}),
        ],
        ids=["ICD", "cells", "preset"],
    )
    @pytest.mark.usefixtures("sample_files")
    def test_the_targets(self, check):
        check(report := dirty.Checks())
        assert report.figures and not report.missed

    def test_the_marks_of_af_bipoles_give_the_number(self):
        explained = [
            lead.sel(time=slice(start, start + 4)).fibfreq.explain()
            for lead in dirty_sets.bipoles("iaf1_afw")
            for start in range(0, 120, 8)
        ]
        counted = [
            one for one in explained if one.basis == "activations" and not one.artefact_share
        ]
        assert len(counted) > len(explained) / 2
        for found in counted:
            assert found.cycle_length == pytest.approx(1e3 * np.diff(found.events).mean())

    def test_every_patient_of_the_fit_is_in_one_fold(self, monkeypatch):
        patients, read = [], recordings._record

        def with_the_patient_as_offset(database, record, extension):
            patient = database, record.split("_")[1] if database == "cpsc2021" else record
            if patient not in patients:
                patients.append(patient)
            samples, fs, marks = read(database, record, extension)
            return samples + 1000 * patients.index(patient), fs, marks

        monkeypatch.setattr(recordings, "_record", with_the_patient_as_offset)
        sources = [*recordings.cpsc2021(), *recordings.aftdb()]
        sources += recordings.brief_runs(np.random.default_rng(0), count=5)
        for cached in (recordings.mitdb, recordings.ludb, recordings.ventricular):
            sources += cached.__wrapped__()
        folds = {}
        for source in sources:
            for number in np.unique(np.rint(np.nanmedian(source.x, axis=1) / 1000)):
                folds.setdefault(patients[int(number)], set()).add(source.fold)
        assert folds.keys() == set(patients) and len(patients) == 12 + 3 + 20 + 103 + 11
        assert all(len(own) == 1 for own in folds.values())
        assert set().union(*folds.values()) == {0, 1, 2, 3}
