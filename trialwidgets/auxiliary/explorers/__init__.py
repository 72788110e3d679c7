"""The explorers of the lesson on auxiliary data."""

from trialwidgets.auxiliary.explorers.formulas import required_size, subtraction
from trialwidgets.auxiliary.explorers.named import recruits
from trialwidgets.auxiliary.explorers.own_data import own_data
from trialwidgets.auxiliary.explorers.subgroups import inspector, planner, trials

EXPLORERS = {
    "subtraction": subtraction,
    "required_size": required_size,
    "planner": planner,
    "inspector": inspector,
    "trials": trials,
    "recruits": recruits,
    "own_data": own_data,
}
