"""The filtering recipes equal their literal twins."""

from dataclasses import astuple

import numpy as np
import pytest

import fibfreq_xr as ff
from fibfreq_bspm._beats import find_beats
from tests.signals import labelled
from tests.twins import recipes as twin


@pytest.mark.parametrize("n", [500, 1333])
@pytest.mark.parametrize(
    ("recipe", "options"),
    [("mouse", {}), ("mouse", {"lowpass": 80}), ("human", {}), ("human", {"highpass": 2.0})],
)
def test_mouse_and_human(recipe, options, n):
    x = np.random.default_rng(n).standard_normal((5, n)).cumsum(axis=1)
    expected = [getattr(twin, recipe)(row, 250.0, **options) for row in x]
    found = labelled(x, 250.0).fibfreq.preprocess(recipe, **options)
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("fs", "names", "options"),
    [
        (128, ["a", "b", "c", "d"], {}),
        (500, ["RA", "LA", "LL", "V1"], {"highpass": 2.0, "lowpass": 30.0}),
    ],
)
def test_atrial(fs, names, options):
    leads = ff.simulate.torso(duration=14, fs=fs, n_bad=0, ectopic_share=0.3, seed=fs)
    leads = leads.isel(lead=[14, 54, 85, 150]).assign_coords(lead=names)
    expected = twin.atrial(
        dict(zip(names, leads.values, strict=True)),
        fs,
        lambda x: astuple(find_beats(x, fs)),
        **options,
    )
    found = leads.fibfreq.preprocess("atrial", reject=False, **options)
    np.testing.assert_allclose(found, expected, atol=1e-7 * np.abs(expected).max())
