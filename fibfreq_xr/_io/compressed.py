"""Files that are compressed as a whole, such as ``ecg.csv.gz``. A reader gets an unpacked copy."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Sequence
from io import BufferedIOBase
from pathlib import Path

from .._engine.contracts.readers import HEAD_BYTES, Reader
from .._shared.reading.decoding import MOST_TEXT_BYTES
from .._shared.reading.errors import ReadError, report_truncation
from .recognising import recognises

_ENDINGS = (".gz", ".bz2", ".xz")
_TABLE_ENDINGS = (".csv", ".tsv", ".txt")  # a browser may drop the ".gz", and not unpack the file
_OPENERS: dict[bytes, Callable[[Path], BufferedIOBase]] = {
    rb"\x1f\x8b\x08": gzip.GzipFile,
    rb"BZh\d1AY&SY": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
}
_DAMAGE = (OSError, zlib.error, lzma.LZMAError)
_PIECE_BYTES = 1 << 20


def plain_name(path: Path) -> Path:
    """Return a path without the ending of its compression."""
    return path.with_suffix("") if path.suffix.lower() in _ENDINGS else path


def needs_unpacking(path: Path, readers: Sequence[Reader]) -> bool:
    """Say whether a file is compressed, and no reader takes it as it is."""
    suffix = path.suffix.lower()
    if suffix not in (*_ENDINGS, *_TABLE_ENDINGS) or not path.is_file():
        return False
    with path.open("rb") as stream:
        head = stream.read(HEAD_BYTES)
    if not any(re.match(magic, head) for magic in _OPENERS):
        return False
    is_claimed = suffix in _ENDINGS and any(suffix in item.extensions for item in readers)
    return not is_claimed and not any(recognises(item, head, path) for item in readers)


def _open(path: Path) -> BufferedIOBase:
    with path.open("rb") as stream:
        head = stream.read(16)
    opener = next(opener for magic, opener in _OPENERS.items() if re.match(magic, head))
    return opener(path)


def unpacked_head(path: Path, size: int) -> bytes:
    """Return the first bytes, or none of a damaged file."""
    try:
        with _open(path) as stream:
            return stream.read(size)
    except (*_DAMAGE, EOFError):
        return b""


def unpack(path: Path, folder: str, allow_truncated: bool) -> Path:
    """Write the file's contents into `folder`, under its plain name."""
    copy = Path(folder, plain_name(path).name)
    with _open(path) as packed, copy.open("wb") as plain:
        while piece := _next_piece(packed, allow_truncated):
            plain.write(piece)
            if plain.tell() > MOST_TEXT_BYTES:
                raise ReadError("A compressed file may unpack to at most 1 GiB. Unpack it first.")
    return copy


def _next_piece(packed: BufferedIOBase, allow_truncated: bool) -> bytes:
    try:
        return packed.read1(_PIECE_BYTES)
    except EOFError:
        report_truncation("its compressed data end early", allow_truncated)
        return b""
    except _DAMAGE as error:
        raise ReadError(f"Its compressed data are damaged ({error}). Copy it again.") from None
