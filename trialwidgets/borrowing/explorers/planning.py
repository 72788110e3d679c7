"""Planning the trial: the interim decision, and behaviour over the true control rate."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.borrowing.design import Design
from trialwidgets.borrowing.explorers import shared
from trialwidgets.borrowing.explorers.shared import Case
from trialwidgets.core import citations
from trialwidgets.core.checks import FloatArray
from trialwidgets.core.errors import InputError
from trialwidgets.ui import Action, Explorer, Panel, Slider, Toggle, cached, theme
from trialwidgets.ui.code import step
from trialwidgets.ui.common import PROPORTION

_TARGET = Slider(
    "n", "Controls without borrowing n", 150, 20, 300, 2, limits={"at_least": 2, "at_most": 3000},
    tooltip="The control arm that you would otherwise recruit. The interim comes halfway",
    update="release",
)  # fmt: skip


@cached(6)
def _design(case: Case, method: str, n: int, **options: Any) -> Design:
    return step("design", Design, case.prior(method), n=n, **options)


@cached()
def _decisions(design: Design) -> pd.DataFrame:
    return design.interim_table()


@dataclass(frozen=True)
class Look:
    """Every interim decision of a design, and the count that was seen."""

    design: Design
    table: pd.DataFrame
    responders: int


def _look(case: Case, responders: int, **design: Any) -> Look:
    planned = _design(case, **design)
    step("interim", planned.interim, responders=responders)  # Refuses a count that cannot occur.
    return Look(planned, _decisions(planned), responders)


def _draw_interim(look: Look, worth: Panel, size: Panel) -> None:
    design, table = look.design, look.table
    observed = table.index.to_numpy() / design.n_interim
    common: dict[str, Any] = {"x": "Observed rate at the interim", "xlim": (0, 1), "percent": "x"}
    worth.axes(title="What history is worth", y="ESS (patients)", ylim=(-40, 120), **common)
    worth.hline(0)
    size.axes(title="Controls in all", y="Both stages", ylim=(0, 200), **common)
    size.hline(design.n, label="Without borrowing")
    size.segments(
        0, design.limits, 1, design.limits, color=theme.GREY, style=":", label="Limits", fit=False
    )
    for panel, column in [(worth, "ess"), (size, "total")]:
        values = table[column].to_numpy()
        panel.line(observed, values, color=theme.BLUE, fit=False)
        panel.points(observed[look.responders], values[look.responders], color=theme.RED)


def _describe_interim(look: Look) -> str:
    ess, stage2, total = look.table.loc[look.responders]
    return (
        f"{look.responders:,} of the first {look.design.n_interim:,} controls responded. "
        f"{shared.worth_in_words(ess)} Recruit {stage2:,.0f} more, for {total:,.0f} in all "
        f"against a plan of {look.design.n:,}."
    )


def interim(data: pd.DataFrame | None = None, new_trial: Any = None, **start: Any) -> Explorer:
    """The second stage's size, from the first stage's responders."""
    case = shared.case_for(data, new_trial)
    # fmt: off
    limits = [
        Slider("p_min", "Fewest controls, as a share of n", 0.75, 0.5, 1.0, 0.05,
               limits={"at_least": 0, "at_most": 1}, tooltip="A floor on both stages together"),
        Slider("p_max", "Most controls, as a share of n", 1.25, 1.0, 1.5, 0.05,
               limits={"at_least": 1, "at_most": 5}, tooltip="A ceiling on both stages together"),
    ]
    # fmt: on

    return Explorer(
        "How many more controls?",
        [shared.RESPONDERS, shared.method_choice(), _TARGET, *limits],
        partial(_look, case),
        _draw_interim,
        _describe_interim,
        panels=2,
        presets={
            "Agreement: 22 of 75": {},
            "Doubt: 14 of 75": {"responders": 14},
            "Smaller trial (n = 80)": {"n": 80, "responders": 12},
        },
        tables=lambda look: {"interim-decisions": look.table.reset_index()},
        opening=("responders", "method", "n"),
        citation=citations.SCHWARTZ_BORROWING,
        start=start,
    )


# ---------------------------------------------------------------------- operating characteristics


@dataclass(frozen=True)
class Curves:
    """A design's operating characteristics, and those of a fixed trial that does not borrow."""

    design: Design
    ours: pd.DataFrame
    plain: pd.DataFrame


def _rates(low: float, high: float) -> FloatArray:
    if high <= low:
        raise InputError(f"The highest rate ({high:g}) must be above the lowest ({low:g}).")
    return step("rates", np.linspace, low, high, max(round(100 * (high - low)), 10) + 1)


def _operate(
    case: Case, method: str, n: int, adaptive: bool, low: float, high: float, **test: Any
) -> Curves:
    design, rates = _design(case, method, n, adaptive=adaptive), _rates(low, high)
    usual: dict[str, Any] = test | {"q": 0.05}
    ours = step("table", design.operating, rates, **test)
    plain = step("plain", _design(case, "none", n, adaptive=False).operating, rates, **usual)
    return Curves(design, ours, plain)


def _draw_curves(result: Curves, *panels: Panel) -> None:
    views = [
        ("type1", "Type I error", (0, 0.12)),
        ("power", "Power", (0, 1)),
        ("bias", "Bias in ψ", (-0.03, 0.03)),
        ("size", "Controls", (0, 200)),
    ]
    rates = result.ours["rate"]
    for panel, (column, title, limits) in zip(panels, views, strict=True):
        panel.axes(
            title=title, x="True control rate", y="", xlim=(rates.min(), rates.max()), ylim=limits,
            percent="x" if column == "size" else "xy", xticks=_ticks(rates.min(), rates.max()),
        )  # fmt: skip
        panel.line(rates, result.plain[column], color=theme.GREY, style=":", label="No borrowing")
        panel.line(rates, result.ours[column], color=theme.BLUE, label="This design")


def _ticks(low: float, high: float) -> dict[float, str]:
    return {rate: f"{rate:.0%}" for rate in (low, (low + high) / 2, high)}


def _describe_curves(result: Curves) -> str:
    ours = result.ours
    worst = ours.iloc[int(ours["type1"].argmax())]
    return (
        f"The type I error peaks at {worst['type1']:.1%}, when the true control rate is "
        f"{worst['rate']:.0%}. Power runs from {ours['power'].min():.0%} to "
        f"{ours['power'].max():.0%}, and the mean control arm from {ours['size'].min():,.0f} to "
        f"{ours['size'].max():,.0f}. The dotted trial is fixed, with q = 0.05."
    )


def _calibrate(values: dict[str, Any], result: Curves) -> dict[str, float]:
    rule = {"rule": values["rule"], "margin": values["margin"]}
    return {"q": result.design.calibrate(result.ours["rate"], alpha=values["alpha"], **rule)}


def operating(data: pd.DataFrame | None = None, new_trial: Any = None, **start: Any) -> Explorer:
    """Type I error, power, bias and control size as curves over the true control rate."""
    case, rate = shared.case_for(data, new_trial), {"at_least": 0, "at_most": 1}
    # fmt: off
    controls = [
        shared.method_choice(),
        _TARGET,
        Toggle("adaptive", "Two-stage design", True,
               tooltip="Let the interim ESS set the number of controls"),
        Slider("effect", "True effect δ, for power", 0.15, 0.0, 0.4, 0.01,
               limits={"at_least": -1, "at_most": 1}, tooltip="Treated rate minus control rate"),
        shared.RULE, shared.Q, shared.MARGIN,
        Slider("low", "Lowest control rate", 0.1, 0.01, 0.5, 0.01, limits=rate, update="release",
               tooltip="The low end of the true rates that you think possible"),
        Slider("high", "Highest control rate", 0.5, 0.1, 0.8, 0.01, limits=rate, update="release",
               tooltip="The high end of the true rates that you think possible"),
        Slider("alpha", "Type I error to calibrate to α", 0.05, 0.01, 0.2, 0.005,
               limits=PROPORTION, tooltip="What the Calibrate button aims for"),
    ]
    # fmt: on

    hint = "Find the largest q that holds the type I error to α over this range of rates"
    return Explorer(
        "Where does borrowing hurt?",
        controls,
        lambda alpha, **values: _operate(case, **values),
        _draw_curves,
        _describe_curves,
        panels=4,
        height=2.7,
        presets={
            "Full pooling, fixed size": {"method": "pooled", "adaptive": False},
            "Robust MAP": {"method": "robust_map"},
            "The tables' power: δ = 0.3 against 0.2": {"rule": "clinical", "effect": 0.3},
        },
        actions=[Action("Calibrate q", _calibrate, hint)],
        tables=lambda result: {"this-design": result.ours, "no-borrowing": result.plain},
        opening=("method", "q", "effect", "adaptive"),
        citation=citations.SCHWARTZ_BORROWING,
        start=start,
    )
