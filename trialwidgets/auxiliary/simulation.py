"""Trials drawn from the rows of a subgroup, to measure the power that a sample size buys."""

import numpy as np

from trialwidgets.core.checks import FloatArray
from trialwidgets.core.power import critical_t
from trialwidgets.core.simulation import batches

#: Subtract the prediction, use it as a covariate in a regression, or ignore it.
ANALYSES = ("subtract", "regress", "unadjusted")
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
