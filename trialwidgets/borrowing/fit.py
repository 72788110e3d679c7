"""The historical trials, fitted once: all that the priors built on them need."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import special

from trialwidgets.borrowing.history import History
from trialwidgets.borrowing.sampler import CHAINS, Chains, Hyperpriors
from trialwidgets.core.chains import convergence
from trialwidgets.core.checks import FloatArray, count
from trialwidgets.core.errors import report
from trialwidgets.core.simulation import generator

LARGEST_R_HAT = 1.05
FEWEST_DRAWS = 1000
DRAWS = 24_000


def even_shares(size: int, rng: np.random.Generator) -> FloatArray:
    """Evenly spaced probabilities in random order: uniform draws with no gaps and no clumps."""
    return rng.permutation((np.arange(size) + 0.5) / size)


def half_cauchy(size: int, rng: np.random.Generator) -> FloatArray:
    """Evenly spread draws from the half-Cauchy distribution of scale 1."""
    return np.tan(np.pi / 2 * even_shares(size, rng))


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Posterior draws, one a row, with spare random numbers for predicting a new trial.

    `theta` holds each historical trial's logit, and `predicted` the regression's rate for it.
    """

    beta: FloatArray
    tau: FloatArray
    theta: FloatArray
    predicted: FloatArray
    normal: FloatArray
    cauchy: FloatArray
    _summary: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """Each coefficient and τ: median, 95% interval, R-hat and effective number of draws."""
        return self._summary.copy()


@lru_cache(maxsize=6)
def _fit(data: bytes, names: tuple[str, ...], draws: int, seed: int, hyper: Hyperpriors) -> Fit:
    table, rng = np.frombuffer(data).reshape(-1, len(names) + 2), generator(seed)
    beta, tau, theta = Chains(table, rng, hyper).sample(draws)
    watched = [*np.moveaxis(beta, 2, 0), tau]
    rows = [[*np.quantile(each, [0.5, 0.025, 0.975]), *convergence(each)] for each in watched]
    columns = ["median", "low", "high", "r_hat", "effective_draws"]
    summary = pd.DataFrame(rows, [*names, "τ"], columns)
    beta, theta = beta.reshape(tau.size, -1), theta.reshape(tau.size, -1)
    spare = special.ndtri(even_shares(tau.size, rng)), half_cauchy(tau.size, rng)
    return Fit(beta, tau.ravel(), theta, special.expit(beta @ table[:, 2:].T), *spare, summary)


def fit_history(history: History, draws: int, seed: int, hyper: Hyperpriors) -> Fit:
    """Sample the historical model, and report if the chains cannot be trusted.

    The last few fits are remembered, so several priors on the same trials share one run.
    """
    generator(seed)  # Refuse a bad seed before it meets the cache.
    draws = count("draws", draws, at_least=8 * CHAINS, at_most=10**6)
    x = history.design()
    if np.linalg.matrix_rank(x.to_numpy()) < x.shape[1]:
        report(
            f"{len(x)} historical trials cannot tell these covariates' effects apart, so the "
            "regression leans on its prior. Consider fewer covariates."
        )
    data = np.column_stack([history.responders, history.size, x]).astype(float).tobytes()
    fit = _fit(data, tuple(x.columns), draws, int(seed), hyper)
    summary = fit.summary()
    r_hat, effective = summary["r_hat"].max(), summary["effective_draws"].min()
    if r_hat > LARGEST_R_HAT or effective < FEWEST_DRAWS:
        report(
            f"The sampler may not have converged: R-hat is up to {r_hat:.2f} (wanted: at most "
            f"{LARGEST_R_HAT}) with as few as {effective:,.0f} effective draws (wanted: "
            f"{FEWEST_DRAWS:,}). Try draws={min(4 * draws, 10**6)}, or fewer covariates."
        )
    return fit
