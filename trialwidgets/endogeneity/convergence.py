"""Summaries of Markov chains. Each takes an array of shape (chains, draws)."""

import numpy as np
from scipy import special, stats

from trialwidgets.core.checks import FloatArray


def _halves(draws: FloatArray) -> FloatArray:
    """Each chain cut in two, as normal scores so that heavy tails do no harm."""
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    return special.ndtri((stats.rankdata(split).reshape(split.shape) - 0.5) / split.size)


def r_hat(draws: FloatArray) -> float:
    """Split R̂: the SD of all the draws over the SD within half a chain. It should be near 1."""
    x = _halves(draws)
    within = x.var(axis=1, ddof=1).mean()
    overall = x.var(axis=1).mean() + x.mean(axis=1).var(ddof=1)
    return float(np.sqrt(overall / within)) if within else np.inf


def effective_size(draws: FloatArray) -> float:
    """The number of independent draws that would be as informative, by Geyer's rule."""
    x = _halves(draws)
    n = x.shape[1]
    power = np.abs(np.fft.rfft(x - x.mean(axis=1, keepdims=True), 2 * n)) ** 2
    covariance = np.fft.irfft(power.mean(axis=0))[:n] / n
    between = x.mean(axis=1).var(ddof=1)
    if covariance[0] + between == 0:
        return 1.0
    correlation = (covariance + between) / (covariance[0] + between)
    pairs = np.minimum.accumulate(correlation[: n - n % 2].reshape(-1, 2).sum(axis=1))
    return float(x.size / max(1.0, 2 * pairs[pairs > 0].sum() - 1))


def shortest_interval(draws: FloatArray, level: float) -> tuple[float, float]:
    """The shortest interval that holds a share `level` of the draws.

    Examples
    --------
    >>> shortest_interval(np.array([[0.0, 1.0, 2.0, 9.0]]), 0.75)
    (0.0, 2.0)
    """
    x = np.sort(draws, axis=None)
    span = int(np.ceil(level * len(x))) - 1
    first = int(np.argmin(x[span:] - x[: len(x) - span]))
    return float(x[first]), float(x[first + span])
