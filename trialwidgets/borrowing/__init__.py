"""Borrowing historical controls (Schwartz 2022, chapter 2), for a binary or continuous outcome."""

from trialwidgets.borrowing.design import Design
from trialwidgets.borrowing.history import crohn_trials
from trialwidgets.borrowing.normal import NormalMAP
from trialwidgets.borrowing.priors import MAP, Commensurate, NoBorrowing, Pooled, RobustMAP
from trialwidgets.borrowing.sizing import smallest_trial
from trialwidgets.borrowing.spx import SPx

__all__ = [
    "MAP",
    "Commensurate",
    "Design",
    "NoBorrowing",
    "NormalMAP",
    "Pooled",
    "RobustMAP",
    "SPx",
    "crohn_trials",
    "smallest_trial",
]
