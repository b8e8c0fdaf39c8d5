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
NAMED = [(name, getattr(module, name)) for module in MODULES for name in module.__all__]
NAMED += [item for owner in (FibfreqAccessor, ff.Comparison) for item in vars(owner).items()]
PUBLIC = {name: f for name, f in NAMED if inspect.isfunction(f) and not name.startswith("_")}


@pytest.mark.usefixtures("own_registry")
@pytest.mark.filterwarnings("ignore::fibfreq_xr.FibfreqWarning")
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # some examples write files
    text = PUBLIC[name].__doc__
    example = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, name, None, None)
    failed, _ = doctest.DocTestRunner().run(example)
    plt.close("all")
    assert example.examples and not failed and "See Also" in text
