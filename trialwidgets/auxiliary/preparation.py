"""From a user's table to the matrix that a forest can use (section 4.1 of the paper)."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trialwidgets.core.checks import FloatArray
from trialwidgets.core.columns import check_frame, find_column, find_columns, listed, numeric_column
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
    #: The caller's row labels, and which of those rows are in `frame`.
    index: pd.Index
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


def prepare(frame: pd.DataFrame, outcome: Hashable, covariates: Any) -> Prepared:
    """Check the table, drop what cannot help, fill the gaps and encode the categories."""
    label = find_column(check_frame(frame), outcome)
    y = numeric_column(frame, label).to_numpy(dtype=float)
    used = ~np.isnan(y)
    _check_outcome(label, y[used], len(y))
    rows, y = frame[used].copy(), y[used]

    named = covariates is not None
    labels = find_columns(rows, covariates) if named else [c for c in rows if c != label]
    if label in labels:
        raise InputError(f"{label!r} is the outcome, so it cannot be a covariate too.")
    if not labels:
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
        for values in _encode(column):
            columns.append(values)
            sources.append(name)
        if column.hasnans:
            indicator = f"{name} missing"
            while indicator in rows.columns:
                indicator += "?"
            columns.append(column.isna().to_numpy(dtype=np.float32))
            sources.append(indicator)
            indicators[indicator] = name
    matrix = np.array(columns).T  # Column by column in memory, which is how a tree reads it.
    described = table[[name for name in table if dropped.get(name) != "an identifier"]]
    return Prepared(
        rows, frame.index, used, label, y, described, dropped, matrix, sources, indicators
    )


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
            if named and pd.api.types.is_numeric_dtype(column):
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
        if pd.api.types.is_numeric_dtype(column):
            values = column.to_numpy()
            seen = ~np.isnan(values)
            correlation = np.mean(_standardized(values[seen]) * _standardized(y[seen]))
            leaks += [name] if abs(correlation) > NEAR_OUTCOME else []
    if leaks:
        report(
            f"A covariate nearly equals the outcome {outcome!r} (correlation beyond "
            f"±{NEAR_OUTCOME}): {listed(leaks)}. Unless it is known before randomization, leave it "
            "out, or the sample sizes will be far too small."
        )


def _standardized(values: FloatArray) -> FloatArray:
    centred = values - values.mean()
    if np.ptp(values) == 0:
        return np.zeros_like(values)
    centred /= np.abs(centred).max()
    return centred / centred.std()


def _encode(column: pd.Series) -> Iterator[NDArray[np.float32]]:
    """A covariate as one or more complete columns of numbers."""
    if pd.api.types.is_numeric_dtype(column):
        values = column.to_numpy()
        seen = ~np.isnan(values)
        if np.ptp(values[seen]) > 0:
            # Trees work in single precision, which standard units survive. There the mean is 0.
            filled = np.zeros(len(values), dtype=np.float32)
            filled[seen] = _standardized(values[seen])
            yield filled
        return
    codes, levels = pd.factorize(column, sort=True)
    if len(levels) <= MOST_LEVELS:
        for level in range(len(levels) <= 2, len(levels)):
            yield (codes == level).astype(np.float32)
    else:
        # Hundreds of 0/1 columns would crowd the others out of each split. Two cuts of a code
        # isolate any level. Ordering the codes by mean outcome would leak it, so we use size.
        rank = np.argsort(np.argsort(-np.bincount(codes[codes >= 0]), kind="stable"))
        yield np.where(codes >= 0, rank[codes], -1).astype(np.float32)
