"""The four estimators, fitted to many trials at once: one row a trial, one column a site."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from trialwidgets.core.checks import FloatArray, Numbers

ESTIMATORS = ("UW", "FE", "FIRC", "FIRC+")
#: Site estimates worked on at a time, which bounds memory and keeps the arrays in the cache.
CHUNK = 60_000


@dataclass(frozen=True, eq=False)
class Fit:
    """One estimator's results, with one entry for each trial."""

    estimate: FloatArray
    se: FloatArray
    tau2: FloatArray
    slope: FloatArray
    df: int

    def margin(self, level: float = 0.95) -> FloatArray:
        """Half the width of the *t* interval."""
        return special.stdtrit(self.df, (1 + level) / 2) * self.se


def log_precision(variance: FloatArray) -> FloatArray:
    """η: each site's log precision, centred on the trial's mean."""
    return np.log(variance).mean() - np.log(variance)


def _sum(*factors: FloatArray) -> FloatArray:
    """Each row's sum of the product of the factors."""
    return np.einsum(",".join(["ij"] * len(factors)) + "->i", *factors)


def _centred(x: FloatArray, w: FloatArray, total: FloatArray) -> FloatArray:
    return x - (_sum(w, x) / total)[:, None]


def _residuals(y: FloatArray, w: FloatArray, eta: FloatArray | None) -> FloatArray:
    """What weighted least squares leaves of `y`: about a mean, or about a line in `eta`."""
    total = _sum(w)
    residual = _centred(y, w, total)
    if eta is not None:
        x = _centred(eta, w, total)
        wx = w * x
        x *= (_sum(wx, residual) / _sum(wx, x))[:, None]
        residual -= x
    return residual


def _likeliest_tau2(y: FloatArray, V: FloatArray, eta: FloatArray | None) -> FloatArray:
    """The τ² ≥ 0 of highest likelihood, by (B.1), or (B.4) if there is an `eta`.

    The likelihood can have several peaks, one of them at zero, and iterating (B.1) finds only the
    nearest. So we bracket each peak on a grid, refine them all, and keep the highest.
    """

    def parts(tau2: FloatArray, rows: Numbers) -> tuple[FloatArray, FloatArray]:
        at = rows.astype(int)
        w = V[at]
        w += tau2[:, None]
        np.reciprocal(w, out=w)
        return w, _residuals(y[at], w, None if eta is None else eta[at])

    def step(tau2: FloatArray, rows: Numbers) -> FloatArray:
        """How far one pass of (B.1) would move τ². It has the sign of the likelihood's slope."""
        w, residual = parts(tau2, rows)
        residual *= w
        return (_sum(residual, residual) - _sum(w)) / _sum(w, w)

    # The slope is negative once τ² + min V exceeds the largest squared unweighted residual.
    ceiling = (_residuals(y, np.ones_like(y), eta) ** 2).max(axis=1)
    smallest = V.min(axis=1)
    growth = 1.5 if y.shape[1] >= 30 else 1.1  # Peaks lie close together when sites are few.
    rows, low = np.arange(len(y)), np.zeros(len(y))
    rising = step(low, rows) > 0
    at_zero = rows[~rising]
    brackets = []
    while len(rows):
        high = growth * (low + smallest[rows]) - smallest[rows]
        still_rising = step(high, rows) > 0
        peak = rising & ~still_rising
        brackets.append((rows[peak], low[peak], high[peak]))
        more = still_rising | (high + smallest[rows] < ceiling[rows])
        rows, low, rising = rows[more], high[more], still_rising[more]

    rows, low, high = map(np.concatenate, zip(*brackets, strict=True))
    if len(rows):
        close = {"xrtol": 1e-11, "xatol": 1e-14 * smallest.min()}
        low = elementwise.find_root(step, (low, high), args=(rows,), tolerances=close).x
    rows, peaks = np.r_[at_zero, rows], np.r_[np.zeros(len(at_zero)), low]

    height = np.zeros(len(rows))
    rivals = np.bincount(rows)[rows] > 1
    w, residual = parts(peaks[rivals], rows[rivals])
    height[rivals] = _sum(np.log(w)) - _sum(w, residual, residual)
    order = np.lexsort((-height, rows))
    return peaks[order][np.unique(rows[order], return_index=True)[1]]


def _fit(name: str, y: FloatArray, V: FloatArray, eta: FloatArray) -> list[FloatArray]:
    """The estimate, its standard error, τ² and the slope."""
    zero = np.zeros(len(y))
    if name == "UW":
        spread = y.var(axis=1, ddof=1)
        tau2 = np.maximum(spread - V.mean(axis=1), 0)
        return [y.mean(axis=1), np.sqrt(spread / y.shape[1]), tau2, zero]
    tau2 = zero if name == "FE" else _likeliest_tau2(y, V, eta if name == "FIRC+" else None)
    w = 1 / (tau2[:, None] + V)
    total = _sum(w)
    mean = _sum(w, y) / total
    if name != "FIRC+":
        return [mean, total**-0.5, tau2, zero]
    mean_eta = _sum(w, eta) / total
    x = eta - mean_eta[:, None]
    spread = _sum(w, x, x)
    slope = _sum(w, x, y - mean[:, None]) / spread  # (B.5), with η centred in the denominator.
    return [mean - slope * mean_eta, np.sqrt(1 / total + mean_eta**2 / spread), tau2, slope]


def fit_trials(
    effect: FloatArray,
    variance: FloatArray,
    estimators: Sequence[str] = ESTIMATORS,
    mu_v: float | None = None,
) -> dict[str, Fit]:
    """Fit each row of two arrays of shape (trials, sites), which the caller has checked.

    FIRC+ reads its line off at the variance `mu_v`, by default each trial's geometric mean.

    Examples
    --------
    >>> effect, variance = np.array([[0.0, 1.0, 2.0]]), np.array([[1.0, 1.0, 0.5]])
    >>> fit_trials(effect, variance)["FE"].estimate
    array([1.25])
    """
    trials, J = effect.shape
    size = max(1, CHUNK // J)
    results = np.empty((len(estimators), 4, trials))
    for start in range(0, trials, size):
        chunk = slice(start, start + size)
        log_v = np.log(variance[chunk])
        centre = log_v.mean(axis=1, keepdims=True)
        eta = (centre if mu_v is None else np.log(mu_v)) - log_v
        # Work in units of a typical standard error, so that tolerances suit any outcome.
        unit, origin = np.exp(centre / 2), effect[chunk].mean(axis=1, keepdims=True)
        y, V = (effect[chunk] - origin) / unit, variance[chunk] / unit**2
        unit, origin = unit[:, 0], origin[:, 0]
        for out, name in zip(results, estimators, strict=True):
            estimate, se, tau2, slope = _fit(name, y, V, eta)
            out[:, chunk] = origin + unit * estimate, unit * se, unit**2 * tau2, unit * slope
    return {
        name: Fit(estimate, se, tau2, slope, df=J - 1 - (name == "FIRC+"))
        for name, (estimate, se, tau2, slope) in zip(estimators, results, strict=True)
    }
