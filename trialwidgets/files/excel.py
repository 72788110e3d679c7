"""Excel workbooks, read as their cells are shown."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from io import BytesIO
from itertools import islice, zip_longest
from typing import Any

import pandas as pd

from trialwidgets.files import cells, layout
from trialwidgets.files.choosing import choose_table
from trialwidgets.files.decimals import Evidence
from trialwidgets.files.limits import check_cells
from trialwidgets.files.options import Options

# A formula whose result is an empty string is marked t="str".
_UNCOMPUTED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*(</f>)?(<v ?/>|<v></v>)?</c>')
_HIDDEN_ROW = re.compile(rb'<row [^>]*hidden="(?:1|true)"')
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_ESCAPE = re.compile(r"_x([0-9A-F]{4})_")


def read_excel(content: bytes, options: Options) -> pd.DataFrame:
    """The table on a workbook's only visible sheet, or on the chosen one."""
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
        book = openpyxl.load_workbook(BytesIO(content), read_only=True, data_only=True)
        used = {s.title: s for s in book.worksheets if any(map(_has_value, islice(_rows(s), 1000)))}
        visible = {title: each for title, each in used.items() if each.sheet_state == "visible"}
        sheet = choose_table(
            visible if visible and options.sheet is None else used, "sheet", options
        )
        rows = list(_rows(sheet))
        book.close()
    with zipfile.ZipFile(BytesIO(content)) as archive:  # openpyxl's fast mode leaves these out.
        _allow_for_formatting(rows, archive.read(sheet._worksheet_path), options)

    top = _as_text(rows[: layout.EDGE + (options.header or 0)])
    at = layout.find_header(top, options)
    header = layout.full_header(top[at] if at >= 0 else [], top[at + 1 :], options)
    rows = rows[at + 1 + (options.skip or 0) :]
    while rows and not _has_value(rows[-1]):
        rows.pop()
    tail = _as_text(rows[-layout.EDGE - (options.footer or 0) :], len(header))
    rows = rows[: len(rows) - layout.count_footer(tail, header or tail[0], options)]
    if empty := sum(not _has_value(row) for row in rows):
        options.note(f"Skipped {empty:,} empty rows.")
    grid = zip_longest(header, *filter(_has_value, rows))
    columns = [pd.Series(column[1:], dtype=object) for column in grid]
    decimal = options.decimal or Evidence.of(c.tolist() for c in columns).mark(None, options)
    names = layout.column_names(header, len(columns), options)
    return cells.assemble(columns, names, decimal, options)


def _allow_for_formatting(rows: list[list[Any]], xml: bytes, options: Options) -> None:
    """Repeat a merged cell's value down its rows, and warn of what the sheet does not show."""
    from openpyxl.utils import range_boundaries

    filled = 0
    for merged in _MERGED.findall(xml):
        column, first, _, last = range_boundaries(merged.decode())
        if first <= len(rows) and column <= len(rows[first - 1]):
            for row in filter(_has_value, rows[first:last]):
                row += [None] * (column - len(row))
                row[column - 1], filled = rows[first - 1][column - 1], filled + 1
    if filled:
        options.note(f"Cells merged down their column repeat their value ({filled:,} more cells).")
    if hidden := len(_HIDDEN_ROW.findall(xml)):
        options.warn(f"The sheet has hidden or filtered rows ({hidden:,}). They were read too.")
    if _UNCOMPUTED.search(xml):
        options.warn(
            "Some formulas have no stored result, and are read as missing. "
            "To compute them, open the workbook in a spreadsheet program and save it."
        )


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
    if not isinstance(value, str):
        return value
    text = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value) if "_x" in value else value
    return layout.tidy(text.replace("\r\n", "\n").replace("\r", "\n")) or None


def _has_value(row: list[Any]) -> bool:
    return any(value is not None for value in row)


def _as_text(rows: list[list[Any]], width: int = 0) -> list[list[str]]:
    width = max([width, *map(len, rows)])
    return [["" if v is None else str(v) for v in row] + [""] * (width - len(row)) for row in rows]
