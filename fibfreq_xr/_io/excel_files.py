"""xlsx workbooks, through pandas and openpyxl."""

import zipfile
from pathlib import Path

import pandas as pd

from .._engine.reader_contract import reader
from .._engine.recording import Recording
from .._shared.choosing import choose
from .._shared.errors import import_extra
from .._shared.read_errors import ReadError
from .cells import find_header
from .request import Request
from .tables import from_table

_MOST_XML_BYTES = 1 << 29
_SAMPLE_ROWS, _FEWEST_NUMBERS = 400, 16


@reader("xlsx", extensions=[".xlsx", ".xlsm"], needs="io")
def read_excel(
    path: Path,
    *,
    fs: float | None = None,
    sheet: str | int | None = None,
    time_units: str | None = None,
    decimal: str | None = None,
) -> Recording:
    """Excel workbooks."""
    request = Request(fs=fs, sheet=sheet, time_units=time_units, decimal=decimal)
    import_extra("openpyxl", "io", "Reading xlsx files")
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_XML_BYTES:
            raise ReadError("A workbook may unpack to at most 512 MiB. Save the sheet as CSV.")
    with path.open("rb") as stream, pd.ExcelFile(stream, engine="openpyxl") as book:
        heads = {
            str(name): pd.read_excel(book, name, header=None, nrows=_SAMPLE_ROWS)
            for name in book.sheet_names
        }
        about = {
            name: f"{head.shape[1]} columns" for name, head in heads.items() if _has_numbers(head)
        }
        wanted = request.sheet
        if isinstance(wanted, int):
            wanted = dict(enumerate(heads)).get(wanted, str(wanted))
        cells = pd.read_excel(book, choose(about, wanted, "sheet"), header=None, dtype=object)
    rows = [
        ["" if pd.isna(cell) else str(cell).strip() for cell in row]
        for row in cells.values[:_SAMPLE_ROWS]
    ]
    # Numbers pasted as text keep the decimal mark of whoever pasted them.
    decimal = request.decimal or (
        ","
        if any("," in cell for cell in rows[-1]) and not any("." in cell for cell in rows[-1])
        else "."
    )
    header = find_header(rows, decimal)
    cells.index += 1
    return from_table(cells.iloc[header.first_row :].infer_objects(), header, decimal, request)


def _has_numbers(head: pd.DataFrame) -> bool:
    """Tell a sheet of samples from one of notes."""
    return sum(str(cell).lstrip("-")[:1].isdigit() for cell in head.values.flat) >= _FEWEST_NUMBERS
