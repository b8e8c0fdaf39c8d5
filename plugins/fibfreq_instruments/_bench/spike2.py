"""CED's Spike2 files (.smr), through neo."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fibfreq_xr._shared.errors import import_extra, warn
from fibfreq_xr._shared.reading.choosing import choose, choose_channels
from fibfreq_xr.plugin import ReadError, Recording, Timing, reader

from .._leads import empty_leads

_COPYRIGHT = b"(C) CED 87"  # after the version, in every file
_SMRX = b"S64"
_MARKER, _TEXT_MARK = 5, 8  # the kinds of channel that hold keys and notes
_OFF_BY = 0.5  # samples: as far as a channel's last time may lie from where its rate puts it


def _is_spike2(head: bytes, path: Path) -> bool:
    return head.startswith(_COPYRIGHT, 2) or (head.startswith(_SMRX) and b"\0" in head[:64])


@reader("spike2", extensions=[".smr", ".smrx"], recognise=_is_spike2, needs="io")
def read_spike2(
    path: Path,
    *,
    fs: float | None = None,
    leads: Sequence[str] | None = None,
    block: int | None = None,
    rate: float | None = None,
) -> Recording:
    """CED Spike2 files (.smr). The stretches between pauses are blocks."""
    file = _open(path)
    channels = file.header["signal_channels"]
    rates = channels["sampling_rate"].tolist()
    chosen, names, found = choose_channels(channels["name"], rates, leads=leads, rate=rate, fs=fs)
    about = {
        i: f"{file.segment_t_start(0, i):.6g} to {file.segment_t_stop(0, i):.6g} s"
        for i in range(file.segment_count(0))
    }
    block = choose(about, block, "block")
    for i, name in zip(chosen, names, strict=True):
        _check_whole(file, i, name, block, path.stat().st_size)
    starts = np.array([file.get_signal_t_start(0, block, i) for i in chosen])
    # Channels are converted in turn, so they start within a sample of each other, and the last
    # round may reach only some.
    firsts = np.floor((starts - starts.min()) * found + 1e-6).astype(int)
    ends = firsts + [int(file.get_signal_size(0, block, i)) for i in chosen]
    samples = empty_leads(ends.tolist())
    for row, i, first, end in zip(samples, chosen, firsts, ends, strict=True):
        row[first:end] = file.get_analogsignal_chunk(0, block, stream_index=i)[:, 0]
    return Recording(
        samples[:, : ends.min()] if np.ptp(ends) == 1 else samples,
        timing=[Timing.rate(float(f"{found:.12g}"), "its header")],
        names=names,
        units=channels["units"][chosen].tolist(),
        gains=channels["gain"][chosen],
        offsets=channels["offset"][chosen],
        annotations=_notes(file, block, starts.min()),
    )


def _open(path: Path) -> Any:
    rawio = import_extra("neo.rawio", "io", "Reading Spike2 files")
    with path.open("rb") as stream:
        head = stream.read(2 + len(_COPYRIGHT))
    if not head.endswith(_COPYRIGHT):
        raise ReadError(
            "It is no 32-bit Spike2 file, and .smrx has no open reader. In Spike2, use File > "
            "Export As to save it as .smr."
        )

    class WideIntegers(rawio.Spike2RawIO):  # type: ignore[name-defined]
        """neo multiplies the header's 16-bit fields, which overflow for a slow channel."""

        def __setattr__(self, name: str, value: Any) -> None:
            if name == "_global_info":
                value = {k: int(v) if isinstance(v, np.integer) else v for k, v in value.items()}
            super().__setattr__(name, value)

    file = WideIntegers(str(path), ced_units=False, try_signal_grouping=False)
    try:
        file.parse_header()
    except (IndexError, ValueError) as error:  # as where a block lies beyond the end
        raise ReadError(f"It is truncated or damaged ({type(error).__name__}).") from None
    return file


def _check_whole(file: Any, index: int, name: str, block: int, file_bytes: int) -> None:
    """neo reads samples beyond the end as zeros, and joins pauses that only some channels have."""
    channel = file.header["signal_channels"][index]
    pieces = file._by_seg_data_blocks[int(channel["id"])][block]
    sizes = pieces["size"].astype(int)
    if (
        sizes.min() < 0
        or (pieces["pos"] + sizes * np.dtype(channel["dtype"]).itemsize > file_bytes).any()
    ):
        raise ReadError(f"It is truncated: the samples of {name!r} reach beyond its end.")
    span = (int(pieces["end_time"][-1]) - int(pieces["start_time"][0])) * file._time_factor
    if abs(span * channel["sampling_rate"] + 1 - sizes.sum()) > _OFF_BY:
        raise ReadError(
            f"The times of {name!r} do not fit its rate: it has pauses that other channels lack, "
            "or is damaged. Export one stretch of it from Spike2."
        )


def _notes(file: Any, block: int, start: float) -> list[tuple[float, str]]:
    notes = []
    for i, channel in enumerate(file.header["event_channels"]):
        kind = file._channel_infos[int(channel["id"])]["kind"]
        if kind not in (_MARKER, _TEXT_MARK):
            continue
        try:
            ticks, _, labels = file.get_event_timestamps(0, block, i)
        except (IndexError, ValueError):
            warn(f"The marks of {str(channel['name'])!r} are damaged, and were left out.")
            continue
        for at, label in zip(
            file.rescale_event_timestamp(ticks, "float64", i), labels, strict=True
        ):
            text = str(label).partition("\0")[0] if kind == _TEXT_MARK else _key(int(label) & 0xFF)
            notes.append((float(at - start), text))
    return sorted(notes)


def _key(code: int) -> str:
    """Show a marker's code as Spike2 does: as the key that was pressed, or in hexadecimal."""
    return chr(code) if " " < chr(code) <= "~" else f"{code:02X}"
