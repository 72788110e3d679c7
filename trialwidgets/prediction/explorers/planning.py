"""Planning a trial to predict schools' effects, in pupil SDs or in school SDs."""

import math
from dataclasses import dataclass
from operator import mul, truediv
from typing import Any

import numpy as np
import pandas as pd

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


@dataclass(frozen=True)
class Plan(BreakEven):
    """`values` are in school SDs. `scale` turns their variances into those of `unit`."""

    guess: float
    unit: str
    scale: float
    misses: tuple[float, ...]
    needed: float


def _plan(unit: str, icc: float, pupils: int, r2_tau: float, n: int, **world: Any) -> Plan:
    world["p_treated"] = round(2 * n * world["p_treated"]) / (2 * n) or world["p_treated"]
    scale, misses = 1.0, []
    if unit == "pupil":
        scale = step("scale", school_variance, icc=icc, pupils=pupils)
        world["tau2"] = step("tau2", truediv, world["tau2"], scale)
    values = {"n": n, **world, "method": "exact"}
    for model in ("moderator", "ancova"):
        error = step(model, mspe, model, r2_tau=r2_tau, **values)
        error = step(f"{model}_in_pupil_sds", mul, error, scale) if unit == "pupil" else error
        misses.append(step(f"{model}_miss", math.sqrt, error))
    least = step("break_even_r2", min_r2_tau, **values)
    needed = step("break_even_n", break_even_n, r2_tau=r2_tau, **world)
    return Plan(values, least, r2_tau, unit, scale, tuple(misses), needed)


def _draw(plan: Plan, crossing: Panel, curves: Panel) -> None:
    draw_break_even(plan, crossing, curves, plan.scale, plan.unit)
    crossing.points(plan.guess, plan.misses[0], color=theme.GREEN, marker="D", label="Your plan")
    curves.points(plan.values["n"], plan.guess, color=theme.GREEN, marker="D")


def _describe(plan: Plan) -> str:
    tailored, average = plan.misses
    bar = f"They break even at R²τ = {plan.r2_tau:.0%}"
    size = f"at your {plan.guess:.0%} they win from {plan.needed:,.0f} schools per arm"
    return (
        f"With {2 * plan.values['n']:,} schools, the moderators "
        f"{'beat' if tailored < average else 'do not beat'} the average: the typical miss is "
        f"{tailored:.3f} against {average:.3f} {plan.unit} SDs. "
        f"{'No R²τ is enough at this size' if math.isnan(plan.r2_tau) else bar}; "
        f"{'explaining nothing, they never win' if math.isnan(plan.needed) else size}."
    )


def _protocol(plan: Plan) -> str:
    values, (tailored, average) = plan.values, plan.misses
    total, tau = 2 * values["n"], math.sqrt(values["tau2"])
    converted = f" ({tau * plan.scale**0.5:.3g} pupil SDs)" if plan.unit == "pupil" else ""
    first, second, _ = _sensitivity(plan).iloc[0]
    verdict = "stands" if (first < second) == (tailored < average) else "reverses"
    choice = "its own prediction" if tailored < average else "the average effect"
    return (
        f"We will randomize {total:,} schools, {round(total * values['p_treated']):,} of them to "
        "treatment, sampled at random from those that need predictions. We will name "
        f"{values['p']} covariate{'s' * (values['p'] > 1)} in advance, counting any pretest. We "
        f"assume that they explain {values['r2_outcome']:.0%} of the variance of untreated school "
        f"means and {plan.guess:.0%} of the variance of effects; that effects vary with an SD of "
        f"{tau:.2g} SDs of school means{converted}; that what is left of an effect correlates "
        f"{values['rho']:g} with what is left of the untreated outcome; and that the covariates "
        "are normal and act linearly.\n\n"
        f"A regression in each arm will then miss a new school's effect by {tailored:.3f} "
        f"{plan.unit} SDs (root mean square), and the covariate-adjusted average effect by "
        f"{average:.3f}. We will therefore give each school {choice}, with a 90% interval of about "
        f"±{interval_width(min(plan.misses) ** 2) / 2:.2f}. If effects vary half as much in SD, "
        f"the two misses are {first:.3f} and {second:.3f}, and this choice {verdict}. The "
        "trial cannot measure the unexplained variation in effects, so we will report intervals "
        "over a range of assumptions."
    )


def _sensitivity(plan: Plan) -> pd.DataFrame:
    values = plan.values | {"tau2": plan.values["tau2"] * np.array([0.5, 0.75, 1, 1.5]) ** 2}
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
        citation=citations.TIPTON_MAMAKOS,
        start={"n": 30, "p": 3} | start,
    )
