"""The error of predictions for a population other than the one that the trial sampled."""

from dataclasses import dataclass, replace

import numpy as np

from trialwidgets.core.checks import FloatArray, Numbers, numbers, one_of
from trialwidgets.core.errors import InputError
from trialwidgets.core.methods import PAPER_BY_DEFAULT
from trialwidgets.prediction.error import ErrorParts, checked_parts, moderator_parts, parts_of
from trialwidgets.prediction.setting import Setting, single_setting


@dataclass(frozen=True)
class Target:
    """A target's covariates and moderator slopes, where the source has mean 0 and variance I."""

    mean: FloatArray
    sd: FloatArray
    slope_change: FloatArray


def _vector(name: str, value: Numbers, p: int) -> FloatArray:
    array = numbers(name, value)
    if array.shape not in [(), (p,)]:
        raise InputError(f"{name} must be one number or p={p} of them; got shape {array.shape}.")
    return np.broadcast_to(array, p)


def target(p: int, shift: Numbers, spread: Numbers, slope_change: Numbers) -> Target:
    """Check the arguments that `target_error` describes."""
    sd = _vector("spread", numbers("spread", spread, at_least=0), p)
    return Target(_vector("shift", shift, p), sd, _vector("slope_change", slope_change, p))


def moderator_slopes(s: Setting) -> FloatArray:
    """δ in the source: the covariates share the systematic variation equally."""
    return np.full(int(s.p), np.sqrt(s.systematic / s.p))


def target_parts(model: str, s: Setting, there: Target, method: str) -> ErrorParts:
    """The error in a target, for arguments that have been checked."""
    mean, covariance, theta = there.mean, np.diag(there.sd**2), there.slope_change
    if model == "moderator":
        bias = theta @ covariance @ theta + (method == "exact") * (theta @ mean) ** 2
        return replace(moderator_parts(s, method, mean @ mean + np.trace(covariance)), bias=bias)
    slopes = moderator_slopes(s) + theta
    # For the error of the estimate itself, 4.11 has σ₀²/n₀ + σ₁²/n₁ and nothing for slopes.
    here = parts_of(model, s, method) if method == "exact" else moderator_parts(s, method, 0)
    return replace(here, ignored=slopes @ covariance @ slopes, bias=(slopes @ mean) ** 2)


def target_error(
    model: str = "moderator",
    *,
    n: float,
    p: int = 1,
    tau2: float,
    r2_outcome: float = 0.0,
    r2_tau: float = 0.0,
    rho: float = 0.0,
    p_treated: float = 0.5,
    shift: Numbers = 0.0,
    spread: Numbers = 1.0,
    slope_change: Numbers = 0.0,
    method: str = PAPER_BY_DEFAULT,
) -> ErrorParts:
    """The MSPE in a target population, by cause (equations 4.9 and 4.11).

    In the source the covariates are uncorrelated, with mean 0 and SD 1, and moderate the effect
    equally. Both populations have the same idiosyncratic variance. For real covariates, see
    `covariate_shift`. The arguments that `mspe` also has describe the source.

    Parameters
    ----------
    model
        "moderator", or "ancova" for the source's average effect.
    shift, spread
        The covariates' means and SDs in the target: one number for all, or one each.
    slope_change
        The moderator slopes in the target less those in the source: the paper's −θ.
    method
        "exact" corrects for small samples, and adds the (θ′μ)² that 4.9 leaves out of the bias.

    Examples
    --------
    >>> target_error(n=40, tau2=0.0625, r2_outcome=0.8, r2_tau=0.4, shift=1, spread=2)
    ErrorParts(average=0.0109, slopes=0.0547, ignored=0.0, idiosyncratic=0.0375, bias=0.0,
               total=0.1031)
    """
    s = single_setting(n, p, tau2, r2_outcome, r2_tau, rho, p_treated)
    there = target(int(s.p), shift, spread, slope_change)
    one_of("model", model, ("moderator", "ancova"))
    return checked_parts(lambda way: target_parts(model, s, there, way), model, s, method)
