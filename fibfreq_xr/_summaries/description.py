"""A result in words."""

import math
from functools import partial

import numpy as np
import xarray as xr

from .._shared.numerics.events import SUSPECT
from .checks import check_result

_MOST_LINES = 40
_DOUBTFUL = 0.9  # a confidence below this is worth saying
# As for the verdict "regular": the cycles' coefficient of variation, and the interval's width.
_STEADY_CV, _STEADY_WIDTH = 0.1, 0.08
_WHY = {
    "band_edge": "at or beyond the edge of the band",
    "drift": "probably baseline drift",
    "no_usable_lead": "no answer: no lead is usable",
    "gap": "no answer: samples are missing",
    "flat": "no answer: the trace is constant",
    "too_few_cycles": "no answer: too few cycles",
    "no_rhythm": "no rhythm",
    "excluded": "excluded by the reviewer",
}


def describe(result: xr.Dataset) -> str:
    """Return a line for each estimate, such as "5.32 Hz (5.30–5.34), cycle 188 ms, regular".

    The range is the 95% interval. Where the confidence is under 0.9 it is given too, with any
    alternative rate. An even rhythm that is too unsure for the verdict "regular" is called
    "steady". Only the first 40 estimates are described.

    See Also
    --------
    summarize : A table, for many windows or pixels.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> print(ff.describe(ff.simulate.sinusoid(5.0).fibfreq.estimate("maxp")))
    5.00 Hz, cycle 200 ms
    """
    check_result(result, "describe")
    sizes = result["frequency"].sizes
    total = math.prod(sizes.values())
    shown = np.unravel_index(np.arange(min(total, _MOST_LINES)), tuple(sizes.values()) or (1,))
    points = {dim: xr.Variable("_line", at) for dim, at in zip(sizes, shown, strict=False)}
    some = result.isel(points).compute() if points else result.compute().expand_dims("_line")
    lines = []
    for index in range(some.sizes["_line"]):
        one = some.isel(_line=index)
        names = [
            _name(one, dim, at[index])
            for dim, at in zip(sizes, shown, strict=False)
            if sizes[dim] > 1
        ]
        lines.append(f"{', '.join(names)}: {sentence(one)}" if names else sentence(one))
    if total > _MOST_LINES:
        lines.append(f"... and {total - _MOST_LINES} more. ff.summarize(result) makes a table.")
    return "\n".join(lines)


def _name(one: xr.Dataset, dim: object, position: int) -> str:
    label = one[dim].values[()] if dim in one.coords else position
    if isinstance(label, str):
        return label
    units = one[dim].attrs.get("units", "") if dim in one.coords else ""
    return f"{dim} {f'{label:g}' if isinstance(label, float) else label} {units}".strip()


def _number(one: xr.Dataset, name: str) -> float:
    return float(one[name]) if name in one.data_vars and one[name].dtype.kind == "f" else math.nan


def verdict_in_words(one: xr.Dataset) -> str:
    """The verdict is also "irregular" where an even rhythm is unsure, but that word means AF."""
    verdict = str(one["verdict"].item())
    width = _number(one, "frequency_high") / _number(one, "frequency_low") - 1
    cv = _number(one, "cv")
    is_even = cv < _STEADY_CV / 2 or (width < _STEADY_WIDTH and not cv >= _STEADY_CV)
    return "steady" if verdict == "irregular" and is_even else verdict


def sentence(one: xr.Dataset) -> str:
    """Describe one estimate."""
    number = partial(_number, one)
    rate, status = number("frequency"), str(one["status"].item())
    if math.isnan(rate):
        # A result may say itself what a status means for it, as `atrial_rate`'s does.
        why = one["status"].attrs.get(status) or _WHY.get(status)
        return str(why or f"no answer: {status.replace('_', ' ') or 'no trace'}")
    low, high = number("frequency_low"), number("frequency_high")
    interval = "" if math.isnan(low + high) else f" ({low:.2f}–{high:.2f})"
    parts = [f"{rate:.2f} Hz{interval}", f"cycle {1000 / rate:.0f} ms"]
    if "verdict" in one.data_vars and (verdict := verdict_in_words(one)):
        parts.append(verdict)
    if (confidence := number("confidence")) < _DOUBTFUL:
        parts.append(f"confidence {math.floor(100 * confidence) / 100:.2f}")
        if not math.isnan(other := number("alternative_frequency")):
            parts.append(f"or else {other:.2f} Hz")
    if not math.isnan(agreement := number("agreement")):
        parts.append(f"agreement {agreement:.0%}")
    if "automatic_frequency" in one.data_vars and one.get("reviewed", "") != "":
        parts.append(
            f"corrected from {automatic:.2f} Hz"
            if (automatic := number("automatic_frequency")) > 0
            else "corrected"
        )
    if status in SUSPECT:
        parts.append(_WHY[status])
    return ", ".join(parts)
