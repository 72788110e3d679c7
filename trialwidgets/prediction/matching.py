"""Encoding a second table's covariates in the same columns as a first table's."""

import pandas as pd

from trialwidgets.core.columns import check_frame, complete_rows, listed, numeric_column
from trialwidgets.core.covariates import encode, typed_covariates
from trialwidgets.core.errors import InputError


def encode_like(frame: pd.DataFrame, known: pd.DataFrame, name: str, other: str) -> pd.DataFrame:
    """The complete rows of `frame`, in the columns of ``encode(known)``.

    `known` holds typed covariates. `name` and `other` are what messages call the two tables.
    """
    check_frame(frame, name)
    try:
        table = typed_covariates(frame, known.columns).set_axis(known.columns, axis=1)
        for label, column in known.items():
            if pd.api.types.is_numeric_dtype(column):
                table[label] = numeric_column(table, label).array
    except InputError as error:
        raise InputError(f"In the {name}: {error}") from None
    table = complete_rows(table, f"rows of the {name}")
    columns = {}
    for label, column in table.items():
        if pd.api.types.is_numeric_dtype(known[label]):
            columns[label] = column.to_numpy(dtype=float)
            continue
        levels = known[label].drop_duplicates()
        # A few rows may hold only the levels that look like numbers, such as grades 1 and 2.
        if pd.api.types.is_numeric_dtype(column):
            spelling = dict(zip(pd.to_numeric(levels, errors="coerce"), levels, strict=True))
            column = column.map({x: spelling.get(x, f"{x:.15g}") for x in column.unique()})
        if len(unseen := column[~column.isin(levels)].unique()):
            raise InputError(
                f"{label!r} is {listed(unseen)} in the {name} but never in the {other}, so nothing "
                f"can be learned about such units. Leave them out of the {name}, merge the "
                "levels, or leave out the covariate."
            )
        both = encode(pd.concat([levels, column]).to_frame(label)).iloc[len(levels) :]
        columns |= {key: values.to_numpy() for key, values in both.items()}
    return pd.DataFrame(columns, index=table.index)
