"""Uncertainty-directed dose-ranging trials (Schwartz 2022, chapter 1)."""

from trialwidgets.dose_ranging.inference import posterior
from trialwidgets.dose_ranging.inputs import dose_counts
from trialwidgets.dose_ranging.mcpmod import mcp_mod
from trialwidgets.dose_ranging.simulation import simulate_trials, summarize
from trialwidgets.dose_ranging.sizing import trial_size

__all__ = ["dose_counts", "mcp_mod", "posterior", "simulate_trials", "summarize", "trial_size"]
