"""How many patients find the minimum effective dose (MED) often enough, by simulation."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize

from trialwidgets.core.checks import FloatArray, Numbers, count, number
from trialwidgets.core.errors import report
from trialwidgets.core.search import smallest
from trialwidgets.core.simulation import batches, run_tasks, share_se
from trialwidgets.dose_ranging.design import Design, Stopping
from trialwidgets.dose_ranging.inputs import Doses, check_target, med_place, needed
from trialwidgets.dose_ranging.models import ModelName, check_model
from trialwidgets.dose_ranging.simulation import Setting, run_batch

#: Trials that share their particles. With one true curve and no early stop, their posteriors are
#: as accurate as in batches of 25, and the particles move a quarter as often.
_BATCH = 100


@dataclass(frozen=True, eq=False)
class TrialSize:
    """The designs "BUD", "Equal" and "MCP-Mod" on one true curve.

    Attributes
    ----------
    sizes
        By design: the ``patients`` needed (NaN if more than were tried), and the sizes ``low`` and
        ``high`` at which the accuracy is two Monte Carlo errors away. Then `fresh` new trials of
        that size (or else the largest) give its ``accuracy``, and ``false_med``: the chance of
        naming a dose if all have the placebo's rate. Each has its Monte Carlo error.
    curve
        The ``accuracy`` of each ``design`` at several numbers of ``patients``, with its ``mc_se``.
    patients_at
        By dose and design, the mean number of patients in those fresh trials.
    """

    sizes: pd.DataFrame
    curve: pd.DataFrame
    fresh: int
    patients_at: pd.DataFrame

    def __repr__(self) -> str:
        return self.sizes.round(3).to_string()


def _answers(
    setting: Setting, sizes: list[int], trials: int, rng: np.random.Generator
) -> tuple[Numbers, FloatArray]:
    """By trial: the place of its answer at each size, and its patients at each dose in the end."""
    history = run_batch(setting, [Stopping(size, 1) for size in sizes], trials, rng)
    wanted = np.isin(history.patients[0].sum(axis=1), sizes)
    return history.med[:, wanted].argmax(axis=2), history.patients[:, -1]


def _crossing(sizes: list[int], shares: FloatArray, wanted: float, unit: int) -> float:
    """The least multiple of `unit` at which the nearest rising curve reaches `wanted`."""
    reached = partial(np.interp, xp=np.log(sizes), fp=optimize.isotonic_regression(shares).x)
    fewest, most = np.ceil(np.divide([sizes[0], sizes[-1]], unit))
    return unit * smallest(lambda k: reached(np.log(k * unit)) >= wanted, fewest, most)


def trial_size(
    doses: Numbers,
    true_rates: Numbers,
    accuracy: float = 0.8,
    *,
    target: float = 0.4,
    over_placebo: bool = False,
    model: ModelName = "bma",
    max_patients: int = 400,
    cohort: int = 5,
    trials: int = 1000,
    seed: int = 0,
    workers: int = 1,
) -> TrialSize:
    """The patients needed for the chance `accuracy` of naming the true MED, under three designs.

    BUD and equal allocation are analysed with `model`; MCP-Mod also allocates equally. None stops
    early. Each is simulated `trials` times at six sizes up to `max_patients`, between which we
    interpolate. Counts are whole, so the true accuracy is jagged by a few points. The other
    arguments are those of `simulate_trials`.

    Examples
    --------
    >>> plan = trial_size([0, 10, 40], [0.05, 0.1, 0.8], max_patients=60, trials=25)
    >>> plan.sizes.loc["BUD", "patients"].item()
    15.0
    """
    levels, wanted = Doses(doses), number("accuracy", accuracy, above=0, below=1)
    rates = levels.per_dose("true_rates", true_rates, at_least=0, at_most=1)
    goal, trials = check_target(target, over_placebo, levels), count("trials", trials, at_least=25)
    bud = Setting(levels, rates, goal, Design("bud", cohort), check_model(model))
    equal = replace(bud, design=Design("equal", cohort))
    designs = {"BUD": bud, "Equal": equal, "MCP-Mod": replace(equal, model="mcp_mod")}
    looks = bud.design.looks(len(levels), Stopping.named("fixed", "bud", max_patients).patients)
    spread = np.linspace(looks[0] ** 0.5, looks[-1] ** 0.5, 6) ** 2
    sizes = sorted({looks[np.abs(looks - size).argmin()] for size in spread})
    med = med_place(rates, goal)
    for place in np.flatnonzero(np.abs(rates - needed(rates, goal))[: med + 1] < 0.0199):
        report(
            f"The true rate at dose {levels.sorted[place]:.12g} is within 2 points of the target, "
            "so few trials can tell on which side it lies. Try other rates or another target too."
        )

    def simulate(setting: Setting, sizes: list[int], trials: int, seed: int, label: str) -> Numbers:
        run, tasks = partial(_answers, setting, sizes), batches(trials, _BATCH)
        parts = run_tasks(run, tasks, seed=seed, workers=workers, label=label)
        return map(np.vstack, zip(*parts, strict=True))

    curves, rows, spent, fresh = {}, {}, [], max(trials // 2, 50)
    for name, setting in designs.items():
        answers, _ = simulate(setting, sizes, trials, seed, f"Simulating {name}")
        share = np.mean(answers == med, axis=0)
        se, unit = share_se(share, trials), bud.design.cohort if name == "BUD" else len(levels)
        curves[name] = pd.DataFrame({"patients": sizes, "accuracy": share, "mc_se": se})
        found = [_crossing(sizes, share + k * se, wanted, unit) for k in (0, 2, -2)]
        size = [int(np.fmin(found[0], sizes[-1]))]
        answers, patients = simulate(setting, size, fresh, seed + 1, f"Checking {name}")
        useless = replace(setting, true_rates=np.full(len(levels), rates[0]))
        named, _ = simulate(useless, size, fresh, seed + 2, f"Checking {name} on a useless drug")
        right, false = np.mean(answers == med), np.mean((named > 0) & (named < len(levels)))
        rows[name] = [*found, right, share_se(right, fresh), false, share_se(false, fresh)]
        spent.append(patients.mean(axis=0))
    columns = ["patients", "low", "high", "accuracy", "accuracy_se", "false_med", "false_med_se"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("design")
    curve = pd.concat(curves, names=["design"]).droplevel(1).reset_index()
    return TrialSize(table, curve, fresh, levels.table(designs, spent))
