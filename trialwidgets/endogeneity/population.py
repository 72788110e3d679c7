"""A population of sites, and how each estimator behaves in trials drawn from it (section 3.3)."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from trialwidgets.core.checks import Numbers, number, numbers, one_of, same_shape, unwrap
from trialwidgets.core.errors import InputError
from trialwidgets.endogeneity import laplace, limits
from trialwidgets.endogeneity.fitting import ESTIMATORS

METHODS = ("exact", "paper", "fitted")
#: At this imbalance the middle 95% of sites differ in precision by a factor of 15,000.
MOST_IMBALANCE = 6


@dataclass(frozen=True, kw_only=True)
class SitePopulation:
    """Sites whose effects and log precisions are jointly normal, model (3.2.1).

    Any attribute may be an array. Results hold for many sites; UW's hold for any number.

    Attributes
    ----------
    tau2
        The variance of the sites' true effects (the paper's σ_b²).
    mu_v
        μ_V, the geometric mean of the sites' sampling variances.
    imbalance
        σ_η², the variance of their logarithms.
    rho
        The correlation between a site's effect and its log precision.

    Notes
    -----
    `method` matters for FIRC and FIRC+. "paper" is the Laplace approximation of theorems B.3 and
    B.4. "exact" evaluates the same integrals by quadrature. "fitted" adds two errors that those
    theorems leave out: FIRC's in estimating τ², and FIRC+'s in estimating μ_V.

    Examples
    --------
    >>> sites = SitePopulation(tau2=0.04, mu_v=0.09, imbalance=0.7, rho=0.3)
    >>> round(sites.bias("FIRC"), 4), round(sites.variance("FIRC"), 4)
    (0.0296, 0.1206)
    """

    tau2: Numbers
    mu_v: Numbers
    imbalance: Numbers
    rho: Numbers = 0.0

    def __post_init__(self) -> None:
        checked = {
            "tau2": numbers("tau2", self.tau2, at_least=0),
            "mu_v": numbers("mu_v", self.mu_v, above=0),
            "imbalance": numbers("imbalance", self.imbalance, above=0, at_most=MOST_IMBALANCE),
            "rho": numbers("rho", self.rho, at_least=-1, at_most=1),
        }
        same_shape(**checked)
        if np.any(checked["tau2"] / 1e30 > checked["mu_v"]):
            raise InputError("tau2 is over 1e30 times mu_v. Are they in the same units?")
        vars(self).update({name: unwrap(value) for name, value in checked.items()})

    def replace(self, **changes: Any) -> Self:
        """The same population with some attributes changed."""
        for name in changes:
            one_of("An attribute's name", name, [field.name for field in fields(self)])
        return replace(self, **changes)

    @property
    def reliability(self) -> Numbers:
        """λ = τ²/(τ² + μ_V): the share of a typical site estimate's variance that is real."""
        return self.tau2 / (self.tau2 + self.mu_v)

    def _scale_free(self) -> Numbers:
        return np.broadcast_arrays(self.tau2 / self.mu_v, self.imbalance, self.rho)

    @cached_property
    def _firc(self) -> dict[str, tuple[Numbers, Numbers]]:
        """FIRC's moments by method. They need an iteration, so each is kept once it is found."""
        return {}

    def _moments(self, estimator: str, method: str) -> tuple[Numbers, Numbers]:
        """Table 3.3.1: the bias, and J times the variance."""
        one_of("estimator", estimator, ESTIMATORS)
        paper, fitted = one_of("method", method, METHODS) == "paper", method == "fitted"
        t, imbalance, rho = given = self._scale_free()
        bias = np.zeros_like(t)
        if estimator == "UW":
            variance = t + np.exp(imbalance / 2)
        elif estimator == "FE":
            bias = rho * np.sqrt(t * imbalance)
            variance = t * (1 + rho**2 * imbalance) * np.exp(imbalance) + np.exp(-imbalance / 2)
        elif estimator == "FIRC":
            if method not in self._firc:
                found = laplace.firc(*given) if paper else limits.firc(*given, fitted=fitted)
                self._firc[method] = found
            bias, variance = self._firc[method]
        elif paper:
            variance = laplace.firc_plus(*given)
        else:
            variance = limits.firc_plus(*given, fitted=fitted)
        return bias * np.sqrt(self.mu_v), variance * self.mu_v

    def _sites(self, J: Numbers) -> Numbers:
        checked = numbers("J", J, at_least=1)
        same_shape(J=checked, **{each.name: getattr(self, each.name) for each in fields(self)})
        return checked

    def bias(self, estimator: str, *, method: str = "exact") -> Numbers:
        """How far the estimator settles from the site-average effect."""
        return unwrap(self._moments(estimator, method)[0])

    def variance(self, estimator: str, *, J: Numbers = 1, method: str = "exact") -> Numbers:
        """The estimator's variance with `J` sites. Table 3.3.1 is the default, J = 1."""
        return unwrap(self._moments(estimator, method)[1] / self._sites(J))

    def rmse(self, estimator: str, *, J: Numbers, method: str = "exact") -> Numbers:
        """The root mean squared error with `J` sites."""
        bias, variance = self._moments(estimator, method)
        return unwrap(np.sqrt(bias**2 + variance / self._sites(J)))

    def coverage(self, estimator: str, *, J: Numbers, level: float = 0.95) -> Numbers:
        """The share of trials of `J` sites in which the usual interval holds the true effect."""
        z = special.ndtri((1 + number("level", level, above=0, below=1)) / 2)
        bias, actual = self._moments(estimator, "fitted")
        claimed = self._moments(estimator, "exact")[1]
        if estimator == "FE":  # Its standard error ignores τ².
            claimed = self.mu_v * np.exp(-self.imbalance / 2)
        reach, shift = z * np.sqrt(claimed / actual), bias * np.sqrt(self._sites(J) / actual)
        return unwrap(special.ndtr(reach - shift) - special.ndtr(-reach - shift))

    def critical_sites(
        self, *, against: str = "UW", ratio: float = 1.0, method: str = "exact"
    ) -> Numbers:
        """The J beyond which an unbiased estimator has a lower RMSE than FIRC, (3.3.1).

        With `ratio`, the J at which FIRC's RMSE reaches that multiple of its rival's. The answer
        is infinite if that never happens (FIRC has no bias), and 0 if it is so from the start.
        """
        bias, variance = self._moments("FIRC", method)
        rival = self._moments(one_of("against", against, ("UW", "FIRC+")), method)[1]
        saving = number("ratio", ratio, above=0) ** 2 * rival - variance
        behind = saving < -1e-12 * variance  # Not by rounding alone.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return unwrap(np.select([behind, bias**2 > 0], [0, np.abs(saving) / bias**2], np.inf))

    def require_single(self) -> None:
        """Refuse a population whose attributes are arrays."""
        for each in fields(self):
            number(each.name, getattr(self, each.name))

    def table(self, *, J: float, method: str = "exact") -> pd.DataFrame:
        """Each estimator's bias, standard deviation and RMSE with `J` sites."""
        self.require_single()
        J = number("J", J, at_least=1)
        bias, variance = np.array([self._moments(name, method) for name in ESTIMATORS]).T
        sd = np.sqrt(variance / J)
        columns = {"bias": bias, "sd": sd, "rmse": np.hypot(bias, sd)}
        return pd.DataFrame(columns, index=pd.Index(ESTIMATORS, name="estimator"))

    def printed_variances(self) -> pd.DataFrame:
        """Each version of FIRC's and FIRC+'s variance in the paper, beside the exact value."""
        self.require_single()
        rows = [
            (name, version, self.mu_v * float(value), self.variance(name))
            for (name, version), value in laplace.versions(*self._scale_free()).items()
        ]
        table = pd.DataFrame(rows, columns=["estimator", "version", "formula", "exact"])
        return table.set_index(["estimator", "version"])


def single_population(population: Any) -> SitePopulation:
    """`population`, provided that it is one `SitePopulation` and not an array of them."""
    if not isinstance(population, SitePopulation):
        raise InputError(f"population must be a SitePopulation; got {population!r:.60}.")
    population.require_single()
    return population


def with_reliability(reliability: Numbers, imbalance: Numbers, rho: Numbers) -> SitePopulation:
    """Sites in units that make τ² + μ_V = 1. Ratios of errors and coverage need no more."""
    return SitePopulation(tau2=reliability, mu_v=1 - reliability, imbalance=imbalance, rho=rho)
