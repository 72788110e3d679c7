"""A simulated stand-in for the Head Start Impact Study, whose records are restricted."""

import numpy as np
import pandas as pd
from scipy import optimize, special

from trialwidgets.core.checks import FloatArray, number
from trialwidgets.core.simulation import generator

#: The design in section 3.6: centres, children, the smallest and largest centre, shares treated.
CENTRES, CHILDREN, SMALLEST, LARGEST = 316, 3392, 2, 74
LEAST_TREATED, MEAN_TREATED, MOST_TREATED = 0.2, 0.62, 0.89
#: The SD of log size, chosen to give the study's imbalance of about 0.57.
_SIZE_SPREAD = 0.77


def design() -> tuple[FloatArray, FloatArray]:
    """Each centre's numbers of treated and control children, the same at every call."""
    shape = np.exp(_SIZE_SPREAD * special.ndtri((np.arange(CENTRES) + 0.5) / CENTRES))
    shape[-1] = np.inf

    def sizes(median: float) -> FloatArray:
        return np.clip(median * shape, SMALLEST, LARGEST)

    exact = sizes(optimize.brentq(lambda median: sizes(median).sum() - CHILDREN, 1, 50))
    n = np.floor(exact)
    n[np.argsort(n - exact, kind="stable")[: round(CHILDREN - n.sum())]] += 1
    scattered = (np.arange(1, CENTRES + 1) * (np.sqrt(5) - 1) / 2) % 1  # Even, and unrelated to n.
    # Small centres round down to keep a control, so aim a little above the mean.
    share = MEAN_TREATED + 0.01 + 0.1 * special.ndtri(scattered)
    treated = np.clip(np.round(n * share), np.ceil(n * LEAST_TREATED), np.floor(n * MOST_TREATED))
    return treated, n - treated


def simulate_head_start(
    *,
    effect: float = 0.18,
    tau2: float = 0.11**2,
    rho: float = 0.0,
    sigma: float = 1.0,
    seed: int = 0,
) -> pd.DataFrame:
    """SIMULATED children in Head Start's printed design: ``centre``, ``treated``, ``outcome``.

    `sigma` is the SD of outcomes within a centre's arm. The defaults are near the paper's
    estimates for reading.

    Examples
    --------
    >>> simulate_head_start().groupby("centre").size().agg(["count", "sum", "min", "max"]).tolist()
    [316, 3392, 2, 74]
    """
    tau, rho = number("tau2", tau2, at_least=0) ** 0.5, number("rho", rho, at_least=-1, at_most=1)
    treated, control = design()
    rng, eta = generator(seed), -np.log(1 / treated + 1 / control)
    z = (eta - eta.mean()) / eta.std()
    true = number("effect", effect) + tau * rng.normal(rho * z, np.sqrt(1 - rho**2))
    cell = np.repeat(np.arange(2 * CENTRES), np.c_[control, treated].ravel().astype(int))
    centre, arm = np.divmod(cell, 2)
    outcome = rng.normal(arm * true[centre], number("sigma", sigma, above=0))
    return pd.DataFrame({"centre": centre + 1, "treated": arm, "outcome": outcome})
