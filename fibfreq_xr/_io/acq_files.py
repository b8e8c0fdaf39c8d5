"""AcqKnowledge files, through bioread."""

from pathlib import Path

import numpy as np

from .._shared.errors import import_extra
from .recording import ReadError, Recording, Request, check_size, choose_channels


def read_acq(path: Path, request: Request) -> Recording:
    bioread = import_extra("bioread", "io", "Reading AcqKnowledge files")
    with path.open("rb") as stream:
        reader = bioread.reader.Reader.read_headers(stream)
    # bioread logs what goes wrong and carries on, so a damaged file could pass for a whole one.
    if reader.read_errors or reader.datafile is None:
        raise ReadError(
            f"It is truncated, or no AcqKnowledge file: {' '.join(map(str, reader.read_errors))}"
        )
    found = reader.datafile.channels
    rates = [channel.samples_per_second for channel in found]
    chosen, names, fs = choose_channels([channel.name for channel in found], rates, request)
    check_size(8 * sum(channel.point_count for channel in found))
    claimed = sum(channel.point_count * channel.dtype.itemsize for channel in found)
    if not reader.is_compressed and claimed > path.stat().st_size:
        raise ReadError(f"It is truncated: its header claims {claimed} bytes of samples.")
    datafile = bioread.read_file(str(path))
    channels = [datafile.channels[i] for i in chosen]
    if any(c.raw_data is None or len(c.raw_data) != c.point_count for c in datafile.channels):
        raise ReadError("It is truncated: a channel has fewer samples than its header claims.")
    samples = np.full((len(channels), max(channel.point_count for channel in channels)), np.nan)
    for row, channel in zip(samples, channels, strict=True):
        row[: channel.point_count] = channel.data
    marks = [
        (m.sample_index / datafile.samples_per_second, m.text) for m in datafile.event_markers or ()
    ]
    return Recording(samples, fs, names=names, units=[c.units for c in channels], annotations=marks)
