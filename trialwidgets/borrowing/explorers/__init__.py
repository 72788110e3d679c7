"""The explorers of the lesson on borrowing historical controls."""

from trialwidgets.borrowing.explorers.analysis import effect, experts, methods
from trialwidgets.borrowing.explorers.basics import update
from trialwidgets.borrowing.explorers.own_data import own_data
from trialwidgets.borrowing.explorers.planning import interim, operating
from trialwidgets.borrowing.explorers.protocol import plan

EXPLORERS = {
    "update": update,
    "methods": methods,
    "experts": experts,
    "effect": effect,
    "interim": interim,
    "operating": operating,
    "plan": plan,
    "own_data": own_data,
}
