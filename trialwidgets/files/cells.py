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
from trialwidgets.files.layout import tidy
from trialwidgets.files.options import Options

#: Leading zeros, more digits than a float keeps, or a spreadsheet's ="01234".
IDENTIFIER = re.compile(r'0\d+|\d{16,}|=".*"')

_SPACES = " \u00a0\u202f\u2009'’"
_OTHER = {".": ",", ",": "."}
_MONEY = r"(?:[$€£]\s?)?"


def _grammar(decimal: str) -> re.Pattern[str]:
    group, point = re.escape(_OTHER[decimal]), re.escape(decimal)
    whole = (
        rf"[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}|\d+"
    )
    digits = rf"(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+−]?{_MONEY}{digits}\s?[%€]?", re.ASCII)


_NUMBER = {mark: _grammar(mark) for mark in ".,"}
_TO_PLAIN = {
    mark: str.maketrans({mark: ".", "−": "-"} | dict.fromkeys(f"{_OTHER[mark]}{_SPACES}%$€£"))
    for mark in ".,"
}


def decimal_votes(columns: Sequence[Sequence[Any]]) -> tuple[dict[str, int], str | None]:
    """How many columns show each decimal mark beyond doubt, and a cell that could be either."""
    votes, doubtful = {".": 0, ",": 0}, None
    for cells in columns:
        marked = [cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell)]
        for cell in marked:
            fits = [mark for mark, grammar in _NUMBER.items() if grammar.fullmatch(cell.strip())]
            if len(fits) == 1:
                votes[fits[0]] += 1
                break
            if fits and (doubtful is None or "," in cell):
                doubtful = cell.strip()
    return votes, doubtful


def clear_decimal(votes: dict[str, int]) -> str | None:
    """The decimal mark that most columns show, if there is one."""
    return None if votes["."] == votes[","] else max(votes, key=votes.__getitem__)


def choose_decimal(columns: Sequence[pd.Series], delimiter: str | None) -> str:
    """The decimal mark of a table, or a request to be told."""
    votes, doubtful = decimal_votes([c.unique() for c in columns if not types.is_numeric_dtype(c)])
    if mark := clear_decimal(votes):
        return mark
    if delimiter == ",":
        return "."
    if votes["."]:
        raise InputError(
            "Some columns have decimal points and others decimal commas. "
            'Say which are the numbers with decimal="." or decimal=",".'
        )
    if doubtful and ("," in doubtful or delimiter == ";"):
        raise InputError(
            f"{doubtful!r} could be a decimal or a number in the thousands, and nothing else in "
            'the file says which. Give the decimal mark: decimal="." or decimal=",".'
        )
    return "."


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
    if not options.missing and _is_plain_text(column):
        return column.where(column.to_numpy() != "").infer_objects()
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

    parsed = [_as_number(value, decimal) for value in values]
    numbers = spread(parsed, float)
    odd = [v is not None and np.isnan(x) for v, x in zip(values, parsed, strict=True)]
    strays = spread(values)[np.array([*odd, False])[codes]]
    if not strays.empty and not mostly_numbers(numbers, strays):
        return as_text(cells)
    if any(isinstance(value, str) and value.endswith("%") for value in present):
        options.note(f"{name!r} holds percentages: 45% is read as 45.")
    if strays.empty:
        return whole_if_possible(numbers)
    options.note(f"{name!r} holds numbers, but also {listed(strays.unique(), 3)}.")
    if decimal == "," and any(_NUMBER["."].fullmatch(str(stray)) for stray in strays.unique()):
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


def _as_number(cell: Any, decimal: str) -> float:
    if isinstance(cell, int | float):
        return float(cell)
    if not isinstance(cell, str):
        return np.nan
    if _NUMBER[decimal].fullmatch(cell):
        return float(cell.translate(_TO_PLAIN[decimal]))
    return float(cell) if cell.casefold() in ("inf", "-inf") else np.nan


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
        if name or typed.notna().any():
            table[label] = typed
    if decimal == ",":
        options.note("Decimal mark: comma.")
    if table and str(next(iter(table.values())).iloc[-1]).casefold() in ("total", "grand total"):
        options.warn("The last row looks like a total, and was kept. To drop it, pass footer=1.")
    return pd.DataFrame(table)
