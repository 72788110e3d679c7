"""The precision of multisite trials (Bloom & Spybrook 2016)."""

from trialwidgets.multisite.budget import best_split
from trialwidgets.multisite.designs import ClusterDesign, IndividualDesign
from trialwidgets.multisite.pilot import planning_values
from trialwidgets.multisite.simulation import simulate_power, simulate_trial
from trialwidgets.multisite.site_sizes import harmonic_mean, unequal_sites

__all__ = [
    "ClusterDesign",
    "IndividualDesign",
    "best_split",
    "harmonic_mean",
    "planning_values",
    "simulate_power",
    "simulate_trial",
    "unequal_sites",
]
