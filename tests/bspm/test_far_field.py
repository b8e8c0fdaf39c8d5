"""The recipe "far_field"."""

import numpy as np
import pytest
import xarray as xr

import fibfreq_xr as ff
from benchmarks.accuracy import far_field as benchmark
from fibfreq_bspm import _far_field
from tests.signals import labelled

pytestmark = pytest.mark.filterwarnings("error::fibfreq_xr.FibfreqWarning")
FS = 500


def deflections(times, seconds, width):
    lag = (np.arange(round(seconds * FS))[:, None] / FS - times) / width
    return (lag * np.exp(-(lag**2) / 2)).sum(axis=1)


def recording(seconds=30, flutter=False):
    """Return simulated leads with a far field of thrice the atrial size, and the atria alone."""
    rng = np.random.default_rng(0)
    atrial = np.cumsum(
        np.full(6 * seconds, 0.22) if flutter else rng.uniform(0.14, 0.22, 8 * seconds)
    )
    beats = atrial[::3] + 0.2 if flutter else np.cumsum(rng.uniform(0.5, 1.1, 2 * seconds))
    atria = deflections(atrial, seconds, 0.004) + rng.normal(0, 0.01, seconds * FS)
    surface = deflections(beats, seconds, 0.012) + rng.normal(0, 0.01, seconds * FS)
    far = 3 * deflections(beats + rng.uniform(0.01, 0.02, len(beats)), seconds, 0.01)
    leads = labelled([surface, atria + far, atria], FS, ("lead", "time"))
    return leads.assign_coords(lead=["II", "near", "clear"]), atria


def test_the_far_field_goes_and_the_atria_stay():
    leads, atria = recording()
    clean = leads.fibfreq.preprocess("far_field", reference="II")
    np.testing.assert_array_equal(clean[0], leads[0])
    assert np.var(clean[1] - atria) < 0.02 * np.var(leads[1] - atria)
    assert np.var(clean[2] - atria) < 0.01 * np.var(atria)
    np.testing.assert_allclose(clean.far_field, [0, 1 - atria.var() / leads[1].var(), 0], atol=0.03)
    assert "QRS of lead II" in ff.cite(clean.fibfreq.estimate()).methods


def test_the_fit_against_its_literal_twin():
    def beat(shift):
        return deflections(np.array([0.1 + shift / FS]), 0.25, 0.01)

    rng, tried = np.random.default_rng(1), np.arange(-48, 49) * 0.00025 * FS
    beats = np.array([k * beat(rng.uniform(-5, 5)) for k in (0.5, 0.8, 1.2, 2)])
    for one, shift, scale in zip(beats, *_far_field._fit(beats, beat(0), FS), strict=True):
        options = [(s, k) for s in tried for k in np.linspace(0.7, 1.3, 13)]
        literal = min(options, key=lambda sk: np.sum((one - sk[1] * beat(sk[0])) ** 2))
        assert (shift, scale) == pytest.approx(literal, abs=0.13)


def test_chunks_change_nothing():
    leads, _ = recording(130)
    lazy = leads.chunk(time=7000, lead=1).fibfreq.preprocess("far_field")
    assert lazy.chunks is not None
    xr.testing.assert_allclose(lazy.compute(), leads.fibfreq.preprocess("far_field"))


def test_gaps_and_dead_stretches_stay_as_they_are():
    leads, _ = recording()
    leads[1, 2000:3000], leads[1, 5000:8000], leads[2] = np.nan, 0.5, 0.0
    clean = leads.fibfreq.preprocess("far_field")
    np.testing.assert_array_equal(clean.isnull(), leads.isnull())
    assert (clean[1, 5000:8000] == 0.5).all() and (clean[2] == 0).all()


def test_a_minute_without_the_reference_costs_only_itself():
    leads, _ = recording(120)
    leads[0, 55 * FS :] = 0
    with pytest.warns(ff.FibfreqWarning, match="1 stretches were set to NaN.*clear beats"):
        clean = leads.fibfreq.preprocess("far_field")
    assert clean[1].notnull().mean() == 0.5


def test_it_warns_of_fixed_conduction_and_names_a_missing_reference():
    leads, _ = recording(flutter=True)
    with pytest.warns(ff.FibfreqWarning, match="Conduction seems to be fixed"):
        leads.fibfreq.preprocess("far_field")
    with pytest.raises(ValueError, match="no 'V1' among II, near"):
        leads.chunk().fibfreq.preprocess("far_field", reference="V1")


@pytest.mark.usefixtures("real_data")
@pytest.mark.parametrize("size", [0, 2])
def test_real_bipoles_keep_their_rate(size):
    with pytest.warns(ff.FibfreqWarning, match="windows|estimates") as said:
        (_, cleaned), _ = benchmark.right(size)
    assert cleaned >= benchmark.LEAST_RIGHT[size]
    assert not any("Conduction" in str(one.message) for one in said)
