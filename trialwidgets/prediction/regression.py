"""A regression in each arm, and the squared prediction error (SPE) of their difference."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from trialwidgets.core.checks import FloatArray, Numbers, number, numbers, one_of
from trialwidgets.core.power import METHODS
from trialwidgets.prediction.populations import kish


def with_intercept(x: FloatArray) -> FloatArray:
    """A column of ones before the covariates, which run along the last axis."""
    return np.concatenate([np.ones((*x.shape[:-1], 1)), x], axis=-1)


@dataclass(frozen=True, eq=False)
class Arm:
    """One arm's coefficients, their covariance, its residual SD and Kish's effective size."""

    coefficients: FloatArray
    covariance: FloatArray
    sd: float
    size: float


def _fit_arm(z: FloatArray, y: FloatArray, weights: FloatArray) -> Arm:
    """Weighted least squares (4.15), with weights that say nothing about a unit's noise."""
    design, root = with_intercept(z), np.sqrt(weights)
    solver = np.linalg.pinv(design * root[:, None]) * root  # (X′WX)⁻¹X′W
    coefficients = solver @ y
    leverage = np.sum(design * solver.T, axis=1)
    variance = weights @ (y - design @ coefficients) ** 2 / (weights @ (1 - leverage))
    size = len(y) / kish(weights)
    return Arm(coefficients, variance * solver @ solver.T, float(np.sqrt(variance)), size)


@dataclass(frozen=True, eq=False)
class Regressions:
    """Both arms' fits, on covariates standardized by `centre` and `scale`."""

    control: Arm
    treated: Arm
    centre: FloatArray
    scale: FloatArray
    correlation: FloatArray

    @property
    def coefficients(self) -> FloatArray:
        """The effect at the centre, and its change for one SD of each covariate."""
        return self.treated.coefficients - self.control.coefficients

    @property
    def covariance(self) -> FloatArray:
        """The covariance matrix of `coefficients`."""
        return self.treated.covariance + self.control.covariance

    def effects(self, x: FloatArray) -> FloatArray:
        """The predicted effect for each row (3.9)."""
        return with_intercept((x - self.centre) / self.scale) @ self.coefficients

    def estimation_variance(self, x: FloatArray, method: str) -> FloatArray:
        """The sampling variance of each prediction.

        "paper" (3.16) gives both arms the whole trial's covariates; "exact" gives each its own.
        """
        z = (x - self.centre) / self.scale
        if one_of("method", method, METHODS) == "exact":
            design = with_intercept(z)
            return np.sum(design @ self.covariance * design, axis=1)
        average = sum(arm.sd**2 / arm.size for arm in (self.control, self.treated))
        return average * (1 + np.sum(z @ np.linalg.inv(self.correlation) * z, axis=1))

    def idiosyncratic(self, rho_outcomes: Numbers) -> FloatArray:
        """The variance of ε₁ − ε₀ (3.6), if the two residuals have this correlation."""
        rho = numbers("rho_outcomes", rho_outcomes, at_least=-1, at_most=1)
        s0, s1 = self.control.sd, self.treated.sd
        return (s0 - s1) ** 2 + 2 * s0 * s1 * (1 - rho)

    def half_widths(self, x: FloatArray, rhos: Numbers, level: float, method: str) -> FloatArray:
        """Half of each row's interval (3.17), in a row for each assumed correlation.

        "exact" allows for the SDs being estimates: it takes t, with Welch's degrees of freedom.
        """
        spe = self.estimation_variance(x, method) + np.reshape(self.idiosyncratic(rhos), (-1, 1))
        spare = [max(arm.size - len(arm.coefficients), 1) for arm in (self.control, self.treated)]
        df = 4 / (1 / spare[0] + 1 / spare[1]) if method == "exact" else np.inf
        return special.stdtrit(df, (1 + number("level", level, above=0, below=1)) / 2) * spe**0.5


def fit_regressions(
    x: FloatArray, y: FloatArray, treated: Numbers, weights: FloatArray | None = None
) -> Regressions:
    """Fit equations 3.7 and 3.8 to arrays that have been checked."""
    w = np.ones(len(y)) if weights is None else weights / weights.max()
    centre = np.average(x, axis=0, weights=w)
    covariance = np.atleast_2d(np.cov(x, rowvar=False, aweights=w))
    scale = np.sqrt(np.diag(covariance))
    z = (x - centre) / scale
    control, other = (_fit_arm(z[arm], y[arm], w[arm]) for arm in (treated == 0, treated == 1))
    return Regressions(control, other, centre, scale, covariance / np.outer(scale, scale))
