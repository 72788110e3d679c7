"""How alike a sample and a population are: propensity scores and their overlap."""

import warnings

import numpy as np
from scipy import ndimage

from trialwidgets.core.checks import FloatArray, Numbers, numbers
from trialwidgets.core.errors import InputError

_GRID = 4096


def propensity_logits(sample: Numbers, population: Numbers) -> tuple[FloatArray, FloatArray]:
    """Log odds of being in the sample, for the rows of each, by logistic regression.

    Both are numeric arrays with the same columns, stacked as they are: the population may include
    the sample. A faint ridge penalty keeps the fit finite when a plane separates the two.
    """
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LogisticRegression  # Slow to import.

    ours, theirs = numbers("sample", sample), numbers("population", population)
    if ours.ndim != 2 or ours.shape[1:] != theirs.shape[1:] or min(len(ours), len(theirs)) < 2:
        raise InputError(
            "The sample and the population need the same columns and at least 2 rows each; "
            f"got shapes {ours.shape} and {theirs.shape}."
        )
    x = np.vstack([ours, theirs])
    spread = x.std(axis=0)
    x = (x - x.mean(axis=0)) / np.where(spread > 0, spread, 1)
    model = LogisticRegression(C=1e4, solver="newton-cholesky", tol=1e-9, max_iter=200)
    # Under separation the scores keep growing, and any late iterate shows that as well.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        logits = model.fit(x, np.arange(len(x)) < len(ours)).decision_function(x)
    return logits[: len(ours)], logits[len(ours) :]


def bhattacharyya(first: FloatArray, second: FloatArray) -> float:
    """∫√(f g) for kernel estimates of two densities: 1 if they coincide, 0 if they never meet.

    The kernels are normal, with Silverman's rule-of-thumb bandwidths.
    """
    low, high = min(first.min(), second.min()), max(first.max(), second.max())
    if high - low < 1e-8:
        return 1.0
    widths = [_bandwidth(scores) for scores in (first, second)]
    edges = np.linspace(low - 4 * max(widths), high + 4 * max(widths), _GRID + 1)
    f, g = (
        ndimage.gaussian_filter1d(
            np.histogram(scores, edges)[0] / len(scores),
            max(width / (edges[1] - edges[0]), 0.5),
            mode="constant",
        )
        for scores, width in zip((first, second), widths, strict=True)
    )
    return float(min(1.0, np.sqrt(f * g).sum()))


def _bandwidth(scores: FloatArray) -> float:
    sd, quartiles = scores.std(ddof=1), np.quantile(scores, [0.25, 0.75])
    return float(0.9 * (min(sd, np.ptp(quartiles) / 1.34) or sd) * len(scores) ** -0.2)


def b_index(sample: Numbers, population: Numbers) -> float:
    """Tipton's B index: the Bhattacharyya overlap of the two sets of propensity scores.

    It is 1 for a miniature of the population. The scores are linear in the covariates, so a
    sample with the right means and the wrong spread can go unnoticed.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(4000, 1))
    >>> round(b_index(x + 2, x), 1)  # exp(−2²/8) = 0.61 for normal curves.
    0.6
    """
    return bhattacharyya(*propensity_logits(sample, population))
