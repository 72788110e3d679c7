"""Sample sizes for trials that will adjust for auxiliary predictions (Lowe et al. 2024)."""

from trialwidgets.auxiliary.formula import total_needed, trial_power
from trialwidgets.auxiliary.model import AuxiliaryModel, fit

__all__ = ["AuxiliaryModel", "fit", "total_needed", "trial_power"]
