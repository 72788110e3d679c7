"""The planner, the inspector and the trial simulator, each on one fitted model.

Their first argument is what ``auxiliary.fit`` returned, or a DataFrame together with
``outcome=``. Without one they show California's schools.
"""

from typing import Any

from trialwidgets.auxiliary.explorers import describing, planning, shared
from trialwidgets.auxiliary.explorers.view import View, view_explorer
from trialwidgets.ui import Choice, Explorer, Slider, Toggle


def _explorer(title: str, source: Any, parameters: Any, view: Any, **options: Any) -> Explorer:
    groupings = shared.groupings(shared.peek(source))
    by = Choice("by", "Subgroups by", groupings, tooltip=shared.BY_TOOLTIP)
    return view_explorer(title, [by, *parameters], lambda **v: view(source(), **v), **options)


def planner(data: Any = None, outcome: Any = None, **start: Any) -> Explorer:
    """The sample size that each subgroup calls for, with and without the predictions."""
    return _explorer(
        "What size does each subgroup need?",
        shared.source(data, outcome),
        [shared.BUDGET, *shared.GOAL],
        planning.sizes,
        panels=(1, 1.8),
        height=3.0,
        presets={
            "As in the paper's tables": {"effect_size": 0.2, "units": "sd", "method": "paper"},
            "As in the paper's text": {"effect_size": 0.2, "units": "subgroup_sd"},
            "A small effect, 90% power": {"effect_size": 0.1, "units": "sd", "power": 0.9},
        },
        opening=("by", "budget", "effect_size"),
        start=start,
    )


def inspector(data: Any = None, outcome: Any = None, **start: Any) -> Explorer:
    """A subgroup's covariates and missing values, against those of all the other rows."""
    source = shared.source(data, outcome)
    # fmt: off
    parameters = [
        Choice("subgroup", "Subgroup", lambda view: view.offers["subgroup"],
               tooltip="The rows to set against all the others"),
        Choice("covariate", "Covariate on the right", shared.covariates(shared.peek(source)),
               tooltip="Its distribution is drawn inside and outside the subgroup"),
        Toggle("gaps", "Show missing values", False,
               tooltip="Compare how often each covariate is missing, in place of its mean"),
    ]
    # fmt: on
    return _explorer(
        "Who is in this subgroup?",
        source,
        parameters,
        describing.inspect,
        panels=(1.15, 1),
        start=start,
    )


def trials(data: Any = None, outcome: Any = None, **start: Any) -> Explorer:
    """The measured power of trials drawn from each subgroup."""

    def view(model: Any, own_size: bool, total: int, **others: Any) -> View:
        return planning.simulated(model, total=None if own_size else total, **others)

    uses = {"Subtract": "subtract", "Regress on": "regress", "Ignore": "unadjusted"}
    analyses = {f"{verb} the prediction": name for verb, name in uses.items()}
    # fmt: off
    parameters = [
        Slider("total", "Units in both arms N", 34, 10, 200, 2, update="release",
               limits={"at_least": 4, "at_most": 10_000},
               tooltip="The size of every simulated trial, whichever subgroup it is drawn from"),
        Toggle("own_size", "Use each subgroup's own size", False,
               tooltip="Give each subgroup the total that is recommended for it, in place of N"),
        Choice("analysis", "Analysis", analyses, tooltip="How the test uses the prediction"),
        *shared.GOAL,
    ]
    # fmt: on
    return _explorer(
        "What power would the trial have?",
        shared.source(data, outcome),
        parameters,
        view,
        panels=(2, 1),
        height=3.0,
        presets={"The same size for all": {"own_size": False}},
        opening=("by", "total", "own_size", "analysis"),
        start=start,
    )
