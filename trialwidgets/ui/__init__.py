"""Explorers, their controls and plots, and what notebooks display."""

from trialwidgets.ui import theme
from trialwidgets.ui.caching import cached
from trialwidgets.ui.choices import Choice, Ticks, Toggle
from trialwidgets.ui.code import step
from trialwidgets.ui.comparison import show_comparison
from trialwidgets.ui.data import Dataset, Example, Role
from trialwidgets.ui.exercise import Exercise, checker
from trialwidgets.ui.explorer import Action, Explorer
from trialwidgets.ui.panel import Panel
from trialwidgets.ui.parameters import NumberList, Slider, State
from trialwidgets.ui.picker import DataPicker
from trialwidgets.ui.report import Report
from trialwidgets.ui.still import figure

__all__ = [
    "Action",
    "Choice",
    "DataPicker",
    "Dataset",
    "Example",
    "Exercise",
    "Explorer",
    "NumberList",
    "Panel",
    "Report",
    "Role",
    "Slider",
    "State",
    "Ticks",
    "Toggle",
    "cached",
    "checker",
    "figure",
    "show_comparison",
    "step",
    "theme",
]
