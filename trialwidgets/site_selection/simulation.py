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

    def batch(size: int, rng: np.random.Generator) -> pd.DataFrame:
        arms, inverses = _lotteries(x, p_treated, size, rng)
        y = rng.normal(np.sqrt(r2 * rho) * x[:, 1] + (arms[1] - 0.5) * true, noise)
        fits = np.einsum("atij,atj->ati", inverses, (arms * y) @ x)  # Least squares in each arm.
        variance = (arms * (y - fits @ x.T) ** 2).sum(axis=(0, 2)) / (J - 2 * k)
        means, gaps = (arms * y).sum(axis=2) / arms.sum(axis=2), fits[1] - fits[0]
        sesd, se = gaps[:, 1], np.sqrt(variance * inverses[..., 1, 1].sum(axis=0))
        found = {
            "difference": means[1] - means[0],
            "mean_effect": gaps[:, 0],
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
    lotteries = np.clip(2_000_000 // (J * k), 100, 1000)
    inverses = _lotteries(x, p_treated, lotteries, generator(seed))[1]
    errors = np.sqrt(variance * inverses.sum(axis=0).diagonal(0, 1, 2))  # The arms' variances add.
    m = multiplier(J - 2 * k, alpha=alpha, power=power)
    z_alpha, z_power = special.ndtri([1 - alpha / 2, power])

    def surplus(effect: float, se: FloatArray) -> float:
        # A normal power curve, stretched to meet the t test's at `power`.
        return float(special.ndtr((z_alpha + z_power) * effect / (m * se) - z_alpha).mean() - power)

    return np.array([optimize.brentq(surplus, 0, 2 * m * se.max(), (se,)) for se in errors.T])


def _lotteries(
    x: FloatArray, p_treated: float, size: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """For each arm (control first) and lottery: a 1 for each of its sites, and its (X′X)⁻¹."""
    J, k = x.shape
    treated = round(J * number("p_treated", p_treated, above=0, below=1))
    if min(treated, J - treated) < k or 2 * k >= J:
        raise InputError(
            f"Arms of {treated} and {J - treated} sites are too small: each needs {k}, "
            f"and the trial {2 * k + 1}."
        )
    t, again = np.tile(np.arange(J) < treated, (size, 1)), np.arange(size)
    products, information = np.einsum("ji,jk->jik", x, x), np.empty((2, size, k, k))
    for _ in range(_MOST_REDRAWS):
        t[again] = rng.permuted(t[again], axis=1)
        information[:, again] = np.tensordot([~t[again], t[again]], products, 1)
        values = np.linalg.eigvalsh(information[:, again])
        again = again[values[..., 0].min(axis=0) <= 1e-11 * values[..., -1].max(axis=0)]
        if not len(again):
            return np.array([~t, t], dtype=float), np.linalg.inv(information).astype(float)
        if len(again) == size > 500:  # So many failures without one success are no accident.
            break
    raise InputError(
        "These sites cannot support every slope in both arms: a moderator is constant, "
        "collinear with the others, or varies at one site only."
    )
