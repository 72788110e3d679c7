"""Planning questions: the detectable effect, the break-even R², and the size for an interval."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from trialwidgets.core.cautions import first_where
from trialwidgets.core.checks import FloatArray, Numbers, numbers, same_shape, unwrap
from trialwidgets.core.errors import InputError
from trialwidgets.core.methods import PAPER_BY_DEFAULT, warn_if_far
from trialwidgets.core.power import multiplier
from trialwidgets.core.search import smallest
from trialwidgets.prediction.error import moderator_parts, parts_of
from trialwidgets.prediction.setting import Setting, check_model, setting, smallest_n

_LARGEST_N = 1e12


def _by_method(solve: Callable[[str], Numbers], method: str, what: str) -> Numbers:
    found = solve(str(method))
    warn_if_far(method, what, found, lambda: solve("exact"))
    return found


def school_variance(icc: Numbers, pupils: Numbers | None = None) -> Numbers:
    """The variance of schools' mean outcomes, where that of pupils' outcomes is 1.

    Divide a `tau2` in pupil SDs by it to get this topic's `tau2`, and multiply an MSPE by it to go
    back. `pupils` is the number tested in a school; the default is so many that they add no noise.

    Examples
    --------
    >>> 0.25**2 / school_variance(0.2), round(school_variance(0.2, pupils=60), 3)
    (0.3125, 0.213)
    """
    icc = numbers("icc", icc, above=0, at_most=1)
    pupils = np.inf if pupils is None else numbers("pupils", pupils, at_least=1)
    same_shape(icc=icc, pupils=pupils)
    return unwrap(icc + (1 - icc) / pupils)


def mdes(
    *,
    n: Numbers,
    p: Numbers = 1,
    r2_outcome: Numbers = 0.0,
    p_treated: Numbers = 0.5,
    alpha: Numbers = 0.05,
    power: Numbers = 0.8,
    sides: int = 2,
    method: str = PAPER_BY_DEFAULT,
) -> Numbers:
    """The smallest average effect that a trial of 2n units detects (equation 2.4).

    "paper" adds two t quantiles. "exact" uses the noncentral t, and allows for the chance imbalance
    of normal covariates between the arms.

    Examples
    --------
    >>> round(mdes(n=40, r2_outcome=0.8), 3)
    0.284
    """
    s = setting(n=n, p=p, tau2=0, r2_outcome=r2_outcome, p_treated=p_treated)
    same_shape(n=s.n0, alpha=alpha, power=power)

    def solve(way: str) -> Numbers:
        check_model("ancova", s, way)
        times = multiplier(s.n0 + s.n1 - s.p - 2, alpha=alpha, power=power, sides=sides, method=way)
        parts = parts_of("ancova", s, "exact") if way == "exact" else moderator_parts(s, way, 0)
        return unwrap(times * np.sqrt(parts.total))

    return _by_method(solve, method, "the MDES")


def interval_width(mspe: Numbers, level: Numbers = 0.9) -> Numbers:
    """The full width of a prediction interval with this squared error (equation 3.17).

    Examples
    --------
    >>> round(interval_width(0.0712), 3)  # Table 1.
    0.878
    """
    same_shape(mspe=mspe, level=level)
    z = special.ndtri((1 + numbers("level", level, above=0, below=1)) / 2)
    return unwrap(2 * z * np.sqrt(numbers("mspe", mspe, at_least=0)))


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
    method: str = PAPER_BY_DEFAULT,
) -> Numbers:
    """The least R²_τ at which the moderator model predicts as well as ANCOVA (equation 3.26).

    It is NaN where no R²_τ from 0 to 1 is enough. The arguments are those of `mspe`. With a
    negative `rho`, ANCOVA can take the lead again as R²_τ nears 1.

    Examples
    --------
    >>> min_r2_tau(n=40, tau2=[0.01, 0.0625, 0.25], r2_outcome=0.8, method="paper").round(2)
    array([ nan, 0.22, 0.08])
    """
    s = setting(n=n, p=p, tau2=tau2, r2_outcome=r2_outcome, rho=rho, p_treated=p_treated)

    def solve(way: str) -> Numbers:
        check_model("moderator", s, way)
        a, b, c = excess_coefficients(s, way)
        with np.errstate(invalid="ignore", divide="ignore"):  # No real root, or τ² = 0.
            root = (-b + np.sqrt(b**2 - 4 * a * c)) / (2 * a)
        # The moderator model wins between the roots, so we want the larger. But u is a square
        # root: a negative one is no solution, although squaring it would give a plausible R².
        crossing = np.where((root >= 0) & (root <= 1), 1 - root**2, np.nan)
        wins_anyway = a + b + c <= 1e-12 * parts_of("ancova", s, way).total
        return unwrap(np.where(wins_anyway, 0.0, crossing))

    return _by_method(solve, method, "the break-even R²")


def _fewest(enough: Callable[[Setting], Numbers], model: str, s: Setting, method: str) -> Numbers:
    """The least n at which a trial like `s` is `enough`, or NaN."""
    share = s.n1 / (s.n0 + s.n1)
    least = smallest_n(model, s.p, share, method)
    return smallest(
        lambda n: enough(replace(s, n0=2 * n * (1 - share), n1=2 * n * share)), least, _LARGEST_N
    )


def break_even_n(
    *,
    p: Numbers = 1,
    tau2: Numbers,
    r2_outcome: Numbers = 0.0,
    r2_tau: Numbers = 0.0,
    rho: Numbers = 0.0,
    p_treated: Numbers = 0.5,
) -> Numbers:
    """The fewest units per arm at which the moderator model beats ANCOVA, by the exact formulas.

    It is NaN if the covariates explain none of the effects. The arguments are those of `mspe`.

    Examples
    --------
    >>> break_even_n(p=5, tau2=0.0625, r2_outcome=0.8, r2_tau=0.4)
    95.0
    """

    def wins(s: Setting) -> Numbers:
        gain = parts_of("ancova", s, "exact").total - parts_of("moderator", s, "exact").total
        return (gain > 0) & (s.systematic > 0)

    s = setting(_LARGEST_N, p, tau2, r2_outcome, r2_tau, rho, p_treated)
    return _fewest(wins, "moderator", s, "exact")


def required_n(
    model: str = "moderator",
    *,
    width: Numbers,
    level: Numbers = 0.9,
    p: Numbers = 1,
    tau2: Numbers,
    r2_outcome: Numbers = 0.0,
    r2_tau: Numbers = 0.0,
    rho: Numbers = 0.0,
    p_treated: Numbers = 0.5,
    method: str = PAPER_BY_DEFAULT,
) -> Numbers:
    """The fewest units per arm for prediction intervals no wider than `width`.

    The other arguments are those of `mspe`. If no trial is large enough, the error says what is.

    Examples
    --------
    >>> required_n(width=0.7, tau2=0.0625, r2_outcome=0.8, r2_tau=0.4, method="exact")
    115
    """
    s = setting(_LARGEST_N, p, tau2, r2_outcome, r2_tau, rho, p_treated)
    width = numbers("width", width, above=0)
    same_shape(width=width, level=level, **{"the other arguments": s.tau2})
    allowed = (width / interval_width(1, level)) ** 2
    check_model(model, s, method)
    narrowest = interval_width(parts_of(model, s, method).total, level)
    if found := first_where(narrowest > width, width, narrowest, allowed, s.tau2):
        width, narrowest, allowed, tau2 = found
        remedy = "a wider interval"
        if allowed < tau2:
            remedy += f", or a moderator model with r2_tau above {1 - allowed / tau2:.3f}"
        raise InputError(
            f"No n gives width={width:.4g}: the variation in effects that the {model} model leaves "
            f"keeps its intervals {narrowest:.4g} wide, however large the trial. It takes {remedy}."
        )

    def solve(way: str) -> Numbers:
        return _fewest(lambda at: parts_of(model, at, way).total <= allowed, model, s, way)

    return unwrap(np.asarray(_by_method(solve, method, "n"), dtype=np.int64))
