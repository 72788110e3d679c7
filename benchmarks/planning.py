"""A grid of MDES beside a root finder for each cell; several outcomes; the planner's sliders."""

import numpy as np
from scipy import optimize, stats

from benchmarks.measure import move_milliseconds, seconds, show
from trialwidgets import planning
from trialwidgets.core import power
from trialwidgets.planning import Level, Trial
from trialwidgets.planning.explorers import planner

SIZES = np.arange(4, 204, 2)
LEVELS = [Level("pupil", SIZES), Level("school", SIZES[:, None], icc=0.2)]


def grid(**options):
    power._curve.cache_clear(), power._solved.cache_clear()
    return Trial(LEVELS, **options).mdes()


def one_cell(df=38):
    edge = stats.t.ppf(0.975, df)
    return optimize.brentq(lambda shift: stats.nct.sf(edge, df, shift) - 0.8, 1, 6)


for options in ({"randomized": "school"}, {"randomized": "pupil", "effects": "fixed"}):
    took = 1000 * seconds(lambda options=options: grid(**options))
    show(f"100 × 100 MDES, nothing cached, {options}", took, "ms", at_most=50)
show("SciPy's brentq on its noncentral t, one cell × 10,000", 1e7 * seconds(one_cell, 50), "ms")

trial = Trial([Level("pupil", 60), Level("school", 28, icc=0.2)], "school")
table = planning.several_outcomes(trial, [0.4] * 5, 0.4)
took = 1000 * seconds(lambda: planning.several_outcomes(trial, [0.4] * 5, 0.4))
show("five outcomes, four corrections", took, "ms", at_most=200)
show("  largest Monte Carlo error", table["mc_se"].max(), at_most=0.005)

for find, slider in [("mdes", "schools"), ("power", "pupils"), ("schools", "effect")]:
    took = move_milliseconds(planner(find=find, school_r2=0.6), slider)
    show(f"the planner, finding {find}, a move of {slider}", took, "ms", at_most=25)
