"""From the outcomes and predictions of each subgroup to its sample sizes (sections 3.2, 4.3)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.auxiliary.formula import total_needed
from trialwidgets.auxiliary.subgroups import Grouping
from trialwidgets.core.checks import FloatArray, number, one_of
from trialwidgets.core.columns import listed
from trialwidgets.core.errors import InputError, report
from trialwidgets.core.simulation import batches, generator

#: What ``effect_size`` is measured in: the SD of the whole table, that of each subgroup, or
#: the outcome's own units.
UNITS = ("sd", "subgroup_sd", "raw")
#: A variance from fewer rows than this is uncertain by half or more, even for normal data.
TINY = 30
RESAMPLES = 400
_COLUMNS = ["size", "variance", "mse", "mse_recalibrated", "residual_variance"]
_LEVELS = (0.025, 0.975)
_DRAWS_AT_ONCE = 50_000  # Few enough to stay in the processor's cache.


@dataclass(frozen=True)
class Goal:
    """What a trial should detect, and how surely."""

    effect_size: float
    units: str
    alpha: float
    power: float
    method: str

    def __post_init__(self) -> None:
        one_of("units", self.units, UNITS)
        for name in ("effect_size", "alpha", "power"):
            number(name, getattr(self, name))

    def effect(self, sd: float, variance: Any) -> Any:
        """Δ in the outcome's units, given the whole table's SD and the subgroups' variances."""
        unit = {"sd": sd, "subgroup_sd": np.sqrt(variance), "raw": 1.0}[self.units]
        return float(self.effect_size) * unit + 0 * variance

    def total(self, variance: Any, effect: Any) -> Any:
        """The units needed in both arms together."""
        number("effect_size", self.effect_size, above=0)
        test = {"alpha": self.alpha, "power": self.power}
        return total_needed(variance=variance, effect=effect, method=self.method, sides=2, **test)


def errors(y: FloatArray, prediction: FloatArray) -> dict[str, float]:
    """How well one subgroup of two or more rows is predicted: the columns of table 1.

    Recalibration is the least-squares line of the outcome on the prediction, fitted and judged
    on the same rows, as in the paper.
    """
    residual = y - prediction
    centred, spread = y - y.mean(), prediction - prediction.mean()
    slope = centred @ spread / (spread @ spread) if np.ptp(prediction) else 0.0
    return {
        "size": len(y),
        "variance": y.var(ddof=1) if np.ptp(y) else 0.0,
        "mse": np.mean(residual**2),
        "mse_recalibrated": np.mean((centred - slope * spread) ** 2),
        "residual_variance": residual.var(ddof=1),
    }


def summarize(grouping: Grouping, y: FloatArray, prediction: FloatArray) -> pd.DataFrame:
    """`errors` for each subgroup that has two rows or more."""
    found = {label: errors(y[at], prediction[at]) for label, at in grouping if len(at) > 1}
    index = pd.Index(list(found), name=grouping.name, tupleize_cols=False)
    return pd.DataFrame(list(found.values()), index=index, columns=_COLUMNS)


def bootstrap(grouping: Grouping, y: FloatArray, prediction: FloatArray, seed: int) -> FloatArray:
    """Percentile intervals, from resampling the rows of each subgroup of `summarize`.

    Its axes are the subgroup, the end of the interval, and the quantity: the variance of the
    residuals, that of the outcome, and their ratio. A sample size rises with each of these, so
    one bootstrap serves every effect size, α and power. The forest is held fixed.
    """
    rng, residual = generator(seed, 1), y - prediction
    draws = [_resampled_variances(residual[at], y[at], rng) for _, at in grouping if len(at) > 1]
    left, whole = np.moveaxis(np.reshape(draws, (-1, RESAMPLES, 2)), -1, 0)
    # A resample of a tiny subgroup can repeat one outcome. It then shows no gain: a ratio of 1.
    varied = whole > 1e-12 * whole.max(axis=1, keepdims=True)
    ratio = np.divide(left, whole, out=np.ones_like(left), where=varied)
    return np.quantile([left, whole, ratio], _LEVELS, axis=-1).transpose(2, 0, 1)


def _resampled_variances(
    residual: FloatArray, y: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """The variances of the residuals and of the outcome, in each resample of the rows."""
    n = len(y)
    pair = np.column_stack([residual - residual.mean(), y - y.mean()])
    powers = np.column_stack([pair, pair**2])
    sums = np.vstack(
        [_weights(rng, k, n) @ powers for k in batches(RESAMPLES, _DRAWS_AT_ONCE // n)]
    )
    return np.maximum(sums[:, 2:] - sums[:, :2] ** 2 / n, 0) / (n - 1)


def _weights(rng: np.random.Generator, resamples: int, n: int) -> FloatArray:
    """How often each of `n` rows is drawn in each resample."""
    drawn = rng.integers(n, size=(resamples, n)) + n * np.arange(resamples)[:, None]
    return np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(float)


def usable(summary: pd.DataFrame, grouping: Grouping, goal: Goal) -> Any:
    """Which rows of `summary` can be given a sample size. The others are reported."""
    keep = (summary["variance"].to_numpy() > 0) | (goal.units != "subgroup_sd")
    kept = set(summary.index[keep])
    if not kept:
        raise InputError(
            f"No subgroup of {grouping.name!r} has the two different outcomes that a variance "
            "needs. Group by a column with fewer values."
        )
    if left_out := [label for label in grouping.labels if label not in kept]:
        report(
            f"Left out the subgroups of {grouping.name!r} that have no variance to go by (a single "
            f"row, or a single outcome): {listed(left_out)}."
        )
    return keep


def with_totals(
    summary: pd.DataFrame, goal: Goal, sd: float, intervals: FloatArray | None = None
) -> pd.DataFrame:
    """`summary`, with the totals that `goal` calls for and, if given, their intervals."""
    variances = summary[["residual_variance", "variance"]].to_numpy(dtype=float)
    effect = goal.effect(sd, variances[:, 1])
    adjusted, plain = goal.total(variances, effect[:, None]).T
    columns = {"effect": effect, "total_with": adjusted, "total_without": plain}
    columns |= {"per_arm_with": (adjusted + 1) // 2, "per_arm_without": (plain + 1) // 2}
    if intervals is not None:
        ends = intervals[:, :, :2]
        if goal.units == "subgroup_sd":  # Δ then moves with the resample, and only a ratio is left.
            ratios = np.stack([intervals[:, :, 2], np.ones(ends.shape[:2])], axis=-1)
            ends = ratios * variances[:, 1, None, None]
        totals = goal.total(ends, effect[:, None, None])
        for k, name in enumerate(["total_with", "total_without"]):
            # A skewed bootstrap from a few rows can miss its own estimate.
            columns[f"{name}_low"] = np.minimum(totals[:, 0, k], columns[name])
            columns[f"{name}_high"] = np.maximum(totals[:, 1, k], columns[name])
    columns["tiny"] = summary["size"].to_numpy() < TINY
    given = {name: column.to_numpy() for name, column in summary.items()}
    return pd.DataFrame(given | columns, index=summary.index)
