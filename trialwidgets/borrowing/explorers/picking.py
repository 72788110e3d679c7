"""The controls that turn the reader's historical arms, of rates or of means, into a prior."""

from typing import Any

import ipywidgets as widgets
import pandas as pd

from trialwidgets import borrowing, datasets
from trialwidgets.borrowing.explorers import shared
from trialwidgets.core.columns import is_numeric
from trialwidgets.core.errors import InputError
from trialwidgets.ui import Choice, DataPicker, Dataset, Example, NumberList, Role, Slider, cached
from trialwidgets.ui.code import step
from trialwidgets.ui.deferring import deferred
from trialwidgets.ui.parameters import Parameter, Values

_EXAMPLES = [
    Example(shared.ADALIMUMAB, datasets.adalimumab_trials, shared.ADALIMUMAB_CODE,
            {"responders": "responders", "size": "size", "covariates": ("prior_mtx", "mean_age")}),
    Example("Crohn's disease (SD 88, lower is better)", borrowing.crohn_trials,
            "from trialwidgets import borrowing\n\ndata = borrowing.crohn_trials()",
            {"mean": "mean", "size": "size"}),
]  # fmt: skip
_ROLES = [
    Role("responders", "Responders", "Each control arm's responders, or its response rate"),
    Role("mean", "Means, if continuous", "Each control arm's mean outcome", optional="none"),
    Role("size", "Patients", "The size of each control arm"),
    Role("covariates", "Covariates", "What describes a trial", many=True, optional="none"),
]


def means(values: Values) -> bool:
    """Whether the outcome is continuous."""
    return values["mean"] is not None


def rates(values: Values) -> bool:
    """Whether the outcome is binary."""
    return not means(values)


def _spx(values: Values) -> bool:
    return rates(values) and values["method"] == "spx"


class _Picker(DataPicker):
    """Asks for responders or for means, and for covariates only if the prior uses them."""

    def _idle(self, values: Values) -> set[str]:
        return {"responders" if means(values) else "", "" if _spx(values) else "covariates"}

    def lacking(self, values: Values) -> list[str]:
        names = [name for name in super().lacking(values) if name not in self._idle(values)]
        return names + ["mean"] * ("responders" in names)

    def require(self, values: Values) -> None:
        if "responders" in self.lacking(values):
            raise InputError(f"Choose a column of {values['data'].name} for Responders, or means.")
        super().require(values)

    def on_show(self, values: Values) -> list[str]:
        return [name for name in super().on_show(values) if name not in self._idle(values)]

    def explain(self, values: Values) -> list[tuple[str, str, str, str]]:
        return [row for row in super().explain(values) if row[0] not in self._idle(values)]


class Blank(NumberList):
    """A typed value in the outcome's own units, which is None while the box is empty."""

    def __init__(self, name: str, label: str, tooltip: str, *, needed: bool = False) -> None:
        super().__init__(name, label, (), tooltip=tooltip)
        self.defaults, self.needed = {name: None}, needed

    def build(self) -> widgets.Widget:
        hint = self.tooltip.partition(". ")[0]  # The box has room for one sentence.
        return self._adopt(deferred(widgets.Text)(continuous_update=False, placeholder=hint))

    def accept(self, value: Any) -> Any:
        typed = super().accept(() if value is None else value)
        return typed[0] if len(typed) == 1 else typed or None

    def lacking(self, values: Values) -> list[str]:
        return [self.name] * (self.needed and self.applies(values) and values[self.name] is None)

    def require(self, values: Values) -> None:
        if self.lacking(values):
            raise InputError(f"Type a number for: {self.label} ({self.name}).")

    def in_words(self, value: Any) -> str:
        return "left blank" if value is None else super().in_words(value)

    def show(self, values: Values) -> None:
        value = values[self.name]
        self.controls[self.name].value = "" if value is None else self.in_words(value)


class _Assignments(Parameter):
    """Text such as ``prior_mtx = 1; mean_age = 53``. A mapping is accepted too."""

    def build(self) -> widgets.Widget:
        return self._adopt(deferred(widgets.Text)(continuous_update=False), wide=True)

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


def controls(method: str) -> list[Parameter]:
    """The table, its columns and the prior's settings: the keywords of `fitted`."""
    units = {"Counts": "count", "Percentages": "percent", "Proportions": "proportion"}
    return [
        _Picker(_EXAMPLES, _ROLES),
        Choice("unit", "Responders are given as", units,
               tooltip="Rates are turned into the nearest whole number of patients").only_if(rates),
        Blank("sd", "SD of the outcome", "Among one arm's patients", needed=True).only_if(means),
        Choice("method", "Prior", {"SPx": "spx", "Robust MAP": "robust_map"}, method,
               tooltip="SPx can use covariates, and borrows more sharply").only_if(rates),
        _Assignments("new_trial", "New trial's covariates", "prior_mtx = 1; mean_age = 53",
                     tooltip="name = value for each chosen covariate, with semicolons between",
                     ).only_if(_spx),
        *(each.only_if(lambda values: not _spx(values)) for each in [
            Slider("weight", "Prior weight of history", 0.5, 0.0, 1.0, 0.05, update="release",
                   limits=shared.ZERO_TO_ONE, tooltip="1 is the plain MAP prior"),
            Blank("tau_scale", "Half-normal scale of τ",
                  "For rates, in logits; blank is half-Cauchy(2.5). For means, blank is SD/2"),
            Blank("mean_prior", "Prior for μ: mean, SD",
                  "For rates, in logits; blank is Cauchy(2.5). For means, blank is nearly flat"),
        ]),
    ]  # fmt: skip


@cached()
def _fitted(data: Dataset, mean: Any, sd: float, method: str, size: Any, **values: Any) -> Any:
    names = ("weight", "tau_scale", "mean_prior")
    settings = {name: values[name] for name in names if values[name] is not None}
    if mean is not None:
        return step("prior", borrowing.NormalMAP, data, mean=mean, size=size, sd=sd, **settings)
    columns = {"responders": values["responders"], "size": size, "unit": values["unit"]}
    if method == "robust_map":
        return step("prior", borrowing.RobustMAP, data, **columns, **settings)
    new_trial = _new_trial(values["new_trial"], data.frame, values["covariates"])
    return step("prior", borrowing.SPx, data, **columns, new_trial=new_trial)


_NAMES = [name for each in controls("spx") for name in each.defaults]


def fitted(values: Values) -> Any:
    """The prior that these values of `controls` describe."""
    return _fitted(**{name: values[name] for name in _NAMES})


def starting(data: Any, start: Values) -> Values:
    """An explorer's starting values. A dict of the new trial's covariates also chooses them."""
    if isinstance(start.get("new_trial"), dict):
        start = {"covariates": tuple(start["new_trial"]), "method": "spx"} | start
    return {"data": data} | start
