"""From the names of files and folders to recordings: each one once, and nothing that is none."""

import glob
import os
import re
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path

from .._engine.contracts.readers import Reader
from .._engine.contracts.registry import readers
from .._io.compressed import needs_unpacking, plain_name, unpacked_head
from .._io.recognising import find_reader, recognises
from .._io.writing.tables import CREATOR
from .._shared.reading.errors import ReadError

_CHECKSUMS = re.compile(r"(sha\d*sums?|md5sums?|checksums?)(\.txt)?", re.IGNORECASE)
_PAPERWORK = re.compile(
    r"(licen[cs]e|copying|readme|changes|changelog|citation|records|annotators|index\.html?"
    r"|thumbs\.db|desktop\.ini)([.-].*)?",
    re.IGNORECASE,
)
_REVIEW_ENDINGS = (".review.csv", ".review.xlsx")
_HEAD_BYTES = 1 << 16
_LEAST_DIGITS = 0.2  # share of a text file's start; with fewer it is prose, and no table
_OWN_OUTPUT = b"fibfreq_version"


def find_recordings(
    names: Sequence[str], format: str | None, sheet: str | None = None
) -> tuple[list[str], list[str]]:
    """Return the recordings and the skipped files. Any other is the `sheet`, or part of one."""
    with warnings.catch_warnings(action="ignore"):  # reading each file will say it again
        found = _Search(format, is_alone=len(names) == 1 and os.path.exists(names[0]))
        for name in names:
            # Windows shells leave wildcards to the program.
            for path in ([] if os.path.exists(name) else sorted(glob.glob(name))) or [name]:
                found.add(path, is_named=True)
    if sheet:
        for kind in (found.recordings, found.skipped):
            kind.pop(os.path.realpath(sheet), None)
    skipped = [name for real, name in found.skipped.items() if real not in found.recordings]
    return list(found.recordings.values()), skipped


class _Search:
    def __init__(self, format: str | None, is_alone: bool) -> None:
        # The names to show, by their real paths.
        self.recordings: dict[str, str] = {}
        self.skipped: dict[str, str] = {}
        self._format, self._is_alone = format, is_alone
        self._folders: set[str] = set()
        self._headers: dict[Path, dict[str, Path]] = {}

    def add(self, name: str, is_named: bool) -> None:
        path, real = Path(name), os.path.realpath(name)
        if path.is_dir():
            if real not in self._folders:  # a link may lead back up
                self._folders.add(real)
                self._add_folder(name)
        elif path.name.lower().endswith(_REVIEW_ENDINGS):
            self.skipped.setdefault(real, name)
        elif is_named and self._is_alone:
            self.recordings[real] = name
        elif (main := self._main_file(path)) is not None:
            self.recordings.setdefault(os.path.realpath(main), str(main) if main != path else name)
        elif self._is_recording(path) or (is_named and not self._is_beside_the_point(path)):
            self.recordings.setdefault(real, name)
        else:
            self.skipped.setdefault(real, name)

    def _add_folder(self, name: str) -> None:
        whole = next((r for r in readers() if r.folders and recognises(r, b"", Path(name))), None)
        whole = whole or next((r for r in readers() if _claims(r, Path(name)) and r.folders), None)
        try:
            children = _children(name)
        except OSError:  # reading it will fail, and say why
            self.recordings.setdefault(os.path.realpath(name), name)
            return
        if whole:
            self.recordings.setdefault(os.path.realpath(name), name)
        if whole and not whole.parts:
            return
        parts = {part.name for part in whole.parts(Path(name))} if whole and whole.parts else ()
        for child in children:
            if os.path.basename(child) not in parts:
                self.add(child, is_named=False)

    def _reader(self, path: Path) -> Reader | None:
        try:
            return find_reader(path, self._format, readers())
        except (ReadError, OSError):
            return None

    def _is_beside_the_point(self, path: Path) -> bool:
        """Say whether a wildcard may have brought this in, as ``*`` brings a database's README."""
        is_paperwork = _PAPERWORK.fullmatch(path.name) or _CHECKSUMS.fullmatch(path.name)
        is_companion = f"{path.stem}.hea" in self._parts(path.parent)
        return path.exists() and bool(is_paperwork or is_companion)

    def _is_recording(self, path: Path) -> bool:
        if _CHECKSUMS.fullmatch(path.name):
            return False
        if _is_packed(path):
            return _is_packed_recording(path)
        if (reader := self._reader(path)) is None:
            # One that is empty or unreadable, but named like a recording, should be heard of.
            is_claimed = path.suffix.lower() != ".xml" and any(_claims(r, path) for r in readers())
            return path.is_file() and is_claimed and not _PAPERWORK.fullmatch(path.name)
        with path.open("rb") as stream:
            head = stream.read(_HEAD_BYTES).replace(b"\0", b"")
        is_container = reader.general and not reader.readable  # it may hold anything
        is_other = is_container or (reader.name == "text" and _is_prose(head))
        is_own = _OWN_OUTPUT in head or (reader.name == "xlsx" and _is_own_workbook(path))
        return not (is_own or is_other)

    def _parts(self, folder: Path) -> dict[str, Path]:
        if folder not in self._headers:
            self._headers[folder] = _wfdb_parts(folder)
        return self._headers[folder]

    def _main_file(self, path: Path) -> Path | None:
        """Return the file that stands for a record of several files, if this is one of them."""
        for reader in readers():
            if reader.parts and _claims(reader, path) and path.is_file():
                files = list(reader.parts(path))
                if path in files[1:] and self._reader(path) is reader:
                    return files[0]
        parts = self._parts(path.parent)
        if not path.exists():  # a record may be named without an ending
            return parts.get(f"{path.name}.hea")
        is_annotations = path.suffix.lower() == ".atr"
        return parts.get(f"{path.stem}.hea" if is_annotations else path.name)


def _is_prose(head: bytes) -> bool:
    # Rows with nothing in them, as a monitor writes before a lead is on, are no prose.
    return len(re.findall(rb"\d|^[,;]+\r?$", head, re.MULTILINE)) < _LEAST_DIGITS * len(head)


def _is_packed(path: Path) -> bool:
    try:
        return needs_unpacking(path, readers())
    except OSError:  # reading it will say what is wrong
        return False


def _is_packed_recording(path: Path) -> bool:
    """Judge a compressed file by its plain name, and a table by its first lines too."""
    claiming = [reader.name for reader in readers() if _claims(reader, plain_name(path))]
    head = unpacked_head(path, _HEAD_BYTES).replace(b"\0", b"")
    is_other = _OWN_OUTPUT in head or ("text" in claiming and _is_prose(head))
    return bool(claiming) and not is_other


def _is_own_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive, archive.open("docProps/core.xml") as about:
            return f">{CREATOR}<".encode() in about.read(_HEAD_BYTES)
    except Exception:  # reading it will say what is wrong
        return False


def _claims(reader: Reader, path: Path) -> bool:
    return path.suffix.lower() in reader.extensions


def _children(folder: str) -> list[str]:
    """Leave out what a file manager hides, and the locks of open workbooks."""
    names = sorted(os.listdir(folder))
    return [os.path.join(folder, name) for name in names if not name.startswith((".", "~$"))]


def _wfdb_parts(folder: Path) -> dict[str, Path]:
    """Return the record's header for each WFDB header here, and each file that one names."""
    owners: dict[str, Path] = {}
    headers = sorted(folder.glob("*.[hH][eE][aA]"))
    for header in headers:
        try:
            lines = header.read_text("latin-1").splitlines()
        except OSError:
            continue
        words = [
            line.split()[0] for line in lines if line.strip() and not line.lstrip().startswith("#")
        ]
        has_segments = bool(words) and "/" in words[0]
        owners |= {f"{word}.hea" if has_segments else word: header for word in words[1:]}
    themselves = {name: h for h in headers for name in (f"{h.stem}.hea", h.name)}
    owners = themselves | owners
    # A segment's files belong to the record that the segment's own header belongs to.
    return {name: owners[header.name] for name, header in owners.items()}


def reviews_beside(file: str) -> list[Path]:
    """Return the reviews that are named after a recording, or else after its stem, in any case."""
    path = Path(file)
    try:
        names = [name for name in os.listdir(path.parent) if ".review." in name.lower()]
    except OSError:  # reading the recording will say what is wrong
        return []
    for own in (path.name, path.stem, plain_name(path).stem):
        wanted = [own.lower() + ending for ending in _REVIEW_ENDINGS]
        found = sorted(name for name in names if name.lower() in wanted)
        if found := [name for name in found if name.startswith(own)] or found:
            return [path.with_name(name) for name in found]
    return []


def review_beside(file: str) -> Path | None:
    found = reviews_beside(file)
    if len(found) > 1:
        raise ValueError(f"It has two reviews, {found[0].name} and {found[1].name}. Keep one.")
    return found[0] if found else None
