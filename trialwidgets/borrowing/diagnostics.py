"""Whether Markov chains have converged: split R-hat and the effective number of draws."""

import numpy as np
from scipy import fft, special

from trialwidgets.core.checks import FloatArray

LARGEST_R_HAT = 1.05
FEWEST_DRAWS = 1000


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
