"""Estimating a multisite trial's mean effect when site size is related to site effect."""

from trialwidgets.endogeneity.analysis import analyse_sites
from trialwidgets.endogeneity.discarding import discard_sites, expected_discarding
from trialwidgets.endogeneity.estimators import estimate, site_weights
from trialwidgets.endogeneity.population import SitePopulation
from trialwidgets.endogeneity.posterior import sensitivity
from trialwidgets.endogeneity.priors import Prior
from trialwidgets.endogeneity.simulation import simulate, simulate_sites
from trialwidgets.endogeneity.sites import site_estimates, site_table

__all__ = [
    "Prior",
    "SitePopulation",
    "analyse_sites",
    "discard_sites",
    "estimate",
    "expected_discarding",
    "sensitivity",
    "simulate",
    "simulate_sites",
    "site_estimates",
    "site_table",
    "site_weights",
]
