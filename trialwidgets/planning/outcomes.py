"""Power for several correlated outcomes, with and without a correction for multiple tests."""

import numpy as np
import pandas as pd

from trialwidgets.core.checks import FloatArray, Numbers, count, number, numbers
from trialwidgets.core.errors import InputError
from trialwidgets.core.power import critical_t
from trialwidgets.core.simulation import batches, generator, share_se
from trialwidgets.planning import cautions
from trialwidgets.planning.trial import Trial

_MOST_OUTCOMES = 50


def several_outcomes(
    trial: Trial,
    effects: Numbers,
    correlation: Numbers = 0.0,
    alpha: float = 0.05,
    sides: int = 2,
    *,
    draws: int = 12_000,
    seed: int = 0,
) -> pd.DataFrame:
    """Simulated power under no correction, Bonferroni, Holm and Benjamini–Hochberg.

    Each outcome has its own t test and its own estimate of variance, as in a real analysis.

    Parameters
    ----------
    effects
        One for each outcome. Outcomes may differ in other ways too, if `trial` holds arrays.
    correlation
        Of the outcomes' estimates: one number for every pair, or a matrix.

    Returns
    -------
    A row for each correction. The columns give the power for each outcome, their mean (``each``),
    the chance of ``at_least_one`` and of ``all``, and the largest Monte Carlo standard error.
    Outcomes with no effect are left out of those three.

    Examples
    --------
    >>> from trialwidgets.planning import Level
    >>> table = several_outcomes(Trial([Level("pupil", 400)], "pupil"), [0.28] * 3, 0.4)
    >>> table["each"].round(1).to_dict()
    {'none': 0.8, 'Bonferroni': 0.7, 'Holm': 0.7, 'Benjamini–Hochberg': 0.8}
    """
    effects, alpha = numbers("effects", effects), number("alpha", alpha, above=0, below=1)
    if effects.ndim != 1 or not 1 <= effects.size <= _MOST_OUTCOMES or not effects.any():
        raise InputError(
            f"effects must list an effect for each of 1 to {_MOST_OUTCOMES} outcomes, not all of "
            f"them 0, such as [0.2, 0.2, 0.1]; got {effects.tolist()!r:.80}."
        )
    shifts, k = effects / trial.standard_error(effects), effects.size
    if shifts.shape != (k,) or np.ndim(trial.df):
        raise InputError("The outcomes share one design: only icc, r2 and the like may differ.")
    cautions.warn(trial, effects)
    root, rng, draws = _root(correlation, k), generator(seed), count("draws", draws)
    noise = [_t_statistics(shifts, root, trial.df, n, rng) for n in batches(draws, 10**6 // k**2)]
    t = np.abs(np.concatenate(noise)) if sides == 2 else np.concatenate(noise)

    def bar(level: Numbers) -> FloatArray:
        return critical_t(trial.df, level, sides)

    ranked, place = -np.sort(-t, axis=1), np.argsort(np.argsort(-t, axis=1), axis=1)
    rank = np.arange(1, k + 1)
    # Holm goes down the ranks until a test fails; Benjamini–Hochberg, to the last that passes.
    holm = np.cumprod(ranked > bar(alpha / rank[::-1]), axis=1).sum(axis=1)
    last = (rank * (ranked > bar(alpha * rank / k))).max(axis=1)
    significant = {
        "none": t > bar(alpha),
        "Bonferroni": t > bar(alpha / k),
        "Holm": place < holm[:, None],
        "Benjamini–Hochberg": place < last[:, None],
    }
    rows = {}
    for name, found in significant.items():
        real = found[:, effects != 0]
        shares = [
            real.mean(),
            real.any(axis=1).mean(),
            real.all(axis=1).mean(),
            *found.mean(axis=0),
        ]
        rows[name] = [*shares, share_se(np.array(shares), draws).max()]
    columns = ["each", "at_least_one", "all", *(f"outcome_{i}" for i in rank), "mc_se"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("correction")


def _root(correlation: Numbers, k: int) -> FloatArray:
    matrix = numbers("correlation", correlation, at_least=-1, at_most=1)
    if matrix.ndim == 0:
        matrix = np.where(np.eye(k), 1, matrix)
    if matrix.shape != (k, k) or not np.allclose(
        [matrix.T, np.where(np.eye(k), 1, matrix)], matrix
    ):
        raise InputError(
            f"correlation must be one number, or a symmetric {k} × {k} matrix with a diagonal of 1."
        )
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-9:
        raise InputError(f"No {k} outcomes can have these correlations: move them toward 0.")
    # The symmetric root: with equal correlations the eigenvectors vary from computer to computer.
    return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T


def _t_statistics(
    shifts: FloatArray, root: FloatArray, df: float, draws: int, rng: np.random.Generator
) -> FloatArray:
    """Normal estimates over estimated SDs. The variances are the diagonal of a Wishart matrix,
    drawn by Bartlett's decomposition."""
    k = len(shifts)
    left = df - np.arange(k)
    factor = np.tril(rng.normal(size=(draws, k, k)), -1) * np.sqrt(np.clip(left, 0, 1))
    factor[:, range(k), range(k)] = np.sqrt(2 * rng.gamma(np.maximum(left, 0) / 2, size=(draws, k)))
    variances = ((root @ factor) ** 2).sum(axis=2) / df
    return (shifts + rng.normal(size=(draws, k)) @ root.T) / np.sqrt(variances)
