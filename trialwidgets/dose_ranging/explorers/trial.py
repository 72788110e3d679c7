"""Running a simulated trial by hand, cohort by cohort, without knowing the truth."""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from trialwidgets.core.checks import FloatArray, numbers, one_of
from trialwidgets.core.simulation import generator
from trialwidgets.dose_ranging.design import Stopping, pick
from trialwidgets.dose_ranging.explorers import shared
from trialwidgets.dose_ranging.inputs import med_place
from trialwidgets.dose_ranging.scenarios import DOSES, RANGES, SCENARIOS, TARGET, Scenario
from trialwidgets.ui import Action, Choice, Explorer, Panel, State, common, theme
from trialwidgets.ui.parameters import Values

_COHORT, _PARTICLES = 5, 3000
_STOPPING = Stopping(patients=250, certainty=0.95)
_MYSTERY = "A mystery curve"


@dataclass(frozen=True, eq=False)
class Trial(shared.Advice):
    """A trial so far: the doses `assigned` since the run-in, and the last cohort's responders."""

    assigned: tuple[float, ...]
    last: int
    true_rates: FloatArray
    over: bool


@lru_cache(maxsize=8)
def _truth(truth: str, seed: int) -> FloatArray:
    """A scenario's rates, or those of a random curve with no dose on the brink of the target."""
    if truth != _MYSTERY:
        return SCENARIOS[truth].rates()
    rng = generator(seed, 0)
    while True:
        shape = str(rng.choice(list(RANGES)))
        parameters = {name: rng.uniform(*ends) for name, ends in RANGES[shape].items()}
        rates = Scenario(shape, parameters).rates()
        if rates[0] < 0.2 and rates.max() < 0.85 and np.abs(rates - TARGET).min() > 0.05:
            return rates


def _play(
    truth: str, seed: int, model: str, rule: str, assigned: Any, ended: bool, game: Any, **_: Any
) -> Trial:
    if game not in ((), (truth, seed)):  # The moves belong to another curve or other patients.
        assigned, ended = (), False
    moves = tuple(one_of("Each of assigned", d, DOSES) for d in numbers("assigned", assigned).flat)
    true_rates = _truth(truth, seed)
    patients = tuple(_COHORT * (1 + moves.count(dose)) for dose in DOSES)
    # Each dose has its own queue of patients, so that two strategies meet the same luck.
    seen = [generator(seed, 1, i).random(n) < true_rates[i] for i, n in enumerate(patients)]
    responders = tuple(int(each.sum()) for each in seen)
    counts = {"doses": DOSES, "responders": responders, "patients": patients}
    belief = shared.analyse(**counts, model=model, particles=_PARTICLES)
    advice = shared.advise(belief, rule, _COHORT)
    over = bool(ended or _STOPPING.reached(sum(patients), belief.confidence))
    last = int(seen[DOSES.index(moves[-1])][-_COHORT:].sum()) if moves else 0
    return Trial(belief, advice.table, rule, tuple(map(float, moves)), last, true_rates, over)


def _state(values: Values, assigned: tuple[float, ...], *, ended: bool = False) -> Values:
    return {"assigned": assigned, "ended": ended, "game": (values["truth"], values["seed"])}


def _treat(values: Values, trial: Trial) -> Values:
    return {} if trial.over else _state(values, (*trial.assigned, values["dose"]))


def _follow_rule(cohorts: int, values: Values, trial: Trial) -> Values:
    changes: Values = {}
    for _ in range(cohorts):
        if trial.over:
            break
        lottery = generator(values["seed"], 2, len(trial.assigned)).random()
        place = pick(trial.table["chance of next cohort"].to_numpy(), lottery)
        changes = _state(values, (*trial.assigned, DOSES[place]))
        trial = _play(**values | changes)
    return changes


def _draw(trial: Trial, rates: Panel, med: Panel, gains: Panel) -> None:
    shared.draw_advice(trial, rates, med, gains)
    med.vline(_STOPPING.certainty, style=":")
    if trial.over:
        at = np.arange(len(DOSES))
        rates.line(at - 0.2, trial.true_rates, color=theme.RED, marker="D", width=1)
        rates.note("◆ True rates", corner="upper left", color=theme.RED)
        place = int(med_place(trial.true_rates, TARGET))
        end = min(trial.posterior.med.iloc[place], 0.85) + 0.05
        med.points(end, place, color=theme.RED, marker="D")


def _describe(trial: Trial) -> str:
    patients, belief = trial.table["patients"].sum(), trial.posterior
    if trial.over:
        place = int(med_place(trial.true_rates, TARGET))
        truth = "no dose is effective" if place == len(DOSES) else f"the MED is {DOSES[place]:g}"
        right = "right" if belief.med.argmax() == place else "wrong"
        return (
            f"The trial ended at {patients} patients, of whom {trial.table['responders'].sum()} "
            f"responded. It found that {shared.verdict(belief)}. In truth {truth}, "
            f"so it was {right}."
        )
    news = "The run-in gave each dose one cohort."
    if trial.assigned:
        news = f"At dose {trial.assigned[-1]:g}, {trial.last} of {_COHORT} responded."
    return f"{news} {shared.describe_advice(trial)}"


# fmt: off
_PARAMETERS = [
    Choice("dose", "My dose for the next cohort", DOSES, 0.4,
           tooltip="Choose a dose, then press Treat at my dose"),
    shared.RULE,
    shared.model(),
    Choice("truth", "The truth", [_MYSTERY, *SCENARIOS],
           tooltip="A hidden curve that changes with the seed, or one of the seven scenarios"),
    common.seed("release"),
    State("assigned", (), "Doses given", "One for each cohort since the run-in"),
    State("ended", False, "Stopped by hand", "Whether Stop and reveal was pressed"),
    State("game", (), "Trial under way", "The truth and the seed that those doses belong to"),
]
_ACTIONS = [
    Action("Treat at my dose", _treat, "Give five patients the dose that you chose"),
    Action("Let the rule choose", partial(_follow_rule, 1), "Randomize one cohort by the rule"),
    Action("Rule × 10", partial(_follow_rule, 10), "Randomize ten cohorts, one after another"),
    Action("Stop and reveal", lambda values, trial: _state(values, trial.assigned, ended=True),
           "End the trial now and show the true curve"),
    Action("Start again", lambda values, _: _state(values, ()),
           "The same curve and the same patients, from the end of the run-in"),
]
# fmt: on


def run_a_trial(**start: Any) -> Explorer:
    """Assign cohorts, yourself or by a rule, until an answer is 95% sure or 250 are treated."""
    return Explorer(
        "Run a trial yourself",
        _PARAMETERS,
        _play,
        _draw,
        _describe,
        height=2.8,
        actions=_ACTIONS,
        presets={name: {"truth": name} for name in ("Flat", "Quadratic easy", "Threshold easy")},
        opening=("dose", "rule", "truth"),
        start=start,
        **shared.ADVICE,
    )
