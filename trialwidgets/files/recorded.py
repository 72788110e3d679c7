"""Columns from files that record their types, so that little has to be inferred."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from trialwidgets.core.columns import CODES, listed
from trialwidgets.core.errors import InputError
from trialwidgets.files import layout
from trialwidgets.files.cells import whole_if_possible
from trialwidgets.files.options import Options

#: A column's name, its values, and the label of each code that has one.
Column = tuple[str, pd.Series, Mapping[Any, str]]


def table_of(columns: Sequence[Column], options: Options) -> pd.DataFrame:
    """A frame with the same types as a CSV would give, apart from categories."""
    if not columns or columns[0][1].empty:
        raise InputError("The file has no rows of data.")
    names = [name.strip() or f"column {i}" for i, (name, *_) in enumerate(columns, start=1)]
    table, codes = {}, {}
    for name, (_, values, labels) in zip(
        layout.column_names(names, len(names), options), columns, strict=True
    ):
        labels = {code: layout.tidy(label) for code, label in labels.items()}
        absent = [code for code, label in labels.items() if label in options.missing]
        values = _plain(values.mask(values.isin(absent)) if absent else values, options)
        table[name] = _labelled(values, labels, name, options) if labels else values
        if types.is_numeric_dtype(values) and not types.is_numeric_dtype(table[name]):
            codes[name] = {labels[code]: float(code) for code in values.dropna().unique()}
        if options.keeps_as_text(name):
            table[name] = table[name].map(_as_text, na_action="ignore")
    frame = pd.DataFrame(table)
    if codes:
        frame.attrs[CODES] = codes
    return frame


def _as_text(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _plain(column: pd.Series, options: Options) -> pd.Series:
    def tidy(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = layout.tidy(value)
        return np.nan if not text or text in options.missing else text

    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = pd.Series(map(tidy, column.cat.categories), dtype=object).dropna().unique()
        return pd.Series(pd.Categorical(column.map(tidy), list(levels), column.cat.ordered))
    if types.is_bool_dtype(column) and column.notna().all():
        return column.astype(bool)
    if types.is_numeric_dtype(column):
        values = column.to_numpy(dtype=float, na_value=np.nan)
        # R's NA is a signalling NaN, which makes NumPy warn in any later arithmetic.
        absent = np.isnan(values) | np.isin(values, options.missing_codes())
        return whole_if_possible(pd.Series(np.where(absent, np.nan, values)))
    if types.is_string_dtype(column.dtype):
        return column.astype(object).map(tidy).infer_objects()
    return column


def _labelled(values: pd.Series, labels: dict[Any, str], name: str, options: Options) -> pd.Series:
    """The labels in the order of their codes, if each value has one of its own."""
    codes = set(values.dropna())
    used = {code: labels[code] for code in labels if code in codes}
    if codes and len(set(used.values())) == len(codes):
        options.note(f"{name!r} is read by its value labels.")
        return pd.Series(pd.Categorical(values.map(used), categories=list(used.values())))
    if used:
        pairs = [f"{_as_text(code)} = {label}" for code, label in used.items()]
        options.warn(
            f"{name!r} keeps its codes, because not every value has a label of its own "
            f"({listed(pairs, 3)}). If a code means no answer, pass it in missing=."
        )
    return values
