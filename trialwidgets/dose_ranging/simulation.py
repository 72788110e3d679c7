"""Whole trials, simulated cohort by cohort (algorithm 4.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trialwidgets.core.checks import FloatArray, Numbers, count
from trialwidgets.core.errors import InputError
from trialwidgets.core.simulation import batches, run_tasks, share_se
from trialwidgets.dose_ranging.design import Design, Stopping, allocation, pick
from trialwidgets.dose_ranging.inputs import Doses, Target, check_target, med_place
from trialwidgets.dose_ranging.mcpmod import quick_med
from trialwidgets.dose_ranging.models import ModelName, check_model, prior_model

#: Trials that share their particles. More would be quicker, but leave each trial fewer of use.
BATCH = 25
PARTICLES = 2000


@dataclass(frozen=True, eq=False)
class Setting:
    """The truth, the design and the analysis of a simulated trial."""

    doses: Doses
    true_rates: FloatArray
    target: Target
    design: Design
    model: ModelName
    particles: int = PARTICLES


@dataclass(frozen=True, eq=False)
class History:
    """Trials at each analysis. The axes are trial, analysis and dose.

    `med` is filled in only at those analyses at which a trial could end.
    """

    setting: Setting
    responders: FloatArray
    patients: FloatArray
    med: FloatArray

    def results(self, stopping: Stopping) -> pd.DataFrame:
        """A row for each trial, as it stood when `stopping` would have ended it."""
        ended = stopping.reached(self.patients.sum(axis=2), self.med.max(axis=2))
        at = np.arange(len(ended)), ended.argmax(axis=1)
        y, n, med, doses = self.responders[at], self.patients[at], self.med[at], self.setting.doses
        chosen = med.argmax(axis=1)
        columns = {
            "correct": chosen == med_place(self.setting.true_rates, self.setting.target),
            "patients": n.sum(axis=1).astype(int),
            "responders": y.sum(axis=1).astype(int),
            "selected": pd.Series([doses.answer(place) for place in chosen], dtype=object),
        }
        if self.setting.model != "mcp_mod":
            columns["confidence"] = med.max(axis=1)
        each = {f"patients_at_{d:.15g}": n[:, i].astype(int) for i, d in enumerate(doses.sorted)}
        return pd.DataFrame(columns | each)


def _even_split(total: int, doses: int) -> Numbers:
    """Patients dealt to the doses in turn."""
    return (total + np.arange(doses)[::-1]) // doses


def run_batch(
    setting: Setting, stoppings: Sequence[Stopping], trials: int, rng: np.random.Generator
) -> History:
    """Run trials side by side, each until every one of the `stoppings` has ended it."""
    if setting.model == "mcp_mod":
        return run_mcp_mod(setting, [stopping.patients for stopping in stoppings], trials, rng)
    design, doses = setting.design, len(setting.doses)
    looks = design.looks(doses, max(stopping.patients for stopping in stoppings))
    early = any(stopping.certainty < 1 for stopping in stoppings)
    ends = looks if early else sorted({stopping.patients for stopping in stoppings})
    if design.rule == "equal":
        looks = ends  # No other look matters.
    shape = (trials, len(looks), doses)
    history = History(setting, np.zeros(shape), np.zeros(shape), np.zeros((*shape[:2], doses + 1)))
    model = prior_model(
        setting.model, setting.doses.scaled, setting.target, setting.particles, trials, rng
    )
    running, ended = np.arange(trials), np.zeros((len(stoppings), trials), dtype=bool)
    y: Numbers = np.zeros((trials, doses), dtype=int)
    n: Numbers = np.zeros_like(y)
    for look, (before, size) in enumerate(zip([0, *looks], looks, strict=False)):
        if design.rule == "equal" or (look == 0 and design.run_in):
            new = _even_split(size, doses) - n
        else:
            chances = allocation(model, design.rule, size - before, design.h)
            new = (size - before) * np.eye(doses, dtype=int)[pick(chances, rng.random(len(n)))]
        y, n = y + rng.binomial(new, setting.true_rates), n + new
        model.update(y, n)
        history.responders[running, look], history.patients[running, look] = y, n
        if size not in ends:
            continue
        history.med[running, look] = med = model.med()

        ended |= [stopping.reached(size, med.max(axis=1)) for stopping in stoppings]
        goes_on = ~ended.all(axis=0)
        if not goes_on.any():
            break
        if not goes_on.all():
            running, ended, y, n = running[goes_on], ended[:, goes_on], y[goes_on], n[goes_on]
            model.keep(goes_on)
    return history


def run_mcp_mod(setting: Setting, sizes: Numbers, trials: int, rng: np.random.Generator) -> History:
    """Equally randomized trials, analysed by MCP-Mod as they reach each of the rising `sizes`."""
    doses = setting.doses.scaled
    n = np.tile([_even_split(size, len(doses)) for size in np.ravel(sizes)], (trials, 1, 1))
    y = np.cumsum(rng.binomial(np.diff(n, axis=1, prepend=0), setting.true_rates), axis=1)
    a_row_each = (-1, len(doses))
    chosen = quick_med(doses, y.reshape(a_row_each), n.reshape(a_row_each), setting.target)
    return History(setting, y.astype(float), n, np.eye(len(doses) + 1)[chosen.reshape(trials, -1)])


def simulate_trials(
    doses: Numbers,
    true_rates: Numbers,
    rule: str = "bud",
    model: ModelName = "bma",
    trials: int = 100,
    seed: int = 0,
    *,
    target: float = 0.4,
    over_placebo: bool = False,
    stopping: str = "fixed",
    max_patients: int | None = None,
    stop_at: float | None = None,
    cohort: int = 5,
    run_in: int = 1,
    h: float = 1.0,
    particles: int = PARTICLES,
    workers: int = 1,
) -> pd.DataFrame:
    """Simulate dose-ranging trials that look for the minimum effective dose (MED).

    This is algorithm 4.2 of Schwartz (2022). It is for learning and planning, and has not been
    validated for running a clinical trial.

    Parameters
    ----------
    doses, true_rates
        The doses, in any unit and order, and the true chance of a response at each.
    rule
        A cohort goes to a dose with a chance proportional to its expected information gain
        ("bud"), its probability of being the MED ("bar_med") or of being effective ("bar_eff"),
        raised to the power `h`. Under "equal", patients are dealt to the doses in turn.
    target, over_placebo
        As in `posterior`.
    model
        As in `posterior`; or "mcp_mod", which needs ``rule="equal"`` and no early stop. A trial
        in which MCP-Mod shows no dose response counts as answering "does not exist".
    stopping
        "fixed" ends at 250 patients or, except under "equal", once one answer is 99% probable.
        "adaptive" ends once one answer is 95% probable, or at 1,000 patients.
    max_patients, stop_at
        Replace those two numbers. ``stop_at=1`` never stops early.
    cohort, run_in
        Patients randomized together, and cohorts given to each dose before the rule takes over.
    particles
        For the Emax curve; simpler curves get fewer. Batches of 25 trials share them.
    workers
        Processes to use, or -1 for every core. The result does not depend on it.

    Returns
    -------
    DataFrame
        A row for each trial: ``correct``, ``patients``, ``responders``, ``selected`` (a dose or
        "does not exist"), its posterior probability ``confidence`` (not under MCP-Mod), and
        ``patients_at_<dose>``. `summarize` gives means with Monte Carlo errors.

    Examples
    --------
    >>> trials = simulate_trials([0, 10, 40], [0.05, 0.1, 0.8], model="independent", trials=20)
    >>> trials["selected"].unique().tolist(), bool(trials["correct"].all())
    ([40.0], True)
    """
    levels, design = Doses(doses), Design(rule, cohort, run_in, h)
    ending = Stopping.named(stopping, rule, max_patients, stop_at)
    if isinstance(model, str) and model == "mcp_mod":
        if rule != "equal" or ending.certainty < 1 or ending.patients < len(levels):
            raise InputError(
                "model='mcp_mod' has no posterior to adapt or stop on. It needs rule='equal', "
                f"stopping='fixed', no stop_at, and max_patients of at least {len(levels)}."
            )
    else:
        model = check_model(model)
    rates = levels.per_dose("true_rates", true_rates, at_least=0, at_most=1)
    goal = check_target(target, over_placebo, levels)
    particles = count("particles", particles, at_least=400, at_most=200_000)
    setting = Setting(levels, rates, goal, design, model, particles)
    sizes = batches(count("trials", trials, at_most=10**7), BATCH)

    def simulate(size: int, rng: np.random.Generator) -> pd.DataFrame:
        return run_batch(setting, [ending], size, rng).results(ending)

    parts = run_tasks(simulate, sizes, seed=seed, workers=workers, label="Simulating trials")
    return pd.concat(parts, ignore_index=True)


def summarize(trials: pd.DataFrame) -> pd.DataFrame:
    """The measures of table 1.5.1 for simulated trials, with their Monte Carlo errors.

    The rows are ``accuracy`` (the share that name the true MED), ``patients`` (the mean size),
    ``patients_sd`` and ``response`` (the mean over trials of the share who respond).

    Examples
    --------
    >>> trials = simulate_trials([0, 1], [0, 1], "equal", "independent", trials=10)
    >>> summarize(trials)["value"].tolist()
    [1.0, 250.0, 0.0, 0.5]
    """
    needed = {"correct", "patients", "responders"}
    if not isinstance(trials, pd.DataFrame) or not needed <= set(trials) or len(trials) < 2:
        raise InputError("trials must be a table from simulate_trials, with at least 2 rows.")
    size, accuracy = trials["patients"], trials["correct"].mean()
    response = trials["responders"] / size
    # The delta method, since sizes are far from normal: most trials end at the cap.
    sd_se = ((size - size.mean()) ** 2).sem() / (2 * size.std()) if size.std() else 0.0
    rows = {
        "accuracy": (accuracy, share_se(accuracy, len(trials))),
        "patients": (size.mean(), size.sem()),
        "patients_sd": (size.std(), sd_se),
        "response": (response.mean(), response.sem()),
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "mc_se"])
