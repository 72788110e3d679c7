"""Planning from the rows of an earlier trial."""

import operator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from trialwidgets.core import citations
from trialwidgets.multisite.explorers import shared
from trialwidgets.multisite.explorers.planning import UnequalSites, draw_unequal
from trialwidgets.multisite.pilot import PlanningValues, planning_values
from trialwidgets.multisite.site_sizes import unequal_sites
from trialwidgets.ui import DataPicker, Dataset, Explorer, Role, cached
from trialwidgets.ui.code import read, step
from trialwidgets.ui.examples import STAR, TRIAL_ROLES

_ROLES = [
    *TRIAL_ROLES,
    Role("covariates", "Covariates", "Measured before treatment", many=True, optional="none"),
]


@dataclass(frozen=True)
class Plan(UnequalSites):
    """An earlier trial's planning values, and what a trial like it detects."""

    values: PlanningValues


@cached()
def _estimate(data: Dataset, **roles: Any) -> PlanningValues:
    return step("values", planning_values, data, **roles)


def _plan(data: Dataset, tau2: float, **roles: Any) -> Plan:
    values = _estimate(data, **roles)
    read(values, "J", "n", "p_treated", "rho", "r2")
    design, sizes = step("design", values.design, tau2=tau2), values.sizes.to_numpy(dtype=float)
    step("mdes_in_raw_units", operator.mul, step("mdes", design.mdes), values.sd)
    return Plan(design, sizes, unequal_sites(design, sizes), values)


def _describe(plan: Plan) -> str:
    values = plan.values
    return (
        f"These {values.J:,} sites have a harmonic mean size of {values.n:.1f}, with "
        f"{values.p_treated:.0%} treated, ρ = {values.rho:.2f} and R² = {values.r2:.2f}. A trial "
        f"like this detects a mean effect of {plan.design.mdes():.2f} SD "
        f"({plan.design.mdes() * values.sd:.3g} in the outcome's units)."
    )


def _tables(plan: Plan) -> dict[str, pd.DataFrame]:
    inputs = pd.DataFrame([vars(plan.design) | {"sd": plan.values.sd, "mdes": plan.design.mdes()}])
    return {"planning-values": inputs, "site-sizes": plan.values.sizes.to_frame()}


def own_data(data: Any = STAR.name, **start: Any) -> Explorer:
    """ρ, R² and site sizes from an earlier trial's rows, and what a trial like it detects."""
    return Explorer(
        "Plan from an earlier trial",
        [DataPicker([STAR], _ROLES), shared.TAU2],
        _plan,
        draw_unequal,
        _describe,
        panels=2,
        height=2.8,
        tables=_tables,
        opening=("data", "outcome", "treatment", "site"),
        citation=citations.BLOOM_SPYBROOK,
        start={"data": data} | start,
    )
