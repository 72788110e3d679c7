"""The whole method on the reader's own table: fit once, then every view."""

from dataclasses import replace
from typing import Any

from trialwidgets import datasets
from trialwidgets.auxiliary.explorers import describing, planning, shared
from trialwidgets.auxiliary.explorers.view import View, view_explorer
from trialwidgets.core.errors import report
from trialwidgets.ui import Choice, DataPicker, Dataset, Example, Explorer, Role, Slider, cached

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
    Slider("trees", "Trees in each forest", 100, 50, 500, 50, update="run",
           limits={"at_least": 10, "at_most": 5000},
           tooltip="Few trees are quick and a little pessimistic. Use 500 for a proposal"),
    Choice("view", "Show", _VIEWS, tooltip="Every view comes from the same two forests"),
    Choice("by", "Subgroups by", lambda view: view.offers["by"], tooltip=shared.BY_TOOLTIP),
    *shared.GOAL,
    Choice("subgroup", "Subgroup to inspect", lambda view: view.offers["subgroup"],
           tooltip="For the views of a subgroup's covariates and missing values"),
    Choice("covariate", "Covariate to inspect", lambda view: view.offers["covariate"],
           tooltip="For the views of a subgroup, and for correlations"),
]
# fmt: on
_FIT = ("data", "outcome", "covariates", "leave_out", "trees")


@cached(size=4)
def _fit(
    data: Dataset, outcome: Any, covariates: tuple[Any, ...], leave_out: tuple[Any, ...], trees: int
) -> shared.Source:
    unwanted = [name for name in leave_out if name != outcome]
    if covariates:
        named = [name for name in covariates if name not in unwanted]
        return shared.fitted(data, outcome, covariates=named, trees=trees)
    return shared.fitted(data, outcome, unwanted, trees=trees)


def _view(view: str, by: Any, subgroup: Any, covariate: Any, **values: Any) -> View:
    model, goal = _fit(*(values.pop(name) for name in _FIT)).use(), values
    groupings, covariates = shared.groupings(model), shared.covariates(model)
    by = describing.chosen(by, list(groupings.values()))
    labels = describing.subgroups(model, by)
    subgroup, covariate = (
        describing.chosen(subgroup, labels),
        describing.chosen(covariate, covariates),
    )
    if view == "sizes":
        found = planning.sizes(model, by, **goal)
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
    return replace(found, offers={"by": groupings, "subgroup": labels, "covariate": covariates})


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
