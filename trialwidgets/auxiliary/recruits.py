"""Predictions for a given list of units, and what a trial in them can detect."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.auxiliary.forest import Forest, Matrix
from trialwidgets.auxiliary.formula import trial_power
from trialwidgets.auxiliary.sizes import TINY, Goal, line
from trialwidgets.auxiliary.splits import PREDICTED_ERROR, Splits
from trialwidgets.core.columns import listed
from trialwidgets.core.errors import InputError, report
from trialwidgets.core.simulation import generator

_MOST_STAND_INS = 300


@dataclass(frozen=True, eq=False)
class Plan:
    """A trial that randomizes half of the listed units, and subtracts their predictions.

    Attributes
    ----------
    mdes, effect, power, total_needed
        What the list can detect and the effect asked about, both in the outcome's units; the
        list's power for that effect; and the units like these that it takes, in both arms.
    scenarios
        The same for ``"subtract"``, for units like the ``"hardest"`` decile, and for simpler
        analyses: ``"unadjusted"``, and a ``"line"`` on the one best `covariate`, if there is one.
    recruits
        Each unit's ``prediction``, ``predicted_error`` and its ``decile`` in the whole table.
    """

    mdes: float
    effect: float
    power: float
    total_needed: int
    covariate: object = field(repr=False)
    scenarios: pd.DataFrame = field(repr=False)
    recruits: pd.DataFrame = field(repr=False)


def rows_of(table: pd.DataFrame, recruits: Any) -> pd.DataFrame:
    """The rows that a list of labels names, each of which must be exactly one row."""
    if isinstance(recruits, pd.DataFrame):
        return recruits
    names = pd.Index(list(recruits) if pd.api.types.is_list_like(recruits) else [recruits])
    if names.empty:
        raise InputError("recruits is empty: list at least 6 units.")
    for wrong, why in [
        (~names.isin(table.index) | (names.dtype == bool), "are not row labels of the table"),
        (names.isin(table.index[table.index.duplicated()]), "label more than one row"),
        (names.duplicated(), "are listed twice"),
    ]:
        if wrong.any():
            raise InputError(
                f"These recruits {why}: {listed(names[wrong])}. Its labels look like "
                f"{listed(table.index[:2])}; to choose others, fit on table.set_index(column)."
            )
    return table.loc[names]


def score(
    splits: Splits, forest: Forest, matrix: Matrix, labels: pd.Index, errors: bool = True
) -> pd.DataFrame:
    """Each unit's ``row`` in the fitted table (or −1), prediction and predicted error."""
    data = splits.data
    # A row is known by its covariates and, if other rows have the same ones, by its label too.
    keys, known = pd.Index(map(bytes, matrix)), pd.Index(map(bytes, data.matrix))
    twins = set(known[known.duplicated()])
    labelled = enumerate(zip(known, data.frame.index, strict=True))
    places = {(key, label) if key in twins else key: i for i, (key, label) in labelled}
    asked = zip(keys, labels, strict=True)
    row = np.array([places.get((key, label), places.get(key, -1)) for key, label in asked])
    prediction, error = splits.predictions[row], splits.error[row]
    if (new := row < 0).any():
        prediction[new] = forest.predict(data.matrix, data.y, matrix[new], "Predicting")
        if errors:
            missed_by = np.abs(data.y - splits.predictions)
            error[new] = forest.second.predict(data.matrix, missed_by, matrix[new], "Predicting")
    return pd.DataFrame({"row": row, "prediction": prediction, PREDICTED_ERROR: error}, labels)


def plan_for(splits: Splits, scored: pd.DataFrame, clues: Any, goal: Goal, tau2: float) -> Plan:
    """The result of ``AuxiliaryModel.plan``, from the units' predictions and rows in the table."""
    y, size = splits.data.y, len(scored)
    like = _stand_ins(splits, scored, clues)
    slope, left = line(splits.predictions, y)
    # The units' predictions are known. Only what they leave unexplained comes from the stand-ins.
    noise, known = left[like].var(), scored["prediction"].var()
    mean = y.mean() + slope * (scored["prediction"].mean() - splits.predictions.mean())
    residual, whole = noise + (slope - 1) ** 2 * known, noise + slope**2 * known
    hardest = max(splits.get(PREDICTED_ERROR).summary["residual_variance"].max(), residual)
    variances = {"subtract": residual, "hardest": hardest, "line": np.nan, "unadjusted": whole}

    numeric = splits.data.covariates.select_dtypes("number").dropna(axis=1, how="all")
    lines = {name: line(x.fillna(x.mean()).to_numpy(), y)[1] for name, x in numeric.items()}
    best = min(lines, key=lambda name: lines[name].var(), default=None)
    if best is not None:  # A slope that is fitted within the trial costs a little.
        variances["line"] = min(lines[best][like].var(), whole) * (size - 3) / (size - 4)

    variance = pd.Series(variances).dropna().rename_axis("scenario")
    covariance = variance + (variance.index == "subtract") * (slope - 1) * known
    effect = float(goal.effect(whole))
    if abs(effect) > goal.room(mean):
        raise InputError(f"These units' mean of {mean:.3g} leaves no room for {effect:+.3g}.")
    variance += goal.tau(tau2, whole) ** 2 / 2
    both = variance + goal.added(covariance, mean, effect)
    columns = {
        "sd": np.sqrt(variance),
        "mdes": goal.mdes(size, variance, covariance, mean),
        "power": trial_power(total=size, variance=both, effect=effect, alpha=goal.alpha),
        "total_needed": goal.total(both, effect),
    }
    table = pd.DataFrame(columns)
    mdes, power, needed = table.loc["subtract", ["mdes", "power", "total_needed"]].tolist()
    if needed > size:
        report(
            f"The list is too short: an effect of {effect:.3g} needs {needed:,.0f} such units, and "
            f"these {size:,} have {power:.0%} power. Recruit more, or aim at a larger effect."
        )
    _warn_if_apart(numeric, scored["row"].to_numpy())
    edges = np.quantile(splits.error, np.arange(1, 10) / 10)
    units = scored.drop(columns="row")
    units["decile"] = edges.searchsorted(scored[PREDICTED_ERROR]) + 1
    return Plan(mdes, effect, power, int(needed), best, table, units)


def _warn_if_apart(numeric: pd.DataFrame, rows: np.ndarray) -> None:
    """Warn if the list takes the table's extremes, which leaves no like units to stand in."""
    listed = np.isin(np.arange(len(numeric)), rows)
    own, others = numeric[listed], numeric[~listed]
    beyond = ((own < others.min()) | (own > others.max())).mean()
    if (beyond > 0.5).any():
        report(
            f"Most listed units lie beyond all the others in {beyond.idxmax()!r}, so no others "
            "can stand in for them. The plan may be too hopeful: use the hardest scenario or more."
        )


def _stand_ins(splits: Splits, scored: pd.DataFrame, clues: Any) -> np.ndarray:
    """For each unit, the twentieth of the unlisted rows that are nearest to it in difficulty.

    `clues` holds the error's leading covariates, for the table's rows and then for the units.
    """
    own, residual = scored["row"].to_numpy(), splits.data.y - splits.predictions
    others = np.setdiff1d(np.arange(len(residual)), own)
    if len(scored) < 6 or len(others) < TINY:
        raise InputError(
            f"A plan needs at least 6 units on the list and {TINY} other rows in the table; got "
            f"{len(scored):,} and {len(others):,}. For the whole table, use mdes(total, by=None)."
        )
    # The predicted error is noisy, so alone it would draw a hard list towards the average.
    error = np.r_[splits.error, scored[PREDICTED_ERROR]] / np.abs(residual).max()
    x = np.c_[np.ones(len(clues)), error, pd.DataFrame(clues).rank(pct=True)]
    difficulty = x @ np.linalg.lstsq(x[others], np.abs(residual[others]))[0]
    others = others[np.argsort(difficulty[others], kind="stable")]
    width = np.clip(len(others) // 20, TINY, _MOST_STAND_INS)
    first = difficulty[others].searchsorted(difficulty[len(residual) :]) - width // 2
    like = others[np.clip(first, 0, len(others) - width)[:, None] + np.arange(width)]

    # The units' own residuals do not set the plan, but they may contradict it.
    if len(seen := np.flatnonzero(own >= 0)) > 1:
        drawn = like[seen, generator(splits.seed, 2).integers(width, size=(1000, len(seen)))]
        theirs, usual = residual[own[seen]].var(), residual[drawn].var(axis=1)
        if theirs > max(np.quantile(usual, 0.99), 1.1 * usual.mean()):
            report(
                f"These units' own residuals have {theirs / usual.mean():.1f} times the variance "
                "expected of them, which luck seldom gives. Multiply the total by that, to be safe."
            )
    return like
