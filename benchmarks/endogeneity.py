"""Fitting FIRC and FIRC+ beside R's metafor, the full grid, the posterior and the explorers.

The full grid takes a few minutes. Set TRIALWIDGETS_QUICK=1 to leave it out.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from joblib.externals.loky import get_reusable_executor

from benchmarks.measure import move_milliseconds, peak_megabytes, run_r, seconds, show
from trialwidgets import endogeneity
from trialwidgets.core.simulation import generator
from trialwidgets.endogeneity import explorers, studies
from trialwidgets.endogeneity.fitting import fit_trials
from trialwidgets.endogeneity.simulation import draw_sites

SITES = endogeneity.SitePopulation(tau2=0.04, mu_v=0.09, imbalance=0.7, rho=0.3)


def r_matrix(array):
    rows = ",\n".join(", ".join(map(repr, row)) for row in array.tolist())
    return f"matrix(c({rows}), nrow={len(array)}, byrow=TRUE)"


def fitting(trials=3000, peer_trials=100):
    _, y, V = draw_sites(SITES, (trials, 100), generator(0))
    ours = 1000 * seconds(lambda: fit_trials(y, V, ["FIRC", "FIRC+"])) / trials
    show("FIRC and FIRC+, 100 sites, per trial of a batch", ours, "ms")
    alone = 1000 * seconds(lambda: endogeneity.estimate(y[0], V[0]), 21)
    show("estimate() on one trial, checks and table included", alone, "ms")
    script = f"""
        y <- {r_matrix(y[:peer_trials])}
        v <- {r_matrix(V[:peer_trials])}
        both <- function(i) {{
            eta <- mean(log(v[i, ])) - log(v[i, ])
            c(rma(y[i, ], v[i, ], method="ML")$b[1],
              rma(y[i, ], v[i, ], mods=~eta, method="ML")$b[1])
        }}
        invisible(both(1))
        took <- system.time(fits <- sapply(seq_len(nrow(y)), both))[["elapsed"]]
        cat(sprintf("%.12g", c(took, fits)))
    """
    if output := run_r(script, "metafor"):
        took, *theirs = map(float, output.split())
        peer = 1000 * took / peer_trials
        show("metafor, the same trials", peer, "ms")
        show("Times faster per trial", peer / ours, "×", at_least=100)
        fits = fit_trials(y[:peer_trials], V[:peer_trials], ["FIRC", "FIRC+"]).values()
        gap = np.abs(np.column_stack([fit.estimate for fit in fits]).ravel() - theirs).max()
        show("Largest difference from metafor's estimates, in millionths", 1e6 * gap)


def grid():
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        studies.GRID.run(Path(folder), workers=2)
        minutes = (time.perf_counter() - started) / 60
    show("2,304 scenarios × 1,000 trials, two workers", minutes, "min", at_most=10)
    if sys.platform == "linux":
        import resource

        get_reusable_executor().shutdown()  # A worker's peak is known once it has ended.
        who = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
        main, worker = (resource.getrusage(each).ru_maxrss / 1000 for each in who)
        show("Peak resident memory, main and both workers", main + 2 * worker, "MB", at_most=1000)


def rest():
    many = peak_megabytes(lambda: endogeneity.simulate(SITES, J=350, trials=10_000))
    show("Array memory for 10,000 trials of 350 sites", many, "MB")
    trial = endogeneity.simulate_sites(SITES, J=316)
    posterior = seconds(lambda: endogeneity.sensitivity(trial["effect"], trial["variance"]))
    show("Posterior for 316 sites, 8,000 draws", 1000 * posterior, "ms")
    for name in ("one_trial", "accuracy", "critical_sites", "discarding", "coverage"):
        explorer = explorers.EXPLORERS[name]()
        show(f"Explorer {name}: one step of ρ", move_milliseconds(explorer, "rho"), "ms")


if __name__ == "__main__":
    if not os.environ.get("TRIALWIDGETS_QUICK"):
        grid()
    fitting()
    rest()
