"""The priors of the sensitivity analysis, (3.6.1)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from trialwidgets.core.checks import FloatArray, number, one_of

#: The scale of σ_η's half-Cauchy prior, and the SDs of the normal priors of log μ_V and β.
SPREAD_SCALE, LOG_MU_SD, BETA_SD = 0.24, 10.0, 0.5


@dataclass(frozen=True, kw_only=True)
class Prior:
    """What you believe about ρ and τ before the trial. The defaults are the paper's.

    Attributes
    ----------
    rho_mean, rho_sd
        ρ is normal, cut off at ±1. The paper's notation calls 0.3 a variance, but only as an SD
        does it put the stated 95% within ±0.6.
    either_sign
        Put half of the belief about −`rho_mean` instead.
    tau_scale
        The median of τ's half-Cauchy prior, as an effect size.

    Examples
    --------
    >>> Prior().rho_density(np.array([0.0, 0.6])).round(2)
    array([1.33, 0.18])
    """

    rho_mean: float = 0.0
    rho_sd: float = 0.3
    either_sign: bool = False
    tau_scale: float = 0.065

    def __post_init__(self) -> None:
        number("rho_mean", self.rho_mean, at_least=-1, at_most=1)
        number("rho_sd", self.rho_sd, at_least=0.02, at_most=100)
        one_of("either_sign", self.either_sign, (False, True))
        number("tau_scale", self.tau_scale, at_least=0.001, at_most=100)

    def log_rho_density(self, rho: FloatArray) -> FloatArray:
        """The logarithm of `rho_density`."""
        mean, sd = self.rho_mean, self.rho_sd
        inside = special.ndtr((1 - mean) / sd) - special.ndtr((-1 - mean) / sd)
        other = -mean if self.either_sign else mean
        both = np.logaddexp(-(((rho - mean) / sd) ** 2) / 2, -(((rho - other) / sd) ** 2) / 2)
        return both - np.log(2 * inside * sd * np.sqrt(2 * np.pi))

    def rho_density(self, rho: FloatArray) -> FloatArray:
        """The prior density of ρ, between −1 and 1."""
        return np.exp(self.log_rho_density(rho))


#: The paper's prior and three of our own. Its alternatives are drawn, but not given in numbers.
ALTERNATIVES = {
    "Paper": Prior(),
    "Flat": Prior(rho_sd=10.0),
    "Moderate, positive": Prior(rho_mean=0.3, rho_sd=0.15),
    "Strong, either sign": Prior(rho_mean=0.6, rho_sd=0.1, either_sign=True),
}
