"""Sizing a trial from the reader's historical arms, and writing it up."""

from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.borrowing.explorers import picking, planning, shared, wording
from trialwidgets.borrowing.explorers.picking import Blank, means, rates
from trialwidgets.borrowing.posterior import direction
from trialwidgets.borrowing.sizing import Plan, smallest_trial
from trialwidgets.core.checks import number
from trialwidgets.ui import Explorer, Panel, Slider, Toggle, cached, theme
from trialwidgets.ui.code import step
from trialwidgets.ui.common import PROPORTION

_PASSED_ON = ("power", "alpha", "better", "n_treated", "adaptive")


@cached()
def _size(**values: Any) -> Plan:
    prior = picking.fitted(values)
    seen = wording.observed(prior)
    usual = {"low": seen.min(), "high": seen.max()}
    truth = {k: float(f"{v:.4g}") if values[k] is None else values[k] for k, v in usual.items()}
    middle = round(sum(number(name, end) for name, end in truth.items()) / 2, 12)
    truth["rate"] = middle if values["rate"] is None else values["rate"]
    gain = number("The benefit", values["difference" if means(values) else "effect"], above=0)
    asked = {name: values[name] for name in _PASSED_ON}
    effect = direction(values["better"]) * gain
    return step("plan", smallest_trial, prior, **truth, effect=effect, **asked)


def _ends(plan: Plan) -> list[float]:
    """The range of control values over which the error is held."""
    return plan.curves["rate"].iloc[[0, -1]].tolist()


def _span(plan: Plan, ends: Any) -> str:
    return " to ".join(wording.value(plan.design.prior, end) for end in ends)


def _draw(plan: Plan, errors: Panel, power: Panel) -> None:
    """The error runs on past the range in which it is held, far enough to show its peak."""
    low, *_, high = sorted([*_ends(plan), plan.peak_rate])
    shown = plan.false_benefit.loc[low - (high - low) / 2 : high + (high - low) / 2]
    errors.band(_ends(plan), 0, 1, color=theme.SKY, label="Held here", fit=False)
    planning.draw_error(errors, plan.design, shown, plan.alpha)
    errors.points(plan.peak_rate, plan.peak, color=theme.RED)
    errors.text(plan.peak_rate, plan.peak, f"peak {plan.peak:.1%}", color=theme.RED)
    planning.draw_power(power, plan.design, plan.curves)


def _pays(plan: Plan) -> bool:
    """Whether the saving is worth the risk: a tenth of the controls or more."""
    return plan.controls <= 0.9 * plan.plain_controls


def _verdict(plan: Plan) -> str:
    saved = plan.plain_controls - plan.controls
    return (
        f"Without borrowing, the same power and error need {plan.plain_controls:,} controls, so "
        + (f"borrowing saves {saved:,}" if saved > 0 else "borrowing saves none")
        + ("." if _pays(plan) else ": the plain trial is the safer choice.")
    )


def _effect(plan: Plan) -> str:
    prior, noun = plan.design.prior, wording.noun(plan.design.prior)
    effect = f"{100 * plan.effect:+g} points" if noun == "rate" else f"{plan.effect:+g}"
    return f"{effect}, at a control {noun} of {wording.value(prior, plan.rate)}"


def _describe(plan: Plan) -> str:
    noun, at = wording.noun(plan.design.prior), wording.value(plan.design.prior, plan.peak_rate)
    beyond = f" Outside that range it reaches {plan.peak:.1%}, at a control {noun} of {at}."
    return (
        f"{plan.n_treated:,} treated and {plan.controls:,} controls"
        f"{' on average' * plan.design.adaptive} give {plan.power:.0%} power for an effect of "
        f"{_effect(plan)}, with false benefit held to {plan.alpha:.1%} from "
        f"{_span(plan, _ends(plan))}.{beyond * (plan.peak > plan.alpha + 5e-4)} {_verdict(plan)}"
    )


def _outside(plan: Plan) -> str:
    """What the range leaves out."""
    prior, ends, seen = plan.design.prior, _ends(plan), wording.observed(plan.design.prior)
    beyond = (~np.isclose(seen, seen.clip(*ends), rtol=1e-3)).sum()
    inside = np.ptp(prior.posterior(0, 0).probability(above=ends))
    return (
        f"Nothing is promised outside that range, where {beyond or 'none'} of the historical arms "
        f"fell, and where the prior puts about {1 - inside:.0%} of its probability. From "
        f"{_span(plan, plan.false_benefit.index[[0, -1]])}, that chance of success peaks at "
        f"{plan.peak:.1%}, when the truth is {wording.value(prior, plan.peak_rate)}."
    )


def _protocol(plan: Plan) -> str:
    design, prior, power = plan.design, plan.design.prior, plan.curves["power"]
    noun, controls = wording.noun(prior), f"{design.n:,} to control"
    if design.adaptive:
        staged = "{:,} to {:,} to control, as the interim table directs after the first {:,}"
        controls = staged.format(*design.limits, design.n_interim)
    opening, will = "We will randomize", "will"
    if not _pays(plan):
        will = "would"
        opening = (
            f"We will not borrow. We will randomize {plan.n_treated:,} patients to treatment and "
            f"{plan.plain_controls:,} to control, and test at a one-sided {plan.alpha:.1%}."
            "\n\nThe design with borrowing that we considered would randomize"
        )
    return (
        f"{opening} {plan.n_treated:,} patients to treatment and {controls}. The trial "
        f"{will} succeed if the posterior probability that the treated {noun} is {design.better} "
        f"than the control {noun} is at least {1 - plan.q:.10g}. An ineffective treatment then "
        f"succeeds at most {plan.alpha:.1%} of the time (one-sided) at true control {noun}s from "
        f"{_span(plan, _ends(plan))}. {_outside(plan)} Power for an effect of {_effect(plan)}, is "
        f"{plan.power:.0%}. Over the range it is {power.min():.0%} to {power.max():.0%}, and "
        f"averaged over the prior (the probability of success) it is {plan.success:.0%}. Sizes "
        f"count patients with an outcome.\n\n{wording.prior_in_words(prior)}\n\n{_verdict(plan)} "
        f"With {plan.controls:,} controls a plain trial has {plan.plain_power:.0%} power. "
    ) + planning.where_it_pays(design, plan.curves)


def _exhibits(plan: Plan) -> dict[str, pd.DataFrame]:
    design = plan.design
    tables = planning.error_table(design, plan.curves, plan.rate)
    tables |= wording.prior_tables(design.prior)
    return tables | (wording.interim_table(design) if design.adaptive else {})


def plan(data: Any = shared.ADALIMUMAB, **start: Any) -> Explorer:
    """The smallest control arm with a calibrated rule, beside the plain trial.

    `effect` (for rates) or `difference` (for means) is the size of the benefit, a positive number.
    """
    controls = [
        Slider("effect", "Benefit to detect", 0.15, 0.05, 0.4, 0.01, limits=PROPORTION,
               update="release", tooltip="The change in the rate, for the better").only_if(rates),
        Blank("difference", "Benefit to detect", "The change in the mean, as a positive number",
              needed=True).only_if(means),
        Blank("low", "Lowest plausible control value",
              "Blank is history's lowest. Errors are held from here"),
        Blank("high", "Highest plausible control value",
              "Blank is history's highest. Errors are held up to here"),
        Blank("rate", "Expected control value", "For the power. Blank is the range's middle"),
        shared.BETTER,
        Slider("power", "Power wanted", 0.8, 0.5, 0.99, 0.01, limits=PROPORTION, update="release",
               tooltip="The chance of success when the benefit is real"),
        Slider("alpha", "False benefit allowed α", 0.025, 0.005, 0.2, 0.005, limits=PROPORTION,
               update="release", tooltip="The most often that a useless treatment may win"),
        Blank("n_treated", "Treated patients", "Blank is as many as a plain 1:1 trial needs"),
        Toggle("adaptive", "Two-stage design", False,
               tooltip="Let the interim ESS set the number of controls"),
    ]  # fmt: skip
    table, *settings = picking.controls("robust_map")
    sure = {"Sure of the rate: 25% to 35%": {"low": 0.25, "high": 0.35}}
    return Explorer(
        "How few controls will do?",
        [table, *controls, *settings],
        _size,
        _draw,
        _describe,
        panels=2,
        height=2.7,
        presets=sure if data is shared.ADALIMUMAB else {},
        tables=lambda found: {
            "operating-characteristics": found.curves,
            "false-benefit": found.false_benefit.reset_index(),
        },
        opening=("data", "effect", "difference", "low", "high"),
        protocol=_protocol,
        exhibits=_exhibits,
        citation=wording.SOURCES,
        start=picking.starting(data, start),
    )
