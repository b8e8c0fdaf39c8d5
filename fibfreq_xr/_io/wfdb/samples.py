"""The counts in a WFDB signal file, from any frame on. The wfdb package is the tests' twin."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..._shared.reading.errors import ReadError
from .headers import Signal

# For each format: the bits of a count, and how many counts are packed in how many bytes.
_PACKING = {
    **{"8": (8, 1, 1), "80": (8, 1, 1), "310": (10, 3, 4), "311": (10, 3, 4), "212": (12, 2, 3)},
    **{"16": (16, 1, 2), "61": (16, 1, 2), "160": (16, 1, 2), "24": (24, 1, 3), "32": (32, 1, 4)},
}
_FLAC_BITS = {"508": 8, "516": 16, "524": 24}
_PLAIN_DTYPES = {"8": "i1", "16": "<i2", "61": ">i2", "32": "<i4"}
_DIFFERENCES = "8"  # the format that stores each count as the change from the one before
_CHECKPOINT_COUNTS = 1 << 20  # between the running sums that are kept of such a file


@dataclass(frozen=True)
class SignalFile:
    """The signals that share one file, a frame after a frame."""

    path: Path
    signals: tuple[Signal, ...]
    checkpoints: np.ndarray | None = None  # of differences: the sums before each stretch

    @property
    def format(self) -> str:
        return self.signals[0].format

    @property
    def width(self) -> int:
        """The counts in a frame."""
        return sum(signal.per_frame for signal in self.signals)

    @property
    def _stretch(self) -> int:
        return max(1, _CHECKPOINT_COUNTS // self.width)

    def frames_held(self) -> int:
        if self.format in _FLAC_BITS:
            import soundfile

            frames = soundfile.info(self.path).frames - self.signals[0].offset
            return max(frames, 0) // self.signals[0].per_frame
        _, n_counts, n_bytes = _PACKING[self.format]
        size = max(self.path.stat().st_size - self.signals[0].offset, 0)
        return size * n_counts // n_bytes // self.width

    def physical(self, wanted: Sequence[int], first: int, last: int, out: list[np.ndarray]) -> None:
        """Write the wanted signals' values in these frames, before any skew, to the rows `out`."""
        frames = self._frames(first, last)
        starts = np.cumsum([0, *(signal.per_frame for signal in self.signals)])
        invalid = -(1 << ((_FLAC_BITS.get(self.format) or _PACKING[self.format][0]) - 1))
        for i, row in zip(wanted, out, strict=True):
            signal, columns = self.signals[i], slice(starts[i], starts[i + 1])
            row[:] = frames[:, columns].reshape(-1)
            if self.format == _DIFFERENCES:
                np.cumsum(row, out=row)
                row += signal.initial + self._sums_before(first)[columns].sum()
            elif row.min() == invalid:
                row[row == invalid] = np.nan
            if signal.baseline:
                row -= signal.baseline
            row /= signal.gain

    def _sums_before(self, frame: int) -> np.ndarray:
        assert self.checkpoints is not None
        stretch = frame // self._stretch
        return self.checkpoints[stretch] + self._frames(stretch * self._stretch, frame).sum(axis=0)

    def _frames(self, first: int, last: int) -> np.ndarray:
        if self.format in _FLAC_BITS:
            return self._flac_frames(first, last)
        _, n_counts, n_bytes = _PACKING[self.format]
        start, stop = first * self.width, last * self.width
        blocks = range(start // n_counts, -(-stop // n_counts))
        raw = np.zeros(len(blocks) * n_bytes, np.uint8)
        with self.path.open("rb") as stream:
            stream.seek(self.signals[0].offset + blocks.start * n_bytes)
            if stream.readinto(raw.data) <= len(raw) - n_bytes:  # the last block may be short
                raise ReadError(f"{self.path.name} has become shorter since it was opened.")
        counts = _unpack(raw, self.format)[start % n_counts :][: stop - start]
        return counts.reshape(-1, self.width)

    def _flac_frames(self, first: int, last: int) -> np.ndarray:
        import soundfile

        per_frame, offset = self.signals[0].per_frame, self.signals[0].offset
        with soundfile.SoundFile(self.path) as stream:
            bits = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}.get(stream.subtype)
            if stream.format != "FLAC" or not bits or stream.channels * per_frame != self.width:
                raise ReadError(f"{self.path.name} is not the FLAC file that its header describes.")
            stream.seek(offset + first * per_frame)
            counts = stream.read((last - first) * per_frame, "int32", always_2d=True) >> (32 - bits)
        by_frame = counts.reshape(last - first, per_frame, len(self.signals))
        return by_frame.transpose(0, 2, 1).reshape(-1, self.width)


def open_signal_file(path: Path, signals: Sequence[Signal]) -> SignalFile:
    file = SignalFile(path, tuple(signals))
    if file.format not in (*_PACKING, *_FLAC_BITS):
        raise ReadError(f"The format {file.format} of {path.name} is no WFDB format.")
    if any(signal.format != file.format for signal in signals):
        raise ReadError(f"The signals in {path.name} are said to differ in format, and cannot.")
    if file.format != _DIFFERENCES or not (held := file.frames_held()):
        return file
    starts = range(0, held, file._stretch)
    sums = [file._frames(at, min(at + file._stretch, held)).sum(axis=0) for at in starts]
    return replace(file, checkpoints=np.cumsum([np.zeros_like(sums[0]), *sums], axis=0))


def _unpack(raw: np.ndarray, format: str) -> np.ndarray:
    if format in _PLAIN_DTYPES:
        return raw.view(_PLAIN_DTYPES[format])
    if format == "80":
        return (raw ^ np.uint8(0x80)).view("i1")
    if format == "160":
        return (raw.view("<u2") ^ np.uint16(0x8000)).view("i2")
    if format == "212":
        low, shared, other = raw.reshape(-1, 3).astype(np.int16).T
        fields = [low | (shared & 0xF) << 8, other | (shared >> 4) << 8]
    elif format == "24":
        first, second, third = raw.reshape(-1, 3).astype(np.int32).T
        fields = [first | second << 8 | third << 16]
    elif format == "310":
        one, two = raw.view("<u2").reshape(-1, 2).astype(np.int32).T
        fields = [one >> 1 & 0x3FF, two >> 1 & 0x3FF, one >> 11 | (two >> 11) << 5]
    else:
        fields = [raw.view("<i4") >> shift & 0x3FF for shift in (0, 10, 20)]
    sign = 1 << (_PACKING[format][0] - 1)
    return (np.stack(fields, axis=1).reshape(-1) ^ sign) - sign
