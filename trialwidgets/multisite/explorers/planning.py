"""Planning decisions: how many sites, what unequal sites cost, and how to split a budget."""

import operator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from trialwidgets.core import citations
from trialwidgets.core.checks import FloatArray
from trialwidgets.multisite.budget import GOALS, affordable, best_split
from trialwidgets.multisite.designs import IndividualDesign
from trialwidgets.multisite.explorers import shared
from trialwidgets.multisite.precision import Design
from trialwidgets.multisite.sample_size import power_against
from trialwidgets.multisite.site_sizes import unequal_sites
from trialwidgets.ui import Choice, Explorer, Panel, Slider, theme
from trialwidgets.ui.code import step
from trialwidgets.ui.common import ALPHA, POSITIVE, POWER

# ---------------------------------------------------------------------- how many sites

_TARGETS = {
    "effect": "a mean effect",
    "tau": "an SD of effects",
    "difference": "a difference between kinds of site",
}


@dataclass(frozen=True)
class SampleSize:
    """The sites that a target needs, and power over the number of sites."""

    design: Design
    goal: str
    target: float
    power: float
    sites: FloatArray
    curve: FloatArray
    alpha: float
    mean_size: int


def _sample_size(goal: str, target: Any, n: int, evenness: float, **values: Any) -> SampleSize:
    harmonic = n if evenness == 1 else step("harmonic_mean", operator.mul, n, evenness)
    design, test = shared.split_values(values | {"J": 3, "n": harmonic})  # `required` replaces J.
    J = step("sites", design.required, "J", **(test | {goal: target}))
    sites: Any = np.unique(np.round(np.geomspace(3, max(200, 2 * J), 80)))
    alpha = test["alpha"]
    curve = power_against(design.replace(J=sites), goal, target, test["share"], alpha=alpha)
    return SampleSize(design.replace(J=J), goal, target, test["power"], sites, curve, alpha, n)


def _size_protocol(result: SampleSize) -> str:
    design, alpha, power = result.design, result.alpha, result.power
    claim = f"has {power:.0%} power to detect {_TARGETS[result.goal]} of {result.target:g}"
    if result.goal == "effect":
        tau = design.mdessd(alpha=alpha, power=power)
        claim += f". It can detect variation across sites if the effects' SD is {tau:.2f} or more"
    sides = 1 if result.goal == "tau" else 2
    return shared.protocol(design, claim, alpha, sides, mean_size=result.mean_size)


def _draw_sample_size(result: SampleSize, plot: Panel) -> None:
    plot.axes(x="Sites J", y="Power", xlim=(0, 150), ylim=(0, 1.02), percent="y")
    plot.line(result.sites, result.curve, color=theme.BLUE, fit=False)
    plot.hline(result.power, label="Power wanted")
    plot.points(result.design.J, result.power, color=theme.RED, size=9, label="Sites needed")
    plot.text(result.design.J, result.power - 0.06, f"{result.design.J:,}", side="right")


def sample_size(**start: Any) -> Explorer:
    """The number of sites needed for a mean effect, for variation, or for a difference."""
    goals = {"Mean effect β": "effect", "SD of effects τ": "tau", "Difference Δ": "difference"}
    parameters = [
        Choice("goal", "What to detect", goals, tooltip="Each has its own test"),
        Slider("target", "Its size, in SD", 0.2, 0.05, 0.5, 0.01, limits=POSITIVE,
               tooltip="The smallest value that you would not want to miss"),
        Slider("n", shared.PEOPLE.label, 20, 4, 500, limits=shared.PEOPLE.limits,
               tooltip="Both arms together, on average, with an outcome"),
        Slider("evenness", "Harmonic ÷ mean size", 1.0, 0.3, 1.0, 0.01,
               limits={"above": 0, "at_most": 1},
               tooltip="1 if the sites are equal, and less the more their sizes differ"),
        *shared.INDIVIDUAL[2:], shared.KIND_SHARE.only_if(lambda v: v["goal"] == "difference"),
        ALPHA, POWER,
    ]  # fmt: skip
    return Explorer(
        "How many sites do I need?",
        parameters,
        _sample_size,
        _draw_sample_size,
        lambda r: (
            f"Detecting {_TARGETS[r.goal]} of {r.target:g} SD with {r.power:.0%} power takes "
            f"{r.design.J:,} sites of {r.mean_size:,}."
        ),
        height=2.8,
        presets={
            "A mean effect of 0.1": {"target": 0.1},
            "Moderate variation (τ = 0.1)": {"goal": "tau", "target": 0.1},
            "A difference of 0.2": {"goal": "difference"},
        },
        protocol=_size_protocol,
        exhibits=lambda r: shared.over_tau(r.design, alpha=r.alpha, power=r.power),
        opening=("goal", "target", "n", "tau2"),
        citation=citations.BLOOM_SPYBROOK,
        start=start,
    )


# ---------------------------------------------------------------------- unequal sites


@dataclass(frozen=True)
class UnequalSites:
    """Site sizes, and the MDES worked out from them in three ways."""

    design: Design
    sizes: FloatArray
    table: pd.DataFrame


def _unequal(spread: float, **values: Any) -> UnequalSites:
    design: Any = shared.split_values(values)[0]
    shape = np.exp(spread * special.ndtri((np.arange(design.J) + 0.5) / design.J))
    # Lognormal, above one person an arm.
    sizes = (2 + (design.n - 2) * shape / shape.mean()).round(2)
    return UnequalSites(design, sizes, step("table", unequal_sites, design, sizes))


def draw_unequal(result: UnequalSites, sites: Panel, bars: Panel) -> None:
    """The sites in order of size with their two means, and the three MDES."""
    sizes, table = np.sort(result.sizes), result.table
    edges = np.linspace(0, 1, sizes.size + 1).repeat(2)[1:-1]
    order = "Sites, from smallest to largest"
    sites.axes(title="Site sizes", x=order, y="People", xlim=(0, 1), ylim=(0, 150), percent="x")
    sites.band(edges, 0, sizes.repeat(2), color=theme.LIGHT, alpha=1)
    sites.hline(table.at["arithmetic", "size"], label="Arithmetic mean", color=theme.ORANGE)
    sites.hline(table.at["harmonic", "size"], label="Harmonic mean", color=theme.BLUE, style="-")
    names = ["Arithmetic\nmean", "Precision\nweights", "Harmonic\nmean"]
    limits: dict[str, Any] = {"xlim": (-0.6, 2.6), "ylim": (0, 0.3), "xticks": names}
    bars.axes(title="What the trial detects", x="Planned with", y="MDES (SD)", **limits)
    bars.bars(range(3), table["mdes"], color=[theme.ORANGE, theme.GREEN, theme.BLUE])
    for place, value in enumerate(table["mdes"]):
        bars.text(place, value, f"{value:.3f}", side="above")


def _describe_unequal(result: UnequalSites) -> str:
    size, mdes = result.table["size"], result.table["mdes"]
    return (
        f"Sites of {result.sizes.min():,.0f} to {result.sizes.max():,.0f} people have a mean size "
        f"of {size['arithmetic']:,.1f} but a harmonic mean of {size['harmonic']:,.1f}. The plain "
        f"average of their estimates detects {mdes['harmonic']:.3f} SD, where the mean size "
        f"promises {mdes['arithmetic']:.3f}."
    )


def site_sizes(**start: Any) -> Explorer:
    """What unequal site sizes cost, and why the harmonic mean is the one to plan with."""
    parameters = [
        Slider("spread", "Inequality of sizes", 0.8, 0.0, 2.0, 0.05,
               limits={"at_least": 0, "at_most": 10},
               tooltip="Roughly the SD of the logarithm of site size; 0 makes all sites equal"),
        Slider("J", "Sites J", 50, 3, 200, limits={"at_least": 2, "at_most": 5000},
               tooltip=shared.SITES.tooltip),
        Slider("n", "Mean people per site n", 20, 4, 200, limits=shared.PEOPLE.limits,
               tooltip="The ordinary, arithmetic mean, so the total stays fixed"),
        shared.TAU2, shared.RHO, shared.R2,
    ]  # fmt: skip
    return Explorer(
        "What do unequal sites cost?",
        parameters,
        _unequal,
        draw_unequal,
        _describe_unequal,
        panels=2,
        presets={
            "Very unequal sites": {"spread": 1.5},
            "Equal sites": {"spread": 0.0},
            "Like Head Start (19 and 13)": {"n": 19, "spread": 0.75},
        },
        tables=lambda result: {"": result.table},
        opening=("spread", "J", "n"),
        citation=citations.BLOOM_SPYBROOK,
        start=start,
    )


# ---------------------------------------------------------------------- a budget

_GOAL_NAMES = {"mdes": "the mean effect", "mdessd": "variation", "mdesd": "a difference"}


def _options(**values: Any) -> pd.DataFrame:
    design, costs = shared.split_values(values | {"J": 3, "n": 4})
    options = affordable(design, **costs)
    goals = [goal for goal in GOALS if options[goal].notna().any()]
    best = {
        goal: step(f"best_for_{goal}", best_split, design, **costs, goal=goal) for goal in goals
    }
    options.attrs = {"best": {goal: asdict(split) for goal, split in best.items()}, "costs": costs}
    return options


def _draw_budget(options: pd.DataFrame, plot: Panel) -> None:
    sites = "Sites J (each as large as the budget then allows)"
    plot.axes(x=sites, y="Smallest detectable value (SD)", xlim=(0, 100), ylim=(0, 0.5))
    for goal, color, style in zip(GOALS, theme.COLORS, ("-", "--", "-."), strict=False):
        label = f"{goal.upper()}: {_GOAL_NAMES[goal]}"
        plot.line(options["J"], options[goal], label=label, color=color, style=style, fit=False)
        if best := options.attrs["best"].get(goal):
            J, n = best["design"]["J"], best["design"]["n"]
            plot.points(J, best["detectable"], color=color, size=9)
            plot.text(J, best["detectable"], f"{J} × {n}", side="below")


def _describe_budget(options: pd.DataFrame) -> str:
    found = {
        goal: "{design[J]:,} sites of {design[n]:,} ({detectable:.3f} SD)".format_map(best)
        for goal, best in options.attrs["best"].items()
    }
    parts = (f"for {name}, {found.get(goal, 'no MDESD')}" for goal, name in _GOAL_NAMES.items())
    return f"The best that this budget buys: {'; '.join(parts)}."


def _budget_protocol(options: pd.DataFrame) -> str:
    best, costs = options.attrs["best"]["mdes"], options.attrs["costs"]
    claim = f"has 80% power to detect a mean effect of {best['detectable']:.3f}"
    design = shared.protocol(IndividualDesign(**best["design"]), claim)
    return (
        f"{design} At {costs['site_cost']:,} a site and "
        f"{costs['person_cost']:,g} a person it costs {best['cost']:,.0f}. No design within "
        f"{costs['budget']:,} detects a smaller mean effect."
    )


def _budget_table(options: pd.DataFrame) -> dict[str, pd.DataFrame]:
    goals = options.attrs["best"]
    best = options.loc[[options[goal].idxmin() for goal in goals]].round(3)
    best.index = pd.Index([_GOAL_NAMES[goal] for goal in goals], name="Best for")
    best.columns = ["Sites", "People in each", "Cost", *(goal.upper() for goal in GOALS)]
    return {"The best design for each goal": best}


def budget(**start: Any) -> Explorer:
    """The best split of a budget between sites and people, for each of the three goals."""
    parameters = [
        Slider("budget", "Budget", 200_000, 50_000, 1_000_000, 10_000, limits=POSITIVE,
               tooltip="All the money for recruiting and measuring, in any currency"),
        Slider("site_cost", "Cost of a site", 2000, 0, 10_000, 100, limits={"at_least": 0},
               tooltip="Recruiting and running one site, whatever its size"),
        Slider("person_cost", "Cost of a person", 100.0, 10.0, 500.0, 10.0, limits=POSITIVE,
               tooltip="Enrolling and measuring one more person"),
        shared.TAU2, shared.RHO, shared.R2, shared.P_TREATED, shared.KIND_SHARE,
    ]  # fmt: skip
    return Explorer(
        "More sites, or larger ones?",
        parameters,
        _options,
        _draw_budget,
        _describe_budget,
        presets={
            "Sites are cheap": {"site_cost": 500},
            "Sites are dear": {"site_cost": 8000},
            "Substantial variation": {"tau2": 0.04},
        },
        tables=lambda options: {"": options},
        protocol=_budget_protocol,
        exhibits=_budget_table,
        opening=("budget", "site_cost", "person_cost", "tau2"),
        citation=citations.BLOOM_SPYBROOK,
        start=start,
    )
