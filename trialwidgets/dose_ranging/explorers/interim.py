"""An interim analysis of typed counts, or of the reader's own table."""

from typing import Any

from trialwidgets import datasets
from trialwidgets.core import citations
from trialwidgets.core.errors import report
from trialwidgets.dose_ranging.counts import dose_counts
from trialwidgets.dose_ranging.explorers import shared
from trialwidgets.dose_ranging.explorers.shared import EXAMPLE, PARTICLES, Advice
from trialwidgets.ui import DataPicker, Dataset, Example, Explorer, NumberList, Role
from trialwidgets.ui.code import step

_MIGRAINE = Example(
    "Migraine trial",
    datasets.migraine_trial,
    "from trialwidgets import datasets\n\ndata = datasets.migraine_trial()",
    {"dose": "dose", "responders": "responders", "patients": "patients"},
)
_ROLES = [
    Role("dose", "Dose", "A numeric column, in any unit"),
    Role("responders", "Responders", "A count for each group, or yes and no for each patient"),
    Role("patients", "Patients", "The size of each group", optional="a row is one patient"),
    Role("level", "Level that means yes", "Only if a row is one patient", level_of="responders"),
]
_VIEW: dict[str, Any] = {
    "draw": shared.draw_advice,
    "describe": shared.describe_advice,
    "details": shared.by_dose,
    "tables": shared.advice_tables,
    "panels": shared.PANELS,
    "height": 2.7,
}


def _typed(**values: Any) -> Advice:
    report("For learning and planning. Not validated for running a clinical trial.")
    return shared.advise(**values, particles=PARTICLES)


def next_cohort(**start: Any) -> Explorer:
    """Type in the counts so far, and get the posterior and the next cohort's allocation."""
    counts = [
        NumberList(name, f"{name.title()} at each dose", EXAMPLE[name], tooltip=tooltip)
        for name, tooltip in [
            ("responders", "In the same order as the doses"),
            ("patients", "Those whose outcome is known; 0 for a dose not yet tried"),
        ]
    ]
    choices = [shared.target(), shared.MODEL, shared.RULE, shared.COHORT, shared.POWER_H]
    return Explorer(
        "Where should the next cohort go?",
        [shared.DOSES, *counts, *choices],
        _typed,
        presets={
            "Nothing works yet": {"responders": (0, 1, 0, 1, 1, 1), "patients": (5,) * 6},
            "A late rise": {
                "responders": (1, 1, 1, 3, 18, 14),
                "patients": (10, 10, 10, 15, 40, 20),
            },
            "Rises, then falls": {"responders": (1, 4, 6, 11, 12, 5), "patients": (20,) * 6},
            "No data": {"responders": (0,) * 6, "patients": (0,) * 6},
        },
        opening=("doses", "responders", "patients", "target"),
        citation=citations.SCHWARTZ_DOSES,
        start=start,
        **_VIEW,
    )


def _columns(values: dict[str, Any]) -> dict[str, Any]:
    """Take the column roles out of an explorer's values."""
    return {role.name: values.pop(role.name) for role in _ROLES}


def _loaded(data: Dataset, **values: Any) -> Advice:
    counts = step("counts", dose_counts, data, **_columns(values)).rename(columns={"dose": "doses"})
    return _typed(**{str(name): tuple(column) for name, column in counts.items()}, **values, h=1)


def own_data(data: Any = _MIGRAINE.name, **start: Any) -> Explorer:
    """The same analysis of a table with a row for each dose, cohort or patient."""
    choices = [shared.target(0.25), shared.MODEL, shared.RULE, shared.COHORT]
    return Explorer(
        "Find the MED in your own trial",
        [DataPicker([_MIGRAINE], _ROLES), *choices],
        _loaded,
        opening=("data", "dose", "responders", "target"),
        citation=citations.SCHWARTZ_DOSES,
        start={"data": data} | start,
        **_VIEW,
    )
