"""Explorers of a trial's data: the four estimates, and their sensitivity to the prior."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core import citations
from trialwidgets.core.checks import numbers
from trialwidgets.core.columns import complete_rows, find_columns, numeric_column
from trialwidgets.endogeneity.explorers import examples, shared
from trialwidgets.endogeneity.posterior import Sensitivity, sensitivity
from trialwidgets.endogeneity.priors import ALTERNATIVES, Prior
from trialwidgets.endogeneity.sites import site_estimates
from trialwidgets.ui import (
    Choice,
    DataPicker,
    Dataset,
    Explorer,
    Panel,
    Role,
    Slider,
    Toggle,
    theme,
)
from trialwidgets.ui.code import read, step
from trialwidgets.ui.common import CORRELATION, POSITIVE
from trialwidgets.ui.examples import TRIAL_ROLES

_SITES = [
    Role("effect", "Estimated effect", "Each site's estimate, one row a site"),
    Role("variance", "Its variance or SE", "Each estimate's sampling variance or standard error"),
]
_HOLDS = Choice(
    "holds", "That column holds", {"Variances": "variance", "Standard errors": "se"},
    tooltip="Standard errors are squared for you",
)  # fmt: skip


def site_table(data: pd.DataFrame, effect: Any, variance: Any, holds: str) -> pd.DataFrame:
    """The complete rows of two columns, as ``effect`` and ``variance``."""
    labels = find_columns(data, [effect, variance])
    columns = {label: numeric_column(data, label).to_numpy() for label in labels}
    table = complete_rows(pd.DataFrame(columns, index=data.index), "sites")
    table = table.set_axis(["effect", "variance"], axis=1)
    if holds == "se":
        table["variance"] = numbers("A standard error", table["variance"], above=0) ** 2
    return table


def _describe(analysis: shared.Analysis) -> str:
    table, imbalance = analysis.estimates, np.log(analysis.sites["variance"]).var()
    tau = table.loc["FIRC", "tau2"] ** 0.5
    digits = max(0, 1 - int(np.floor(np.log10(table.loc["FIRC", "se"] / 2))))
    found = ", ".join(
        f"{r.Index} {r.estimate:z,.{digits}f} (SE {r.se:,.{digits}f})" for r in table.itertuples()
    )
    return (
        f"These {len(analysis.sites):,} sites have an imbalance of {imbalance:.2f}, and FIRC "
        f"puts τ at {tau:,.{digits}f}. The mean effect is: {found}."
    )


def _analysis(title: str, parameters: list[Any], sites: Any, opening: Any, start: Any) -> Explorer:
    """`sites(data, **options)` gives a table with the columns ``effect`` and ``variance``."""
    return Explorer(
        title,
        parameters,
        lambda data, **options: shared.Analysis.of(step("sites", sites, data, **options)),
        shared.draw_analysis,
        _describe,
        panels=[1, 1.25, 0.85],
        height=2.8,
        opening=opening,
        tables=shared.Analysis.tables,
        citation=citations.SCHWARTZ_SITES,
        start=start,
    )


def own_data(data: Any = examples.STAR.name, **start: Any) -> Explorer:
    """The four estimates from a table with one row a person."""
    pooling = Choice(
        "variance", "Variance within sites", {"One, pooled": "pooled", "One per arm": "by_arm"},
        tooltip="Take one for each arm if treatment changes how much outcomes vary",
    )  # fmt: skip
    return _analysis(
        "Your trial, one row a person",
        [DataPicker([examples.STAR, examples.HEAD_START], TRIAL_ROLES), pooling],
        site_estimates,
        ("data", "outcome", "treatment", "site"),
        {"data": data} | start,
    )


def own_summaries(data: Any = examples.HEAD_START_SITES.name, **start: Any) -> Explorer:
    """The four estimates from a table with one row a site."""
    return _analysis(
        "Your trial, one row a site",
        [DataPicker([examples.HEAD_START_SITES, examples.STAR_SITES], _SITES), _HOLDS],
        site_table,
        ("data", "effect", "variance", "holds"),
        {"data": data} | start,
    )


def _posterior(
    data: Dataset, effect: Any, variance: Any, holds: str, sd: float, **beliefs: Any
) -> Sensitivity:
    table = step("sites", site_table, data, effect, variance, holds)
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

    ratio.axes(
        x="FIRC's RMSE ÷ UW's",
        y="Posterior probability",
        xlim=(0.5, 2.05),
        ylim=(0, 0.5),
        percent="y",
        xticks={0.5: "≤ 0.5", 1: "1", 1.5: "1.5", 2: "≥ 2"},
    )
    edges = np.arange(20, 82) / 40
    share = np.histogram(result.draws["rmse_ratio"].clip(0.5, 2.01), edges)[0] / len(result.draws)
    middle = edges[:-1] + 0.0125
    for side, label, color in [
        (middle < 1, "FIRC is better", theme.BLUE),
        (middle > 1, "UW is better", theme.ORANGE),
    ]:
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
    picker = DataPicker([examples.HEAD_START_SITES, examples.STAR_SITES], _SITES)
    return Explorer(
        "How much rests on the prior?",
        [picker, _HOLDS, *beliefs],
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
