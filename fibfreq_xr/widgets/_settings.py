"""The controls for recipe, methods, band and options, all built from the registry."""

import ast
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets

from .._engine.contracts.methods import Estimator, Recipe
from .._engine.contracts.options import REQUIRED, Option
from .._engine.contracts.presets import Preset
from .._engine.contracts.registry import by_purpose, registry
from .._engine.run.plan import check_preset


def control(kind: type, name: str, **traits: Any) -> Any:
    """Make a control. Its CSS class is a handle for styling and for browser tests."""
    made = kind(
        description=name, style={"description_width": "105px"}, layout={"width": "250px"}, **traits
    )
    made.add_class("fibfreq-" + "".join(c if c.isalnum() else "-" for c in name.split(" (")[0]))
    return made


class MethodControls(widgets.VBox):
    """Calls `on_change` once for each change by the user."""

    def __init__(
        self,
        fs: float,
        method: str | Sequence[str],
        band: tuple[float, float] | None,
        preset: str | None,
        recipe: str | None,
    ) -> None:
        known = registry()
        self.on_change: Callable[[], None] = lambda: None
        self._nyquist, self._busy = fs / 2, False
        self._panels: dict[Estimator | Recipe, _OptionPanel] = {}
        chosen = [
            known.estimators.get(name).name
            for name in ([method] if isinstance(method, str) else method)
        ]
        self.preset = control(
            widgets.Dropdown,
            "preset",
            options=_or_none(known.presets.items),
            value=known.presets.get(preset).name if preset else "",
        )
        self.recipe = control(
            widgets.Dropdown,
            "recipe",
            options=_or_none(known.recipes.items),
            value=known.recipes.get(recipe).name if recipe else "",
        )
        self.methods = control(
            widgets.SelectMultiple,
            "methods",
            options=_menu(known.estimators.items, chosen),
            value=chosen,
            rows=8,
            tooltip="Ctrl-click or Cmd-click for several",
        )
        self.methods.description = ""  # its list needs the whole width
        low, high = band or self._default_band()
        self.low = control(widgets.FloatText, "low (Hz)", value=low, step=0.5)
        self.high = control(widgets.FloatText, "high (Hz)", value=high, step=0.5)
        self._options = widgets.VBox()
        own = [self.preset, self.recipe, self.methods, self.low, self.high]
        super().__init__([*own, self._options])
        for item in own:
            item.observe(self._changed, "value")
        self._show_options()

    def _chosen_preset(self) -> Preset | None:
        return check_preset(self.preset.value or None)

    def _default_band(self) -> tuple[float, float]:
        preset = self._chosen_preset()
        low, high = preset.band if preset else (0.0, self._nyquist)
        return low, min(high, self._nyquist)

    def _changed(self, change: Any) -> None:
        if self._busy:
            return
        self._busy = True
        try:
            if change["owner"] is self.preset:
                self.low.value, self.high.value = self._default_band()
                for panel in self._panels.values():
                    panel.reset(self._chosen_preset())
            self._show_options()
        finally:
            self._busy = False
        self.on_change()

    def _panel(self, method: Estimator | Recipe) -> "_OptionPanel":
        # Panels are kept, so that switching back and forth neither leaks nor forgets.
        if method not in self._panels:
            self._panels[method] = _OptionPanel(method, self._chosen_preset(), self._changed)
        return self._panels[method]

    def _show_options(self) -> None:
        methods: list[Estimator | Recipe] = [
            registry().estimators.get(name) for name in self.methods.value
        ]
        methods = ([recipe] if (recipe := self.chosen_recipe()) else []) + methods
        self._options.children = [self._panel(method) for method in methods if method._options]

    def chosen_recipe(self) -> Recipe | None:
        return registry().recipes.get(self.recipe.value) if self.recipe.value else None

    def recipe_arguments(self, recipe: Recipe) -> dict[str, Any]:
        preset = {"preset": self.preset.value} if recipe._preset(self._chosen_preset()) else {}
        return preset | self._panel(recipe).changed_values()

    def estimate_arguments(self) -> tuple[str | list[str], dict[str, Any], dict[str, Any]]:
        """Return the method or methods, the engine's keywords, and the methods' own options."""
        names = list(self.methods.value)
        if not names:
            raise ValueError("Pick at least one method.")
        keywords = {"preset": self.preset.value} if self.preset.value else {}
        if (band := (self.low.value, self.high.value)) != self._default_band():
            keywords["band"] = band
        own = {
            name: self._panel(registry().estimators.get(name)).changed_values() for name in names
        }
        if len(names) == 1:
            return names[0], keywords, own[names[0]]
        return names, keywords, {name: values for name, values in own.items() if values}


def _menu(methods: dict[str, Estimator], chosen: Sequence[str]) -> list[tuple[str, str]]:
    """List the methods with what each is for: the chosen first, so that they are in view."""
    ordered = dict.fromkeys([*(methods[name] for name in chosen), *by_purpose(methods.values())])
    return [(f"{m.name}: {m.purpose}" if m.purpose else m.name, m.name) for m in ordered]


def _or_none(names: Any) -> list[tuple[str, str]]:
    return [("none", ""), *((name, name) for name in names)]


class _OptionPanel(widgets.VBox):
    """One method's options."""

    def __init__(
        self, method: Estimator | Recipe, preset: Preset | None, on_change: Callable[[Any], None]
    ) -> None:
        self._method = method
        self._controls = {name: _option_control(option) for name, option in method._options.items()}
        self._defaults: dict[str, Any] = {}
        self.reset(preset)
        for item in self._controls.values():
            item.observe(on_change, "value")
        super().__init__(
            [widgets.Label(method.name, style={"font_weight": "bold"}), *self._controls.values()]
        )

    def reset(self, preset: Preset | None) -> None:
        """Move to the preset's values, except where the user has set their own."""
        for name, item in self._controls.items():
            default = self._method._preset(preset).get(name, self._method._options[name].default)
            if isinstance(item, widgets.Text):
                item.placeholder = _placeholder(default)
            elif name not in self._defaults or item.value == self._defaults[name]:
                item.value = default
            self._defaults[name] = default

    def changed_values(self) -> dict[str, Any]:
        values = {}
        for name, item in self._controls.items():
            if not isinstance(item, widgets.Text):
                if item.value != self._defaults[name]:
                    values[name] = item.value
            elif item.value.strip():
                values[name] = _parsed(item.value.strip())
        return values


def _placeholder(default: Any) -> str:
    if default is REQUIRED:
        return "required"
    return "default" if default is None else repr(default)


def _option_control(option: Option) -> Any:
    # Without an annotation, the default's type says what the option is.
    kind = option.kind or type(option.default)
    if option.default is not REQUIRED:
        if option.choices:
            choices = [*option.choices, None] if option.optional else option.choices
            return control(widgets.Dropdown, option.name, options=[(str(c), c) for c in choices])
        if kind in (bool, int, float) and not option.optional:
            return control(
                {bool: widgets.Checkbox, int: widgets.IntText, float: widgets.FloatText}[kind],
                option.name,
            )
    return control(widgets.Text, option.name, continuous_update=False)


def _parsed(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text
