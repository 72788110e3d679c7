"""The site-average effect of one trial, by four estimators (section 3.2.4)."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from trialwidgets.core.checks import FloatArray, Numbers, number, numbers, one_of
from trialwidgets.core.columns import listed
from trialwidgets.core.errors import InputError
from trialwidgets.endogeneity.fitting import ESTIMATORS, fit_trials, log_precision


def _one_a_site(name: str, values: Numbers, **bounds: Any) -> FloatArray:
    try:
        array = numbers(name, values, **bounds)
    except InputError as error:
        if isinstance(values, pd.Series) and pd.api.types.is_numeric_dtype(values):
            given = values.astype(float).to_numpy()
            bad = ~np.isfinite(given) | (given <= bounds.get("above", -np.inf))
            if bad.any():
                raise InputError(f"{error} See site {listed(values.index[bad])}.") from None
        raise
    if array.ndim != 1:
        raise InputError(f"{name} must be a list of one number a site; got shape {array.shape}.")
    if len(array) < 3:
        raise InputError(f"At least 3 sites are needed; {name} has {len(array)}.")
    return array


def checked_variances(variance: Numbers) -> FloatArray:
    """Sampling variances as an array: positive, and one for each of three or more sites."""
    V = _one_a_site("variance", variance, above=0)
    if V.max() / 1e20 > V.min():
        raise InputError(
            f"The variances run from {V.min():.3g} to {V.max():.3g}, too far apart to compute "
            "with. Are they all in the same units?"
        )
    return V


def checked_sites(effect: Numbers, variance: Numbers) -> tuple[FloatArray, FloatArray]:
    """Site estimates and their variances as arrays. Two Series are paired by their labels."""
    y, V = _one_a_site("effect", effect), checked_variances(variance)
    if len(y) != len(V):
        raise InputError(f"effect has {len(y)} sites, but variance has {len(V)}.")
    if isinstance(effect, pd.Series) and isinstance(variance, pd.Series):
        labels = variance.index
        if labels.is_unique and effect.index.is_unique and set(labels) == set(effect.index):
            V = V[labels.get_indexer(effect.index)]
    if np.abs(y).max() > min(1e150, 1e30 * np.sqrt(V.min())):
        raise InputError(
            f"An effect of {np.abs(y).max():.3g} beside a variance of {V.min():.3g} is too large "
            "to compute with. Are they in the same units?"
        )
    return y, V


def is_balanced(variance: FloatArray) -> bool:
    """Whether all sites are equally precise, but for rounding."""
    return bool(np.ptp(np.log(variance)) < 1e-9)


def _checked_names(estimators: Any, variance: FloatArray) -> list[str]:
    several = isinstance(estimators, Iterable) and not isinstance(estimators, str)
    given = list(estimators) if several else [estimators]
    names = list(dict.fromkeys(one_of("estimators", name, ESTIMATORS) for name in given))
    if not names:
        raise InputError(f"estimators must name at least one of {listed(ESTIMATORS)}.")
    if "FIRC+" in names and is_balanced(variance):
        raise InputError(
            f"The variances are all equal ({variance[0]:.4g}), so FIRC+ has no slope to fit, and "
            "the other three give the same estimate. For those, pass "
            "estimators=['UW', 'FE', 'FIRC']."
        )
    return names


def estimate(
    effect: Numbers,
    variance: Numbers,
    *,
    estimators: str | Iterable[str] = ESTIMATORS,
    level: float = 0.95,
) -> pd.DataFrame:
    """The site-average effect by UW (3.2.4), FE (3.2.5), FIRC (3.2.6) and FIRC+ (3.2.7).

    Parameters
    ----------
    effect, variance
        Each site's estimated effect, and that estimate's sampling variance (its squared SE).
    estimators
        Which to compute. FIRC+ needs variances that are not all equal.
    level
        The confidence level of the intervals.

    Returns
    -------
    DataFrame
        One row an estimator: ``estimate``, ``se``, the interval ``low`` to ``high`` and the
        two-sided ``p_value`` (from *t* on J − 1 degrees of freedom, J − 2 for FIRC+), ``tau2``
        and ``slope``. ``tau2`` is by maximum likelihood for FIRC and FIRC+, where it is what the
        slope on log precision leaves unexplained. FE assumes that it is 0, and UW's is the
        variance of the estimates less their mean variance, cut off at 0.

    Notes
    -----
    Only UW's standard error is free of a model. FIRC+'s treats the trial's mean log precision as
    the population's, and so omits ρ²τ²/J from the variance. Estimates and standard errors agree
    with R's ``metafor::rma(method="ML")``.

    Examples
    --------
    >>> table = estimate([0.9, 0.1, 0.5, -0.3], [0.01, 0.04, 0.02, 0.09])
    >>> table["estimate"].round(3).to_dict()
    {'UW': 0.3, 'FE': 0.613, 'FIRC': 0.364, 'FIRC+': 0.296}
    """
    y, V = checked_sites(effect, variance)
    level = number("level", level, above=0, below=1)
    fits = fit_trials(y[None], V[None], _checked_names(estimators, V))
    rows = []
    for fit in fits.values():
        mean, se, margin = fit.estimate[0], fit.se[0], fit.margin(level)[0]
        t = abs(mean) / se if se else np.inf if mean else 0.0  # UW's SE is 0 if all sites agree.
        p_value = 2 * special.stdtr(fit.df, -t)
        rows.append([mean, se, mean - margin, mean + margin, p_value, fit.tau2[0], fit.slope[0]])
    columns = ["estimate", "se", "low", "high", "p_value", "tau2", "slope"]
    return pd.DataFrame(rows, index=pd.Index(fits, name="estimator"), columns=columns)


def site_weights(
    effect: Numbers, variance: Numbers, *, estimators: str | Iterable[str] = ESTIMATORS
) -> pd.DataFrame:
    """The share that each estimator gives to each site, so that ``effect @ weights`` is it.

    FIRC+ extrapolates along a line, so its shares can be negative.

    Examples
    --------
    >>> site_weights([0.0, 1.0, 2.0], [1.0, 1.0, 0.5])["FE"].tolist()
    [0.25, 0.25, 0.5]
    """
    y, V = checked_sites(effect, variance)
    tau2 = estimate(y, V, estimators=estimators)["tau2"]
    return shares(V, tau2, effect.index if isinstance(effect, pd.Series) else None)


def shares(V: FloatArray, tau2: Any, labels: pd.Index | None) -> pd.DataFrame:
    """`site_weights`, from the τ² that each estimator has fitted."""
    eta, columns = log_precision(V), {}
    for name, fitted in tau2.items():
        w = np.ones_like(V) if name == "UW" else 1 / (fitted + V)
        w = w / w.sum()
        if name == "FIRC+":
            x = eta - w @ eta
            w = w * (1 - (w @ eta) * x / (w @ x**2))
        columns[name] = w
    return pd.DataFrame(columns, index=labels)
