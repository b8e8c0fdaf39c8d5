"""`cite`: the Methods paragraph for whatever a result or a table records of its making."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.contracts.registry import registry
from .._shared.references import BARQUERO_PEREZ, DIAZ_MAUE, TRACKING, Reference, data_references

Attributes = Mapping[str, Any]
# Calls that record themselves as the method, and are in no registry.
_OTHER_CALLS = {
    "atrial_rate": ("The peak of the leads' atrial spectrum, or in flutter its fundamental.", ()),
    "track_peaks": ("Spectral peaks followed through time.", (TRACKING,)),
    "fit_harmonics": ("A series of harmonics fitted by least squares.", (BARQUERO_PEREZ,)),
}
_EPISODES = {
    "annotations": "Episodes were taken from the recordings' annotations.",
    "found": "Episodes of VT or VF were proposed by the software's fitted rule (find_episodes).",
    "fast": "Episodes were the spans with a rate above {faster_than:g} Hz (find_episodes).",
}
_TEX = {char: f"\\{char}" for char in "&%$#_{}"} | {"\\": r"\textbackslash{}", "–": "--"}


class Citation(str):
    """A Methods paragraph and its numbered references, as text.

    Attributes
    ----------
    methods : str
        The paragraph alone.
    references : list of str
        The references, in the order of their numbers.
    bibtex : str
        The same references, for a .bib file.
    """

    methods: str
    references: list[str]
    bibtex: str

    def __repr__(self) -> str:
        return str(self)


def cite(anything: Any) -> Citation:
    """Return the Methods paragraph for a result, a table of ours, a comparison or a study.

    It says only what that records, so add what you did yourself. A reference that the package
    knows only in part says so.

    Returns
    -------
    Citation
        Text, with a reference for each method, recipe and public dataset. Its ``bibtex`` has the
        same references.

    See Also
    --------
    measure, study : Their tables keep the settings that this reads.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> result = ff.simulate.sinusoid(duration=10).fibfreq.estimate("avp", window=2)
    >>> ff.cite(result).references[1][:40]
    'Diaz-Maue L, Witt A, Elshareif L, Nobach'
    """
    settings = _settings(anything)
    if "fibfreq_version" not in settings:
        raise ValueError(
            "cite takes a whole result, a table or a study as fibfreq made it, and this "
            f"{type(anything).__name__} records no settings. Pass what it was made from."
        )
    writer = _Writer(settings)
    paragraph = " ".join(writer.sentences())
    references = [str(each) for each in writer.cited]
    listed = "\n".join(f"[{number}] {text}" for number, text in enumerate(references, 1))
    citation = Citation(f"{paragraph}\n\n{listed}")
    citation.methods, citation.references = paragraph, references
    citation.bibtex = _bibtex(writer.cited)
    return citation


def _settings(anything: Any) -> Attributes:
    if isinstance(anything, xr.Dataset | xr.DataArray):
        return {str(name): value for name, value in anything.attrs.items()}
    if isinstance(anything, pd.DataFrame):
        return anything.attrs or _from_columns(anything)
    if isinstance(table := getattr(anything, "table", None), pd.DataFrame):  # a study
        return table.attrs | {"pooled": "subjects"}
    values = getattr(anything, "values", None)  # a comparison
    return values.attrs.get("settings", {}) if isinstance(values, pd.DataFrame) else {}


def _from_columns(table: pd.DataFrame) -> Attributes:
    """Read the settings of a saved table: those of its columns that have a single value."""
    values = {str(name): column.dropna().unique() for name, column in table.items()}
    settings = {name: own[0] for name, own in values.items() if len(own) == 1}
    if "estimator" in values:
        settings["method"] = ", ".join(values["estimator"])
    if {"band_low", "band_high"} <= settings.keys():
        settings["band"] = [settings["band_low"], settings["band_high"]]
    return settings


class _Writer:
    def __init__(self, settings: Attributes) -> None:
        self._settings = settings
        self.cited: list[Reference] = []

    def _numbers(self, references: Sequence[Reference]) -> str:
        self.cited += [each for each in dict.fromkeys(references) if each not in self.cited]
        numbers = sorted({self.cited.index(each) + 1 for each in references})
        return f" [{', '.join(map(str, numbers))}]" if numbers else ""

    def sentences(self) -> list[str]:
        name = f"fibfreq-xr {self._settings['fibfreq_version']}"
        software = Reference(("The fibfreq-xr developers",), title=name, note="Software")
        return [
            f"Signals were analysed with {name}{self._numbers([software])}.",
            *self._data(),
            *self._preparation(),
            *self._estimation(),
            *self._pooling(),
        ]

    def _data(self) -> list[str]:
        sources = str(self._settings.get("source", "")).split("; ")
        public = dict(filter(all, map(data_references, sources)))
        names = [f"the {name}{self._numbers(references)}" for name, references in public.items()]
        found = [f"The recordings include data from {' and '.join(names)}."] if names else []
        if "simulated" in sources:
            found.append("The signals were simulated.")
        kind = "fast" if "faster_than" in self._settings else self._settings.get("episodes")
        return found + ([_EPISODES[kind].format(**self._settings)] if kind in _EPISODES else [])

    def _preparation(self) -> list[str]:
        found, settings = [], self._settings
        for name in filter(None, str(settings.get("recipe", "")).split(", ")):
            prefix = f"recipe_{name}_"
            own = {k.removeprefix(prefix): v for k, v in settings.items() if k.startswith(prefix)}
            if name == "fill_gaps":
                found.append(f"Gaps of up to {own['max_gap']:g} s were bridged by straight lines.")
            else:
                references = getattr(registry().recipes.items.get(name), "references", ())
                what = f'"{name}"{_listed(own)}{self._numbers(references)}'
                found.append(f"The signals were prepared with the recipe {what}.")
        if settings.get("light") in ("subtracted", "blanked"):
            found.append(f"Light that was common to all pixels was {settings['light']}.")
        if movie := {k: settings[k] for k in ("mask", "smooth", "detrend") if k in settings}:
            found.append(f"The movie was masked, smoothed and freed of drift{_listed(movie)}.")
        if "min_rotations" in settings:
            rotors = {k: settings[k] for k in ("min_rotations", "max_jump") if k in settings}
            found.append(f"Rotors were tracked as singularities of the phase{_listed(rotors)}.")
        return found

    def _estimation(self) -> list[str]:
        settings = self._settings
        names = list(filter(None, str(settings.get("method", "")).split(", ")))
        found = [self._method(name) for name in names]
        band, preset = settings.get("band"), settings.get("preset")
        # Without one, the band is all that a window can resolve.
        if names and band is not None and (preset or band[1] < settings.get("fs", 0) / 2):
            named = f' (the preset "{preset}")' if preset else ""
            found.append(f"The band was {band[0]:g} to {band[1]:g} Hz{named}.")
        if window := settings.get("window"):
            step = settings.get("step", window)
            spacing = f", one every {step:g} s" if abs(step / window - 1) > 0.01 else ""
            found.append(f"Rates were taken in windows of {window:g} s{spacing}.")
        return found

    def _method(self, name: str) -> str:
        summary, references, options = *_OTHER_CALLS.get(name, ("", ())), {}
        if method := registry().estimators.items.get(name):
            summary, references = method.summary, method.references
            given = {
                o: self._settings.get(f"{name}_{o}", self._settings.get(o)) for o in method._options
            }
            options = {option: value for option, value in given.items() if value is not None}
        what = f": {summary[0].lower()}{summary[1:].rstrip('.')}" if summary else ""
        named = f'"{name}"{_listed(options)}{self._numbers(references)}'
        return f"The frequency was estimated with the method {named}{what}."

    def _pooling(self) -> list[str]:
        settings, found = self._settings, []
        if "measured" in settings:
            found.append(
                "The windows were laid from the start of each episode, a shorter episode was one "
                "window, and each episode's rate was the median over its windows."
            )
        if "consensus_over" in settings:
            found.append(
                "In each window, the leads voted for one rate, weighted by any confidence."
            )
        if "max_distance" in settings:
            found.append(
                "Each vertex of the mesh took the values of the nearest point along the surface, "
                f"within {settings['max_distance']:g} mm."
            )
        if "review" in settings:
            found.append(
                f"The automatic results were reviewed and corrected ({settings['review']})."
            )
        if "pooled" in settings:
            found.append(
                "Leads were pooled by their median in each episode, and each subject counted once, "
                "with the median of its episodes."
            )
        if settings.get("test"):
            found.append(f"Groups of subjects were compared by {settings['test']}, two-sided.")
        if "compared_by" in settings:
            unit = (
                f"the median of each {settings['compared_by']}"
                if settings["compared_by"]
                else "each trace"
            )
            found.append(
                f"The methods were compared{self._numbers([DIAZ_MAUE])}, with {unit} as one "
                f"observation."
            )
        return found


def _listed(options: Attributes) -> str:
    shown = [f"{name} = {_shown(value)}" for name, value in options.items() if str(value) != "None"]
    return f" ({', '.join(shown)})" if shown else ""


def _shown(value: Any) -> str:
    if isinstance(value, list | np.ndarray):
        return f"({', '.join(map(_shown, value))})"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _bibtex(references: Sequence[Reference]) -> str:
    entries: dict[str, str] = {}
    for each in references:
        words = each.authors[0].partition(",")[0] if each.authors else each.title or each.note
        letters = unicodedata.normalize("NFKD", words).encode("ascii", "ignore").decode()
        key = re.sub(r"\W", "", letters.removeprefix("The ")).lower()[:20] + str(each.year or "")
        while key in entries:
            key += "a"
        # A name without a comma is one whole, and not a first name and a last.
        names = (_tex(a) if "," in a or a == "others" else f"{{{_tex(a)}}}" for a in each.authors)
        fields = {"author": " and ".join(names), "doi": each.doi}
        for name in ("year", "title", "journal", "volume", "pages", "note"):
            fields[name] = _tex(str(getattr(each, name) or ""))
        lines = "".join(f",\n  {name} = {{{text}}}" for name, text in fields.items() if text)
        entries[key] = f"@{'article' if each.journal else 'misc'}{{{key}{lines}\n}}\n"
    return "\n".join(entries.values())


def _tex(text: str) -> str:
    return "".join(_TEX.get(char, char) for char in text)
