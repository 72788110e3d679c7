"""The still figures of the lesson on dose-ranging trials."""

from trialwidgets.dose_ranging.figures.analysis import averaged_curves, intervals, sampler_steps
from trialwidgets.dose_ranging.figures.study import (
    accuracy_by_size,
    adaptive_against_fixed,
    allocations,
    bud_against_bar_med,
    calibration,
    true_curves,
)

__all__ = [
    "accuracy_by_size",
    "adaptive_against_fixed",
    "allocations",
    "averaged_curves",
    "bud_against_bar_med",
    "calibration",
    "intervals",
    "sampler_steps",
    "true_curves",
]
