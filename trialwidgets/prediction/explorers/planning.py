"""Planning a trial to predict schools' effects, in pupil SDs or in school SDs."""

import math
from dataclasses import dataclass
from operator import mul, truediv
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from trialwidgets.core import citations
from trialwidgets.prediction import break_even_n, interval_width, min_r2_tau, mspe, school_variance
from trialwidgets.prediction.explorers import shared
from trialwidgets.prediction.explorers.models import BreakEven, draw_break_even
from trialwidgets.ui import Choice, Explorer, Panel, Slider, step, theme

# fmt: off
_UNIT = Choice("unit", "Effects are in", {"Pupil SDs": "pupil", "School SDs": "school"},
               tooltip="The SD of pupils' scores, as most trials report, or that of school means")
_PUPILS = [
    Slider("icc", "Intraclass correlation", 0.2, 0.02, 0.5, 0.01, limits={"above": 0, "at_most": 1},
           tooltip="The share of the variance of pupils' scores that lies between schools"),
    Slider("pupils", "Pupils tested per school", 60, 10, 500, limits={"at_least": 1},
           tooltip="Each school's outcome is the mean of this many scores"),
]
# fmt: on
#: A lead smaller than this share of the miss is a tie. Skewed covariates can cost as much.
_TIE = 0.02


@dataclass(frozen=True)
class Plan(BreakEven):
    """`values` are in school SDs. `scale` turns their variances into those of `unit`."""

    guess: float
    unit: str
    scale: float
    misses: tuple[float, ...]
    needed: float
    school: str

    @property
    def verdict(self) -> str:
        tailored, average = self.misses
        if tailored >= average:
            return "do not beat"
        return "beat" if tailored < (1 - _TIE) * average else "barely beat"


def _plan(unit: str, icc: float, pupils: int, r2_tau: float, n: int, **world: Any) -> Plan:
    world["p_treated"] = round(2 * n * world["p_treated"]) / (2 * n) or world["p_treated"]
    scale, misses, school = 1.0, [], ""
    if unit == "pupil":
        school = f" We will test {pupils} pupils in each, and assume an ICC of {icc:g}."
        scale = step("scale", school_variance, icc=icc, pupils=pupils)
        world["tau2"] = step("tau2", truediv, world["tau2"], scale)
    values = {"n": n, **world, "method": "exact"}
    for model in ("moderator", "ancova"):
        error = step(model, mspe, model, r2_tau=r2_tau, **values)
        error = step(f"{model}_in_pupil_sds", mul, error, scale) if unit == "pupil" else error
        misses.append(step(f"{model}_miss", math.sqrt, error))
    least = step("break_even_r2", min_r2_tau, **values)
    needed = step("break_even_n", break_even_n, r2_tau=r2_tau, **world)
    return Plan(values, least, r2_tau, unit, scale, tuple(misses), needed, school)


def _draw(plan: Plan, crossing: Panel, curves: Panel) -> None:
    draw_break_even(plan, crossing, curves, plan.scale, plan.unit)
    crossing.points(plan.guess, plan.misses[0], color=theme.GREEN, marker="D", label="Your plan")
    curves.points(plan.values["n"], plan.guess, color=theme.GREEN, marker="D")


def _describe(plan: Plan) -> str:
    tailored, average = plan.misses
    bar = f"They break even at R²τ = {plan.r2_tau:.0%}"
    size = f"at your {plan.guess:.0%} they win from {2 * plan.needed:,.0f} schools"
    return (
        f"With {2 * plan.values['n']:,} schools, the moderators "
        f"{plan.verdict} the average: the typical miss is "
        f"{tailored:.3f} against {average:.3f} {plan.unit} SDs. "
        f"{'No R²τ is enough at this size' if math.isnan(plan.r2_tau) else bar}; "
        f"{'explaining nothing, they never win' if math.isnan(plan.needed) else size}."
    )


def _turning_point(plan: Plan) -> str:
    """The SD of effects at which the two predictions would do equally well."""

    def lead(tau: float) -> float:
        values: Any = plan.values | {"tau2": tau**2 / plan.scale, "r2_tau": plan.guess}
        return float(mspe("ancova", **values) - mspe("moderator", **values))

    if lead(0) >= 0 or lead(2) <= 0:
        return "A plausible change in the SD of effects would not alter this."
    return (
        f"Tailoring wins if the SD of effects is above {brentq(lead, 0, 2):.2f} {plan.unit} "
        "SDs, and loses below it."
    )


def _protocol(plan: Plan) -> str:
    values, (tailored, average) = plan.values, plan.misses
    total, tau = 2 * values["n"], math.sqrt(values["tau2"])
    spread = f"{tau:.2g} times that of school means"
    if plan.unit == "pupil":
        spread = f"{tau * plan.scale**0.5:.3g} pupil SDs, or {spread}"
    related = f"correlates {values['rho']:g} with" if values["rho"] else "is unrelated to"
    choice = {
        "beat": "We will therefore give each school its own prediction",
        "barely beat": "That is nearly a tie, and skewed covariates could reverse it, so we will "
        "give each school the average effect",
        "do not beat": "We will therefore give each school the average effect",
    }[plan.verdict]
    width = interval_width((tailored if plan.verdict == "beat" else average) ** 2)
    bar = f"The moderators must explain {plan.r2_tau:.0%} of the variance of effects to break even."
    return (
        f"We will randomize {total:,} schools, {round(total * values['p_treated']):,} of them to "
        f"treatment, sampled at random from those that need predictions.{plan.school} We will name "
        f"{values['p']} covariate{'s' * (values['p'] > 1)} in advance, counting any pretest. We "
        f"assume that they are normal, act linearly, and explain {values['r2_outcome']:.0%} of the "
        f"variance of untreated school means and {plan.guess:.0%} of the variance of effects. The "
        f"SD of effects is taken to be {spread}, and their unexplained part {related} that of the "
        "untreated outcome.\n\n"
        f"A regression in each arm will then miss a new school's effect by {tailored:.3f} "
        f"{plan.unit} SDs (root mean square), and the covariate-adjusted average effect by "
        f"{average:.3f}. {choice}, with a 90% interval of about ±{width / 2:.2f}. "
        f"{_turning_point(plan)} {'' if math.isnan(plan.r2_tau) else bar + ' '}The trial cannot "
        "measure the unexplained variation in effects, so we will report intervals over a range "
        "of assumptions."
    )


def _sensitivity(plan: Plan) -> pd.DataFrame:
    values = plan.values | {"tau2": plan.values["tau2"] * np.array([0.5, 0.75, 1, 1.5, 2]) ** 2}
    table = {
        f"Miss, {name}": np.sqrt(plan.scale * mspe(model, r2_tau=plan.guess, **values))
        for name, model in [("moderators", "moderator"), ("average", "ancova")]
    }
    bars = ["none is enough" if np.isnan(x) else f"{x:.0%}" for x in min_r2_tau(**values)]
    taus = pd.Index(np.sqrt(plan.scale * values["tau2"]).round(3), name=f"τ ({plan.unit} SDs)")
    return pd.DataFrame(table | {"Break-even R²τ": bars}, taus).round(3)


def planner(**start: Any) -> Explorer:
    """Whether a trial's moderators will predict a school's effect better than its average does."""
    tau2 = shared.TAU2.only_if(lambda _: True, lambda v: f"τ² in {v['unit']} SDs")
    tau2.tooltip = "How much true effects vary from school to school, in the chosen SDs, squared"
    in_pupils = [each.only_if(lambda values: values["unit"] == "pupil") for each in _PUPILS]
    world = [tau2 if each is shared.TAU2 else each for each in shared.WORLD]
    return Explorer(
        "Will my moderators beat the average?",
        [_UNIT, *in_pupils, *world, shared.P_TREATED],
        _plan,
        _draw,
        _describe,
        panels=2,
        height=2.9,
        presets={"Effects vary little": {"tau2": 0.01}, "τ in school SDs": {"unit": "school"}},
        protocol=_protocol,
        exhibits=lambda plan: {"If effects vary less, or more": _sensitivity(plan)},
        opening=("n", "p", "tau2", "r2_tau"),
        citation="Exact errors for normal covariates, in place of the large-sample formulas of "
        + citations.TIPTON_MAMAKOS,
        start={"n": 30, "p": 3} | start,
    )
