"""The bundled trials that the data explorers offer, as people and as site summaries."""

from typing import Any

import pandas as pd

from trialwidgets.core.errors import collect_reports
from trialwidgets.endogeneity.head_start import simulate_head_start
from trialwidgets.endogeneity.published import stand_in
from trialwidgets.endogeneity.sites import site_estimates
from trialwidgets.ui import Choice, DataPicker, Example, Role
from trialwidgets.ui.code import call
from trialwidgets.ui.examples import STAR

HEAD_START = Example(
    "Simulated, like Head Start",
    simulate_head_start,
    "from trialwidgets.endogeneity.head_start import simulate_head_start\n\n"
    "data = simulate_head_start()",
    {"outcome": "outcome", "treatment": "treated", "site": "centre"},
)


def _star_effect_sizes() -> pd.DataFrame:
    with collect_reports():
        table = site_estimates(STAR.load(), **STAR.roles)
    sd = table.attrs["sd"]
    table[["effect", "variance"]] /= [sd, sd**2]
    return table.reset_index()


_SUMMARY_ROLES = {"effect": "effect", "variance": "variance"}
STAR_SITES = Example(
    "STAR schools, effect sizes",
    _star_effect_sizes,
    "from trialwidgets import endogeneity\n"
    f"{STAR.code}\n{call('data = endogeneity.site_estimates', 'data', **STAR.roles)}\n"
    'sd = data.attrs["sd"]\ndata[["effect", "variance"]] /= [sd, sd**2]\n'
    "data = data.reset_index()",
    _SUMMARY_ROLES,
)
HEAD_START_SITES = Example(
    "Simulated Head Start reading",
    lambda: stand_in("Reading").reset_index(),
    "from trialwidgets.endogeneity.published import stand_in\n\n"
    'data = stand_in("Reading").reset_index()',
    _SUMMARY_ROLES,
)


def summaries(*more: Role) -> list[Any]:
    """The controls that choose a table with one row a site, and its columns."""
    roles = [
        Role("effect", "Estimated effect", "Each site's estimate, one row a site"),
        Role("variance", "Its variance or SE", "Each estimate's variance or standard error"),
    ]
    holds = Choice(
        "holds", "That column holds", {"Variances": "variance", "Standard errors": "se"},
        tooltip="Standard errors are squared for you",
    )  # fmt: skip
    return [DataPicker([HEAD_START_SITES, STAR_SITES], [*roles, *more]), holds]
