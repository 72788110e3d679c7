"""Stata, SPSS and R files. They record their columns' types, so little is inferred."""

import warnings
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from trialwidgets.core.columns import listed
from trialwidgets.core.errors import InputError
from trialwidgets.files import layout
from trialwidgets.files.cells import whole_if_possible
from trialwidgets.files.choosing import choose_table
from trialwidgets.files.limits import check_cells
from trialwidgets.files.options import Options


def read_stata(content: bytes, options: Options) -> pd.DataFrame:
    """A Stata .dta file."""
    return _read_labelled("read_dta", content, options)


def read_spss(content: bytes, options: Options) -> pd.DataFrame:
    """An SPSS .sav file. Values that it declares missing are missing."""
    return _read_labelled("read_sav", content, options)


def _read_labelled(reader: str, content: bytes, options: Options) -> pd.DataFrame:
    import pyreadstat

    read = getattr(pyreadstat, reader)
    _, meta = read(BytesIO(content), metadataonly=True, encoding=options.encoding)
    check_cells((meta.number_rows or 0) * meta.number_columns)
    frame, meta = read(BytesIO(content), encoding=options.encoding)
    for name, labels in meta.variable_value_labels.items():
        codes = set(frame[name].dropna())
        if codes <= labels.keys():
            levels = dict.fromkeys(labels[code] for code in labels if code in codes)
            if len(levels) == len(codes):
                frame[name] = pd.Categorical(frame[name].map(labels), categories=list(levels))
                options.note(f"{name!r} is read by its value labels.")
                continue
        if labelled := [f"{code} = {labels[code]}" for code in labels if code in codes]:
            options.warn(
                f"{name!r} keeps its codes, because not every value has a label of its own "
                f"({listed(labelled, 3)}). If a code means no answer, pass it in missing=."
            )
    return _plain(frame, options)


def read_r(content: bytes, options: Options) -> pd.DataFrame:
    """The data frame in an R .rds file, or the chosen one in an .rda file. No R code is run."""
    import rdata

    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(np.ma.filled(days.astype(float), np.nan), unit="D"),
        "POSIXct": lambda seconds, _: pd.to_datetime(seconds, unit="s"),
    }
    workspace = content.startswith(b"RD")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About classes such as tibble, whose base class is read.
        parsed = rdata.parser.parse_data(content, extension=".rda" if workspace else ".rds")
        found = rdata.conversion.convert(
            parsed, classes, default_encoding=options.encoding or "utf_8"
        )
    objects = found if isinstance(found, dict) else {"(unnamed)": found}
    frames = {str(k): v for k, v in objects.items() if isinstance(v, pd.DataFrame)}
    frame = choose_table(frames, "data frame", options)
    check_cells(frame.size)
    if not all(str(label).isdigit() for label in frame.index):
        frame = frame.reset_index(names="row_name", allow_duplicates=True)
    return _plain(frame, options)


def _plain(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    """The frame with the same column types as a CSV would give, factors aside."""
    if frame.empty:
        raise InputError("The file has no rows of data.")
    frame = frame.reset_index(drop=True)
    names = layout.column_names([str(name).strip() for name in frame], frame.shape[1], options)
    columns = (_plain_column(frame.iloc[:, i], name, options) for i, name in enumerate(names))
    return pd.DataFrame(dict(zip(names, columns, strict=True)))


def _plain_column(column: pd.Series, name: str, options: Options) -> pd.Series:
    def tidy(value: Any) -> Any:
        text = f"{value:.15g}" if isinstance(value, float) else layout.tidy(str(value))
        if pd.isna(value) is True or not text or text in options.missing:
            return np.nan
        return text if isinstance(value, str) or options.keeps_as_text(name) else value

    if options.missing or options.keeps_as_text(name) or types.is_string_dtype(column.dtype):
        tidied = column.astype(object).map(tidy)
        categorical = isinstance(column.dtype, pd.CategoricalDtype)
        column = tidied.astype("category") if categorical else tidied.infer_objects()
    if types.is_bool_dtype(column) and column.notna().all():
        return column.astype(bool)
    if types.is_numeric_dtype(column):
        values = column.to_numpy(dtype=float, na_value=np.nan)
        # R's NA is a signalling NaN, which makes NumPy warn in any later arithmetic.
        return whole_if_possible(pd.Series(np.where(np.isnan(values), np.nan, values)))
    return column
