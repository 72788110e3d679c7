"""Responders and patients by dose, from a user's table."""

from collections.abc import Hashable

import pandas as pd

from trialwidgets.core.checks import numbers
from trialwidgets.core.columns import (
    binary_column,
    complete_rows,
    find_columns,
    is_numeric,
    listed,
    numeric_column,
)
from trialwidgets.core.errors import InputError


def dose_counts(
    frame: pd.DataFrame,
    dose: Hashable = "dose",
    responders: Hashable = "responders",
    patients: Hashable | None = None,
    *,
    level: object = None,
) -> pd.DataFrame:
    """The columns ``dose``, ``responders`` and ``patients``, with a row for each dose.

    With `patients`, a row of `frame` is a group, and groups on one dose are added up. Without
    it, a row is one patient and `responders` is a yes-or-no column, in which `level` means yes.

    Examples
    --------
    >>> rows = pd.DataFrame({"mg": [0, 0, 5], "cured": ["no", "yes", "yes"]})
    >>> dose_counts(rows, "mg", "cured").to_dict("list")
    {'dose': [0.0, 5.0], 'responders': [1, 1], 'patients': [2, 1]}
    """
    names = find_columns(frame, [dose, responders, *([] if patients is None else [patients])])
    outcome = frame[names[1]]
    if patients is not None:
        y, n = numeric_column(frame, responders), numeric_column(frame, patients).to_numpy()
    elif is_numeric(outcome) and level is None and numeric_column(frame, responders).max() > 1:
        raise InputError(
            f"The column {names[1]!r} holds values above 1. If they are counts, name the column "
            "of patients too. If a row is one patient, say which level means a response."
        )
    else:
        y, n = binary_column(frame, responders, level), 1.0
    columns = {"dose": numeric_column(frame, dose).to_numpy(), "responders": y.to_numpy()}
    table = complete_rows(pd.DataFrame(columns | {"patients": n}, index=frame.index))
    for name in ("responders", "patients"):
        numbers(name, table[name], at_least=0, at_most=10**12, whole=True)
    if len(over := table.index[table["responders"] > table["patients"]]):
        raise InputError(f"There are more responders than patients in the rows {listed(over)}.")
    return table.groupby("dose").sum().astype(int).reset_index()
