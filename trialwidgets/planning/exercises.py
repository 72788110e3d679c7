"""Answer checks for the lesson on planning your own trial."""

import math

from trialwidgets.planning import Level, Trial
from trialwidgets.ui import Exercise, checker

_CLINICS = Trial([Level("patient", 25), Level("clinic", 30, icc=0.05)], "clinic")
_LEAKY = _CLINICS.replace("patient", attrition=0.2).replace("clinic", attrition=0.1)
_QUITTING = _CLINICS.replace(control_rate=0.1)

EXERCISES = {
    1: Exercise(
        _CLINICS.mdes,
        "Add icc/(p(1 − p)N) for each level, take the root, and multiply by about 2.9.",
        mistakes=[
            (Trial([Level("patient", 750)], "patient").mdes, "That leaves out the clinics' term."),
            (_CLINICS.standard_error, "That is the standard error. Now multiply it."),
        ],
    ),
    2: Exercise(
        lambda: _LEAKY.replace(take_up=0.8).required("clinic", 0.3),
        "Give each level its attrition and the trial its take_up, then ask required().",
        tolerance=0,
        mistakes=[
            (lambda: _LEAKY.required("clinic", 0.3), "The offer's effect is only 0.8 × 0.3."),
            (
                lambda: _CLINICS.replace(take_up=0.8).required("clinic", 0.3),
                "That many must be left at the end. Allow for those who drop out.",
            ),
        ],
    ),
    3: Exercise(
        lambda: _QUITTING.required("clinic", 0.05),
        "Give the trial a control_rate. The effect is then the difference in rates.",
        tolerance=0,
        mistakes=[
            (
                lambda: _CLINICS.required("clinic", 0.05 / math.sqrt(0.1 * 0.9)),
                "That gives both arms the controls' variance. At 15% it is larger.",
            ),
            (lambda: _CLINICS.required("clinic", 0.05), "That treats 0.05 as SDs."),
        ],
    ),
    4: Exercise(
        lambda: _CLINICS.power(0.25),
        "Draw each clinic's part with SD √0.05 and its patients' with SD √0.95. Test the means.",
        tolerance=0.035,
        mistakes=[
            (
                lambda: Trial([Level("patient", 750)], "patient").power(0.25),
                "That is the power with no clustering. Give each clinic a part of its own.",
            )
        ],
    ),
}
check = checker(EXERCISES)
