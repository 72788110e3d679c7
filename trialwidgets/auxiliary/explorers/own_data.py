"""The whole method on the reader's own table: fit once, then every view."""

from dataclasses import replace
from typing import Any

from trialwidgets import datasets
from trialwidgets.auxiliary.explorers import describing, planning, shared
from trialwidgets.auxiliary.explorers.view import View, view_explorer
from trialwidgets.core.errors import report
from trialwidgets.ui import Choice, DataPicker, Explorer, Slider, Toggle, cached
from trialwidgets.ui.data import Dataset, Example, Role

_MIDDLE = "level == 'middle'"
_EXAMPLES = [
    Example(
        "California middle schools",
        lambda: datasets.california_schools().query(_MIDDLE),
        "from trialwidgets import datasets\n\n"
        f'data = datasets.california_schools().query("{_MIDDLE}")',
        {"outcome": "api_2000", "leave_out": tuple(shared.NAMES)},
    )
]
_ROLES = [
    Role("outcome", "Outcome", "The number that the trial will measure"),
    Role("covariates", "Covariates", "Known before randomization", True, "all"),
    Role("leave_out", "Leave out", "Such as whatever is measured with the outcome", True, "none"),
    Role("cluster", "Rows are clustered in", "Such as the school of a pupil", False, "nothing"),
]
_VIEWS = {
    "Sample sizes": "sizes",
    "Sweep of all top covariates": "sweep",
    "Simulated power": "simulation",
    "Subgroup's covariates": "means",
    "Subgroup's missing values": "gaps",
    "Top 20 for the outcome": "outcome",
    "Top 20 for the error": "error",
    "Correlations": "correlations",
}
# fmt: off
_PARAMETERS = [
    DataPicker(_EXAMPLES, _ROLES, update="run"),
    Slider("trees", "Trees in each forest", 100, 20, 500, 10, update="run",
           limits={"at_least": 10, "at_most": 5000},
           tooltip="Few trees are quick and a little pessimistic. Use 500 for a proposal"),
    Toggle("fast", "Screen a wide table", False, update="run",
           tooltip="Give each tree 120 columns. Much quicker if there are thousands"),
    Choice("view", "Show", _VIEWS, tooltip="Every view comes from the same two forests"),
    Choice("by", "Subgroups by", lambda view: view.offers["by"], tooltip=shared.BY_TOOLTIP),
    shared.BUDGET.only_if(lambda values: values["view"] == "sizes"),
    *shared.GOAL,
    Choice("subgroup", "Subgroup to inspect", lambda view: view.offers["subgroup"],
           tooltip="For the views of a subgroup's covariates and missing values",
           ).only_if(lambda values: values["view"] in ("means", "gaps")),
    Choice("covariate", "Covariate to inspect", lambda view: view.offers["covariate"],
           tooltip="For the views of a subgroup, and for correlations",
           ).only_if(lambda values: values["view"] in ("means", "gaps", "correlations")),
]
# fmt: on
_FIT = ("data", "outcome", "covariates", "leave_out", "trees", "cluster", "fast")


@cached(size=4)
def _fit(data: Dataset, outcome: Any, covariates: Any, leave_out: Any, **how: Any) -> Any:
    unwanted = [name for name in leave_out if name not in (outcome, how["cluster"])]
    how = {name: value for name, value in how.items() if value is not None and value is not False}
    if covariates:
        named = [name for name in covariates if name not in unwanted]
        return shared.fitted(data, outcome, covariates=named, **how)
    return shared.fitted(data, outcome, unwanted, **how)


def _view(view: str, by: Any, subgroup: Any, covariate: Any, budget: int, **goal: Any) -> View:
    model = _fit(**{name: goal.pop(name) for name in _FIT})
    groupings, covariates = shared.groupings(model), shared.covariates(model)
    by = describing.chosen(by, list(groupings.values()))
    covariate = describing.chosen(covariate, covariates)
    if view == "sizes":
        found = planning.sizes(model, by, budget, **goal)
    elif view == "sweep":
        found = planning.sweep(model, **goal)
    elif view == "simulation":
        found = planning.simulated(model, by, **goal)
    elif view in ("means", "gaps"):
        found = describing.inspect(model, by, subgroup, covariate, gaps=view == "gaps")
    elif view == "correlations":
        found = describing.correlations(model, covariate)
    else:
        found = describing.importance(model, view)
        if dropped := model.dropped:
            reasons = [f"{name} ({why})" for name, why in list(dropped.items())[:8]]
            report(f"Columns not used ({len(dropped):,}): {', '.join(reasons)}.")
    offers = {"by": groupings, "subgroup": describing.subgroups(model, by), "covariate": covariates}
    return replace(found, offers=offers)


def own_data(data: Any = _EXAMPLES[0].name, **start: Any) -> Explorer:
    """Sample sizes, importances, correlations and subgroups from a table of the reader's."""
    return view_explorer(
        "Plan from your own auxiliary table",
        _PARAMETERS,
        _view,
        panels=(1, 1.1),
        height=2.52,
        opening=("data", "outcome", "view", "effect_size"),
        start={"data": data} | start,
    )
