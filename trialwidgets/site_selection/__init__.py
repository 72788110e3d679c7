"""Choosing sites to learn about moderators (Tipton 2020)."""

from trialwidgets.site_selection.precision import ate_variance, equivalent_sites, moderator_mdes
from trialwidgets.site_selection.sample import Sample, evaluate_sample
from trialwidgets.site_selection.selection import Selection, select_sites, trade_off
from trialwidgets.site_selection.simulation import simulate_trials

__all__ = [
    "Sample",
    "Selection",
    "ate_variance",
    "equivalent_sites",
    "evaluate_sample",
    "moderator_mdes",
    "select_sites",
    "simulate_trials",
    "trade_off",
]
