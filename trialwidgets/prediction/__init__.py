"""Designing a trial to predict each unit's effect (Tipton & Mamakos 2023)."""

from trialwidgets.prediction.error import error_parts, mspe
from trialwidgets.prediction.fitting import fit_effects
from trialwidgets.prediction.planning import (
    break_even_n,
    interval_width,
    mdes,
    min_r2_tau,
    required_n,
    school_variance,
)
from trialwidgets.prediction.populations import covariate_shift
from trialwidgets.prediction.simulation import simulate_mspe, simulate_trial
from trialwidgets.prediction.target import target_error

__all__ = [
    "break_even_n",
    "covariate_shift",
    "error_parts",
    "fit_effects",
    "interval_width",
    "mdes",
    "min_r2_tau",
    "mspe",
    "required_n",
    "school_variance",
    "simulate_mspe",
    "simulate_trial",
    "target_error",
]
