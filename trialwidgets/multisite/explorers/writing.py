"""A multisite design in the voice of a protocol, and how its MDES depends on τ."""

from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.multisite.designs import ClusterDesign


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
