"""The whole analysis on a synthetic table of the paper's size, 2,903 × 2,778.

The fast setting grows all 500 trees. The usual one would take 20 minutes, so it is set beside the
fast one with 30 trees, or with 500 if TRIALWIDGETS_FULL=1.
"""

import os
import sys

from benchmarks.auxiliary import synthetic_schools, timed
from benchmarks.measure import show
from trialwidgets import auxiliary
from trialwidgets.auxiliary.preparation import prepare

if __name__ == "__main__":
    trees = 500 if os.environ.get("TRIALWIDGETS_FULL") == "1" else 30
    table = synthetic_schools(2903, 2778)
    data, preparing, _ = timed(lambda: prepare(table, "taks08", None))
    show(f"Preparing {data.matrix.shape[1]:,} columns, indicators included", preparing, "s")
    del data
    model, wall, cpu = timed(lambda: auxiliary.fit(table, "taks08", trees=trees))
    show(f"fit(), two forests of {trees} trees", wall, "s")
    show("  CPU time", cpu, "s")
    show("  out-of-bag R²", 100 * model.r2, "%")
    lost = model.r2 - auxiliary.fit(table, "taks08", trees=trees, fast=True).r2
    show("  R² lost by fast=True", 100 * lost, "points", at_most=2)
    model, wall, cpu = timed(lambda: auxiliary.fit(table, "taks08", fast=True))
    show("fit(fast=True), two forests of 500 trees", wall, "s", at_most=120)
    show("  CPU time", cpu, "s")
    show("  out-of-bag R²", 100 * model.r2, "%")
    sweep, wall, _ = timed(lambda: model.sweep(method="exact"))
    show(f"sweep(), {len(sweep)} subgroups of {sweep['by'].nunique()} groupings", wall, "s")
    _, wall, _ = timed(lambda: model.sample_sizes("x1", alpha=0.01, method="exact"))
    show("sample_sizes(), with its bootstrap", 1000 * wall, "ms", at_most=100)
    if sys.platform != "win32":
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
        show("Peak memory of the process", megabytes, "MB", at_most=2000)
