"""From a user's table to the matrix that a forest can use (section 4.1 of the paper)."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import is_numeric_dtype

from trialwidgets.auxiliary.subgroups import unused_name
from trialwidgets.core.checks import FloatArray
from trialwidgets.core.columns import (
    category_column,
    check_frame,
    find_column,
    find_columns,
    listed,
    numeric_column,
)
from trialwidgets.core.covariates import looks_like_identifier, typed_covariates
from trialwidgets.core.errors import InputError, report

#: Ten subgroups of three: with fewer rows not even a rough variance is left for each.
FEWEST_ROWS = 30
MOST_MISSING = 0.6
#: The paper gives no threshold for "little variation". Ours is this share of rows in one value.
NEAR_CONSTANT = 0.99
#: A covariate that correlates with the outcome above this is probably the outcome in disguise.
NEAR_OUTCOME = 0.99
#: A category with more levels than this becomes one column of codes, not a 0/1 column a level.
MOST_LEVELS = 12


@dataclass(frozen=True, eq=False, repr=False)
class Prepared:
    """The rows that have an outcome, as given and as the forests see them."""

    frame: pd.DataFrame
    #: The caller's table, and which of its rows are in `frame`.
    whole: pd.DataFrame
    used: NDArray[np.bool_]
    outcome: Any
    y: FloatArray
    #: The covariates other than identifiers, as floats or text, with their gaps left in.
    covariates: pd.DataFrame
    dropped: dict[Any, str]
    matrix: NDArray[np.float32]
    #: For each column of `matrix`, its covariate or the name of its missingness indicator.
    sources: list[Any]
    #: The covariate behind each missingness indicator.
    indicators: dict[str, Any]
    #: The column that names the clusters, if any, and each row's cluster (or else its own number).
    cluster: Any
    clusters: NDArray[np.intp]

    @property
    def kept(self) -> list[Any]:
        """The covariates that the forests use."""
        return [name for name in self.covariates if name not in self.dropped]

    @cached_property
    def numbers(self) -> pd.DataFrame:
        """The covariates for comparing: a category is a 0/1 column for each common level."""
        columns = {}
        for name, column in self.covariates.items():
            if is_numeric_dtype(column):
                columns[name] = column.to_numpy(dtype=float)
            else:
                for level in column.value_counts().index[:MOST_LEVELS]:
                    columns[f"{name}={level}"] = np.where(column.isna(), np.nan, column == level)
        return pd.DataFrame(columns).rename_axis(columns="covariate")

    def encode(self, frame: pd.DataFrame) -> NDArray[np.float32]:
        """Other rows as `matrix` would hold them. What the table cannot vouch for is reported."""
        columns: list[NDArray[np.float32]] = []
        strange = []
        for name in self.kept:
            known = self.covariates[name]
            if is_numeric_dtype(known):
                column = numeric_column(frame, name)
                outside = (column < known.min()) | (column > known.max())
            else:
                column = category_column(frame, name).map(str, na_action="ignore")
                outside = column.notna() & ~column.isin(known)
            if outside.mean() > 0.2 or (column.isna().mean() > 0.2 and known.isna().mean() < 0.02):
                strange.append(name)
            columns += _encode(column, known)
        if strange:
            report(
                f"Many of these rows have a gap, or a value unlike any in the fitted table, in "
                f"{listed(strange)}. Check the units and spelling, or expect larger errors."
            )
        return np.column_stack(columns)


def prepare(frame: pd.DataFrame, outcome: Any, covariates: Any, cluster: Any = None) -> Prepared:
    """Check the table, drop what cannot help, fill the gaps and encode the categories."""
    label = find_column(check_frame(frame), outcome)
    y = numeric_column(frame, label).to_numpy(dtype=float)
    used, whole = ~np.isnan(y), frame.copy()
    _check_outcome(label, y[used], len(y))
    rows, y, clusters = whole if used.all() else whole[used], y[used], np.arange(used.sum())
    if cluster is not None:
        cluster = find_columns(rows, [label, cluster])[1]
        clusters = pd.factorize(category_column(rows, cluster))[0]
        if clusters.min() < 0 or clusters.max() < 4:
            raise InputError(
                f"cluster={cluster!r} must put every row in one of at least 5 clusters; it names "
                f"{clusters.max() + 1:,}, and is missing in {np.sum(clusters < 0):,} rows."
            )

    named = covariates is not None
    labels = find_columns(rows, covariates) if named else [c for c in rows if c != label]
    if label in labels:
        raise InputError(f"{label!r} is the outcome, so it cannot be a covariate too.")
    if not (labels := [name for name in labels if name != cluster]):
        raise InputError(f"There are no covariates to predict {label!r} from.")
    table = typed_covariates(rows, labels)
    dropped = _screen(table, named=named)
    kept = [(name, column) for name, column in table.items() if name not in dropped]
    if not kept:
        reasons = "; ".join(f"{name!r} is {why}" for name, why in list(dropped.items())[:6])
        raise InputError(f"No covariate is left to predict {label!r} from: {reasons}.")
    _report_leaks(kept, label, y)

    columns, sources, indicators = [], [], {}
    for name, column in kept:
        columns += (encoded := list(_encode(column, column)))
        sources += [name] * len(encoded)
        if column.hasnans:
            sources[-1] = unused_name(f"{name} missing", rows.columns)
            indicators[sources[-1]] = name
    matrix = np.array(columns).T  # Column by column in memory, which is how a tree reads it.
    described = table[[name for name in table if dropped.get(name) != "an identifier"]]
    return Prepared(
        rows, whole, used, label, y, described, dropped, matrix, sources, indicators,
        cluster, clusters,
    )  # fmt: skip


def _check_outcome(label: Hashable, y: FloatArray, rows: int) -> None:
    if len(y) < FEWEST_ROWS:
        raise InputError(
            f"Too few rows: {len(y):,} of {rows:,} have a value of {label!r}, and at least "
            f"{FEWEST_ROWS} are needed. The auxiliary table should be far larger than the trial."
        )
    if np.ptp(y) == 0:
        raise InputError(f"The outcome {label!r} is constant: every row has {y[0]:g}.")
    if not 1e-100 < np.abs(y).max() < 1e100:
        raise InputError(f"Rescale {label!r}: a value of {np.abs(y).max():.0e} cannot be squared.")
    if len(y) < rows:
        report(f"Left out {rows - len(y):,} of {rows:,} rows, where {label!r} is missing.")
    rest = y[y != (extreme := y[np.abs(y - y.mean()).argmax()])]
    if len(rest) > 0.9 * len(y) and np.ptp(rest) and rest.var() < y.var() / 2:
        report(
            f"The value {extreme:g} makes most of the variance of {label!r}, and so distorts every "
            "size. If it is a slip or a code for no value, correct it or make it missing."
        )


def _screen(table: pd.DataFrame, *, named: bool) -> dict[Any, str]:
    """Why each covariate that cannot help is dropped."""
    dropped: dict[Any, str] = {}
    numbered = []
    for name, column in table.items():
        if column.isna().mean() > MOST_MISSING:
            dropped[name] = f"over {MOST_MISSING:.0%} missing"
        elif np.bincount(pd.factorize(column)[0] + 1).max() > NEAR_CONSTANT * len(column):
            dropped[name] = "nearly constant"
        elif looks_like_identifier(column):
            if named and is_numeric_dtype(column):
                numbered.append(name)
            else:
                dropped[name] = "an identifier"
    if identifiers := [name for name, why in dropped.items() if why == "an identifier"]:
        report(f"Left out what looks like an identifier, not a covariate: {listed(identifiers)}.")
    if numbered:
        report(f"Kept, as you asked, what looks like an identifier: {listed(numbered)}.")
    if named and (others := [name for name in dropped if name not in identifiers]):
        report(f"Left out as nearly constant or mostly missing: {listed(others)}.")
    return dropped


def _report_leaks(kept: Iterable[tuple[Any, pd.Series]], outcome: Any, y: FloatArray) -> None:
    leaks = []
    for name, column in kept:
        if is_numeric_dtype(column):
            x, theirs = column.dropna().to_numpy(), y[column.notna().to_numpy()]
            correlation = np.mean(_standardized(x, x) * _standardized(theirs, theirs))
            leaks += [name] if abs(correlation) > NEAR_OUTCOME else []
    if leaks:
        report(
            f"A covariate nearly equals the outcome {outcome!r} (correlation beyond "
            f"±{NEAR_OUTCOME}): {listed(leaks)}. Unless it is known before randomization, leave it "
            "out, or the sample sizes will be far too small."
        )


def _standardized(values: FloatArray, known: FloatArray) -> FloatArray:
    """`values` in the standard units of `known`."""
    reach = np.ptp(known)  # Dividing by it first keeps the squares finite.
    return (values - known.mean()) / reach / (known / reach).std() if reach else 0 * values


def _encode(column: pd.Series, known: pd.Series) -> Iterator[NDArray[np.float32]]:
    """A covariate as one or more complete columns of numbers, on the scale of `known`.

    If `known` has gaps, a last column marks them.
    """
    if is_numeric_dtype(known):
        if np.ptp(seen := known.dropna().to_numpy()) > 0:
            # Trees work in single precision, which standard units survive. There the mean is 0.
            standard = np.nan_to_num(_standardized(column.to_numpy(), seen))
            yield standard.clip(-1e9, 1e9).astype(np.float32)
    else:
        counts = known.value_counts().sort_index()
        codes = counts.index.get_indexer(column)
        if len(counts) <= MOST_LEVELS:
            for level in range(len(counts) <= 2, len(counts)):
                yield (codes == level).astype(np.float32)
        else:
            # Hundreds of 0/1 columns would crowd the others out of each split. Two cuts of a code
            # isolate any level. Ordering the codes by mean outcome would leak it, so we use size.
            rank = np.argsort(np.argsort(-counts.to_numpy(), kind="stable"))
            yield np.where(codes >= 0, rank[codes], -1).astype(np.float32)
    if known.hasnans:
        yield column.isna().to_numpy(dtype=np.float32)
