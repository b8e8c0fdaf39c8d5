"""Write tables as the sheets of an Excel workbook."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from .._shared.errors import import_extra
from ._joining import printable
from ._terminal import harmless

_MOST_ROWS = 1_048_575  # of a sheet, beneath its headings


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    openpyxl = import_extra("openpyxl", "io", "Writing xlsx")
    book = openpyxl.Workbook(write_only=True)
    for title, table in sheets.items():
        if len(table) > _MOST_ROWS:
            raise ValueError(f"a sheet holds {_MOST_ROWS} rows, and there are {len(table)}")
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for index, name in enumerate(table.columns, 1):
            letter = openpyxl.utils.get_column_letter(index)
            sheet.column_dimensions[letter].width = max(10, len(str(name)) + 2)

        def cell(value: Any, sheet: Any = sheet) -> Any:
            if not isinstance(value, str):
                return None if pd.isna(value) else value
            text = openpyxl.cell.WriteOnlyCell(sheet, harmless(printable(value)))
            text.data_type = "s"  # or a name like =1+1 would run as a formula
            return text

        sheet.append([cell(str(name)) for name in table.columns])
        for row in table.itertuples(index=False):
            sheet.append([cell(value) for value in row])
    book.save(path)
