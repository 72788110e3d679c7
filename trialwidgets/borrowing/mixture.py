"""A distribution on the grid as a few Beta distributions, and their ELIR effective size."""

from functools import lru_cache

import numpy as np

from trialwidgets.borrowing import grid
from trialwidgets.core.checks import FloatArray

_MOST_BETAS, _ROUNDS, _CLOSE_ENOUGH = 4, 150, 0.004


def cells(betas: FloatArray) -> FloatArray:
    """Each Beta's share of each cell. `betas` has three rows: the weights, a and b."""
    weight, a, b = betas
    logs = grid.log_likelihood(a - 0.5, a + b - 1)
    mass = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -300))
    return mass * (weight / mass.sum(axis=1))[:, None]


def gap(betas: FloatArray, mass: FloatArray) -> float:
    """The most by which the two differ on the probability that the rate is below some value."""
    return float(np.abs(np.cumsum(cells(betas).sum(axis=0) - mass)).max())


@lru_cache(maxsize=32)
def fit_betas(cell_bytes: bytes) -> FloatArray:
    """As few Betas as come close. In turn, share the cells among them, and match their moments.

    The cells come as bytes, so that priors with a part in common fit it once.
    """
    mass = np.frombuffer(cell_bytes)
    mean, variance = grid.moments(mass)
    worth = mean * (1 - mean) / variance - 1
    for k in range(1, _MOST_BETAS + 1):
        sizes = worth * 5.0 ** (np.arange(k) - (k - 1) / 3)
        betas = np.array([np.full(k, 1 / k), mean * sizes, (1 - mean) * sizes])
        for _ in range(_ROUNDS if k > 1 else 0):
            shares = cells(betas)
            shares *= mass / shares.sum(axis=0)
            weight = shares.sum(axis=1)
            m, v = grid.moments(shares / weight[:, None])
            # A Cauchy tail piles up at 0 or 1, where a Beta of its own would be absurdly sharp.
            inside = np.clip(m, mean / 10, 1 - (1 - mean) / 10)
            m, v = inside, v + (inside - m) ** 2
            # With a or b below 1, a mixture's ELIR does not exist.
            sizes = np.maximum(m * (1 - m) / v - 1, 1 / np.minimum(m, 1 - m))
            betas = np.array([weight, m * sizes, (1 - m) * sizes])
        if gap(betas, mass) < _CLOSE_ENOUGH:
            break
    return betas


def elir(betas: FloatArray) -> float:
    """The expected local information ratio (Neuenschwander and colleagues, 2020).

    It is the mean curvature of the log density of the logit, in units of one patient's ψ(1 − ψ).
    That is a + b for one Beta. A mixture loses by as much as its parts' slopes disagree.
    """
    (weight, a, b), mass = betas, cells(betas)
    slopes = a[:, None] - (a + b)[:, None] * grid.RATES
    disagreement = mass * (slopes - np.average(slopes, axis=0, weights=mass)) ** 2
    return float(weight @ (a + b) - (disagreement / (grid.RATES * (1 - grid.RATES))).sum())
