"""Trials drawn from the rows of a subgroup, to measure the power that a sample size buys."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.auxiliary.formula import trial_power
from trialwidgets.auxiliary.sizes import Goal
from trialwidgets.auxiliary.splits import Split
from trialwidgets.core.checks import FloatArray, count, number, one_of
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


def share_significant(
    y: FloatArray,
    prediction: FloatArray,
    *,
    total: int,
    effect: float,
    tau: float,
    analysis: str,
    alpha: float,
    trials: int,
    rng: np.random.Generator,
) -> float:
    """Draw `total` rows with replacement, treat half, test, and repeat.

    A row's real outcome serves as its control outcome. Treatment adds `effect`, on average: unit
    effects are normal with SD `tau`. Rows come in random order, so treating the first half is
    complete randomization.
    """
    treated, significant = total // 2, 0
    for batch in batches(trials, _DRAWS_AT_ONCE // total):
        rows = rng.integers(len(y), size=(batch, total))
        outcome = y[rows]
        outcome[:, :treated] += rng.normal(effect, tau, (batch, treated)) if tau else effect
        t, df = t_statistics(outcome, prediction[rows], treated, analysis)
        significant += int(np.sum(np.abs(t) > critical_t(df, alpha, 2)))
    return significant / trials


def power_table(
    split: Split,
    subgroups: Any,
    goal: Goal,
    sd: float,
    total: int | None,
    analysis: str,
    tau2: float,
    trials: int,
    seed: int,
) -> pd.DataFrame:
    """The result of ``AuxiliaryModel.simulate_power``, which describes the arguments."""
    chosen, trials = split.chosen(subgroups, goal), count("trials", trials, at_most=10**7)
    left = chosen[ANALYSES[one_of("analysis", analysis, ANALYSES)]]
    variances = chosen["variance"].to_numpy()
    effects = goal.effect(sd, variances)
    taus = replace(goal, effect_size=number("tau2", tau2, at_least=0) ** 0.5).effect(sd, variances)
    if total is None:
        planned = variances if analysis == "unadjusted" else chosen["residual_variance"]
        totals = np.maximum(goal.total(planned, effects), 4)
    else:
        totals = np.full(len(chosen), count("total", total, at_least=4, at_most=LARGEST_TRIAL))
    if totals.max() > LARGEST_TRIAL:
        raise InputError(
            f"A trial of {totals.max():,} units is too large to simulate (at most "
            f"{LARGEST_TRIAL:,}). Choose a larger effect_size."
        )
    formula = trial_power(total=totals, variance=left, effect=effects, alpha=goal.alpha)
    shares = np.empty(len(chosen))
    for i, label in enumerate(progress(chosen.index, "Simulating trials")):
        rows = split.grouping.rows(label)
        shares[i] = share_significant(
            split.y[rows],
            split.predictions[rows],
            total=int(totals[i]),
            effect=effects[i],
            tau=taus[i],
            analysis=analysis,
            alpha=goal.alpha,
            trials=trials,
            rng=generator(seed, split.grouping.labels.index(label)),
        )
    columns = {"total": totals, "formula": formula, "simulated": shares}
    return pd.DataFrame(columns | {"mc_se": share_se(shares, trials)}, index=chosen.index)
