"""Precision of a two-arm trial with equal arms, randomizing people or whole clusters."""

from dataclasses import dataclass

import numpy as np

from trialwidgets.core.checks import Numbers, numbers, unwrap
from trialwidgets.core.power import multiplier, t_power


@dataclass(frozen=True, kw_only=True)
class TwoArmTrial:
    """`n` randomized units in each arm, of `cluster_size` people each. Outcomes have variance 1.

    `rho` is the share of that variance between clusters, and `r2` the share of the variance of a
    unit's mean that a baseline covariate explains.

    Examples
    --------
    R's ``power.t.test(n=100, power=0.8, strict=TRUE)`` gives an effect of 0.398.

    >>> round(TwoArmTrial(n=100).mdes(), 3)
    0.398
    """

    n: Numbers
    r2: Numbers = 0.0
    cluster_size: Numbers = 1
    rho: Numbers = 0.0

    def __post_init__(self) -> None:
        numbers("n", self.n, at_least=2)
        numbers("r2", self.r2, at_least=0, below=1)
        numbers("cluster_size", self.cluster_size, at_least=1)
        numbers("rho", self.rho, at_least=0, at_most=1)

    def design_effect(self) -> Numbers:
        """By what factor clustering multiplies the variance, for the same number of people."""
        return 1 + (self.cluster_size - 1) * self.rho

    def standard_error(self) -> Numbers:
        """Standard error of the difference between the arms' means."""
        people = self.n * self.cluster_size
        return unwrap(np.sqrt(2 * (1 - self.r2) * self.design_effect() / people))

    def df(self) -> Numbers:
        """Degrees of freedom: the units, less two means and the covariate's slope if any."""
        return 2 * self.n - 2 - np.greater(self.r2, 0)

    def power(self, effect: Numbers, alpha: float = 0.05) -> Numbers:
        """Power of the two-sided t test."""
        shift = numbers("effect", effect) / self.standard_error()
        return unwrap(t_power(shift, self.df(), alpha=alpha))

    def mdes(self, alpha: float = 0.05, power: float = 0.8) -> Numbers:
        """The smallest effect that the test finds with the given power."""
        return unwrap(multiplier(self.df(), alpha=alpha, power=power) * self.standard_error())
