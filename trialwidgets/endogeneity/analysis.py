"""What the write-up of a multisite trial needs: the mean effect, its spread, and each site."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special
from scipy.optimize import brentq

from trialwidgets.core.checks import FloatArray, one_of
from trialwidgets.core.columns import find_columns, listed
from trialwidgets.core.errors import report
from trialwidgets.endogeneity.estimators import checked_sites, estimate, is_balanced, shares
from trialwidgets.endogeneity.fitting import ESTIMATORS, log_precision

#: The chance that a check of the assumptions speaks up about a sound trial.
FALSE_ALARM = 0.001


@dataclass(frozen=True, eq=False)
class TrialAnalysis:
    """One trial, analysed with the `estimator` that its plan named.

    `summary` has an ``estimate``, ``low``, ``high`` and ``p_value`` for the ``mean`` effect, the
    SD of effects ``tau``, the true effect at a ``new site``, and the ``slope`` of effect on log
    precision. `sites` has each site's interval and its ``shrunken`` effect. `estimates` and
    `weights` are those of `estimate` and `site_weights`.
    """

    estimator: str
    summary: pd.DataFrame
    sites: pd.DataFrame
    estimates: pd.DataFrame
    weights: pd.DataFrame

    def __repr__(self) -> str:
        return f"{len(self.sites):,} sites, averaged by {self.estimator}\n{self.summary}"


def _misfit(y: FloatArray, V: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A grid of τ², and Q = Σ(y − mean)²/(τ² + V) at each. At the true τ², Q is χ² on J − 1 df."""
    tau2 = np.geomspace(V.min(), 2 * V.min() + 1e4 * y.var(), 300) - V.min()
    w = 1 / (tau2[:, None] + V)
    residual = y - (w @ y / w.sum(axis=1))[:, None]
    return tau2, np.maximum((w * residual**2).sum(axis=1), 1e-300)


def _check_spread(y: FloatArray, total: FloatArray, labels: pd.Index) -> None:
    """Report estimates that are too alike for their `total` variances, or one that is far out."""
    w, J = 1 / total, len(y)
    z2 = (y - w @ y / w.sum()) ** 2 * w
    if special.chdtr(J - 1, z2.sum()) < FALSE_ALARM:
        report(
            "The estimates differ far less than their sampling variances say they must. Check "
            "that the variances are not standard errors, and that the sites share no people."
        )
    # Judge each site by the spread of the others, since an outlier inflates τ² and so hides.
    z2 /= np.maximum(1 - w / w.sum(), 1e-12)
    far = special.fdtrc(1, J - 2, z2 * (J - 2) / np.maximum(J - 1 - z2, 1e-12)) < FALSE_ALARM / J
    if far.any() and J > 5:
        report(
            f"Site {listed(labels[far])} lies too far from the rest for a normal curve of effects, "
            "which τ, the shrunken effects and the prediction interval assume. Check its data, "
            "and report the results without it as well."
        )


def analyse_sites(
    sites: pd.DataFrame, *, estimator: str = "UW", level: float = 0.95
) -> TrialAnalysis:
    """The mean effect, how effects vary, what a new site may expect, and shrunken site effects.

    Parameters
    ----------
    sites
        One row a site, with ``effect`` and ``variance``, as from `site_estimates`.
    estimator
        "UW", or "FIRC" if the plan named it. It gives the mean effect *and* its interval.
    level
        The confidence level of every interval.

    Notes
    -----
    τ is Paule and Mandel's estimate, with its Q-profile interval and Cochran's test of τ = 0, as
    in R's ``metafor::rma(method="PM")``. A shrunken effect keeps the share τ²/(τ² + V) of its
    distance from the mean. The prediction interval averages over the τ that the Q profile allows:
    with τ taken as known, it would be far too short whenever the estimate is near 0.

    Examples
    --------
    >>> sites = pd.DataFrame({"effect": [0.9, 0.1, 0.5, -0.3], "variance": [0.01, 0.04, 0.02, 0.1]})
    >>> analyse_sites(sites).sites["shrunken"].round(2).tolist()
    [0.87, 0.13, 0.48, -0.11]
    """
    one_of("estimator", estimator, ("UW", "FIRC"))
    effect, variance = (sites[name] for name in find_columns(sites, ["effect", "variance"]))
    (y, V), J = checked_sites(effect, variance), len(sites)
    table = estimate(y, V, estimators=ESTIMATORS[: 3 if is_balanced(V) else 4], level=level)
    mean, tail = table.loc[estimator], (1 - level) / 2
    centre, z = mean["estimate"], -special.ndtri(tail)

    grid, Q = _misfit(y, V)
    chances = np.r_[tail, 1 - tail, (np.arange(400) + 0.5) / 400]
    targets = np.r_[J - 1, special.chdtri(J - 1, chances)]
    tau2, low, high, *likely = np.interp(1 / targets, 1 / Q, grid)
    _check_spread(y, tau2 + V, sites.index)
    sds = np.sqrt(np.add(likely, ((mean["high"] - centre) / z) ** 2)) + 1e-150
    widest = sds.max()
    reach = widest * brentq(lambda x: special.ndtr(-x * widest / sds).mean() - tail, 0, 2 * z)
    rows = {
        "mean": mean[["estimate", "low", "high", "p_value"]].tolist(),
        "tau": [*np.sqrt([tau2, low, high]), special.chdtrc(J - 1, Q[0])],
        "new site": [centre, centre - reach, centre + reach, np.nan],
    }
    if "FIRC+" in table.index:
        line, eta = table.loc["FIRC+"], log_precision(V)
        slope, w = line["slope"], 1 / (line["tau2"] + V)
        se = (w @ (eta - w @ eta / w.sum()) ** 2) ** -0.5
        margin, p = -special.stdtrit(J - 2, tail) * se, 2 * special.stdtr(J - 2, -abs(slope) / se)
        rows["slope"] = [slope, slope - margin, slope + margin, p]
        if estimator == "FIRC" and p < 0.01:
            report("Effects are related to precision here, which biases FIRC. UW is safer.")

    summary = pd.DataFrame(rows.values(), list(rows), ["estimate", "low", "high", "p_value"])
    each = sites.rename(columns={effect.name: "effect", variance.name: "variance"}).assign(
        low=y - z * V**0.5, high=y + z * V**0.5, shrunken=centre + tau2 / (tau2 + V) * (y - centre)
    )
    return TrialAnalysis(estimator, summary, each, table, shares(V, table["tau2"], sites.index))
