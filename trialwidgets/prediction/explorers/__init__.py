"""The explorers of the lesson on predicting effects."""

from trialwidgets.prediction.explorers.models import break_even, errors
from trialwidgets.prediction.explorers.moving import populations, shift
from trialwidgets.prediction.explorers.planning import planner
from trialwidgets.prediction.explorers.trials import intervals, own_data

EXPLORERS = {
    "intervals": intervals,
    "errors": errors,
    "break_even": break_even,
    "planner": planner,
    "shift": shift,
    "populations": populations,
    "own_data": own_data,
}
