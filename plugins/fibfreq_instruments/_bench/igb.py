"""openCARP's results: a header of text, and then all nodes for one time after another."""

import math
import re
from functools import partial
from pathlib import Path

import numpy as np

from fibfreq_xr._shared.reading.errors import report_truncation
from fibfreq_xr.plugin import LazySamples, ReadError, Recording, Timing, reader

_HEADER_BYTES = 1024
_TYPES = {"byte": "u1", "char": "i1", "short": "i2", "ushort": "u2", "int": "i4", "long": "i8"}
_TYPES |= {"uint": "u4", "float": "f4", "double": "f8"}
_ORDERS = {"little_endian": "<", "big_endian": ">"}


def _fields(head: bytes) -> dict[str, str]:
    lines = head[:_HEADER_BYTES].decode("latin-1").splitlines()
    return dict(re.findall(r"(\w+):(\S+)", " ".join(s for s in lines if not s.startswith("#"))))


def _is_igb(head: bytes, path: Path) -> bool:
    return b"systeme:" in head[:_HEADER_BYTES] and {"x", "type"} <= _fields(head).keys()


@reader("igb", extensions=[".igb"], recognise=_is_igb, lazy=True)
def read_igb(path: Path, *, allow_truncated: bool = False) -> Recording:
    """openCARP's simulated signals, over (vertex, time)."""
    with path.open("rb") as file:
        fields = _fields(file.read(_HEADER_BYTES))
    if fields.get("type") not in _TYPES or fields.get("systeme") not in _ORDERS:
        raise ReadError("Its header is damaged, or it holds vectors and not one number per node.")
    try:
        *sides, stated = (int(fields.get(name, 1)) for name in "xyzt")
        gain, offset = float(fields.get("facteur", 1)), float(fields.get("zero", 0))
        origin, duration = float(fields.get("org_t", 0)), float(fields.get("dim_t", 0))
        step = float(fields.get("inc_t", duration / max(stated - 1, 1)))
    except ValueError:
        raise ReadError("Its header is damaged: a size, a time or a scale is no number.") from None
    if min(*sides, stated) < 1:
        raise ReadError("Its header is damaged: a size is not positive.")
    n_nodes, n_bytes = math.prod(sides), max(path.stat().st_size - _HEADER_BYTES, 0)
    kind = _TYPES[fields["type"]]
    if fields["type"] == "long" and n_bytes == 4 * n_nodes * stated:  # as C has it on Windows
        kind = "i4"
    dtype = np.dtype(_ORDERS[fields["systeme"]] + kind)
    held = n_bytes // (n_nodes * dtype.itemsize)
    if held < stated:
        report_truncation(
            f"its header claims {stated} frames, and it holds {held}", allow_truncated
        )
    elif held > stated:
        raise ReadError(f"Its header is damaged: it claims {stated} frames, and it holds {held}.")
    units = fields.get("unites_t", "ms")  # openCARP's own unit of time
    timing = []
    if "inc_t" in fields:
        timing.append(Timing.interval(fields["inc_t"], "'inc_t'", units=units))
    elif step:
        timing.append(Timing.interval(step, "'dim_t'", units=units))
    if origin and step > 0:
        timing.append(Timing.times(origin + step * np.arange(held), "'org_t'", units=units))
    load = partial(_load, path, dtype, (held, n_nodes))
    is_scaled = (gain, offset) != (1, 0)
    return Recording(
        LazySamples((n_nodes, held), dtype.newbyteorder("="), load),
        timing=timing,
        dims=("vertex", "time"),
        units=fields.get("unites"),
        gains=gain if is_scaled else None,
        offsets=offset if is_scaled else None,
    )


def _load(
    path: Path, dtype: np.dtype, shape: tuple[int, int], key: tuple[slice, ...]
) -> np.ndarray:
    return np.array(np.memmap(path, dtype, "r", _HEADER_BYTES, shape).T[key], order="C")
