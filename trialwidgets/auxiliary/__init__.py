"""Sample sizes for trials that will adjust for auxiliary predictions (Lowe et al. 2024)."""

from trialwidgets.auxiliary.formula import total_needed, trial_power
from trialwidgets.auxiliary.model import AuxiliaryModel, fit
from trialwidgets.auxiliary.recruits import Plan

__all__ = ["AuxiliaryModel", "Plan", "fit", "total_needed", "trial_power"]
