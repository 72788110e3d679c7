"""A user's doses, counts and target, checked: as lists, or from a table."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from trialwidgets.core.checks import FloatArray, Numbers, number, numbers, one_of
from trialwidgets.core.columns import (
    binary_column,
    complete_rows,
    find_columns,
    is_numeric,
    listed,
    numeric_column,
)
from trialwidgets.core.errors import InputError, report

#: The label of the answer "no dose reaches the target".
NO_MED = "does not exist"
MOST_DOSES = 50
MOST_PATIENTS = 10**7


class Doses:
    """A trial's doses. Calculations see them sorted and on a scale from 0 to 1.

    Results go back to the caller in the order and the unit in which the doses were given.

    Examples
    --------
    >>> Doses([50, 10, 20]).scaled
    array([0.  , 0.25, 1.  ])
    """

    def __init__(self, doses: Numbers) -> None:
        self.given = numbers("doses", doses, at_least=0)
        if self.given.ndim != 1 or not 2 <= self.given.size <= MOST_DOSES:
            got = f"shape {self.given.shape}" if self.given.ndim > 1 else self.given.size
            raise InputError(f"doses must be a list of 2 to {MOST_DOSES} numbers; got {got}.")
        self.order = np.argsort(self.given)
        self.sorted = self.given[self.order]
        if (repeated := self.sorted[1:][np.diff(self.sorted) == 0]).size:
            raise InputError(
                f"doses must all differ; {repeated[0]:.12g} is a duplicate. "
                "List each dose once, with all of its patients added together."
            )
        self.scaled = (self.sorted - self.sorted[0]) / (self.sorted[-1] - self.sorted[0])

    def __len__(self) -> int:
        return self.given.size

    def per_dose(self, name: str, values: Numbers, **bounds: Any) -> FloatArray:
        """One number for each dose, checked and put in order of dose."""
        array = numbers(name, values, **bounds)
        if array.shape != self.given.shape:
            got = f"shape {array.shape}" if array.ndim > 1 else array.size
            raise InputError(
                f"{name} must hold one number for each of {len(self)} doses; got {got}."
            )
        return array[self.order]

    def counts(self, responders: Numbers, patients: Numbers) -> tuple[FloatArray, FloatArray]:
        """Responders and patients, checked and put in order of dose."""
        bounds = {"at_least": 0, "at_most": MOST_PATIENTS, "whole": True}
        y = self.per_dose("responders", responders, **bounds)
        n = self.per_dose("patients", patients, **bounds)
        for i in np.flatnonzero(y > n):
            raise InputError(
                f"responders cannot exceed patients; at dose {self.sorted[i]:.12g} there are "
                f"{y[i]:,.0f} responders among {n[i]:,.0f} patients."
            )
        return y, n

    def _labels(self, size: int) -> tuple[list[int], pd.Index]:
        """Where to find the caller's doses among `size` sorted values, and their labels."""
        places, labels = np.argsort(self.order).tolist(), self.given.tolist()
        return [*places, len(self)][:size], pd.Index([*labels, NO_MED][:size], name="dose")

    def labelled(self, values: Numbers, name: str) -> pd.Series:
        """Values in order of dose, as the caller's Series. An extra last one is `NO_MED`'s."""
        places, labels = self._labels(len(values))
        return pd.Series(np.asarray(values)[places], labels, name=name)

    def table(self, names: Iterable[Any], columns: Numbers) -> pd.DataFrame:
        """Several such lists of values, side by side."""
        places, labels = self._labels(len(columns[0]))
        return pd.DataFrame(np.transpose(columns)[places], labels, list(names))

    def answer(self, place: int) -> float | str:
        """The dose at this place in the sorted order, or `NO_MED` just past the end."""
        return float(self.sorted[place]) if place < len(self) else NO_MED


@dataclass(frozen=True)
class Gain:
    """A target that lies `size` above the rate on placebo, whatever that rate is."""

    size: float


#: What makes a dose effective: a response rate, or a gain over placebo.
Target: TypeAlias = float | Gain


def check_target(target: float, over_placebo: bool = False, doses: Doses | None = None) -> Target:
    """The target, as a rate or as a gain over the lowest of the `doses`."""
    target = number("target", target, above=0, below=1)
    if not one_of("over_placebo", over_placebo, (False, True)):
        return target
    if doses and (lowest := doses.sorted[0]):
        report(f"No dose is 0, so gains are over dose {lowest:.12g}. Enter a placebo as dose 0.")
    return Gain(target)


def needed(rates: Numbers, target: Target) -> Numbers:
    """The rate that an effective dose reaches. Doses run down the first axis of `rates`."""
    # In floating point 0.1 + 0.2 exceeds 0.3, yet a rate on the target is effective.
    return np.asarray(rates)[0] + target.size - 1e-12 if isinstance(target, Gain) else target


def med_place(rates: Numbers, target: Target) -> Any:
    """The place of the first dose whose rate reaches the target; one past the end if none does.

    Doses run down the first axis.

    Examples
    --------
    >>> int(med_place([0.1, 0.4, 0.3], 0.4)), int(med_place([0.1, 0.2, 0.3], 0.4))
    (1, 3)
    """
    effective = np.asarray(rates) >= needed(rates, target)
    return np.where(effective.any(axis=0), effective.argmax(axis=0), len(effective))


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
