"""The planner, and the smaller explorer that its lesson starts from."""

from trialwidgets.planning.explorers.parts import variance_parts
from trialwidgets.planning.explorers.planner import planner

EXPLORERS = {"planner": planner, "variance_parts": variance_parts}
