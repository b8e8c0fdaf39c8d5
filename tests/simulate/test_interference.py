import numpy as np
import pytest

import fibfreq_xr as ff
from tests.signals import labelled, tone


@pytest.mark.parametrize(
    "name", ["sinusoid", "oscillator", "electrogram_train", "alternans", "phase_breaks"]
)
def test_the_callers_noise_is_added_at_the_ratio_and_its_own_rate(name):
    simulate, hum = getattr(ff.simulate, name), labelled(tone(50.0, 360, 30), 360)
    clean = simulate(duration=2, fs=1000, snr=None)
    added = simulate(duration=2, fs=1000, snr=-5, noise=hum) - clean
    np.testing.assert_allclose(clean.var("time") / added.var("time"), 10**-0.5)
    assert (added.fibfreq.estimate("maxp").frequency == 50).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"noise": np.arange(9e4)}, "needs snr"),
        ({"noise": np.arange(10.0), "snr": 0}, "longer recording"),
        ({"noise": np.full(10**5, np.nan), "snr": 0}, "without gaps"),
        ({"noise": np.ones(10**5), "snr": 0}, "constant"),
        ({"pacing": 900}, "below fs/4"),
        ({"amplitude_range": 0.5}, "amplitude_range"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        ff.simulate.electrogram_train(**arguments)


def test_pacing_spikes_far_field_and_uneven_deflections():
    plain = ff.simulate.electrogram_train(5.0, shape="monophasic")
    spikes = (ff.simulate.electrogram_train(5.0, shape="monophasic", pacing=2.0) - plain).values
    assert set(np.diff(np.flatnonzero(spikes))) == {500} and spikes.max() == pytest.approx(
        1, abs=0.02
    )
    far = ff.simulate.electrogram_train(5.0, shape="monophasic", far_field=0.5) - plain
    assert far.max() == pytest.approx(0.5, abs=0.01)
    assert far.fibfreq.estimate().frequency == pytest.approx(1.3, rel=0.2)
    uneven = ff.simulate.electrogram_train(5.0, shape="monophasic", amplitude_range=10)
    sizes = (uneven / plain).values[plain > 0.9]
    assert 6 < sizes.max() / sizes.min() <= 10.01


def test_blur_slows_the_upstroke_and_bleaching_lowers_the_baseline():
    plain = ff.simulate.alternans(snr=None)
    assert (
        ff.simulate.alternans(snr=None, blur=0.1).diff("time").max()
        < 0.5 * plain.diff("time").max()
    )
    fall = (ff.simulate.alternans(snr=None, bleaching=2) - plain)[:, -1]
    np.testing.assert_allclose(fall, -2 * np.ptp(plain.values, axis=1))
