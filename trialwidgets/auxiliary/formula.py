"""The size and power of a two-arm trial, from the variance of whatever is compared."""

import numpy as np
from scipy import special

from trialwidgets.core.checks import FloatArray, Numbers, numbers, one_of, same_shape, unwrap
from trialwidgets.core.errors import InputError
from trialwidgets.core.methods import PAPER_BY_DEFAULT, warn_if_far
from trialwidgets.core.power import METHODS, check_alpha, check_alpha_and_power, t_power
from trialwidgets.core.search import smallest

_LARGEST_TOTAL = 1e15


def total_needed(
    *,
    variance: Numbers,
    effect: Numbers,
    alpha: Numbers = 0.05,
    power: Numbers = 0.8,
    sides: int = 2,
    method: str = PAPER_BY_DEFAULT,
) -> Numbers:
    """How many units a trial needs in **both arms together**, with half of them treated.

    Parameters
    ----------
    variance
        σ²: the variance of the outcome, or of the residuals if a prediction is subtracted.
    effect
        Δ: the effect to detect, in the outcome's units.
    method
        ``"paper"`` is twice the formula of section 3.2, 4σ²(z₁₋α/₂ + z_power)²/Δ², rounded up as
        in the paper's tables, and at least 2. It takes σ² as known. ``"exact"`` is the smallest
        pair of equal arms in which the t test reaches the power: usually 1 to 4 more. If you name
        neither, you get the paper's, with a warning where the exact total is over 5% larger.

    Examples
    --------
    R's ``power.t.test(delta=0.2, power=0.8)`` gives 393.4 for each arm.

    >>> total_needed(variance=1, effect=0.2), total_needed(variance=1, effect=0.2, method="exact")
    (785, 788)
    """
    same_shape(variance=variance, effect=effect, alpha=alpha, power=power)
    spread = np.sqrt(numbers("variance", variance, at_least=0))
    effect = numbers("effect", effect, above=0)
    alpha, power = check_alpha_and_power(alpha, power)
    multiplier = special.ndtri(power) - special.ndtri(alpha / one_of("sides", sides, (1, 2)))
    with np.errstate(over="ignore"):
        total = (2 * multiplier * spread / effect) ** 2
    if np.any(total > _LARGEST_TOTAL):
        raise InputError(
            f"An effect of {effect.min():.3g} is too small beside an SD of {spread.max():.3g}: "
            f"the trial would need over {_LARGEST_TOTAL:.0e} units. Are both in the same units?"
        )
    size = _effect_size(effect, spread)

    def enough(n: Numbers) -> Numbers:
        return t_power(size * np.sqrt(n / 2), 2 * n - 2, alpha=alpha, sides=sides) >= power

    def exact() -> Numbers:
        return 2 * smallest(enough, fewest=2, most=_LARGEST_TOTAL)

    paper = np.maximum(np.ceil(total - 1e-9), 2)
    warn_if_far(method, "the total", paper, exact)
    total = exact() if one_of("method", method, METHODS) == "exact" else paper
    return unwrap(np.asarray(total, dtype=np.int64))


def _effect_size(effect: FloatArray, spread: FloatArray) -> FloatArray:
    """Δ/σ, held finite: beyond a thousand SDs any trial succeeds."""
    return effect / np.maximum(spread, np.maximum(np.abs(effect) / 1000, np.finfo(float).tiny))


def trial_power(
    *, total: Numbers, variance: Numbers, effect: Numbers, alpha: Numbers = 0.05
) -> Numbers:
    """Power of the two-sided t test with `total` units, split as evenly as they can be.

    Examples
    --------
    R's ``power.t.test(n=20, delta=1, strict=TRUE)`` gives 0.8689530.

    >>> round(trial_power(total=40, variance=1, effect=1), 6)
    0.868953
    """
    same_shape(total=total, variance=variance, effect=effect, alpha=alpha)
    total = numbers("total", total, at_least=3, whole=True)
    spread = np.sqrt(numbers("variance", variance, at_least=0))
    treated = total // 2
    shift = _effect_size(numbers("effect", effect), spread) * np.sqrt(
        treated * (1 - treated / total)
    )
    return unwrap(t_power(shift, total - 2, alpha=check_alpha(alpha)))
