"""The bundled trials that the data explorers offer, as people and as site summaries."""

from functools import partial

import pandas as pd

from trialwidgets import datasets
from trialwidgets.core.errors import collect_reports
from trialwidgets.endogeneity.head_start import simulate_head_start
from trialwidgets.endogeneity.sites import site_estimates
from trialwidgets.ui import Example
from trialwidgets.ui.code import call

_KINDERGARTEN = "grade == 'K' and class_type != 'regular+aide'"
STAR = Example(
    "Tennessee STAR, kindergarten",
    lambda: datasets.tennessee_star().query(_KINDERGARTEN).reset_index(drop=True),
    "from trialwidgets import datasets\n\n"
    f'data = datasets.tennessee_star().query("{_KINDERGARTEN}")',
    {"outcome": "reading", "treatment": "class_type", "treated": "small", "site": "school"},
)
HEAD_START = Example(
    "Simulated, like Head Start",
    simulate_head_start,
    "from trialwidgets.endogeneity.head_start import simulate_head_start\n\n"
    "data = simulate_head_start()",
    {"outcome": "outcome", "treatment": "treated", "site": "centre"},
)


def _summaries(people: Example, standardize: bool) -> pd.DataFrame:
    with collect_reports():
        table = site_estimates(people.load(), **people.roles)
    sd = table.attrs["sd"] if standardize else 1
    return table.assign(
        effect=table["effect"] / sd, variance=table["variance"] / sd**2
    ).reset_index()


def _by_site(people: Example, name: str, *, standardize: bool) -> Example:
    code = f"{people.code}\n{call('data = endogeneity.site_estimates', 'data', **people.roles)}"
    if standardize:
        code += '\nsd = data.attrs["sd"]\ndata[["effect", "variance"]] /= [sd, sd**2]'
    roles = {"effect": "effect", "variance": "variance"}
    return Example(name, partial(_summaries, people, standardize), code, roles)


STAR_SITES = _by_site(STAR, "STAR schools, effect sizes", standardize=True)
HEAD_START_SITES = _by_site(HEAD_START, HEAD_START.name, standardize=False)
