"""A plan in words: one sentence for the page, and the power section of a proposal."""

import math
from collections.abc import Iterable
from itertools import pairwise

import pandas as pd

from trialwidgets.planning.explorers.controls import PLURALS, TIERS
from trialwidgets.planning.explorers.solving import Plan

_SYMBOLS = {"icc": "ICC of", "r2": "R² for", "tau": "τ across"}


def _listed(parts: Iterable[str]) -> str:
    *first, last = parts
    return f"{', '.join(first)} and {last}" if first else last


def _percent(share: float) -> str:
    return f"{round(100 * share, 1):g}%"


def size(plan: Plan, effect: float, *, unit: bool = True) -> str:
    """An effect in the units of the outcome."""
    if math.isnan(effect):
        return "more than is possible"
    number, name = {
        "score": (f"{effect:.3f}".removesuffix("0"), "SD"),
        "raw": (
            f"{effect:,.{0 if effect >= 100 else 2}f}" if effect >= 1 else f"{effect:.3g}",
            "points",
        ),
        "yes/no": (f"{100 * effect:.1f}", "percentage points"),
    }[plan.values["outcome"]]
    return f"{number} {name}" if unit else number


def _counts(plan: Plan) -> str:
    """Such as "40 schools of 60 pupils"."""
    levels = reversed(plan.trial.levels)
    return " of ".join(f"{x.count:,} {x.name if x.count == 1 else PLURALS[x.name]}" for x in levels)


def _effect(plan: Plan) -> str:
    trial, offer, asides = plan.trial, plan.trial.compliance * plan.effect, []
    text = f"an effect of {size(plan, plan.effect)}"
    if trial.compliance < 1:
        text, asides = f"{text} from taking part", [f"{size(plan, offer)} from the offer"]
    if (rate := trial.control_rate) is not None:
        asides.append(f"{_percent(rate)} against {_percent(rate + offer)}")
    return f"{text} ({', or '.join(asides)})" if asides else text


def _power(plan: Plan) -> str:
    return "over 99% power" if plan.power > 0.995 else f"{plan.power:.0%} power"


def _guesses(plan: Plan) -> list[tuple[str, str, float]]:
    """The name, level and value of each ICC, R² and τ that is not zero."""
    tiers = zip(plan.shape.tiers, plan.trial.levels, strict=True)
    return [
        (name, level.name, value)
        for tier, level in reversed(list(tiers))
        for name, value in [
            ("icc", level.icc), ("r2", level.r2),
            ("tau", level.tau2 and plan.values[f"{tier}_tau"]),
        ]
        if value
    ]  # fmt: skip


def sentence(plan: Plan) -> str:
    """The answer, and the guesses that it rests on."""
    counts, effect, power = _counts(plan), _effect(plan), _power(plan)
    cost = f", at a cost of {plan.cost:,.0f}," if plan.cost is not None else ""
    if plan.shape.find in ("mdes", "budget"):
        answer = f"{counts}{cost} detect {effect} with {power}."
    elif plan.shape.find == "power":
        answer = f"{counts} have {power} against {effect}."
    else:
        answer = f"Recruit {counts}{cost} for {power} against {effect}."
    guesses = [
        f"{_SYMBOLS[name]} {PLURALS[level]} {value:g}" for name, level, value in _guesses(plan)
    ]
    if (k := plan.values["outcomes"]) > 1:
        answer += f" That is for each of {k} outcomes, under Bonferroni's correction."
    return answer + (f" Assumed: {'; '.join(guesses)}." if guesses else "")


def _design(plan: Plan) -> str:
    trial, who = plan.trial, PLURALS[plan.trial.randomized]
    people = f" ({trial.total(trial.names[0]):,} {PLURALS[trial.names[0]]} in all)"
    within = f" within each {trial.blocks[0].name}" if trial.blocks else ""
    text = (
        f"We will recruit {_counts(plan)}{people * (len(trial.levels) > 1)}, and randomize the "
        f"{who}{within}, {_percent(trial.p_treated)} of them to the programme."
    )
    if trial.blocks:
        blocks = PLURALS[trial.blocks[0].name]
        text += {
            "random": f" We will treat the effects in the {blocks} as random, so that the result "
            f"speaks for the population of {blocks} from which ours are drawn.",
            "fixed": f" We will estimate an effect for each of the {blocks} and average them, so "
            f"that the result speaks for these {blocks} alone.",
            "constant": f" We will assume that the effect is the same in all the {blocks}.",
        }[trial.effects]
    elif len(trial.levels) > 1:
        text += f" The analysis will allow for clustering within {who}."
    if plan.cost is not None:
        prices = (f"{plan.values[f'{t}_cost']:,} a {plan.shape.noun[t]}" for t in plan.shape.tiers)
        aim = "the cheapest design with the power that we need"
        if plan.shape.find == "budget":
            aim = f"the most precise design within a budget of {plan.values['budget']:,}"
        text += f" At {_listed(prices)} this costs {plan.cost:,.0f}, and is {aim}."
    return text


def _assumptions(plan: Plan) -> str:
    trial, bottom = plan.trial, plan.trial.levels[0]
    within = {low: f" within {PLURALS[high]}" for low, high in pairwise(trial.names)}
    forms = {
        "icc": "that {share} of the outcome's variance lies between {many} (an ICC of {value:g})",
        "r2": "that baseline covariates explain {share} of the variance among {many}{within}",
        "tau": "that effects vary across {many} with an SD of {value:g} outcome SDs",
    }
    parts = [
        forms[name].format(
            share=_percent(value), many=PLURALS[level], value=value, within=within.get(level, "")
        )
        for name, level, value in _guesses(plan)
    ]
    if trial.control_rate is not None:
        parts.insert(0, f"a rate of {_percent(trial.control_rate)} among controls")
    elif plan.values["outcome"] == "raw":
        parts.insert(0, f"that the outcome has an SD of {trial.sd:g} points")
    if bottom.cv:
        parts.append(f"that the numbers of {PLURALS[bottom.name]} vary with a CV of {bottom.cv:g}")
    lost = [f"{_percent(x.attrition)} of {PLURALS[x.name]}" for x in trial.levels if x.attrition]
    text = f"We assume {_listed(parts)}. " if parts else ""
    if trial.control_rate is not None and _guesses(plan):
        text += "These figures are for the yes/no outcome itself, scored 0 or 1. "
    if lost:
        text += (
            f"We expect to lose {_listed(lost)}, which leaves "
            f"{trial.total(bottom.name, analysed=True):,.0f} {PLURALS[bottom.name]} to analyse. A "
            "loss that is related to the outcome could bias the estimate, which no sample size "
            "mends, so we will report it for each arm. "
        )
    else:
        text += "We make no allowance for attrition. "
    if trial.compliance < 1:
        text += (
            f"We expect {_percent(trial.take_up)} of the treated arm and "
            f"{_percent(trial.crossover)} of the control arm to take part. We will compare the "
            "arms as randomized, which gives the effect of the offer. Dividing that by "
            f"{trial.compliance:g} gives the effect of taking part, for those who take part "
            "only if offered, provided that the offer has no other influence."
        )
    return text.strip()


def _result(plan: Plan) -> str:
    trial, values, doubt = plan.trial, plan.values, plan.doubt
    text = (
        f"With a {'two' if values['sides'] == 2 else 'one'}-sided t test at the "
        f"{100 * plan.test['alpha']:.3g}% level ({round(trial.df, 1):,.12g} degrees of freedom), "
        f"the trial has {_power(plan)} to detect {_effect(plan)}."
    )
    if plan.outcomes is not None:
        holm = plan.outcomes.loc["Holm"]
        text += (
            f" That level is {_percent(values['alpha'])} shared among {values['outcomes']} "
            f"outcomes (Bonferroni). If all have that effect and correlate "
            f"{values['correlation']:g}, Holm's method gives {holm['each']:.0%} power for each, "
            f"{holm['at_least_one']:.0%} for at least one and {holm['all']:.0%} for all (by "
            "simulation, to within one point)."
        )
    if doubt:
        level, name = doubt.matters_most
        text += (
            f" Over the ranges in the sensitivity table, the smallest effect detected with "
            f"{values['power']:.0%} power runs from {size(plan, doubt.mdes_low, unit=False)} to "
            f"{size(plan, doubt.mdes_high)}, and the power against {size(plan, plan.effect)} "
            f"averages {doubt.average_power:.0%}."
        )
        text += f" The {_SYMBOLS[name]} {PLURALS[level]} matters most." * (len(doubt.table) > 1)
    if plan.moderation is not None:
        share, top = values["share"], PLURALS[trial.names[-1]]
        within = values["moderator"] == "person" and len(trial.levels) > 1
        text += (
            f" Between two kinds of {PLURALS[trial.names[0]] if within else top} ({share:.0%} and "
            f"{1 - share:.0%} of them), it detects a difference in effects of "
            f"{size(plan, plan.moderation)} with {values['power']:.0%} power"
        )
        text += f", if the gap between them is alike in all {top}." if within else "."
    return text


def protocol(plan: Plan) -> str:
    """The design, the assumptions and the result, a paragraph each."""
    return "\n\n".join([_design(plan), _assumptions(plan), _result(plan)])


def exhibits(plan: Plan) -> dict[str, pd.DataFrame]:
    """The sample, the sensitivity to each guess, and the power for several outcomes."""
    trial, parts = plan.trial, plan.trial.variance_parts(plan.effect)
    sample = [
        (PLURALS[name].capitalize(), trial.total(name), round(trial.total(name, analysed=True)),
         _percent(parts[name] / sum(parts.values())))
        for name in reversed(trial.names)
    ]  # fmt: skip
    heads = ["Level", "Recruited", "Analysed", "Share of the estimate's variance"]
    tables = {"The sample": pd.DataFrame(sample, columns=heads)}
    if plan.doubt:
        rows = [
            (f"{_SYMBOLS[name]} {PLURALS[level]}", f"{x.low:.3g} to {x.high:.3g}",
             f"{size(plan, x.mdes_at_low, unit=False)} to {size(plan, x.mdes_at_high)}",
             f"{x.power_at_low:.0%} to {x.power_at_high:.0%}")
            for (level, name), x in plan.doubt.table.iterrows()
        ]  # fmt: skip
        heads = ["Input", "Range", "MDES", f"Power against {size(plan, plan.effect)}"]
        tables["Sensitivity, one input at a time"] = pd.DataFrame(rows, columns=heads)
    if plan.outcomes is not None:
        tables["Power for several outcomes"] = outcomes_table(plan)
    return tables


def outcomes_table(plan: Plan) -> pd.DataFrame | None:
    """The power under each correction, if there are several outcomes."""
    if plan.outcomes is None:
        return None
    names = {"each": "Power for each", "at_least_one": "For at least one", "all": "For all"}
    shown = plan.outcomes[list(names)].rename(columns=names).map("{:.0%}".format)
    return shown.rename_axis("Correction")


def varied(plan: Plan) -> str:
    """The tier whose count the figure varies."""
    return next((t for t in plan.shape.tiers if TIERS[t] == plan.shape.find), plan.shape.top)
