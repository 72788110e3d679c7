"""The five dose-response curves and their priors (section 1.3 of the dissertation).

The sampler moves particles with normal proposals, so each parameter is kept as a coordinate `z`
that may be any real number. A prior's density is that of `z`, the Jacobian included.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from trialwidgets.core.checks import FloatArray, Numbers

#: No rate is closer to 0 or 1 than this in a likelihood, whose logarithm must stay finite.
EDGE = 1e-15


def _expit(x: Numbers) -> Numbers:
    # Several times faster than scipy's, and this is the sampler's inner loop.
    return 1 / (1 + np.exp(np.minimum(-x, 60)))


def _logit(p: Numbers) -> Numbers:
    p = np.clip(p, 1e-300, 1 - EDGE)
    return np.log(p / (1 - p))


def _nonzero(x: Numbers) -> Numbers:
    return np.where(np.abs(x) < 1e-12, -1e-12, x)


@dataclass(frozen=True)
class Prior:
    """How to draw a coordinate, its parameter's value, and its log density up to a constant."""

    draw: Callable[[np.random.Generator, int], FloatArray]
    value: Callable[[FloatArray], FloatArray]
    log_density: Callable[[FloatArray, FloatArray], FloatArray]


def _log_logistic(z: FloatArray) -> FloatArray:
    """The log density of the logit of a uniform number."""
    return -np.abs(z) - 2 * np.log1p(np.exp(-np.abs(z)))


def _draw_ed50(rng: np.random.Generator, size: int) -> FloatArray:
    reach = special.ndtr(0.5 / 3)
    return _logit(0.5 + 3 * special.ndtri(rng.uniform(1 - reach, reach, size)))


UNIFORM = Prior(lambda rng, size: rng.logistic(size=size), _expit, lambda z, _: _log_logistic(z))
#: Beta(0.1, 3). One draw in nine is below 1e-10, so even its logit has an enormous tail. But its
#: tenth root u has the density (1 − u¹⁰)², which is nearly uniform: z is the logit of that root.
PLACEBO = Prior(
    lambda rng, size: _logit(rng.beta(0.1, 3, size) ** 0.1),
    lambda z: np.minimum(_expit(z) ** 10, 1 - EDGE),
    lambda z, rate: _log_logistic(z) + 2 * np.log1p(-rate),
)
#: Normal(0.75, 0.29²).
TURNING_DOSE = Prior(
    lambda rng, size: rng.normal(size=size), lambda z: 0.75 + 0.29 * z, lambda z, _: -(z**2) / 2
)
#: Gamma with shape 2 and rate 2.
STEEPNESS = Prior(
    lambda rng, size: np.log(rng.gamma(2, 1 / 2, size)),
    lambda z: np.exp(np.minimum(z, 60)),
    lambda z, steepness: 2 * z - 2 * steepness,
)
#: Normal(0.5, 3²), cut to the range from 0 to 1.
ED50 = Prior(_draw_ed50, _expit, lambda z, ed50: _log_logistic(z) - (ed50 - 0.5) ** 2 / 18)


def flat(dose: Numbers, rate: Numbers) -> Numbers:
    """The same rate at every dose."""
    return rate + 0 * dose


def linear(dose: Numbers, placebo: Numbers, rise: Numbers) -> Numbers:
    """α + βd, where β is the share `rise` of the room that α leaves below 1."""
    return placebo + (1 - placebo) * rise * dose


def loglinear(dose: Numbers, placebo: Numbers, rise: Numbers) -> Numbers:
    """α + β log₂(d + 1)."""
    return linear(np.log2(dose + 1), placebo, rise)


def quadratic_logistic(dose: Numbers, placebo: Numbers, high: Numbers, turn: Numbers) -> Numbers:
    """A parabola in the log odds, through the rates at doses 0 and 1, which turns at `turn`.

    Examples
    --------
    >>> quadratic_logistic(np.array([0, 0.6, 1]), 0.1, 0.3, 0.6).round(3)
    array([0.1  , 0.558, 0.3  ])
    """
    # A parabola that turns at 0.5 has equal ends, so none passes through unequal ones. Nearby it
    # is merely very tall, and the rates between the ends are 0 or 1. We take that limit.
    start, end = _logit(placebo), _logit(high)
    return _expit(start + (end - start) * dose * (1 + (dose - 1) / _nonzero(1 - 2 * turn)))


def emax(
    dose: Numbers, placebo: Numbers, rise: Numbers, steepness: Numbers, ed50: Numbers
) -> Numbers:
    """α + Emax dᵏ / (dᵏ + ED50ᵏ), with k the steepness λ and Emax the share `rise` of 1 − α.

    Examples
    --------
    >>> emax(np.array([0, 0.2, 1]), 0.1, 0.5, 1, 0.2).round(3)
    array([0.1  , 0.325, 0.475])
    """
    log_ratio = np.log(np.maximum(dose, 1e-300)) - np.log(ed50)
    return linear((dose > 0) * _expit(steepness * log_ratio), placebo, rise)


@dataclass(frozen=True)
class Chart:
    """Coordinates w to move particles in: w from z, and z with log |dz/dw| from w."""

    enter: Callable[[FloatArray], FloatArray]
    leave: Callable[[FloatArray], tuple[FloatArray, Numbers]]


def _to_curvature(z: FloatArray) -> FloatArray:
    climb = z[1] - _logit(PLACEBO.value(z[0]))
    curvature = climb / _nonzero(1 - 2 * TURNING_DOSE.value(z[2]))
    return np.array([z[0], z[1], np.arcsinh(curvature)])


def _from_curvature(w: FloatArray) -> tuple[FloatArray, FloatArray]:
    climb = _nonzero(w[1] - _logit(PLACEBO.value(w[0])))
    curvature = _nonzero(np.sinh(np.clip(w[2], -60, 60)))
    turn = 0.5 - climb / (2 * curvature)
    stretch = np.abs(climb) * np.hypot(1, curvature) / (2 * 0.29 * curvature**2)
    return np.array([w[0], w[1], (turn - 0.75) / 0.29]), np.log(stretch)


PLAIN = Chart(lambda z: z, lambda w: (w, 0.0))
#: Data with a hump between nearly equal ends squeeze the turning dose into a thin bow tie around
#: 0.5, where normal proposals seldom land. With the parabola's curvature in place of the turning
#: dose, the same posterior is round. Flat data do the reverse, so the sampler uses both charts.
CURVATURE = Chart(_to_curvature, _from_curvature)


@dataclass(frozen=True)
class Family:
    """A curve with a prior for each of its parameters. Particles are the columns of `z`.

    A move of the sampler takes two Metropolis-Hastings steps in each of the `charts`.
    """

    label: str
    curve: Callable[..., Numbers]
    priors: Mapping[str, Prior]
    charts: tuple[Chart, ...] = (PLAIN, PLAIN)

    def __reduce__(self) -> tuple[Callable[[str], "Family"], tuple[str]]:
        # By name, since lambdas cannot be pickled and a posterior must cross to other processes.
        return _named, (self.curve.__name__,)

    def draw(self, rng: np.random.Generator, size: int) -> FloatArray:
        """Coordinates drawn from the prior."""
        return np.array([prior.draw(rng, size) for prior in self.priors.values()])

    def parameters(self, z: FloatArray) -> dict[str, FloatArray]:
        """The curve's parameters at these coordinates."""
        return {name: prior.value(z[i]) for i, (name, prior) in enumerate(self.priors.items())}

    def rates(self, doses: FloatArray, z: FloatArray) -> FloatArray:
        """Response rates: a row for each dose, a column for each particle."""
        return self.curve(doses[:, None], **self.parameters(z))

    def rates_and_log_prior(self, doses: FloatArray, z: FloatArray) -> tuple[Numbers, Numbers]:
        """What a Metropolis-Hastings step needs to know of a proposal."""
        values = self.parameters(z)
        each = zip(self.priors.values(), z, values.values(), strict=True)
        log_prior = np.sum([prior.log_density(at, value) for prior, at, value in each], axis=0)
        return self.curve(doses[:, None], **values), log_prior


def _named(name: str) -> Family:
    return FAMILIES[name]


FAMILIES = {
    "flat": Family("Flat", flat, {"rate": UNIFORM}),
    "linear": Family("Linear", linear, {"placebo": PLACEBO, "rise": UNIFORM}),
    "loglinear": Family("Loglinear", loglinear, {"placebo": PLACEBO, "rise": UNIFORM}),
    "quadratic_logistic": Family(
        "Quadratic logistic",
        quadratic_logistic,
        {"placebo": PLACEBO, "high": UNIFORM, "turn": TURNING_DOSE},
        (CURVATURE, PLAIN, CURVATURE),
    ),
    "emax": Family(
        "Emax", emax, {"placebo": PLACEBO, "rise": UNIFORM, "steepness": STEEPNESS, "ed50": ED50}
    ),
}
