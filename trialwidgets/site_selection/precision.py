"""What a cluster-randomized trial can detect: equations 8, 9 and 14."""

from functools import lru_cache

import numpy as np
from scipy import optimize

from trialwidgets.core.checks import FloatArray, Numbers, count, numbers, one_of, same_shape, unwrap
from trialwidgets.core.errors import InputError, report
from trialwidgets.core.power import METHODS, check_alpha_and_power, multiplier


def site_variance(n: Numbers, rho: Numbers, r2: Numbers = 0.0) -> FloatArray:
    """Variance of one site's mean outcome about the regression line, in squared SD units."""
    n, rho = numbers("n", n, at_least=1), numbers("rho", rho, at_least=0, below=1)
    return (1 - numbers("r2", r2, at_least=0, at_most=1)) * rho + (1 - rho) / n


def _balance(p_treated: Numbers) -> FloatArray:
    share = numbers("p_treated", p_treated, above=0, below=1)
    return share * (1 - share)


def _error_df(J: Numbers, moderators: int) -> FloatArray:
    sites, coefficients = numbers("J", J, at_least=1), 2 * (count("moderators", moderators) + 1)
    if np.any(sites < coefficients + 1):
        raise InputError(
            f"J must be at least {coefficients + 1}; got {sites.min():g}. The two arms' "
            f"intercepts and slopes use up {coefficients} sites, and the error needs one more."
        )
    return sites - coefficients


def moderator_mdes(
    *,
    J: Numbers,
    n: Numbers,
    rho: Numbers,
    r2: Numbers = 0.0,
    r_x: Numbers = 1.0,
    p_treated: Numbers = 0.5,
    moderators: int = 1,
    alpha: Numbers = 0.05,
    power: Numbers = 0.8,
    method: str = "exact",
) -> Numbers:
    """The least change in effect, per population SD of a moderator, that a trial detects.

    Equations 8 and 9, for a two-sided test. Arrays broadcast.

    Parameters
    ----------
    J, n
        Sites randomized, and people measured in each.
    rho, r2
        The intraclass correlation, and the share of the between-site variance explained.
    r_x
        The moderator's SD in the sample over its SD in the population.
    moderators
        How many the model holds. Each costs two degrees of freedom. With several, `r_x` should
        be the spread that the others leave unexplained (`Sample.partial_r_x`).
    method
        The multiplier: "exact" from the noncentral t, or the "paper"'s sum of t quantiles.
        Either way the variance approximates an average over random assignments.

    Examples
    --------
    >>> moderator_mdes(J=40, n=100, rho=0.2, r2=0.5, r_x=[0.7, 1, 1.4]).round(3)
    array([0.451, 0.315, 0.225])
    """
    given = {"J": J, "n": n, "rho": rho, "r2": r2, "r_x": r_x, "p_treated": p_treated}
    same_shape(**{k: numbers(k, v) for k, v in (given | {"alpha": alpha, "power": power}).items()})
    df = _error_df(J, moderators)
    se = np.sqrt(site_variance(n, rho, r2) / (_balance(p_treated) * df))
    # Each arm pays for its own coefficients, which the formula spreads in proportion to size.
    k, share = moderators + 1, np.asarray(p_treated)
    left = np.maximum([share * (df + 2 * k) - k, (1 - share) * (df + 2 * k) - k], 1e-9)
    if np.any((1 / left).sum(axis=0) * _balance(share) * df > 1.15):
        report("The smaller arm has too few sites for this formula, and the true MDES is larger.")
    m = multiplier(df, alpha=alpha, power=power, method=method)
    return unwrap(m * se / numbers("r_x", r_x, above=0))


def equivalent_sites(
    *, J: Numbers, r_x: Numbers, alpha: Numbers = 0.05, power: Numbers = 0.8, method: str = "exact"
) -> Numbers:
    """How many sites with spread `r_x` have the moderator MDES of `J` representative ones.

    ``method="paper"`` holds the multiplier fixed; ``"exact"`` lets it follow the degrees of
    freedom. The answer is fractional, so round it up. It is never below 5, the smallest trial.

    Examples
    --------
    >>> [round(equivalent_sites(J=20, r_x=0.5**0.5, method=m), 1) for m in ("paper", "exact")]
    [36.0, 34.1]
    """
    df, ratio = _error_df(J, 1), numbers("r_x", r_x, at_least=1e-3)
    alpha, power = check_alpha_and_power(alpha, power)
    same_shape(J=df, r_x=ratio, alpha=alpha, power=power)
    if one_of("method", method, METHODS) == "paper":
        return unwrap(4 + np.maximum(1, df / ratio**2))
    return unwrap(4 + np.vectorize(_equivalent_df, otypes=[float])(df, ratio, alpha, power))


@lru_cache(maxsize=256)
def _equivalent_df(df: float, r_x: float, alpha: float, power: float) -> float:
    def log_mdes(log_df: float) -> float:
        return float(np.log(multiplier(np.exp(log_df), alpha=alpha, power=power)) - log_df / 2)

    target = log_mdes(np.log(df)) + np.log(r_x)
    if log_mdes(0.0) <= target:
        return 1.0
    most = np.log(df / min(r_x, 1) ** 2) + 0.01
    return float(np.exp(optimize.brentq(lambda v: log_mdes(v) - target, 0, most, xtol=1e-10)))


def ate_variance(
    *, J: Numbers, n: Numbers, rho: Numbers, p_treated: Numbers = 0.5, method: str = "exact"
) -> Numbers:
    """Variance of the difference between the arms' means, in squared SD units (equation 14).

    ``method="paper"`` divides by J − 2, as printed. The ``"exact"`` variance divides by J.

    Examples
    --------
    >>> round(ate_variance(J=40, n=100, rho=0.2), 4)
    0.0208
    """
    given = {"J": J, "n": n, "rho": rho, "p_treated": p_treated}
    same_shape(**{name: numbers(name, value) for name, value in given.items()})
    sites = numbers("J", J, at_least=3) - 2 * (one_of("method", method, METHODS) == "paper")
    return unwrap(site_variance(n, rho) / (_balance(p_treated) * sites))
