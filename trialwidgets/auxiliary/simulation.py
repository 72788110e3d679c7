"""Trials drawn from the rows of a subgroup, to measure the power that a sample size buys."""

from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.auxiliary.formula import trial_power
from trialwidgets.auxiliary.sizes import Goal, pairs
from trialwidgets.auxiliary.splits import Split
from trialwidgets.core.checks import FloatArray, count, one_of
from trialwidgets.core.errors import InputError
from trialwidgets.core.power import critical_t
from trialwidgets.core.progress import progress
from trialwidgets.core.simulation import batches, generator, share_se

#: Subtract the prediction, use it as a covariate, or ignore it; and the variance that each leaves.
ANALYSES = {
    "subtract": "residual_variance",
    "regress": "mse_recalibrated",
    "unadjusted": "variance",
}
LARGEST_TRIAL = 1_000_000
_DRAWS_AT_ONCE = 500_000


def t_statistics(
    outcome: FloatArray, prediction: FloatArray, treated: int, analysis: str
) -> tuple[FloatArray, int]:
    """The t statistic of each trial (a row), whose first units are the treated; and its df."""
    total = outcome.shape[1]
    gap, left = _between_and_within(outcome - prediction * (analysis == "subtract"), treated)
    factor, df = 1 / treated + 1 / (total - treated), total - 2
    squares = np.einsum("ij,ij->i", left, left)
    if analysis == "regress":
        imbalance, spread = _between_and_within(prediction, treated)
        sxx, sxy = np.einsum("ij,ij->i", spread, spread), np.einsum("ij,ij->i", spread, left)
        sxx = np.where(sxx > 0, sxx, np.inf)  # A constant prediction gets no slope.
        gap, squares = gap - imbalance * sxy / sxx, np.maximum(squares - sxy**2 / sxx, 0)
        factor, df = factor + imbalance**2 / sxx, df - 1
    with np.errstate(divide="ignore", invalid="ignore"):  # A tiny subgroup can repeat one row.
        return gap / np.sqrt(factor * squares / df), df


def _between_and_within(values: FloatArray, treated: int) -> tuple[FloatArray, FloatArray]:
    """The difference between the arms' means, and each unit's distance from its arm's mean."""
    arms = np.split(values, [treated], axis=1)
    means = [arm.mean(axis=1, keepdims=True) for arm in arms]
    within = np.hstack([arm - mean for arm, mean in zip(arms, means, strict=True)])
    return (means[0] - means[1])[:, 0], within


def _treated(y: FloatArray, goal: Goal, mean: float, effect: float, tau: float, rng: Any) -> Any:
    """Outcomes under treatment: shifted by normal effects or, if they have two values, switched."""
    if goal.ends:
        switched = rng.random(y.shape) < abs(effect) / goal.room(mean)
        return np.where(switched, goal.ends[int(effect > 0)], y)
    return y + (rng.normal(effect, tau, y.shape) if tau else effect)


def power_table(
    split: Split,
    subgroups: Any,
    goal: Goal,
    total: int | None,
    analysis: str,
    tau2: float,
    trials: int,
    seed: int,
) -> pd.DataFrame:
    """The result of ``AuxiliaryModel.simulate_power``, which describes the arguments."""
    chosen, trials = split.chosen(subgroups, goal), count("trials", trials, at_most=10**7)
    left = chosen[ANALYSES[one_of("analysis", analysis, ANALYSES)]].to_numpy()
    variances, covariances, means = (x[:, int(analysis == "unadjusted")] for x in pairs(chosen))
    spread = chosen["variance"].to_numpy()
    effects, taus = goal.effect(spread), goal.tau(tau2, spread)
    added = goal.added(covariances, means, effects)
    if total is None:
        totals = np.maximum(goal.total(variances + added, effects), 4)
    else:
        totals = np.full(len(chosen), count("total", total, at_least=4, at_most=LARGEST_TRIAL))
    if totals.max() > LARGEST_TRIAL:
        raise InputError(
            f"A trial of {totals.max():,} units is too large to simulate (at most "
            f"{LARGEST_TRIAL:,}). Choose a larger effect_size."
        )
    left = np.maximum(left + added, 0)
    formula = trial_power(total=totals, variance=left, effect=effects, alpha=goal.alpha)
    shares = np.zeros(len(chosen))
    for i, label in enumerate(progress(chosen.index, "Simulating trials")):
        rng, half = generator(seed, split.grouping.labels.index(label)), totals[i] // 2
        inside = np.flatnonzero(split.grouping.rows(label))
        for batch in batches(trials, _DRAWS_AT_ONCE // totals[i]):
            # Rows come in random order, so treating the first half is complete randomization.
            rows = inside[rng.integers(len(inside), size=(batch, totals[i]))]
            y = split.y[rows]
            y[:, :half] = _treated(y[:, :half], goal, means[i], effects[i], taus[i], rng)
            t, df = t_statistics(y, split.predictions[rows], half, analysis)
            shares[i] += np.sum(np.abs(t) > critical_t(df, goal.alpha, 2))
    shares /= trials
    columns = {"total": totals, "formula": formula, "simulated": shares}
    return pd.DataFrame(columns | {"mc_se": share_se(shares, trials)}, index=chosen.index)
