"""A multisite design as sliders, and in the words of a protocol."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.multisite.designs import ClusterDesign, IndividualDesign
from trialwidgets.multisite.precision import Design
from trialwidgets.ui import Choice, Slider
from trialwidgets.ui.code import step
from trialwidgets.ui.common import PROPORTION, SHARE

# fmt: off
SITES = Slider(
    "J", "Sites J", 50, 3, 200, limits={"at_least": 2, "at_most": 10**6},
    tooltip="Places, such as schools, each with its own treatment and control group",
)
PEOPLE = Slider(
    "n", "People per site n", 20, 4, 500, limits={"at_least": 2, "at_most": 10**6},
    tooltip="Both arms together. For unequal sites, use the harmonic mean",
)
TAU2 = Slider(
    "tau2", "Effect variance τ²", 0.0225, 0.0, 0.16, 0.0025, root="τ",
    tooltip="How much true effects vary from site to site, in squared SD units",
)
RHO = Slider(
    "rho", "Intraclass correlation ρ", 0.15, 0.0, 0.9, 0.01, limits=SHARE,
    tooltip="The share of the variance of untreated outcomes that lies between sites",
)
R2 = Slider(
    "r2", "Explained by covariates R²", 0.4, 0.0, 0.95, 0.01, limits=SHARE,
    tooltip="The share of the variance within sites that a pretest or the like explains",
)
P_TREATED = Slider(
    "p_treated", "Share treated p", 0.5, 0.05, 0.95, 0.05, limits=PROPORTION,
    tooltip="The share of each site that is assigned to treatment",
)
KIND_SHARE = Slider(
    "share", "Share of one kind of site π", 0.6, 0.05, 0.95, 0.05, limits=PROPORTION,
    tooltip="The share of sites in one of the two categories, such as urban",
)
SIDES = Choice(
    "sides", "Test", {"Two-sided": 2, "One-sided": 1},
    tooltip="A one-sided test counts only a positive result as significant",
)
METHOD = Choice(
    "method", "Multiplier M", {"Exact (noncentral t)": "exact", "Sum of t quantiles": "paper"},
    tooltip="The two differ only with few sites",
)

INDIVIDUAL = [SITES, PEOPLE, TAU2, RHO, R2, P_TREATED]
CLUSTER = [
    Slider("J", "Sites J", 8, 3, 60, limits=SITES.limits,
           tooltip="Places, such as districts, within which clusters are randomized"),
    Slider("clusters", "Clusters per site m", 6, 3, 40, limits=PEOPLE.limits,
           tooltip="Such as the schools of one district, both arms together"),
    Slider("n", "People per cluster n", 200, 5, 500, limits={"at_least": 1},
           tooltip="Such as the pupils tested in one school"),
    Slider("tau2", TAU2.label, 0.01, 0.0, 0.16, 0.0025, root="τ", tooltip=TAU2.tooltip),
    Slider("rho_site", "Variance between sites ρ", 0.07, 0.0, 0.6, 0.01, limits=SHARE,
           tooltip="The share of the variance of untreated outcomes that lies between sites"),
    Slider("rho_cluster", "Variance between clusters ρ", 0.1, 0.0, 0.6, 0.01, limits=SHARE,
           tooltip="The share that lies between the clusters of one site"),
    Slider("r2_cluster", "Explained for clusters R²", 0.74, 0.0, 0.95, 0.01,
           tooltip="The share of the variance between clusters that covariates explain"),
    Slider("r2", "Explained for people R²", 0.0, 0.0, 0.95, 0.01, limits=SHARE,
           tooltip="The share of the variance within clusters that covariates explain"),
    P_TREATED,
]
# fmt: on


def split_values(values: dict[str, Any]) -> tuple[Design, dict[str, Any]]:
    """The design that an explorer's values describe, and the values left over."""
    kind = ClusterDesign if "clusters" in values else IndividualDesign
    names = {field.name for field in fields(kind)}
    design = step("design", kind, **{k: value for k, value in values.items() if k in names})
    return design, {name: value for name, value in values.items() if name not in names}


def protocol(
    design: Any, claim: str, alpha: float = 0.05, sides: int = 2, mean_size: float | None = None
) -> str:
    """The design and its assumptions, and then `claim`, which follows "the trial".

    `mean_size` is a site's head count, if the design's `n` stands for unequal sites.
    """
    size, unequal = mean_size or design.n, ""
    total = design.J * size * getattr(design, "clusters", 1)
    if not np.isclose(size, design.n):
        unequal = f" Sites differ in size, and are as precise as equal ones of {design.n:,.1f}."
    if isinstance(design, ClusterDesign):
        who = f"{design.clusters:,} clusters of {design.n:,} people"
        shares = (
            f"{design.rho_site:.0%} of the outcome's variance lies between sites and "
            f"{design.rho_cluster:.0%} between the clusters of a site, and that covariates explain "
            f"{design.r2_cluster:.0%} of the clusters' part and {design.r2:.0%} of the people's"
        )
    else:
        who = f"{'on average ' * bool(unequal)}{size:,.0f} people"
        shares = (
            f"{design.rho:.0%} of the outcome's variance lies between sites, and that covariates "
            f"explain {design.r2:.0%} of the rest"
        )
    varying = f" Effects are taken to vary across sites with an SD of {design.tau2**0.5:.2g}."
    return (
        f"We will randomize within each of {design.J:,} sites, assign {design.p_treated:.0%} to "
        f"the programme, and analyse {who} a site ({total:,.0f} people in all, after attrition)."
        f"{unequal} We treat the sites' effects as random, and assume that {shares}."
        f"{varying * bool(design.tau2)} In a "
        f"{'two' if sides == 2 else 'one'}-sided test at the {100 * alpha:g}% level, the trial "
        f"{claim}. Effects are those of being offered the programme, in SDs of the untreated "
        "outcome."
    )


def over_tau(design: Any, **test: Any) -> dict[str, pd.DataFrame]:
    """The table that shows how much rests on the guess at τ."""
    taus = np.unique(np.round([0, 0.1, 0.2, 0.3, design.tau2**0.5], 3))
    table = {"τ": taus, "MDES": design.replace(tau2=taus**2).mdes(**test).round(3)}
    return {"The detectable mean effect, if effects vary less or more": pd.DataFrame(table)}
