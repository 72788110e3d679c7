"""The stored simulation studies: table 3.4.1's grid, and coverage in a trial like Head Start."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core.simulation import batches
from trialwidgets.core.studies import Study
from trialwidgets.endogeneity.fitting import CHUNK, ESTIMATORS
from trialwidgets.endogeneity.population import SitePopulation
from trialwidgets.endogeneity.simulation import SHAPES, replicate, summarize


def _scenario(
    *, rng: np.random.Generator, replicates: int, J: int, shape: str, **attributes: float
) -> pd.DataFrame:
    population = SitePopulation(**attributes)
    sizes = batches(replicates, CHUNK // J)
    parts = [replicate(size, rng, population=population, J=J, shape=shape) for size in sizes]
    return summarize(parts).reset_index()


def _crossed(**levels: Any) -> list[dict[str, Any]]:
    return [dict(zip(levels, each, strict=True)) for each in product(*levels.values())]


GRID = Study(
    "endogeneity-grid",
    "Bias, RMSE and coverage of UW, FE, FIRC and FIRC+ (Schwartz 2022, table 3.4.1)",
    _crossed(
        shape=SHAPES,
        J=(30, 100, 350),
        tau2=(0.0, 0.01, 0.04, 0.1225),
        mu_v=(0.01, 0.09, 0.25),
        imbalance=(0.1, 0.4, 0.7, 1.0),
        rho=(0.0, 0.1, 0.3, 0.5),
    ),
    _scenario,
    replicates=1000,
)
HEAD_START = Study(
    "endogeneity-head-start",
    "Coverage at reliabilities plausible for Head Start (Schwartz 2022, figure 3.6.3)",
    _crossed(
        shape=["normal"],
        J=[316],
        tau2=[round(reliability / (1 - reliability), 6) for reliability in (0.005, 0.05, 0.13)],
        mu_v=[1.0],  # Coverage depends on τ² and μ_V through the reliability alone.
        imbalance=(0.49, 0.58, 0.67),
        rho=(0.0, 0.1, 0.2, 0.3, 0.4, 0.5),
    ),
    _scenario,
    replicates=4000,
)
STUDIES = [GRID, HEAD_START]


def results(study: Study = GRID) -> pd.DataFrame:
    """A study's stored rows, with the ``reliability`` and the RMSE by table 3.3.1 (``formula``)."""
    table = study.load()
    for name in ESTIMATORS:
        rows = table[table["estimator"] == name]
        sites = SitePopulation(**{key: rows[key] for key in ("tau2", "mu_v", "imbalance", "rho")})
        table.loc[rows.index, "reliability"] = sites.reliability
        table.loc[rows.index, "formula"] = sites.rmse(name, J=rows["J"], method="paper")
    return table
