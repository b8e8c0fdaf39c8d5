"""The simulated torso holds what its truth says."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import periodogram

import fibfreq_xr as ff

QUIET = {"mains": None, "drift": 0, "noise": 0, "n_bad": 0, "duration": 20}


def test_vest_has_120_leads_in_front_and_64_behind():
    vest = ff.simulate.vest()
    front = vest.side == "front"
    assert (front.sum(), (~front).sum()) == (120, 64)
    assert len(set(vest.lead.values)) == 184
    np.testing.assert_array_equal(vest.position.sel(axis="y") < 0, front)
    np.testing.assert_array_equal(vest.position.sel(axis="x") > 0, abs(vest.map_x - 48) < 24)


def test_true_frequency_is_the_spectral_peak_of_dominated_leads():
    atria = ff.simulate.torso((8.1, 4.7), heart_rate=None, **QUIET)
    atria = atria[atria.dominance > 0.75]
    frequencies, power = periodogram(atria.values, 256)
    assert set(atria.true_frequency.values) == {8.1, 4.7}
    np.testing.assert_allclose(frequencies[power.argmax(axis=1)], atria.true_frequency, atol=0.15)


@pytest.mark.parametrize("site", [(20, 2), (38, -8), (80, 8)])
def test_a_source_dominates_the_lead_above_it(site):
    leads = ff.simulate.torso((8, 5), sites=[site, ((site[0] + 48) % 96, 0)], duration=4)
    nearest = np.hypot(leads.map_x - site[0], leads.map_y - site[1]).values.argmin()
    assert leads.true_frequency[nearest] == 8


def test_amplitude_rate_and_ectopics_are_as_asked():
    settings = QUIET | {"duration": 120, "fs": 128, "amplitude": 0.05}
    atria = ff.simulate.torso(heart_rate=None, **settings)
    assert np.median(atria.std("time")) * np.sqrt(2) == pytest.approx(0.05, rel=0.05)
    whole = ff.simulate.torso(heart_rate=100, ectopic_share=0.2, **settings)
    beats = np.flatnonzero(whole.beat)
    assert len(beats) == pytest.approx(200, rel=0.08)
    assert (whole.beat == 2).sum() / len(beats) == pytest.approx(0.2, abs=0.07)
    size = np.linalg.norm(whole.values - atria.values, axis=0)
    assert size[beats].min() > 5 * np.median(size)


def test_only_the_leads_marked_are_spoiled():
    clean, spoiled = (ff.simulate.torso(duration=4, n_bad=n) for n in (0, 12))
    np.testing.assert_array_equal((clean.values != spoiled.values).any(axis=1), spoiled.fault != "")
    assert len(set(spoiled.fault.values) - {""}) == 6


def test_mains_is_at_the_frequency_asked():
    hum = ff.simulate.torso(**QUIET | {"mains": 60}) - ff.simulate.torso(**QUIET)
    frequencies, power = periodogram(hum.values[0], 256)
    assert frequencies[power.argmax()] == pytest.approx(60)


def test_seed():
    first, again, other = (ff.simulate.torso(duration=2, seed=seed) for seed in (1, 1, 2))
    xr.testing.assert_identical(first, again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    "bad",
    [{"heart_rate": 300}, {"n_bad": 200}, {"mains": 200}, {"sites": [(1, 2)]}, {"noise": -1}],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        ff.simulate.torso(duration=2, **bad)
