"""How alike a sample and a population are: propensity scores and their overlap."""

import warnings

import numpy as np
from scipy import ndimage, special

from trialwidgets.core.checks import FloatArray, Numbers, numbers, one_of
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
    """∫√(f g) for two sets of log odds: 1 if their distributions coincide, 0 if they never meet.

    Scores with a few values give the exact sum. Others are smoothed by one normal kernel, as two
    would make like distributions differ. Its width is the geometric mean of Silverman's two.
    But log odds fitted to n rows are noisy, and a kernel that shrank with them would magnify noise
    into a difference. So the smoothed scores are never left with an SD below 3/√n.
    """
    both, n = np.concatenate([first, second]), min(len(first), len(second))
    values, which = np.unique(both.round(9), return_inverse=True)
    if len(values) <= np.clip(n // 2, 4, 24):
        f, g = (np.bincount(w, minlength=len(values)) for w in np.split(which, [len(first)]))
        return float(np.sqrt(f * g / (len(first) * len(second))).sum())
    width = np.sqrt(max(_silverman(first) * _silverman(second), 9 / n - both.var()))
    return _smoothed([first, second], [width, width])


def _silverman(scores: FloatArray) -> float:
    sd, quartiles = scores.std(ddof=1), np.quantile(scores, [0.25, 0.75])
    return float(0.9 * (min(sd, np.ptp(quartiles) / 1.34) or sd) * len(scores) ** -0.2)


def _smoothed(scores: list[FloatArray], widths: list[float]) -> float:
    both, margin = np.concatenate(scores), 4 * max(widths)
    bins = min(_GRID, int(16 * (np.ptp(both) + 2 * margin) / min(widths)))
    edges, gap = np.linspace(both.min() - margin, both.max() + margin, bins + 1, retstep=True)
    f, g = (
        ndimage.gaussian_filter1d(np.histogram(s, edges)[0] / len(s), w / gap, mode="constant")
        for s, w in zip(scores, widths, strict=True)
    )
    return float(min(1.0, np.sqrt(f * g).sum()))


def b_index(sample: Numbers, population: Numbers, *, method: str = "logit") -> float:
    """Tipton's B index: the Bhattacharyya overlap of the two sets of propensity scores.

    It is 1 for a miniature of the population. The scores are linear in the covariates, so a
    sample with the right means and the wrong spread goes unnoticed. ``method="generalizeR"``
    smooths probabilities as that R package does, which is further from the true overlap.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(4000, 1))
    >>> round(b_index(x + 2, x), 1)  # exp(−2²/8) = 0.61 for normal curves.
    0.6
    """
    logits = propensity_logits(sample, population)
    if one_of("method", method, ("logit", "generalizeR")) == "logit":
        return bhattacharyya(*logits)
    scores = [special.expit(each) for each in logits]
    return _smoothed(scores, [max((4 / 3 / len(p)) ** 0.2 * p.std(ddof=1), 0.001) for p in scores])
