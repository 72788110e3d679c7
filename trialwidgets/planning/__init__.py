"""Planning any common randomized trial, of one to four levels, from one formula."""

from trialwidgets.planning.costs import Costed, best_for_budget, cheapest
from trialwidgets.planning.levels import Level
from trialwidgets.planning.moderators import ModeratorTest, moderator
from trialwidgets.planning.outcomes import several_outcomes
from trialwidgets.planning.starting import starting_values
from trialwidgets.planning.trial import Trial
from trialwidgets.planning.uncertain import Uncertainty, uncertainty

__all__ = [
    "Costed",
    "Level",
    "ModeratorTest",
    "Trial",
    "Uncertainty",
    "best_for_budget",
    "cheapest",
    "moderator",
    "several_outcomes",
    "starting_values",
    "uncertainty",
]
