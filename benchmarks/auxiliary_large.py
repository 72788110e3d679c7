"""The whole analysis on a synthetic table of the paper's size, 2,903 × 2,778.

With the paper's 500 trees it takes many minutes, so by default it grows 10.
Set TRIALWIDGETS_FULL=1 to grow them all. The authors report about 30 minutes on an 8-core laptop.
"""

import os
import sys

from benchmarks.auxiliary import synthetic_schools, timed
from benchmarks.measure import show
from trialwidgets import auxiliary
from trialwidgets.auxiliary.preparation import prepare

if __name__ == "__main__":
    trees = 500 if os.environ.get("TRIALWIDGETS_FULL") == "1" else 10
    table = synthetic_schools(2903, 2778)
    data, preparing, _ = timed(lambda: prepare(table, "taks08", None))
    show(f"Preparing {data.matrix.shape[1]:,} columns, indicators included", preparing, "s")
    del data
    model, wall, cpu = timed(lambda: auxiliary.fit(table, "taks08", trees=trees))
    show(f"fit(), two forests of {trees} trees", wall, "s")
    show("  CPU time", cpu, "s")
    sweep, wall, _ = timed(model.sweep)
    show(f"sweep(), {len(sweep)} subgroups of {sweep['by'].nunique()} groupings", wall, "s")
    _, wall, _ = timed(lambda: model.sample_sizes("x1", alpha=0.01))
    show("sample_sizes(), with its bootstrap", 1000 * wall, "ms", at_most=100)
    if sys.platform != "win32":
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
        show("Peak memory of the process", megabytes, "MB", at_most=2000)
