"""Giving columns their types: numbers as people write them, identifiers, and text."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from trialwidgets.core.columns import MISSING_MARKS, listed, mostly_numbers
from trialwidgets.core.errors import InputError
from trialwidgets.files.decimals import NUMBER, as_number, is_list_of_codes
from trialwidgets.files.layout import tidy
from trialwidgets.files.options import Options

#: Leading zeros, more digits than a float keeps, or a spreadsheet's ="01234".
IDENTIFIER = re.compile(r'0\d+|\d{16,}|=".*"')


def whole_if_possible(column: pd.Series) -> pd.Series:
    """Integers where every value is whole, so that a type does not depend on the file's format."""
    values = column.to_numpy()
    if values.dtype.kind == "f" and np.all((np.abs(values) < 2**53) & (values == np.rint(values))):
        return column.astype("int64")
    return column


def type_column(column: pd.Series, name: str, decimal: str, options: Options) -> pd.Series:
    """Raw cells as numbers, booleans, dates or text. Each distinct cell is read once."""
    if types.is_numeric_dtype(column):
        return whole_if_possible(column)
    if _is_plain_text(column):
        return column.mask(column.isin(["", *options.missing])).infer_objects()
    codes, distinct = pd.factorize(column)
    cells = [tidy(cell) if isinstance(cell, str) else cell for cell in distinct.tolist()]
    absent = {"", *options.missing}
    cells = [None if cell in absent or _as_text(cell) in absent else cell for cell in cells]

    def spread(values: Sequence[Any], dtype: Any = None) -> pd.Series:
        return pd.Series(np.array([*values, np.nan], dtype=dtype or object)[codes], column.index)

    def as_text(values: Sequence[Any]) -> pd.Series:
        return spread([np.nan if v is None else _as_text(v) for v in values]).infer_objects()

    if options.keeps_as_text(name):
        return as_text(cells)
    values = [None if str(cell).casefold() in MISSING_MARKS else cell for cell in cells]
    present = [value for value in values if value is not None]
    if present and all(isinstance(value, datetime) for value in present):
        return pd.to_datetime(spread(values))
    complete = len(present) == len(values) and codes.min() >= 0
    if complete and all(str(value).casefold() in ("true", "false") for value in present):
        return spread([str(value).casefold() == "true" for value in values]).astype(bool)
    if any(isinstance(value, str) and IDENTIFIER.fullmatch(value) for value in present):
        options.note(f"{name!r} is kept as text, to keep every digit.")
        return as_text(values)

    if any(str(value).count(",") > (decimal == ",") for value in present) and is_list_of_codes(
        present
    ):
        return as_text(values)

    parsed = [as_number(value, decimal) for value in values]
    numbers = spread(parsed, float)
    odd = [v is not None and np.isnan(x) for v, x in zip(values, parsed, strict=True)]
    strays = spread(values)[np.array([*odd, False])[codes]]
    if not strays.empty and not mostly_numbers(numbers, strays):
        return as_text(cells)
    numbers = numbers.mask(numbers.isin(options.missing_codes()))
    bare = [x for v, x in zip(values, parsed, strict=True) if abs(x) > 0 and "%" not in str(v)]
    if any(isinstance(value, str) and value.endswith("%") and value != "%" for value in present):
        options.note(f"{name!r} holds percentages: 45% is read as 45.")
        if bare := [x for x in bare if x not in options.missing_codes()]:
            options.warn(
                f"The formats in {name!r} are mixed: 45% is read as 45, but cells with no % sign "
                f"({listed(bare, 3)}) are read as they stand. Give them all one format."
            )
    if strays.empty:
        return whole_if_possible(numbers)
    options.note(f"{name!r} holds numbers, but also {listed(strays.unique(), 3)}.")
    if decimal == "," and any(NUMBER["."].fullmatch(str(stray)) for stray in strays.unique()):
        raise InputError(
            f"The column {name!r} mixes decimal commas with {listed(strays.unique(), 3)}. "
            f"Correct the file, or keep the column as it is with text=[{name!r}]."
        )
    return numbers.astype(object).where(~numbers.index.isin(strays.index), strays)


def _is_plain_text(column: pd.Series) -> bool:
    """Whether the cells are tidy names or codes, which need not be looked at one by one."""
    cells = column.tolist()
    if set(map(type, cells)) != {str} or list(map(str.strip, cells)) != cells:
        return False
    joined = "\n" + "\n".join(cells)
    if '="' in joined or tidy(joined) != joined.strip():
        return False
    if "".join(cells).isdecimal():
        return bool(re.search(r"\n0\d", joined))
    worded = any(cell.casefold() not in {*MISSING_MARKS, "true", "false"} for cell in cells[:50])
    return worded and not re.search(r"\n[-+−$€£., ]*(\d|[iI]nf$)", joined, re.MULTILINE)


def _as_text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def assemble(
    columns: Sequence[pd.Series], names: Sequence[str], decimal: str, options: Options
) -> pd.DataFrame:
    """The typed table. Columns with neither a name nor a value are left out."""
    if not len(columns) or columns[0].empty:
        raise InputError("The file has column names but no rows of data.")
    table = {}
    for position, (column, name) in enumerate(zip(columns, names, strict=True), start=1):
        label = name or f"column {position}"
        while not name and label in names:
            label += "_"
        typed = type_column(column.reset_index(drop=True), label, decimal, options)
        if types.is_string_dtype(typed.dtype) and typed.isin(["NA"]).any():
            options.warn(f'{label!r} holds the text NA. If that means no value, pass missing="NA".')
        if name or typed.notna().any():
            table[label] = typed
    if decimal == ",":
        options.note("Decimal mark: comma.")
    return pd.DataFrame(table)
