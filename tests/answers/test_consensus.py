import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import fibfreq_xr as ff
from tests.signals import labelled, tone

pytestmark = pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")


def votes(rates, confidence=None, lost="no_rhythm"):
    status = np.where(np.isnan(rates), lost, "ok").astype(object)
    result = xr.Dataset({"frequency": ("lead", np.array(rates, float)), "status": ("lead", status)})
    return result if confidence is None else result.assign(confidence=("lead", list(confidence)))


def literal_vote(rates, weights):
    voters = sorted((r, w) for r, w in zip(rates, weights, strict=True) if not np.isnan(r))

    def near(rate):
        return [(r, w) for r, w in voters if abs(r / rate - 1) <= 0.05]

    behind = max((near(rate) for rate, _ in voters), key=lambda some: sum(w for _, w in some))
    half = sum(w for _, w in behind) / 2
    rate = next(r for i, (r, _) in enumerate(behind) if sum(w for _, w in behind[: i + 1]) >= half)
    return rate, sum(w for _, w in near(rate)) / sum(w for _, w in voters)


@given(st.integers(0, 10**6), st.integers(1, 12))
def test_it_equals_a_literal_vote(seed, n_leads):
    rng = np.random.default_rng(seed)
    rates = rng.choice([3, 6, np.nan], n_leads) * rng.uniform(0.93, 1.07, n_leads)
    rates[0], weights = 6.0, rng.uniform(0.01, 1, n_leads)
    found = ff.consensus(votes(rates, weights, lost="flat"))  # "no_rhythm" would vote too
    assert (found.frequency, found.agreement) == pytest.approx(literal_vote(rates, weights))
    assert found.cycle_length == 1000 / found.frequency and found.status == "ok"


def test_confidence_outweighs_numbers_and_two_rates_are_never_blended():
    assert ff.consensus(votes([5, 10, 10.1])).frequency == 10
    assert ff.consensus(votes([5, 10, 10.1], [0.9, 0.2, 0.3])).frequency == 5
    for rates in ([5, 10], [10, 5]):
        tie = ff.consensus(votes(rates))
        assert (tie.frequency, tie.agreement) == (5, 0.5)


def test_with_no_answer_the_status_says_why():
    for lost, expected in (
        ("gap", "gap"),
        (["", "flat"], "flat"),
        (["gap", "flat"], "no_usable_lead"),
        (["gap", "no_rhythm"], "no_rhythm"),
        (["flat", "too_few_cycles"], "too_few_cycles"),
    ):
        found = ff.consensus(votes([np.nan, np.nan], lost=lost))
        assert np.isnan(found.frequency) and np.isnan(found.agreement) and found.status == expected


def test_leads_with_no_rhythm_count_against_the_rate_and_unusable_ones_do_not():
    def one_among(lost, confidence, n_lost=11):
        return ff.consensus(votes([5.0] + [np.nan] * n_lost, [confidence] + [0.0] * n_lost, lost))

    doubted = one_among("no_rhythm", 0.45)
    assert np.isnan(doubted.frequency) and (doubted.status, doubted.confidence) == ("no_rhythm", 0)
    for lost in ("gap", "flat", "rejected"):
        alone = one_among(lost, 0.45)
        assert (alone.frequency, alone.confidence, alone.agreement) == pytest.approx((5, 0.45, 1))
    sure = [one_among("no_rhythm", 0.95, n_lost) for n_lost in (0, 1, 11)]
    assert 0.951 > sure[0].confidence > sure[1].confidence > sure[2].confidence > 0.25
    assert sure[2].frequency == 5 and sure[2].agreement == 1


def test_leads_in_vf_keep_a_rate_however_unsure_and_a_rival_lowers_the_confidence():
    assert ff.consensus(votes([5.0, 5.6], [0.2, 0.1])).frequency == 5
    assert ff.consensus(votes([5.0, 5.1], [0.9, 0.9])).confidence == pytest.approx(0.9)
    assert ff.consensus(votes([5.0, 10.0], [0.9, 0.9])).confidence < 0.5
    assert "confidence" not in ff.consensus(votes([5.0, 5.1]))


def test_twelve_leads_of_noise_seldom_agree_on_a_rate():
    noise = ff.simulate.noise("pink", n_traces=12 * 200, duration=2, fs=500, seed=5).values
    result = labelled(noise.reshape(200, 12, -1), 500, ("trace", "lead", "time")).fibfreq.estimate()
    assert ff.consensus(result).frequency.notnull().mean() < 0.02


def test_lazy_and_saved_results_of_several_methods(tmp_path):
    leads = labelled(tone([5.0, 5.0, 9.0, np.nan], duration=8), 500, ("lead", "time"))
    leads = leads.assign_coords(lead=list("abcd"), side=("lead", list("llrr")), patient=7)
    arguments = {"method": ["auto", "maxp"], "window": 4}
    result = leads.fibfreq.estimate(**arguments)
    found = ff.consensus(result)
    assert found.frequency.dims == ("estimator", "time") and found.patient == 7
    np.testing.assert_allclose(found.frequency, 5, atol=0.02)
    np.testing.assert_allclose(found.agreement, 2 / 3, atol=0.03)
    assert (found.confidence[0] > 0.5).all() and found.confidence[1].isnull().all()
    lazy = ff.consensus(leads.chunk(lead=1, time=2000).fibfreq.estimate(**arguments))
    assert lazy.frequency.chunks
    xr.testing.assert_allclose(lazy.compute(), found)
    result.to_netcdf(tmp_path / "result.nc")
    with xr.open_dataset(tmp_path / "result.nc") as saved:
        xr.testing.assert_equal(ff.consensus(saved), found)
    assert ff.consensus(result, ["lead", "time"]).frequency.dims == ("estimator",)


def test_bad_calls_say_what_to_pass():
    with pytest.raises(ValueError, match="Did you mean 'lead'"):
        ff.consensus(votes([5.0]), "leads")
    with pytest.raises(ValueError, match="whole result"):
        ff.consensus(votes([5.0]).frequency)
