"""Find the built-in and installed methods, guarding against each plugin on its own."""

import re
import threading
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module, metadata
from typing import Any, Generic, NamedTuple, TypeVar

import pandas as pd
import pluggy
import xarray as xr

from ..._shared.errors import suggest, warn
from ..._shared.maps import MapView
from ..._shared.steps import OldSteps
from . import hooks
from .later_names import LATER_METHODS
from .methods import Estimator, Recipe
from .presets import Preset
from .readers import Reader

M = TypeVar("M", Estimator, Recipe, Reader, Preset)
_Listed = TypeVar("_Listed", Estimator, Recipe, Reader)

_BUILT_IN = {
    "fibfreq_xr._estimators": "methods",
    "fibfreq_xr._estimators.recipes": "methods",
    "fibfreq_xr._io.formats": "readers",
}
_PUBLIC_HOOKS = ("fibfreq_estimators", "fibfreq_recipes", "fibfreq_readers", "fibfreq_presets")
_REGISTERED = "(registered)"
_PACKAGE = "fibfreq-xr"


class _Plugin(NamedTuple):
    module: str
    package: str
    importer: Callable[[], Any]
    # Its "methods" or its "readers", if it has only those: reading a file need not load numba.
    offers: str = ""


@dataclass
class Catalogue(Generic[M]):
    """The methods, recipes, readers or presets, with the plugin that each came from."""

    noun: str
    items: dict[str, M] = field(default_factory=dict)
    plugins: dict[str, str] = field(default_factory=dict)

    def get(self, name: object) -> M:
        if isinstance(name, str) and name.lower() in self.items:
            return self.items[name.lower()]
        hint = suggest(self._described_as(str(name)) or name, self.items)
        if "," in str(name) and self.noun == "method":
            hint = " Pass several as a list."
        available = ", ".join(self.items)
        if self.noun == "preset":
            available = ", ".join(_with_purpose(item) for item in self.items.values())
        raise ValueError(f"Unknown {self.noun} {name!r}.{hint} Available: {available}.")

    def _described_as(self, word: str) -> str | None:
        """Return the first method that speaks of this word, for one who asks for "welch"."""
        for method in by_purpose(m for m in self.items.values() if isinstance(m, Estimator)):
            if word.lower() in re.findall(r"\w+", f"{method.purpose} {method.summary}".lower()):
                return method.name
        return None

    def add(self, item: M, plugin: str) -> None:
        owner = self.plugins.get(item.name)
        is_ours = isinstance(item, Estimator) and owner == LATER_METHODS.get(item.name)
        if owner is not None and is_ours:
            warn(f"The method {item.name!r} of {plugin} takes the place of that of {owner}.")
        elif owner is not None and not owner == plugin == _REGISTERED:
            raise ValueError(
                f"The {self.noun} name {item.name!r} belongs to {owner}. Rename yours."
            )
        self.items[item.name], self.plugins[item.name] = item, plugin


def by_purpose(methods: Iterable[Estimator]) -> list[Estimator]:
    """Sort methods as menus list them: those for one purpose together, and those with none last."""
    return sorted(methods, key=lambda method: (not method.purpose, method.purpose.lower()))


def _with_purpose(item: Any) -> str:
    return f"{item.name!r} ({item.purpose})" if item.purpose else repr(item.name)


def _table(catalogue: Catalogue[_Listed]) -> pd.DataFrame:
    rows = [
        (name, item.summary, catalogue.plugins[name], ", ".join(map(str, item._options.values())))
        for name, item in catalogue.items.items()
    ]
    return pd.DataFrame(rows, columns=["name", "summary", "plugin", "options"]).set_index("name")


class Registry:
    """Everything that the plugins offer. The first to claim a name keeps it."""

    def __init__(self) -> None:
        self.estimators: Catalogue[Estimator] = Catalogue("method")
        self.recipes: Catalogue[Recipe] = Catalogue("recipe")
        self.readers: Catalogue[Reader] = Catalogue("format")
        self.presets: Catalogue[Preset] = Catalogue("preset")
        self.old_steps: list[OldSteps] = []
        self.problems: list[str] = []
        self.map_views: dict[str, MapView] = {}
        self._waiting: list[_Plugin] | None = None
        self._unfinished: list[_Plugin] = []
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)

    def discover(self, hooks_of: Collection[str]) -> None:
        """Load the plugins that have "methods" or "readers", as asked, and are not loaded yet."""
        if self._waiting is None:
            self._waiting = _plugins()
        # What a stranger's plugin has is unknown, and it must claim no name before the package's.
        has_stranger = any(plugin.package != _PACKAGE for plugin in self._waiting)
        due = [p for p in self._waiting if has_stranger or p.offers in ("", *hooks_of)]
        self._waiting = [plugin for plugin in self._waiting if plugin not in due]
        for module, package, importer, _ in due:
            name = module.partition(".")[0] if package == _PACKAGE else module
            self.load(name, package, importer)

    def load_unfinished(self) -> None:
        waiting, self._unfinished = self._unfinished, []
        for plugin in waiting:
            self.load(plugin.module, plugin.package, plugin.importer)

    def load(self, plugin: str, package: str, importer: Callable[[], Any]) -> None:
        who = f"The fibfreq plugin {plugin} (package {package})"
        try:
            module = importer()
            if _is_being_imported(module):
                # It called into the package from its own import, so its hooks may be yet to come.
                self._unfinished.append(_Plugin(plugin, package, importer))
                return
            if self._manager.is_registered(module):
                return
            self._manager.register(module, name=f"{plugin}:{id(module)}")
        except (Exception, SystemExit) as error:
            self.problems.append(f"{who} failed to load: {type(error).__name__}: {error}")
            return
        callers = self._manager.get_hookcallers(module) or []
        if not callers:
            self.problems.append(
                f"{who} has no hook. Mark one of {', '.join(_PUBLIC_HOOKS)} with @hookimpl."
            )
        for caller in callers:
            if caller.has_spec():
                self._collect(caller, module, plugin, who)
            else:
                hint = suggest(caller.name, _PUBLIC_HOOKS)
                self.problems.append(f"{who} has the unknown hook {caller.name!r}.{hint}")

    def _collect(self, caller: pluggy.HookCaller, module: Any, plugin: str, who: str) -> None:
        # Calling the hook for all plugins at once would let one failure hide the others' methods.
        others = [other for other in self._manager.get_plugins() if other is not module]
        try:
            answers = self._manager.subset_hook_caller(caller.name, others)()
            items = [item for answer in answers for item in answer]
        except (Exception, SystemExit) as error:
            self.problems.append(f"{who} failed in {caller.name}: {type(error).__name__}: {error}")
            return
        if caller.name == "fibfreq_map_views":
            self.map_views = {view.name: view for view in items} | self.map_views
            return
        if caller.name == "fibfreq_old_steps":
            self.old_steps += items
            return
        for item in items:
            try:
                self.add(item, plugin)
            except ValueError as error:
                self.problems.append(f"{who} was partly skipped. {error}")

    def add(self, item: object, plugin: str) -> None:
        if isinstance(item, Estimator):
            self.estimators.add(item, plugin)
        elif isinstance(item, Recipe):
            self.recipes.add(item, plugin)
        elif isinstance(item, Reader):
            self.readers.add(item, plugin)
        elif isinstance(item, Preset):
            self.presets.add(item, plugin)
        else:
            raise ValueError(
                f'Decorate {item!r} with @estimator("name"), @recipe("name") or @reader("name") '
                "first."
            )


def _plugins() -> list[_Plugin]:
    """First-party plugins go first, so that installing a stranger's never changes a result."""
    points = [(p.dist.name if p.dist else p.module, p) for p in _entry_points()]
    points.sort(key=lambda p: (p[0] != _PACKAGE, p[0], p[1].name))
    plugins = [
        _Plugin(module, _PACKAGE, partial(import_module, module), offers)
        for module, offers in _BUILT_IN.items()
    ]
    for package, point in points:
        plugins.append(_Plugin(point.module, package, point.load, point.name.partition("-")[2]))
    return plugins


def _is_being_imported(module: Any) -> bool:
    return bool(getattr(getattr(module, "__spec__", None), "_initializing", False))


def _entry_points() -> metadata.EntryPoints:
    return metadata.entry_points(group=hooks.PROJECT)


_lock = threading.RLock()
_registry: Registry | None = None


def registry() -> Registry:
    """Return the process's registry, loading the plugins' methods and recipes on first use."""
    return _loaded("methods")


def map_view(array: xr.DataArray, dim: Hashable, name: str | None = None) -> MapView | None:
    """Return the view of that name, or else one that suits the array, if there is one."""
    views = registry().map_views
    if name is None:
        return next((view for view in (*views.values(), MapView()) if view.suits(array, dim)), None)
    if name not in views:
        raise ValueError(f"view must be one of {', '.join(map(repr, views))}; got {name!r}.")
    return views[name]


def readers() -> list[Reader]:
    """Return the readers in the order in which they were registered."""
    return list(_loaded("readers").readers.items.values())


def _loaded(*hooks_of: str) -> Registry:
    global _registry
    with _lock:
        # Set first: a plugin may call into the package while it is being imported.
        _registry = _registry or Registry()
        _registry.load_unfinished()
        try:
            _registry.discover(hooks_of)
        except BaseException:  # an interrupt must not leave half of the methods missing
            _registry = None
            raise
        while _registry.problems:
            warn(_registry.problems.pop(0))
        return _registry


def register(estimator: M) -> M:
    """Add an estimator, recipe, reader or preset without packaging it, as from a notebook cell.

    Registering the same name again replaces it. The name of an installed method is refused.
    Returns its argument, so it also works as a decorator.

    See Also
    --------
    fibfreq_xr.plugin.estimator, fibfreq_xr.plugin.recipe, fibfreq_xr.plugin.reader,
    fibfreq_xr.plugin.preset

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> @ff.register
    ... @ff.plugin.recipe("inverted")
    ... def inverted(x, fs):
    ...     return -x
    >>> "inverted" in ff.recipes().index
    True
    """
    _loaded("methods", "readers").add(estimator, _REGISTERED)
    return estimator


def methods() -> pd.DataFrame:
    """List the estimators: a table indexed by name, with summary, plugin, options and purpose.

    See Also
    --------
    recipes, formats

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> "avp" in ff.methods().index
    True
    """
    known = registry().estimators
    return _table(known).assign(purpose=[item.purpose for item in known.items.values()])


def recipes() -> pd.DataFrame:
    """List the preprocessing recipes, with the summary, plugin and options of each.

    See Also
    --------
    methods, formats

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> "human" in ff.recipes().index
    True
    """
    return _table(registry().recipes)


def formats() -> pd.DataFrame:
    """List the file formats that :func:`read` knows: a table indexed by the name for ``format=``.

    Its columns are those of :func:`recipes`, then ``extensions``, ``lazy`` (whether ``chunks=``
    reads only what is needed), ``needs`` (the extra to install) and ``readable``, which is False
    for a format that is only recognised, so that the error can say how to export from it.

    See Also
    --------
    read

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ff.formats().loc["edf", "extensions"]
    '.edf, .bdf, .rec'
    """
    found = _loaded("readers").readers
    items = found.items.values()
    return _table(found).assign(
        options=[", ".join(item._options) for item in items],
        extensions=[", ".join(item.extensions) for item in items],
        lazy=[item.lazy for item in items],
        needs=[item.needs for item in items],
        readable=[item.readable for item in items],
    )
