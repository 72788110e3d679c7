"""A table of sites as the selection sees it: complete rows, standardized moderators, labels."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core.checks import FloatArray
from trialwidgets.core.columns import check_frame, find_columns, listed
from trialwidgets.core.covariates import covariate_matrix
from trialwidgets.core.errors import InputError, report
from trialwidgets.site_selection.exchange import Positions

Covariates = str | Iterable[Hashable]


@dataclass(frozen=True, eq=False, repr=False)
class Population:
    """The sites that have every moderator. A site is known by its position among them."""

    #: Their rows of the user's table.
    frame: pd.DataFrame
    #: The moderators as named, and encoded as numbers in their own units.
    covariates: list[Any]
    values: pd.DataFrame
    #: An intercept, then the encoded moderators with mean 0 and SD 1 (ddof=1).
    x: FloatArray
    #: The labels of the rows left out.
    incomplete: pd.Index

    @classmethod
    def of(cls, frame: pd.DataFrame, covariates: Covariates) -> "Population":
        """Check, encode and standardize the moderators."""
        names = find_columns(check_frame(frame), covariates)
        values = covariate_matrix(frame.reset_index(drop=True), names)
        complete = np.isin(np.arange(len(frame)), values.index)
        raw = values.to_numpy(dtype=float)
        x = np.column_stack([np.ones(len(raw)), (raw - raw.mean(axis=0)) / raw.std(axis=0, ddof=1)])
        _report_outliers(values.set_axis(frame.index[complete]))
        return cls(frame[complete].copy(), names, values, x, frame.index[~complete])

    def positions(self, labels: Any, name: str, *, must_be_complete: bool = True) -> Positions:
        """Where the sites with these index labels are, in the order given and each once."""
        index, wanted = self.frame.index, _as_labels(labels, self.frame.index, name)
        found: list[int] = []
        unknown = []
        for label in wanted:
            if label in index:
                place = index.get_loc(label)
                places = [place] if isinstance(place, int) else np.arange(len(index))[place].flat
                if len(places) > 1:
                    raise InputError(
                        f"{name} names {listed([label])}, which labels {len(places)} rows. Give "
                        "each site its own label, for example with frame.reset_index()."
                    )
                found.append(int(places[0]))
            elif label not in self.incomplete:
                unknown.append(label)
            elif must_be_complete:
                raise InputError(
                    f"{name} names {listed([label])}, a site with a missing moderator. Fill in "
                    "the value, or leave that moderator out."
                )
        if unknown:
            raise InputError(
                f"{name} takes labels of the frame's index, such as {listed(index[:2])}; "
                f"it has no {listed(unknown)}. To name sites by a column, use frame.set_index()."
            )
        return np.array(list(dict.fromkeys(found)), dtype=np.intp)


def _report_outliers(values: pd.DataFrame) -> None:
    """Name the few sites that a gap twice as wide as the range of the rest sets apart."""
    for (name, column), sign in product(values.items(), (1, -1)):
        ordered = np.sort(sign * column.to_numpy())
        tail = ordered[-2 - len(ordered) // 10 :]
        span = tail[:-1] - ordered[len(ordered) // 20]
        apart = (np.diff(tail) > 2 * span) & (span > 0)
        if apart.any() and len(ordered) >= 10:
            edge = tail[apart.argmax()]
            far = column[sign * column > edge]
            report(
                f"{name!r} is {listed(far.unique(), 3)} at site {listed(far.index)}, and "
                f"{'at most' if sign > 0 else 'at least'} {sign * edge:g} elsewhere. Such a value "
                "draws the search to itself and distorts every result, even from an excluded site. "
                "Correct it, make it missing if it is a code, or take logarithms if it is real."
            )


def _as_labels(labels: Any, index: pd.Index, name: str) -> list[Any]:
    if labels is None:
        return []
    if isinstance(labels, pd.DataFrame):
        return list(labels.index)
    one_tuple = (
        isinstance(labels, tuple)
        and len(labels) == index.nlevels > 1
        and not isinstance(labels[0], tuple)
    )
    single = isinstance(labels, str) or not np.iterable(labels) or one_tuple
    wanted = [labels] if single else list(labels)
    if any(isinstance(each, bool | np.bool_) or not isinstance(each, Hashable) for each in wanted):
        raise InputError(
            f"{name} must be a list of index labels; got {listed(wanted, 3):.60}. "
            "For a True/False mask, pass frame.index[mask]."
        )
    return wanted
