"""Cluster-randomized trials on a given sample of sites, analysed by equation 3."""

import numpy as np
import pandas as pd
from scipy import optimize, special

from trialwidgets.core.checks import FloatArray, Numbers, count, number, numbers
from trialwidgets.core.errors import InputError
from trialwidgets.core.power import multiplier
from trialwidgets.core.simulation import batches, generator, run_tasks
from trialwidgets.site_selection.precision import site_variance

_MOST_REDRAWS = 200


def simulate_trials(
    moderators: Numbers,
    effects: Numbers,
    *,
    n: float,
    rho: float,
    r2: float = 0.0,
    p_treated: float = 0.5,
    trials: int = 2000,
    seed: int = 0,
) -> pd.DataFrame:
    """Randomize the same sites again and again, and fit the moderator model each time.

    With equal sites, least squares on site means is the multilevel model's estimate, so only the
    means are drawn. An assignment that leaves an arm unable to fit the slopes is drawn again.

    Parameters
    ----------
    moderators
        One value or row for each site, in population SDs from the population's mean.
    effects
        Each site's true effect, which need not be linear in the moderators.
    n, rho, r2
        As in `moderator_mdes`. The first moderator explains the share `r2`.

    Returns
    -------
    One row a trial: the plain `difference` between the arms; the regression's estimate of the
    population's `mean_effect`; and the first moderator's `sesd`, with its `se` and `p_value`.
    A share s of the rows has the Monte Carlo error √(s(1 − s)/trials).

    Examples
    --------
    >>> x = np.linspace(-2, 2, 40)
    >>> print(simulate_trials(x, 0.2 + 0.3 * x, n=100, rho=0.1)["sesd"].mean().round(1))
    0.3
    """
    z = numbers("moderators", moderators)
    if z.ndim not in (1, 2) or z.size == 0:
        raise InputError(f"moderators needs a value or a row for each site; got shape {z.shape}.")
    x = np.column_stack([np.ones(len(z)), z])
    J, k = x.shape
    true = numbers("effects", effects)
    if true.shape not in ((), (J,)):
        raise InputError(f"effects needs one value for each of {J} sites; got shape {true.shape}.")
    rho, r2 = number("rho", rho), number("r2", r2)
    noise = np.sqrt(site_variance(number("n", n), rho, r2))
    arms = _arms(J, k, p_treated)
    treated = (arms > 0).sum()

    def batch(size: int, rng: np.random.Generator) -> pd.DataFrame:
        t, design = _assign(x, arms, size, rng)
        y = np.sqrt(r2 * rho) * x[:, 1] + t * true + noise * rng.normal(size=t.shape)
        inverse = np.linalg.inv(design.mT @ design)
        fit = inverse @ (design.mT @ y[..., None])
        variance = ((y - (design @ fit)[..., 0]) ** 2).sum(axis=1) / (J - 2 * k)
        sesd, se = fit[:, k + 1, 0], np.sqrt(variance * inverse[:, k + 1, k + 1])
        found = {
            "difference": (y * np.where(t > 0, 1 / treated, -1 / (J - treated))).sum(axis=1),
            "mean_effect": fit[:, k, 0],
            "sesd": sesd,
            "se": se,
            "p_value": 2 * special.stdtr(J - 2 * k, -np.abs(sesd / se)),
        }
        return pd.DataFrame(found)

    sizes = batches(count("trials", trials), 500_000 // (J * k))
    return pd.concat(run_tasks(batch, sizes, seed=seed), ignore_index=True)


def lottery_mdes(
    x: FloatArray, variance: float, p_treated: float, alpha: float, power: float, seed: int
) -> FloatArray:
    """The effect, for each column of `x`, whose power averaged over many lotteries is `power`."""
    J, k = x.shape
    arms, m = _arms(J, k, p_treated), multiplier(max(1, J - 2 * k), alpha=alpha, power=power)
    design = _assign(x, arms, np.clip(2_000_000 // (J * k), 100, 1000), generator(seed))[1]
    errors = np.sqrt(variance * np.linalg.inv(design.mT @ design).diagonal(0, 1, 2)[:, k:])
    z_alpha, z_power = special.ndtri([1 - alpha / 2, power])

    def surplus(effect: float, se: FloatArray) -> float:
        # A normal power curve, stretched to meet the t test's at `power`.
        return float(special.ndtr((z_alpha + z_power) * effect / (m * se) - z_alpha).mean() - power)

    return np.array([optimize.brentq(surplus, 0, 2 * m * se.max(), (se,)) for se in errors.T])


def _arms(J: int, k: int, p_treated: float) -> FloatArray:
    treated = round(J * number("p_treated", p_treated, above=0, below=1))
    if min(treated, J - treated) < k or 2 * k >= J:
        raise InputError(
            f"Arms of {treated} and {J - treated} sites are too small: each needs {k}, "
            f"and the trial {2 * k + 1}."
        )
    return np.where(np.arange(J) < treated, 0.5, -0.5)


def _assign(
    x: FloatArray, arms: FloatArray, size: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Random assignments (±½), and the columns 1, X, T, TX for each."""
    t = np.tile(arms, (size, 1))
    design = np.tile(np.hstack([x, x]), (size, 1, 1))
    again = np.arange(size)
    for _ in range(_MOST_REDRAWS):
        t[again] = rng.permuted(t[again], axis=1)
        design[again, :, x.shape[1] :] = t[again, :, None] * x
        values = np.linalg.eigvalsh(design[again].mT @ design[again])
        again = again[values[:, 0] <= 1e-11 * values[:, -1]]
        if not len(again):
            return t, design
    raise InputError(
        "These sites cannot support every slope in both arms: a moderator is constant, "
        "collinear with the others, or varies at one site only."
    )
