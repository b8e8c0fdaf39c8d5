"""Records of PhysioNet's open databases."""

import re
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.preprocess import preprocess
from .._io.reading import read
from .._io.wfdb_files import read_annotations
from .._labels import seconds
from .._shared.errors import suggest
from ._cache import fetch

_URL = "https://physionet.org/files/"
_VERSIONS = {"ludb": "1.0.1"}
_CHECKSUMS = "SHA256SUMS.txt"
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
            hint = suggest(stem, [known for known in alike if known.endswith(f"/{stem}")] or alike)
            raise ValueError(
                f"{self.folder} has no file {name!r}.{hint} Records with a {suffix} file: "
                f"{', '.join(alike[:8]) or 'none'}{', ...' * (len(alike) > 8)}"
            )
        return fetch(self.folder, name, self.url, self.checksums[name])

    def fetch_record(self, record: str) -> Path:
        """Fetch a header and the files that it names."""
        import wfdb

        path = self.fetch(f"{record}.hea")
        header = wfdb.rdheader(str(path.with_suffix("")))
        folder = PurePosixPath(record).parent
        for segment in set(getattr(header, "seg_name", None) or ()) - {
            "~",
            PurePosixPath(record).name,
        }:
            self.fetch_record(str(folder / segment))
        for name in set(getattr(header, "file_name", None) or ()) - {"~"}:
            self.fetch(str(folder / name))
        return path


def _checksums(path: Path) -> dict[str, str]:
    lines = re.findall(
        r"^([0-9a-f]{64}) [ *]?(.+?)\s*$", path.read_text(errors="replace"), re.MULTILINE
    )
    # A name is joined to the cache's path, so it must stay inside.
    return {name: sha256 for sha256, name in lines if not re.search(r"^/|\.\.|[\\:]", name)}


def _is_checksum_list(path: Path) -> bool:
    return bool(_checksums(path))


def physionet(database: str, record: str | int, version: str | None = None) -> xr.DataArray:
    """Return a record of any open PhysioNet database as (lead, time), in physical units.

    Invalid samples are NaN. Each database has its own licence and citation, on its page at
    physionet.org; PhysioNet also asks for Goldberger et al. 2000 to be cited.

    Parameters
    ----------
    database
        Such as "vfdb", "mitdb", "cudb", "iafdb", "aftdb" or "ludb".
    record
        Its path in the database without an extension: "418", or "learning-set/n01".
    version
        Default: "1.0.0", or "1.0.1" for "ludb".
    """
    data = read(_Database(database, version).fetch_record(str(record)))
    return data.assign_attrs(source=f"PhysioNet {database}/{record}")


def physionet_annotations(
    database: str, record: str | int, version: str | None = None, extension: str = "atr"
) -> pd.DataFrame:
    """Return a record's annotations: ``time`` (s), ``sample``, ``symbol`` and ``note``.

    A change of rhythm has the symbol "+" and a note such as "(VT". The arguments are those of
    :func:`physionet`; `extension` names the annotation file, such as "atr" or "qrs".
    """
    found = _Database(database, version)
    found.fetch(f"{record}.hea")
    return read_annotations(found.fetch(f"{record}.{extension.lstrip('.')}"))


def human_examples() -> xr.DataArray:
    """Return 5 s each of human "VT", "VFlu" and "VF" as (rhythm, time), preprocessed.

    These are the examples of Diaz-Maue et al. 2026: the first lead of records 420, 418 and 422 of
    the MIT-BIH Malignant Ventricular Ectopy Database (Greenwald 1986; ODC-By 1.0), each cut and
    then given the "human" recipe.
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
