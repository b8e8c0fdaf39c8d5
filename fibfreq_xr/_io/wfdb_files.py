"""WFDB records and annotations, through wfdb."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from .._engine.reader_contract import reader
from .._engine.recording import LazySamples, Recording, Timing
from .._shared.choosing import choose_channels
from .._shared.errors import warn
from .._shared.read_errors import ReadError
from .request import Request

# FLAC formats are left out: their size says nothing of their length.
_BYTES_PER_SAMPLE = {
    "8": 1,
    "80": 1,
    "310": 4 / 3,
    "311": 4 / 3,
    "212": 1.5,
    "24": 3,
    "32": 4,
} | dict.fromkeys(("16", "61", "160"), 2)


def sibling(path: Path, suffix: str) -> Path | None:
    """Return the record's file with this suffix, in either case."""
    options = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((option for option in options if option.is_file()), None)


@contextmanager
def _record_name(header: Path) -> Iterator[str]:
    """Yield the name by which wfdb finds the record; it knows only lower-case extensions."""
    if header.with_suffix(".hea").is_file():
        yield str(header.with_suffix(""))
        return
    with TemporaryDirectory() as folder:
        for file in header.parent.iterdir():
            for name in {file.name, file.stem + file.suffix.lower(), file.name.lower()}:
                if not (link := Path(folder, name)).exists():
                    link.symlink_to(file)
        yield str(Path(folder, header.stem))


@reader(
    "wfdb",
    extensions=[".hea"],
    lazy=True,
    recognise=lambda head, path: (
        path.suffix.lower() in (".dat", ".mat") and bool(sibling(path, ".hea"))
    ),
)
def read_wfdb(
    path: Path,
    *,
    fs: float | None = None,
    leads: Sequence[str] | None = None,
    rate: float | None = None,
) -> Recording:
    """PhysioNet's WFDB records."""
    request = Request(fs=fs, leads=leads, rate=rate)
    import wfdb

    header_path = sibling(path, ".hea")
    if header_path is None:
        raise ReadError(f"Its header {path.with_suffix('.hea').name} is missing.")
    with _record_name(header_path) as name:
        header = wfdb.rdheader(name, rd_segments=True)
        segments = [s for s in getattr(header, "segments", [header]) if s is not None]
        for segment in segments:
            _check_length(segment, Path(name).parent)
        layout = segments[0]
        per_frame = layout.samps_per_frame or []
        rates = [header.fs * count for count in per_frame]
        channels, names, fs = choose_channels(
            layout.sig_name or [], rates, leads=request.leads, rate=request.rate, fs=request.fs
        )
        factor = per_frame[channels[0]]
        samples: np.ndarray | LazySamples
        if header.sig_len:
            shape = (len(channels), header.sig_len * factor)
            samples = LazySamples(
                shape, np.dtype(float), partial(_load, header_path, channels, factor)
            )
        else:  # wfdb infers an unstated length only when it reads everything
            samples = np.array(
                wfdb.rdrecord(name, channels=channels, smooth_frames=False).e_p_signal
            )
        annotations = _annotations(Path(name + ".atr"))
    units = [layout.units[channel] for channel in channels]
    return Recording(
        samples,
        timing=[Timing.rate(fs, "its header")],
        names=names,
        units=units,
        annotations=annotations,
    )


def _check_length(header: Any, folder: Path) -> None:
    """Refuse a header that claims more than its files hold, before wfdb allocates for it."""
    if len(header.file_name or ()) != header.n_sig:
        raise ReadError(
            f"Its header promises {header.n_sig} signals and describes fewer. It may be truncated."
        )
    needed: dict[str, float] = {}
    for name, form, count in zip(
        header.file_name or (), header.fmt or (), header.samps_per_frame or (), strict=True
    ):
        needed[name] = needed.get(name, 0) + (header.sig_len or 0) * count * _BYTES_PER_SAMPLE.get(
            form, 0
        )
    for name, n_bytes in needed.items():
        if name != "~" and not (folder / name).is_file():
            raise ReadError(f"Its signal file {name} is missing.")
        if name != "~" and (size := (folder / name).stat().st_size) < int(n_bytes):
            raise ReadError(
                f"{name} is truncated: the header claims {n_bytes:.0f} bytes, and it has {size}."
            )


def _load(header: Path, channels: list[int], factor: int, key: tuple[slice, ...]) -> np.ndarray:
    import wfdb

    leads, time = key
    first, last = time.start // factor, -(-time.stop // factor)
    with _record_name(header) as name:
        record = wfdb.rdrecord(name, first, last, channels[leads], smooth_frames=False)
    return np.array(record.e_p_signal)[:, time.start - first * factor : time.stop - first * factor]


def _annotations(path: Path) -> list[tuple[float, str]]:
    if not path.is_file():
        return []
    try:
        marks = read_annotations(path)
    except Exception as error:  # the signal is still good
        warn(f"The annotations in {path.name} are unreadable and were left out: {error!r}")
        return []
    return list(
        zip(marks["time"], marks["note"].where(marks["note"] != "", marks["symbol"]), strict=True)
    )


def read_annotations(path: Path) -> pd.DataFrame:
    import wfdb

    marks = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    notes = [note.rstrip("\0").strip() for note in marks.aux_note]
    columns = {"sample": marks.sample, "symbol": marks.symbol, "note": notes}
    return pd.DataFrame({"time": marks.sample / marks.fs, **columns})
