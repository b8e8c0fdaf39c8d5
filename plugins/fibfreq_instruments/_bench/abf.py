"""Axon Binary Files of pCLAMP and AxoScope, versions 1 and 2, through neo."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from fibfreq_xr._shared.errors import import_extra, warn
from fibfreq_xr._shared.reading.choosing import choose
from fibfreq_xr._shared.reading.decoding import decode_field
from fibfreq_xr._shared.reading.timestamps import start_attrs
from fibfreq_xr.plugin import ReadError, Recording, Timing, check_size, reader

from .._libraries import quiet

_SECTOR = 512  # bytes; the header gives places in these
_SWEEP_MODES = (2, 4, 5)  # those whose sweeps all have one length
_TAG = struct.Struct("<i56s4x")  # the time and the comment
# Where fields start, in bytes: in version 1, and in version 2's table of sections.
_V1_LENGTH, _V1_SECTIONS, _V1_INTERVALS, _V2_SECTIONS = 10, 40, 122, 76
_V2_SECTION_COUNT = 18
_V2_STRINGS = 9  # the section whose size is of all its entries together
_NO_YEAR = 1900  # what neo gives a file without a date
_TELEGRAPH_VERSION = 1.6  # before it, samples lie where neo looks for the amplifier's gain


def _is_abf(head: bytes, path: Path) -> bool:
    return head.startswith((b"ABF ", b"ABF2")) and b"\0" in head[:32]


@reader("abf", extensions=[".abf"], recognise=_is_abf, needs="io")
def read_abf(path: Path, *, block: int | None = None) -> Recording:
    """Axon Binary Files (pCLAMP). Sweeps are blocks."""
    rawio = import_extra("neo.rawio", "io", "Reading ABF files")
    _check_header(path)
    file = rawio.AxonRawIO(str(path))
    with quiet(file.logger.name):
        file.parse_header()
    header = file._axon_info | file._axon_info.get("protocol", {})
    channels = file.header["signal_channels"]
    sweeps = _sweeps(file, header)
    about = {i: f"{stop - start} samples" for i, (_, start, stop) in enumerate(sweeps)}
    segment, start, stop = sweeps[choose(about, block, "block")]
    check_size(8 * len(channels) * (stop - start))
    counts = np.array(file.get_analogsignal_chunk(0, segment, start, stop, 0).T, order="C")
    rate = float(channels["sampling_rate"][0])
    begin = file.segment_t_start(0, segment)
    tags = _tags(path, header, rate * len(channels))
    is_timed = len(sweeps) == file.segment_count(0)
    if tags and not is_timed:
        warn("The file does not list when its sweeps began, so its tags were left out.")
    # A tag typed between two sweeps goes to the start of the next, or else to the end of the last.
    since = file.segment_t_stop(0, segment - 1) if segment else -np.inf
    until = begin + (stop - start) / rate
    is_last = segment == len(sweeps) - 1
    own = [(at, text) for at, text in tags if is_timed and since <= at and (at < until or is_last)]
    began = header.get("rec_datetime")
    return Recording(
        counts,
        timing=[Timing.rate(float(f"{rate:.7g}"), "its header")],  # from single precision
        names=channels["name"].tolist(),
        units=channels["units"].tolist(),
        gains=_gains(channels, header),
        offsets=channels["offset"],
        annotations=[(min(max(at, begin), until) - begin, text) for at, text in own],
        attrs=start_attrs(began, begin) if is_timed and began and began.year > _NO_YEAR else {},
    )


def _check_header(path: Path) -> None:
    """neo loops over whatever counts the header claims, and reads a split clock as an even one."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        header = stream.read(_SECTOR)
    if len(header) < _SECTOR or not _is_abf(header, path):
        raise ReadError("It is truncated, or does not start as an ABF file does.")
    if header.startswith(b"ABF2"):
        table = header[_V2_SECTIONS : _V2_SECTIONS + 16 * _V2_SECTION_COUNT]
        sections = list(struct.iter_unpack("<IIq", table))
        sections[_V2_STRINGS] = (*sections[_V2_STRINGS][:2], 1)
    else:
        (n_samples,) = struct.unpack_from("<i", header, _V1_LENGTH)
        data, tags, n_tags = struct.unpack_from("<3i", header, _V1_SECTIONS)
        sections = [(data, 2, n_samples), (tags, _TAG.size, n_tags)]
        first, second = struct.unpack_from("<2f", header, _V1_INTERVALS)
        if second not in (0, first):
            raise ReadError("Its rate changes within each sweep. Export one part from Clampfit.")
    if any(
        count and sector * _SECTOR + max(each, 1) * count > size for sector, each, count in sections
    ):
        raise ReadError("It is truncated or damaged: its header lists more than it holds.")


def _sweeps(file: Any, header: dict[str, Any]) -> list[tuple[int, int, int]]:
    """Return each sweep as neo's segment, with its first sample there and its end.

    neo joins the sweeps of a file that does not list their times.
    """
    sizes = [int(file.get_signal_size(0, i, 0)) for i in range(file.segment_count(0))]
    count = header["lActualEpisodes"]
    if len(sizes) > 1 or header["nOperationMode"] not in _SWEEP_MODES or count < 2:
        return [(i, 0, size) for i, size in enumerate(sizes)]
    length = header["lNumSamplesPerEpisode"] // len(file.header["signal_channels"])
    if length * count != sizes[0]:
        raise ReadError(f"It claims {count} sweeps of {length} samples, and holds {sizes[0]}.")
    return [(0, i * length, (i + 1) * length) for i in range(count)]


def _gains(channels: np.ndarray, header: dict[str, Any]) -> np.ndarray:
    gains = channels["gain"].copy()
    if round(header["fFileVersionNumber"], 2) < _TELEGRAPH_VERSION and header["nDataFormat"] == 0:
        ids = channels["id"].astype(int)
        factors = ("fInstrumentScaleFactor", "fSignalGain", "fADCProgrammableGain")
        step = header["fADCRange"] / header["lADCResolution"]
        gains = step / np.prod([header[factor][ids] for factor in factors], axis=0)
    return gains


def _tags(
    path: Path, header: dict[str, Any], conversions_per_second: float
) -> list[tuple[float, str]]:
    """Return the comments that were typed while recording. neo misplaces those of version 1."""
    if section := header.get("sections", {}).get("TagSection"):
        sector, count = section["uBlockIndex"], section["llNumEntries"]
    else:
        sector, count = header["lTagSectionPtr"], header["lNumTagEntries"]
    if sector <= 0 or count <= 0:
        return []
    tick = header["fSynchTimeUnit"] / 1e6 or 1 / conversions_per_second
    with path.open("rb") as stream:
        stream.seek(sector * _SECTOR)
        tags = _TAG.iter_unpack(stream.read(count * _TAG.size))
    return [(at * tick, decode_field(text).strip(" \0")) for at, text in tags]
