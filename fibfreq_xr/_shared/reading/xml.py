"""Parse XML with entities and external references off."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from ..errors import import_extra
from .decoding import decode_head, read_text
from .errors import ReadError

_MOST_BYTES = 64 << 20  # a tree can take 25 times its text; a 10 s ECG is under 1 MiB
_PROLOGUE = re.compile(
    r"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*+(?:\[.*?\]\s*)?>)*+<(?:[\w.-]+:)?([\w.-]+)",
    re.DOTALL,
)
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")  # carts let them into free text


def root_name(head: bytes) -> str:
    """Return the name of the root element, or "" if these are not the first bytes of XML."""
    match = _PROLOGUE.match(decode_head(head)) if b"<" in head[:256] else None
    return match[1] if match else ""


def read_xml(path: Path) -> Element:
    if path.stat().st_size > _MOST_BYTES:
        raise ReadError(f"XML files may be at most {_MOST_BYTES >> 20} MiB. Export a shorter part.")
    return parse_xml(read_text(path))


def parse_xml(text: str) -> Element:
    """Return the root. Tags lose their namespaces, on which writers disagree."""
    parser = import_extra("defusedxml.ElementTree", "io", "Reading XML")
    # An attribute's default is copied into every element, so it multiplies as an entity does.
    if "<!ENTITY" in text or "<!ATTLIST" in text:
        raise ReadError(
            "Its XML declares entities or attribute defaults, which are never expanded. Remove "
            "its DOCTYPE."
        )
    try:
        root = parser.fromstring(_CONTROLS.sub(" ", text).lstrip())
    except ParseError as error:  # its message may quote the text
        raise ReadError(
            f"Its XML is damaged or cut short at line {error.position[0]}. Export it again."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
