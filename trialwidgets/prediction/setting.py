"""The trial and the world that every formula describes, checked once."""

from dataclasses import dataclass

import numpy as np

from trialwidgets.core.cautions import first_where
from trialwidgets.core.checks import FloatArray, Numbers, count, number, numbers, one_of, same_shape
from trialwidgets.core.errors import InputError, report
from trialwidgets.core.power import METHODS

MODELS = ("moderator", "ancova", "raw")
_OTHERS = ("tau2", "r2_outcome", "r2_tau", "rho", "p_treated")


@dataclass(frozen=True)
class Setting:
    """Arm sizes, covariates and variances, in units of the variance of untreated outcomes.

    `unexplained` is √(1 − R²_τ). Every error is a quadratic in it.
    """

    n0: FloatArray
    n1: FloatArray
    p: FloatArray
    tau2: FloatArray
    r2_outcome: FloatArray
    unexplained: FloatArray
    rho: FloatArray

    @property
    def idiosyncratic(self) -> FloatArray:
        """The variance of effects that the covariates cannot predict."""
        return self.tau2 * self.unexplained**2

    @property
    def systematic(self) -> FloatArray:
        """The variance of effects that the covariates can predict."""
        return self.tau2 - self.idiosyncratic

    @property
    def residual0(self) -> FloatArray:
        """σ₀², the residual variance among controls."""
        return 1 - self.r2_outcome

    @property
    def residual1(self) -> FloatArray:
        """σ₁², the residual variance among the treated: that of ε₀ + η (equation A.5)."""
        covariance = self.rho * np.sqrt(self.residual0 * self.tau2) * self.unexplained
        return self.residual0 + self.idiosyncratic + 2 * covariance


def setting(
    n: Numbers,
    p: Numbers,
    tau2: Numbers,
    r2_outcome: Numbers = 0.0,
    r2_tau: Numbers = 0.0,
    rho: Numbers = 0.0,
    p_treated: Numbers = 0.5,
) -> Setting:
    """Check the arguments that `mspe` describes, and broadcast them together."""
    given = {
        "n": numbers("n", n, at_least=2, at_most=1e15),
        "p": numbers("p", p, at_least=0, whole=True),
        "tau2": numbers("tau2", tau2, at_least=0, at_most=1e12),
        "r2_outcome": numbers("r2_outcome", r2_outcome, at_least=0, at_most=1),
        "r2_tau": numbers("r2_tau", r2_tau, at_least=0, at_most=1),
        "rho": numbers("rho", rho, at_least=-1, at_most=1),
        "p_treated": numbers("p_treated", p_treated, above=0, below=1),
    }
    same_shape(**given)
    n, p, tau2, r2_outcome, r2_tau, rho, p_treated = np.broadcast_arrays(*given.values())
    # Rounded, so that 30% of 20 is 6 units and not a hair under.
    n0, n1 = (np.round(2 * n * share, 9) for share in (1 - p_treated, p_treated))
    return Setting(n0, n1, p, tau2, r2_outcome, np.sqrt(1 - r2_tau), rho)


def single_setting(n: float, p: int, *others: float, **named: float) -> Setting:
    """A setting with at least one covariate, and no arrays. Takes the arguments of `setting`."""
    for name, value in [("n", n), *zip(_OTHERS, others, strict=False), *named.items()]:
        number(name, value)
    return setting(n, count("p", p, at_most=1000), *others, **named)


def smallest_n(model: str, p: Numbers, p_treated: Numbers = 0.5, method: str = "paper") -> Numbers:
    """The fewest units per arm (the mean of the two) for which a model's formula is defined.

    A regression needs a degree of freedom for its residual variance. With covariates, the exact
    error is finite only with one more.
    """
    spare = np.greater(p, 0) * (one_of("method", method, METHODS) == "exact")
    smaller_arm = 2 * np.minimum(p_treated, 1 - np.asarray(p_treated))
    fewest = {
        "moderator": (p + 2 + spare) / smaller_arm,
        "ancova": np.maximum((p + 3 + spare) / 2, 2 / smaller_arm),
        "raw": 2 / smaller_arm,
    }
    return np.round(fewest[one_of("model", model, MODELS)], 7)


def check_model(model: str, s: Setting, method: str) -> None:
    """Refuse a trial that is too small for the model."""
    n = (s.n0 + s.n1) / 2
    fewest = smallest_n(model, s.p, s.n1 / (2 * n), method)
    if found := first_where(n < fewest - 1e-6, n, s.p, fewest):
        size, p, needed = found
        covariates = "" if model == "raw" else f" with p={p:,.0f} covariates"
        raise InputError(
            f"n={size:,.10g} per arm is too small for the {model} model{covariates}: "
            f"n must be at least {np.ceil(needed):,.0f}."
        )
    if model != "raw" and np.any((s.p == 0) & ((s.r2_outcome > 0) | (s.systematic > 0))):
        report("With p=0 no slope is paid for, yet an R² is above 0: the slopes count as known.")
