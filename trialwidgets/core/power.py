"""The power of a t test, and how many standard errors an effect needs to be detected."""

import numpy as np
from scipy import special

from trialwidgets.core.checks import FloatArray, Numbers, numbers, one_of, same_shape
from trialwidgets.core.errors import InputError

METHODS = ("exact", "paper")

# Exact multipliers by case, since a slider move leaves most degrees of freedom as they were.
_SOLVED: dict[tuple[float, ...], float | None] = {}
_MOST_SOLVED = 5000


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
    critical = critical_t(df, alpha, sides)
    if one_of("method", method, METHODS) == "paper":
        return critical + special.stdtrit(df, power)
    arrays = np.broadcast_arrays(df, critical, power, sides)
    cases = list(zip(*(array.ravel().tolist() for array in arrays), strict=True))
    known = {case: _SOLVED.get(case) for case in cases}
    if new := [case for case, value in known.items() if value is None]:
        known.update(zip(new, _solve(np.array(new), sides).tolist(), strict=True))
        if len(_SOLVED) > _MOST_SOLVED:
            _SOLVED.clear()
        _SOLVED.update(known)
    return np.array([known[case] for case in cases], dtype=float).reshape(arrays[0].shape)


def _solve(cases: FloatArray, sides: int) -> FloatArray:
    """Exact multipliers, for all the cases at once."""
    df, critical, power, _ = cases.T

    def shortfall(log_shift: FloatArray) -> FloatArray:
        # On these scales power is nearly a straight line, so a few secant steps find the root.
        miss = _miss(np.exp(log_shift), df, critical, sides)
        return special.ndtri(np.clip(miss, 1e-300, 1 - 1e-16)) + special.ndtri(power)

    # Start from the sum of quantiles, capped: with few df it overshoots into a flat tail.
    before = np.log(np.minimum(critical + special.stdtrit(df, power), 3 * np.abs(critical) + 4))
    now, gap_before = before + 0.01, shortfall(before)
    for _ in range(60):
        gap = shortfall(now)
        moving = (np.abs(gap) > 1e-11) & (gap != gap_before)
        if not moving.any():
            break
        step = np.divide(gap * (now - before), gap - gap_before, np.zeros_like(gap), where=moving)
        before, gap_before, now = now, gap, now - np.clip(step, -1, 1)
    if np.any(np.abs(gap) > 1e-6):
        raise InputError("alpha or power is too close to 0 or 1 for so few degrees of freedom.")
    return np.exp(now)
