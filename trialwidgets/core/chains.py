"""Summaries of Markov chains: whether they have converged, and their shortest interval."""

import numpy as np
from scipy import fft, special

from trialwidgets.core.checks import FloatArray


def convergence(draws: FloatArray) -> tuple[float, float]:
    """R-hat and the effective number of draws, for an array of sweeps × chains.

    Draws are replaced by the normal scores of their ranks, since under Cauchy priors they may have
    no variance. Each chain is cut in two, so that a drift shows as disagreement.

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
    scores: FloatArray = np.empty(halves.size)
    scores[np.argsort(halves, axis=None)] = special.ndtri(
        (np.arange(halves.size) + 0.5) / halves.size
    )
    scores = scores.reshape(halves.shape)

    spectrum = fft.rfft(scores - scores.mean(axis=0), 2 * length, axis=0)
    covariance = fft.irfft((np.abs(spectrum) ** 2).mean(axis=1))[:length] / length
    within = max(covariance[0] * length / (length - 1), 1e-12)
    total = covariance[0] + scores.mean(axis=0).var(ddof=1)

    # Add autocorrelations in pairs, until the first pair that noise has made negative.
    correlation = 1 - (within - covariance) / total
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * pairs[np.minimum.accumulate(pairs) > 0].sum() - 1
    return float(np.sqrt(total / within)), float(scores.size / max(time, 1))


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
