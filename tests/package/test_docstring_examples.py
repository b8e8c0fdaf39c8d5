"""Every public function has an example that runs as shown, and points to related functions."""

import doctest
import inspect
from importlib import import_module

import matplotlib.pyplot as plt
import pytest

import fibfreq_xr as ff
from fibfreq_xr.accessor import FibfreqAccessor

PLUGINS = ("avt", "bspm", "chamber", "foa", "optical", "phase", "tracking")
MODULES = [ff, ff.datasets, ff.dsp, ff.plugin, ff.simulate, ff.testing]
MODULES += [import_module(f"fibfreq_{name}") for name in PLUGINS]
NAMED = {f"{m.__name__}.{name}": getattr(m, name) for m in MODULES for name in m.__all__}
for owner in (FibfreqAccessor, ff.Comparison):
    NAMED |= {f"{owner.__name__}.{name}": item for name, item in vars(owner).items()}
FUNCTIONS = {name: f for name, f in NAMED.items() if inspect.isfunction(f) and "._" not in name}
CLASSES = {name: item for name, item in NAMED.items() if inspect.isclass(item)}
# The classes that users work with need an example. Any other's is run if it has one.
MAIN_CLASSES = (ff.Monitor, ff.Review, ff.Study)
CLASSES = {n: c for n, c in CLASSES.items() if c in MAIN_CLASSES or ">>>" in (c.__doc__ or "")}
# These download, or take a minute.
NOT_RUN = {name for name in FUNCTIONS if ".datasets." in name} | {"fibfreq_xr.compile"}


@pytest.mark.usefixtures("own_registry")
@pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
@pytest.mark.parametrize("name", FUNCTIONS | CLASSES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # some examples write files
    text = NAMED[name].__doc__
    example = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, name, None, None)
    failed, _ = doctest.DocTestRunner().run(example)
    plt.close("all")
    was_run = [one.source for one in example.examples if not one.options.get(doctest.SKIP)]
    assert example.examples and not failed
    assert name in NOT_RUN or any("import " not in source for source in was_run)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_points_to_related_ones(name):
    assert "See Also" in FUNCTIONS[name].__doc__
