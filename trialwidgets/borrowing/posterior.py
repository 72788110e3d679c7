"""What is known after the new trial: its control rate, the treatment effect, and the verdict."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import optimize, special

from trialwidgets.borrowing import grid, mixture
from trialwidgets.core.checks import FloatArray, Numbers, count, number, numbers, one_of, unwrap
from trialwidgets.core.errors import InputError, report

RULES = ("benefit", "nonzero", "clinical")


def check_arm(responders: int, size: int) -> tuple[int, int]:
    """The responders and patients of one arm, as whole numbers that can occur."""
    size = count("size", size, at_least=0, at_most=grid.MOST_PATIENTS)
    responders = count("responders", responders, at_least=0)
    if responders > size:
        raise InputError(
            f"There cannot be more responders than patients: responders is {responders:,} and "
            f"size is {size:,}."
        )
    return responders, size


def effective_size(mean: Numbers, variance: Numbers, size: Numbers) -> Numbers:
    """a + b of the Beta distribution with this mean and variance, less the patients observed."""
    return mean * (1 - mean) / variance - 1 - size


def treated_above(responders: Numbers, size: int, rates: Numbers) -> FloatArray:
    """The probability that the treated arm's rate exceeds `rates`, under Jeffreys' prior."""
    return special.betainc(size - responders + 0.5, responders + 0.5, 1 - np.clip(rates, 0, 1))


def direction(better: str) -> int:
    """The sign of a benefit."""
    return 1 if one_of("better", better, ("higher", "lower")) == "higher" else -1


def rule_margin(rule: str, margin: float, limit: float | None = 1) -> float:
    """The benefit that a rule has to rule out."""
    margin = number("margin", margin, above=limit and -limit, below=limit)
    return margin if one_of("rule", rule, RULES) == "clinical" else 0.0


class Distribution(ABC):
    """What every posterior can do."""

    @abstractmethod
    def quantile(self, share: float) -> Numbers:
        """The value below which this share lies."""

    def interval(self, level: float = 0.95) -> tuple[Numbers, Numbers]:
        """The credible interval with equal tails."""
        level = number("level", level, above=0, below=1)
        return self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)


class Difference(Distribution):
    """A posterior that can be put to a decision rule."""

    mean: Numbers
    sd: Numbers
    _limit: ClassVar[float | None] = None

    @abstractmethod
    def probability(self, above: Numbers = 0.0) -> Numbers:
        """The probability of a value above this one."""

    def detected(
        self, rule: str = "nonzero", *, q: float = 0.05, margin: float = 0.2, better: str = "higher"
    ) -> bool:
        """Whether the trial declares an effect. A benefit is δ, or −δ if "lower" is `better`.

        The "clinical" rule is P(benefit > margin) ≥ 1 − q (equation 2.3.2), and the "benefit" rule
        is the same with no margin. The "nonzero" rule is printed as P(δ ≠ 0) ≥ 1 − q (2.3.1), which
        every continuous posterior meets. We read it as: the 1 − q credible interval excludes zero.
        """
        above = self.probability(direction(better) * rule_margin(rule, margin, self._limit))
        doubt = above if better == "lower" else 1 - above
        doubt = 2 * min(above, 1 - above) if rule == "nonzero" else doubt
        return bool(doubt <= number("q", q, above=0, below=1))

    def __repr__(self) -> str:
        low, high = self.interval()
        ends = f"95% interval {low:.3f} to {high:.3f}"
        return f"{type(self).__name__}(mean={self.mean:.3f}, sd={self.sd:.3f}, {ends})"


@dataclass(frozen=True, eq=False, repr=False)
class Effect(Difference):
    """The posterior of δ, the treated arm's response rate minus the control arm's."""

    mean: float
    sd: float
    responders: int
    size: int
    _rates: FloatArray
    _mass: FloatArray
    _limit = 1

    def probability(self, above: Numbers = 0.0) -> Numbers:
        """P(δ > `above`): the treated arm's tail area, averaged over the control rate."""
        shifted = numbers("above", above)[..., None] + self._rates
        tails = treated_above(self.responders, self.size, shifted)
        return unwrap(np.clip(tails @ self._mass, 0, 1))

    def quantile(self, share: float) -> float:
        """The effect below which this share lies."""
        share = min(max(share, 1e-12), 1 - 1e-12)
        return optimize.brentq(lambda d: 1 - self.probability(d) - share, -1, 1, xtol=1e-7)

    def curve(self) -> tuple[FloatArray, FloatArray]:
        """Values of δ and its density there, for plotting: the convolution of the two arms."""
        step = min(max(self.sd / 25, 2e-4), 0.004)
        edges = np.arange(-step / 2, 1 + step, step)
        treated = -np.diff(treated_above(self.responders, self.size, edges))
        below = np.interp(edges, self._rates, np.cumsum(self._mass) - self._mass / 2, 0, 1)
        density = np.convolve(treated, np.diff(below)[::-1]) / step
        return step * np.arange(1 - len(treated), len(treated), dtype=np.float64), density


@dataclass(frozen=True, eq=False)
class Posterior(Distribution):
    """The distribution of the new trial's control rate, after `responders` of `size`.

    Attributes
    ----------
    weights
        The posterior probability of each part of the prior (equation 2.2.1).
    mean, sd
        Of the control rate.
    ess
        The effective sample size that the prior adds, by moment matching (section 2.3). It is
        negative when history and the new trial disagree enough to leave the rate less certain than
        the new patients alone would.
    """

    responders: int
    size: int
    weights: dict[str, float]
    mean: float
    sd: float
    ess: float
    _mass: FloatArray
    _parts: Mapping[str, FloatArray]

    @property
    def elir(self) -> float:
        """Like `ess`, but from the mean curvature of `mixture`, which long tails sway less."""
        return mixture.elir(self.mixture().to_numpy().T) - self.size

    def mixture(self) -> pd.DataFrame:
        """A close mixture of Beta(a, b) distributions, which a protocol can print."""
        held = [(self._parts[name], share) for name, share in self.weights.items() if share > 1e-9]
        betas = np.hstack([mixture.fit_betas(part.tobytes()) * [[w], [1], [1]] for part, w in held])
        if (gap := mixture.gap(betas, self._mass)) > 0.02:
            report(
                f"The Beta mixture, and so the ELIR, is rough: probabilities are out by {gap:.2f}."
            )
        return pd.DataFrame(betas.T, columns=["weight", "a", "b"])

    def quantile(self, share: float) -> float:
        """The rate below which this share lies."""
        return float(np.interp(share, np.r_[0, self._mass.cumsum()], grid.EDGES))

    def probability(self, above: Numbers = 0.0) -> Numbers:
        """The probability of a rate above this one."""
        below = np.interp(numbers("above", above), grid.EDGES, np.r_[0, self._mass.cumsum()])
        return unwrap(np.clip(1 - below, 0, 1))

    def density(self, rates: Numbers) -> Numbers:
        """The density at these response rates."""
        rates = numbers("rates", rates, at_least=0, at_most=1)
        return unwrap(np.interp(rates, grid.RATES, self._mass / np.diff(grid.EDGES)))

    def given(self, expert: str) -> "Posterior":
        """The posterior if one part of the prior, named as in `weights`, were known to be right."""
        part = self._parts[one_of("expert", expert, self._parts)]
        return mix(self.responders, self.size, {expert: 1.0}, {expert: part})

    def effect(self, responders: int, size: int) -> Effect:
        """The treatment effect, from the treated arm's results and Jeffreys' prior."""
        responders, size = check_arm(responders, size)
        treated = (responders + 0.5) / (size + 1)
        sd = float(np.sqrt(treated * (1 - treated) / (size + 2) + self.sd**2))
        held = self._mass > 1e-14
        mass = self._mass[held] / self._mass[held].sum()
        return Effect(treated - self.mean, sd, responders, size, grid.RATES[held], mass)

    def __repr__(self) -> str:
        weights = ", ".join(f"{name} {weight:.2f}" for name, weight in self.weights.items())
        return (
            f"Posterior({self.responders} of {self.size}: mean={self.mean:.3f}, sd={self.sd:.3f}, "
            f"ess={round(self.ess)}" + (f"; weights {weights})" if len(self.weights) > 1 else ")")
        )


def mix(
    responders: int, size: int, weights: dict[str, float], parts: Mapping[str, FloatArray]
) -> Posterior:
    """The weighted average of the parts' posteriors, each given as cell probabilities."""
    mass = np.array(list(weights.values())) @ np.array([parts[name] for name in weights])
    mean, variance = map(float, grid.moments(mass))
    ess = effective_size(mean, variance, size)
    return Posterior(responders, size, weights, mean, variance**0.5, ess, mass, parts)
