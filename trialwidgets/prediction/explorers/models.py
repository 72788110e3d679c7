"""The three models' errors, and the point at which moderators start to pay."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core.checks import FloatArray
from trialwidgets.prediction.error import ErrorParts, error_parts, mspe
from trialwidgets.prediction.explorers import shared
from trialwidgets.prediction.planning import interval_width, min_r2_tau
from trialwidgets.prediction.setting import smallest_n
from trialwidgets.ui import Explorer, Panel, theme
from trialwidgets.ui.code import step

_MODELS = {
    "moderator": ("Moderator", theme.BLUE, "-"),
    "ancova": ("Average", theme.RED, "--"),
    "raw": ("Raw average", theme.GREY, ":"),
}
_PAPER: dict[str, Any] = {"method": "paper"}
_N_AXIS: dict[str, Any] = {"x": "Schools per arm n", "xlim": (10, 1000), "log": "x"}


def _sizes(values: dict[str, Any]) -> FloatArray:
    """Arm sizes for a curve, from the smallest at which both methods are defined."""
    fewest = smallest_n("moderator", values["p"], values["p_treated"], "exact")
    return np.geomspace(max(min(10, values["n"]), fewest), max(1000, values["n"], fewest), 60)


@dataclass(frozen=True)
class Errors:
    """The arguments of `mspe`, and each model's error."""

    values: dict[str, Any]
    parts: dict[str, ErrorParts]


def _errors(**values: Any) -> Errors:
    return Errors(values, {model: step(model, error_parts, model, **values) for model in _MODELS})


def _draw_errors(result: Errors, bars: Panel, curves: Panel) -> None:
    named = {_MODELS[model][0]: parts for model, parts in result.parts.items()}
    shared.draw_parts(bars, named, right=0.15, omit=["bias"])
    curves.axes(title="As the trial grows", y="MSPE", ylim=(0, 0.15), **_N_AXIS)
    sizes = _sizes(result.values)
    growing: dict[str, Any] = result.values | {"n": sizes}
    for model, (label, color, style) in _MODELS.items():
        curve = mspe(model, **growing)
        curves.line(sizes, curve, label=label, color=color, style=style, fit=False)
    totals = [parts.total for parts in result.parts.values()]
    curves.points(result.values["n"], totals, color=theme.INK, size=6)


def _describe_errors(result: Errors) -> str:
    moderator, ancova = (result.parts[model].total for model in ("moderator", "ancova"))
    verdict = "beats" if moderator < ancova else "does not beat"
    return (
        f"With {result.values['n']:,} schools per arm the moderator model {verdict} the "
        f"average effect: an MSPE of {moderator:.3f} against {ancova:.3f}, and 90% intervals "
        f"{interval_width(moderator):.2f} SD wide against {interval_width(ancova):.2f}."
    )


def _errors_table(result: Errors) -> dict[str, pd.DataFrame]:
    rows = {model: vars(parts) | {"mspe": parts.total} for model, parts in result.parts.items()}
    return {"errors": pd.DataFrame(rows).T.drop(columns="bias").rename_axis("model")}


def errors(**start: Any) -> Explorer:
    """The MSPE of the moderator, ANCOVA and raw models, split into its parts."""
    return shared.explorer(
        "Which model predicts a school's effect?",
        [*shared.WORLD, shared.P_TREATED, shared.METHOD],
        _errors,
        _draw_errors,
        _describe_errors,
        panels=[1.35, 1],
        presets={
            "Three covariates": {"p": 3},
            "Five covariates": {"p": 5},
            "Five covariates, 1,000 schools": {"p": 5, "n": 500},
            "Paper: small variation": _PAPER | {"tau2": 0.01},
            "Paper: moderate variation": _PAPER | {"tau2": 0.0625},
            "Paper: large variation": _PAPER | {"tau2": 0.25},
            "Paper: 1,000 schools": _PAPER | {"n": 500},
        },
        tables=_errors_table,
        opening=("n", "p", "tau2", "r2_tau"),
        start=start,
    )


@dataclass(frozen=True)
class BreakEven:
    """The arguments of `min_r2_tau`, and its answer (NaN if nothing is enough)."""

    values: dict[str, Any]
    r2_tau: float


def draw_break_even(
    result: BreakEven, crossing: Panel, curves: Panel, scale: float = 1.0, unit: str = "school"
) -> None:
    """Both models' errors, with variances multiplied by `scale`; and their crossing at each n."""
    values, shares = result.values, 1 - np.linspace(1, 0, 50) ** 2
    crossing.axes(
        title="Where the two errors cross",
        x="Share of effect variance explained R²τ",
        y=f"Typical miss ({unit} SDs)",
        xlim=(0, 1),
        ylim=(0, 0.4),
        percent="x",
    )
    for model in ("moderator", "ancova"):
        label, color, style = _MODELS[model]
        curve = np.sqrt(scale * mspe(model, r2_tau=shares, **values))
        crossing.line(shares, curve, label=label, color=color, style=style)

    title = "Moderators win above the curve"
    curves.axes(title=title, y="Break-even R²τ", ylim=(0, 1), percent="y", **_N_AXIS)
    growing: dict[str, Any] = values | {"n": _sizes(values)}
    curves.line(growing["n"], min_r2_tau(**growing), color=theme.INK, fit=False)
    curves.vline(values["n"], style=":")
    if math.isnan(result.r2_tau):
        return crossing.note("The average always wins", corner="lower left")
    height = math.sqrt(scale * mspe("ancova", r2_tau=result.r2_tau, **values))
    crossing.points(result.r2_tau, height, color=theme.INK)
    crossing.text(result.r2_tau, height, f"{result.r2_tau:.0%}")


def _describe_break_even(result: BreakEven) -> str:
    values = result.values
    covariates = "1 covariate" if values["p"] == 1 else f"{values['p']} covariates"
    opening = f"With {values['n']:,} schools per arm and {covariates},"
    if math.isnan(result.r2_tau):
        return f"{opening} the average effect predicts better, however good the moderators are."
    perfect = [mspe(model, r2_tau=1, **values) for model in ("moderator", "ancova")]
    again = " It falls behind again as R²τ nears 100%." if perfect[0] > perfect[1] else ""
    return (
        f"{opening} the moderator model beats the average effect once it explains "
        f"{result.r2_tau:.0%} of the variance of effects.{again}"
    )


def break_even(**start: Any) -> Explorer:
    """The least R²_τ at which the moderator model beats ANCOVA."""
    sliders = [each for each in shared.WORLD if each is not shared.R2_TAU]
    return shared.explorer(
        "How good must the moderators be?",
        [*sliders, shared.P_TREATED, shared.METHOD],
        lambda **values: BreakEven(values, step("r2_tau", min_r2_tau, **values)),
        draw_break_even,
        _describe_break_even,
        panels=2,
        presets={
            "No pretest": {"r2_outcome": 0.0},
            "Table 2: small variation": _PAPER | {"tau2": 0.01},
            "Table 2: three moderators": _PAPER | {"p": 3},
            "Table 2: large variation": _PAPER | {"tau2": 0.25},
            "Figure 1: 20 per arm": _PAPER | {"n": 20, "tau2": 0.4, "r2_outcome": 0.5},
        },
        opening=("n", "p", "tau2", "r2_outcome"),
        start=start,
    )
