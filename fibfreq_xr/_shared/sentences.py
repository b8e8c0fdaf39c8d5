"""The steps that many calls take, each with its sentence for the Methods."""

from collections.abc import Mapping, Sequence
from typing import Any

from .references import Reference
from .steps import METHOD, NUMBERS, PREPARATION, Step

_SAME_STEP = 0.01  # of the window: a step this near its length is the default
_MOST_DECIMALS = 9  # of a window's length in seconds


def method_step(
    name: str,
    options: Mapping[str, Any],
    summary: str = "",
    references: Sequence[Reference] = (),
    sentence: str = "",
) -> Step:
    """The method's own `sentence` takes the place of its `summary`."""
    step = Step(METHOD, name, options, references=tuple(references))
    step.text = f'The frequency was estimated with the method "{name}"{listed(step)}{NUMBERS}'
    if summary and not sentence:
        step.text += f": {summary[0].lower()}{summary[1:].rstrip('.')}"
    step.text = f"{step.text}. {sentence}".strip()
    return step


def recipe_step(
    name: str, options: Mapping[str, Any], references: Sequence[Reference], sentence: str = ""
) -> Step:
    step = Step(PREPARATION, name, options, references=tuple(references))
    named = f'"{name}"{listed(step)}{NUMBERS}'
    step.text = f"The signals were prepared with the recipe {named}. {sentence}".strip()
    return step


def gaps_step(max_gap: float) -> Step:
    text = f"Gaps of up to {max_gap:g} s were bridged by straight lines."
    return Step(PREPARATION, "fill_gaps", {"max_gap": max_gap}, text)


def band_step(band: Sequence[float], preset: str | None = None) -> Step:
    named = f' (the preset "{preset}")' if preset else ""
    text = f"The band was {band[0]:g} to {band[1]:g} Hz{named}."
    return Step("band", options={"band": band, "preset": preset}, text=text)


def window_step(window: float, step: float) -> Step:
    spacing = f", one every {step:g} s" if abs(step / window - 1) > _SAME_STEP else ""
    text = f"Rates were taken in windows of {window:g} s{spacing}."
    return Step("windows", options={"window": window, "step": step}, text=text)


def round_seconds(n_samples: float, fs: float) -> float:
    """Return the roundest duration with this many samples, which is the same for every file."""
    for decimals in range(_MOST_DECIMALS):
        seconds = round(n_samples / fs, decimals)
        if abs(seconds * fs - n_samples) <= 0.5:
            break
    return seconds


def listed(step: Step) -> str:
    """Return " (name = value, ...)" for the options that have a value."""
    shown = [
        f"{name} = {_shown(value)}" for name, value in step.options.items() if str(value) != "None"
    ]
    return f" ({', '.join(shown)})" if shown else ""


def joined_with_and(items: Sequence[object]) -> str:
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"({', '.join(map(_shown, value))})"
    return f"{value:g}" if isinstance(value, float) else str(value)
