"""The explorer of how far the prior decides between FIRC and UW, for a trial's own data."""

from dataclasses import asdict
from typing import Any

import numpy as np

from trialwidgets.core import citations
from trialwidgets.endogeneity.explorers import examples
from trialwidgets.endogeneity.posterior import Sensitivity, sensitivity
from trialwidgets.endogeneity.priors import ALTERNATIVES, Prior
from trialwidgets.endogeneity.sites import site_table
from trialwidgets.ui import Dataset, Explorer, Panel, Slider, Toggle, theme
from trialwidgets.ui.code import read, step
from trialwidgets.ui.common import CORRELATION, POSITIVE


def _posterior(
    data: Dataset, effect: Any, variance: Any, holds: str, sd: float, **beliefs: Any
) -> Sensitivity:
    table = step("sites", site_table, data, effect, variance, holds=holds)
    prior = step("prior", Prior, **beliefs)
    found = step("posterior", sensitivity, table["effect"], table["variance"], sd=sd, prior=prior)
    read(found, "firc_worse")
    step("summary", found.summary)
    return found


def _draw_posterior(result: Sensitivity, rho: Panel, ratio: Panel) -> None:
    rho.axes(x="Endogeneity ρ", y="Density", xlim=(-1, 1), ylim=(0, 3))
    height, edges = np.histogram(result.draws["rho"], 40, (-1, 1), density=True)
    rho.bars(edges[:-1] + 0.025, height, width=0.05, label="Posterior", color=theme.SKY)
    grid = np.linspace(-1, 1, 201)
    rho.line(grid, result.prior.rho_density(grid), label="Prior", color=theme.INK, style="--")

    x, ticks = "FIRC's RMSE ÷ UW's", {0.5: "≤ 0.5", 1: "1", 1.5: "1.5", 2: "≥ 2"}
    ratio.axes(
        x=x, y="Posterior probability", xlim=(0.5, 2.05), ylim=(0, 0.5), percent="y", xticks=ticks
    )
    edges = np.arange(20, 82) / 40
    share = np.histogram(result.draws["rmse_ratio"].clip(0.5, 2.01), edges)[0] / len(result.draws)
    middle = edges[:-1] + 0.0125
    sides = [(middle < 1, "FIRC is better", theme.BLUE), (middle > 1, "UW is better", theme.ORANGE)]
    for side, label, color in sides:
        ratio.bars(middle[side], share[side], width=0.025, label=label, color=color)
    ratio.vline(1)


def _describe_posterior(result: Sensitivity) -> str:
    summary = result.summary()
    rho = summary.loc["rho"]
    return (
        f"ρ lies between {rho['low']:z.2f} and {rho['high']:z.2f} with 95% probability. FIRC's "
        f"RMSE is about {result.draws['rmse_ratio'].median():.2f} times UW's, and exceeds it with "
        f"probability {result.firc_worse:.0%} (largest R̂ {summary['r_hat'].max():.2f})."
    )


def prior_sensitivity(data: Any = examples.HEAD_START_SITES.name, **start: Any) -> Explorer:
    """How the prior for ρ moves the choice between FIRC and UW (figure 3.6.2)."""
    beliefs = [
        Slider("sd", "SD of the outcome", 1.0, 0.5, 50.0, 0.5, limits=POSITIVE, update="release",
               tooltip="Leave it at 1 if the estimates are effect sizes already"),
        Slider("rho_mean", "Prior centre of ρ", 0.0, -0.9, 0.9, 0.05, limits=CORRELATION,
               update="release", tooltip="The endogeneity that you think most likely"),
        Slider("rho_sd", "Prior SD of ρ", 0.3, 0.05, 1.0, 0.05, update="release",
               limits={"at_least": 0.02, "at_most": 100}, tooltip="How unsure of it you are"),
        Toggle("either_sign", "Either sign", False,
               tooltip="Put half of the prior at minus the centre"),
        Slider("tau_scale", "Prior median of τ", 0.065, 0.005, 0.5, 0.005, update="release",
               limits={"at_least": 0.001, "at_most": 100},
               tooltip="The scale of the half-Cauchy prior for the SD of effects"),
    ]  # fmt: skip
    return Explorer(
        "How much rests on the prior?",
        [*examples.summaries(), *beliefs],
        _posterior,
        _draw_posterior,
        _describe_posterior,
        panels=2,
        height=2.5,
        presets={name: asdict(prior) for name, prior in ALTERNATIVES.items()},
        tables=lambda result: {"posterior": result.summary(), "draws": result.draws},
        opening=("data", "rho_mean", "rho_sd", "either_sign"),
        citation=citations.SCHWARTZ_SITES,
        start={"data": data} | start,
    )
