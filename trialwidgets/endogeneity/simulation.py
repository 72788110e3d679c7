"""Trials drawn from the four distributions of appendix B.5, and how the estimators fare."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core.checks import FloatArray, count, number, one_of
from trialwidgets.core.simulation import batches, generator, run_tasks, share_se
from trialwidgets.endogeneity.fitting import CHUNK, ESTIMATORS, fit_trials
from trialwidgets.endogeneity.population import SitePopulation, single_population

SHAPES = ("normal", "heavy-tailed", "nonlinear", "heteroscedastic")


def draw_sites(
    population: SitePopulation,
    size: tuple[int, ...],
    rng: np.random.Generator,
    shape: str = "normal",
    method: str = "exact",
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """True effects about a mean of 0, their estimates, and those estimates' variances."""
    one_of("shape", shape, SHAPES)
    one_of("method", method, ("exact", "paper"))
    rho, imbalance = population.rho, population.imbalance
    z, scatter, noise = rng.standard_normal((3, *size))
    eta = np.sqrt(imbalance) * z
    # Each kind of scatter has variance 1 and is uncorrelated with η, so τ² and ρ still hold.
    if shape == "heavy-tailed":  # (B.44)
        scatter /= np.sqrt(rng.chisquare(3, size))
    elif shape == "nonlinear":  # (B.45)
        scatter = 0.7 * (z**2 - 1) / np.sqrt(2) + np.sqrt(1 - 0.7**2) * scatter
    elif shape == "heteroscedastic":  # (B.46), whose printed scale leaves the variance short.
        scatter *= np.exp((-eta / 2 - imbalance / (2 if method == "paper" else 8)) / 2)
    true = np.sqrt(population.tau2) * (rho * z + np.sqrt(1 - rho**2) * scatter)
    variance = population.mu_v * np.exp(-eta)
    return true, true + np.sqrt(variance) * noise, variance


def simulate_sites(
    population: SitePopulation,
    *,
    J: int,
    effect: float = 0.0,
    shape: str = "normal",
    method: str = "exact",
    seed: int = 0,
) -> pd.DataFrame:
    """One trial: each site's ``true_effect``, its estimate ``effect`` and that one's ``variance``.

    `effect` is the population's mean effect. `shape` and `method` are as in `simulate`.

    Examples
    --------
    >>> simulate_sites(SitePopulation(tau2=0.04, mu_v=0.09, imbalance=0.7), J=30).shape
    (30, 3)
    """
    size, mean = (count("J", J, at_least=3, at_most=10**7),), number("effect", effect)
    true, y, V = draw_sites(single_population(population), size, generator(seed), shape, method)
    columns = {"true_effect": mean + true, "effect": mean + y, "variance": V}
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(y) + 1, name="site"))


def replicate(
    trials: int,
    rng: np.random.Generator,
    *,
    population: SitePopulation,
    J: int,
    shape: str = "normal",
    method: str = "exact",
    centre: str = "sample",
    level: float = 0.95,
) -> FloatArray:
    """Errors and half-widths of intervals, in an array of shape (2, estimators, trials)."""
    _, y, V = draw_sites(population, (trials, J), rng, shape, method)
    fits = fit_trials(y, V, mu_v=population.mu_v if centre == "known" else None).values()
    return np.array([[fit.estimate for fit in fits], [fit.margin(level) for fit in fits]])


def summarize(parts: list[FloatArray]) -> pd.DataFrame:
    """Bias, RMSE and coverage over batches of replicates, each with its Monte Carlo error."""
    error, margin = np.concatenate(parts, axis=2)
    trials = error.shape[1]

    def se(values: FloatArray) -> FloatArray:
        return values.std(axis=1, ddof=1) / np.sqrt(trials)

    mse, coverage = (error**2).mean(axis=1), (np.abs(error) <= margin).mean(axis=1)
    relative, ratio = error**2 / mse[:, None], np.sqrt(mse / mse[0])
    columns = {
        "bias": error.mean(axis=1),
        "sd": error.std(axis=1, ddof=1),
        "rmse": np.sqrt(mse),
        "ratio": ratio,
        "coverage": coverage,
        "bias_se": se(error),
        "rmse_se": np.sqrt(mse) * se(relative) / 2,
        "ratio_se": ratio * se(relative - relative[0]) / 2,  # The two share their trials.
        "coverage_se": share_se(coverage, trials),
    }
    return pd.DataFrame(columns, index=pd.Index(ESTIMATORS, name="estimator"))


def run_replicates(
    population: SitePopulation, J: int, trials: int, seed: int, workers: int, **options: Any
) -> list[FloatArray]:
    """`replicate`, in seeded batches of bounded size."""
    J = count("J", J, at_least=3, at_most=10**6)
    sizes = batches(count("trials", trials, at_least=2, at_most=10**7), CHUNK // J)
    number("imbalance", single_population(population).imbalance, at_least=1e-12)
    task = partial(replicate, population=population, J=J, **options)
    return run_tasks(task, sizes, seed=seed, workers=workers)


def simulate(
    population: SitePopulation,
    *,
    J: int,
    trials: int = 1000,
    shape: str = "normal",
    method: str = "exact",
    centre: str = "sample",
    level: float = 0.95,
    seed: int = 0,
    workers: int = 1,
) -> pd.DataFrame:
    """Fit the four estimators to many trials of `J` sites (section 3.4).

    Parameters
    ----------
    shape
        How effects scatter about their line on log precision: "normal", "heavy-tailed" (t₃),
        "nonlinear" (along a parabola) or "heteroscedastic" (less so at precise sites).
    method
        "paper" scales the heteroscedastic case as (B.46) prints it, which leaves the variance of
        effects below τ². "exact" keeps it at τ².
    centre
        Whether FIRC+ centres η on the "sample", as an analyst must, or on the "known" μ_V.

    Returns
    -------
    DataFrame
        One row an estimator: ``bias``, ``sd``, ``rmse``, its ``ratio`` to UW's, the ``coverage``
        of the interval, and Monte Carlo standard errors in the columns that end in ``_se``.

    Examples
    --------
    >>> sites = SitePopulation(tau2=0.04, mu_v=0.09, imbalance=0.7, rho=0.3)
    >>> simulate(sites, J=100)["bias"].idxmax()
    'FE'
    """
    one_of("centre", centre, ("sample", "known"))
    level = number("level", level, above=0, below=1)
    options = {"shape": shape, "method": method, "centre": centre, "level": level}
    return summarize(run_replicates(population, J, trials, seed, workers, **options))


def simulate_errors(
    population: SitePopulation, *, J: int, trials: int = 1000, shape: str = "normal", seed: int = 0
) -> pd.DataFrame:
    """The trials behind `simulate`, one a row: each estimate less the true mean effect."""
    parts = run_replicates(population, J, trials, seed, 1, shape=shape)
    return pd.DataFrame(np.concatenate(parts, axis=2)[0].T, columns=list(ESTIMATORS))
