"""The controls that the explorers share, and the fitted model that they start from."""

import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from trialwidgets import datasets
from trialwidgets.auxiliary.model import AuxiliaryModel, fit
from trialwidgets.auxiliary.splits import PREDICTED_ERROR
from trialwidgets.core.columns import listed
from trialwidgets.core.errors import InputError, collect_reports, report
from trialwidgets.ui import Choice, Dataset, Slider, cached
from trialwidgets.ui.code import call, given, step
from trialwidgets.ui.common import ALPHA, POWER
from trialwidgets.ui.lifetime import variables_holding

#: Fewer than `fit`'s 500, so that the bundled example opens in a second or two.
EXAMPLE_TREES = 60
NAMES = ["school_id", "school", "district"]

# fmt: off
METHOD = Choice(
    "method", "Formula", {"Exact for the t test": "exact", "Normal (the paper's)": "paper"},
    tooltip="The t test needs a few more units, which matters only in a small trial",
)
EFFECT = Slider(
    "effect_size", "Effect to detect", 0.2, 0.05, 1.0, 0.01,
    tooltip="In the units chosen. For a fall in a 0/1 outcome, type a negative number",
).only_if(bool, lambda v: f"Effect to detect ({'raw units' if v['units'] == 'raw' else 'SD'})")
UNITS = Choice(
    "units", "Units of the effect",
    {"SD of the whole table": "sd", "SD of each subgroup": "subgroup_sd", "Raw units": "raw"},
    tooltip="Whether the effect is in the outcome's own units, or in SDs across which rows",
)
BUDGET = Slider(
    "budget", "Units you can afford", 50, 10, 2000, limits={"at_least": 4},
    tooltip="In both arms together",
)
GOAL = [EFFECT, UNITS, ALPHA, POWER, METHOD]
# fmt: on
BY_TOOLTIP = "A category gives its levels, and a number its deciles. No forest is refitted"


def _noted(model: AuxiliaryModel) -> AuxiliaryModel:
    if model.caveat:
        report(model.caveat)
    if (trees := model.forest.trees) < 500:
        report(f"These forests have {trees} trees, for speed. For a proposal, use 500.")
    return model


def fitted(data: Any, outcome: Any, drop: Any = (), **options: Any) -> AuxiliaryModel:
    """Fit both forests to a table, without the columns in `drop`."""
    frame = step("data", pd.DataFrame.drop, data, columns=list(drop)) if drop else data
    return _noted(step("model", fit, frame, outcome=outcome, **options))


@cached()
def _example() -> AuxiliaryModel:
    data = step("data", datasets.california_schools)
    return fitted(data, "api_2000", NAMES, trees=EXAMPLE_TREES)


def source(data: Any, outcome: Any) -> Callable[[], AuxiliaryModel]:
    """What gives an explorer its model: the one given, a DataFrame's, or California's."""
    if isinstance(data, pd.DataFrame):
        if outcome is None:
            raise InputError("Say which column of the DataFrame to predict, with outcome=.")
        return partial(cached()(fitted), Dataset.from_frame(data), outcome)
    if outcome is not None:
        raise InputError(f"outcome={outcome!r} needs a DataFrame to go with it, as data=.")
    if data is None:
        return _example
    if not isinstance(data, AuxiliaryModel):
        raise InputError(
            f"data must be a DataFrame or what auxiliary.fit returns; got {type(data).__name__}."
        )
    names = variables_holding(data)
    other = names and "model" not in names
    forest = {"trees": data.forest.trees, "seed": data.forest.seed}
    made = call("fit", "table", outcome=data.data.outcome, covariates=data.data.kept, **forest)
    code = textwrap.indent(f"model was fitted to your table, with these settings:\n{made}", "# ")
    code += f"\nmodel = {names[0]}" if other else ""
    return lambda: _noted(given("model", data, code))


def peek(source: Callable[[], AuxiliaryModel]) -> AuxiliaryModel:
    """The model, for building controls. Its notes wait for the first result."""
    with collect_reports():
        return source()


def covariates(model: AuxiliaryModel) -> list[Any]:
    """The columns other than identifiers, the most important first."""
    columns = model.data.covariates.columns
    return list(dict.fromkeys([*(c for c in model.importance.index if c in columns), *columns]))


def groupings(model: AuxiliaryModel) -> dict[str, Any]:
    """What the rows can be grouped by, under the labels of a drop-down."""
    data = model.data
    unused = [c for c in data.frame if c != data.outcome and c not in data.dropped]
    names = dict.fromkeys([*covariates(model), *data.indicators, *unused])
    names.pop(PREDICTED_ERROR, None)
    return {"Predicted error (deciles)": PREDICTED_ERROR} | {str(name): name for name in names}


def methods(model: AuxiliaryModel, alpha: float) -> str:
    """The analysis and the model behind it, for a protocol."""
    forest, data, used = model.forest, model.data, model.data.kept
    how = f"a random forest of {forest.trees} trees" if forest.learner is None else forest.learner
    return (
        f"We will compare the arms on {data.outcome} minus a prediction fixed before the lottery, "
        f"by a two-sided t test at α = {alpha:g}. It comes from {how}, fitted to {len(data.y):,} "
        f"units and {len(used):,} covariates ({listed(used, 20)}). Its R² for units that it had "
        f"not seen is {model.r2:.2f}. "
        "We assume that it will predict as well in the year of the trial, and that no unit drops "
        f"out. {model.caveat}"
    ).strip()


def in_words(by: Any) -> str:
    """A grouping's name, for a sentence or an axis."""
    return "predicted error" if by == PREDICTED_ERROR else str(by)


def subgroup_in_words(by: Any, subgroup: Any) -> str:
    """Such as "decile 10 of predicted error" or "level: high"."""
    if by == PREDICTED_ERROR:
        return f"decile {subgroup} of predicted error"
    return f"{by}: {subgroup}"
