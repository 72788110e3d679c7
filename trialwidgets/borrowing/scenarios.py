"""The four simulated settings of Schwartz (2022), appendix A.1.

The appendix leaves some things open. We assume that:

- a historical trial's size is drawn from the eleven sizes of table 2.5.1;
- the 9 in the distribution of body weight is a variance;
- the two covariates known to the analyst are the first two listed, `male` and `weight`;
- the new trial has its group's mean covariates, and the regression's rate at those.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

from trialwidgets import datasets
from trialwidgets.core.checks import FloatArray, one_of
from trialwidgets.core.simulation import generator

NAMES = {1: "ideal", 2: "covariates help", 3: "rates help", 4: "worst"}
#: The mean covariates of the six kinds of trial.
GROUPS = pd.DataFrame(
    {
        "male": [0.3, 0.2, 0.28, 0.34, 0.42, 0.35],
        "weight": [75.0, 55, 60, 64, 82, 66],
        "duration": [18.0, 16, 8, 18, 22, 12],
        "biweekly": [1, 0, 0, 0, 1, 0],
        "twice_daily": [0, 1, 0, 0, 0, 0],
        "prior_mtx": [0, 0, 1, 1, 0, 0],
    },
    index=range(1, 7),
)
#: The printed equation has no intercept, and no term for previous treatment.
SLOPES = np.array([10, 0.1, 0.2, 1, 1, 0]) * np.log([0.85, 0.95, 0.95, 0.9, 1.1, 1])
UNEXPLAINED = 0.2


@dataclass(frozen=True, eq=False)
class Scenario:
    """Simulated historical trials, the new trial's covariates, and its true control rate."""

    history: pd.DataFrame
    new_trial: dict[str, float]
    rate: float


def mean_rate(covariates: pd.DataFrame) -> FloatArray:
    """The mean of the true response rate, given a trial's six covariates."""
    return special.expit(covariates[GROUPS.columns].to_numpy(dtype=float) @ SLOPES)


def _covariates(groups: FloatArray, rng: np.random.Generator) -> pd.DataFrame:
    table, trials = GROUPS.loc[groups].reset_index(drop=True), len(groups)
    size = rng.choice(datasets.adalimumab_trials()["size"].to_numpy(), trials)
    table["male"] = rng.binomial(size, table["male"]) / size
    table["weight"] += rng.normal(0, 3, trials)
    table["duration"] += rng.choice([-2, -1, 0, 1, 2], trials, p=[0.15, 0.2, 0.3, 0.2, 0.15])
    return table.assign(size=size)


@cache
def _residual_variance() -> float:
    """The variance of true rates, given covariates, that is a fifth of their whole variance."""
    explained = mean_rate(_covariates(np.repeat(GROUPS.index, 20_000), generator(0))).var()
    return float(explained * UNEXPLAINED / (1 - UNEXPLAINED))


def draw_trials(groups: FloatArray, rng: np.random.Generator) -> pd.DataFrame:
    """One control arm from each of these groups, with its true rate."""
    table = _covariates(groups, rng)
    mean = mean_rate(table)
    worth = mean * (1 - mean) / _residual_variance() - 1
    rate = rng.beta(mean * worth, (1 - mean) * worth)
    return table.assign(true_rate=rate, responders=rng.binomial(table["size"], rate))


def scenario(number: int, *, covariates: int = 2, seed: int = 0) -> Scenario:
    """One historical set for scenario 1, 2, 3 or 4, of which the analyst sees 2 or 6 covariates.

    With the same `seed`, scenarios 3 and 4 are 1 and 2 with the covariates shuffled among trials.

    Examples
    --------
    >>> [(len(scenario(k).history), round(scenario(k).rate, 3)) for k in (1, 2)]
    [(48, 0.263), (50, 0.192)]
    """
    misleading = one_of("number", number, NAMES) in (2, 4)
    known = GROUPS.columns[: int(one_of("covariates", covariates, (2, 6)))]
    rng = generator(seed, int(misleading))
    groups = np.repeat([1, 2, 3, 4, 6], 10) if misleading else np.repeat(GROUPS.index, 8)
    history = draw_trials(groups, rng)
    if number > 2:
        history[GROUPS.columns] = history[GROUPS.columns].to_numpy()[rng.permutation(len(history))]
    new = GROUPS.loc[[5 if misleading else 6]]
    return Scenario(history, {k: float(new[k].iloc[0]) for k in known}, float(mean_rate(new)[0]))
