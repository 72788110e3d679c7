"""Excel workbooks, read as their cells are shown."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from io import BytesIO
from itertools import islice, zip_longest
from typing import Any

import pandas as pd

from trialwidgets.core.errors import InputError
from trialwidgets.files import cells, layout
from trialwidgets.files.choosing import choose_table
from trialwidgets.files.limits import check_cells, check_size
from trialwidgets.files.options import Options

_UNCOMPUTED = re.compile(rb"</f>(<v ?/>|<v></v>|</c>)")


def read_excel(content: bytes, options: Options) -> pd.DataFrame:
    """The table on a workbook's only sheet, or on the chosen one."""
    import openpyxl

    with zipfile.ZipFile(BytesIO(content)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), unpacked=True)
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                "The file is a zip archive, but not an .xlsx workbook. Unpack it, or save the "
                "table as .xlsx or CSV."
            )
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/sheet")]
        if any(_UNCOMPUTED.search(archive.read(name)) for name in sheets):
            options.warn(
                "Some formulas have no stored result, and are read as missing. "
                "To compute them, open the workbook in a spreadsheet program and save it."
            )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
        book = openpyxl.load_workbook(BytesIO(content), read_only=True, data_only=True)
        used = {s.title: s for s in book.worksheets if any(map(_has_value, islice(_rows(s), 1000)))}
        rows = list(_rows(choose_table(used, "sheet", options)))
        book.close()

    at = layout.find_header(_as_text(rows[: layout.EDGE + (options.header or 0)]), options)
    header, rows = _as_text(rows[at : at + 1])[0] if at >= 0 else [], rows[at + 1 :]
    while rows and not _has_value(rows[-1]):
        rows.pop()
    tail = _as_text(rows[-layout.EDGE - (options.footer or 0) :], len(header))
    rows = rows[: len(rows) - layout.count_footer(tail, header or tail[0], options)]
    if empty := sum(not _has_value(row) for row in rows):
        options.note(f"Skipped {empty:,} empty rows.")
    grid = zip_longest(header, *filter(_has_value, rows))
    columns = [pd.Series(column[1:], dtype=object) for column in grid]
    decimal = options.decimal or cells.choose_decimal(columns, None)
    names = layout.column_names(header, len(columns), options)
    return cells.assemble(columns, names, decimal, options)


def _rows(sheet: Any) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the table short.
    seen = 0
    for row in sheet.iter_rows():
        seen += len(row)
        check_cells(seen)
        yield [_shown(cell) for cell in row]


def _shown(cell: Any) -> Any:
    """A cell's value, with the two formats that change its meaning: 45% and 00123."""
    value = cell.value
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, int | float):
        form = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        if "%" in form:
            return f"{round(value * 1e14)}e-12%"  # No decimal mark, so either convention reads it.
        if re.fullmatch("00+", form) and value == int(value):
            return str(int(value)).zfill(len(form))
    return layout.tidy(value) or None if isinstance(value, str) else value


def _has_value(row: list[Any]) -> bool:
    return any(value is not None for value in row)


def _as_text(rows: list[list[Any]], width: int = 0) -> list[list[str]]:
    width = max([width, *map(len, rows)])
    return [["" if v is None else str(v) for v in row] + [""] * (width - len(row)) for row in rows]
