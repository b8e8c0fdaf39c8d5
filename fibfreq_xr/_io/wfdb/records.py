"""WFDB records: one header, or a row of segments that each have their own."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._engine.contracts.readers import reader
from ..._engine.contracts.recording import LazySamples, Recording, Timing
from ..._shared.errors import listing, warn
from ..._shared.reading.choosing import choose_channels, distinct_names
from ..._shared.reading.errors import ReadError, report_truncation
from ..._shared.reading.quantities import parse_quantity
from ..._shared.spelling import argument
from .annotations import annotation_text, read_annotations
from .headers import Header, find_file, read_header, start_time
from .samples import SignalFile, open_signal_file

_DEFAULT_RATE = 250.0  # Hz, by the format's definition
_NOTHING = "~"  # in place of the name of a file or segment that has no samples
_PADDING_FRAMES = 512  # old signal files are filled up to a whole block
_PIECE_COUNTS = 1 << 22  # decoded at a time


@dataclass(frozen=True)
class _Segment:
    """A stretch of frames. `sources` maps a lead's name to its file and its place in that."""

    start: int
    length: int
    sources: dict[str, tuple[SignalFile, int]]


def _header_of(path: Path) -> Path | None:
    return path if path.suffix.lower() == ".hea" else find_file(path.parent, f"{path.stem}.hea")


def _is_part_of_record(head: bytes, path: Path) -> bool:
    """A file that only shares a header's stem is a recording of its own."""
    if path.suffix.lower() not in (".dat", ".mat", ".atr") or not (header := _header_of(path)):
        return False
    try:
        named = {signal.file.lower() for signal in read_header(header).signals}
    except ReadError:  # the reader will say what is wrong with it
        return not head.startswith(b"MATLAB") or path.name.encode() in header.read_bytes()
    return path.suffix.lower() == ".atr" or path.name.lower() in named


@reader("wfdb", extensions=[".hea"], recognise=_is_part_of_record, lazy=True)
def read_wfdb(
    path: Path,
    *,
    fs: float | None = None,
    leads: Sequence[str] | None = None,
    rate: float | None = None,
    allow_truncated: bool = False,
    comments: bool = False,
) -> Recording:
    """PhysioNet's WFDB records, by the name of the header, the signal file or the record.

    allow_truncated: read a file that ends early as far as it goes
    comments: keep the header's comments, which may identify the patient
    """
    if (header_path := _header_of(path)) is None:
        raise ReadError(f"Its header {path.stem}.hea is missing.")
    header = read_header(header_path)
    parts = _parts(header)
    layout = next((part for part, _ in parts if part is not None), header).signals
    frame_rate = frames_per_second(header)
    channels, names, own_fs = choose_channels(
        [signal.name for signal in layout],
        [frame_rate * signal.per_frame for signal in layout],
        leads=leads,
        rate=rate,
        fs=fs,
    )
    per_frame = layout[channels[0]].per_frame
    segments = _segments(parts, names, per_frame, allow_truncated)
    if header.rate is None and fs is None:
        warn(
            f"{header_path.name} states no sampling rate, so WFDB's default of {_DEFAULT_RATE:g} "
            f"Hz was taken. If that is wrong, pass {argument('fs')}."
        )
    timing = [Timing.rate(own_fs, header_path.name, assumed=header.rate is None)]
    timing += [
        Timing.rate(frames_per_second(part) * per_frame, part.path.name)
        for part, _ in parts
        if part is not None and part is not header and part.rate is not None
    ]
    attrs: dict[str, Any] = {"start_time": start} if (start := start_time(header)) else {}
    if comments:
        attrs["comments"] = "\n".join(header.comments)
    annotations, notes = _annotations(header_path, frame_rate if header.rate or not fs else fs)
    if notes:
        attrs["annotation_note"] = notes
    shape = (len(names), sum(segment.length for segment in segments) * per_frame)
    return Recording(
        LazySamples(shape, float, partial(_load, segments, names, per_frame)),
        timing=timing,
        names=names,
        units=[_units(segments, n, layout[i].units) for i, n in zip(channels, names, strict=True)],
        annotations=annotations,
        attrs=attrs,
    )


def frames_per_second(header: Header) -> float:
    if header.rate is None:
        return _DEFAULT_RATE
    # The format has a decimal point, so "360.000" is never in doubt.
    number = parse_quantity(header.rate)
    if not number or number.units or not 0 < number.values[0] < np.inf or "," in header.rate[-4:-3]:
        raise ReadError(
            f"The rate {header.rate[:20]!r} in {header.path.name} is no positive number."
        )
    return number.values[0]


def _parts(header: Header) -> list[tuple[Header | None, int | None]]:
    """Return each segment's header, None for a gap, with its length."""
    parts: list[tuple[Header | None, int | None]] = []
    for name, length in header.segments:
        found = find_file(header.path.parent, f"{name}.hea")
        if name != _NOTHING and found is None:
            raise ReadError(f"The header of its segment {name} is missing.")
        parts.append((read_header(found) if found else None, length))
    return parts or [(header, header.length)]


def _segments(
    parts: list[tuple[Header | None, int | None]],
    names: list[str],
    per_frame: int,
    allow_truncated: bool,
) -> list[_Segment]:
    segments: list[_Segment] = []
    start = 0
    is_fixed = parts[0][1] != 0  # without a layout segment, signals are matched by position
    order: list[str] = []
    for part, length in parts:
        sources = {}
        if part is not None and length != 0:
            own = distinct_names(signal.name for signal in part.signals)
            order = order if is_fixed and len(order) == len(own) else own
            sources = _sources(part, order, names, per_frame)
            held = {file.path.name: file.frames_held() for file, _ in sources.values()}
            shortest = min(held, key=held.__getitem__, default="")
            if length is None:
                length = held.get(shortest, 0)
            elif held and held[shortest] < length:
                claim = f"its header claims {length} frames, and {shortest} holds {held[shortest]}"
                report_truncation(claim, allow_truncated)
                return [*segments, _Segment(start, held[shortest], sources)]
            elif held and held[shortest] > length + _PADDING_FRAMES:
                warn(
                    f"{shortest} holds {held[shortest]} frames, but only the {length} that "
                    f"{part.path.name} claims were read. To read all, set that length to 0."
                )
        segments.append(_Segment(start, length or 0, sources))
        start += length or 0
    return segments


def _sources(
    header: Header, order: list[str], wanted: list[str], per_frame: int
) -> dict[str, tuple[SignalFile, int]]:
    by_file: dict[str, list[int]] = {}
    for i, signal in enumerate(header.signals):
        if signal.file != _NOTHING and signal.format != "0":
            by_file.setdefault(signal.file, []).append(i)
    sources: dict[str, tuple[SignalFile, int]] = {}
    chosen = set(wanted)
    for name, members in by_file.items():
        if chosen.isdisjoint(order[i] for i in members):
            continue
        if (path := find_file(header.path.parent, name)) is None:
            raise ReadError(f"Its signal file {name} is missing.")
        file = open_signal_file(path, [header.signals[i] for i in members])
        sources |= {order[i]: (file, at) for at, i in enumerate(members) if order[i] in chosen}
    if any(file.signals[at].per_frame != per_frame for file, at in sources.values()):
        raise ReadError(f"A signal changes its rate in {header.path.name}. Read that on its own.")
    return sources


def _units(segments: list[_Segment], name: str, declared: str) -> str:
    sources = [segment.sources[name] for segment in segments if name in segment.sources]
    units = list(dict.fromkeys(file.signals[at].units for file, at in sources)) or [declared]
    if len(units) > 1:
        warn(f"The segments of {name} differ in unit ({listing(units)}), so it was given none.")
    return units[0] if len(units) == 1 else ""


def _load(
    segments: list[_Segment], names: list[str], per_frame: int, key: tuple[slice, ...]
) -> np.ndarray:
    leads, time = key
    first, last = time.start // per_frame, -(-time.stop // per_frame)
    samples = np.full((len(names[leads]), (last - first) * per_frame), np.nan)
    for segment in segments:
        if segment.start >= last or segment.start + segment.length <= first:
            continue
        # Leads in one file with one skew are decoded together.
        groups: dict[tuple[Path, int], list[tuple[SignalFile, int, np.ndarray]]] = {}
        for row, name in zip(samples, names[leads], strict=True):
            if name in segment.sources:
                file, at = segment.sources[name]
                groups.setdefault((file.path, file.signals[at].skew), []).append((file, at, row))
        for (_, skew), group in groups.items():
            file, places = group[0][0], [at for _, at, _ in group]
            stop = min(last, segment.start + segment.length - skew)
            step = max(1, _PIECE_COUNTS // file.width)
            for begin in range(max(first, segment.start), stop, step):
                end, shift = min(begin + step, stop), skew - segment.start
                span = slice((begin - first) * per_frame, (end - first) * per_frame)
                file.physical(places, begin + shift, end + shift, [r[span] for _, _, r in group])
    return samples[:, time.start - first * per_frame : time.stop - first * per_frame]


def _annotations(header: Path, frame_rate: float) -> tuple[list[tuple[float, str]], list[str]]:
    """Return each mark's time and text; and all the notes, if the texts leave some out."""
    if (path := find_file(header.parent, f"{header.stem}.atr")) is None:
        return [], []
    marks = read_annotations(path, frame_rate)
    notes = marks["note"].tolist()
    texts = list(map(annotation_text, marks["symbol"].tolist(), notes))
    has_more = any(note not in text for note, text in zip(notes, texts, strict=True))
    return list(zip(marks["time"].tolist(), texts, strict=True)), notes if has_more else []
