"""From the planner's answers to a trial, and to what was asked about it."""

import math
import operator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from trialwidgets import planning
from trialwidgets.core.errors import collect_reports
from trialwidgets.planning import Level, Trial, Uncertainty
from trialwidgets.planning.explorers.controls import EFFECT, TIERS, Shape
from trialwidgets.ui.code import read, step
from trialwidgets.ui.parameters import Values

_PLACEHOLDER = 100  # For a count that is about to be solved for.


@dataclass(frozen=True, eq=False)
class Plan:
    """A trial, with the `effect` that it detects and the `power` with which it does."""

    values: Values
    shape: Shape
    trial: Trial
    test: dict[str, Any]
    effect: float
    power: float
    cost: float | None
    doubt: Uncertainty | None
    outcomes: pd.DataFrame | None
    moderation: float | None


def solve(**values: Any) -> Plan:
    """Build the trial, and find its MDES, its power, a count or the best use of money."""
    shape, k = Shape(values), values["outcomes"]
    trial, effect, cost = _trial(shape, values), values[EFFECT[values["outcome"]]], None
    test = {"alpha": values["alpha"] / k, "sides": values["sides"]}
    goal = test | {"power": values["power"]}
    if shape.find in ("cheapest", "budget"):
        costs = {shape.noun[tier]: values[f"{tier}_cost"] for tier in shape.tiers}
        if shape.find == "cheapest":
            best = step("best", planning.cheapest, trial, costs, effect=effect, **goal)
        else:
            best = step("best", planning.best_for_budget, trial, costs, values["budget"], **goal)
        trial, cost = read(best, "trial", "cost")
        read(trial, "levels")
    for tier in shape.tiers:
        if shape.find == TIERS[tier]:
            count = step("count", trial.required, shape.noun[tier], effect=effect, **goal)
            trial = step("trial", trial.replace, shape.noun[tier], count=count)
    if shape.find in ("mdes", "budget"):
        effect, power = step("mdes", trial.mdes, **goal), values["power"]
    else:
        power = step("power", trial.power, effect=effect, **test)
    offer = effect
    if trial.compliance < 1:
        offer = step("effect_of_offer", operator.mul, effect, trial.compliance)
    if trial.control_rate is not None:
        step("treated_rate", operator.add, trial.control_rate, offer)

    doubt = outcomes = moderation = None
    if ranges := _ranges(trial, values["doubt"]):
        doubt = step("doubt", planning.uncertainty, trial, ranges, effect=effect, **goal)
        step("sensitivity", getattr, doubt, "table")
        read(doubt, "mdes_low", "mdes_high", "average_power")
    if k > 1:
        together = {"correlation": values["correlation"], **test, "alpha": values["alpha"]}
        outcomes = step("outcomes", planning.several_outcomes, trial, [effect] * k, **together)
    if values["moderator"] != "none":
        level = trial.names[-1 if values["moderator"] == "top" else 0]
        with collect_reports():  # They would repeat the trial's own.
            contrast = step("contrast", planning.moderator, trial, level, share=values["share"])
        moderation = step("detectable_difference", contrast.mdes, **goal)
    return Plan(values, shape, trial, test, effect, power, cost, doubt, outcomes, moderation)


def _trial(shape: Shape, values: Values) -> Trial:
    rate, outcome = values["control_rate"], values["outcome"]
    sd = {"score": 1, "raw": values["sd"], "yes/no": math.sqrt(rate * (1 - rate))}[outcome]
    levels = []
    for tier in shape.tiers:
        inputs = {"icc": values.get(f"{tier}_icc"), "attrition": values[f"{tier}_attrition"]}
        if tier not in shape.blocks:
            inputs["r2"] = values[f"{tier}_r2"]
            inputs["covariates"] = (
                tier == shape.randomized and inputs["r2"] and values["covariates"]
            )
        elif values["effects"] == "random":
            inputs["tau2"] = float(f"{(sd * values[f'{tier}_tau']) ** 2:.12g}")
        inputs["cv"] = tier == "pupil" and tier != shape.top and values["cv"]
        count = values[TIERS[tier]] if shape.is_chosen(tier) else _PLACEHOLDER
        given = {name: value for name, value in inputs.items() if value}
        levels.append(step(f"{tier}_level", Level, shape.noun[tier], count=count, **given))
    options = {name: values[name] for name in ("p_treated", "take_up", "crossover")}
    options |= {"effects": values["effects"]} if shape.blocks else {}
    options |= {"score": {}, "raw": {"sd": sd}, "yes/no": {"control_rate": rate}}[outcome]
    return step("trial", Trial, levels, randomized=shape.noun[shape.randomized], **options)


def _ranges(trial: Trial, doubt: float) -> dict[str, dict[str, tuple[float, float]]]:
    """Each guess that is not zero, give or take a share `doubt` of it."""
    shares = sum(level.icc for level in trial.levels)
    up = min(1 + doubt, (1 + shares) / (2 * shares)) if shares else 1  # They stay below 1 together.
    ranges: dict[str, dict[str, tuple[float, float]]] = {}
    for level in trial.levels if doubt else ():
        left, tau = 1 - level.r2, math.sqrt(level.tau2)
        for name, value, low, high in [
            ("icc", level.icc, level.icc * (1 - doubt), level.icc * up),
            ("r2", level.r2, max(0, 1 - left * (1 + doubt)), 1 - left * (1 - doubt)),
            ("tau", tau, tau * (1 - doubt), tau * (1 + doubt)),
        ]:
            if value:
                ends = float(f"{low:.6g}"), float(f"{high:.6g}")
                ranges.setdefault(level.name, {})[name] = ends
    return ranges
