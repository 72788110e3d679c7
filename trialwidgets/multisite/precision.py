"""What a multisite trial can detect, given the sampling variance of one site's estimate."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from trialwidgets.core.cautions import first_where, warn_of_covariates, warn_of_split
from trialwidgets.core.checks import Numbers, numbers, one_of, same_shape, unwrap
from trialwidgets.core.errors import InputError
from trialwidgets.core.power import check_alpha, check_alpha_and_power, multiplier, t_power
from trialwidgets.multisite.sample_size import smallest_size

_PLANNER = (
    "Here each site holds both arms. To randomize whole schools, or for any other design, use "
    "trialwidgets.planning.Trial or the planner in notebook 08."
)


@dataclass(frozen=True, kw_only=True)
class Design(ABC):
    """A trial with fixed site intercepts and random site effects (the FIRC model).

    Effects are in standard deviations of untreated outcomes. Any field may be an array, and every
    result then broadcasts.

    Attributes
    ----------
    J
        Number of sites.
    tau2
        Variance of true effects across sites.
    p_treated
        Share of each site that is assigned to treatment.
    covariates
        Number of covariates of the randomized units. Each costs the test of variation one degree
        of freedom. The formulas for the MDES and the MDESD treat them as free, which is nearly so
        unless the units are few; there is then a warning.
    """

    J: Numbers
    tau2: Numbers = 0.0
    p_treated: Numbers = 0.5
    covariates: int = 1

    #: The field that counts a site's randomized units.
    UNITS: ClassVar[str]
    #: The field that holds the R² of their covariates.
    UNITS_R2: ClassVar[str]
    #: The allowed range of each field.
    BOUNDS: ClassVar[dict[str, dict[str, Any]]] = {
        "J": {"at_least": 2, "whole": True},
        "tau2": {"at_least": 0},
        "p_treated": {"above": 0, "below": 1},
        "covariates": {"at_least": 0, "whole": True},
    }

    def __post_init__(self) -> None:
        for name, bounds in self.BOUNDS.items():
            given = getattr(self, name)
            if name in ("J", "clusters") and np.any(np.asarray(given, dtype=object) == 1):
                kind = "a whole number" if name == "J" else "a number"
                raise InputError(f"{name} must be {kind} at least 2; got 1. {_PLANNER}")
            checked = numbers(name, given, **bounds)
            keep = checked.astype(int) if np.asarray(given).dtype.kind in "iu" else checked
            object.__setattr__(self, name, unwrap(keep))
        same_shape(**vars(self))

    def _argument(self, name: str, value: Numbers, **bounds: Any) -> Numbers:
        checked = numbers(name, value, **bounds)
        same_shape(**vars(self), **{name: checked})
        return checked

    def replace(self, **changes: Numbers) -> Self:
        """A copy with some fields changed."""
        for name in changes:
            one_of("A field's name", name, vars(self))
        return replace(self, **changes)

    @abstractmethod
    def site_variance(self) -> Numbers:
        """Sampling variance V of one site's estimated effect, in squared effect-size units."""

    def warn(self) -> None:
        """For one design, report what the formulas leave out, if it matters."""
        variance, units = self.site_variance(), getattr(self, self.UNITS)
        if np.ndim(variance + self.J + self.tau2 + self.covariates) == 0:
            warn_of_split("people" if self.UNITS == "n" else self.UNITS, units, self.p_treated)
            in_use = self.covariates if self.covariates > 1 or getattr(self, self.UNITS_R2) else 0
            left, share = self.J * (units - 1) - 1 - in_use, variance / (variance + self.tau2)
            warn_of_covariates(in_use, left, self.J - 1, share)

    # ------------------------------------------------------------------ the mean effect

    def standard_error(self) -> Numbers:
        """Standard error of the mean effect: √((τ² + V) / J)."""
        return unwrap(np.sqrt((self.tau2 + self.site_variance()) / self.J))

    def mdes(
        self, *, alpha: Numbers = 0.05, power: Numbers = 0.8, sides: int = 2, method: str = "exact"
    ) -> Numbers:
        """Minimum detectable mean effect size: a multiplier on J − 1 df, times the standard error.

        ``method="exact"`` takes the multiplier from the noncentral t, as the slides' tables do.
        ``"paper"`` takes the sum of two t quantiles, the usual reading of their formula.

        Examples
        --------
        >>> from trialwidgets.multisite import IndividualDesign
        >>> design = IndividualDesign(J=50, n=20, tau2=0.15**2, rho=0.15, r2=0.4)
        >>> round(design.mdes(), 3)
        0.143
        """
        same_shape(**vars(self), alpha=alpha, power=power)
        times = multiplier(self.J - 1, alpha=alpha, power=power, sides=sides, method=method)
        self.warn()
        return unwrap(times * self.standard_error())

    def power(
        self, effect: Numbers, *, alpha: Numbers = 0.05, sides: int = 2, method: str = "exact"
    ) -> Numbers:
        """Power to detect a mean effect. A one-sided test looks for a positive one.

        Examples
        --------
        R's PowerUpR gives 0.91063029.

        >>> from trialwidgets.multisite import IndividualDesign
        >>> design = IndividualDesign(J=23, n=37, tau2=0.04, rho=0.31, r2=0.55, p_treated=0.35)
        >>> round(design.power(effect=0.2), 8)
        0.91063029
        """
        shift = self._argument("effect", effect) / self.standard_error()
        self.warn()
        return unwrap(t_power(shift, self.J - 1, alpha=alpha, sides=sides, method=method))

    # ------------------------------------------------------------------ variation in effects

    def error_df(self) -> Numbers:
        """Degrees of freedom for the residual variance: J(units − 2) − covariates."""
        df = self.J * (getattr(self, self.UNITS) - 2) - self.covariates
        if np.any(df < 1):
            raise InputError(
                f"Testing for variation needs J × ({self.UNITS} − 2) − covariates of at least 1; "
                f"got {np.min(df):g}. With one unit in each arm, noise cannot be told from "
                f"variation in effects: raise {self.UNITS}."
            )
        return unwrap(df)

    def mdessd(self, *, alpha: Numbers = 0.05, power: Numbers = 0.8) -> Numbers:
        """Minimum detectable SD of effects across sites: √(V (F_critical / F_(1−power) − 1)).

        Examples
        --------
        >>> from trialwidgets.multisite import IndividualDesign
        >>> round(IndividualDesign(J=50, n=20, rho=0.15, r2=0.4).mdessd(), 2)
        0.26
        """
        same_shape(**vars(self), alpha=alpha, power=power)
        alpha, power = check_alpha_and_power(alpha, power)
        df = (self.J - 1, self.error_df())
        ratio = special.fdtri(*df, 1 - alpha) / special.fdtri(*df, 1 - power)
        self.warn()
        return unwrap(np.sqrt(self.site_variance() * (ratio - 1)))

    def power_sd(self, tau: Numbers | None = None, *, alpha: Numbers = 0.05) -> Numbers:
        """Power of the F test for variation, when effects have SD `tau` (by default √tau2)."""
        tau2 = self.tau2 if tau is None else self._argument("tau", tau, at_least=0) ** 2
        df = (self.J - 1, self.error_df())
        critical = special.fdtri(*df, 1 - check_alpha(alpha))
        self.warn()
        return unwrap(special.fdtrc(*df, critical / (1 + tau2 / self.site_variance())))

    # ------------------------------------------------------------------ two kinds of site

    def _balance(self, share: Numbers) -> Numbers:
        """π(1 − π), the variance of the indicator for a kind of site."""
        share = self._argument("share", share, above=0, below=1)
        return share * (1 - share)

    def _moderator_df(self) -> Numbers:
        if (fewest := np.min(self.J)) < 3:
            raise InputError(f"Comparing two kinds of site needs J at least 3; got {fewest}.")
        return self.J - 2

    def max_difference(self, share: Numbers = 0.5) -> Numbers:
        """Δmax = √(τ² / (π(1 − π))): the difference that would explain all variation in effects."""
        return unwrap(np.sqrt(self.tau2 / self._balance(share)))

    def r2_difference(self, difference: Numbers, share: Numbers = 0.5) -> Numbers:
        """Share of τ² that a difference explains: Δ² π(1 − π) / τ².

        NaN, the MDESD that does not exist, gives NaN.
        """
        absent = np.isnan(difference) if np.asarray(difference).dtype.kind == "f" else False
        size = self._argument("difference", np.where(absent, 0, difference))
        explained = size**2 * self._balance(share)
        too_large = explained > self.tau2 * (1 + 1e-9)
        if found := first_where(too_large, size, self.max_difference(share), explained):
            got, most, needed = found
            raise InputError(
                f"difference must be at most Δmax = {most:.4g}, which explains all of tau2; "
                f"got {got:.4g}. That difference needs tau2 of at least {needed:.4g}."
            )
        r2 = np.minimum(explained / np.where(self.tau2 == 0, 1, self.tau2), 1)
        return unwrap(np.where(absent, np.nan, r2))

    def mdesd(
        self,
        share: Numbers = 0.5,
        *,
        alpha: Numbers = 0.05,
        power: Numbers = 0.8,
        sides: int = 2,
        method: str = "exact",
    ) -> Numbers:
        """Minimum detectable difference in mean effect between two kinds of site.

        Δ² = M²(τ² + V) / (π(1 − π)(J + M²)), with the multiplier M on J − 2 df and a `share` π of
        the sites of one kind. NaN means that none exists: even Δmax has too little power.

        Examples
        --------
        >>> from trialwidgets.multisite import IndividualDesign
        >>> design = IndividualDesign(J=[20, 100], n=20, tau2=0.15**2, rho=0.15, r2=0.4)
        >>> design.mdesd(share=0.6).round(3)
        array([  nan, 0.196])
        """
        same_shape(**vars(self), alpha=alpha, power=power)
        df = self._moderator_df()
        m2 = multiplier(df, alpha=alpha, power=power, sides=sides, method=method) ** 2
        total = self.tau2 + self.site_variance()
        difference = np.sqrt(m2 * total / (self._balance(share) * (self.J + m2)))
        self.warn()
        return unwrap(np.where(difference <= self.max_difference(share), difference, np.nan))

    def mdesd_boundary(self, *, alpha: float = 0.05, power: float = 0.8, sides: int = 2) -> Numbers:
        """The site size below which there is no MDESD.

        One exists where V ≤ τ² J / M², and V is inversely proportional to the site size.
        """
        m2 = multiplier(self._moderator_df(), alpha=alpha, power=power, sides=sides) ** 2
        unit_variance = self.site_variance() * getattr(self, self.UNITS)
        return unwrap(unit_variance * m2 / (np.maximum(self.tau2, 1e-12) * self.J))

    def power_difference(
        self,
        difference: Numbers,
        share: Numbers = 0.5,
        *,
        alpha: Numbers = 0.05,
        sides: int = 2,
        method: str = "exact",
    ) -> Numbers:
        """Power to detect a difference between two kinds of site, which must be within Δmax."""
        difference = self._argument("difference", difference)
        unexplained = (1 - self.r2_difference(difference, share)) * self.tau2
        se = np.sqrt((unexplained + self.site_variance()) / (self._balance(share) * self.J))
        df = self._moderator_df()
        self.warn()
        return unwrap(t_power(difference / se, df, alpha=alpha, sides=sides, method=method))

    # ------------------------------------------------------------------ sample sizes

    def required(
        self,
        size: str,
        *,
        effect: Numbers | None = None,
        tau: Numbers | None = None,
        difference: Numbers | None = None,
        share: Numbers = 0.5,
        alpha: Numbers = 0.05,
        power: Numbers = 0.8,
        sides: int = 2,
        method: str = "exact",
    ) -> Numbers:
        """The smallest "J", "n" or "clusters" that reaches `power`, the rest held fixed.

        Give one target: a mean `effect`, an SD of effects `tau`, or a `difference` between two
        kinds of site. If no size reaches it, the `InputError` says what would. If the size
        cannot be split into whole arms without losing the power, a warning names the next that can.

        Examples
        --------
        >>> from trialwidgets.multisite import IndividualDesign
        >>> design = IndividualDesign(J=50, n=20, tau2=0.15**2, rho=0.15, r2=0.4)
        >>> design.required("J", effect=0.2), design.required("n", tau=0.15)
        (27, 59)
        """
        targets = {"effect": effect, "tau": tau, "difference": difference}
        given = {name: value for name, value in targets.items() if value is not None}
        if len(named := list(given)) != 1:
            raise InputError(f"Give one of effect, tau and difference; got {named or 'none'}.")
        ((goal, target),) = given.items()
        one_of("size", size, [name for name in ("J", "clusters", "n") if name in self.BOUNDS])
        check_alpha_and_power(alpha, power)
        test = {"share": share, "alpha": alpha, "power": power, goal: numbers(goal, target)}
        everything = vars(self) | test
        same_shape(**everything)

        cases = dict(zip(everything, np.broadcast_arrays(*everything.values()), strict=True))
        sizes = np.empty(cases["J"].shape, dtype=int)
        for index in np.ndindex(sizes.shape):
            case = {name: array[index].item() for name, array in cases.items()}
            design = self.replace(**{name: case.pop(name) for name in vars(self)})
            case |= {"sides": sides, "method": method}
            sizes[index] = smallest_size(design, size, goal, case.pop(goal), **case)
        return unwrap(sizes)
