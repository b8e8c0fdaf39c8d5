"""Write the results of several files as one table, netCDF file or workbook, atomically."""

import io
import sys
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from .._io.netcdf_paths import write_netcdf4
from .._io.writing.tables import printable, write_csv, write_workbook
from .._shared.saving import KeptElsewhere, check_target, replacing, spare_name
from .._study.readable import aligned, readable, shortened
from .._study.study import Study
from ._joining import as_rows, as_table, check_stackable, stacked

_SUFFIXES = (".csv", ".nc", ".xlsx")


class ResultWriter:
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
        self._study: Study | None = None

    def add(self, file: str, result: xr.Dataset, rows: pd.DataFrame | None = None) -> None:
        """Keep a result, or refuse it now if it would spoil the output of the others."""
        if self._suffix == ".nc":
            check_stackable(result, next(iter(self.results.values()), result))
        texts = {k: printable(v) for k, v in result.attrs.items() if isinstance(v, str)}
        self.results[printable(file)] = result.assign_attrs(texts)
        self._rows[printable(file)] = rows

    def write(self, study: Study | None = None) -> None:
        """`study` has the summaries, if any are asked for."""
        self._study = study
        if not self.results and (study is None or study.table.empty):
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
        table = as_table(self.results, rows)
        return (
            self._study._with_subjects(table) if self._study and self._study._has_sheet else table
        )

    def _summary(self) -> pd.DataFrame:
        assert self._study is not None
        return self._study._with_settings(self._study._has_sheet)

    def _sheets(self) -> dict[str, pd.DataFrame]:
        sheets = {"summary": self._summary()}
        if self.results:
            estimates = {"estimates": self._estimates()}
            sheets = sheets | estimates if self._is_summary else estimates | sheets
        if self._study and self._study._has_sheet:
            sheets["subjects"] = self._study.by_subject()
        return sheets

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
        table = table.assign(file=shortened(table["file"].tolist()))
        return aligned(readable(table, labels, units.pop() if len(units) == 1 else ""))

    def _write_csv(self, path: Path) -> None:
        with replacing(path) as partial:
            write_csv(self._shown(), partial)

    def _write_or_rescue(self, path: Path) -> None:
        try:
            with replacing(path) as partial:
                if self._suffix == ".nc":
                    write_netcdf4(stacked(self.results), partial)
                else:
                    write_workbook(self._sheets(), partial)
        except KeptElsewhere:
            raise
        except Exception as error:  # CSV holds anything, and hours of work may be at stake
            rescue = spare_name(path.with_suffix(".csv"))
            self._write_csv(rescue)
            raise ValueError(
                f"{path} could not be written ({error}). The results are in {rescue} instead."
            ) from error
