"""The paper's closed forms for FIRC and FIRC+, from Laplace's approximation (B.3, B.4).

Arguments and units are those of `limits`: `t` is τ²/μ_V, and μ_V is 1.
"""

import numpy as np

from trialwidgets.core.checks import FloatArray
from trialwidgets.endogeneity.limits import fixed_point


def _tilted_variance(lam: FloatArray, imbalance: FloatArray, power: int) -> FloatArray:
    """v₁ or v₂: the variance of η once sites are weighted by λ or λ²."""
    return imbalance / (1 + power * imbalance * lam * (1 - lam))


def _inverse_mean_weight(t: FloatArray, imbalance: FloatArray) -> FloatArray:
    """1/E[1/(t + V)], from the first line of (B.23)."""
    lam = t / (t + 1)
    v1 = _tilted_variance(lam, imbalance, 1)
    return (t + 1) * np.sqrt(imbalance / v1) * np.exp(-v1 * (1 - lam) ** 2 / 2)


def _a(lam: FloatArray, imbalance: FloatArray) -> FloatArray:
    v2 = _tilted_variance(lam, imbalance, 2)
    return (1 + (1 - lam) ** 2 * v2) * v2 / imbalance


def _firc_tau2(t: FloatArray, imbalance: FloatArray, rho: FloatArray) -> FloatArray:
    """The limit of FIRC's own τ², (B.32)."""
    return fixed_point(lambda now: t * (1 + rho**2 * (_a(now / (now + 1), imbalance) - 1)), t)


def firc(t: FloatArray, imbalance: FloatArray, rho: FloatArray) -> tuple[FloatArray, FloatArray]:
    """FIRC's bias and its variance (ii), as theorem B.3 gives them."""
    limit = _firc_tau2(t, imbalance, rho)
    lam = limit / (limit + 1)
    slope = rho * np.sqrt(t / imbalance)
    bias = slope * (1 - lam) * _tilted_variance(lam, imbalance, 1)
    return bias, _inverse_mean_weight(limit, imbalance)


def firc_plus(t: FloatArray, imbalance: FloatArray, rho: FloatArray) -> FloatArray:
    """FIRC+'s variance, as theorem B.4 gives it."""
    scatter = t * (1 - rho**2)
    lam = scatter / (scatter + 1)
    extrapolation = 1 + _tilted_variance(lam, imbalance, 1) * (1 - lam) ** 2
    return _inverse_mean_weight(scatter, imbalance) * extrapolation


def versions(
    t: FloatArray, imbalance: FloatArray, rho: FloatArray
) -> dict[tuple[str, str], FloatArray]:
    """Each printed version of the two variances, and (i) with its slips mended."""
    limit = _firc_tau2(t, imbalance, rho)
    lam = limit / (limit + 1)
    A, (v1, v2) = _a(lam, imbalance), (_tilted_variance(lam, imbalance, p) for p in (1, 2))

    def first(a: FloatArray, exponent: FloatArray) -> FloatArray:
        effects = t * (1 + rho**2 * a) * np.exp(v2 * (1 - lam) ** 2)
        factor = np.sqrt(1 + imbalance * (lam * (1 - lam)) ** 2 * v2)
        return (effects + np.exp(-v2 * exponent / 2)) * factor

    second = _inverse_mean_weight(limit, imbalance)
    scatter = t * (1 - rho**2)
    tabled = 1 + _tilted_variance(scatter / (scatter + 1), imbalance, 1) / (scatter + 1)
    return {
        ("FIRC", "(ii), theorem B.3"): second,
        ("FIRC", "(ii), table 3.3.1"): second * np.exp((v1 - v1**2) * (1 - lam) ** 2 / 2),
        ("FIRC", "(i), table 3.3.1"): first(A, (1 - 2 * lam) ** 2),
        ("FIRC", "(i), mended"): first(A - 1, 1 - 2 * lam**2),
        ("FIRC+", "theorem B.4"): firc_plus(t, imbalance, rho),
        ("FIRC+", "table 3.3.1"): _inverse_mean_weight(scatter, imbalance) * tabled,
    }
