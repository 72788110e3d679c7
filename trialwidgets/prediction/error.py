"""The mean squared prediction error (MSPE) of three ways to predict a unit's effect."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from trialwidgets.core.checks import FloatArray, Numbers, unwrap
from trialwidgets.core.methods import PAPER_BY_DEFAULT, warn_if_far
from trialwidgets.prediction.setting import Setting, check_model, setting


@dataclass(frozen=True)
class ErrorParts:
    """An MSPE split by cause. Only the first two parts shrink as the trial grows.

    Attributes
    ----------
    average, slopes
        From estimating the average effect, and the covariates' slopes.
    ignored
        Variation in effects that the covariates could predict, and the model does not use.
    idiosyncratic
        Variation in effects that the covariates cannot predict.
    bias
        From predicting for a population other than the trial's.
    """

    average: Numbers
    slopes: Numbers
    ignored: Numbers
    idiosyncratic: Numbers
    bias: Numbers = 0.0

    @property
    def total(self) -> Numbers:
        """The MSPE."""
        return self.average + self.slopes + self.ignored + self.idiosyncratic + self.bias

    def __repr__(self) -> str:
        parts = vars(self) | {"total": self.total}
        return f"ErrorParts({', '.join(f'{k}={np.round(v, 4)}' for k, v in parts.items())})"


def moderator_parts(s: Setting, method: str, distance: Numbers) -> ErrorParts:
    """A regression in each arm (3.19, 4.9). `distance` is M + D: p in the trial's population."""
    arms = [(s.residual0, s.n0), (s.residual1, s.n1)]
    average = sum(variance / n for variance, n in arms)
    if method == "paper":
        slopes = average * distance
    else:
        # The inverse of an arm's scatter matrix has mean Σ⁻¹/(n − p − 2), not Σ⁻¹/n, and the
        # arm's own mean lies p/n from the population's. Without covariates, nothing is divided.
        slopes = sum(
            variance * (distance + s.p / n) / np.where(s.p > 0, n - s.p - 2, 1)
            for variance, n in arms
        )
    return ErrorParts(average, slopes, 0 * s.tau2, s.idiosyncratic)


def _ancova_paper(s: Setting) -> tuple[FloatArray, FloatArray]:
    """Equation 3.23: p + 2 coefficients, each costing the pooled variance over N."""
    total = s.n0 + s.n1
    treated = replace(s, unexplained=np.ones_like(s.tau2)).residual1  # A.14 uses the whole of τ².
    each = (s.n0 * s.residual0 + s.n1 * treated) / total**2
    return 2 * each, s.p * each


def _ancova_exact(s: Setting) -> tuple[FloatArray, FloatArray]:
    """The variance of the adjusted difference in means, for normal covariates.

    With a pooled slope b its error is ε̄₁ − ε̄₀ + (β₁ − b)′x̄₁ − (β₀ − b)′x̄₀, and b is independent
    of the arms' means. So it takes only the mean and the variance of b.
    """
    df = s.n0 + s.n1 - 2
    share0, share1 = (s.n0 - 1) / df, (s.n1 - 1) / df  # On average, b = share0 β₀ + share1 β₁.
    average = (s.residual0 + share1**2 * s.systematic) / s.n0
    average = average + (s.residual1 + share0**2 * s.systematic) / s.n1

    room = df - s.p - 1
    from_noise = (share0 * s.residual0 + share1 * s.residual1) * s.p / room
    # The arms' shares in b vary too. They form a matrix beta variable, and this is its variance.
    mixing = share0 * share1 * df / ((df - 1) * (df + 2)) * (1 - 2 / df + (df * s.p - 2) / room)
    from_mixing = np.where(s.p > 0, mixing, 0) * s.systematic
    return average, (from_noise + from_mixing) * (1 / s.n0 + 1 / s.n1)


def parts_of(model: str, s: Setting, method: str) -> ErrorParts:
    """The error of a model in a setting that has been checked."""
    if model == "moderator":
        return moderator_parts(s, method, s.p)
    zero = 0 * s.tau2
    fitted = replace(s, p=zero, r2_outcome=zero, unexplained=zero + 1) if model == "raw" else s
    average, slopes = (_ancova_paper if method == "paper" else _ancova_exact)(fitted)
    return ErrorParts(average, slopes, s.systematic, s.idiosyncratic)


def checked_parts(
    parts: Callable[[str], ErrorParts], model: str, s: Setting, method: str
) -> ErrorParts:
    """``parts(method)`` if the trial is large enough, with a warning if the default is far out."""

    def checked(way: str) -> ErrorParts:
        check_model(model, s, way)
        return ErrorParts(*map(unwrap, vars(parts(way)).values()))

    found = checked(method)
    warn_if_far(method, "the MSPE", found.total, lambda: checked("exact").total)
    return found


def error_parts(
    model: str = "moderator",
    *,
    n: Numbers,
    p: Numbers = 1,
    tau2: Numbers,
    r2_outcome: Numbers = 0.0,
    r2_tau: Numbers = 0.0,
    rho: Numbers = 0.0,
    p_treated: Numbers = 0.5,
    method: str = PAPER_BY_DEFAULT,
) -> ErrorParts:
    """The MSPE split by cause. Takes the arguments of `mspe`.

    Examples
    --------
    >>> error_parts("moderator", n=40, p=1, tau2=0.0625, r2_outcome=0.8, r2_tau=0.4)
    ErrorParts(average=0.0109, slopes=0.0109, ignored=0.0, idiosyncratic=0.0375, bias=0.0,
               total=0.0594)
    """
    s = setting(n, p, tau2, r2_outcome, r2_tau, rho, p_treated)
    return checked_parts(lambda way: parts_of(model, s, way), model, s, method)


def mspe(
    model: str = "moderator",
    *,
    n: Numbers,
    p: Numbers = 1,
    tau2: Numbers,
    r2_outcome: Numbers = 0.0,
    r2_tau: Numbers = 0.0,
    rho: Numbers = 0.0,
    p_treated: Numbers = 0.5,
    method: str = PAPER_BY_DEFAULT,
) -> Numbers:
    """Mean squared error in predicting the effect for a new unit of the trial's population.

    Variances are in units of the variance of the *randomized units'* untreated outcomes. If schools
    are randomized and `tau2` is in pupil SDs, divide it by `school_variance`. Arrays broadcast.

    Parameters
    ----------
    model
        "moderator" fits a regression in each arm (equation 3.20). "ancova" (3.23) and "raw" (3.25)
        give every unit the average effect, estimated with and without the covariates.
    n, p_treated
        The trial has 2n units, of which a share `p_treated` is treated.
    p
        The number of covariates.
    tau2
        The variance of the units' true effects.
    r2_outcome, r2_tau
        The shares of the variance of untreated outcomes, and of effects, that covariates explain.
    rho
        The correlation of a unit's untreated outcome with its effect, given the model's
        covariates. The raw model has none, so there it is the plain correlation.
    method
        "paper" gives the printed formulas. (3.23 is for equal arms; for others we weight its
        pooled variance by the arms' sizes.) "exact" holds at any n for normal covariates.
        Left out, it is "paper", with a warning if "exact" differs by more than 5%.

    Examples
    --------
    >>> trial = dict(n=40, p=1, tau2=0.0625, r2_outcome=0.8, r2_tau=0.4)
    >>> round(mspe("moderator", **trial), 3), round(mspe("ancova", **trial), 3)  # Table 3.
    (0.059, 0.071)
    >>> round(mspe("ancova", **trial, method="exact"), 4)
    0.0739
    """
    world = {"tau2": tau2, "r2_outcome": r2_outcome, "r2_tau": r2_tau, "rho": rho}
    return error_parts(model, n=n, p=p, p_treated=p_treated, method=method, **world).total
