"""Signs that the rows of a table come in clusters, such as pupils in schools.

A forest recognizes a cluster by any covariate that its rows share, and so learns a held-out row's
outcome from its neighbours. That gain is lost on a new cluster.
"""

import re
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from trialwidgets.core.columns import listed
from trialwidgets.core.errors import report

_LABEL = re.compile(r"(?i)(id|code|school|site|cluster|class|classroom|clinic|village)$")


def report_clusters(covariates: pd.DataFrame, importance: pd.Series) -> None:
    """Warn if the covariates that the forest leans on most seem to describe groups of rows."""
    leading = [covariates[name] for name in importance.nlargest(12).index if name in covariates]
    tied = [column for column in leading if 10 <= column.nunique() <= column.count() / 2]
    found: list[Any] = [c.name for c in tied if _marks_groups(c, importance[c.name])]
    found += [c.name for pair in combinations(tied, 2) if _repeat_together(*pair) for c in pair]
    if found:
        report(
            f"The rows seem to come in clusters, which share their {listed(dict.fromkeys(found))}. "
            "If the trial will be in other clusters, R² is too high and the totals are too small. "
            "Name the column that identifies them, such as the school, with cluster=."
        )


def _marks_groups(column: pd.Series, importance: float) -> bool:
    """Whether it is a label that matters, or a measurement whose ties rounding cannot explain."""
    if not is_numeric_dtype(column) or _LABEL.match(re.split(r"[\W_]", str(column.name))[-1]):
        return importance > 0.05
    values, counts = np.unique(column.dropna(), return_counts=True)
    unevenness = np.median(np.abs(np.diff(np.log(np.diff(values)))))  # 0 on a grid, 1.1 at random.
    return bool(np.mean(counts > 1) > 0.9 and unevenness > 0.5)


def _repeat_together(first: pd.Series, second: pd.Series) -> bool:
    """Whether pairs of values recur far beyond chance, though neither is a curve of the other."""
    a, b = (pd.factorize(column, sort=True)[0] for column in (first, second))
    pairs, counts = np.unique(a + 1j * b, return_counts=True)
    by_chance = np.unique(a + 1j * np.random.default_rng(0).permutation(b), return_counts=True)[1]
    if np.sum(by_chance == 1) < 30 + 10 * np.sum(counts == 1):
        return False
    paths = pairs.imag, pairs.real[np.argsort(pairs.imag, kind="stable")]
    smooth = max(pd.Series(path).autocorr() for path in paths) > 0.9
    return not smooth and (is_numeric_dtype(first) or is_numeric_dtype(second))
