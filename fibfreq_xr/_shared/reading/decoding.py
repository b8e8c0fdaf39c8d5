"""From a file's bytes to text, whatever the encoding."""

import codecs
import re
from pathlib import Path

from ..spelling import argument
from .errors import ReadError

MOST_TEXT_BYTES = 1 << 30
_TELLING_BYTES = 4096  # enough to tell an encoding, or a binary file
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # first, as it starts with UTF-16's
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def evident_encoding(head: bytes) -> str | None:
    """Return the encoding that a byte order mark or UTF-16's zero bytes show, if they do."""
    head = head[:_TELLING_BYTES]
    for mark, name in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return name
    for name, high in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high.count(0) > 0.9 * len(high) > head.count(0) - high.count(0):
            return name
    return None


def decode_field(raw: bytes) -> str:
    """Decode a header's field or line: as UTF-8 if it is that, else as Windows writes."""
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def decode_head(head: bytes) -> str:
    """Decode a file's first bytes for a test of its format, with "\\n" for every line end."""
    if encoding := evident_encoding(head):
        text = head.decode(encoding, "replace")
    else:
        try:  # the last character may be cut in two
            text = codecs.getincrementaldecoder("utf-8")().decode(head)
        except UnicodeDecodeError:
            text = head.decode("cp1252", "replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def text_encoding(path: Path, encoding: str | None) -> str | None:
    """Refuse a file that is binary or too large. Return the encoding, if given or evident."""
    if path.stat().st_size > MOST_TEXT_BYTES:
        raise ReadError("Text files may be at most 1 GiB. Convert it to EDF, WFDB or npy.")
    with path.open("rb") as stream:
        head = stream.read(_TELLING_BYTES)
    encoding = encoding or evident_encoding(head)
    try:
        start = head.decode(encoding or "latin-1", "ignore")
    except LookupError:
        raise ReadError(f"{argument('encoding', repr(encoding))} is no known encoding.") from None
    if re.search(r"[\x00-\x08]", start):
        raise ReadError("It is binary, not text.")
    return encoding


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return a whole file's text, with "\\n" for every line end."""
    known = text_encoding(path, encoding)
    try:
        text = path.read_text(known or "utf-8")
    except UnicodeError:
        if encoding:
            raise ReadError(
                f"It is not in {argument('encoding', repr(encoding))}. Name another, or none."
            ) from None
        if known:
            text = path.read_text(known, "replace")
        else:  # one stray byte must not garble the UTF-8 around it
            escaped = path.read_text("utf-8", "surrogateescape")
            text = re.sub("[\udc80-\udcff]", _as_windows_reads, escaped)
    return text.lstrip("\ufeff").rstrip("\x1a")


def _as_windows_reads(escaped: re.Match[str]) -> str:
    return escaped[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
