"""Turning a user's covariates into a numeric matrix, and naming the ones that cannot serve."""

import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from trialwidgets.core.columns import (
    category_column,
    complete_rows,
    find_columns,
    is_numeric,
    listed,
    numeric_column,
)
from trialwidgets.core.errors import InputError, report

_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|code|key)$|^id[\W_]|^unnamed)|[a-z](ID|Id)$")


def typed_covariates(frame: pd.DataFrame, names: str | Iterable[Hashable]) -> pd.DataFrame:
    """The named columns, as floats or as text labels, with missing values left in."""
    labels = find_columns(frame, names)
    if not labels:
        raise InputError("covariates is empty: name at least one column.")
    columns = {}
    for label in labels:
        if is_numeric(frame[label]):
            columns[label] = numeric_column(frame, label).array
        else:
            columns[label] = category_column(frame, label).map(str, na_action="ignore").array
    return pd.DataFrame(columns, index=frame.index)


def looks_like_identifier(column: pd.Series) -> bool:
    """Whether a column names its rows rather than describing them."""
    values = column.dropna()
    if len(values) < 8:
        return False
    distinct = values.nunique() / len(values)
    if not pd.api.types.is_numeric_dtype(values):
        return distinct > 0.9 or (distinct > 0.5 and len(values) >= 50)
    if distinct < 0.95 or (values.astype(float) % 1 != 0).any():
        return False
    counts_rows = len(values) >= 30 and bool((np.diff(values.astype(float)) == 1).all())
    return counts_rows or bool(_ID_NAME.search(str(column.name).strip()))


def covariate_problems(table: pd.DataFrame) -> dict[Hashable, str]:
    """The typed covariates that are "empty", "constant" or "identifier"-like."""
    problems: dict[Hashable, str] = {}
    for label, column in table.items():
        distinct = column.nunique()
        if distinct <= 1:
            problems[label] = "constant" if distinct else "empty"
        elif looks_like_identifier(column):
            problems[label] = "identifier"
    return problems


def refuse_problems(table: pd.DataFrame, where: str = "") -> None:
    """Refuse empty, constant and identifier-like covariates; a numeric identifier only warns."""
    refusals = []
    for label, problem in covariate_problems(table).items():
        if problem != "identifier":
            refusals.append(f"{label!r} is {problem}{where}")
        elif pd.api.types.is_numeric_dtype(table[label]):
            report(f"{label!r} looks like an identifier, not a covariate: every row has its own.")
        else:
            refusals.append(f"{label!r} looks like an identifier (most rows have their own value)")
    if refusals:
        raise InputError(f"Leave these out of the covariates: {'; '.join(refusals)}.")


def encode(table: pd.DataFrame, *, drop_first: bool = True) -> pd.DataFrame:
    """Numbers as they are, and a 0/1 column named ``column=level`` for each level of a category.

    Examples
    --------
    >>> encode(pd.DataFrame({"size": [1.0, 2.0], "place": ["city", "town"]})).columns.tolist()
    ['size', 'place=town']
    """
    columns = {}
    for label, column in table.items():
        if pd.api.types.is_numeric_dtype(column):
            columns[label] = column.to_numpy(dtype=float)
            continue
        codes, levels = pd.factorize(column, sort=True)
        for code in range(int(drop_first), len(levels)):
            columns[f"{label}={levels[code]}"] = (codes == code).astype(float)
    return pd.DataFrame(columns, index=table.index)


def refuse_collinear(matrix: pd.DataFrame, where: str = "") -> None:
    """Refuse encoded columns of which one is a linear combination of the others, naming them."""
    rows, width = matrix.shape
    if rows <= width:
        raise InputError(
            f"{rows} rows{where} are too few for {width} covariate columns: "
            f"at least {width + 1} are needed."
        )
    values = matrix.to_numpy(dtype=float)
    constant = np.ptp(values, axis=0) == 0
    if constant.any():
        raise InputError(f"The covariate {listed(matrix.columns[constant])} is constant{where}.")
    eigenvalues, vectors = np.linalg.eigh(np.atleast_2d(np.corrcoef(values, rowvar=False)))
    null = vectors[:, eigenvalues < 1e-10]
    if null.size:
        involved = matrix.columns[np.abs(null).max(axis=1) > 1e-4]
        raise InputError(
            f"The covariates {listed(involved, 10)} are collinear{where}: "
            "one can be computed from the others. Leave one out."
        )


def covariate_matrix(frame: pd.DataFrame, names: str | Iterable[Hashable]) -> pd.DataFrame:
    """Complete rows of the named covariates, checked and encoded, under the frame's row labels."""
    table = typed_covariates(frame, names)
    refuse_problems(table)
    complete = complete_rows(table)
    if len(complete) < len(table):
        refuse_problems(complete, " among the complete rows")
    matrix = encode(complete)
    refuse_collinear(matrix)
    return matrix
