"""Records of PhysioNet's open databases."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.coordinates import seconds
from .._engine.run.preprocess import preprocess
from .._io.edf.headers import read_header as read_edf_header
from .._io.reading import read
from .._io.wfdb.annotations import read_annotations
from .._io.wfdb.headers import Header, read_header
from .._io.wfdb.records import frames_per_second
from .._shared.errors import suggest_record, warn
from ._cache import DownloadError, fetch

_URL = "https://physionet.org/files/"
_VERSIONS = {"ludb": "1.0.1"}
_CHECKSUMS = "SHA256SUMS.txt"
_EDF_SUFFIXES = (".edf", ".bdf", ".rec", ".EDF", ".BDF", ".REC")
_EXAMPLES = {"VT": ("420", 1540.0), "VFlu": ("418", 398.5), "VF": ("422", 1600.0)}
_EXAMPLE_SECONDS = 5


class _Database:
    """One version of a database, with the checksums that PhysioNet publishes for it."""

    def __init__(self, name: str, version: str | None) -> None:
        usual = _VERSIONS.get(name, "1.0.0")
        version = version or usual
        for part in (name, version):
            if not isinstance(part, str) or not re.fullmatch(r"\w[\w.-]*", part):
                raise ValueError(
                    f"{part!r} is not a database's name or version, like 'vfdb', '1.0.0'."
                )
        # Another version gets its own folder, so that the two never overwrite each other.
        self.folder = name if version == usual else f"{name}-{version}"
        self.url = f"{_URL}{name}/{version}/"
        path = fetch(self.folder, _CHECKSUMS, self.url, None, _is_checksum_list)
        self.checksums = _checksums(path)

    def fetch(self, name: str) -> Path:
        if name not in self.checksums:
            suffix = PurePosixPath(name).suffix
            alike = [
                known.removesuffix(suffix) for known in self.checksums if known.endswith(suffix)
            ]
            stem = name.removesuffix(suffix)
            in_subfolders = [known for known in alike if known.endswith(f"/{stem}")]
            hint = suggest_record(stem, in_subfolders or alike)
            more = ", ..." if len(alike) > 8 else ""
            raise ValueError(
                f"{self.folder} has no file {name!r}.{hint} Records with a {suffix} file: "
                f"{', '.join(alike[:8]) or 'none'}{more}"
            )
        return fetch(self.folder, name, self.url, self.checksums[name])

    def main_file(self, record: str) -> str:
        """Return the name of a record's WFDB header or, if it has none, of its EDF file."""
        names = [f"{record}.hea", *(record + suffix for suffix in _EDF_SUFFIXES)]
        if record.endswith((".hea", *_EDF_SUFFIXES)):
            names.append(record)
        if found := next((name for name in names if name in self.checksums), None):
            return found
        # No such record: name it as the database names its others, for the error's hints.
        suffixes = {PurePosixPath(name).suffix for name in self.checksums}
        return record + next((s for s in (".hea", *_EDF_SUFFIXES) if s in suffixes), ".hea")

    def fetch_record(self, name: str) -> Path:
        """Fetch an EDF file, or a header and the files that it names."""
        path = self.fetch(name)
        if path.suffix != ".hea":
            return path
        header, folder = read_header(path), PurePosixPath(name).parent
        for segment in {segment for segment, _ in header.segments} - {"~", path.stem}:
            self._fetch_signals(read_header(self.fetch(str(folder / f"{segment}.hea"))), folder)
        files = self._fetch_signals(header, folder)
        # Some databases give an EDF file a header too, which cannot describe all of it.
        return next((file for file in files if file.suffix in _EDF_SUFFIXES), path)

    def _fetch_signals(self, header: Header, folder: PurePosixPath) -> list[Path]:
        names = dict.fromkeys(signal.file for signal in header.signals if signal.file != "~")
        return [self.fetch(str(folder / name)) for name in names]

    def fetch_reference_annotations(self, name: str) -> None:
        """Fetch the ``.atr`` file beside a header, if there is one. The signal is good without."""
        annotations = name.removesuffix(".hea") + ".atr"
        if name.endswith(".hea") and annotations in self.checksums:
            try:
                self.fetch(annotations)
            except DownloadError as error:
                warn(f"The record's annotations are missing or out of date. {error}")


def _checksums(path: Path) -> Mapping[str, str]:
    status = path.stat()
    # The inode, and not the name, so that a download is not parsed again once it is moved.
    return _parsed(
        _Listing((status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns), path)
    )


@dataclass(frozen=True)
class _Listing:
    identity: tuple[int, ...]
    path: Path = field(compare=False)


@lru_cache(maxsize=4)  # a large database's list takes a third of a second to parse
def _parsed(listing: _Listing) -> Mapping[str, str]:
    text = listing.path.read_text(errors="replace")
    lines = re.findall(r"^([0-9a-f]{64}) [ *]?(.+?)\s*$", text, re.MULTILINE)
    # A name is joined to the cache's path, so it must stay inside.
    return {name: sha256 for sha256, name in lines if not re.search(r"^/|\.\.|[\\:]", name)}


def _is_checksum_list(path: Path) -> bool:
    return bool(_checksums(path))


def physionet(
    database: str, record: str | int, version: str | None = None, **options: Any
) -> xr.DataArray:
    """Return a record of any open PhysioNet database as (lead, time), in physical units.

    The record may be WFDB or EDF, and comes with its reference annotations. Invalid samples are
    NaN. Each database has its own licence and citation, on its page at physionet.org; PhysioNet
    also asks for Goldberger et al. 2000 to be cited.

    Parameters
    ----------
    database
        Such as "vfdb", "mitdb", "cudb", "iafdb", "aftdb" or "ludb".
    record
        Its path in the database without an extension: "418", or "learning-set/n01".
    version
        Default: "1.0.0", or "1.0.1" for "ludb".
    **options
        Those of :func:`~fibfreq_xr.read`, such as ``leads``, ``chunks``, or ``rate`` to pick among
        signals with different sampling rates.

    See Also
    --------
    physionet_annotations : The beat labels, as a table.
    fibfreq_xr.episodes : The rhythm labels, as spans of time.

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ff.episodes(ff.datasets.physionet("vfdb", "422"))  # doctest: +SKIP
    """
    found = _Database(database, version)
    name = found.main_file(str(record))
    path = found.fetch_record(name)
    found.fetch_reference_annotations(name)
    data = read(path, **options)
    return data.assign_attrs(source=f"PhysioNet {database}/{record}")


def physionet_annotations(
    database: str, record: str | int, version: str | None = None, extension: str = "atr"
) -> pd.DataFrame:
    """Return a record's annotations: ``time`` (s), ``sample``, ``symbol`` and ``note``.

    A change of rhythm has the symbol "+" and a note such as "(VT". The arguments are those of
    :func:`physionet`; `extension` names the annotation file, such as "atr" or "qrs".

    See Also
    --------
    physionet

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ff.datasets.physionet_annotations("mitdb", 100).symbol.value_counts()  # doctest: +SKIP
    """
    found = _Database(database, version)
    name, extension = found.main_file(str(record)), extension.lstrip(".")
    if name.endswith(".hea"):
        fs = frames_per_second(read_header(found.fetch(name)))
        return read_annotations(found.fetch(f"{name.removesuffix('.hea')}.{extension}"), fs)
    # WFDB's tools count an EDF file's samples at the highest rate that divides all of its rates.
    edf = read_edf_header(found.fetch(name))
    fs = math.gcd(*(c.per_record for c in edf.channels if not c.is_annotations)) / edf.duration
    beside = f"{name}.{extension}"
    beside = beside if beside in found.checksums else f"{name.rpartition('.')[0]}.{extension}"
    return read_annotations(found.fetch(beside), fs)


def human_examples() -> xr.DataArray:
    """Return 5 s each of human "VT", "VFlu" and "VF" as (rhythm, time), preprocessed.

    These are the examples of Diaz-Maue et al. 2026: the first lead of records 420, 418 and 422 of
    the MIT-BIH Malignant Ventricular Ectopy Database (Greenwald 1986; ODC-By 1.0), each cut and
    then given the "human" recipe.

    See Also
    --------
    mouse, physionet

    References
    ----------
    Diaz-Maue, Witt, Elshareif and Nobach (2026). Unraveling cardiac arrhythmia frequency:
    comparative analysis using time and frequency domain algorithms. Front. Signal Process.
    5:1707422. doi:10.3389/frsip.2025.1707422

    Examples
    --------
    >>> import fibfreq_xr as ff
    >>> ff.datasets.human_examples().fibfreq.estimate("avp", preset="human")  # doctest: +SKIP
    """
    cuts = []
    for record, start in _EXAMPLES.values():
        lead = physionet("vfdb", record).isel(lead=0)
        fs = lead.attrs["fs"]
        cuts.append(lead.values[round(start * fs) : round((start + _EXAMPLE_SECONDS) * fs)])
    coords = {
        "rhythm": np.array(list(_EXAMPLES), dtype=object),
        "record": ("rhythm", np.array([record for record, _ in _EXAMPLES.values()], dtype=object)),
        "start": ("rhythm", [start for _, start in _EXAMPLES.values()], {"units": "s"}),
        "time": seconds(len(cuts[0]), fs),
    }
    attrs = {"long_name": "ECG", "units": "mV", "fs": fs, "source": "PhysioNet vfdb"}
    return preprocess(
        xr.DataArray(np.array(cuts), coords, ("rhythm", "time"), "ecg", attrs), "human", {}
    )
