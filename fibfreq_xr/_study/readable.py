"""Tables for people: few columns, units in the headings, and no more digits than mean something."""

import re
import unicodedata
from collections.abc import Sequence

import pandas as pd

# name: (heading, format)
_COLUMNS = {
    "time": ("time ({})", "{:.6g}"),
    "start": ("start (s)", "{:.1f}"),
    "end": ("end (s)", "{:.1f}"),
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
    "at_band_edge": ("band edge", "{:.0%}"),
    "estimator": ("method", "{}"),
}
_RANGES = {"interval": ("frequency_low", "frequency_high"), "quartiles": ("q25_hz", "q75_hz")}
_RESULTS = (
    *("label", "start", "end", "n", "answered", "frequency", "frequency_hz", *_RANGES),
    *(
        "cycle_length",
        "cycle_length_ms",
        "verdict",
        "confidence",
        "agreement",
        "at_band_edge",
        "status",
    ),
)


def readable(table: pd.DataFrame, labels: Sequence[str], time_units: str = "s") -> pd.DataFrame:
    """Return the labels and the main results as text. ``attrs["numeric"]`` marks the numbers."""
    table, numeric = table.copy(), []
    for name, ends in _RANGES.items():
        if set(ends) <= set(table):
            pairs = zip(*(table[end] for end in ends), strict=True)
            table[name] = [f"{low:.2f}–{high:.2f}" if low <= high else "" for low, high in pairs]
    shown = {}
    for name in (name for name in dict.fromkeys([*labels, *_RESULTS]) if name in table):
        heading, form = _COLUMNS.get(name, (name, "{:g}"))
        is_number = table[name].dtype.kind in "iuf"
        if name == "time":
            heading = heading.format(time_units) if is_number and time_units else name
        form = form if is_number else "{}"
        shown[heading] = ["" if pd.isna(cell) else form.format(cell) for cell in table[name]]
        numeric.append(is_number or name in _RANGES)
    text = pd.DataFrame(shown)
    text.attrs["numeric"] = numeric
    return text


def aligned(text: pd.DataFrame) -> str:
    columns = []
    for (heading, cells), is_number in zip(text.items(), text.attrs["numeric"], strict=True):
        column = [harmless(str(cell)) for cell in (heading, *cells)]
        width = max(map(_width, column))
        pads = [" " * (width - _width(cell)) for cell in column]
        columns.append([p + c if is_number else c + p for p, c in zip(pads, column, strict=True)])
    return "".join("  ".join(row).rstrip() + "\n" for row in zip(*columns, strict=True))


def harmless(text: str) -> str:
    """Spell out control characters, which a terminal would obey and a workbook refuse."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", _spelled_out, text)


def _spelled_out(found: re.Match[str]) -> str:
    code = ord(found[0])
    return f"\\x{code:02x}" if code < 256 else f"\\u{code:04x}"


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(unicodedata.combining(character) > 0 for character in text)
