"""What ``by=`` names, and the statistics of each grouping, worked out once and remembered."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.auxiliary import sizes
from trialwidgets.auxiliary.preparation import Prepared
from trialwidgets.auxiliary.subgroups import Grouping, Rows, by_column, by_rank
from trialwidgets.core.checks import FloatArray
from trialwidgets.core.columns import find_column
from trialwidgets.core.errors import InputError

PREDICTED_ERROR = "predicted_error"
_REMEMBERED = 128


@dataclass(frozen=True, eq=False)
class Split:
    """One grouping of the rows. Nothing here depends on the effect size, α or power."""

    grouping: Grouping
    y: FloatArray
    predictions: FloatArray
    seed: int
    clusters: Rows

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Each subgroup's size, variances and errors."""
        return sizes.summarize(self.grouping, self.y, self.predictions)

    @cached_property
    def intervals(self) -> FloatArray:
        """Bootstrap intervals for those variances."""
        return sizes.bootstrap(self.grouping, self.y, self.predictions, self.seed, self.clusters)

    def named(self, subgroups: Any) -> list[Any]:
        """The labels that one name, several names or None (all) stand for."""
        if subgroups is None:
            return self.grouping.labels
        several = isinstance(subgroups, Iterable) and not isinstance(subgroups, str)
        labels = [self.grouping.find(each) for each in (subgroups if several else [subgroups])]
        if not labels:
            raise InputError("subgroups is empty: name at least one, or give None for all.")
        return list(dict.fromkeys(labels))

    def chosen(self, subgroups: Any, goal: sizes.Goal) -> pd.DataFrame:
        """The rows of `summary` for the named subgroups, as far as they have a variance."""
        summary = self.summary[sizes.usable(self.summary, self.grouping, goal)]
        place = {label: i for i, label in enumerate(summary.index)}
        places = [place[label] for label in self.named(subgroups) if label in place]
        if not places:
            raise InputError(f"The subgroup {subgroups!r} has no variance to plan from.")
        return summary.iloc[places]


@dataclass(frozen=True, eq=False)
class Splits:
    """The ways to group the rows of one fitted model."""

    data: Prepared
    predictions: FloatArray
    error: FloatArray
    seed: int
    _known: dict[Any, Split] = field(default_factory=dict, init=False)

    def get(self, by: Any) -> Split:
        """The split that `by` describes."""
        if not isinstance(by, Hashable):
            return self._split(by_column(self._aligned(by)))
        if (split := self._known.get(by)) is None:
            if len(self._known) >= _REMEMBERED:
                self._known.clear()
            split = self._known[by] = self._split(self._named(by))
        return split

    def _split(self, grouping: Grouping) -> Split:
        return Split(grouping, self.data.y, self.predictions, self.seed, self.data.clusters)

    def _named(self, by: Hashable) -> Grouping:
        frame = self.data.frame
        if by is None:
            return Grouping("subgroup", np.zeros(len(frame), dtype=np.intp), ["all"])
        if by == PREDICTED_ERROR:
            return by_rank(by, self.error)
        if by in self.data.indicators:
            gaps = self.data.covariates[self.data.indicators[str(by)]].isna().to_numpy()
            return Grouping(by, gaps.astype(np.intp), ["no", "yes"])
        label = find_column(frame, by)
        if label == self.data.outcome:
            raise InputError(
                f"by={by!r} is the outcome. A trial cannot recruit on a result that it has yet to "
                f"measure: group by a covariate, or by {PREDICTED_ERROR!r}."
            )
        return by_column(frame[label])

    def _aligned(self, by: Any) -> pd.Series:
        """The caller's values, one for each row in use. A Series is matched by its labels."""
        index, used = self.data.frame.index, self.data.used
        if not isinstance(by, pd.Series):
            if np.ndim(by) != 1 or len(by) not in (len(index), len(used)):
                raise InputError(
                    f"by must be {PREDICTED_ERROR!r}, one column's name, or one value for each of "
                    f"the {len(index):,} rows; got {by!r:.60}. To cross two columns, join them "
                    "into one Series."
                )
            by = pd.Series(by, index if len(by) == len(index) else self.data.whole.index)
        by = by.rename("subgroup") if by.name is None else by
        if by.index.equals(index):
            return by
        if by.index.equals(self.data.whole.index):
            return by[used]
        if by.index.is_unique and index.isin(by.index).all():
            return by.reindex(index)
        raise InputError("The Series given as by must have the row labels of the fitted table.")
