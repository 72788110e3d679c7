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
    design, sizes = step("design", values.design, tau2=tau2), values.effective_sizes.to_numpy()
    step("mdes_in_raw_units", operator.mul, step("mdes", design.mdes), values.sd)
    return Plan(design, sizes, unequal_sites(design, sizes), values)


def _describe(plan: Plan) -> str:
    values = plan.values
    return (
        f"These {values.J:,} sites are worth equal ones of {values.n:.1f}, with "
        f"{values.p_treated:.0%} treated, ρ = {values.rho:.2f} and R² = {values.r2:.2f}. If τ is "
        f"{plan.design.tau2**0.5:.2g} (a guess), a trial like this detects a mean effect of "
        f"{plan.design.mdes():.2f} SD "
        f"({plan.design.mdes() * values.sd:.3g} in the outcome's units)."
    )


def _protocol(plan: Plan) -> str:
    values, mdes = plan.values, plan.design.mdes()
    claim = (
        f"has 80% power to detect a mean effect of {mdes:.3f} ({mdes * values.sd:.3g} in the "
        "outcome's units)"
    )
    return (
        f"{shared.protocol(plan.design, claim, mean_size=values.sizes.mean())}\n\nAll but τ is "
        f"estimated from an earlier trial, whose sites held {values.sizes.min():,} to "
        f"{values.sizes.max():,} people."
    )


def _tables(plan: Plan) -> dict[str, pd.DataFrame]:
    inputs = pd.DataFrame([vars(plan.design) | {"sd": plan.values.sd, "mdes": plan.design.mdes()}])
    sizes = plan.values.sizes.to_frame().join(plan.values.effective_sizes)
    return {"planning-values": inputs, "site-sizes": sizes}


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
        protocol=_protocol,
        exhibits=lambda plan: shared.over_tau(plan.design),
        opening=("data", "outcome", "treatment", "site"),
        citation=citations.BLOOM_SPYBROOK,
        start={"data": data} | start,
    )
