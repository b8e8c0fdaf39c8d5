"""From the names on the command line to recordings: each one once, and nothing that is none."""

import glob
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from .._engine.contracts.readers import Reader
from .._engine.contracts.registry import readers
from .._io.recognising import find_reader
from .._shared.reading.errors import ReadError

_PAPERWORK = re.compile(
    r"(sha\d*sums?|md5sums?|checksums?|licen[cs]e|copying|readme|changes|changelog|citation"
    r"|records|annotators|index\.html?|thumbs\.db|desktop\.ini)([.-].*)?",
    re.IGNORECASE,
)
_HEAD_BYTES = 1 << 16
_LEAST_DIGITS = 0.2  # share of a text file's start; with fewer it is prose, and no table
_OWN_OUTPUT = b"fibfreq_version"


def find_recordings(names: Sequence[str], format: str | None) -> tuple[list[str], list[str]]:
    """Return the recordings, and the files that were skipped as being none."""
    with warnings.catch_warnings(action="ignore"):  # reading each file will say it again
        found = _Search(format, is_alone=len(names) == 1 and os.path.exists(names[0]))
        for name in names:
            # Windows shells leave wildcards to the program.
            for path in ([] if os.path.exists(name) else sorted(glob.glob(name))) or [name]:
                found.add(path, is_named=True)
    return list(found.recordings.values()), found.skipped


class _Search:
    def __init__(self, format: str | None, is_alone: bool) -> None:
        self.recordings: dict[str, str] = {}  # the name to show, by the record's real path
        self.skipped: list[str] = []
        self._format, self._is_alone = format, is_alone
        self._folders: set[str] = set()
        self._headers: dict[Path, dict[str, Path]] = {}

    def add(self, name: str, is_named: bool) -> None:
        path = Path(name)
        if path.is_dir() and not self._reader(path):
            if os.path.realpath(name) not in self._folders:  # a link may lead back up
                self._folders.add(os.path.realpath(name))
                for child in _children(name):
                    self.add(child, is_named=False)
        elif is_named and self._is_alone:
            self.recordings[os.path.realpath(name)] = name
        elif (main := self._main_file(path)) is not None:
            self.recordings.setdefault(os.path.realpath(main), str(main) if main != path else name)
        elif _PAPERWORK.fullmatch(path.name) or not (is_named or self._is_recording(path)):
            self.skipped.append(name)
        else:
            self.recordings.setdefault(os.path.realpath(name), name)

    def _reader(self, path: Path) -> Reader | None:
        try:
            return find_reader(path, None if path.is_dir() else self._format, readers())
        except (ReadError, OSError):
            return None

    def _is_recording(self, path: Path) -> bool:
        if (reader := self._reader(path)) is None:
            # One that is empty or unreadable, but named like a recording, should be heard of.
            return path.is_file() and any(
                path.suffix.lower() in item.extensions and path.suffix.lower() != ".xml"
                for item in readers()
            )
        if path.is_dir():
            return True
        with path.open("rb") as stream:
            head = stream.read(_HEAD_BYTES).replace(b"\0", b"")
        is_prose = len(re.findall(rb"\d", head)) < _LEAST_DIGITS * len(head)
        return _OWN_OUTPUT not in head and not (reader.name == "text" and is_prose)

    def _main_file(self, path: Path) -> Path | None:
        """Return the file that stands for a record of several files, if this is one of them."""
        if path.suffix.lower() == ".inf":  # Prucka's, beside its samples
            return next((p for s in (".txt", ".TXT") if (p := path.with_suffix(s)).is_file()), None)
        if path.parent not in self._headers:
            self._headers[path.parent] = _wfdb_parts(path.parent)
        parts = self._headers[path.parent]
        if path.name in parts:
            return parts[path.name]
        # Annotation files have any extension, which no reader claims.
        is_claimed = any(path.suffix.lower() in item.extensions for item in readers())
        return (
            None if is_claimed else parts.get(f"{path.stem}.hea") or parts.get(f"{path.name}.hea")
        )


def _children(folder: str) -> Iterator[str]:
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise ValueError(f"The folder {folder} can't be listed: {error.strerror}.") from None
    return (os.path.join(folder, name) for name in names if not name.startswith((".", "~$")))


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
    owners = (
        {f"{header.stem}.hea": header for header in headers} | {h.name: h for h in headers} | owners
    )
    return {
        name: owners[header.name] for name, header in owners.items()
    }  # a segment's, its record's
