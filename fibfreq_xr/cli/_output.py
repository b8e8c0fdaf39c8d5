"""Write the results of several files as one table, netCDF file or workbook, atomically."""

import io
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

import pandas as pd
import xarray as xr

from .._shared.errors import import_extra
from .._version import __version__
from ._joining import as_rows, as_table, check_stackable, printable, settings_of, stacked, write_csv
from ._terminal import aligned, readable
from ._workbook import write_workbook

_SUFFIXES = (".csv", ".nc", ".xlsx")
_WRITERS = {".nc": ("netCDF4", "netCDF"), ".xlsx": ("openpyxl", "xlsx")}


def check_target(target: str, suffixes: Sequence[str], inputs: Sequence[str]) -> None:
    """Refuse, before any work, a file that can't be written or would replace an input."""
    path = Path(target)
    if path.exists() and any(os.path.exists(file) and path.samefile(file) for file in inputs):
        raise ValueError(f"The output {target} is one of the inputs. Choose another name.")
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise ValueError(
            f"The output must be a file that ends in {' or '.join(suffixes)}; got {target}."
        )
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"The output's folder, {path.parent}, does not exist or is not writable.")
    if writer := _WRITERS.get(path.suffix.lower()):
        import_extra(writer[0], "io", f"Writing {writer[1]}")


class Output:
    """Collects the results of the files, and writes them or their summaries."""

    def __init__(self, path: str | None, inputs: Sequence[str], is_summary: bool = False) -> None:
        self._suffix = Path(path or "").suffix.lower()
        if path is not None:
            check_target(path, _SUFFIXES, inputs)
        if is_summary and self._suffix == ".nc":
            raise ValueError("A summary is a table. Write it to a .csv or .xlsx file.")
        self._path, self._is_summary = path, is_summary
        self.results: dict[str, xr.Dataset] = {}
        self._rows: dict[str, pd.DataFrame | None] = {}
        self._summaries: list[pd.DataFrame] = []

    def add(
        self,
        file: str,
        result: xr.Dataset,
        rows: pd.DataFrame | None = None,
        summary: pd.DataFrame | None = None,
    ) -> None:
        """Keep a result, or refuse it now if it would spoil the output of the others."""
        if self._suffix == ".nc":
            check_stackable(result, next(iter(self.results.values()), result))
        texts = {k: printable(v) for k, v in result.attrs.items() if isinstance(v, str)}
        self.results[printable(file)] = result.assign_attrs(texts)
        self._rows[printable(file)] = rows
        self._summaries += [] if summary is None else [summary]

    def write(self) -> None:
        if not self.results:
            return
        if self._path is None:
            text = self._for_terminal() if sys.stdout.isatty() else self._csv()
            sys.stdout.write(printable(text, sys.stdout.encoding or "utf-8"))
        elif self._suffix == ".csv":
            self._write_csv(Path(self._path))
        else:
            self._write_or_rescue(Path(self._path))

    def _estimates(self) -> pd.DataFrame:
        rows = [
            as_rows(f, self.results[f]) if own is None else own for f, own in self._rows.items()
        ]
        return as_table(self.results, rows)

    def _summary(self) -> pd.DataFrame:
        table = pd.concat(self._summaries, ignore_index=True)
        numbers = list(self._summaries[0].loc[:, "n":])
        table = table[[*(name for name in table if name not in numbers), *numbers]]
        settings = pd.DataFrame(map(settings_of, self.results.values()), list(self.results))
        table = table.assign(fibfreq_version=__version__)
        return table.join(settings.drop(columns=table.columns, errors="ignore"), on="file")

    def _shown(self) -> pd.DataFrame:
        return self._summary() if self._is_summary else self._estimates()

    def _csv(self) -> str:
        write_csv(self._shown(), text := io.StringIO(), lineterminator="\n")
        return text.getvalue()

    def _for_terminal(self) -> str:
        table = self._shown()
        labels = list(
            table.columns[: table.columns.get_loc("n" if self._is_summary else "frequency")]
        )
        # A column that says the same in every row says nothing.
        labels = [n for n in labels if n not in ("file", "estimator") or table[n].nunique() > 1]
        units = {
            r["time"].attrs.get("units", "") for r in self.results.values() if "time" in r.dims
        }
        if "file" in labels:  # the folder that they share would fill the line
            with suppress(ValueError):  # on two drives, they share none
                folder = os.path.commonpath([os.path.abspath(file) for file in self.results])
                table = table.assign(file=[os.path.relpath(f, folder) for f in table["file"]])
        return aligned(readable(table, labels, units.pop() if len(units) == 1 else ""))

    def _write_csv(self, path: Path) -> None:
        with replacing(path) as partial:
            write_csv(self._shown(), partial)

    def _write_or_rescue(self, path: Path) -> None:
        try:
            with replacing(path) as partial:
                if self._suffix == ".nc":
                    stacked(self.results).to_netcdf(partial, engine="netcdf4")
                else:
                    sheets = {"summary": self._summary(), "estimates": self._estimates()}
                    write_workbook(
                        sheets if self._is_summary else dict(reversed(sheets.items())), partial
                    )
        except KeptElsewhere:
            raise
        except Exception as error:  # CSV holds anything, and hours of work may be at stake
            rescue = _spare_name(path.with_suffix(".csv"))
            self._write_csv(rescue)
            raise ValueError(
                f"{path} could not be written ({error}). The results are in {rescue} instead."
            ) from error


class KeptElsewhere(ValueError):
    """A file was written whole, but under another name."""


def _spare_name(path: Path) -> Path:
    return path.with_name(f"{path.stem}-{uuid4().hex[:8]}{path.suffix}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name, which takes the place of `path` only once it is whole."""
    path = path.resolve()
    partial = path.with_name(f".{uuid4().hex}.partial")
    try:
        yield partial
        with suppress(OSError):  # a file that only its owner may read must stay so
            shutil.copymode(path, partial)
        try:
            partial.replace(path)
        except OSError as error:  # Windows locks a file that is open in Excel
            spare = partial.rename(_spare_name(path))
            raise KeptElsewhere(
                f"{path} could not be replaced ({error.strerror}), perhaps because it is open in "
                f"another program. The results are in {spare} instead."
            ) from error
    finally:
        partial.unlink(missing_ok=True)
