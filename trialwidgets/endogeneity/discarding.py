"""Whether the unweighted mean improves when the least precise sites are dropped (3.5, B.7)."""

import numpy as np
import pandas as pd
from scipy import special

from trialwidgets.core.checks import FloatArray, Numbers, count, number
from trialwidgets.endogeneity.estimators import checked_variances
from trialwidgets.endogeneity.population import SitePopulation, single_population


def _table(J: int, whole: float, within: FloatArray, ratio: FloatArray) -> pd.DataFrame:
    """Rows for dropping 1 to J − 1 sites. `whole` and `within` are variances of one estimate."""
    dropped = np.arange(1, J)
    saving = whole / J - within / (J - dropped)
    largest_gap = np.sqrt(np.maximum(saving, 0)) * J / dropped  # (3.5.2)
    columns = {"share": dropped / J, "rmse_ratio": ratio, "largest_gap": largest_gap}
    return pd.DataFrame(columns, index=pd.Index(dropped, name="dropped"))


def discard_sites(variance: Numbers, *, tau2: float = 0.0) -> pd.DataFrame:
    """Theorem 3.5.1 for one trial's sampling variances, with effects that vary by `tau2`.

    Returns
    -------
    DataFrame
        One row for each number of sites ``dropped``, least precise first, and that ``share``.
        ``rmse_ratio`` sets the mean of the rest against UW, if kept and dropped sites have the
        same mean effect. Dropping still wins while those means differ by less than
        ``largest_gap``, which is 0 where it cannot win.

    Examples
    --------
    >>> discard_sites([1, 1, 1, 13]).loc[1].round(3).to_dict()
    {'share': 0.25, 'rmse_ratio': 0.577, 'largest_gap': 3.266}
    """
    total = number("tau2", tau2, at_least=0) + np.sort(checked_variances(variance))
    J = len(total)
    kept = np.arange(J - 1, 0, -1)
    within = total.cumsum()[kept - 1] / kept
    return _table(J, total.mean(), within, np.sqrt(within / kept / (total.mean() / J)))


def expected_discarding(population: SitePopulation, *, J: int) -> pd.DataFrame:
    """`discard_sites` over all trials of `J` sites from a population, exactly.

    Here the ``gap`` between kept and dropped sites follows from ρ, and ``rmse_ratio`` includes it,
    as well as the covariance between kept sites that the paper neglects.

    Examples
    --------
    >>> sites = SitePopulation(tau2=0, mu_v=0.5, imbalance=0.57)
    >>> int(expected_discarding(sites, J=316)["rmse_ratio"].idxmin())
    80
    """
    sites, J = single_population(population), count("J", J, at_least=3, at_most=2000)
    dropped = np.arange(1, J)
    kept, spread = J - dropped, np.sqrt(sites.imbalance)

    # Given the standardized log precision z of the best site dropped, the kept sites are
    # independent draws from above z (B.7.3). Average over that order statistic's density.
    z = np.arange(-9, 8, min(0.1, 1 / np.sqrt(J)))
    above = special.log_ndtr(-z)
    log_density = np.outer(dropped - 1, special.log_ndtr(z)) + np.outer(kept, above) - z**2 / 2
    mass = special.softmax(log_density, axis=1)
    mean_above = np.exp(-(z**2) / 2 - above) / np.sqrt(2 * np.pi)
    mean_z = mass @ mean_above
    variance_z = mass @ (1 + z * mean_above) - mean_z**2
    covariance_z = mass @ mean_above**2 - mean_z**2
    mean_v = mass @ np.exp(spread**2 / 2 + special.log_ndtr(-z - spread) - above) * sites.mu_v

    trend = sites.rho * np.sqrt(sites.tau2)
    within = sites.tau2 + trend**2 * (variance_z - 1 + (kept - 1) * covariance_z) + mean_v
    bias, whole = trend * mean_z, sites.variance("UW")
    ratio = np.sqrt((bias**2 + within / kept) / (whole / J))
    return _table(J, whole, within, ratio).assign(gap=bias * J / dropped)
