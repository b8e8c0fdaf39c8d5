import numpy as np
import pytest

import fibfreq_xr as ff
from tests.signals import labelled, tone
from training import recordings


@pytest.mark.parametrize("method", ["auto", "avt"])
def test_a_long_trace_is_joined_without_a_double_or_a_miss(method):
    leads = ff.simulate.electrogram_train([3.0, 5.0], duration=65, snr=30).rename(trace="lead")
    table = leads.assign_coords(lead=["a", "b"]).fibfreq.events(method)
    assert (
        list(table) == ["lead", "time", "cycle_length_ms", "inferred"] and not table.inferred.any()
    )
    for (_, rows), rate in zip(table.groupby("lead"), (3, 5), strict=True):
        assert abs(len(rows) - 65 * rate) <= 1 and rows.cycle_length_ms.isna().sum() == 1
        np.testing.assert_allclose(rows.cycle_length_ms[1:], 1000 / rate, atol=10)


def test_no_cycle_spans_a_gap_or_an_artefact():
    trace = ff.simulate.electrogram_train(1.5, duration=24, width=0.01, snr=30)
    trace[5000:6500] = np.nan
    trace[15000:16500] += np.random.default_rng(0).standard_normal(1500)
    cycles = trace.fibfreq.events().cycle_length_ms
    assert cycles.isna().sum() == 3
    np.testing.assert_allclose(cycles.dropna(), 1000 / 1.5, atol=10)


def test_times_are_the_coordinates_own_and_a_dead_trace_costs_only_itself():
    data = labelled([tone(5.0), np.zeros(2000)], 500)
    data = data.assign_coords(time=("time", 7000 + 1e3 * data.time.values, {"units": "ms"}))
    with pytest.warns(ff.FibfreqWarning, match="1 of 2 traces"):
        table = data.chunk(trace=1).fibfreq.events("uzc")
    np.testing.assert_allclose(table.time, data[0].fibfreq.explain("uzc").events)
    assert set(table.trace) == {0} and table.time.min() > 7000


@pytest.mark.usefixtures("own_registry")
def test_inferred_beats_are_flagged_and_discarded_ones_listed_on_request():
    def explain(x, fs, band):
        return ff.plugin.Explanation(
            events=[2, 1, 3], inferred=[True, False, False], discarded=[1.4]
        )

    @ff.plugin.estimator("marker", explain=explain)
    def marker(x, fs, band):
        return {"frequency": np.ones(len(x))}

    trace = labelled(tone(), 500)
    plain, every = (trace.fibfreq.events(marker, discarded=flag) for flag in (False, True))
    assert plain.time.tolist() == [1, 2, 3] and plain.inferred.tolist() == [False, True, False]
    assert every.time[every.discarded].tolist() == [1.4] and "discarded" not in plain
    np.testing.assert_array_equal(every.cycle_length_ms, [np.nan, np.nan, 1000, 1000])
    legend = trace.fibfreq.plot(marker)[0].get_legend()
    assert [text.get_text() for text in legend.texts] == ["events", "inferred events", "discarded"]


def test_a_methods_own_option_named_discarded_still_reaches_it():
    def explain(x, fs, band, discarded):
        return ff.plugin.Explanation(events=[discarded])

    @ff.plugin.estimator("marker", explain=explain)
    def marker(x, fs, band, *, discarded: int = 1):
        return {"frequency": np.ones(len(x))}

    table = labelled(tone(), 500).fibfreq.events(marker, discarded=3)
    assert table.time.tolist() == [3] and "discarded" not in table


def test_a_method_without_activations_is_refused():
    with pytest.raises(ValueError, match="marks no activations"):
        labelled(tone(), 500).fibfreq.events("maxp")


@pytest.mark.parametrize("record", ["100", "103"])
def test_the_beats_of_a_whole_record(real_data, record):
    marks = ff.datasets.physionet_annotations("mitdb", record)
    beats = marks.time[marks.symbol.isin(recordings.BEAT_SYMBOLS)].to_numpy()
    found = ff.datasets.physionet("mitdb", record).isel(lead=0).fibfreq.events().time.to_numpy()
    is_near = abs(beats[:, None] - found) <= 0.05
    assert is_near.any(axis=1).mean() >= 0.99 and is_near.any(axis=0).mean() > 0.99
