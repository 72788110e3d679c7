"""Explorers that simulate: one trial, and the intervals of many."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core.checks import FloatArray
from trialwidgets.core.simulation import generator
from trialwidgets.endogeneity.estimators import estimate, shares
from trialwidgets.endogeneity.explorers import shared
from trialwidgets.endogeneity.figures import LOOKS
from trialwidgets.endogeneity.fitting import ESTIMATORS, log_precision
from trialwidgets.endogeneity.population import SitePopulation
from trialwidgets.endogeneity.simulation import replicate, simulate, simulate_sites
from trialwidgets.ui import Choice, Explorer, Panel, Slider, cached, common, theme
from trialwidgets.ui.code import step

_TRUTH = 0.2
_SHOWN = 50


@dataclass(frozen=True)
class Trial:
    """One simulated trial's sites, the four estimates, and each site's share in them."""

    sites: pd.DataFrame
    estimates: pd.DataFrame
    weights: pd.DataFrame


def _one_trial(J: int, shape: str, seed: int, **attributes: float) -> Trial:
    population = step("sites", SitePopulation, **attributes)
    trial = step("trial", simulate_sites, population, J=J, effect=_TRUTH, shape=shape, seed=seed)
    table = step("estimates", estimate, trial["effect"], trial["variance"])
    return Trial(trial, table, shares(trial["variance"].to_numpy(), table["tau2"], trial.index))


def _draw_trial(analysis: Trial, scatter: Panel, weights: Panel, means: Panel) -> None:
    sites, x = analysis.sites, "Log precision η"
    eta = log_precision(sites["variance"].to_numpy())
    scatter.axes(x=x, y="Effect at a site", xlim=(-3, 3), ylim=(-1.6, 2))
    scatter.points(eta, sites["effect"], label="Estimated", color=theme.GREY, marker="x", size=4)
    scatter.points(eta, sites["true_effect"], label="True", color=theme.PURPLE, size=4)
    weights.axes(x=x, y="Weight (UW = 1)", xlim=(-3, 3), ylim=(-2, 5))
    for name, share in analysis.weights.items():
        (color, style, _), curve = LOOKS[name], len(eta) * share.to_numpy()[np.argsort(eta)]
        # The axes stay as they are: one huge site would flatten the other curves.
        weights.line(np.sort(eta), curve, label=name, color=color, style=style, fit=False)
    means.vline(_TRUTH, label="True mean effect")
    shared.draw_estimates(analysis.estimates, means, (-0.1, 0.5))


def _describe_trial(analysis: Trial) -> str:
    found = ", ".join(f"{name} {x:.2f}" for name, x in analysis.estimates["estimate"].items())
    top = analysis.weights.loc[analysis.weights["FE"].idxmax()]
    return (
        f"The true mean effect is {_TRUTH:.2f}, and this simulated trial gives {found}. Its most "
        f"precise site carries {top['FE']:.1%} of FE, {top['FIRC']:.1%} of FIRC and "
        f"{top['UW']:.1%} of UW."
    )


def one_trial(**start: Any) -> Explorer:
    """One simulated trial: its sites, each estimator's weights, and the four estimates."""
    return shared.explorer(
        "How much does each site count?",
        [*shared.design(), shared.SHAPE, common.seed()],
        _one_trial,
        _draw_trial,
        _describe_trial,
        panels=[1, 1.25, 0.85],
        presets={
            "One effect everywhere": {"tau2": 0.0},
            "Large sites work much better": {"J": 350, "rho": 0.7},
            "Large sites, varied effects": {"tau2": 0.1225, "mu_v": 0.01},
            "Like Head Start": shared.HEAD_START,
        },
        tables=shared.tables,
        opening=("J", "tau2", "rho", "seed"),
        start=start,
    )


@dataclass(frozen=True)
class Intervals:
    """Many simulated trials: their summary, and one estimator's intervals in a few more."""

    population: SitePopulation
    J: int
    estimator: str
    summary: pd.DataFrame
    error: FloatArray
    margin: FloatArray


@cached()
def _replicates(J: int, trials: int, shape: str, seed: int, **attributes: float) -> list[Intervals]:
    sites = step("sites", SitePopulation, **attributes)
    table = step("table", simulate, sites, J=J, trials=trials, shape=shape, seed=seed)
    few = replicate(_SHOWN, generator(seed), population=sites, J=J, shape=shape)
    return [Intervals(sites, J, name, table, *few[:, k]) for k, name in enumerate(ESTIMATORS)]


def _draw_intervals(result: Intervals, first: Panel, rates: Panel) -> None:
    title, x = f"{result.estimator}'s interval in {_SHOWN} trials", "Simulated trial"
    first.axes(title=title, x=x, y="Estimate − truth", xlim=(0, _SHOWN + 1), ylim=(-0.25, 0.25))
    trial, missed = np.arange(1, len(result.error) + 1), np.abs(result.error) > result.margin
    kinds = [(~missed, theme.GREY, "o", "Covers"), (missed, theme.RED, "x", "Misses")]
    for chosen, color, marker, label in kinds:
        at, error, margin = trial[chosen], result.error[chosen], result.margin[chosen]
        first.segments(at, error - margin, at, error + margin, color=color, width=1.1)
        first.points(at, error, color=color, marker=marker, size=4, label=label)
    first.hline(0, color=theme.INK, style="-")

    title = "Simulation (marks), theory (lines)"
    rates.axes(title=title, x="Sites J", y="Coverage", xlim=(0, 510), ylim=(0, 1.03), percent="y")
    J = np.linspace(10, max(500, result.J), 80)
    for name, (color, style, marker) in LOOKS.items():
        rates.line(J, result.population.coverage(name, J=J), label=name, color=color, style=style)
        rates.points(result.J, result.summary.loc[name, "coverage"], color=color, marker=marker)


def _describe_intervals(result: Intervals) -> str:
    found = ", ".join(f"{name} {x:.0%}" for name, x in result.summary["coverage"].items())
    return (
        f"With {result.J:,} sites, the share of 95% intervals that hold the true mean is: {found} "
        f"(Monte Carlo SE at most {100 * result.summary['coverage_se'].max():.1f} points)."
    )


def coverage(**start: Any) -> Explorer:
    """How often each estimator's 95% interval holds the true mean effect, by simulation."""
    trials = Slider(
        "trials", "Simulated trials", 500, 100, 2000, 100, update="release",
        limits={"at_least": _SHOWN, "at_most": 10_000},
        tooltip="More trials give a smaller Monte Carlo error, and take longer",
    )  # fmt: skip
    shown = Choice(
        "estimator", "Intervals to draw", ESTIMATORS, "FIRC",
        tooltip="Whose intervals the left-hand plot shows",
    )  # fmt: skip
    return shared.explorer(
        "Does a 95% interval deliver 95%?",
        [*shared.design("release"), shared.SHAPE, shown, trials, common.seed("release")],
        lambda estimator, **design: _replicates(**design)[ESTIMATORS.index(estimator)],
        _draw_intervals,
        _describe_intervals,
        panels=2,
        height=3.0,
        presets={
            "No endogeneity": {"rho": 0.0},
            "Many sites": {"J": 350},
            "A curve that fools FIRC+": {"J": 350, "rho": 0.0, "shape": "nonlinear"},
        },
        tables=lambda result: {"coverage": result.summary},
        opening=("J", "rho", "shape", "estimator"),
        start=start,
    )
