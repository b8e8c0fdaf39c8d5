"""What the name of a column or variable says that it holds."""

import re

from .._shared.reading.quantities import SECONDS_PER_UNIT, seconds_per

_TIME = re.compile(
    r"(?:elapsed|rel|relative|abs|absolute|date|clock)?(?:times?|timestamps?|timevec|timevector"
    r"|timeaxis|tvec|t|elapsed|zeit|temps|tiempo|tempo|tijd)(?:in)?"
    rf"(?P<unit>{'|'.join(SECONDS_PER_UNIT)}|)"
)
_TIME_WORD = re.compile(
    r"time|stamp|zeit|clock|unix|utc|elapsed|temps|tiempo|^(t|ts|tt|tm|xvalue)$"
)
_COUNTER = re.compile(
    r"|unnamed\d+|index|idx|ind|id|i|k|n|no|nr|num|number|cnt\d*|count|counter|n?seq"
    r"|(sample|samp|frame|row|line|point|scan|record|packet|package|pkt|seq|sequence)s?"
    r"(n|no|nr|num|number|index|idx|ind|id|cnt|count|counter)?"
)
_STATUS = re.compile(
    r"(\w*status|flags?|state|valid|quality|error|leads?off|marks?|markers?|events?|trig|triggers?"
    r"|annotations?|labels?)(channel|code|id|type|byte|word)?\d*"
)
_NOTES = re.compile(
    r"(comment|note|remark|description|text|tag|info|kommentar|bemerkung|comentario)(s|en?|aires?)?\d*"
)
_PERSON = r"(?:(?:patient|pat|pt|subject|subj|participant|person|hospital|nhs)(?: ?s)?)"
_PRIVATE = re.compile(
    rf"{_PERSON}?\W*(?:(?:first|last|family|given|full|sur|vor|nach)?\W*name|initials|p?id"
    rf"|identifier)|{_PERSON}(?:\W*(?:no|nr|number|code))?|mrn|ssn|medical\W*record\W*n\w*|nom"
    rf"|{_PERSON}?\W*(?:d\W?o\W?b|born|birth\W*(?:date|day|year)?|(?:date|year)\W*of\W*birth)"
    r"|geburts\w*|date\W*de\W*naissance",
    re.IGNORECASE,
)
_PHYSICAL = re.compile(
    r"[munµμk]?V(olts?)?|(milli|micro)volts?|[munµμp]A|a\.?u\.?|mmHg|cmH2O|k?Pa|counts?|adu|%|°C",
    re.IGNORECASE,
)
# Bracketed remarks on a time column that are no unit.
_REMARK = re.compile(r"utc|gmt|local|rel\w*|abs\w*|elapsed|unix|epoch|posix|-|.*:.*", re.IGNORECASE)
_SAMPLE_UNITS = ("sample", "samples", "frame", "frames", "points", "pts", "index", "#")
_OTHER_UNITS = (
    "m",
    "d",
    "cs",
    "ds",
    "tick",
    "ticks",
    "samples",
    "frames",
)  # that a name may end in
LEAD_WORD = r"leads?|channel|chan|ch|electrode|signal|ableitung|kanal|d[ée]rivation|derivaci[óo]n"
# Lines such as "Lead,Lead I" and "Unit,µV", which label a lone column.
LEAD_FIELD = re.compile(
    rf"(?:{LEAD_WORD}|(?P<unit>units?|einheit|unité|unidad))\s*[:=,;\t]\s*(?P<text>\D.*)",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[{<（]([^()\[\]]*)[)\]}>）]")


def letters(name: str) -> str:
    """Return a name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.lower())


def split_bracket(name: str) -> tuple[str, str]:
    """Split "II (mV)" into "II" and "mV"."""
    match = _BRACKETED.fullmatch(name)
    return (match[1], match[2].strip()) if match else (name, "")


def time_name_units(name: str) -> str | None:
    """Return None unless the name plainly means time; else the unit that it names, or ""."""
    plain = letters(name)
    if len(plain) > 1 and seconds_per(plain) and plain not in ("hr", "ns", "us", "min", "day"):
        return plain
    match = _TIME.fullmatch(plain)
    if match and plain not in ("ts", "th"):
        return match["unit"]
    return "s" if re.fullmatch(r"t[\W_]+s\W*", name.lower()) else None


def clock_units(name: str, units: str = "") -> str | None:
    """Return None unless values that rise under this name are times; else their unit, or "".

    `units` is what the file states apart from the name. A unit that is not known is returned too.
    """
    stem, bracket = split_bracket(name)
    units = units or bracket
    words = re.findall(r"[^\W_\d]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", stem).lower())
    named = time_name_units(stem)
    if is_physical_unit(units):
        return None
    if named is None and not any(map(_TIME_WORD.search, [*words, letters(stem)])):
        last = units or (words[-1] if len(words) == 1 or "_" in stem else "")
        return last if seconds_per(last) and last != "hr" else None
    if units and not _REMARK.fullmatch(units):
        return units
    spelled = (w for w in words if seconds_per(w) or w in _OTHER_UNITS)
    return named or next(spelled, "")


def counts_samples(name: str, units: str = "") -> bool:
    """Say whether whole numbers that rise under this name count the samples."""
    if (as_clock := clock_units(name, units)) is not None:
        return as_clock.lower() in _SAMPLE_UNITS
    stem, bracket = split_bracket(name)
    is_bare = (units or bracket or "#").lower() in (*_SAMPLE_UNITS, "-")
    return is_bare and bool(_COUNTER.fullmatch(letters(stem)) or "counter" in name.lower())


def surely_names_time(name: str) -> bool:
    """Say whether a name has a whole word for time in it. A lone "t" could be a temperature."""
    return len(stem := letters(split_bracket(name)[0])) > 2 and bool(_TIME_WORD.search(stem))


def names_leads(name: str) -> bool:
    return bool(re.fullmatch(rf"({LEAD_WORD})(name|label|id|no|number)?", letters(name)))


def is_status(name: str) -> bool:
    return bool(_STATUS.fullmatch(letters(name)))


def names_notes(name: str) -> bool:
    """Say whether an empty column of this name awaits remarks, and is no lead that was off."""
    return is_status(name) or bool(_NOTES.fullmatch(letters(name)))


def is_private(name: str) -> bool:
    """Say whether this names a patient's name, ID or birth date."""
    return bool(_PRIVATE.fullmatch(re.sub(r"[\W_]+", " ", split_bracket(name)[0]).strip()))


def is_physical_unit(units: str) -> bool:
    return bool(_PHYSICAL.fullmatch(units))
