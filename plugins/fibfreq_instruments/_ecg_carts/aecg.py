"""HL7's annotated ECG, the XML in which trials hand ECGs to regulators."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from fibfreq_xr._shared.errors import listing
from fibfreq_xr._shared.reading.choosing import choose
from fibfreq_xr._shared.reading.timestamps import start_attrs
from fibfreq_xr._shared.reading.xml import read_xml, root_name
from fibfreq_xr.plugin import ReadError, Recording, Timing, reader

from .._leads import in_millivolts, lead_name, side_by_side

_Block = tuple[Element | None, dict[str, Element]]  # the time sequence's value, and each lead's


def _is_aecg(head: bytes, path: Path) -> bool:
    return root_name(head) == "AnnotatedECG"


@reader("aecg", extensions=[".xml"], recognise=_is_aecg, needs="io")
def read_aecg(path: Path, *, block: int | None = None) -> Recording:
    """HL7 annotated ECGs (aECG): the rhythm series."""
    blocks = [
        each
        for series in read_xml(path).iter("series")
        if _attribute(series, "code", "code") != "REPRESENTATIVE_BEAT"
        for each in _blocks(series)
    ]
    if not blocks:
        raise ReadError("It holds no rhythm series with leads. Export it with the waveforms.")
    about = {i: listing(leads) for i, (_, leads) in enumerate(blocks)}
    clock, leads = blocks[choose(about, block, "block")]
    timing = []
    if clock is not None and (increment := _attribute(clock, "increment", "value")):
        units = _attribute(clock, "increment", "unit")
        timing.append(
            Timing.interval(_number(increment, "increment"), "its 'increment'", units=units)
        )
    gains, offsets, lead_units = zip(*map(_scale, leads.values()), strict=True)
    return Recording(
        side_by_side([_digits(value, name) for name, value in leads.items()]),
        timing=timing,
        names=list(leads),
        units=lead_units,
        gains=gains,
        offsets=offsets,
        attrs=start_attrs(_attribute(clock, "head", "value")),
    )


def _blocks(series: Element) -> Iterator[_Block]:
    """Yield the leads that were recorded together, which may be spread over several sets.

    The median beat is a ``derivedSeries`` further down, and is not reached.
    """
    together: dict[tuple[str, ...], list[_Block]] = {}
    for sequences in series.iterfind("component/sequenceSet"):
        clock, leads = None, dict[str, Element]()
        for sequence in sequences.iterfind("component/sequence"):
            code, value = _attribute(sequence, "code", "code"), sequence.find("value")
            if code.startswith("TIME_"):
                clock = value
            elif value is not None:
                name = lead_name(code)
                leads[f"{name}_{len(leads) + 1}" if name in leads else name] = value
        when = tuple(
            _attribute(clock, tag, key)
            for tag in ("head", "increment")
            for key in ("value", "unit")
        )
        blocks = together.setdefault(when, [])
        if blocks and not leads.keys() & blocks[-1][1].keys():
            blocks[-1][1].update(leads)
        elif leads:
            blocks.append((clock, leads))
    for blocks in together.values():
        yield from blocks


def _attribute(parent: Element | None, tag: str, key: str) -> str:
    child = None if parent is None else parent.find(tag)
    return "" if child is None else child.get(key, "").strip()


def _number(text: str, tag: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ReadError(f"Its {tag!r} is missing, or no number. Export it again.") from None


def _scale(value: Element) -> tuple[float, float, str]:
    """Return the gain, the offset and their unit. The file gives each a unit of its own."""
    factor, units = in_millivolts(_attribute(value, "scale", "unit"))
    origin = _number(_attribute(value, "origin", "value") or "0", "origin")
    stated = _attribute(value, "origin", "unit")
    origin_factor, origin_units = in_millivolts(stated) if stated else (factor, units)
    if origin and origin_units != units:
        raise ReadError("A lead's 'origin' and 'scale' are in units that cannot be added.")
    return (
        factor * _number(_attribute(value, "scale", "value"), "scale"),
        origin * origin_factor,
        units,
    )


def _digits(value: Element, name: str) -> np.ndarray:
    if not (digits := (value.findtext("digits") or "").split()):
        raise ReadError(f"Its lead {name} has no digits. Samples in other files are not followed.")
    try:
        return np.fromiter(map(int, digits), float, len(digits))
    except (ValueError, OverflowError):
        raise ReadError(f"The digits of its lead {name} are not all whole numbers.") from None
