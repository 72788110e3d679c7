"""Two things that the formulas for precision leave out, and a warning when either matters."""

from typing import Any

import numpy as np
from scipy import special

from trialwidgets.core.checks import Numbers
from trialwidgets.core.errors import report
from trialwidgets.core.power import multiplier, t_power


def first_where(bad: Numbers, *values: Numbers) -> list[Any]:
    """The values in the first case that is bad, or nothing if none is."""
    if not np.any(bad):
        return []
    bad, *arrays = np.broadcast_arrays(bad, *values)
    return [array[bad].flat[0] for array in arrays]


def nearest_split(count: Numbers, p_treated: Numbers) -> Numbers:
    """How many of `count` units to treat, leaving at least one in each arm."""
    return np.clip(np.round(p_treated * count), 1, count - 1)


def warn_of_split(units: str, count: Numbers, p_treated: Numbers) -> None:
    """Warn if a whole `count` cannot be split near enough to the share treated."""
    treated = nearest_split(count, p_treated)
    loss = p_treated * (1 - p_treated) * count**2 / (treated * (count - treated)) - 1
    if found := first_where((loss > 0.05) & (count % 1 == 0), count, p_treated, treated, loss):
        report(
            "{1:g} {0} cannot be split with {2:.0%} treated. Treating {3:g} makes their variance "
            "{4:.0%} larger than is shown. Choose a count that splits.".format(units, *found)
        )


def warn_of_covariates(covariates: Numbers, left: Numbers, df: Numbers, share: Numbers = 1) -> None:
    """Warn if chance imbalance in the randomized units' covariates costs much power.

    `left` is the df that they leave, `df` that of the formula, and `share` the part of the
    estimate's variance that is affected. By chance, normal covariates explain a share of the
    treatment indicator that is Beta(g/2, (left + 1)/2), and that share of the information is lost.
    """
    matters = covariates * share > 0.1 * np.maximum(left - 1, 0)
    if found := first_where(matters, covariates, np.maximum(left, 1), df, share):
        g, left, df, share = found
        lost = special.betaincinv(g / 2, (left + 1) / 2, (np.arange(100) + 0.5) / 100)
        shift = multiplier(df) / np.sqrt(1 + share * lost / (1 - lost))
        report(
            f"The covariates of the randomized units ({g:g}) use up much of the data: by chance "
            "they will differ between the arms. Where the formula says 80% power, expect about "
            f"{t_power(shift, min(df, left)).mean():.0%}. Use fewer covariates, or recruit more."
        )
