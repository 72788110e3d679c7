"""Borrowing historical controls for a trial with a binary outcome (Schwartz 2022, chapter 2)."""

from trialwidgets.borrowing.design import Design
from trialwidgets.borrowing.priors import MAP, Commensurate, NoBorrowing, Pooled, RobustMAP
from trialwidgets.borrowing.spx import SPx

__all__ = ["MAP", "Commensurate", "Design", "NoBorrowing", "Pooled", "RobustMAP", "SPx"]
