"""The historical trials behind an explorer, and the controls and drawings that several share."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets import borrowing, datasets
from trialwidgets.borrowing.history import as_mapping
from trialwidgets.borrowing.posterior import Posterior
from trialwidgets.borrowing.priors import Prior
from trialwidgets.borrowing.published import NEW_TRIAL
from trialwidgets.ui import Choice, Dataset, Panel, Slider, cached, theme
from trialwidgets.ui.code import step
from trialwidgets.ui.common import PROPORTION

ADALIMUMAB = "Adalimumab trials"
ADALIMUMAB_CODE = "from trialwidgets import datasets\n\ndata = datasets.adalimumab_trials()"
#: Each method's name in words, its class, and any further keywords.
METHODS: dict[str, tuple[str, str, dict[str, str]]] = {
    "none": ("No borrowing", "NoBorrowing", {}),
    "pooled": ("Full pooling", "Pooled", {}),
    "map": ("MAP", "MAP", {}),
    "robust_map": ("Robust MAP", "RobustMAP", {}),
    "commensurate": ("Commensurate", "Commensurate", {}),
    "spx": ("SPx", "SPx", {}),
    "careful": ("SPx Careful", "SPx", {"variant": "careful"}),
    "diffuse": ("SPx Diffuse", "SPx", {"variant": "diffuse"}),
}
#: Each expert's colour and line.
LOOKS = {"hist": (theme.ORANGE, "--"), "reg": (theme.GREEN, "-."), "ind": (theme.GREY, ":")}
RATES, RATE_LABEL = np.linspace(0.002, 0.998, 333), "Control response rate ψ"
ZERO_TO_ONE = {"at_least": 0, "at_most": 1}

# fmt: off
RESPONDERS = Slider(
    "responders", "New controls who respond y", 22, 0, 75, limits={"at_least": 0},
    tooltip="Responders so far in the new trial's control arm",
)
SIZE = Slider(
    "size", "New controls n", 75, 0, 300, limits={"at_least": 0},
    tooltip="Patients so far in the new trial's control arm",
)
RULE = Choice(
    "rule", "Decision rule",
    {"Interval excludes 0": "nonzero", "Any benefit": "benefit", "Above a margin": "clinical"},
    tooltip="A two-sided 1 − q interval; or one-sided, P(δ > 0) or P(δ > margin) of at least 1 − q",
)
Q = Slider(
    "q", "Threshold q", 0.05, 0.005, 0.2, 0.005, limits=PROPORTION,
    tooltip="The posterior doubt that the rule tolerates. It is not the type I error",
)
MARGIN = Slider(
    "margin", "Margin δ₀", 0.2, 0.0, 0.3, 0.01, limits={"above": -1, "below": 1},
    tooltip="The smallest gain in response rate that would matter to patients",
).only_if(lambda values: values["rule"] == "clinical")
BETTER = Choice(
    "better", "Which is better?", {"Higher": "higher", "Lower": "lower"},
    tooltip="Lower, for an outcome such as relapse or pain",
)
# fmt: on


def method_choice(value: str = "spx") -> Choice:
    """A drop-down of all the methods."""
    options = {label: name for name, (label, _, _) in METHODS.items()}
    tooltip = "How the historical trials become a prior for the new control rate"
    return Choice("method", "Method", options, value, tooltip=tooltip)


@dataclass(frozen=True)
class Case:
    """Historical trials, with columns ``responders`` and ``size``, and a new trial's covariates."""

    data: Dataset
    covariates: tuple[tuple[Any, Any], ...]

    @cached(32)
    def prior(self, method: str) -> Prior:
        """The prior that one of `METHODS` makes of them."""
        _, name, keywords = METHODS[method]
        new_trial = {"new_trial": dict(self.covariates)} if name == "SPx" else {}
        return step("prior", getattr(borrowing, name), self.data, **new_trial, **keywords)


@cache
def _adalimumab() -> Dataset:
    return Dataset(datasets.adalimumab_trials(), ADALIMUMAB, ADALIMUMAB_CODE)


def case_for(data: pd.DataFrame | None, new_trial: Any) -> Case:
    """The reader's trials, or by default the dissertation's case study."""
    if new_trial is None and data is None:
        new_trial = NEW_TRIAL
    table = _adalimumab() if data is None else Dataset.from_frame(data)
    given = as_mapping(new_trial).items()
    return Case(table, tuple((k, v.item() if isinstance(v, np.generic) else v) for k, v in given))


def rate_limits(*rates: float) -> tuple[float, float]:
    """An axis up to 70%, or all the way if any of these rates is near that end or past it."""
    return (0, 0.7) if max(rates) < 0.62 else (0, 1)


def draw_posterior(panel: Panel, title: str, after: Posterior, label: str) -> None:
    """The density of the control rate and the observed rate, over whatever the panel has."""
    xlim = rate_limits(after.mean, after.responders / max(after.size, 1))
    panel.axes(title=title, x=RATE_LABEL, y="Density", xlim=xlim, ylim=(0, 20), percent="x")
    draw_density(panel, after, color=theme.BLUE, label=label)
    mark_observed(panel, after)


def draw_density(panel: Panel, distribution: Posterior, scale: float = 1.0, **look: Any) -> None:
    """A density that may leave the frame, which holds still."""
    panel.line(RATES, scale * distribution.density(RATES), fit=False, **look)


def draw_experts(after: Posterior, curves: Panel) -> None:
    """The SPx posterior, and beneath it each expert's share."""
    for name, (color, style) in LOOKS.items():
        part, weight = after.given(name), after.weights[name]
        draw_density(curves, part, weight, color=color, style=style, label=name)
    draw_posterior(curves, "Posterior, and each expert's part", after, "SPx")


def mark_observed(panel: Panel, after: Posterior) -> None:
    """A line at the new controls' own rate."""
    if after.size:
        panel.vline(after.responders / after.size, color=theme.INK, style="-", label="Observed")
