"""Planning questions: the detectable effect, the break-even R², and the size for an interval."""

from dataclasses import replace

import numpy as np
from scipy import special

from trialwidgets.core.checks import FloatArray, Numbers, numbers, same_shape, unwrap
from trialwidgets.core.errors import InputError
from trialwidgets.core.power import multiplier
from trialwidgets.prediction.error import error_parts, parts_of
from trialwidgets.prediction.setting import Setting, check_model, setting, smallest_n

_LARGEST_N = 1e12


def mdes(
    *,
    n: Numbers,
    p: Numbers = 1,
    r2_outcome: Numbers = 0.0,
    p_treated: Numbers = 0.5,
    alpha: Numbers = 0.05,
    power: Numbers = 0.8,
    sides: int = 2,
    method: str = "paper",
) -> Numbers:
    """The smallest average effect that a trial of 2n units detects (equation 2.4).

    `method` chooses the multiplier: a sum of t quantiles, or the noncentral t.

    Examples
    --------
    >>> round(mdes(n=40, r2_outcome=0.8), 3)
    0.284
    """
    s = setting(n=n, p=p, tau2=0, r2_outcome=r2_outcome, p_treated=p_treated)
    same_shape(n=s.n0, alpha=alpha, power=power)
    check_model("ancova", s, "paper")
    times = multiplier(s.n0 + s.n1 - s.p - 2, alpha=alpha, power=power, sides=sides, method=method)
    return unwrap(times * np.sqrt(s.residual0 * (1 / s.n0 + 1 / s.n1)))


def normal_quantile(level: Numbers) -> FloatArray:
    """The z for which ±z holds a share `level` of the normal distribution."""
    return special.ndtri((1 + numbers("level", level, above=0, below=1)) / 2)


def interval_width(mspe: Numbers, level: Numbers = 0.9) -> Numbers:
    """The full width of a prediction interval with this squared error (equation 3.17).

    Examples
    --------
    >>> round(interval_width(0.0712), 3)  # Table 1.
    0.878
    """
    same_shape(mspe=mspe, level=level)
    return unwrap(2 * normal_quantile(level) * np.sqrt(numbers("mspe", mspe, at_least=0)))


def excess_coefficients(s: Setting, method: str) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A, B and C in: moderator MSPE − ANCOVA MSPE = A u² + B u + C, where u = √(1 − R²_τ)."""

    def excess(u: float) -> FloatArray:
        at = replace(s, unexplained=np.full_like(s.tau2, u))
        return parts_of("moderator", at, method).total - parts_of("ancova", at, method).total

    low, middle, high = map(excess, (-1, 0, 1))  # Three points fix a quadratic.
    return (high + low) / 2 - middle, (high - low) / 2, middle


def min_r2_tau(
    *,
    n: Numbers,
    p: Numbers = 1,
    tau2: Numbers,
    r2_outcome: Numbers = 0.0,
    rho: Numbers = 0.0,
    p_treated: Numbers = 0.5,
    method: str = "paper",
) -> Numbers:
    """The least R²_τ at which the moderator model predicts as well as ANCOVA (equation 3.26).

    It is NaN where no R²_τ from 0 to 1 is enough. The arguments are those of `mspe`. With a
    negative `rho`, ANCOVA can take the lead again as R²_τ nears 1.

    Examples
    --------
    >>> min_r2_tau(n=40, p=1, tau2=[0.01, 0.0625, 0.25], r2_outcome=0.8).round(2)  # Table 2.
    array([ nan, 0.22, 0.08])
    """
    s = setting(n=n, p=p, tau2=tau2, r2_outcome=r2_outcome, rho=rho, p_treated=p_treated)
    check_model("moderator", s, method)
    a, b, c = excess_coefficients(s, method)
    with np.errstate(invalid="ignore", divide="ignore"):  # No real root, or τ² = 0.
        root = (-b + np.sqrt(b**2 - 4 * a * c)) / (2 * a)
    # The moderator model wins between the roots, so we want the larger. But u is a square root:
    # a negative one is no solution, although squaring it would give a plausible R².
    crossing = np.where((root >= 0) & (root <= 1), 1 - root**2, np.nan)
    wins_anyway = a + b + c <= 1e-12 * parts_of("ancova", s, method).total
    return unwrap(np.where(wins_anyway, 0.0, crossing))


def _unreachable(model: str, floor: float, allowed: float, z: float, tau2: float) -> InputError:
    remedy = "a wider interval"
    if allowed < tau2:
        remedy += f", or a moderator model with r2_tau above {1 - allowed / tau2:.3f}"
    return InputError(
        f"No n gives width={2 * z * allowed**0.5:.4g}: the variation in effects that the "
        f"{model} model leaves keeps its intervals {2 * z * floor**0.5:.4g} wide, however "
        f"large the trial. It takes {remedy}."
    )


def required_n(
    model: str = "moderator",
    *,
    width: Numbers,
    level: Numbers = 0.9,
    p: Numbers = 1,
    p_treated: Numbers = 0.5,
    method: str = "paper",
    **world: Numbers,
) -> Numbers:
    """The fewest units per arm for prediction intervals no wider than `width`.

    `world` is `tau2`, `r2_outcome`, `r2_tau` and `rho`, as in `mspe`. If no trial is large enough,
    the error says what would be.

    Examples
    --------
    >>> required_n(width=0.7, tau2=0.0625, r2_outcome=0.8, r2_tau=0.4)
    113
    """
    s = setting(n=_LARGEST_N, p=p, p_treated=p_treated, **world)
    width, z = numbers("width", width, above=0), normal_quantile(level)
    same_shape(width=width, level=level, **{"the other arguments": s.tau2})
    allowed = (width / (2 * z)) ** 2

    def error(n: Numbers) -> Numbers:
        return error_parts(model, n=n, p=p, p_treated=p_treated, method=method, **world).total

    floor, allowed, z, tau2 = np.broadcast_arrays(error(_LARGEST_N), allowed, z, s.tau2)
    if (out := floor > allowed).any():
        raise _unreachable(model, *(each[out].flat[0] for each in (floor, allowed, z, tau2)))
    low = np.ceil(smallest_n(model, s.p, s.n1 / (s.n0 + s.n1), method)) + 0 * allowed
    high = np.full_like(low, _LARGEST_N)
    while np.any(low < high):
        middle = (low + high) // 2
        enough = error(middle) <= allowed
        low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
    return unwrap(high.astype(np.int64))
