"""EDF, EDF+ and BDF, through edfio.

edfio is handed a few data records at a time under a mended copy of the header. That bounds memory
for BDF too, which it would otherwise decode whole.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..._engine.contracts.readers import reader
from ..._engine.contracts.recording import LazySamples, Recording, Timing
from ..._shared.errors import import_extra, listing, warn
from ..._shared.reading.choosing import choose, choose_channels
from ..._shared.reading.decoding import decode_field
from ..._shared.reading.errors import ReadError, report_truncation
from .headers import Header, is_edf, read_header, start_time

_PIECE_BYTES = 1 << 24
_ANNOTATION = re.compile(
    rb"([-+]\d+(?:[.,]\d*)?)(?:\x15(\d+(?:[.,]\d*)?)?[\d.,]*)?\x14(.*)\x14", re.DOTALL
)
_COARSEST_ONSETS = 1e-3  # s; onsets may be rounded to this, and still be taken to follow on


@dataclass(frozen=True)
class _File:
    path: Path
    header: Header
    records: range

    def pieces(self, first: int, last: int) -> Iterator[bytes]:
        """Yield the data records, counted within `records`, a few at a time."""
        size = self.header.record_bytes
        step = max(1, _PIECE_BYTES // size)
        with self.path.open("rb") as stream:
            stream.seek(len(self.header.mended) + (self.records.start + first) * size)
            for start in range(first, last, step):
                wanted = min(step, last - start) * size
                if len(piece := stream.read(wanted)) < wanted:
                    raise ReadError(f"{self.path.name} has become shorter since it was opened.")
                yield piece


@reader("edf", extensions=[".edf", ".bdf", ".rec"], recognise=is_edf, lazy=True, needs="io")
def read_edf(
    path: Path,
    *,
    fs: float | None = None,
    leads: Sequence[str] | None = None,
    rate: float | None = None,
    block: int | None = None,
    pauses_as_gaps: bool = False,
    allow_truncated: bool = False,
) -> Recording:
    """EDF, EDF+ and BDF. The stretches between a recording's pauses are its blocks.

    pauses_as_gaps: read the pauses as gaps, which the command always does
    """
    import_extra("edfio", "io", "Reading EDF and BDF")
    header = read_header(path)
    places = [i for i, c in enumerate(header.channels) if c.per_record and not c.is_annotations]
    if not places:
        raise ReadError("It holds no signals.")
    file = _File(path, header, range(_count_records(path, header, allow_truncated)))
    chosen, names, own_fs = choose_channels(
        [header.channels[i].name for i in places],
        [header.channels[i].per_record / header.duration for i in places],
        leads=leads,
        rate=rate,
        fs=fs,
    )
    channels = [header.channels[places[i]] for i in chosen]
    if raw := [name for name, c in zip(names, channels, strict=True) if not c.is_calibrated]:
        warn(f"The ranges of {listing(raw)} are unreadable or empty, so the values are raw counts.")
    onsets, notes = _annotations(file)
    stretches = _stretches(onsets, header, own_fs) if len(onsets) else [file.records]
    origin = float(onsets[0]) if len(onsets) and np.isfinite(onsets[0]) else 0.0
    attrs = {"start_time": start} if (start := start_time(header)) else {}
    per_record = channels[0].per_record
    timing = [Timing.rate(own_fs, "its header"), *_onset_rate(onsets, header, per_record)]
    if len(stretches) > 1 and pauses_as_gaps and block is None:
        times = [onsets[own.start] + np.arange(len(own) * per_record) / own_fs for own in stretches]
        timing.append(Timing.times(np.concatenate(times) - origin, "its records", units="s"))
    elif len(stretches) > 1:
        file = replace(file, records=_choose_stretch(stretches, onsets, header, block))
        origin, length = onsets[file.records.start], len(file.records) * header.duration
        notes = [note for note in notes if 0 <= note[0] - origin < length]
        attrs = attrs if file.records.start == 0 else {}
    load = partial(_load, file, [places[i] for i in chosen], per_record)
    return Recording(
        LazySamples((len(names), len(file.records) * per_record), float, load),
        timing=timing,
        names=names,
        units=[channel.units for channel in channels],
        annotations=sorted({(round(at - origin, 12), text, lasts) for at, text, lasts in notes}),
        attrs=attrs,
    )


def _count_records(path: Path, header: Header, allow_truncated: bool) -> int:
    held, spare = divmod(path.stat().st_size - len(header.mended), header.record_bytes)
    claim = f"header claims {header.claimed} data records, and it holds {held}"
    if held == 0:
        raise ReadError("It is truncated before the end of its first data record.")
    if header.claimed > held:
        report_truncation(f"its {claim}", allow_truncated)
    elif 0 < header.claimed < held:
        warn(
            f"The file's {claim}. All were read: a recorder that stops early leaves a stale count."
        )
    elif header.claimed < 0 and spare:
        warn("The file was never closed, and its last, unfinished data record was left out.")
    return held


def _load(file: _File, channels: list[int], per_record: int, key: tuple[slice, ...]) -> np.ndarray:
    edfio = import_extra("edfio", "io", "Reading EDF and BDF")
    parse = edfio.read_bdf if file.header.sample_bytes == 3 else edfio.read_edf
    leads, time = key
    first, last = time.start // per_record, -(-time.stop // per_record)
    samples, filled = np.empty((len(channels[leads]), (last - first) * per_record)), 0
    for piece in file.pieces(first, last):
        count = len(piece) // file.header.record_bytes
        signals = parse(file.header.for_records(count) + piece).signals
        for row, channel in enumerate(channels[leads]):
            samples[row, filled : filled + count * per_record] = signals[channel].data
        filled += count * per_record
    return samples[:, time.start - first * per_record : time.stop - first * per_record]


def _annotations(file: _File) -> tuple[np.ndarray, list[tuple[float, str, float]]]:
    """Return each data record's onset, NaN where it is damaged, and the annotations."""
    header = file.header
    edges = header.sample_bytes * np.cumsum([0, *(c.per_record for c in header.channels)])
    spans = [edges[i : i + 2].tolist() for i, c in enumerate(header.channels) if c.is_annotations]
    onsets, notes, damaged = [], [], 0
    for piece in file.pieces(0, len(file.records)) if spans else ():
        for start in range(0, len(piece), header.record_bytes):
            lists = [piece[start + low : start + high].rstrip(b"\0") for low, high in spans]
            found = [_ANNOTATION.fullmatch(text) for text in b"\0".join(lists).split(b"\0") if text]
            damaged += found.count(None)
            times = [float(m[1].replace(b",", b".")) if m else np.nan for m in found]
            # The first annotation of a record has no text, and only gives its onset.
            keeps_time = found and found[0] and found[0][3][:1] in (b"", b"\x14")
            onsets.append(times[0] if keeps_time else np.nan)
            for at, match in zip(times, found, strict=True):
                texts = match[3].split(b"\x14") if match else ()
                lasts = float(match[2].replace(b",", b".")) if match and match[2] else 0.0
                notes += [(at, decode_field(text), lasts) for text in texts if text]
    if damaged:
        warn(f"{damaged} of the file's annotations are damaged, and were left out.")
    return np.array(onsets), notes


def _stretches(onsets: np.ndarray, header: Header, fs: float) -> list[range]:
    """Split the data records where one does not follow on from the one before."""
    known = np.flatnonzero(np.isfinite(onsets))
    if len(known) < 2:
        if header.is_discontinuous and len(onsets) > 1:
            raise ReadError("It may have pauses (EDF+D), and its records' onsets are unreadable.")
        return [range(len(onsets))]
    late = np.diff(onsets[known]) - np.diff(known) * header.duration
    is_exact = round(header.duration / _COARSEST_ONSETS, 6).is_integer()
    tolerance = max(0.5 / fs, 0 if is_exact else _COARSEST_ONSETS)
    # In a file that calls itself continuous, a damaged onset is no pause: nothing after it moves.
    is_paused = late.min() >= -tolerance and len(known) > 2 and abs(late[-1]) <= tolerance
    if not header.is_discontinuous and not is_paused:
        return [range(len(onsets))]
    breaks = [0, *known[1:][np.abs(late) > tolerance].tolist(), len(onsets)]
    return [range(first, last) for first, last in pairwise(breaks)]


def _onset_rate(onsets: np.ndarray, header: Header, per_record: int) -> list[Timing]:
    """In a continuous file, onsets that rise evenly state the rate a second time."""
    steps = np.diff(onsets)
    if header.is_discontinuous or len(steps) < 2 or not np.ptp(steps) < 1e-9 < steps[0]:
        return []
    return [Timing.rate(per_record / steps[0], "the step of its records' onsets")]


def _choose_stretch(
    stretches: list[range], onsets: np.ndarray, header: Header, block: int | None
) -> range:
    about = {
        i: f"{len(records) * header.duration:g} s from {onsets[records.start]:g} s"
        for i, records in enumerate(stretches)
    }
    try:
        return stretches[choose(about, block, "block")]
    except ReadError as error:
        raise ReadError(f"Its recording has pauses. {error} Or pass pauses_as_gaps=True.") from None
