"""The explorers of the lesson on endogenous designs."""

from trialwidgets.endogeneity.explorers.data import prior_sensitivity
from trialwidgets.endogeneity.explorers.formulas import accuracy, critical_sites, discarding
from trialwidgets.endogeneity.explorers.simulated import coverage, one_trial
from trialwidgets.endogeneity.explorers.write_up import own_data, own_summaries

EXPLORERS = {
    "one_trial": one_trial,
    "accuracy": accuracy,
    "critical_sites": critical_sites,
    "coverage": coverage,
    "discarding": discarding,
    "prior_sensitivity": prior_sensitivity,
    "own_data": own_data,
    "own_summaries": own_summaries,
}
