"""How large a moderator's effect might be, and how large it must be to be detected."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from trialwidgets.core import citations
from trialwidgets.core.errors import collect_reports
from trialwidgets.site_selection.normal import share_helped
from trialwidgets.site_selection.precision import equivalent_sites, moderator_mdes
from trialwidgets.ui import Explorer, Panel, Slider, theme
from trialwidgets.ui.code import step
from trialwidgets.ui.common import PROPORTION, SHARE

# fmt: off
_BENCHMARK = [
    Slider("effect", "Mean effect δₘ", 0.2, 0.0, 0.6, 0.01, limits={"at_least": -9, "at_most": 9},
           tooltip="The effect at a site with the population's mean moderator, in outcome SDs"),
    Slider("sesd", "Moderation (SESD) δ", 0.1, 0.0, 0.5, 0.01, limits={"at_least": 0, "at_most": 9},
           tooltip="The change in the effect for one population SD of the moderator"),
]
_SITES = [
    Slider("r_x", "Spread of the sample rₓ", 0.7, 0.3, 2.5, 0.05,
           limits={"at_least": 0.01, "at_most": 100},
           tooltip="The moderator's SD in the sample, divided by its SD in the population"),
    Slider("J", "Sites J", 40, 8, 150, limits={"at_least": 5, "at_most": 10**5},
           tooltip="Sites randomized, both arms together"),
]
#: The rest of a cluster-randomized trial, once its sites are known.
PLANNING_VALUES = [
    Slider("n", "People per site n", 100, 5, 500, limits={"at_least": 1},
           tooltip="Such as the pupils tested in one school"),
    Slider("rho", "Intraclass correlation ρ", 0.2, 0.0, 0.6, 0.01, limits=SHARE,
           tooltip="The share of the outcome's variance that lies between sites"),
    Slider("r2", "Explained between sites R²", 0.5, 0.0, 0.95, 0.01, limits=SHARE,
           tooltip="The share of the variance between sites that the model explains"),
    Slider("p_treated", "Share of sites treated p", 0.5, 0.1, 0.9, 0.05, limits=PROPORTION,
           tooltip="The share of the sites that are assigned to treatment"),
]
# fmt: on


def _benchmark(effect: float, sesd: float) -> dict[str, float]:
    return {"effect": effect, "sesd": sesd, "helped": step("helped", share_helped, effect, sesd)}


def _draw_benchmark(result: dict[str, float], line: Panel, share: Panel) -> None:
    effect, sesd = result["effect"], result["sesd"]
    x = special.ndtri((np.arange(50) + 0.5) / 50)
    y = effect + sesd * x
    line.axes(
        title="50 typical sites",
        x="Moderator X (population SDs)",
        y="Effect at the site (SD)",
        xlim=(-2.5, 2.5),
        ylim=(-0.6, 1),
    )
    line.hline(0, style="-")
    line.points(x[y > 0], y[y > 0], label="Helped", color=theme.BLUE, size=5)
    line.points(x[y <= 0], y[y <= 0], label="Not helped", color=theme.RED, marker="x", size=5)

    grid = np.linspace(1e-6, max(0.5, sesd), 150)
    share.axes(
        title="All sites",
        x="Moderation (SESD) δ",
        y="Share of sites helped",
        xlim=(0, 0.5),
        ylim=(0.4, 1.02),
        percent="y",
    )
    share.line(grid, special.ndtr(effect / grid), color=theme.BLUE)
    share.vline(abs(effect), label="SESD = mean effect", fit=False)
    share.points(sesd, result["helped"], color=theme.INK)


def benchmark(**start: Any) -> Explorer:
    """The share of sites helped, for a mean effect and a strength of moderation."""
    return Explorer(
        "How much moderation is a lot?",
        _BENCHMARK,
        _benchmark,
        _draw_benchmark,
        (
            "With a mean effect of {effect:.2f} SD that changes by {sesd:.2f} for each SD of the "
            "moderator, {helped:.0%} of sites are helped."
        ).format_map,
        panels=2,
        presets={
            "95% helped": {"effect": 0.2, "sesd": 0.12},
            "84% helped": {"effect": 0.2, "sesd": 0.2},
            "75% helped": {"effect": 0.2, "sesd": 0.3},
        },
        citation=citations.TIPTON,
        start=start,
    )


def _mdes(**trial: float) -> dict[str, Any]:
    J, r_x = trial["J"], trial["r_x"]
    return {
        "trial": trial,
        "mdes": step("mdes", moderator_mdes, **trial),
        "equivalent": step("representative_sites", equivalent_sites, J=J, r_x=1 / r_x),
    }


def _draw_mdes(result: dict[str, Any], spread: Panel, sites: Panel) -> None:
    trial, found = result["trial"], result["mdes"]
    J, r_x, y = trial["J"], trial["r_x"], "MDESD (SD per SD)"
    ratios = np.geomspace(min(0.25, r_x), max(2.5, r_x), 80)
    spread.axes(
        title="Choose different sites", x="Spread of the sample rₓ", y=y, xlim=(0, 2.5), ylim=(0, 1)
    )
    spread.vline(1)
    spread.line(ratios, found * r_x / ratios, color=theme.BLUE, fit=False)
    spread.points(r_x, found, color=theme.INK)
    spread.text(r_x, found, f"{found:.2f}")

    counts = np.geomspace(5, max(150, J), 50)
    with collect_reports():  # A warning about the far end of the curve is not about this trial.
        usual = moderator_mdes(**trial | {"J": counts, "r_x": 1})
    sites.axes(title="Choose more sites", x="Sites J", y=y, xlim=(0, 150), ylim=(0, 1))
    sites.line(counts, usual / r_x, label="This spread", color=theme.BLUE, fit=False)
    sites.line(counts, usual, label="rₓ = 1", color=theme.ORANGE, style="--", fit=False)
    sites.line([J, result["equivalent"]], found, color=theme.GREY, style=":", fit=False)
    sites.points(J, found, color=theme.INK)


def _describe_mdes(result: dict[str, Any]) -> str:
    trial, equivalent = result["trial"], result["equivalent"]
    same = f"{math.ceil(equivalent - 1e-6):,}" if equivalent > 5 else "5 or fewer"
    return (
        f"With rₓ = {trial['r_x']:.2f}, {trial['J']:,} sites of {trial['n']:,} detect a change in "
        f"effect of {result['mdes']:.2f} SD for each population SD of the moderator. "
        f"A representative sample would need {same} sites for that."
    )


def assumptions(trial: dict[str, Any]) -> str:
    """What a protocol's detectable effects rest on."""
    return (
        "We assume {n:,} people in each site, an intraclass correlation of {rho:g}, a model that "
        "explains {r2:.0%} of the variance between sites, straight lines, and no site lost. Each "
        "test is two-sided at 5% with 80% power, with no allowance for testing several. Moderators "
        "are not randomized, so their slopes describe and do not explain."
    ).format_map(trial)


def _protocol(result: dict[str, Any]) -> str:
    return (
        f"We will randomize whole sites, {result['trial']['p_treated']:.0%} of them to treatment, "
        "and test the interaction of treatment with one moderator in a regression of site means. "
        f"{_describe_mdes(result)} Here rₓ is the moderator's SD in our sample over its SD in the "
        f"population. {assumptions(result['trial'])}"
    )


def _by_spread(result: dict[str, Any]) -> dict[str, pd.DataFrame]:
    r_x = np.unique([0.5, 0.7, 1, 1.4, 2, result["trial"]["r_x"]])
    table = {"Spread rₓ": r_x, "MDESD": (result["mdes"] * result["trial"]["r_x"] / r_x).round(2)}
    return {"If recruitment gives another spread": pd.DataFrame(table)}


def mdes(**start: Any) -> Explorer:
    """The moderator MDES against the sample's spread and the number of sites."""
    return Explorer(
        "What moderation can the trial detect?",
        [*_SITES, *PLANNING_VALUES],
        _mdes,
        _draw_mdes,
        _describe_mdes,
        panels=2,
        presets={
            "Five times the pupils": {"n": 500},
            "Twice the sites": {"J": 80},
            "Twice the spread": {"r_x": 1.4},
            "20 representative sites": {"J": 20, "r_x": 1.0},
            "36 homogeneous sites (rₓ = √½)": {"J": 36, "r_x": 0.7071},
            "20 varied sites (rₓ = √2)": {"J": 20, "r_x": 1.4142},
        },
        opening=("r_x", "J", "n", "rho"),
        protocol=_protocol,
        exhibits=_by_spread,
        citation=citations.TIPTON,
        start=start,
    )
