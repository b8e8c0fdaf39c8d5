"""Tables for people: few columns, units in the headings, and no more digits than mean something."""

import os
import unicodedata
from collections.abc import Sequence

import pandas as pd

from .._io.writing.tables import harmless
from .._shared.steps import steps_of

# name: (heading, format)
_COLUMNS = {
    "time": ("time ({})", "{:.6g}"),
    "start": ("start (s)", "{:.1f}"),
    "end": ("end (s)", "{:.1f}"),
    "duration_s": ("lasts (s)", "{:.1f}"),
    "probability": ("probability", "{:.2f}"),
    "n_episodes": ("episodes", "{:d}"),
    "amplitude": ("amplitude", "{:.3g}"),
    "automatic_frequency_hz": ("automatic (Hz)", "{:.2f}"),
    "n": ("estimates", "{:d}"),
    "answered": ("answered", "{:.0%}"),
    "frequency": ("frequency (Hz)", "{:.2f}"),
    "frequency_hz": ("median (Hz)", "{:.2f}"),
    "interval": ("95% interval", "{}"),
    "quartiles": ("quartiles", "{}"),
    "cycle_length": ("cycle (ms)", "{:.0f}"),
    "cycle_length_ms": ("cycle (ms)", "{:.0f}"),
    "confidence": ("confidence", "{:.2f}"),
    "agreement": ("agreement", "{:.0%}"),
    "n_outside_band": ("left out, outside the band", "{:g}"),
    "outside_band": ("outside the band", "{}"),
    "at_band_edge": ("band edge", "{:.0%}"),
    "estimator": ("method", "{}"),
}
_RANGES = {"interval": ("frequency_low", "frequency_high"), "quartiles": ("q25_hz", "q75_hz")}
_RESULTS = (
    "label",
    "start",
    "end",
    "n",
    "answered",
    "frequency",
    "frequency_hz",
    *_RANGES,
    "cycle_length",
    "cycle_length_ms",
    "verdict",
    "confidence",
    "agreement",
    "at_band_edge",
    "form",
    "status",
    "reviewed",
    "automatic_frequency_hz",
)


def output_names(table: pd.DataFrame) -> list[str]:
    """Return the columns that ``outputs=`` added to a table."""
    steps = [step for step in steps_of(table.attrs) if step.name == "outputs"]
    names = [name for step in steps for name in str(step.options["outputs"]).split(", ")]
    return [name for name in dict.fromkeys(names) if name in table]


def readable(table: pd.DataFrame, labels: Sequence[str], time_units: str = "s") -> pd.DataFrame:
    """Return the labels and the main results as text. ``attrs["numeric"]`` marks the numbers."""
    table, numeric = table.copy(), []
    for name, ends in _RANGES.items():
        if set(ends) <= set(table):
            pairs = zip(*(table[end] for end in ends), strict=True)
            table[name] = [f"{low:.2f}–{high:.2f}" if low <= high else "" for low, high in pairs]
    if "reviewed" not in table or not table["reviewed"].fillna("").any():
        table = table.drop(columns=["reviewed", "automatic_frequency_hz"], errors="ignore")
    shown = {}
    sizes = ["amplitude"] if "duration_s" in table else []  # an episode's, not a method's own
    outputs = output_names(table)
    for name in dict.fromkeys([*labels, *_RESULTS, *sizes, *outputs]):
        if name not in table:
            continue
        heading, form = _COLUMNS.get(name, (name, "{:g}"))
        if name in outputs:
            units = table.attrs.get(f"{name}_units", "")
            heading, form = name if units in ("", "1") else f"{name} ({units})", "{:.3g}"
        is_number = table[name].dtype.kind in "iuf"
        if name == "time":
            heading = heading.format(time_units) if is_number and time_units else name
        form = form if is_number else "{}"
        shown[heading] = ["" if pd.isna(cell) else form.format(cell) for cell in table[name]]
        numeric.append(is_number or name in _RANGES)
    text = pd.DataFrame(shown)
    text.attrs["numeric"] = numeric
    return text


def shortened(files: Sequence[str]) -> list[str]:
    """Leave out the folder that the files share, which would fill the line."""
    try:
        folder = os.path.commonpath([os.path.dirname(os.path.abspath(file)) for file in set(files)])
    except ValueError:  # on two drives, they share none
        return list(files)
    return [os.path.relpath(file, folder) for file in files]


def aligned(text: pd.DataFrame) -> str:
    columns = []
    for (heading, cells), is_number in zip(text.items(), text.attrs["numeric"], strict=True):
        column = [harmless(str(cell)) for cell in (heading, *cells)]
        width = max(map(_width, column))
        pads = [" " * (width - _width(cell)) for cell in column]
        columns.append([p + c if is_number else c + p for p, c in zip(pads, column, strict=True)])
    return "".join("  ".join(row).rstrip() + "\n" for row in zip(*columns, strict=True))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(unicodedata.combining(character) > 0 for character in text)
