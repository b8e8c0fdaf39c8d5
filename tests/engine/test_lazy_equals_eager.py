"""A lazy call gives what an eager one does, whatever is wrong with the traces, and saves too."""

import warnings

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import fibfreq_xr as ff
from fibfreq_xr.plugin import estimator, recipe
from tests.signals import labelled, tone

pytestmark = [
    pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning"),
    pytest.mark.filterwarnings("ignore:.*Zarr.*specification"),
]
FS, N_SAMPLES = 500, 4000


def recordings(seed):
    """Three records of four leads: one sound, one dead, and one with every kind of bad trace."""
    rng = np.random.default_rng(seed)
    beats = ff.simulate.electrogram_train([1.3], duration=N_SAMPLES / FS, fs=FS, seed=seed).values
    values = beats + 0.1 * tone(rng.uniform(4, 8, (3, 4)), FS, N_SAMPLES / FS)
    values += 0.01 * rng.standard_normal(values.shape)
    values[1] = rng.choice([0.0, np.nan])
    values[2, 0, rng.integers(N_SAMPLES)] = rng.choice([np.nan, np.inf])
    values[2, 1, : rng.integers(N_SAMPLES)] = 0.25
    values[2, 2] = rng.standard_normal(N_SAMPLES)
    return labelled(values, FS, ("record", "lead", "time")).rename("ecg")


def saved(data, folder):
    data.to_zarr(folder / "a.zarr", mode="w", consolidated=False)
    data.to_netcdf(folder / "a.nc")
    return [
        xr.load_dataset(folder / "a.zarr", engine="zarr", consolidated=False),
        xr.load_dataset(folder / "a.nc"),
    ]


def assert_same(found, expected):
    assert found.variables.keys() == expected.variables.keys()
    for name, variable in expected.variables.items():
        if variable.dtype.kind == "f":
            np.testing.assert_allclose(found[name], variable, rtol=1e-6, atol=1e-9, err_msg=name)
        else:
            assert found[name].values.tolist() == variable.values.tolist(), name


@pytest.mark.parametrize(
    ("kind", "name"),
    [("method", name) for name in ff.methods().index]
    + [("recipe", name) for name in ff.recipes().index],
)
@settings(max_examples=2)
@given(
    seed=st.integers(0, 999), cuts=st.sets(st.integers(1, N_SAMPLES - 1), min_size=2, max_size=4)
)
def test_every_method_and_recipe(kind, name, seed, cuts, tmp_path_factory):
    data = recordings(seed)
    if kind == "method":
        lengths = tuple(np.diff([0, *sorted(cuts), N_SAMPLES]).tolist())
        chunked = data.chunk(record=(1, 2), lead=3, time=lengths)
        arguments = {"band": (1, 12), "window": 3, "step": 1.3}
        eager, lazy = (d.fibfreq.estimate(name, **arguments) for d in (data, chunked))
    else:
        options = {"reference": "0"} if name == "far_field" else {}
        eager, lazy = (
            d.fibfreq.preprocess(name, **options).to_dataset() for d in (data, data.chunk(record=1))
        )
    assert all(variable.chunks for variable in lazy.values())
    assert lazy.attrs == eager.attrs
    for result in (eager, lazy):
        for found in saved(result, tmp_path_factory.mktemp("saved")):
            assert_same(found, eager)


@pytest.mark.usefixtures("own_registry")
def test_windows_that_fall_unevenly_into_chunks_are_saved_in_one_pass(tmp_path):
    calls = []

    @estimator("counted")
    def counted(x, fs, band):
        calls.append(len(x))
        return {"frequency": np.full(len(x), 5.0)}

    data = labelled(tone([5.0, 7.0], duration=300), 500).chunk(time=7001)
    data.fibfreq.estimate(counted, window=5).to_zarr(tmp_path / "a.zarr")
    assert sum(calls) < 2 * 120  # xarray peeks at the first chunk a few times
    assert (xr.open_zarr(tmp_path / "a.zarr").status.values == "ok").all()


def test_a_dataset_of_one_lazy_and_one_loaded_variable(tmp_path):
    data = xr.Dataset({"a": labelled(tone([5.0, 6.0]), 500), "b": labelled(tone(7.0), 500)})
    eager = data.fibfreq.estimate("maxp", window=1)
    for name in "ab":
        mixed = data.assign({name: data[name].chunk(time=700)})
        with dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("it computed")):
            mixed = mixed.fibfreq.estimate("maxp", window=1)
        assert_same(saved(mixed, tmp_path)[0], eager)


def test_a_chunk_on_which_a_recipe_raises_costs_only_itself_and_names_the_cause():
    @recipe("fussy")
    def fussy(x, fs):
        if x.max() > 5:
            raise RuntimeError("too large")
        return x

    data = labelled(tone([5.0, 7.0]) * [[1], [10]], 500)
    with pytest.warns(ff.FibfreqWarning, match="too large"):
        lazy = data.chunk(trace=1).fibfreq.preprocess(fussy).compute()
    xr.testing.assert_identical(lazy, data.fibfreq.preprocess(fussy))
    assert lazy.notnull().all("time").values.tolist() == [True, False]


def test_a_lazy_method_that_raises_is_not_silent():
    @estimator("broken")
    def broken(x, fs, band):
        raise RuntimeError("a bug")

    with warnings.catch_warnings(action="error"):
        lazy = labelled(tone([5.0, 7.0]), 500).chunk(trace=1).fibfreq.estimate(broken)
    with pytest.warns(ff.FibfreqWarning, match="a bug"):
        assert (lazy.compute().status == "failed").all()
