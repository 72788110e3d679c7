"""The controls that the explorers share, and the fitted model that they start from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

from trialwidgets import datasets
from trialwidgets.auxiliary.model import AuxiliaryModel, fit
from trialwidgets.auxiliary.splits import PREDICTED_ERROR
from trialwidgets.core.errors import InputError, collect_reports, report
from trialwidgets.ui import Choice, Dataset, Slider, theme
from trialwidgets.ui.code import Step, recording, replay, step
from trialwidgets.ui.common import ALPHA, POSITIVE, POWER
from trialwidgets.ui.lifetime import variables_holding

#: Fewer than `fit`'s 500, so that the bundled example opens in a second or two.
EXAMPLE_TREES = 80
NAMES = ["school_id", "school", "district"]

# fmt: off
METHOD = Choice(
    "method", "Formula", {"Normal (the paper's)": "paper", "Exact for the t test": "exact"},
    tooltip="The t test needs a few more units, which matters only in a small trial",
)
EFFECT = Slider(
    "effect_size", "Effect to detect", 0.2, 0.05, 1.0, 0.01, limits=POSITIVE,
    tooltip="In the units chosen beside it. Type in the box to go beyond the slider",
)
UNITS = Choice(
    "units", "Units of the effect",
    {"SD of the whole table": "sd", "SD of each subgroup": "subgroup_sd", "Raw units": "raw"},
    tooltip="The paper's tables use the SD of the whole table; its text says each subgroup's",
)
GOAL = [EFFECT, UNITS, ALPHA, POWER, METHOD]
# fmt: on
BY_TOOLTIP = "A category gives its levels, and a number its deciles. No forest is refitted"


@dataclass(frozen=True)
class Source:
    """A fitted model, the steps that made it, and what `fit` said."""

    model: AuxiliaryModel
    steps: list[Step]
    notes: tuple[str, ...] = ()

    def use(self) -> AuxiliaryModel:
        """The model, with its steps and notes added to the calculation under way."""
        replay(self.steps)
        for note in self.notes:
            report(note)
        return self.model


def fitted(data: Dataset, outcome: Any, drop: Sequence[Any] = (), **options: Any) -> Source:
    """Fit both forests to a table, without the columns in `drop`."""
    with collect_reports() as notes, recording() as steps:
        frame = step("data", pd.DataFrame.drop, data, columns=list(drop)) if drop else data
        model = step("model", fit, frame, outcome=outcome, **options)
    if (trees := model.forest.trees) < 500:
        notes.append(f"These forests have {trees} trees, for speed. For a proposal, use 500.")
    return Source(model, steps, tuple(notes))


@cache
def _example() -> Source:
    code = "from trialwidgets import datasets\n\n"
    code += f"data = datasets.california_schools().drop(columns={NAMES})"
    data = Dataset(datasets.california_schools().drop(columns=NAMES), "California", code)
    return fitted(data, "api_2000", trees=EXAMPLE_TREES)


def source(data: Any, outcome: Any) -> Source:
    """The model for an explorer: the one given, one fitted to a DataFrame, or California's."""
    if isinstance(data, pd.DataFrame):
        if outcome is None:
            raise InputError("Say which column of the DataFrame to predict, with outcome=.")
        return fitted(Dataset.from_frame(data), outcome)
    if outcome is not None:
        raise InputError(f"outcome={outcome!r} needs a DataFrame to go with it, as data=.")
    if data is None:
        return _example()
    if not isinstance(data, AuxiliaryModel):
        raise InputError(
            f"data must be a DataFrame or what auxiliary.fit returns; got {type(data).__name__}."
        )
    names = variables_holding(data)
    other = names and "model" not in names
    code = f"model = {names[0]}" if other else "# model is what auxiliary.fit returned."
    return Source(data, [Step("model", data, source=code)])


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


def in_words(by: Any) -> str:
    """A grouping's name, for a sentence or an axis."""
    return "predicted error" if by == PREDICTED_ERROR else theme.shorten(by)


def subgroup_in_words(by: Any, subgroup: Any) -> str:
    """Such as "decile 10 of predicted error" or "level: high"."""
    if by == PREDICTED_ERROR:
        return f"decile {subgroup} of predicted error"
    return f"{theme.shorten(by)}: {theme.shorten(subgroup)}"
