"""The power of a t test, and how many standard errors an effect needs to be detected."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special
from scipy.optimize.elementwise import find_root

from trialwidgets.core.checks import FloatArray, Numbers, numbers, one_of, same_shape
from trialwidgets.core.errors import InputError

METHODS = ("exact", "paper")

_SMOOTH_FROM = 8  # Degrees of freedom.


def check_alpha(alpha: Numbers) -> FloatArray:
    """A significance level, as an array."""
    return numbers("alpha", alpha, above=0, below=1)


def check_alpha_and_power(alpha: Numbers, power: Numbers) -> tuple[FloatArray, FloatArray]:
    """A significance level and a power that exceeds it, as arrays."""
    same_shape(alpha=alpha, power=power)
    level, target = check_alpha(alpha), numbers("power", power, above=0, below=1)
    if np.any(target <= level):
        raise InputError(
            f"power must be above alpha, which is the power against no effect at all; "
            f"got power={power} and alpha={alpha}."
        )
    return level, target


def critical_t(df: Numbers, alpha: Numbers, sides: int) -> FloatArray:
    """The value that a t statistic must exceed to be significant."""
    return -special.stdtrit(df, check_alpha(alpha) / one_of("sides", sides, (1, 2)))


def _below(df: Numbers, noncentrality: Numbers, t: Numbers) -> FloatArray:
    """P(T < t) for a noncentral t, finite everywhere."""
    exact = special.nctdtr(df, noncentrality, t)
    # SciPy gives NaN in tails that are 0 or 1 to machine precision. Which tail is all we need.
    return np.where(np.isnan(exact), np.greater(t, noncentrality), exact)


def _miss(noncentrality: Numbers, df: Numbers, critical: Numbers, sides: int) -> FloatArray:
    """The chance that the statistic stays out of the rejection region."""
    inside = _below(df, noncentrality, critical)
    return inside - _below(df, noncentrality, -critical) if sides == 2 else inside


def t_power(
    noncentrality: Numbers,
    df: Numbers,
    *,
    alpha: Numbers = 0.05,
    sides: int = 2,
    method: str = "exact",
) -> FloatArray:
    """Power of a t test when the true effect is `noncentrality` standard errors.

    A one-sided test looks for a positive effect. ``method="exact"`` uses the noncentral t;
    ``"paper"`` shifts a central t and ignores the far tail, which is what the textbook
    multiplier assumes.

    Examples
    --------
    R's ``power.t.test(n=20, delta=1, strict=TRUE)`` gives 0.8689530.

    >>> print(t_power(np.sqrt(10), 38).round(7))
    0.868953
    """
    critical = critical_t(df, alpha, sides)
    shift = np.abs(noncentrality) if sides == 2 else noncentrality
    if one_of("method", method, METHODS) == "paper":
        return special.stdtr(df, shift - critical)
    return np.clip(1 - _miss(shift, df, critical, sides), 0, 1)


def multiplier(
    df: Numbers,
    *,
    alpha: Numbers = 0.05,
    power: Numbers = 0.8,
    sides: int = 2,
    method: str = "exact",
) -> FloatArray:
    """How many standard errors an effect must be for a t test to have the given power.

    ``method="paper"`` adds two quantiles of the central t. ``"exact"`` inverts `t_power`.

    Examples
    --------
    >>> print(multiplier(4).round(3), multiplier(4, method="paper").round(3))
    3.761 3.717
    """
    alpha, power = check_alpha_and_power(alpha, power)
    if one_of("method", method, METHODS) == "paper":
        return critical_t(df, alpha, sides) + special.stdtrit(df, power)
    if alpha.ndim or power.ndim:
        return _solve(df, alpha, power, sides)
    df, test = (
        np.asarray(df, dtype=float),
        (float(alpha), float(power), one_of("sides", sides, (1, 2))),
    )
    found = np.array(_curve(*test)(1 / np.maximum(df, _SMOOTH_FROM)))
    if (few := df < _SMOOTH_FROM).any():
        cases, places = np.unique(df[few], return_inverse=True)
        found[few] = _solved(tuple(cases.tolist()), *test)[places]
    return found


@lru_cache(maxsize=256)
def _curve(alpha: float, power: float, sides: int) -> Chebyshev:
    """The exact multiplier is so smooth in 1/df that one polynomial gives it to nine digits."""
    ends = (0, 1 / _SMOOTH_FROM)
    return Chebyshev.interpolate(lambda x: _solve(1 / x, alpha, power, sides), 15, ends)


@lru_cache(maxsize=256)
def _solved(df: tuple[float, ...], alpha: float, power: float, sides: int) -> FloatArray:
    return _solve(np.array(df), alpha, power, sides)


def _solve(df: Numbers, alpha: Numbers, power: Numbers, sides: int) -> FloatArray:
    """Exact multipliers, for all the cases at once."""

    def shortfall(shift: Numbers, df: Numbers, critical: Numbers, power: Numbers) -> FloatArray:
        # On this scale power is nearly a straight line, so a few steps find the root.
        miss = np.clip(_miss(shift, df, critical, sides), 1e-300, 1 - 1e-16)
        return special.ndtri(miss) + special.ndtri(power)

    critical = critical_t(df, alpha, sides)
    # The SD is rarely overestimated by this much, so this many standard errors are plenty.
    plenty = np.abs(critical) * np.sqrt(special.chdtri(df, (1 - power) / 4) / df)
    bracket = (0, plenty - special.ndtri((1 - power) / 4))
    found = find_root(shortfall, bracket, args=(df, critical, power), tolerances={"fatol": 1e-11})
    if not np.all(np.abs(found.f_x) < 1e-6):
        raise InputError("alpha or power is too close to 0 or 1 for so few degrees of freedom.")
    return found.x
