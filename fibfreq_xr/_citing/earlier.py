"""The steps of a result or a table that releases 1.0 to 1.2 saved, which kept no record of them.

They are inferred from its attributes, in the words that those releases used. Plugins infer their
own, through the hook ``fibfreq_old_steps``.
"""

from typing import Any

import pandas as pd

from .._engine.contracts.registry import registry
from .._shared.sentences import band_step, gaps_step, method_step, recipe_step, window_step
from .._shared.steps import (
    METHOD,
    PREPARATION,
    Attributes,
    Step,
    data_steps,
    software_step,
)

_EPISODES = {
    "annotations": "Episodes were taken from the recordings' annotations.",
    "found": "Episodes of VT or VF were proposed by the software's fitted rule (find_episodes).",
}


def settings_in(table: pd.DataFrame) -> dict[str, Any]:
    """Read the settings of a saved table: those of its last columns that have a single value."""
    # The results, and the columns of a sheet of subjects, stand before the band.
    columns = table.loc[:, "band_low":] if "band_low" in table else table
    values = {str(name): column.dropna().unique() for name, column in columns.items()}
    settings = {name: distinct[0] for name, distinct in values.items() if len(distinct) == 1}
    if "estimator" in table:
        settings["method"] = ", ".join(table["estimator"].dropna().unique())
    if {"band_low", "band_high"} <= settings.keys():
        settings["band"] = [settings["band_low"], settings["band_high"]]
    return settings


def inferred_steps(settings: Attributes) -> list[Step]:
    of_plugins = [step for infer in registry().old_steps for step in infer(settings)]
    calls = {step.name: step for step in of_plugins if step.kind == METHOD}
    methods = _names(settings, "method")
    return [
        *_origins(settings),
        *_recipes(settings),
        *(step for step in of_plugins if step.kind == PREPARATION),
        *(calls.get(name) or _method(name, settings) for name in methods),
        *_band_and_windows(settings),
        *_pooling(settings),
        *(step for step in of_plugins if step.kind not in (PREPARATION, METHOD)),
        *_review(settings),
    ]


def _names(settings: Attributes, key: str) -> list[str]:
    return [name for name in str(settings.get(key, "")).split(", ") if name]


def _said(text: str) -> Step:
    return Step("inferred", text=text)


def _origins(settings: Attributes) -> list[Step]:
    steps = [software_step(settings["fibfreq_version"])] if "fibfreq_version" in settings else []
    for source in str(settings.get("source", "")).split("; "):
        steps += data_steps(source)
    if "faster_than" in settings:
        rate = settings["faster_than"]
        steps.append(
            _said(f"Episodes were the spans with a rate above {rate:g} Hz (find_episodes).")
        )
    elif settings.get("episodes") in _EPISODES:
        steps.append(_said(_EPISODES[settings["episodes"]]))
    return steps


def _recipes(settings: Attributes) -> list[Step]:
    names, steps = _names(settings, "recipe"), []
    for place, name in enumerate(names, 1):
        prefix = f"recipe_{name}_"
        options = {k.removeprefix(prefix): v for k, v in settings.items() if k.startswith(prefix)}
        if name in names[place:]:  # it was applied again, and only the last options were kept
            options = {}
        if name != "fill_gaps":
            references = getattr(registry().recipes.items.get(name), "references", ())
            steps.append(recipe_step(name, options, references))
        elif "max_gap" in options:
            steps.append(gaps_step(options["max_gap"]))
    return steps


def _method(name: str, settings: Attributes) -> Step:
    method = registry().estimators.items.get(name)
    if method is None:
        return method_step(name, {})
    options = {key: settings.get(f"{name}_{key}", settings.get(key)) for key in method._options}
    return method_step(name, options, method.summary, method.references)


def _band_and_windows(settings: Attributes) -> list[Step]:
    steps, band, preset = [], settings.get("band"), settings.get("preset")
    # Where none was given, the band reached the Nyquist frequency.
    is_given = band is not None and (preset or band[1] < settings.get("fs", 0) / 2)
    if is_given and settings.get("method"):
        steps.append(band_step(settings["band"], preset))
    if window := settings.get("window"):
        steps.append(window_step(window, settings.get("step", window)))
    return steps


def _pooling(settings: Attributes) -> list[Step]:
    texts = []
    if "measured" in settings:
        texts.append(
            "The windows were laid from the start of each episode, a shorter episode was one "
            "window, and each episode's rate was the median over its windows."
        )
    if "consensus_over" in settings:
        texts.append("In each window, the leads voted for one rate, weighted by any confidence.")
    return list(map(_said, texts))


def _review(settings: Attributes) -> list[Step]:
    if "review" not in settings:
        return []
    return [_said(f"The automatic results were reviewed and corrected ({settings['review']}).")]
