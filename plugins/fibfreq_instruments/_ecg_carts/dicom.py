"""DICOM waveforms, through pydicom. Nothing but the waveforms and their time is looked at."""

import io
import re
import struct
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fibfreq_xr._shared.errors import import_extra
from fibfreq_xr._shared.reading.choosing import choose
from fibfreq_xr._shared.reading.errors import report_truncation
from fibfreq_xr._shared.reading.timestamps import start_attrs
from fibfreq_xr.plugin import ReadError, Recording, Timing, check_size, reader

from .._leads import TWELVE_LEADS, in_millivolts, lead_name
from .._libraries import quiet

_PREAMBLE = 128  # bytes before "DICM"
_WAVEFORM_CLASSES = b"1.2.840.10008.5.1.4.1.1.9."
_DEFLATED = b"1.2.840.10008.1.2.1.99"
_PIECE_BYTES = 1 << 14  # inflates to at most 17 MB
_DTYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
_BEATS = re.compile(r"median|representative|average|template", re.IGNORECASE)


def _is_dicom(head: bytes, path: Path) -> bool:
    is_bare = head[:2] in (b"\x02\0", b"\x08\0") and _WAVEFORM_CLASSES in head[:1024]
    return is_bare or head[_PREAMBLE : _PREAMBLE + 4] == b"DICM"


@reader("dicom", extensions=[".dcm", ".dicom"], recognise=_is_dicom, needs="io")
def read_dicom(path: Path, *, block: int | None = None, allow_truncated: bool = False) -> Recording:
    """DICOM waveforms: the rhythm group."""
    pydicom = import_extra("pydicom", "io", "Reading DICOM")
    check_size(path.stat().st_size)
    # From memory, where a damaged length cannot ask for more than there is.
    contents = path.read_bytes()
    _check_inflated_size(contents)
    try:
        with quiet("pydicom"):
            dataset = pydicom.dcmread(
                io.BytesIO(contents),
                force=True,
                specific_tags=["WaveformSequence", "AcquisitionDateTime"],
            )
            group = _pick_group(dataset.get("WaveformSequence") or [], block)
            byte_order = ">" if dataset.original_encoding[1] is False else "<"
            later = float(group.get("MultiplexGroupTimeOffset") or 0) / 1000
            attrs = start_attrs(str(dataset.get("AcquisitionDateTime", "")), later)
            return replace(_recording(group, byte_order, allow_truncated), attrs=attrs)
    except (ReadError, MemoryError, Warning):
        raise
    except Exception as error:  # its message may quote the bytes of any field
        raise ReadError(f"It is damaged or truncated DICOM ({type(error).__name__}).") from None


def _check_inflated_size(contents: bytes) -> None:
    """pydicom inflates a deflated file whole, however large that turns out."""
    first_value = _PREAMBLE + 4 + 8  # the length of the file's meta information
    if _DEFLATED not in contents[:1024] or len(contents) < first_value + 4:
        return
    start = first_value + 4 + struct.unpack_from("<I", contents, first_value)[0]
    stream, size = zlib.decompressobj(-zlib.MAX_WBITS), 0
    try:
        for at in range(start, len(contents), _PIECE_BYTES):
            size += len(stream.decompress(contents[at : at + _PIECE_BYTES]))
            check_size(4 * size)  # as floats
    except zlib.error:
        raise ReadError("Its deflated contents are damaged.") from None


def _pick_group(groups: Any, block: int | None) -> Any:
    labels = {i: str(group.get("MultiplexGroupLabel") or "") for i, group in enumerate(groups)}
    signals = {i: label for i, label in labels.items() if not _BEATS.search(label)}
    if not signals:
        held = (
            "only an averaged beat" if labels else "no waveform: it is an image, a report, or cut"
        )
        raise ReadError(f"It holds {held}. Export the rhythm as a DICOM waveform.")
    rhythms = [i for i, label in signals.items() if "RHYTHM" in label.upper()]
    originals = [i for i in signals if groups[i].get("WaveformOriginality") != "DERIVED"]
    if block is None and len(rhythms or originals) == 1:
        block = (rhythms or originals)[0]
    about = {
        i: f"{label} {groups[i].get('NumberOfWaveformChannels')} leads".strip()
        for i, label in signals.items()
    }
    return groups[choose(about, block, "block")]


def _recording(group: Any, byte_order: str, allow_truncated: bool) -> Recording:
    channels = group.ChannelDefinitionSequence
    if not 0 < len(channels) == group.NumberOfWaveformChannels:
        raise ReadError("Its waveform does not describe the channels that it claims.")
    kind = _DTYPES.get(group.get("WaveformSampleInterpretation", "SS"))
    if kind is None or 8 * np.dtype(kind).itemsize != group.WaveformBitsAllocated:
        raise ReadError("Its samples are not linear integers of 8, 16 or 32 bits.")
    dtype, data = np.dtype(byte_order + kind), group.get("WaveformData") or b""
    claimed, held = group.NumberOfWaveformSamples, len(data) // dtype.itemsize // len(channels)
    if held < claimed:
        report_truncation(f"it claims {claimed} samples, and holds {held}", allow_truncated)
    elif held > claimed + 1:  # an odd number of bytes is padded
        raise ReadError(f"It is damaged: it claims {claimed} samples, and holds {held}.")
    size = min(claimed, held) * len(channels)
    check_size(8 * size)
    counts = np.frombuffer(data, dtype, size).reshape(-1, len(channels)).T.astype(float, order="C")
    padding = group.get("WaveformPaddingValue")
    # Converters declare 0 as padding where it is a true sample.
    if isinstance(padding, bytes) and any(padding) and len(padding) >= dtype.itemsize:
        counts[counts == np.frombuffer(padding, dtype, 1)[0]] = np.nan
    gains, offsets, units = zip(*map(_scale, channels), strict=True)
    rate = group.get("SamplingFrequency")
    return Recording(
        counts,
        timing=[] if rate in (None, "") else [Timing.rate(float(rate), "'Sampling Frequency'")],
        names=[_name(channel) for channel in channels],
        units=units,
        gains=gains,
        offsets=offsets,
    )


def _coded(channel: Any, sequence: str, field: str) -> str:
    items = channel.get(sequence)
    return str(items[0].get(field) or "") if items else ""


def _name(channel: Any) -> str:
    source = lead_name(_coded(channel, "ChannelSourceSequence", "CodeMeaning"))
    label = lead_name(str(channel.get("ChannelLabel") or ""))
    return source if source in TWELVE_LEADS else label or source


def _scale(channel: Any) -> tuple[float, float, str]:
    if not (sensitivity := channel.get("ChannelSensitivity")):
        return 1.0, 0.0, ""
    stated = _coded(channel, "ChannelSensitivityUnitsSequence", "CodeValue")
    factor, units = in_millivolts(stated.replace("mm[Hg]", "mmHg"))
    gain = float(sensitivity) * float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
    return gain * factor, float(channel.get("ChannelBaseline") or 0) * factor, units
