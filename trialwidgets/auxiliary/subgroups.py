"""The three ways to split a table into subgroups (section 3.1 of the paper)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trialwidgets.core.checks import FloatArray
from trialwidgets.core.columns import category_column, is_numeric, listed, numeric_column
from trialwidgets.core.errors import InputError

GROUPS = 10
MISSING = "(missing)"
Rows = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Grouping:
    """Row *i* belongs to the subgroup ``labels[codes[i]]``. No subgroup is empty."""

    name: Any
    codes: Rows
    labels: list[Any]

    def __iter__(self) -> Iterator[tuple[Any, Rows]]:
        """Each subgroup's label and the positions of its rows."""
        ends = np.cumsum(np.bincount(self.codes))[:-1]
        return zip(self.labels, np.split(np.argsort(self.codes, kind="stable"), ends), strict=True)

    def find(self, label: Any) -> Any:
        """The subgroup's own label for `label`, ignoring case, and 1 against "1"."""
        for fold in (lambda x: x, lambda x: str(x).strip().casefold()):
            for own in self.labels:
                if np.ndim(label) == 0 and fold(own) == fold(label):
                    return own
        raise InputError(
            f"{self.name!r} has no subgroup {label!r}. It has {listed(self.labels, 12)}."
        )

    def rows(self, label: Any) -> NDArray[np.bool_]:
        """Which rows are in a subgroup."""
        return self.codes == self.labels.index(self.find(label))


def by_rank(name: Any, values: FloatArray) -> Grouping:
    """Ten groups of equal size, labelled 1 (the smallest values) to 10."""
    rank = np.argsort(np.argsort(values, kind="stable"))
    return Grouping(name, rank * GROUPS // len(values), list(range(1, GROUPS + 1)))


def by_column(column: pd.Series) -> Grouping:
    """The levels of a category, or the deciles of a number. Gaps form a subgroup of their own.

    Examples
    --------
    >>> by_column(pd.Series([0, 3, 0, 0, None, 8, 0], name="absences")).labels
    ['0', 'not 0', '(missing)']
    """
    frame = column.to_frame()
    numeric = is_numeric(column)
    tidy = (numeric_column if numeric else category_column)(frame, frame.columns[0])
    seen = tidy.notna().to_numpy()
    if numeric and tidy.nunique() > 2:
        found, labels = _deciles(tidy.to_numpy()[seen])
    else:
        values = column if pd.api.types.is_numeric_dtype(column) else tidy
        found, labels = _levels(values[seen], getattr(column.dtype, "categories", []))
    codes = np.full(len(column), len(labels))
    codes[seen] = found
    if not seen.all():
        labels.append(unused_name(MISSING, labels))
    return Grouping(column.name, codes, labels)


def unused_name(name: str, taken: Any) -> str:
    """`name`, marked if need be so that it is none of the user's own."""
    return unused_name(f"{name}?", taken) if name in taken else name


def _levels(values: pd.Series, order: Any) -> tuple[Rows, list[Any]]:
    """Codes and labels: in the `order` of a categorical, or else sorted within each type."""
    codes, levels = pd.factorize(values)
    place = {label: i for i, label in enumerate(order)}
    keys = [(place.get(x, len(place)), type(x).__name__, x) for x in levels.tolist()]
    arranged = sorted(range(len(keys)), key=keys.__getitem__)
    return np.argsort(arranged)[codes], levels[arranged].tolist()


def _deciles(values: FloatArray) -> tuple[Rows, list[Any]]:
    edges = np.quantile(values, np.linspace(0, 1, GROUPS + 1))
    codes = np.searchsorted(edges[1:-1], values)
    if np.all(np.diff(edges) > 0) and len(np.unique(codes)) == GROUPS:
        ends = [(values[codes == k].min(), values[codes == k].max()) for k in range(GROUPS)]
        words = _short(np.ravel(ends))
        return codes, [words[a] if a == b else f"{words[a]} to {words[b]}" for a, b in ends]
    # Ties leave no ten groups. The paper then sets the commonest value against the rest.
    distinct, counts = np.unique(values, return_counts=True)
    commonest = distinct[counts.argmax()]
    word = _short(np.array([commonest]), digits=6)[commonest]
    return (values != commonest).astype(np.intp), [word, f"not {word}"]


def _short(values: FloatArray, digits: int = 3) -> dict[float, str]:
    """The values in as few digits as tell them apart. Whole numbers are written in full."""
    while True:
        words = {
            x: f"{x + 0:,.0f}" if x % 1 == 0 and abs(x) < 1e15 else f"{x:,.{digits}g}"
            for x in values
        }
        if len(set(words.values())) == len(words):
            return words
        digits += 1
