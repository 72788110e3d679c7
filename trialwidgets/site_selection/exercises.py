"""Answer checks for the lesson on site selection."""

import math
from typing import Any

import numpy as np

from trialwidgets.core.errors import collect_reports
from trialwidgets.site_selection import california, normal
from trialwidgets.site_selection.precision import equivalent_sites, moderator_mdes
from trialwidgets.site_selection.sample import evaluate_sample
from trialwidgets.site_selection.selection import Selection, select_sites
from trialwidgets.ui import Exercise, checker

_SESD = 0.004 * 31  # A slope for each point, times the population's SD in points.


def _mdes(r_x: float = 12 / 31) -> float:
    return moderator_mdes(J=30, n=50, rho=0.15, r2=0.4, r_x=r_x)


def _determinant(s_x: float, s_z: float, rho: float) -> float:
    return float(np.linalg.det([[s_x**2, rho * s_x * s_z], [rho * s_x * s_z, s_z**2]]))


def _select(*arguments: Any, **keywords: Any) -> Selection:
    with collect_reports():  # The reader's own call has warned of a low B index already.
        return select_sites(*arguments, **keywords)


def _topped_up(*, jointly: bool = True) -> float:
    schools, moderators = california.schools(), california.MODERATORS
    signed = schools.index[schools["county"] == "Fresno"][:25]
    if jointly:
        return _select(schools, moderators, 41, keep=signed).d
    return evaluate_sample(schools, moderators, signed).d


def _price_of_curvature(*, squared: bool = True) -> float:
    schools = california.schools().assign(square=lambda table: table["pct_meals"] ** 2)
    chosen = _select(schools, ["pct_meals", "square"][: 1 + squared], 42).sites
    return float(evaluate_sample(schools, ["pct_meals"], chosen).r_x.iloc[0])


EXERCISES = {
    1: Exercise(
        lambda: normal.share_helped(0.15, _SESD),
        "The SESD is the slope times the population's SD. Then find Φ(mean effect / SESD).",
        tolerance=0.006,
        mistakes=[
            (lambda: normal.share_helped(0.15, 0.004 * 12), "Use the population's SD, not 12."),
            (lambda: 1 - normal.share_helped(0.15, _SESD), "That is the share harmed."),
            (lambda: _SESD, "That is the SESD. Now find the share of schools above zero."),
        ],
        lesson="The sample's SD would have suggested that virtually every school gains.",
    ),
    2: Exercise(
        _mdes,
        "Equation 8 with ν = 26 gives the MDES at r_x = 1. Then divide by r_x = 12/31.",
        tolerance=0.006,
        mistakes=[
            (lambda: _mdes(r_x=1), "That is for a representative sample. Divide by r_x."),
            (lambda: _mdes(r_x=31 / 12), "r_x is the sample's SD over the population's: 12/31."),
            (lambda: _mdes(r_x=(12 / 31) ** 2), "Divide by r_x, not by its square."),
        ],
        lesson="That is more than seven times the SESD of exercise 1.",
    ),
    3: Exercise(
        lambda: math.ceil(equivalent_sites(J=60, r_x=normal.extreme_r_x(1.2816))),
        "Find r_x beyond ±1.28 with the cut-off explorer, then call equivalent_sites and round up.",
        tolerance=0,
        mistakes=[
            (
                lambda: math.ceil(4 + 56 / normal.extreme_r_x(1.2816) ** 2),
                "That holds the multiplier fixed, but fewer sites raise it.",
            )
        ],
        lesson="Well under half the schools, for the moderator. The mean effect still needs more.",
    ),
    4: Exercise(
        lambda: [_determinant(1.5, 1.5, 0.8), _determinant(1.1, 1.1, 0)],
        "Use S_x² S_z² (1 − ρ²) for each, and give A's first.",
        tolerance=0.01,
        mistakes=[(lambda: [1.5**4 * 0.2, 1.1**4], "That has 1 − ρ. The factor is 1 − ρ².")],
        lesson="A wins on volume, yet each of its slopes is less precise than B's.",
    ),
    5: Exercise(
        _topped_up,
        "Pass the 25 labels as keep=, with size=41, and read .d.",
        tolerance=0.02,
        mistakes=[(lambda: _topped_up(jointly=False), "That is d for the 25 alone. Add 16.")],
        lesson="Sixteen well-chosen schools rescue a convenience sample.",
    ),
    6: Exercise(
        _price_of_curvature,
        "Add a column of pct_meals squared, select 42 on both columns, and read r_x of pct_meals.",
        tolerance=0.02,
        mistakes=[(lambda: _price_of_curvature(squared=False), "Select on the square as well.")],
        lesson="A third of the schools move to the middle, and r_x stays well above 1.",
    ),
    7: Exercise(
        lambda: math.sqrt(0.108 * 2 / 20) / 1.5,
        "Each arm's slope has variance V/Σx². Simulate both arms, and take the SD of the gap.",
        tolerance=0.005,
        mistakes=[(lambda: math.sqrt(0.108 / 20) / 1.5, "That is one arm's slope. Subtract two.")],
        lesson="That is step 3's formula, with rₓ = 1.5 and the spread split evenly.",
    ),
}
check = checker(EXERCISES)
