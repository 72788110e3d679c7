"""Continuous outcomes: the MAP prior for a control mean, when the patients' SD is known.

Given τ everything is normal, so a sum over values of τ makes every distribution a normal mixture.
"""

import copy
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from trialwidgets.borrowing.history import read_history
from trialwidgets.borrowing.posterior import Difference
from trialwidgets.borrowing.sampler import Hyperpriors
from trialwidgets.core.checks import FloatArray, Numbers, count, number, numbers, unwrap
from trialwidgets.core.errors import report

_TAUS = 40


@dataclass(frozen=True, eq=False, repr=False)
class Normals(Difference):
    """A mixture of normal distributions; or many of them, one a row."""

    shares: FloatArray
    means: FloatArray
    variances: FloatArray

    def __post_init__(self) -> None:
        mean = (self.shares * self.means).sum(axis=-1, keepdims=True)
        variance = (self.shares * (self.variances + (self.means - mean) ** 2)).sum(axis=-1)
        vars(self).update(mean=unwrap(mean[..., 0]), sd=unwrap(np.sqrt(variance)))

    def _z(self, values: Numbers) -> FloatArray:
        return (self.means - numbers("values", values)[..., None]) / np.sqrt(self.variances)

    def probability(self, above: Numbers = 0.0) -> Numbers:
        """The probability of a value above this one."""
        return unwrap((self.shares * special.ndtr(self._z(above))).sum(axis=-1))

    def density(self, values: Numbers) -> Numbers:
        """The density at these values."""
        heights = np.exp(-(self._z(values) ** 2) / 2) / np.sqrt(2 * np.pi * self.variances)
        return unwrap((self.shares * heights).sum(axis=-1))

    @cached_property
    def _ladder(self) -> tuple[FloatArray, FloatArray]:
        """Rising values and their normal scores, which lie close to a straight line."""
        steps = np.sinh(np.linspace(-4, 4, 401 if self.shares.ndim == 1 else 49))
        values = self.mean + np.multiply.outer(steps, self.sd)
        above = np.clip([self.probability(each) for each in values], 1e-14, 1 - 1e-14)
        return values, -special.ndtri(above)

    def quantile(self, share: float) -> Numbers:
        """The value below which this share lies."""
        (values, scores), z = self._ladder, special.ndtri(share)
        rung = np.clip((scores < z).sum(axis=0), 1, len(values) - 1)
        either_side = np.array([rung - 1, rung])
        x0, x1 = np.take_along_axis(values, either_side, 0)
        z0, z1 = np.take_along_axis(scores, either_side, 0)
        return unwrap(x0 + (x1 - x0) * np.clip((z - z0) / np.maximum(z1 - z0, 1e-12), 0, 1))


@dataclass(frozen=True, eq=False, repr=False)
class NormalPosterior(Normals):
    """The new trial's control mean, after `size` patients whose SD is `sigma`."""

    size: Numbers
    sigma: float

    @property
    def weights(self) -> dict[str, float]:
        """The probabilities that history is a guide, and that it is not."""
        return {"map": float(self.shares[:-1].sum()), "ind": float(self.shares[-1])}

    @property
    def ess(self) -> Numbers:
        """The patients whose mean would be as precise, less those observed."""
        return (self.sigma / self.sd) ** 2 - self.size

    @property
    def elir(self) -> float:
        """The effective size by curvature: σ² times the log density's mean squared slope."""
        values = self._ladder[0]
        slopes = np.diff(np.sqrt(self.density(values))) / np.diff(values)
        return float(4 * self.sigma**2 * slopes**2 @ np.diff(values) - self.size)

    def effect(self, mean: float, size: int) -> Normals:
        """The treated mean minus the control mean. The treated arm has a flat prior."""
        noise = self.sigma**2 / count("size", size)
        return Normals(self.shares, number("mean", mean) - self.means, self.variances + noise)


class NormalMAP:
    """The MAP prior for a continuous outcome: every trial's true control mean is N(μ, τ²).

    Parameters
    ----------
    history, mean, size
        One row for each historical control arm, and its columns of means and of patients.
    sd
        The outcome's SD among the patients of one arm, taken as known.
    tau_scale, mean_prior
        The scale of τ's half-normal prior, and the mean and SD of μ's normal prior. By default,
        half of `sd`, and a prior that is nearly flat.
    weight
        The probability that history is a guide. Below 1 the prior is robust: the rest goes to a
        normal distribution with the same mean, worth one patient.

    Examples
    --------
    >>> from trialwidgets.borrowing import crohn_trials
    >>> NormalMAP(crohn_trials(), sd=88, tau_scale=44, mean_prior=(0, 88))
    NormalMAP(mean=-49.82, 95% interval -92.02 to -11.47, ess=21, elir=42)
    """

    def __init__(
        self,
        history: pd.DataFrame,
        mean: Hashable = "mean",
        size: Hashable = "size",
        *,
        sd: float,
        tau_scale: float | None = None,
        mean_prior: tuple[float, float] | None = None,
        weight: float = 1.0,
    ) -> None:
        self.history = past = read_history(history, mean, size, means=True)
        self.sd = sd = number("sd", sd, above=0)
        weight = number("weight", weight, at_least=0, at_most=1)
        y, noise = past.responders, sd**2 / past.size
        given = Hyperpriors(tau_scale, mean_prior)
        scale = given.tau_scale or sd / 2
        centre, spread = given.mean_prior or (float(y.mean()), 100 * sd)
        self.hyperpriors = Hyperpriors(scale, (centre, spread))

        # τ is evenly spaced near zero, and in ratio farther out.
        least = min(np.sqrt(noise.min()), scale) / 2
        top = np.arcsinh(max(5 * scale, np.ptp(y)) / least)
        places = (np.arange(_TAUS) + 0.5) / _TAUS * top
        tau = least * np.sinh(places)
        precisions = 1 / (noise + tau[:, None] ** 2)
        variance = 1 / (precisions.sum(axis=1) + spread**-2)
        mu = variance * (precisions @ y + centre / spread**2)
        misfit = (precisions * (y - mu[:, None]) ** 2 - np.log(precisions)).sum(axis=1)
        misfit += ((mu - centre) / spread) ** 2 - np.log(variance) + (tau / scale) ** 2
        shares = special.softmax(np.log(np.cosh(places)) - misfit / 2)
        self.hyperpriors.check_against(y, shares @ tau)
        shares, means = np.r_[weight * shares, 1 - weight], np.r_[mu, shares @ mu]
        self._parts = Normals(shares, means, np.r_[variance + tau**2, sd**2])

    def update(self, means: Numbers, sizes: Numbers) -> NormalPosterior:
        """`posterior` for arrays of results, without its checks."""
        parts, information = self._parts, np.asarray(sizes)[..., None] / self.sd**2
        gaps, growth = np.asarray(means)[..., None] - parts.means, 1 + information * parts.variances
        evidence = -(information * gaps**2 / growth + np.log(growth)) / 2
        shares = special.softmax(special.xlogy(1, parts.shares) + evidence, axis=-1)
        centres = parts.means + gaps * (1 - 1 / growth)
        return NormalPosterior(shares, centres, parts.variances / growth, sizes, self.sd)

    def posterior(self, mean: float, size: int) -> NormalPosterior:
        """The control mean after `size` new controls with this `mean`; size 0 gives the prior."""
        mean, size = number("mean", mean), count("size", size, at_least=0)
        if size and not 1e-3 < self.update(0, 0).effect(mean, size).probability() < 1 - 1e-3:
            report(
                f"The prior all but ruled out a control mean of {mean:g}. Check its units and "
                "sign, or give history a weight below 1."
            )
        return self.update(mean, size)

    def plain(self) -> "NormalMAP":
        """The flat prior of a trial that does not borrow."""
        other = copy.copy(self)
        other._parts = Normals(np.ones(1), self._parts.means[-1:], np.array([1e12 * self.sd**2]))
        return other

    def __repr__(self) -> str:
        start = self.posterior(0, 0)
        centre = "mean={:.4g}, 95% interval {:.4g} to {:.4g}".format(start.mean, *start.interval())
        return f"NormalMAP({centre}, ess={start.ess:.0f}, elir={start.elir:.0f})"
