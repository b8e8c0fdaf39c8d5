"""Which subject and groups each file of a study belongs to."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any
from unicodedata import normalize

import pandas as pd

from .._io.compressed import plain_name
from .._shared.errors import listing, warn
from .._shared.reading.sheet_columns import EMPTY, as_numbers
from .._shared.reading.sheets import Headings, as_table, cell_text

_NUMBER = re.compile(r"-?(0|[1-9]\d*)([.,'’\s]\d{3})*([.,]\d+)?([eE][-+]\d+)?")  # 007 is a code
_HEADINGS = Headings(("file",), ("subject",))
# Other spellings of a rhythm, in capitals, and the label that they are pooled under.
_SPELLINGS = {"VFIB": "VF", "VTACH": "VT", "VFLU": "VFL", "VFLUT": "VFL", "AFIB": "AF", "NSR": "N"}
# The study's own columns. Those that came after 1.2 are not here: they give way to the sheet's.
_TAKEN = frozenset(
    {"lead", "estimator", "label", "start", "end", "duration_s", "probability", "n", "answered"}
    | {"frequency_hz", "q25_hz", "q75_hz", "cycle_length_ms", "at_band_edge", "confidence"}
    | {"agreement", "amplitude", "reviewed", "n_episodes", "time", "frequency", "status"}
    | {"n_outside_band", "outside_band"}
)


def subjects_of(files: Sequence[str], sheet: Any) -> pd.DataFrame:
    """Return a row for each file, with its subject and groups. `attrs["has_sheet"]` says if any."""
    stems = {file: plain_name(Path(file)).stem for file in files}
    uses = Counter(stems.values())
    own = [stems[file] if uses[stems[file]] == 1 else file for file in files]
    table = pd.DataFrame({"subject": own}, pd.Index(files, name="file"), dtype=object)
    if sheet is not None:
        listed = _matched(_read(sheet), files)
        rows = listed.reindex(table.index)
        if "subject" in rows:
            rows["subject"] = _one_spelling(rows["subject"])
            if len(blank := listed.index[listed["subject"].isna()]):
                warn(
                    f"These recordings have an empty cell for their subject, so each is a subject "
                    f"of its own: {listing(blank, 10)}. If cells were merged, fill each one in."
                )
            rows["subject"] = rows["subject"].where(rows["subject"].notna(), table["subject"])
        table = pd.concat([table.drop(columns=rows.columns, errors="ignore"), rows], axis=1)
        table = table[["subject", *table.columns.drop("subject")]]
    table.attrs = {"has_sheet": sheet is not None}
    if isinstance(sheet, str | os.PathLike):
        table.attrs["sheet"] = os.fspath(sheet)
    return table


def _read(sheet: Any) -> pd.DataFrame:
    """Return the sheet with `file` and `subject` as text, and its line numbers as the index."""
    if isinstance(sheet, str | os.PathLike):
        if not Path(sheet).expanduser().is_file():
            raise FileNotFoundError(f"There is no sheet of subjects {os.fspath(sheet)}.")
        table = as_table(sheet, _HEADINGS)
        table = table.mask(table.isin(EMPTY))
    else:
        table = pd.DataFrame(sheet)
        table = table.reset_index(drop=table.index.name is None).set_axis(range(1, len(table) + 1))
        table = as_table(table, _HEADINGS)
    if "file" not in table:
        raise ValueError(f"The table of subjects needs the column 'file'; it has {list(table)}.")
    if taken := [name for name in table if name in _TAKEN]:
        warn(f"The study has columns of its own named {taken}. The sheet's begin with 'subject_'.")
        table = table.rename(columns={name: f"subject_{name}" for name in taken})
    columns = {
        n: _as_text(c) if n in ("file", "subject") else _as_group(c) for n, c in table.items()
    }
    return pd.DataFrame(columns)


def _as_text(cells: pd.Series) -> pd.Series:
    texts = cells.astype(object).map(lambda cell: cell_text(cell).strip(), na_action="ignore")
    return texts.astype(object)


def _as_group(cells: pd.Series) -> pd.Series:
    """Turn text that is all numbers into numbers, and let Drug and drug be one group."""
    texts = cells.dropna()
    if not len(texts) or not all(isinstance(cell, str) for cell in texts):
        return cells
    numbers = texts[texts != "NA"]  # among numbers, it is how R writes an empty cell
    if len(numbers) and all(map(_NUMBER.fullmatch, numbers)):
        try:
            values = as_numbers(numbers.to_frame(), [cells.name])[cells.name]
        except ValueError as error:  # it may be a column that the study never uses
            warn(f"The subjects' {cells.name!r} was kept as text. {error}")
            return cells
        is_whole = numbers.str.fullmatch(r"-?\d{1,15}").all()
        return (values.astype(int) if is_whole else values).reindex(cells.index)
    return pooled_labels(texts, {}, {}).reindex(cells.index)


def _finder(files: Sequence[str]) -> Callable[[Any, str], list[str]]:
    """Return a function that gives the file, if any, with a relative path, a name or a stem."""
    exact, loose = defaultdict(set), defaultdict(set)
    for file in files:
        parts = Path(os.path.abspath(file)).parts
        for first in range(len(parts)):
            ending = Path(*parts[first:]).as_posix()
            exact[ending].add(file)
            plain = plain_name(Path(ending))
            for spelling in (ending, plain.as_posix(), plain.as_posix().removesuffix(plain.suffix)):
                loose[spelling.lower()].add(file)

    def files_named(name: Any, where: str) -> list[str]:
        wanted = "" if pd.isna(name) else str(PurePosixPath(name.replace("\\", "/")))
        fitting = sorted(exact.get(wanted) or loose[wanted.lower()])
        if len(fitting) > 1:
            raise ValueError(
                f"{name!r}, in {where}, fits {listing(fitting)}. Give its folder or its ending too."
            )
        return fitting

    return files_named


def files_of_episodes(names: pd.Series, files: Sequence[str]) -> pd.Series:
    """Return the recording that each row of a table of episodes names, or ""."""
    names, files_named = _as_text(names).fillna(""), _finder(files)
    own = {name: "".join(files_named(name, "the table of episodes")) for name in names.unique()}
    if strays := [name or "no name" for name, file in own.items() if not file]:
        warn(
            f"The episodes of these files were left out, as none was found: {listing(strays, 10)}."
        )
    return names.map(own)


def _one_spelling(subjects: pd.Series) -> pd.Series:
    """Take "Pig 1", "pig1" and "pig 01" for one heart, and say so."""
    spellings = defaultdict(list)
    for name in subjects.dropna().unique():
        parts = re.findall(r"\d+|[^\s_]", normalize("NFKC", name).casefold())
        spellings[tuple(int(part) if part.isdecimal() else part for part in parts)].append(name)
    if same := [" and ".join(map(repr, own)) for own in spellings.values() if len(own) > 1]:
        warn(f"These spellings were each taken for one subject: {listing(same, 10)}.")
    first = {name: own[0] for own in spellings.values() for name in own}
    return subjects.map(first).astype(object)


def _matched(sheet: pd.DataFrame, files: Sequence[str]) -> pd.DataFrame:
    """Return the sheet's rows by their files. Name the rows and files that are left over."""
    files_named = _finder(files)
    found: dict[str, int] = {}
    strays = []
    for line, name in sheet["file"].items():
        fitting = files_named(name, f"row {line} of the subjects")
        if not fitting:
            strays.append(f"{name if pd.notna(name) and name else 'no name'} (row {line})")
        elif (
            not sheet.loc[found.setdefault(fitting[0], line)]
            .drop("file")
            .equals(sheet.loc[line].drop("file"))
        ):
            raise ValueError(
                f"Rows {found[fitting[0]]} and {line} of the subjects both describe {fitting[0]}, "
                "and differ. Keep one."
            )
    if strays:
        warn(f"These rows of the subjects have no recording: {', '.join(strays)}.")
    if left := [file for file in files if file not in found]:
        warn(
            "These recordings have no row among the subjects, so each is a subject of its own, in "
            f"no group: {', '.join(left)}."
        )
    return sheet.loc[list(found.values())].drop(columns="file").set_axis(list(found))


def pooled_labels(
    labels: pd.Series, own: Mapping[str, str], usual: Mapping[str, str] = _SPELLINGS
) -> pd.Series:
    """Give each label one spelling, whatever its case. The user's `own` come before the usual."""
    given = {str(name).strip().upper(): str(label) for name, label in own.items()}
    spelled = {label.upper(): label for label in (*usual.values(), *given.values())}

    def pooled(label: str) -> str:
        key = label.strip().upper()
        label = given.get(key) or given.get(usual.get(key, "")) or usual.get(key, label.strip())
        return spelled.setdefault(normalize("NFKC", label).upper(), label)

    return labels.map({label: pooled(str(label)) for label in labels.dropna().unique()})
