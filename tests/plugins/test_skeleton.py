"""The first-party plugins keep to one layout."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

PLUGINS = [f"fibfreq_{name}" for name in ("avt", "bspm", "foa", "phase", "tracking")]


@pytest.mark.parametrize("name", PLUGINS)
def test_only_the_package_is_public_and_each_method_has_its_module(name):
    plugin = import_module(name)
    assert all(path.name.startswith("_") for path in Path(plugin.__file__).parent.glob("*.py"))
    assert {key for key in vars(plugin) if key[0] != "_" and not key.isupper()} <= {
        *plugin.__all__,
        "fibfreq_estimators",
        "fibfreq_recipes",
        "fibfreq_old_steps",
        "fibfreq_map_views",
    }
    for hook in ("fibfreq_estimators", "fibfreq_recipes"):
        for method in getattr(plugin, hook, list)():  # a variant shares its method's module
            assert f"{name}._{method.name}".startswith(method.function.__module__)
    for public in plugin.__all__:
        assert callable(getattr(plugin, public))


def test_importing_them_is_light():
    script = f"import sys, {', '.join(PLUGINS)}; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, check=True, text=True
    )
    assert not set(done.stdout.split()) & {"numba", "matplotlib", "scipy.signal"}
