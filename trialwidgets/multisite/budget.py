"""Splitting a budget between more sites and larger sites."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trialwidgets.core.checks import Numbers, number, one_of
from trialwidgets.core.errors import InputError
from trialwidgets.multisite.designs import ClusterDesign
from trialwidgets.multisite.precision import Design
from trialwidgets.multisite.site_sizes import check_single

GOALS = ("mdes", "mdessd", "mdesd")
_MOST_UNITS = 1e8


@dataclass(frozen=True)
class Split:
    """The best affordable design for a goal, what it detects, and what it costs."""

    goal: str
    design: Design
    detectable: float
    cost: float


def affordable(
    design: Design,
    *,
    budget: float,
    site_cost: float,
    person_cost: float,
    cluster_cost: float = 0.0,
    share: float = 0.5,
    **test: Numbers,
) -> pd.DataFrame:
    """Every design that the budget cannot enlarge, with its cost and what it detects.

    Designs have at least 3 sites of at least 4 units, so that all three tests can be run.
    `test` takes ``alpha``, ``power`` and ``sides``.
    """
    check_single(design)
    budget = number("budget", budget, above=0)
    site_cost = number("site_cost", site_cost, at_least=0)
    unit_cost = number("person_cost", person_cost, above=0)
    cluster_cost = number("cluster_cost", cluster_cost, at_least=0)
    if isinstance(design, ClusterDesign):  # The randomized unit is then a cluster with its people.
        unit_cost = cluster_cost + design.n * unit_cost
    elif cluster_cost:
        raise InputError(f"cluster_cost needs a ClusterDesign; got {cluster_cost:g} without one.")
    cheapest = 3 * (site_cost + 4 * unit_cost)
    if budget < cheapest:
        raise InputError(
            f"budget must be at least {cheapest:,.0f}, the cost of 3 sites with "
            f"{design.UNITS}=4; got {budget:,.0f}."
        )
    if budget / unit_cost > _MOST_UNITS:
        raise InputError(
            f"budget must buy at most {_MOST_UNITS:,.0f} units; {budget:,.0f} buys more. "
            "Are the budget and the costs in the same currency unit?"
        )

    def most_sites(units: Numbers) -> Numbers:
        return np.floor(budget / (site_cost + units * unit_cost) + 1e-9).astype(int)

    def most_units(sites: Numbers) -> Numbers:
        return np.floor((budget / sites - site_cost) / unit_cost + 1e-9).astype(int)

    # In any affordable design either J or the site size is below this root.
    small = np.arange(3, math.isqrt(int(budget / unit_cost)) + 3)
    J = np.unique(np.r_[small, most_sites(small)])
    J = J[J >= 3]
    J = J[(most_units(J) >= 4) & (most_sites(np.maximum(most_units(J), 4)) == J)]
    units = most_units(J)
    options = design.replace(J=J, **{design.UNITS: units})
    f_test = {name: value for name, value in test.items() if name != "sides"}
    table = pd.DataFrame({"J": J, design.UNITS: units, "cost": J * (site_cost + units * unit_cost)})
    return table.assign(
        mdes=options.mdes(**test),
        mdessd=options.mdessd(**f_test),
        mdesd=options.mdesd(share, **test),
    )


def best_split(
    design: Design,
    *,
    budget: float,
    site_cost: float,
    person_cost: float,
    cluster_cost: float = 0.0,
    goal: str = "mdes",
    share: float = 0.5,
    alpha: float = 0.05,
    power: float = 0.8,
    sides: int = 2,
) -> Split:
    """The whole numbers of sites and units that minimize "mdes", "mdessd" or "mdesd".

    A trial costs J × (site_cost + n × person_cost), or with clusters
    J × (site_cost + clusters × (cluster_cost + n × person_cost)), where n is held fixed. The
    design's own J and site size are ignored.

    Examples
    --------
    >>> from trialwidgets.multisite import IndividualDesign
    >>> design = IndividualDesign(J=50, n=20, tau2=0.15**2, rho=0.15, r2=0.4)
    >>> best = best_split(design, budget=200_000, site_cost=2_000, person_cost=100).design
    >>> best.J, best.n
    (35, 37)
    """
    one_of("goal", goal, GOALS)
    costs = {"site_cost": site_cost, "person_cost": person_cost, "cluster_cost": cluster_cost}
    test = {"share": share, "alpha": alpha, "power": power, "sides": sides}
    options = affordable(design, budget=budget, **costs, **test)
    if options[goal].isna().all():
        raise InputError(
            f"No design within budget={budget:,.0f} has an MDESD: even Δmax = "
            f"{design.max_difference(share):.3g} has less power than {power:g}. "
            "It takes a larger budget, or effects that vary more (tau2)."
        )
    best = options.loc[options[goal].idxmin()]
    chosen = design.replace(J=int(best["J"]), **{design.UNITS: int(best[design.UNITS])})
    return Split(goal, chosen, float(best[goal]), float(best["cost"]))
