import numpy as np
import pytest

import fibfreq_xr as ff
from tests.signals import SEVEN, labelled, tone

TRACE = (
    labelled(tone(7.3) + 2, 500).assign_coords(time=lambda d: d.time + 100).assign_attrs(units="mV")
)


@pytest.mark.parametrize("method", SEVEN)
def test_the_evidence_supports_the_number(method, tmp_path):
    evidence = TRACE.fibfreq.explain(method, band=(2, 20))
    assert evidence.frequency == TRACE.fibfreq.estimate(method, band=(2, 20)).frequency
    if "events" in evidence:
        assert 1 / evidence.events.diff("event").mean() == pytest.approx(evidence.frequency.item())
        assert 100 < evidence.events.min() < evidence.events.max() < 104
    else:
        curve = next(iter(evidence.filter_by_attrs(over="frequency").values()))
        assert curve.idxmax() == pytest.approx(evidence.frequency.item(), abs=0.13)
    evidence.to_netcdf(tmp_path / "evidence.nc")


def test_the_fitted_waveform_lies_on_the_signal():
    evidence = TRACE.fibfreq.explain("sinfit")
    np.testing.assert_allclose(evidence.fitted, TRACE, atol=1e-6)
    assert evidence.fitted.units == "mV"


def test_a_flat_trace_has_a_status_and_no_evidence():
    with pytest.warns(ff.FibfreqWarning):
        evidence = (TRACE * 0).fibfreq.explain("avp")
    assert evidence.status == "flat" and "spectrum" not in evidence


def test_several_traces_are_refused_with_the_fix():
    with pytest.raises(ValueError, match=r"\.isel\(trace=0\)"):
        ff.simulate.sinusoid([5, 6]).fibfreq.explain("avp")


@pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
@pytest.mark.parametrize("method", ff.methods().index)
def test_every_method_explains_whatever_it_is_given(method):
    signals = [
        *(
            ff.simulate.noise(colour, n_traces=2, duration=4, fs=500)
            for colour in ("white", "walk")
        ),
        ff.simulate.electrogram_train(
            [1.0, 3.0, 7.0], duration=4, fs=500, double=0.4, jitter=0.1, snr=5
        ),
        ff.simulate.alternans(n_traces=2, duration=4, fs=500),
        labelled([np.arange(2000.0), np.arange(2000) == 900], 500),
    ]
    for trace in (trace for signal in signals for trace in signal):
        evidence, result = (
            trace.fibfreq.explain(method, preset="human"),
            trace.fibfreq.estimate(method, preset="human"),
        )
        assert evidence.status == result.status != "failed"
