"""Where FIRC and FIRC+ settle as sites are added, by Gauss–Hermite quadrature (appendix B.3).

Every function takes `t` = τ²/μ_V, the imbalance σ_η² and ρ as arrays of one shape. Results are
in units in which μ_V = 1, and variances are multiplied by J.
"""

from functools import partial

import numpy as np
from scipy import optimize

from trialwidgets.core.checks import FloatArray

#: The mean of f(z) over a standard normal z is f(_Z) @ _MASS.
_Z, _MASS = np.polynomial.hermite_e.hermegauss(40)
_MASS = _MASS / _MASS.sum()
#: Repeat an update, from a start, until it changes nothing.
fixed_point = partial(optimize.fixed_point, xtol=1e-11, method="iteration")


def firc(
    t: FloatArray, imbalance: FloatArray, rho: FloatArray, *, fitted: bool = False
) -> tuple[FloatArray, FloatArray]:
    """FIRC's bias (B.24) and variance. With `fitted`, the error in its τ² counts too."""
    V = np.exp(-np.sqrt(imbalance)[..., None] * _Z)
    trend = (rho * np.sqrt(t))[..., None] * _Z  # αη: how far the mean effect at η lies from β.
    scatter = t * (1 - rho**2)

    def settle(tau2: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        w = 1 / (tau2[..., None] + V)
        bias = (w * trend) @ _MASS / (w @ _MASS)
        return w, bias, trend - bias[..., None]

    def update(tau2: FloatArray) -> FloatArray:  # (B.30)
        w, _, m = settle(tau2)
        return scatter + (w * m) ** 2 @ _MASS / (w**2 @ _MASS)

    w, bias, m = settle(fixed_point(update, t))
    if not fitted:
        return bias, 1 / (w @ _MASS)

    # A residual r has mean m and variance s. FIRC solves Σ w r = 0 and Σ (w²r² − w)/2 = 0.
    # An error in τ² moves the estimate unless E(w²r) = 0, and (B.22) overlooks this.
    s = scatter[..., None] + V
    r2, r3, r4 = m**2 + s, m**3 + 3 * m * s, m**4 + 6 * m**2 * s + 3 * s**2
    coupling = w**2 * m @ _MASS
    k = coupling / ((w**3 * r2 - w**2 / 2) @ _MASS)
    first = w**2 * r2 @ _MASS
    both = (w**3 * r3 - w**2 * m) @ _MASS / 2
    second = (w**4 * r4 - 2 * w**3 * r2 + w**2) @ _MASS / 4
    return bias, (first - 2 * k * both + k**2 * second) / (w @ _MASS - k * coupling) ** 2


def firc_plus(
    t: FloatArray, imbalance: FloatArray, rho: FloatArray, *, fitted: bool = False
) -> FloatArray:
    """FIRC+'s variance (B.3.4). With `fitted`, η is centred on the trial's own mean."""
    w = 1 / ((t * (1 - rho**2))[..., None] + np.exp(-np.sqrt(imbalance)[..., None] * _Z))
    m0, m1, m2 = (w * _Z**power @ _MASS for power in range(3))
    return m2 / (m0 * m2 - m1**2) + (rho**2 * t if fitted else 0)
