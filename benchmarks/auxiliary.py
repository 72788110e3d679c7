"""Both forests beside R's randomForest, and how fast the planner answers afterwards.

The table is synthetic, in the shape of the Texas subset of the R package dRCTpower. To use the
real one, set TRIALWIDGETS_TEXAS to the path of its data/schools.rda.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor

from benchmarks.measure import move_milliseconds, run_r, seconds, show
from trialwidgets import auxiliary, read_table
from trialwidgets.auxiliary import explorers
from trialwidgets.auxiliary.forest import SETTINGS


def synthetic_schools(rows, columns):
    """Correlated percentages to one decimal, an eighth of them with gaps, and an outcome."""
    rng = np.random.default_rng(0)
    traits = rng.normal(size=(rows, 8))
    loadings = rng.normal(size=(8, columns)) * np.r_[2, np.full(7, 0.5)][:, None]
    values = np.clip(60 + 7 * (traits @ loadings + rng.normal(size=(rows, columns))), 0, 100)
    values[:, ::8][rng.random(values[:, ::8].shape) < 0.05] = np.nan
    noise = rng.normal(size=rows) * 7 * np.exp(-0.3 * traits[:, 0])
    table = pd.DataFrame(values.round(1)).add_prefix("x")
    return table.assign(taks08=np.round(70 + 11 * traits[:, 0] + 2 * traits[:, 1] + noise))


def texas():
    if path := os.environ.get("TRIALWIDGETS_TEXAS"):
        table = read_table(path)
        return "Texas subset", table.drop(columns=table.filter(regex="^out").columns)
    return "Synthetic table", synthetic_schools(1418, 41)


def timed(work):
    wall, cpu = time.perf_counter(), time.process_time()
    return work(), time.perf_counter() - wall, time.process_time() - cpu


def plain_scikit_learn(matrix, y):
    forest = RandomForestRegressor(500, oob_score=True, n_jobs=-1, random_state=0, **SETTINGS)
    forest.fit(matrix, np.abs(y - forest.fit(matrix, y).oob_prediction_))


def forests():
    name, table = texas()
    model, wall, cpu = timed(lambda: auxiliary.fit(table, "taks08"))
    show(f"{name}, {len(table):,} × {table.shape[1] - 1}: both forests", wall, "s")
    show("  CPU time", cpu, "s")
    show("  out-of-bag R²", 100 * model.r2, "%")
    _, plain, cpu = timed(lambda: plain_scikit_learn(model.data.matrix, model.data.y))
    show("RandomForestRegressor, same matrix and settings", plain, "s")
    show("  CPU time", cpu, "s")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "matrix.csv"
        np.savetxt(path, np.column_stack([model.data.y, model.data.matrix]), delimiter=",")
        script = f"""
            d <- as.matrix(read.csv("{path.as_posix()}", header=FALSE)); y <- d[, 1]; x <- d[, -1]
            set.seed(0)
            took <- system.time({{
                first <- randomForest(x, y)
                second <- randomForest(x, abs(y - first$predicted))
            }})
            cat(took[["elapsed"]], took[["user.self"]], tail(first$rsq, 1))
        """
        if output := run_r(script, "randomForest"):
            peer, cpu, r2 = map(float, output.split())
            show("R's randomForest, same matrix", peer, "s")
            show("  CPU time", cpu, "s")
            show("  out-of-bag R²", 100 * r2, "%")
            show("Ours is faster by", peer / wall, "×", at_least=round(12 / 3.7, 2))


def planner():
    explorer = explorers.planner()
    for name in ("alpha", "power", "effect_size"):
        took = move_milliseconds(explorer, name)
        show(f"Planner, California: a move of {name}", took, "ms", at_most=100)
    explorer.reset()
    groupings = [by for _, by in explorer.controls["by"].options][1:]
    times = [1000 * seconds(lambda by=by: explorer.set(by=by), 1) for by in groupings]
    show(
        f"  a grouping not seen before, median of {len(times)}", np.median(times), "ms", at_most=100
    )
    show("  the slowest of them", max(times), "ms", at_most=100)


if __name__ == "__main__":
    forests()
    planner()
