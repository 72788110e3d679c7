"""Planning the trial: the interim decision, and behaviour over the true control rate."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.borrowing.design import Design
from trialwidgets.borrowing.explorers import shared, wording
from trialwidgets.borrowing.explorers.shared import ZERO_TO_ONE, Case
from trialwidgets.core import citations
from trialwidgets.core.errors import InputError, collect_reports
from trialwidgets.ui import Action, Explorer, Panel, Slider, Toggle, cached, theme
from trialwidgets.ui.code import recording, step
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
    ends = design.limits
    size.segments(0, ends, 1, ends, color=theme.GREY, style=":", label="Limits", fit=False)
    for panel, column in [(worth, "ess"), (size, "total")]:
        values = table[column].to_numpy()
        panel.line(observed, values, color=theme.BLUE, fit=False)
        panel.points(observed[look.responders], values[look.responders], color=theme.RED)


def _describe_interim(look: Look) -> str:
    ess, stage2, total = look.table.loc[look.responders]
    return (
        f"{look.responders:,} of the first {look.design.n_interim:,} controls responded. "
        f"{wording.worth(ess)} Recruit {stage2:,.0f} more, for {total:,.0f} in all "
        f"against a plan of {look.design.n:,}."
    )


def _interim_protocol(look: Look) -> str:
    design, (fewest, most) = look.design, look.design.limits
    return (
        f"We will randomize {design.n_treated:,} patients to treatment. After {design.n_interim:,} "
        "controls we will compute the prior's effective sample size (ESS) by moment matching, and "
        f"recruit {design.n:,} − ESS controls in all, but from {fewest:,} to {most:,}. A plain "
        f"trial would recruit {design.n:,}. This rule does not by itself hold the chance of a "
        "false benefit: the final threshold must be calibrated, and the power compared with the "
        "plain trial's."
    )


def interim(data: pd.DataFrame | None = None, new_trial: Any = None, **start: Any) -> Explorer:
    """The second stage's size, from the first stage's responders."""
    limits = [
        Slider("p_min", "Fewest controls, as a share of n", 0.75, 0.5, 1.0, 0.05,
               limits=ZERO_TO_ONE, tooltip="A floor on both stages together"),
        Slider("p_max", "Most controls, as a share of n", 1.25, 1.0, 1.5, 0.05,
               limits={"at_least": 1, "at_most": 5}, tooltip="A ceiling on both stages together"),
    ]  # fmt: skip
    return Explorer(
        "How many more controls?",
        [shared.RESPONDERS, shared.method_choice(), _TARGET, *limits],
        partial(_look, shared.case_for(data, new_trial)),
        _draw_interim,
        _describe_interim,
        panels=2,
        height=2.6,
        presets={
            "Agreement: 22 of 75": {},
            "Doubt: 14 of 75": {"responders": 14},
            "Conflict: 45 of 75": {"responders": 45},
            "Smaller trial (n = 80)": {"n": 80, "responders": 12},
        },
        tables=lambda look: {"interim-decisions": look.table.reset_index()},
        protocol=_interim_protocol,
        exhibits=lambda look: wording.interim_table(look.design),
        opening=("responders", "method", "n"),
        citation=citations.SCHWARTZ_BORROWING,
        start=start,
    )


# ---------------------------------------------------------------------- operating characteristics


@dataclass(frozen=True)
class Curves:
    """A design's `Design.compare`, and the behaviour of a fixed trial that does not borrow."""

    design: Design
    ours: pd.DataFrame
    plain: pd.DataFrame
    intended: float


def _operate(case: Case, low: float, high: float, alpha: float, **values: Any) -> Curves:
    if high <= low:
        raise InputError(f"The highest rate ({high:g}) must be above the lowest ({low:g}).")
    method, n, adaptive = (values.pop(name) for name in ("method", "n", "adaptive"))
    design = _design(case, method, n, adaptive=adaptive)
    rates = step("rates", np.linspace, low, high, max(round(100 * (high - low)), 10) + 1)
    ours = step("table", design.compare, rates, **values)
    usual: dict[str, Any] = values | {"q": 0.05}
    with recording():  # It is only for the saved tables.
        plain = _design(case, "none", n, adaptive=False).operating(rates, **usual)
    return Curves(design, ours, plain, alpha / 2 if values["rule"] == "nonzero" else alpha)


def draw_error(panel: Panel, design: Design, false_benefit: pd.Series, alpha: float) -> None:
    """The chance that a useless treatment wins at each true rate, against the level intended."""
    axis = wording.axis(design.prior, "True control", "y")
    panel.axes(title="A useless treatment", y="Chance of success", ylim=(0, 3.2 * alpha), **axis)
    panel.hline(alpha, color=theme.INK, label="Intended")
    panel.line(false_benefit.index, false_benefit, color=theme.RED, label="False benefit")


def draw_power(panel: Panel, design: Design, table: pd.DataFrame) -> None:
    """The power against the fair plain trial's."""
    rates, plain = table["rate"], table["plain_power"]
    axis = wording.axis(design.prior, "True control", "y")
    panel.axes(title="A useful treatment", y="Power", ylim=(0.4, 1), **axis)
    panel.band(rates, plain, np.maximum(plain, table["power"]), color=theme.GREEN, alpha=0.35)
    panel.line(rates, plain, color=theme.GREY, style=":", label="Plain: same controls and error")
    panel.line(rates, table["power"], color=theme.BLUE, label="This design")


def where_it_pays(design: Design, table: pd.DataFrame) -> str:
    """The stretches of the true rate over which borrowing gains at least a point of power."""
    gains = table["power"] - table["plain_power"] >= 0.01
    runs = table["rate"][gains].groupby((~gains).cumsum()).agg(["min", "max"]).to_numpy()
    ends = [dict.fromkeys(wording.value(design.prior, rate) for rate in run) for run in runs]
    where = " and ".join(map(" to ".join, ends))
    rival = "a plain trial with the same controls and the same worst false benefit"
    if where:
        return f"At {where}, borrowing has at least a point more power than {rival}."
    return f"Nowhere does borrowing gain a point of power on {rival}."


def error_table(design: Design, table: pd.DataFrame, *also: float) -> dict[str, pd.DataFrame]:
    """About ten rows of `Design.compare`, with its ends and those at `also`, for a protocol."""
    columns = {"rate": 4, "size": 0, "false_benefit": 4, "power": 3, "plain_power": 3}
    headings = [f"True control {wording.noun(design.prior)}", "Mean controls", "False benefit"]
    rates = [*np.linspace(table["rate"].iloc[0], table["rate"].iloc[-1], 9), *also]
    nearest = np.unique([np.abs(table["rate"].to_numpy() - rate).argmin() for rate in rates])
    rows = table[list(columns)].round(columns).iloc[nearest]
    shown = pd.DataFrame(rows.to_numpy(), columns=[*headings, "Power", "Plain trial's power"])
    return {"Operating characteristics": shown}


def _draw_operating(result: Curves, errors: Panel, power: Panel) -> None:
    table = result.ours.set_index("rate")
    draw_error(errors, result.design, table["false_benefit"], result.intended)
    if table.attrs["rule"] == "nonzero":
        errors.hline(2 * result.intended, label="Intended, both sides")
        errors.line(table.index, table["type1"], color=theme.GREY, label="Benefit or harm")
    draw_power(power, result.design, result.ours)


def _describe_curves(result: Curves) -> str:
    ours, assumed = result.ours, result.ours.attrs
    worst, two_sided = ours.iloc[int(ours["false_benefit"].argmax())], assumed["rule"] == "nonzero"
    both = f"; the two-sided error peaks at {ours['type1'].max():.1%}" if two_sided else ""
    return (
        f"False benefit peaks at {worst['false_benefit']:.1%}, when the true control rate is "
        f"{worst['rate']:.0%}{both}. Power for {100 * assumed['effect']:+g} points runs from "
        f"{ours['power'].min():.0%} to {ours['power'].max():.0%}. "
    ) + where_it_pays(result.design, ours)


def _curves_protocol(result: Curves) -> str:
    design, ours = result.design, result.ours
    q = ours.attrs["q"] / (2 if ours.attrs["rule"] == "nonzero" else 1)
    return (
        f"We will randomize {design.n_treated:,} patients to treatment and on average "
        f"{ours['size'].min():,.0f} to {ours['size'].max():,.0f} to control, at true control rates "
        f"from {ours['rate'].min():.0%} to {ours['rate'].max():.0%}. The controls are analysed "
        f"with the prior {design.prior}. We will declare a benefit if "
        f"P(δ > {ours.attrs['margin']:g}) is at least {1 - q:.10g}. {_describe_curves(result)}"
    )


def _calibrate(values: dict[str, Any], result: Curves) -> dict[str, float]:
    rule = {"rule": values["rule"], "margin": values["margin"]}
    with collect_reports():  # The sentence will give the false benefit that is left.
        return {"q": result.design.calibrate(result.ours["rate"], alpha=values["alpha"], **rule)}


def operating(data: pd.DataFrame | None = None, new_trial: Any = None, **start: Any) -> Explorer:
    """False benefit and power over the true control rate, beside a fair plain trial."""
    rate: dict[str, Any] = {"limits": ZERO_TO_ONE, "update": "release"}
    controls = [
        shared.method_choice(),
        _TARGET,
        Toggle("adaptive", "Two-stage design", True,
               tooltip="Let the interim ESS set the number of controls"),
        Slider("effect", "True effect δ, for power", 0.15, 0.0, 0.4, 0.01,
               limits={"at_least": -1, "at_most": 1}, tooltip="Treated rate minus control rate"),
        shared.RULE, shared.Q, shared.MARGIN,
        Slider("low", "Lowest control rate", 0.1, 0.01, 0.5, 0.01, **rate,
               tooltip="The low end of the true rates that you think possible"),
        Slider("high", "Highest control rate", 0.5, 0.1, 0.8, 0.01, **rate,
               tooltip="The high end of the true rates that you think possible"),
        Slider("alpha", "Type I error to calibrate to α", 0.05, 0.01, 0.2, 0.005,
               limits=PROPORTION, tooltip="What the Calibrate button aims for"),
    ]  # fmt: skip
    hint = "Find the largest q that holds the type I error to α over this range of rates"
    return Explorer(
        "Where does borrowing hurt?",
        controls,
        partial(_operate, shared.case_for(data, new_trial)),
        _draw_operating,
        _describe_curves,
        panels=2,
        height=2.7,
        presets={
            "Full pooling, fixed size": {"method": "pooled", "adaptive": False},
            "SPx": {"method": "spx"},
            "One-sided rule": {"rule": "benefit", "q": 0.025, "alpha": 0.025},
            "Robust MAP": {"method": "robust_map"},
            "The tables' power: δ = 0.3 against 0.2": {"rule": "clinical", "effect": 0.3},
        },
        actions=[Action("Calibrate q", _calibrate, hint)],
        tables=lambda result: {"this-design": result.ours, "no-borrowing": result.plain},
        protocol=_curves_protocol,
        exhibits=lambda result: error_table(result.design, result.ours),
        opening=("method", "q", "low", "high"),
        citation=citations.SCHWARTZ_BORROWING,
        start=start,
    )
