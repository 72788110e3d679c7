"""Sampling from the extremes of one normal moderator, and from the corners of two."""

import operator
from typing import Any

import numpy as np
from scipy import special

from trialwidgets.core import citations
from trialwidgets.core.errors import InputError, report
from trialwidgets.site_selection import normal
from trialwidgets.site_selection.precision import equivalent_sites
from trialwidgets.ui import Choice, Explorer, Panel, Slider, common, theme
from trialwidgets.ui.code import step

# fmt: off
_CUTOFF = Slider(
    "cutoff", "Cut-off c", 0.67, 0.0, 2.5, 0.01, limits={"at_least": 0, "at_most": 4},
    tooltip="Only sites further than this from the mean, in population SDs, are recruited",
)
_SITES = Slider(
    "J", "Sites J", 40, 8, 100, limits={"at_least": 5, "at_most": 400},
    tooltip="Sites to recruit, both arms together",
)
_CORRELATION = Slider(
    "rho", "Correlation of X and Z", 0.0, -0.95, 0.95, 0.05, limits={"above": -1, "below": 1},
    tooltip="The correlation of the two moderators in the population",
)
_STRATEGY = Choice(
    "strategy", "How to choose", normal.STRATEGIES,
    tooltip="Two corners are high on both moderators or low on both; D-optimal ignores the cut-off",
)
# fmt: on


def _one(cutoff: float, J: int) -> dict[str, float]:
    r_x = step("r_x", normal.extreme_r_x, cutoff)
    eligible = float(2 * special.ndtr(-cutoff))
    worth = step("representative_sites", equivalent_sites, J=J, r_x=1 / r_x)
    return {"cutoff": cutoff, "J": J, "r_x": r_x, "eligible": eligible, "worth": worth}


def _draw_one(result: dict[str, float], tails: Panel, gain: Panel) -> None:
    def density(x: Any) -> Any:
        return np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)

    cutoff = result["cutoff"]
    x, tail = np.linspace(-4, 4, 161), np.linspace(cutoff, 4, 60)
    label = "Moderator X (population SDs)"
    tails.axes(title="Where you recruit", x=label, y="Density", xlim=(-4, 4), ylim=(0, 0.45))
    tails.band(tail, 0, density(tail), color=theme.BLUE, alpha=0.6, label="Eligible sites")
    tails.band(-tail, 0, density(tail), color=theme.BLUE, alpha=0.6)
    tails.line(x, density(x), color=theme.INK, width=1.2)

    cutoffs = np.linspace(0, 4, 120)
    y = "Spread of the sample rₓ"
    gain.axes(title="What you gain", x="Cut-off c", y=y, xlim=(-0.05, 2.6), ylim=(0.9, 3))
    gain.line(cutoffs, normal.extreme_r_x(cutoffs), color=theme.BLUE, fit=False)
    gain.points(cutoff, result["r_x"], color=theme.INK)


def one_moderator(**start: Any) -> Explorer:
    """Extreme groups (figure 2): what a cut-off gains in spread and costs in eligible sites."""
    return Explorer(
        "What do extreme groups gain?",
        [_CUTOFF, _SITES],
        _one,
        _draw_one,
        (
            "Beyond ±{cutoff:.2f} SD lie {eligible:.1%} of sites, with rₓ = {r_x:.2f}. For this "
            "moderator, {J} of them are worth about {worth:,.0f} representative sites."
        ).format_map,
        panels=2,
        presets={
            "Outer quartiles (figure 2)": {"cutoff": 0.6745},
            "Outer tenths": {"cutoff": 1.2816},
            "No cut-off": {"cutoff": 0.0},
        },
        citation=citations.TIPTON,
        start=start,
    )


def _two(**values: Any) -> dict[str, Any]:
    both = step("sites_and_chosen", normal.two_moderator_sample, **values)
    sites, chosen = both[0], step("chosen", operator.getitem, both, 1)
    if len(chosen) < 4:
        raise InputError("Almost no site lies in these corners. Lower the cut-off.")
    if len(chosen) < values["J"]:
        report(f"These corners hold only {len(chosen)} of the {len(sites):,} sites.")
    spread = step("spread", np.cov, chosen, rowvar=False)
    r_x, r_z = np.ravel(step("sds", np.std, chosen, axis=0, ddof=1))
    return values | {
        "sites": sites,
        "chosen": chosen,
        "spread": spread,
        "r_x": r_x,
        "r_z": r_z,
        "r": step("correlations", np.corrcoef, chosen, rowvar=False)[0, 1],
        "determinant": step("determinant", np.linalg.det, spread),
        "thinnest": step(
            "emptiest", normal.corner_share, min(values["rho"], -values["rho"]), values["cutoff"]
        ),
    }


def _ellipse(spread: Any, J: int) -> Any:
    """Where the two slopes' errors fall in 95% of trials, if a site's error has SD 1."""
    angle = np.linspace(0, 2 * np.pi, 90)
    radius = np.sqrt(special.chdtri(2, 0.05) / (J - 1))
    return radius * np.linalg.cholesky(np.linalg.inv(spread)) @ [np.cos(angle), np.sin(angle)]


def _draw_two(result: dict[str, Any], plane: Panel, errors: Panel) -> None:
    cutoff, rho, limits = result["cutoff"], result["rho"], (-4.2, 4.2)
    plane.axes(title="The sites", x="Moderator X", y="Moderator Z", xlim=limits, ylim=limits)
    plane.points(*result["sites"].T, color=theme.LIGHT, size=2, fit=False)
    if "corners" in result["strategy"]:
        for edge in (-cutoff, cutoff):
            plane.hline(edge, style=":")
            plane.vline(edge, style=":")
    plane.points(*result["chosen"].T, color=theme.BLUE, size=5.5, label="Chosen", fit=False)

    errors.axes(
        title="95% of the slopes' errors",
        x="Error in the slope of X",
        y="Error in the slope of Z",
        xlim=(-1.05, 1.05),  # As wide as the panel, so that a circle looks round.
        ylim=(-0.8, 0.8),
    )
    usual = _ellipse([[1, rho], [rho, 1]], result["J"])
    errors.line(*usual, color=theme.ORANGE, style="--", label="Representative", fit=False)
    ours = _ellipse(result["spread"], len(result["chosen"]))
    errors.line(*ours, color=theme.BLUE, label="Chosen", fit=False)


def two_moderators(**start: Any) -> Explorer:
    """Four corners (figures 3 and 4), and the error ellipse that the determinant measures."""
    return Explorer(
        "Can you tell two moderators apart?",
        [_CORRELATION, _STRATEGY, _CUTOFF, _SITES, common.seed()],
        _two,
        _draw_two,
        (
            "The sample has SDs of {r_x:.2f} and {r_z:.2f} and a correlation of {r:.2f}, so its "
            "determinant is {determinant:.2f}. The emptiest corner holds {thinnest:.1%} of the "
            "population."
        ).format_map,
        panels=2,
        height=3.5,
        presets={
            "Independent (figure 3)": {"rho": 0.0, "strategy": "four corners"},
            "Two corners": {"rho": 0.0, "strategy": "two corners"},
            "Correlated (figure 4)": {"rho": 0.7, "strategy": "four corners"},
            "Correlated, two corners": {"rho": 0.7, "strategy": "two corners"},
            "Correlated, D-optimal": {"rho": 0.7, "strategy": "D-optimal"},
        },
        opening=("strategy", "rho"),
        citation=citations.TIPTON,
        start=start,
    )
