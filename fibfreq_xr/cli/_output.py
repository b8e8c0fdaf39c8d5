"""Write the results of several files as one CSV or netCDF file, atomically."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

import xarray as xr

from .._shared.errors import import_extra
from ._joining import as_table, check_stackable, stacked


def _is_netcdf(output: str | None) -> bool:
    return output is not None and output.lower().endswith(".nc")


def _check_output(output: str | None, inputs: Sequence[str]) -> None:
    """Refuse, before any work, an output that can't be written or would replace an input."""
    if output is None:
        return
    path = Path(output)
    if path.exists() and any(os.path.exists(file) and path.samefile(file) for file in inputs):
        raise ValueError(f"The output {output} is one of the inputs. Choose another name.")
    if path.suffix.lower() not in (".csv", ".nc") or path.is_dir():
        raise ValueError(f"The output must be a file that ends in .csv or .nc; got {output}.")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"The output's folder, {path.parent}, does not exist or is not writable.")
    if _is_netcdf(output):
        import_extra("netCDF4", "io", "Writing netCDF")


class Output:
    """Collects the results of the files, and writes them."""

    def __init__(self, path: str | None, inputs: Sequence[str]) -> None:
        _check_output(path, inputs)
        self._path = path
        self.results: dict[str, xr.Dataset] = {}

    def add(self, file: str, result: xr.Dataset) -> None:
        """Keep a result, or refuse it now if it would spoil the output of the others."""
        if _is_netcdf(self._path):
            check_stackable(result, next(iter(self.results.values()), result))
        texts = {k: printable(v) for k, v in result.attrs.items() if isinstance(v, str)}
        self.results[printable(file)] = result.assign_attrs(texts)

    def write(self) -> None:
        if not self.results:
            return
        if self._path is None:
            text = as_table(self.results).to_csv(index=False, lineterminator="\n")
            sys.stdout.write(printable(text, sys.stdout.encoding or "utf-8"))
        elif _is_netcdf(self._path):
            self._write_netcdf(Path(self._path))
        else:
            self._write_csv(Path(self._path))

    def _write_csv(self, path: Path) -> None:
        with replacing(path) as partial:
            as_table(self.results).to_csv(partial, index=False, errors="backslashreplace")

    def _write_netcdf(self, path: Path) -> None:
        try:
            with replacing(path) as partial:
                stacked(self.results).to_netcdf(partial, engine="netcdf4")
        except Exception as error:  # a table holds anything, and hours of work may be at stake
            rescue = path.with_name(f"{path.stem}-{uuid4().hex[:8]}.csv")
            self._write_csv(rescue)
            raise ValueError(
                f"{path} could not be written ({error}). The results are in {rescue} instead."
            ) from error


def printable(text: str, encoding: str = "utf-8") -> str:
    """Escape what the encoding can't hold, such as the stray bytes of a Latin-1 file name."""
    with suppress(UnicodeError):
        text = text.encode(errors="surrogateescape").decode(errors="backslashreplace")
    return text.encode(encoding, errors="backslashreplace").decode(encoding)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name, which takes the place of `path` only once it is whole."""
    path = path.resolve()
    partial = path.with_name(f".{uuid4().hex}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
