"""Numbers with units, as files write them. Text is parsed whole or not at all."""

import re
from dataclasses import dataclass

SECONDS_PER_UNIT = {
    spelling: seconds
    for seconds, spellings in {
        1e-9: "ns nsec nanosec nanosecond nanoseconds nanos",
        1e-6: "us µs μs usec usecs µsec μsec microsec microsecs microsecond microseconds micros",
        1e-3: "ms msec msecs millisec millisecs millisecond milliseconds millis",
        1.0: "s sec secs second seconds sek sekunden secondes segundos",
        60.0: "min mins minute minutes minuten",
        3600.0: "h hr hrs hour hours",
        86400.0: "day days",
    }.items()
    for spelling in spellings.split()
}
MILLIVOLTS_PER_UNIT = {
    spelling: millivolts
    for millivolts, spellings in {
        1e3: "v volt volts",
        1.0: "mv millivolt millivolts",
        1e-3: "uv µv μv microvolt microvolts",
        1e-6: "nv nanovolt nanovolts",
    }.items()
    for spelling in spellings.split()
}
_HERTZ_PER_UNIT = {"khz": 1e3, "kilohertz": 1e3, "ksps": 1e3, "ks/s": 1e3, "ksa/s": 1e3}
_HERTZ_PER_UNIT |= {"k": 1e3, "k/s": 1e3}
_HERTZ_PER_UNIT |= dict.fromkeys(("hz", "hertz", "sps", "fps", "s-1", "s^-1", "s⁻¹"), 1.0)
_SAMPLES = r"(?:samples?|samp|sa|points?|pts?|frames?|scans?)"
_GROUPING = " '’_\xa0\u202f\u2009"  # only ever set between thousands
_QUANTITY = re.compile(
    rf"([-+−]?(?:\d|[.,]\d)(?:\d|[.,]|[{_GROUPING}](?=\d))*(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL
)


@dataclass(frozen=True)
class Quantity:
    """A number with the text after it.

    `values` has two readings where a lone mark may set off decimals or thousands, as in "1,000".
    `rounding` is half of the last digit's place, as a share of the number.
    """

    values: tuple[float, ...]
    units: str
    rounding: float


def parse_quantity(text: str) -> Quantity | None:
    """Split "1 000 Hz", "0,002 s", "5mv" or "1e+03" into number and unit; None if it has none."""
    match = _QUANTITY.fullmatch(text.strip())
    if not match:
        return None
    digits, _, exponent = match[1].lower().replace("−", "-").partition("e")
    sign = "-" if digits.startswith("-") else ""
    digits = digits.lstrip("+-")
    readings: dict[float, float] = {}
    for mark, other in (".,", ",."):
        whole, _, fraction = digits.partition(mark)
        is_grouped = re.fullmatch(
            rf"[1-9]\d{{0,2}}([{other}{_GROUPING}])\d{{3}}(\1\d{{3}})*", whole
        )
        if re.fullmatch(r"\d*", fraction) and (is_grouped or re.fullmatch(r"\d*", whole)):
            if is_grouped and exponent:
                continue
            whole = re.sub(r"\D", "", whole)
            value = float(f"{sign}0{whole}.{fraction}e{exponent or 0}")
            readings[value] = 0.5 / max(float(whole + fraction), 1)
    if not readings:
        return None
    return Quantity(tuple(sorted(readings)), match[2].strip(), min(readings.values()))


def _plain(units: str) -> str:
    return re.sub(r"\s*(?:/|\bper\b)\s*", "/", units.strip(" \t()[].,;").lower())


def seconds_per(units: str) -> float | None:
    """Return the seconds in a unit of time such as "ms" or "msec/sample"; None for any other."""
    return SECONDS_PER_UNIT.get(re.sub(rf"/{_SAMPLES}$", "", _plain(units)))


def hertz_per(units: str) -> float | None:
    """Return the hertz in a unit of rate such as "kHz" or "points/second"; None for any other."""
    plain = _plain(units)
    if plain in _HERTZ_PER_UNIT:
        return _HERTZ_PER_UNIT[plain]
    match = re.fullmatch(rf"(?:{_SAMPLES}|s|1)?/(\w+)", plain)
    return 1 / SECONDS_PER_UNIT[match[1]] if match and match[1] in SECONDS_PER_UNIT else None
