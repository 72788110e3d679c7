"""The controls, panels and phrases that several dose-ranging explorers use."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core import citations
from trialwidgets.core.checks import Numbers
from trialwidgets.dose_ranging.design import RULES
from trialwidgets.dose_ranging.inference import Posterior, posterior
from trialwidgets.dose_ranging.inputs import Doses, Target, check_target, med_place, needed
from trialwidgets.dose_ranging.models import MODELS
from trialwidgets.dose_ranging.scenarios import DOSES as SIX_DOSES
from trialwidgets.ui import Choice, NumberList, Panel, Slider, Toggle, cached, theme
from trialwidgets.ui.code import step
from trialwidgets.ui.common import PROPORTION

#: The lesson's running example.
EXAMPLE = {"doses": SIX_DOSES, "responders": (1, 2, 3, 5, 6, 7), "patients": (10,) * 6}
PARTICLES = 12_000
_USUAL = {"target": 0.4, "over_placebo": False, "model": "bma", "particles": PARTICLES}
MODEL_WORDS = {
    "bma": "Bayesian averaging over flat, linear, loglinear, quadratic logistic and Emax curves, "
    "with the source's priors, which expect a low placebo rate: Beta(0.1, 3)",
    "emax": "a Bayesian Emax curve, with the source's priors, which expect a low placebo rate",
    "independent": "an independent Beta(½, ½) prior for each dose's rate",
}

# fmt: off
DOSES = NumberList("doses", "Doses", SIX_DOSES, tooltip="In any unit, each listed once")
RULE = Choice(
    "rule", "Rule", {label: name for name, label in RULES.items()},
    tooltip="Favour doses by information gain (BUD), by the chance of being the MED (BAR-MED), "
    "by the chance of being effective (BAR-EFF), or not at all",
)
COHORT = Slider(
    "cohort", "Patients in a cohort m", 5, 1, 20, limits={"at_least": 1, "at_most": 100},
    update="release", tooltip="The patients who are given the same dose together",
)
SHARPNESS = Slider(
    "h", "Sharpness of the lottery h", 1.0, 0.0, 5.0, 0.25, limits={"at_least": 0},
    tooltip="0 makes all doses equally likely; a large h nearly always takes the top score",
)
# fmt: on


def true_curve(doses: Sequence[float], rates: Sequence[float]) -> list[Any]:
    """The controls for a truth to simulate, and its target."""
    tooltip = "The rates that you plan for: one for each dose, between 0 and 1"
    return [
        NumberList("doses", "Doses", doses, update="run", tooltip=DOSES.tooltip),
        NumberList("true_rates", "True response rates", rates, update="run", tooltip=tooltip),
        *target(update="run"),
    ]


def target(value: float = 0.4, update: str = "release") -> list[Any]:
    """The controls that say what makes a dose effective."""
    return [
        Slider("target", "Target", value, 0.05, 0.95, 0.01, limits=PROPORTION, update=update,
               tooltip="What a dose must reach to be effective").only_if(
            bool, lambda v: "Target gain" if v.get("over_placebo") else "Target response rate π₀"),
        Toggle("over_placebo", "Target is a gain over placebo", False, update=update,
               tooltip="If ticked, 0.2 means 20 points above the rate at the lowest dose"),
    ]  # fmt: skip


def model(update: str = "drag") -> Choice:
    """The choice of model."""
    tooltip = "Five curves averaged, the Emax curve alone, or a separate rate for each dose"
    options = {label: name for name, label in MODELS.items()}
    return Choice("model", "Model", options, tooltip=tooltip, update=update)


def definition(target: float, over_placebo: bool) -> str:
    """The sentence of a protocol that defines the MED."""
    goal = f"{100 * target:g}" + (" points or more above placebo" if over_placebo else "% or more")
    return f"The minimum effective dose (MED) is the lowest with a response rate of {goal}."


@cached(4)
def _posterior(**arguments: Any) -> Posterior:
    return step("p", posterior, **arguments)


def analyse(**arguments: Any) -> Posterior:
    """`posterior`, as a step of Show code. Explorers that open on the same counts share it."""
    return _posterior(**EXAMPLE | _USUAL | arguments)


@dataclass(frozen=True, eq=False)
class Advice:
    """A posterior, and a table by dose that ends in the next cohort's chances."""

    posterior: Posterior
    table: pd.DataFrame
    rule: str


def advise(belief: Posterior, rule: str, cohort: int, h: float = 1) -> Advice:
    """Where `rule` would send the next cohort."""
    columns = {
        "P(MED)": step("med", getattr, belief, "med").iloc[:-1].set_axis(belief.data.index),
        "gain": step("gain", belief.information_gain, cohort=cohort),
        "chance of next cohort": step("chances", belief.allocation, rule, cohort=cohort, h=h),
    }
    return Advice(belief, belief.data.join(belief.rates()).assign(**columns).sort_index(), rule)


def _ticks(labels: Sequence[str], most: int) -> dict[float, str]:
    """Labels at 0, 1, 2, …, thinned evenly to at most `most`, of which the last is always one."""
    step = int(np.ceil(len(labels) / most))
    return dict(list(enumerate(labels))[::-step][::-1])


def _names(doses: Sequence[float]) -> list[str]:
    return [f"{dose:.5g}" for dose in doses]


def draw_med(panel: Panel, doses: Sequence[float], chances: Numbers, title: str) -> None:
    """Bars for the probability of each answer."""
    size = len(doses)
    panel.axes(
        title=title, x="Probability", y="Minimum effective dose", xlim=(0, 1.03),
        xticks={0: "0%", 0.5: "50%", 1: "100%"}, ylim=(-0.6, size + 0.6),
        yticks=_ticks([*_names(doses), "none"], 10),
    )  # fmt: skip
    colors = [theme.BLUE] * size + [theme.GREY]
    panel.bars(np.arange(size + 1), chances, horizontal=True, color=colors)


def where_med(doses: Doses, rates: Numbers, target: Target) -> str:
    """The words that follow "the MED" for a known curve: "is 0.4", or "does not exist"."""
    answer = doses.answer(med_place(rates, target))
    return answer if isinstance(answer, str) else f"is {answer:g}"


def truth(values: dict[str, Any]) -> tuple[Doses, Numbers, Target]:
    """The doses, true rates and target that an explorer's values describe."""
    doses, goal = Doses(values["doses"]), check_target(values["target"], values["over_placebo"])
    return doses, doses.per_dose("true_rates", values["true_rates"]), goal


def draw_truth(panel: Panel, values: dict[str, Any]) -> None:
    """The true curve that an explorer's values describe, with its target and its MED."""
    doses, rates, goal = truth(values)
    top = doses.sorted[-1]
    limits: dict[str, Any] = {"xlim": (-0.05 * top, 1.05 * top), "ylim": (-0.04, 1.04)}
    panel.axes(title="Truth (★ MED)", x="Dose", y="Response rate", percent="y", **limits)
    panel.hline(needed(rates, goal))
    panel.line(doses.sorted, rates, color=theme.INK, marker="o", width=1.2)
    med = np.arange(len(doses)) == med_place(rates, goal)
    panel.points(doses.sorted[med], rates[med], color=theme.RED, marker="*", size=15)


def draw_advice(advice: Advice, rates: Panel, med: Panel, gains: Panel) -> None:
    """The rates with their intervals, the MED's posterior, and the gains."""
    table, belief = advice.table, advice.posterior
    doses, at = table.index.tolist(), np.arange(len(table))
    names = _names(doses)
    rates.axes(
        title="Rates, with 80% intervals", x="Dose", y="Response rate", ylim=(-0.04, 1.04),
        percent="y", xlim=(-0.6, len(doses) - 0.4),
        xticks=_ticks(names, 32 // (1 + max(map(len, names)))),
    )  # fmt: skip
    rates.hline(belief.target + belief.over_placebo * table["mean"].iloc[0])
    rates.segments(at, table["low"], at, table["high"], color=theme.BLUE)
    rates.points(at, table["mean"], color=theme.BLUE, label="Posterior", size=6)
    observed = table["responders"] / table["patients"].where(table["patients"] > 0)
    rates.points(at + 0.2, observed, color=theme.INK, marker="x", size=5, label="Observed")

    draw_med(med, doses, [*table["P(MED)"], belief.med.iloc[-1]], "Which is the MED?")

    gains.axes(
        title="What would we learn?", x="Expected gain (nats)", y="Next cohort's dose",
        xlim=(0, 0.045), ylim=(-0.6, len(doses) + 0.6), yticks=_ticks(names, 10),
    )  # fmt: skip
    gains.bars(at, table["gain"], horizontal=True, color=theme.GREEN)


def verdict(belief: Posterior) -> str:
    """Such as "the MED is most probably 0.4 (50%)". It never rounds to certainty."""
    chance = "over 99%" if belief.confidence > 0.995 else f"{belief.confidence:.0%}"
    if isinstance(belief.best, str):
        return f"most probably no dose is effective ({chance})"
    return f"the MED is most probably {belief.best:g} ({chance})"


def describe_advice(advice: Advice) -> str:
    """The best answer so far, and where the rule would send the next cohort."""
    so_far = f"After {advice.table['patients'].sum():,} patients, {verdict(advice.posterior)}."
    chances = advice.table["chance of next cohort"]
    if np.ptp(chances) < 1e-9:
        return f"{so_far} Every dose has the same chance of getting the next cohort."
    return (
        f"{so_far} {RULES[advice.rule]} gives dose {chances.idxmax():g} the best chance of getting "
        f"the next cohort ({chances.max():.0%})."
    )


def _by_dose(advice: Advice) -> pd.DataFrame:
    """The counts and the chances, a column for each dose."""
    table = advice.table
    rows = {
        "Responders / patients": [f"{y}/{n}" for y, n in table[["responders", "patients"]].values],
        "Chance of the next cohort": [f"{x:.0%}" for x in table["chance of next cohort"]],
    }
    columns = [f"{dose:.12g}" for dose in table.index]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("Dose")


def _tables(advice: Advice) -> dict[str, pd.DataFrame]:
    med, weights = advice.posterior.med.to_frame(), advice.posterior.model_weights.to_frame()
    return {"doses": advice.table, "med": med, "model-weights": weights}


#: What the explorers of an `Advice` have in common.
ADVICE: dict[str, Any] = {
    "details": _by_dose,
    "tables": _tables,
    "panels": (1.6, 1, 1),
    "citation": citations.SCHWARTZ_DOSES,
}
