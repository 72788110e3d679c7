"""SPx on the reader's own historical trials."""

from dataclasses import dataclass
from typing import Any

import ipywidgets as widgets
import pandas as pd

from trialwidgets import datasets
from trialwidgets.borrowing.explorers import shared
from trialwidgets.borrowing.explorers.analysis import Vote, describe_vote
from trialwidgets.borrowing.spx import SPx
from trialwidgets.core import citations
from trialwidgets.core.columns import is_numeric
from trialwidgets.core.errors import InputError
from trialwidgets.ui import (
    Choice,
    DataPicker,
    Dataset,
    Example,
    Explorer,
    Panel,
    Role,
    Slider,
    cached,
    theme,
)
from trialwidgets.ui.code import step
from trialwidgets.ui.parameters import Parameter

_EXAMPLE = Example(
    shared.ADALIMUMAB,
    datasets.adalimumab_trials,
    shared.ADALIMUMAB_CODE,
    {"responders": "responders", "size": "size", "covariates": ("prior_mtx", "mean_age")},
)
_ROLES = [
    Role("responders", "Responders", "Each control arm's responders, or its response rate"),
    Role("size", "Patients", "The size of each control arm"),
    Role("covariates", "Covariates", "What describes a trial", many=True, optional="none"),
]


class _Assignments(Parameter):
    """Text such as ``prior_mtx = 1; mean_age = 53``. A mapping is accepted too."""

    def build(self) -> widgets.Widget:
        return self._adopt(widgets.Text(continuous_update=False), wide=True)

    def accept(self, value: Any) -> str:
        if isinstance(value, dict):
            return "; ".join(f"{name} = {each}" for name, each in value.items())
        if not isinstance(value, str):
            raise InputError(f"{self.name} must be text or a dict; got {value!r:.60}.")
        return value


def _new_trial(text: str, frame: pd.DataFrame, covariates: tuple[Any, ...]) -> dict[Any, Any]:
    """The typed value of each chosen covariate. Other names may stay in the text, unused."""
    pairs = [part.rpartition("=") for part in text.split(";")]
    typed = {name.strip().casefold(): value.strip() for name, _, value in pairs}
    values: dict[Any, Any] = {}
    for label in covariates:
        if not (word := typed.get(str(label).strip().casefold())):
            form = "; ".join(f"{each} = …" for each in covariates)
            raise InputError(
                f"The new trial's {label!r} is missing. Type its covariates as: {form}"
            )
        try:
            number = {"true": "1", "false": "0"}.get(word.lower(), word)
            values[label] = float(number) if is_numeric(frame[label]) else word
        except ValueError:
            raise InputError(
                f"The new trial's {label!r} must be a number; got {word!r:.40}. "
                "Put semicolons between covariates."
            ) from None
    return values


def _keywords(
    data: Dataset, covariates: tuple[Any, ...], new_trial: str, **columns: Any
) -> dict[str, Any]:
    return columns | {"new_trial": _new_trial(new_trial, data.frame, covariates)}


@dataclass(frozen=True)
class Borrowed(Vote):
    """The experts' vote, with the prior and the historical trials behind it."""

    prior: SPx
    trials: pd.DataFrame


@cached()
def _fitted(data: Dataset, **values: Any) -> tuple[SPx, pd.DataFrame]:
    prior = step("prior", SPx, data, **_keywords(data, **values))
    return prior, prior.similarity()


def _borrow(new_responders: int, new_size: int, **values: Any) -> Borrowed:
    prior, trials = _fitted(**values)
    after = step("posterior", prior.posterior, responders=new_responders, size=new_size)
    return Borrowed(prior.weights, after, prior, trials)


def _draw(result: Borrowed, curves: Panel, past: Panel) -> None:
    shared.draw_experts(result.after, curves)
    observed, weight = result.trials["observed"], result.trials["weight"]
    past.axes(
        title="Historical trials", x="Observed control rate", y="Weight in hist",
        xlim=shared.rate_limits(observed.max(), result.after.mean),
        ylim=(0, 0.3), percent="xy",
    )  # fmt: skip
    past.segments(observed, 0, observed, weight, color=theme.LIGHT)
    past.points(observed, weight, color=theme.ORANGE)
    shared.mark_observed(past, result.after)


def _tables(result: Borrowed) -> dict[str, pd.DataFrame]:
    after, (low, high) = result.after, result.after.interval()
    summary = {"mean": after.mean, "sd": after.sd, "low": low, "high": high, "ess": after.ess}
    return {
        "posterior": pd.DataFrame([summary | after.weights]),
        "historical-trials": result.trials.rename_axis("row").reset_index(),
        "regression": result.prior.fit.summary().rename_axis("term").reset_index(),
    }


def own_data(data: Any = _EXAMPLE.name, **start: Any) -> Explorer:
    """SPx from a table of control arms, given as counts or as percentages."""
    if isinstance(start.get("new_trial"), dict):
        start.setdefault("covariates", tuple(start["new_trial"]))
    units = {"Counts": "count", "Percentages": "percent", "Proportions": "proportion"}
    # fmt: off
    controls = [
        DataPicker([_EXAMPLE], _ROLES),
        _Assignments("new_trial", "New trial's covariates", "prior_mtx = 1; mean_age = 53",
                     tooltip="name = value for each chosen covariate, with semicolons between"),
        Choice("unit", "Responders are given as", units,
               tooltip="Rates are turned into the nearest whole number of patients"),
        Slider("new_responders", shared.RESPONDERS.label, 22, 0, 75, limits={"at_least": 0},
               tooltip=shared.RESPONDERS.tooltip),
        Slider("new_size", shared.SIZE.label, 75, 0, 300, limits={"at_least": 0},
               tooltip=shared.SIZE.tooltip),
    ]
    # fmt: on
    return Explorer(
        "Borrow from your own trials",
        controls,
        _borrow,
        _draw,
        describe_vote,
        panels=(1.5, 1),
        height=2.6,
        tables=_tables,
        opening=("data", "covariates", "new_trial", "new_responders"),
        citation=citations.SCHWARTZ_BORROWING,
        start={"data": data} | start,
    )
