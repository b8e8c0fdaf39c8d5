"""Each part of `auto` on its own, against known truth or a literal version."""

import numba
import numpy as np
import pytest
import scipy.signal

import fibfreq_xr as ff
from fibfreq_xr._estimators.auto import (
    artefacts,
    chooser,
    doubling,
    harmonics,
    hum,
    oscillation,
    proposals,
    table,
)
from fibfreq_xr._estimators.auto.cleaning import clean
from fibfreq_xr._estimators.auto.counting import deflections, usual_intervals, views
from fibfreq_xr._estimators.auto.spectrum import hann_spectrum
from fibfreq_xr._shared.numerics import spikes
from fibfreq_xr._shared.numerics.curves import BASELINE, contributions
from tests.signals import tone

FS, BAND = 1000.0, (0.4, 65.0)


def rows(signal):
    x = np.atleast_2d(np.asarray(signal, dtype=float))
    return x - x.mean(axis=1, keepdims=True)


def train(rate=4.0, **options):
    return rows(ff.simulate.electrogram_train(rate, **{"duration": 5, "snr": 30} | options))


def near(found, rate):
    return np.flatnonzero(abs(found.rate / rate - 1) < 0.02)


class TestCleaning:
    @pytest.mark.parametrize("mains", [49.8, 60.2])
    def test_hum_and_its_harmonics_go_and_the_rhythm_stays(self, mains):
        heart = rows(tone(5.3, FS)).astype(np.float32)
        x = heart + sum(tone(k * mains, FS) / k for k in (1, 3, 7)).astype(np.float32)
        assert hum.remove_hum(x, FS, hann_spectrum(x, FS)).all()
        assert (x - heart).std() < 0.03

    def test_a_rhythms_own_harmonic_at_the_mains_frequency_stays(self):
        x = train(5.0).astype(np.float32)
        assert not hum.remove_hum(x, FS, hann_spectrum(x, FS)).any()

    @pytest.mark.parametrize("shape", [[1], [1, 1], [1.4, 2, 1.2], [-1, 0.5]])
    def test_spikes_go_without_a_mark(self, shape):
        smooth, at = rows(tone(5.0, 250)), np.arange(100, 900, 208)
        x = smooth + np.convolve(np.bincount(at, minlength=1000), shape)[:1000]
        cleaned, widths = spikes.remove_spikes(x.astype(np.float32), 250)
        assert abs(cleaned - smooth).max() < 0.04 and (widths[0, at] == len(shape)).all()

    def test_neither_a_step_nor_a_qrs_is_a_spike(self):
        for x in (rows(np.arange(1000) > 500), train(1.2, width=0.01, shape="triphasic")):
            assert not spikes.remove_spikes(x.astype(np.float32), FS)[1].any()

    def test_each_artefact_is_found_where_it_is(self):
        x = np.repeat(train(1.5, duration=8, width=0.01), 4, axis=0)
        x[1, 3000:] += 8
        x[2, 3000:4000] = 0
        x[3, 3000:4000] += np.random.default_rng(0).standard_normal(1000)
        left_out = artefacts.find_artefacts(x.astype(np.float32), FS)
        assert not left_out[0].any() and left_out[1, 3000] and left_out[2:, 3100:3900].all()
        assert not left_out[:, :2700].any() and not left_out[:, 4300:].any()
        assert np.ptp(artefacts.bridge(x, left_out)[1]) < 1.5 * np.ptp(x[0])

    def test_a_lead_that_is_off_is_found_under_hum_but_a_pause_is_left_alone(self):
        x = train(1.5, duration=8, width=0.01) + 0.1 * tone(50.0, FS, 8)
        x[0, 3000:4000] = 0
        assert clean(x, FS, hum=True).left_out[0, 3100:3900].all()
        for snr in (None, 45):
            paused = ff.simulate.alternans(4.0, pattern="pause", duration=6, snr=snr, seed=1)
            assert not clean(rows(paused), FS, hum=True).left_out.any()


class TestUsualIntervals:
    def counts(self, x):
        return deflections.count_deflections(clean(x, FS, hum=True))[0]

    def test_a_false_or_missed_beat_is_passed_over(self):
        x = np.repeat(train(2.0), 2, axis=0)
        beat = 1000 + abs(x[0, 1000:1500]).argmax()
        x[0, beat + 200 : beat + 300] += x[0, beat - 50 : beat + 50]
        x[1, beat - 50 : beat + 50] = x[1, beat + 200 : beat + 300]
        counted = self.counts(x)
        found = usual_intervals.from_usual_intervals(counted)
        assert set(found.trace[near(found, 2.0)]) == {0, 1}
        assert found.features["off_beat"][near(found, 2.0)].min() < 0.05
        assert len(found.locate(0)) == found.n_events[0] and (found.cv > 0.1).all()

    def test_a_sound_count_gives_nothing_new(self):
        counted = self.counts(train(jitter=0.03))
        found = usual_intervals.from_usual_intervals(counted)
        assert len(near(counted, 4.0)) and (found.cv > 0.1).all()


class TestDeflections:
    def test_a_view_equals_its_filters_written_out(self):
        x = train(duration=3).astype(np.float32)
        view = next(views.views(x, FS))
        blur = np.array([1, 4, 6, 4, 1]) / 16
        passed = np.convolve(np.convolve(x[0], blur, "same"), [-0.5, 0, 1, 0, -0.5], "same")
        quadrature = np.gradient(passed) / np.sin(2 * np.pi * view.centre / FS)
        envelope = np.sqrt(np.convolve(passed**2 + quadrature**2, blur, "same"))
        expected, _ = scipy.signal.find_peaks(envelope, 0.5 * envelope.max())
        count = int(view.summary["n_peaks"][0])
        found = view.position[0, :count][view.height[0, :count] > 0.5]
        np.testing.assert_allclose(found, expected, atol=0.5)

    def test_nth_smallest_equals_a_sort(self):
        inner = views.nth_smallest
        nth = numba.njit(lambda values, rank: inner(values, len(values), rank))
        rng = np.random.default_rng(0)
        for count in range(1, 40):
            values, rank = rng.integers(0, 12, count).astype(float), rng.integers(count)
            assert nth(values.copy(), rank) == np.sort(values)[rank]

    def test_the_features_describe_the_events_that_were_counted(self):
        found, _ = deflections.count_deflections(clean(train(jitter=0.15), FS, True))
        assert len(found.rate) > 2
        for index, rate in enumerate(found.rate):
            intervals = np.diff(found.locate(index))
            assert rate == pytest.approx(1 / intervals.mean())
            assert found.cv[index] == pytest.approx(intervals.std(ddof=1) / intervals.mean())
            median = np.sort(intervals)[len(intervals) // 2]
            longest = np.sort(intervals)[-1 - len(intervals) // 20]
            assert found.features["longest_interval"][index] == pytest.approx(longest / median)

    def test_a_double_potential_is_offered_both_ways(self):
        x = train(double=0.5, double_shape="monophasic", double_size=0.7)
        found, _ = deflections.count_deflections(clean(x, FS, True))
        assert found.features["shape_alternation"][near(found, 8)].min() > 0.3
        assert found.features["likeness"][near(found, 4)].min() > 0.9

    def test_deflections_that_vary_tenfold_are_all_counted_by_some_threshold(self):
        signal = ff.simulate.electrogram_train(
            [6.0] * 10, duration=4, jitter=0.1, amplitude_range=10, snr=30
        )
        found, _ = deflections.count_deflections(clean(rows(signal), FS, True))
        is_right = abs(found.rate / signal.true_frequency.values[found.trace] - 1) < 0.02
        assert set(found.trace[is_right]) == set(range(10))


class TestSpectralGenerators:
    def test_the_fundamental_of_a_train_buried_in_noise(self):
        found = harmonics.find_harmonics(hann_spectrum(train(snr=-8), FS), 5.0, BAND)
        assert found.rate == pytest.approx([4], rel=0.003) and found.features["n_lines"] >= 8

    @pytest.mark.parametrize("polarity", [1, -1])
    def test_the_small_beat_of_alternans_shows_in_the_average_cycle(self, polarity):
        with_it, without = (
            ff.simulate.alternans(rate, strength=strength, n_traces=1)
            for rate, strength in ((8, 0.8), (4, 0))
        )
        x = polarity * clean(rows([with_it[0], without[0]]), FS, True).x
        periodic = harmonics.find_harmonics(hann_spectrum(x, FS), 3.0, BAND)
        doubled = doubling.average_cycles(x, FS, periodic)
        assert doubled.rate == pytest.approx([8, 8], rel=0.01)
        assert doubled.features["second_slope"][0] > 0.1 > doubled.features["second_slope"][1]
        np.testing.assert_allclose(np.diff(doubled.locate(0)), 1 / 8, rtol=0.15)

    def test_an_oscillation_is_found_above_far_larger_drift(self):
        series = ff.simulate.oscillator(5.0, n_traces=10, damping=2.0, duration=8, fs=250)
        x = rows(series + 10 * tone(0.2, 250, 8)).astype(np.float32)
        found = oscillation.find_oscillations(x, 250.0, BAND)
        assert set(found.trace[abs(found.rate - 5) < 0.4]) == set(range(10))


class TestChooser:
    def test_the_table_has_a_curve_for_each_feature_and_no_other(self):
        described = proposals.FEATURES | {chooser.RHYTHM: chooser.RHYTHM_FEATURES}
        fitted = {kind: curves.keys() - {BASELINE} for kind, curves in table.read_table().items()}
        assert fitted == {kind: set(features) for kind, features in described.items()}

    def test_no_curve_steps_on_a_rounding_error(self):
        for kind, curves in table.read_table().items():
            for name, (at, scores) in curves.items():
                rounding = 1e-6 * np.maximum(abs(at[1:]), 1)  # some ten times single precision's
                assert (abs(np.diff(scores)) / np.diff(at) * rounding < 0.02).all(), (kind, name)

    def test_scores_and_probabilities_equal_their_definitions(self):
        found = proposals.propose(clean(train([3.0, 5.0], jitter=0.1, snr=0), FS, True), BAND, True)
        curves = table.read_table()
        scores, _, probability = chooser.weigh(found, curves)
        literal = found.joined(
            [
                curves[c.kind][BASELINE][1][0]
                + sum(contributions(curves[c.kind], c.features).values())
                for c in found.kinds
            ]
        )
        np.testing.assert_allclose(scores[found.is_allowed], literal[found.is_allowed], atol=1e-9)
        for index in np.flatnonzero(found.is_allowed):
            own = found.trace == found.trace[index]
            agreement = np.interp(
                abs(found.rate[index] / found.rate[own] - 1), (0.04, 0.06), (1, 0)
            )
            odds = np.exp(scores[own])
            assert probability[index] == pytest.approx(odds @ agreement / (1 + odds.sum()))
