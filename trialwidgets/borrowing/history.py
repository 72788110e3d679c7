"""Reading a table of historical control arms, and placing a new trial among them."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core.checks import FloatArray, number, one_of
from trialwidgets.core.columns import (
    check_frame,
    complete_rows,
    find_columns,
    listed,
    numeric_column,
)
from trialwidgets.core.covariates import covariate_problems, encode, typed_covariates
from trialwidgets.core.errors import InputError, report

#: How the responders may be given, and what "everyone" is in each unit.
UNITS = {"count": None, "percent": 100, "proportion": 1}
_LARGEST_TRIAL = 10**7


def crohn_trials() -> pd.DataFrame:
    """Six placebo arms in Crohn's disease: the mean change in its activity index over six weeks.

    Lower is better, and the SD is about 88. From Hueber and colleagues (2012), Gut 61, 1693–1700,
    as given in the R package RBesT.
    """
    means, sizes = [-51, -49, -36, -47, -90, -54], [74, 166, 328, 20, 25, 58]
    return pd.DataFrame({"mean": means, "size": sizes})


def _fold(value: Any) -> str:
    return str(value).strip().casefold()


def as_mapping(new_trial: Any) -> dict[Hashable, Any]:
    """The new trial's covariates as a dict."""
    if new_trial is None:
        return {}
    if not isinstance(new_trial, Mapping | pd.Series):
        raise InputError(
            "new_trial must map covariates to the new trial's values, like {'mean_age': 53}, "
            f"or be {{}} for none; got {new_trial!r:.60}."
        )
    return dict(new_trial.items())


@dataclass(frozen=True, eq=False)
class History:
    """The complete rows of a table of control arms. `covariates` keeps the table's row labels."""

    responders: FloatArray
    size: FloatArray
    covariates: pd.DataFrame

    def new_values(self, new_trial: Any) -> dict[Hashable, Any]:
        """The new trial's value of each covariate, checked, and reported if out of range."""
        given, labels = as_mapping(new_trial), self.covariates.columns
        known = {_fold(label): label for label in labels}
        if extra := [name for name in given if _fold(name) not in known]:
            raise InputError(
                f"new_trial names {listed(extra)}, which the model was fitted without. "
                f"Its covariates are: {listed(labels) or 'none'}."
            )
        given = {known[_fold(name)]: value for name, value in given.items()}
        return {label: _new_value(self.covariates[label], given.get(label)) for label in labels}

    def design(self, values: Mapping[Hashable, Any] | None = None) -> pd.DataFrame:
        """The design matrix of the historical trials, or its one row for a new trial's `values`.

        Covariates are centred. Those with two values are scaled to differ by 1, and the others
        to an SD of a half, so that one Cauchy prior suits every coefficient.
        """
        table, trials = self.covariates, len(self.size)
        if values is not None:
            table = pd.DataFrame({label: [*table[label], values[label]] for label in table})
        columns = {"(intercept)": np.ones(trials + (values is not None))}
        for label, column in encode(table).items():
            whole = column.to_numpy()
            past = whole[:trials]
            if (distinct := np.unique(past).size) > 1:
                scale = np.ptp(past) if distinct == 2 else 2 * past.std(ddof=1)
                columns[str(label)] = (whole - past.mean()) / scale
        matrix = pd.DataFrame(columns)
        return matrix if values is None else matrix.iloc[trials:]


def _new_value(column: pd.Series, value: Any) -> Any:
    label = column.name
    if value is None or pd.isna(value) is True:
        raise InputError(f"The new trial's covariate {label!r} is missing. Give it in new_trial.")
    if not pd.api.types.is_numeric_dtype(column):
        levels = list(column.unique())
        same = [level for level in levels if level == str(value)]
        same = same or [level for level in levels if _fold(level) == _fold(value)]
        if not same:
            raise InputError(
                f"The new trial's {label!r} is {value!r:.40}, which no historical trial has. "
                f"They have {listed(levels)}."
            )
        return same[0]
    value = float(value) if isinstance(value, bool | np.bool_) else value
    value = number(f"The new trial's {label!r}", value, at_least=-1e100, at_most=1e100)
    if not column.min() <= value <= column.max():
        report(
            f"The new trial's {label!r} is {value:g}, outside the historical range of "
            f"{column.min():g} to {column.max():g}: the prediction for it is an extrapolation."
        )
    return value


def _refuse(bad: pd.Series, values: pd.Series, problem: str, advice: str = "") -> None:
    if bad.any():
        rows = values[bad.to_numpy()]
        raise InputError(
            f"The column {values.name!r} {problem}: {listed(rows)} in "
            f"{'row' if len(rows) == 1 else 'rows'} {listed(rows.index)}.{advice}"
        )


def _counts(given: pd.Series, size: pd.Series, unit: str) -> FloatArray:
    everyone = UNITS[unit]
    _refuse(given < 0, given, "must not be negative", " For means, use NormalMAP.")
    if everyone is None:
        advice = ' For rates, say unit="percent" or unit="proportion". For means, use NormalMAP.'
        _refuse((given - given.round()).abs() > 1e-6, given, "must hold whole numbers", advice)
        _refuse(given.round() > size.to_numpy(), given, "has more responders than patients")
        return given.round().to_numpy()
    _refuse(given > everyone, given, f"must be at most {everyone} with unit={unit!r}")
    if unit == "percent" and 0 < given.max() <= 1:
        report(f'No value of {given.name!r} is above 1%. For shares of 1, say unit="proportion".')
    rates, patients = given.to_numpy(), size.to_numpy()
    counts = np.rint(rates / everyone * patients)
    digits = next((d for d in range(4) if np.allclose(rates, rates.round(d), rtol=0)), 4)
    if (odd := np.abs(counts / patients * everyone - rates) > 0.501 * 10.0**-digits).any():
        report(
            f"No whole number of responders gives the rate in rows {listed(given.index[odd])}; "
            "the nearest is used. Check that rate and size describe the same patients."
        )
    return counts


def read_history(
    frame: pd.DataFrame,
    responders: Hashable = "responders",
    size: Hashable = "size",
    covariates: str | Iterable[Hashable] = (),
    unit: str = "count",
    *,
    means: bool = False,
) -> History:
    """Check a table with one row for each historical control arm. `means` are any numbers.

    Examples
    --------
    >>> table = pd.DataFrame({"ACR20": ["39.5%", "21.0%"], "N": [43, 62]})
    >>> read_history(table, "acr20", "n", unit="percent").responders.tolist()
    [17.0, 13.0]
    """
    one_of("unit", unit, UNITS)
    labels = find_columns(check_frame(frame, "history"), covariates)
    outcome, patients, *_ = find_columns(frame, [responders, size, *labels])
    table = typed_covariates(frame, labels) if labels else pd.DataFrame(index=frame.index)
    outcomes = frame[[outcome]]
    if unit == "percent":
        outcomes = outcomes.map(lambda v: v.strip().removesuffix("%") if isinstance(v, str) else v)
    table[outcome] = numeric_column(outcomes, outcome).to_numpy()
    table[patients] = numeric_column(frame, patients).to_numpy()
    table = complete_rows(table, "historical trials")

    n = table[patients]
    whole = (n >= 1) & (n <= _LARGEST_TRIAL) & (n % 1 == 0)
    _refuse(~whole, n, f"must hold whole numbers of patients from 1 to {_LARGEST_TRIAL:,}")
    counts = table[outcome].to_numpy() if means else _counts(table[outcome], n, unit)
    for label, problem in covariate_problems(table[labels]).items():
        if problem == "constant":
            report(f"{label!r} is the same in every historical trial, so it can play no part.")
        elif pd.api.types.is_numeric_dtype(table[label]):
            report(f"{label!r} looks like an identifier, not a covariate: every trial has its own.")
        else:
            raise InputError(f"{label!r} names the trials, so it cannot serve as a covariate.")
    return History(counts, n.to_numpy(), table[labels])
