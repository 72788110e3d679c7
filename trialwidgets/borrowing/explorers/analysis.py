"""Analysing one new trial: the methods side by side, SPx's experts, and the treatment effect."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.borrowing.explorers import shared, wording
from trialwidgets.borrowing.explorers.shared import METHODS, RATE_LABEL, ZERO_TO_ONE, Case
from trialwidgets.borrowing.posterior import Effect, Posterior, rule_margin
from trialwidgets.borrowing.spx import EXPERTS, VARIANTS, SPx
from trialwidgets.core import citations
from trialwidgets.core.errors import collect_reports
from trialwidgets.ui import Choice, Explorer, Panel, Slider, cached, theme
from trialwidgets.ui.code import recording, step
from trialwidgets.ui.parameters import Parameter

_COMPARED = list(METHODS)[:6]
_EXAMPLES: dict[str, dict[str, Any]] = {
    "Example A: 22 of 75": {"responders": 22},
    "Example B: 30 of 75": {"responders": 30},
    "Far below: 10 of 75": {"responders": 10},
    "Far above: 45 of 75": {"responders": 45},
}


@dataclass(frozen=True)
class Compared:
    """One method's prior, and every method's posterior."""

    method: str
    before: Posterior
    after: dict[str, Posterior]


def _compare(case: Case, method: str, responders: int, size: int) -> Compared:
    with collect_reports(), recording():  # Notes and code are for the method that was chosen.
        after = {name: case.prior(name).posterior(responders, size) for name in _COMPARED}
    prior = case.prior(method)
    chosen = step("posterior", prior.posterior, responders=responders, size=size)
    return Compared(method, prior.posterior(0, 0), after | {method: chosen})


def _draw_methods(result: Compared, curves: Panel, intervals: Panel) -> None:
    chosen, means = result.after[result.method], [each.mean for each in result.after.values()]
    shared.draw_density(curves, result.before, color=theme.ORANGE, style="--", label="Prior")
    shared.draw_posterior(curves, METHODS[result.method][0], chosen, "Posterior")

    rows, names = np.arange(len(means)), [METHODS[name][0] for name in result.after]
    intervals.axes(
        title="Means and 95% intervals", x=RATE_LABEL, y="", percent="x", yticks=names,
        xlim=shared.rate_limits(*means), ylim=(len(rows) - 0.5, -0.5),
    )  # fmt: skip
    low, high = np.array([each.interval() for each in result.after.values()]).T
    intervals.segments(low, rows, high, rows, color=theme.BLUE, width=2, fit=False)
    intervals.points(means, rows, color=theme.BLUE)
    shared.mark_observed(intervals, chosen)


def _describe_methods(result: Compared) -> str:
    name, after = METHODS[result.method][0], result.after[result.method]
    return f"{name}: after {after.responders:,} of {after.size:,}, {wording.finding(after)}"


def methods(data: pd.DataFrame | None = None, new_trial: Any = None, **start: Any) -> Explorer:
    """The prior and posterior under each method. `data` has columns responders and size."""
    return Explorer(
        "What does each method make of history?",
        [shared.method_choice("map"), shared.RESPONDERS, shared.SIZE],
        partial(_compare, shared.case_for(data, new_trial)),
        _draw_methods,
        _describe_methods,
        panels=2,
        height=2.6,
        presets=_EXAMPLES,
        citation=citations.SCHWARTZ_BORROWING,
        start=start,
    )


# ---------------------------------------------------------------------- SPx's experts


@dataclass(frozen=True)
class Vote:
    """The experts' weights before the new controls, and the posterior after."""

    before: dict[str, float]
    after: Posterior


def _covariate_control(column: pd.Series, value: Any) -> Parameter:
    name, label = str(column.name), f"New trial's {column.name}"
    tooltip = "A covariate of the new trial's control arm. The historical fit is not run again"
    levels = sorted(column.unique().tolist())
    if len(levels) <= 2 or not pd.api.types.is_numeric_dtype(column):
        options = sorted({*levels, value})
        named = {f"{each:g}" if isinstance(each, float) else each: each for each in options}
        return Choice(name, label, named, value, tooltip=tooltip)
    span = levels[-1] - levels[0]
    step = float(10.0 ** np.floor(np.log10(span / 20)))
    low, high = np.rint(np.array([levels[0] - span / 2, levels[-1] + span / 2]) / step) * step
    return Slider(name, label, float(value), float(low), float(high), step, tooltip=tooltip)


@cached(32)
def _moved(case: Case, variant: str, p_ind: float, hist_share: float, **covariates: Any) -> SPx:
    with collect_reports():  # Notes on the starting covariates would outlive them.
        fitted: Any = case.prior("spx")
    shares = ((1 - p_ind) * hist_share, (1 - p_ind) * (1 - hist_share), p_ind)
    weights = tuple(round(share, 12) for share in shares)
    return step("prior", fitted.replace, new_trial=covariates, variant=variant, weights=weights)


def _vote(case: Case, responders: int, size: int, **values: Any) -> Vote:
    prior = _moved(case, **values)
    return Vote(prior.weights, step("posterior", prior.posterior, responders=responders, size=size))


def _draw_vote(result: Vote, curves: Panel, bars: Panel) -> None:
    shared.draw_experts(result.after, curves)
    bars.axes(
        title="Weights", x="Expert", y="Probability", xlim=(-0.6, 2.6), ylim=(0, 1), percent="y",
        xticks=list(EXPERTS),
    )  # fmt: skip
    at = np.arange(3)
    bars.bars(at - 0.19, list(result.before.values()), width=0.36, color=theme.LIGHT, label="Prior")
    after = list(result.after.weights.values())
    bars.bars(at + 0.19, after, width=0.36, color=theme.BLUE, label="Posterior")


def _describe_vote(result: Vote) -> str:
    after = result.after
    return f"After {after.responders:,} of {after.size:,} {wording.vote(after)}"


def experts(data: pd.DataFrame | None = None, new_trial: Any = None, **start: Any) -> Explorer:
    """SPx's experts as the data, covariates and prior weights move."""
    case = shared.case_for(data, new_trial)
    fitted: Any = case.prior("spx")
    past = fitted.history.covariates
    covariates = [_covariate_control(past[name], value) for name, value in fitted.new_trial.items()]
    opinions = [
        Slider("p_ind", "Prior weight of ind", 0.75, 0.0, 1.0, 0.01, limits=ZERO_TO_ONE,
               tooltip="Your probability, before the trial, that history is no guide at all"),
        Slider("hist_share", "Share of the rest given to hist", 0.5, 0.0, 1.0, 0.05,
               limits=ZERO_TO_ONE, tooltip="What is left after that goes to reg"),
        Choice("variant", "Borrowing experts", {"Sharp": "standard", "Diffuse": "diffuse"},
               tooltip="Sharp: σ has scale 0.02 and c = 1/25. Diffuse: scale 0.1 and c = 1"),
    ]  # fmt: skip
    variants: dict[str, dict[str, Any]] = {
        "Careful": {"p_ind": VARIANTS["careful"].weights[2]},
        "Diffuse": {"p_ind": VARIANTS["diffuse"].weights[2], "variant": "diffuse"},
    }
    return Explorer(
        "Which expert does SPx believe?",
        [shared.RESPONDERS, shared.SIZE, *covariates, *opinions],
        partial(_vote, case),
        _draw_vote,
        _describe_vote,
        panels=(1.7, 1),
        height=2.7,
        presets=_EXAMPLES | variants,
        opening=("responders", "size", "p_ind"),
        citation=citations.SCHWARTZ_BORROWING,
        start=start,
    )


# ---------------------------------------------------------------------- the treatment effect


@dataclass(frozen=True)
class Verdict:
    """The treatment effect with borrowing and without, and what a rule makes of each."""

    method: str
    effects: tuple[Effect, Effect]
    detected: list[bool]
    null: float


def _judge(
    case: Case, method: str, responders: int, size: int, treated: int, n_treated: int, **rule: Any
) -> Verdict:
    null = rule_margin(rule["rule"], rule["margin"])

    def judged(method: str, name: str) -> tuple[Effect, bool]:
        control = step(f"control_{name}", case.prior(method).posterior, responders, size)
        found = step(f"effect_{name}", control.effect, treated, n_treated)
        step(f"mean_{name}", getattr, found, "mean")
        step(f"probability_{name}", found.probability, null)
        return found, step(f"detected_{name}", found.detected, **rule)

    (borrowed, met), (alone, met_alone) = judged(method, "borrowing"), judged("none", "alone")
    return Verdict(method, (borrowed, alone), [met, met_alone], null)


def _draw_effect(result: Verdict, plot: Panel) -> None:
    plot.axes(
        x="Treatment effect δ: treated rate minus control rate", y="Density", xlim=(-0.3, 0.6),
        ylim=(0, 10), percent="x",
    )  # fmt: skip
    (x, y), alone = (each.curve() for each in result.effects)
    plot.band(np.maximum(x, result.null), 0, y, color=theme.BLUE, fit=False)
    plot.line(x, y, color=theme.BLUE, label=METHODS[result.method][0], fit=False)
    plot.line(*alone, color=theme.GREY, style=":", label="New trial alone", fit=False)
    plot.vline(result.null, color=theme.INK, label="To be ruled out")
    plot.points(result.effects[0].mean, 0, color=theme.BLUE, marker="^")


def _describe_effect(result: Verdict) -> str:
    names = [METHODS[result.method][0], "New trial alone"]
    return " ".join(
        f"{name}: δ is {100 * each.mean:.1f} points and P(δ > {result.null:g}) = "
        f"{each.probability(result.null):.3f}, so the rule is {'met' if met else 'not met'}."
        for name, each, met in zip(names, result.effects, result.detected, strict=True)
    )


def effect(data: pd.DataFrame | None = None, new_trial: Any = None, **start: Any) -> Explorer:
    """The posterior of the treatment effect, and both decision rules."""
    controls = [
        shared.method_choice(), shared.RESPONDERS, shared.SIZE,
        Slider("treated", "Treated who respond", 66, 0, 150, limits={"at_least": 0},
               tooltip="Responders in the new trial's treated arm"),
        Slider("n_treated", "Treated patients", 150, 1, 300, limits={"at_least": 0},
               tooltip="Patients in the new trial's treated arm"),
        shared.RULE, shared.Q, shared.MARGIN,
    ]  # fmt: skip
    return Explorer(
        "Does the treatment work?",
        controls,
        partial(_judge, shared.case_for(data, new_trial)),
        _draw_effect,
        _describe_effect,
        height=2.8,
        presets={
            "Borrowing wins": {"treated": 62},
            "Borrowing loses": {"responders": 16, "treated": 53},
            "A large effect": {"treated": 90, "rule": "clinical"},
        },
        opening=("method", "responders", "treated", "rule"),
        citation=citations.SCHWARTZ_BORROWING,
        start=start,
    )
