"""Summaries of Markov chains: whether they have converged, and their shortest interval."""

import numpy as np
from scipy import fft, special

from trialwidgets.core.checks import FloatArray


def _normal_scores(draws: FloatArray) -> FloatArray:
    """Each draw's rank, as a normal quantile. Tied draws share their mean rank."""
    _, place, ties = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    return special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[place].reshape(draws.shape)


def _variances(scores: FloatArray) -> tuple[float, float]:
    """The variance that the chains have together, and that within one."""
    total = scores.var(axis=0).mean() + scores.mean(axis=0).var(ddof=1)
    return total, max(scores.var(axis=0, ddof=1).mean(), 1e-12)


def convergence(draws: FloatArray) -> tuple[float, float]:
    """R-hat and the effective number of draws, for an array of sweeps × chains.

    Draws are replaced by the normal scores of their ranks, since under Cauchy priors they may have
    no variance. Each chain is cut in two, so that a drift shows as disagreement. R-hat is the worse
    of that for the draws and for their distances from the median, which catches chains that agree
    in centre but not in spread. Both numbers follow ArviZ's ``rhat`` and bulk ``ess``.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=(500, 4))
    >>> round(convergence(noise)[0], 1), convergence(noise + [0, 0, 0, 3])[0] > 1.3
    (1.0, True)
    """
    if np.ptp(draws) == 0:  # Chains that never moved say nothing.
        return np.inf, 1.0
    length = len(draws) // 2
    halves = np.hstack([draws[:length], draws[-length:]])
    scores, folded = _normal_scores(halves), _normal_scores(np.abs(halves - np.median(halves)))
    total, within = _variances(scores)
    r_hat = np.sqrt(max(total / within, np.divide(*_variances(folded))))

    spectrum = fft.rfft(scores - scores.mean(axis=0), 2 * length, axis=0)
    covariance = fft.irfft((np.abs(spectrum) ** 2).mean(axis=1))[:length] / length
    # Add autocorrelations in pairs, which never rise, until noise makes one negative.
    correlation = 1 - (within - covariance) / total
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1
    return float(r_hat), float(scores.size / max(time, 1))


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
