"""From the outcomes and predictions of each subgroup to its sample sizes (sections 3.2, 4.3)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.auxiliary.formula import total_needed
from trialwidgets.auxiliary.subgroups import Grouping, Rows
from trialwidgets.core.checks import FloatArray, number, one_of
from trialwidgets.core.columns import listed
from trialwidgets.core.errors import InputError, report
from trialwidgets.core.power import multiplier
from trialwidgets.core.simulation import batches, generator

#: What ``effect_size`` is measured in: the SD of the whole table, that of each subgroup, or
#: the outcome's own units.
UNITS = ("sd", "subgroup_sd", "raw")
#: A variance from fewer rows than this is uncertain by half or more, even for normal data.
TINY = 30
#: A rate from fewer events, or non-events, than this is as uncertain.
FEW_EVENTS = 5
RESAMPLES = 400
_SHOWN = ["size", "variance", "mse", "mse_recalibrated", "residual_variance"]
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
    #: The whole table's SD, and the outcome's values if it has only two.
    sd: float
    ends: tuple[float, ...]

    def __post_init__(self) -> None:
        one_of("units", self.units, UNITS)
        for name in ("effect_size", "alpha", "power"):
            number(name, getattr(self, name))

    def effect(self, variance: Any) -> Any:
        """Δ in the outcome's units, for subgroups whose outcome has this variance."""
        unit = {"sd": self.sd, "subgroup_sd": np.sqrt(variance), "raw": 1.0}[self.units]
        return float(self.effect_size) * unit + 0 * variance

    def tau(self, tau2: float, variance: Any) -> Any:
        """The SD of the units' effects, in the outcome's units."""
        if number("tau2", tau2, at_least=0) and self.ends:
            raise InputError(f"tau2 must be 0 for an outcome with two values; got {tau2}.")
        return replace(self, effect_size=tau2**0.5).effect(variance)

    def room(self, mean: Any) -> Any:
        """How far a mean can move in the effect's direction: a rate stops at 0 and at 1."""
        if not self.ends:
            return np.inf
        room = self.ends[1] - mean if self.effect_size >= 0 else mean - self.ends[0]
        return np.maximum(room, 1e-12)

    def added(self, covariance: Any, mean: Any, effect: Any) -> Any:
        """What the effect adds to the residual variance, on average over the two arms.

        A shift adds nothing. But a rate rises by turning a share q = Δ/(1 − rate) of the zeros
        into ones, which adds Δ(1 − Δ) − 2q·cov(residual, outcome) in the treated arm.
        """
        if not self.ends:
            return 0 * covariance
        return abs(effect) * ((np.ptp(self.ends) - abs(effect)) / 2 - covariance / self.room(mean))

    def total(self, variance: Any, effect: Any) -> Any:
        """The units needed in both arms together."""
        number("effect_size", abs(self.effect_size) if self.ends else self.effect_size, above=0)
        test: dict[str, Any] = {"alpha": self.alpha, "power": self.power, "method": self.method}
        return total_needed(variance=np.maximum(variance, 0), effect=abs(effect), **test)

    def mdes(self, total: int, variance: Any, covariance: Any, mean: Any) -> Any:
        """The smallest effect that the t test detects; NaN if a rate has no room for it."""
        errors = multiplier(total - 2, alpha=self.alpha, power=self.power)
        c = errors**2 * (1 / (total // 2) + 1 / (total - total // 2))
        if not self.ends:
            return np.sqrt(c * variance)
        # Δ² = c·(variance + added) is a quadratic in Δ.
        a, b = 1 + c / 2, c * (np.ptp(self.ends) / 2 - covariance / self.room(mean))
        root = (b + np.sqrt(b**2 + 4 * a * c * variance)) / (2 * a)
        return np.where(root <= self.room(mean), root, np.nan)


def line(x: FloatArray, y: FloatArray) -> tuple[float, FloatArray]:
    """The least-squares slope of `y` on `x`, and its residuals."""
    x, y = x - x.mean(), y - y.mean()
    slope = x @ y / (x @ x) if np.ptp(x) else 0.0
    return slope, y - slope * x


def errors(y: FloatArray, prediction: FloatArray) -> dict[str, float]:
    """How well one subgroup of two or more rows is predicted: the columns of table 1.

    Recalibration is the least-squares line of the outcome on the prediction, fitted and judged
    on the same rows, as in the paper.
    """
    residual = y - prediction
    return {
        "size": len(y),
        "variance": y.var(ddof=1) if np.ptp(y) else 0.0,
        "mse": np.mean(residual**2),
        "mse_recalibrated": np.mean(line(prediction, y)[1] ** 2),
        "residual_variance": residual.var(ddof=1),
        "covariance": (y - y.mean()) @ residual / (len(y) - 1),
        "mean": y.mean(),
    }


def summarize(grouping: Grouping, y: FloatArray, prediction: FloatArray) -> pd.DataFrame:
    """`errors` for each subgroup that has two rows or more."""
    found = {label: errors(y[at], prediction[at]) for label, at in grouping if len(at) > 1}
    index = pd.Index(list(found), name=grouping.name, tupleize_cols=False)
    return pd.DataFrame(list(found.values()), index=index, columns=[*_SHOWN, "covariance", "mean"])


def bootstrap(
    grouping: Grouping, y: FloatArray, prediction: FloatArray, seed: int, clusters: Any = None
) -> FloatArray:
    """Percentile intervals, from resampling the clusters (or rows) of each subgroup of `summarize`.

    Its axes are the subgroup, the end of the interval, and the quantity: the variance of the
    residuals, that of the outcome, and their ratio. A sample size rises with each of these, so
    one bootstrap serves every effect size, α and power. The forest is held fixed.
    """
    rng, residual = generator(seed, 1), y - prediction
    codes = np.arange(len(y)) if clusters is None else clusters
    draws = [_resampled(residual[at], y[at], codes[at], rng) for _, at in grouping if len(at) > 1]
    left, whole = np.moveaxis(np.reshape(draws, (-1, RESAMPLES, 2)), -1, 0)
    # A resample of a tiny subgroup can repeat one outcome. It then shows no gain: a ratio of 1.
    varied = whole > 1e-12 * whole.max(axis=1, keepdims=True)
    ratio = np.divide(left, whole, out=np.ones_like(left), where=varied)
    return np.quantile([left, whole, ratio], _LEVELS, axis=-1).transpose(2, 0, 1)


def _resampled(residual: FloatArray, y: FloatArray, clusters: Rows, rng: Any) -> FloatArray:
    """The variances of the residuals and of the outcome, in each resample."""
    pair = np.column_stack([residual - residual.mean(), y - y.mean()])
    codes = pd.factorize(clusters)[0] if np.ptp(clusters) else np.arange(len(y))
    powers = np.column_stack([np.bincount(codes, x) for x in (*pair.T, *pair.T**2, None)])
    n, at_once = len(powers), _DRAWS_AT_ONCE // len(powers)
    sums = np.vstack([_weights(rng, k, n) @ powers for k in batches(RESAMPLES, at_once)])
    rows = np.maximum(sums[:, 4:], 2)
    return np.maximum(sums[:, 2:4] - sums[:, :2] ** 2 / rows, 0) / (rows - 1)


def _weights(rng: np.random.Generator, resamples: int, n: int) -> FloatArray:
    """How often each of `n` rows is drawn in each resample."""
    drawn = rng.integers(n, size=(resamples, n)) + n * np.arange(resamples)[:, None]
    return np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(float)


def usable(summary: pd.DataFrame, grouping: Grouping, goal: Goal) -> Any:
    """Which rows of `summary` can be given a sample size. The others are reported."""
    variance = summary["variance"].to_numpy()
    keep = (variance > 0) | (goal.units != "subgroup_sd")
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
    full = keep & (np.abs(goal.effect(variance)) > goal.room(summary["mean"].to_numpy()))
    if full.any():
        why = f"the rate has no room for such an effect in {listed(summary.index[full])}"
        if not (keep := keep & ~full).any():
            raise InputError(f"No subgroup is left: {why}. A negative effect_size is a fall.")
        report(f"Left out subgroups of {grouping.name!r}: {why}.")
    if flat := summary.index[keep & (variance == 0)].tolist():
        report(f"The outcome never varies where {grouping.name!r} is {listed(flat)}. Plan on more.")
    return keep


def pairs(summary: pd.DataFrame) -> list[FloatArray]:
    """Variance, covariance with the outcome, and mean: with the predictions and without them."""
    names = [["residual_variance", "variance"], ["covariance", "variance"], ["mean", "mean"]]
    return [np.column_stack([summary[name] for name in pair]).astype(float) for pair in names]


def with_totals(summary: pd.DataFrame, goal: Goal, intervals: Any = None) -> pd.DataFrame:
    """`summary`, with the totals that `goal` calls for and, if given, their intervals."""
    variances, covariances, means = pairs(summary)
    effect = goal.effect(variances[:, 1])
    added = goal.added(covariances, means, effect[:, None])
    adjusted, plain = goal.total(variances + added, effect[:, None]).T
    columns = {"effect": effect, "total_with": adjusted, "total_without": plain}
    columns |= {"per_arm_with": (adjusted + 1) // 2, "per_arm_without": (plain + 1) // 2}
    if intervals is not None:
        ends = intervals[:, :, :2]
        if goal.units == "subgroup_sd":  # Δ then moves with the resample, and only a ratio is left.
            ratios = np.stack([intervals[:, :, 2], np.ones(ends.shape[:2])], axis=-1)
            ends = ratios * variances[:, 1, None, None]
        named = replace(goal, method=str(goal.method))  # One warning is enough.
        totals = named.total(ends + added[:, None], effect[:, None, None])
        for k, name in enumerate(["total_with", "total_without"]):
            # A skewed bootstrap from a few rows can miss its own estimate.
            columns[f"{name}_low"] = np.minimum(totals[:, 0, k], columns[name])
            columns[f"{name}_high"] = np.maximum(totals[:, 1, k], columns[name])
    size = summary["size"].to_numpy()
    columns["tiny"] = size < TINY
    if goal.ends:
        columns["rate"] = rate = (means[:, 0] - goal.ends[0]) / np.ptp(goal.ends)
        columns["tiny"] |= np.round(size * np.minimum(rate, 1 - rate)) < FEW_EVENTS
    given = {name: summary[name].to_numpy() for name in _SHOWN}
    return pd.DataFrame(given | columns, index=summary.index)
