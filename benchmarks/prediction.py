"""covariate_shift on a large target, beside R; and the closed-form explorers' slider moves."""

import tempfile
import time
from pathlib import Path

from benchmarks.measure import move_milliseconds, run_r, seconds, show
from trialwidgets import prediction
from trialwidgets.prediction import california, explorers

IN_R = """
a <- read.csv("source.csv"); b <- read.csv("target.csv")
took <- system.time({
  m <- mahalanobis(colMeans(b), colMeans(a), cov(a)); d <- sum(diag(solve(cov(a), cov(b))))
  z <- rep(1:0, c(nrow(a), nrow(b)))
  w <- exp(-predict(glm(z ~ ., binomial, rbind(a, b))))[z == 1]
})[["elapsed"]]
cat(took, m, d, length(w) * sum(w^2) / sum(w)^2)
"""


def large_target():
    state = california.elementary_schools()
    source = state.loc[state["county"] == "Fresno", california.COVARIATES]
    target = state[california.COVARIATES].sample(100_000, replace=True, random_state=0)

    def work():
        return prediction.covariate_shift(source, target, california.COVARIATES)

    started = time.perf_counter()
    found = work()
    first = time.perf_counter() - started
    show("covariate_shift, 100,000 rows", seconds(work), "s", at_most=1)
    show("  its first call, which imports scikit-learn", first, "s")
    with tempfile.TemporaryDirectory() as folder:
        for name, table in [("source", source), ("target", target)]:
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
        printed = run_r(f'setwd("{Path(folder).as_posix()}")\n{IN_R}')
    if printed:
        took, *theirs = map(float, printed.split())
        show("R: mahalanobis, solve and glm (no B index)", took, "s")
        ours = [found.mahalanobis, found.burg, found.vif]
        gap = max(abs(a / b - 1) for a, b in zip(ours, theirs, strict=True))
        show("  largest gap in M, D and the VIF", 100 * gap, "%")


def slider_moves():
    for name in ("errors", "break_even", "planner", "shift", "intervals"):
        explorer = explorers.EXPLORERS[name]()
        start, times = explorer.values, {}
        for control in start.keys() - {"method", "unit"}:
            times[control] = move_milliseconds(explorer, control, 15)
            explorer.set(**start)
        slowest = max(times, key=times.get)
        target = None if name == "intervals" else 25  # That one simulates and fits a trial.
        show(f"prediction.{name}, slowest slider ({slowest})", times[slowest], "ms", at_most=target)
        explorer.close()


large_target()
slider_moves()
