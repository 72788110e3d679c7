"""The two designs. They differ only in how noisy one site's estimate is."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from trialwidgets.core.checks import Numbers
from trialwidgets.core.errors import InputError
from trialwidgets.multisite.precision import Design

_SHARE = {"at_least": 0, "below": 1}


@dataclass(frozen=True, kw_only=True)
class IndividualDesign(Design):
    """People are randomized within each of `J` sites.

    Attributes
    ----------
    n
        People in a site, both arms together. For unequal sites, their harmonic mean.
    rho
        Intraclass correlation: the share of untreated outcome variance that lies between sites.
    r2
        Share of the variance within sites that baseline covariates explain.

    Examples
    --------
    >>> design = IndividualDesign(J=50, n=20, tau2=0.15**2, rho=0.15, r2=0.4)
    >>> round(design.site_variance(), 3)
    0.102
    """

    n: Numbers
    rho: Numbers = 0.0
    r2: Numbers = 0.0

    UNITS: ClassVar[str] = "n"
    UNITS_R2: ClassVar[str] = "r2"
    BOUNDS: ClassVar[dict[str, dict[str, Any]]] = Design.BOUNDS | {
        "n": {"at_least": 2},
        "rho": _SHARE,
        "r2": _SHARE,
    }

    def site_variance(self) -> Numbers:
        """Sampling variance of one site's estimated effect, in squared effect-size units."""
        unexplained = (1 - self.rho) * (1 - self.r2)
        return unexplained / (self.n * self.p_treated * (1 - self.p_treated))


@dataclass(frozen=True, kw_only=True)
class ClusterDesign(Design):
    """Whole clusters (schools, say) are randomized within each of `J` sites (districts).

    Attributes
    ----------
    clusters, n
        Clusters in a site, both arms together, and people in a cluster.
    rho_site, rho_cluster
        Shares of untreated outcome variance between sites, and between clusters within sites.
    r2_cluster, r2
        Shares of the cluster-level and person-level variance that covariates explain.

    Examples
    --------
    >>> design = ClusterDesign(J=8, clusters=6, n=200, tau2=0.01, rho_site=0.07,
    ...                        rho_cluster=0.10, r2_cluster=0.74)
    >>> round(design.mdes(), 2)
    0.2
    """

    clusters: Numbers
    n: Numbers
    rho_site: Numbers = 0.0
    rho_cluster: Numbers
    r2_cluster: Numbers = 0.0
    r2: Numbers = 0.0

    UNITS: ClassVar[str] = "clusters"
    UNITS_R2: ClassVar[str] = "r2_cluster"
    BOUNDS: ClassVar[dict[str, dict[str, Any]]] = Design.BOUNDS | {
        "clusters": {"at_least": 2},
        "n": {"at_least": 1},
        "rho_site": _SHARE,
        "rho_cluster": _SHARE,
        "r2_cluster": {"at_least": 0, "at_most": 1},
        "r2": _SHARE,
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        between = np.max(self.rho_site + self.rho_cluster)
        if between >= 1:
            raise InputError(
                f"rho_site + rho_cluster must be below 1, since both are shares of one variance "
                f"and people differ too; got {between:.4g}."
            )

    def site_variance(self) -> Numbers:
        """Sampling variance of one site's estimated effect, in squared effect-size units."""
        between = self.rho_cluster * (1 - self.r2_cluster)
        within = (1 - self.rho_site - self.rho_cluster) * (1 - self.r2) / self.n
        return (between + within) / (self.clusters * self.p_treated * (1 - self.p_treated))
