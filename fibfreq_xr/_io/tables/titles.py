"""The statements of rate in the lines above a table."""

import re
from collections.abc import Iterator, Sequence

from ..._engine.contracts.recording import Timing
from ..._shared.reading.quantities import hertz_per, parse_quantity, seconds_per
from ..names import is_physical_unit

_RATE = (
    r"(?:sampl(?:e|ing|es)?|samp|frame|acquisition|scan|digiti[sz]ation)[ _.-]{0,2}"
    r"(?:rate|freq(?:uency|\.)?)|f_?s|srate|sfreq|fsample|fps|samples[ _]?per[ _]?sec(?:ond)?"
    r"|(?:re|down|up)?sampled (?:at|to|with)|(?:abtast|mess)(?:rate|frequenz)"
    r"|frecuencia de muestreo"
    r"|fr[ée]quence d.[ée]chantillonnage|frequenza di campionamento"
)
_INTERVAL = r"(?:sampl(?:e|ing)|frame)[ _-]?(?:interval|spacing)|abtastintervall"
# These may as well be the recording's length or a physiological interval, unless they are short.
_PERHAPS_INTERVAL = (
    r"sampl(?:e|ing)[ _-]?(?:period|time|step)|time[ _-]?(?:step|increment|interval)"
    r"|dt|delta[ _]?[tx]|(?<![^#%\"'])(?<![^#%] )interval"
)
_KEY = re.compile(
    r"(?:(?<![^\W_])(?<!/)|(?-i:(?<=[a-z])(?=[A-Z][a-z])))"
    rf"(?:(?P<rate>{_RATE})|(?P<interval>{_INTERVAL})|(?P<perhaps>{_PERHAPS_INTERVAL}))"
    r"(?:[ _]*[(\[](?P<bracket>[^()\[\]\d]+|1/\w+)[)\]]"
    r"|[ _,/]*(?:in )?(?P<suffix>k?hz|[muµ]?s(?:ec(?:ond)?s?)?)(?![^\W\d]))?"
    r"(?![^\W\d])(?P<separator>[\s:=,;|\"'>~≈\[]*(?:(?:of|is|was)\s+)?)",
    re.IGNORECASE,
)
# A unit such as "msec/sample" needs no key.
_SELF_EVIDENT = re.compile(
    r"(?<![\w.,'/^-])(?<!\d )\d[\d.,'\xa0 ]{0,15}(?:e[-+]?\d+)?\s*"
    r"(?:\w+\s*(?:/|per )\s*sample|(?:samples|points|frames)\s*(?:/|per )\s*\w+|k?sps|fps)\b",
    re.IGNORECASE,
)
_NEXT_KEY = re.compile(r"[(#}\]\"']|[^\W\d][\w ]*[:=]|(?!to|or|and|by|per)[^\W\d]{2,}\s+\d")
_LONGEST_INTERVAL = 0.1  # s; no heart is recorded at under 10 Hz
_LONGEST_LINE = 5000  # characters that are searched


def title_timing(lines: Sequence[str]) -> dict[int, list[Timing]]:
    """Return the statements in a title, by the index of the line that makes them."""
    found: dict[int, list[Timing]] = {}
    for i, line in enumerate(text[:_LONGEST_LINE].rstrip() for text in lines):
        keys = list(_KEY.finditer(line))
        for key in keys:
            at, rest = i, line[key.end() :]
            if not _starts_with_number(rest) and i + 1 < len(lines):
                at, rest = i + 1, _cell_below(line, key, lines[i + 1])
            for timing in _statements(key, rest, f"line {at + 1}"):
                found.setdefault(at, []).append(timing)
        if i not in found and (evident := _SELF_EVIDENT.findall(line)):
            found[i] = [Timing.rate(text, f"line {i + 1}") for text in evident]
    return found


def names_rate(name: str) -> Timing | None:
    """Return the statement that a value of 1 would make under this name, if it would make one."""
    key = _KEY.fullmatch(name.strip())
    return next(_statements(key, "1", name), None) if key and not key["perhaps"] else None


def mentions_rate_in_passing(first_cell: str) -> bool:
    """Say whether a row that states a rate starts with a name, as "II (fs=500 Hz)" does."""
    name = re.split(r"[(\[]", first_cell)[0].strip()
    is_plain = bool(re.fullmatch(r"[^\W\d][\w -]{0,15}", name))
    return is_plain and not _KEY.search(name)


def _starts_with_number(text: str) -> bool:
    return bool(re.match(r"[-+−]?[.,]?\d", text))


def _cell_below(line: str, key: re.Match[str], below: str) -> str:
    """Return the value under a key, where a title is itself a small table."""
    for delimiter in "\t;,|":
        cells = below.rstrip("\n").split(delimiter)
        if len(cells) == line.count(delimiter) + 1 > 1:
            return cells[line.count(delimiter, 0, key.start())].strip(' "')
    return below.strip() if key.end() == len(line) and ":" in key["separator"] else ""


def _statements(key: re.Match[str], rest: str, place: str) -> Iterator[Timing]:
    if not _starts_with_number(rest):
        return
    cells = _cells(rest, key["separator"])
    values = [_value(cells[0])]
    following = (value for value in map(_value, cells[1:]))
    # A value for each channel may follow, or the unit in a cell of its own.
    while (value := next(following, None)) and value[0] and _is_unit(value[1] or "s"):
        values.append(value)
    beside = cells[len(values)] if len(values) < len(cells) else ""
    shared = beside if _is_unit(beside) or is_physical_unit(beside) else ""
    for number, units in dict.fromkeys(values):
        units = units or shared or key["bracket"] or key["suffix"] or ""
        text = f"{number} {units}".strip()
        if is_physical_unit(units) or (key["perhaps"] and not _is_short(number, units)):
            continue
        yield Timing.rate(text, place) if key["rate"] else Timing.interval(text, place)


def _cells(rest: str, separator: str) -> list[str]:
    """Split what follows a key. A comma may be a delimiter, or be part of a number."""
    if "," not in separator or separator.endswith('"'):
        return [c.strip(' "') for c in re.split(r'[\t;|]|,(?!\d)|(?<!\d),|"(?:,")?', rest)]
    first, *others = [cell.strip(' "') for cell in rest.split(",")]
    if first.isdigit() and others and re.match(r"\d", others[0]):
        is_fraction = first == "0" or re.match(r"0\d", others[0]) or _is_unit(_value(others[0])[1])
        return [f"{first},{others[0]}", *others[1:]] if is_fraction else [first, *others]
    return [first, *others]


def _value(cell: str) -> tuple[str, str]:
    """Split a cell into a number and its unit, without the words that may follow those."""
    if (quantity := parse_quantity(cell)) is None:
        return (cell if _starts_with_number(cell) else ""), ""
    number = cell.strip().removesuffix(quantity.units).strip()
    words = quantity.units.split()
    for count in (3, 2, 1):
        units = re.sub(r"/ch\w*$", "", " ".join(words[:count]).rstrip(".}\"'"))
        if _is_unit(units) or is_physical_unit(units):
            return number, units
    return number, "" if _NEXT_KEY.match(quantity.units) else quantity.units


def _is_unit(units: str) -> bool:
    return bool(hertz_per(units) or seconds_per(units))


def _is_short(number: str, units: str) -> bool:
    quantity, scale = parse_quantity(number), seconds_per(units or "s")
    return bool(quantity and scale and 0 < quantity.values[0] * scale <= _LONGEST_INTERVAL)
