"""AcqKnowledge files, through bioread."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fibfreq_xr._shared.errors import import_extra
from fibfreq_xr._shared.reading.choosing import choose_channels
from fibfreq_xr._shared.reading.errors import ReadError, check_size
from fibfreq_xr._shared.reading.timestamps import start_attrs
from fibfreq_xr.plugin import Recording, Timing, reader

_REVISIONS = range(30, 256)  # of the file format; AcqKnowledge 5 writes 132


@reader("acq", extensions=[".acq"], needs="io")
def read_acq(
    path: Path,
    *,
    fs: float | None = None,
    leads: Sequence[str] | None = None,
    rate: float | None = None,
) -> Recording:
    """BIOPAC's AcqKnowledge files."""
    bioread = import_extra("bioread", "io", "Reading AcqKnowledge files")
    with path.open("rb") as stream:
        revision = stream.read(6)[2:]
        if not any(int.from_bytes(revision, order) in _REVISIONS for order in ("little", "big")):
            raise ReadError("It does not start as an AcqKnowledge file does.")
        stream.seek(0)
        headers = bioread.reader.Reader.read_headers(stream)
    # bioread logs what goes wrong and carries on, so a damaged file could pass for a whole one.
    if headers.read_errors or headers.datafile is None:
        raise ReadError("Its headers are unreadable. It is truncated or damaged.")
    found = headers.datafile.channels
    rates = [channel.samples_per_second for channel in found]
    chosen, names, fs = choose_channels(
        [channel.name for channel in found],
        rates,
        leads=leads,
        rate=rate,
        fs=fs,
    )
    check_size(8 * sum(channel.point_count for channel in found))
    claimed = sum(channel.point_count * channel.dtype.itemsize for channel in found)
    if not headers.is_compressed and claimed > path.stat().st_size:
        raise ReadError(f"It is truncated: its header claims {claimed} bytes of samples.")
    try:
        datafile = bioread.read_file(str(path))
    except TypeError:  # it went on to use a header that was not there
        raise ReadError("It is truncated within its compressed samples.") from None
    channels = [datafile.channels[i] for i in chosen]
    if any(c.raw_data is None or len(c.raw_data) != c.point_count for c in datafile.channels):
        raise ReadError("It is truncated: a channel has fewer samples than its header claims.")
    samples = np.full((len(channels), max(channel.point_count for channel in channels)), np.nan)
    for row, channel in zip(samples, channels, strict=True):
        row[: channel.point_count] = channel.data
    marks = [
        (m.sample_index / datafile.samples_per_second, m.text) for m in datafile.event_markers or ()
    ]
    first = next((m for m in datafile.event_markers or () if m.sample_index == 0), None)
    return Recording(
        samples,
        timing=[Timing.rate(fs, "its header")],
        names=names,
        units=[c.units for c in channels],
        annotations=marks,
        attrs=start_attrs(getattr(first, "date_created_utc", None)),
    )
