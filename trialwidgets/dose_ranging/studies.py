"""The simulation study of section 1.5, and two checks on what we had to assume for it.

Results are long tables, whose columns ``stopping``, ``measure``, ``at``, ``value`` and ``mc_se``
follow those that name the scenario and the method.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from trialwidgets.core.checks import one_of
from trialwidgets.core.simulation import batches, share_se
from trialwidgets.core.studies import Study
from trialwidgets.dose_ranging import scenarios
from trialwidgets.dose_ranging.curves import FAMILIES
from trialwidgets.dose_ranging.design import Design, Stopping
from trialwidgets.dose_ranging.inputs import Doses
from trialwidgets.dose_ranging.models import MODELS
from trialwidgets.dose_ranging.scenarios import DOSES, FOUR_DOSES, SCENARIOS, TARGET, Scenario
from trialwidgets.dose_ranging.simulation import BATCH, History, Setting, run_batch, summarize

#: The 13 combinations of a rule and a model, in the order of table 1.5.1.
METHODS = [
    *((rule, model) for rule in ("equal", "bar_eff", "bar_med", "bud") for model in MODELS),
    ("equal", "mcp_mod"),
]
OTHER_CURVES = 6
#: The power h under which the two BAR rules come closest to their printed rows, of 1, ½ and ¼.
GENTLE_H = 0.25
_COLUMNS = ["measure", "at", "value", "mc_se"]


def _run(
    setting: Setting, stoppings: list[Stopping], trials: int, rng: np.random.Generator
) -> list[History]:
    return [run_batch(setting, stoppings, size, rng) for size in batches(trials, BATCH)]


def _results(histories: list[History], stopping: Stopping) -> pd.DataFrame:
    return pd.concat([each.results(stopping) for each in histories], ignore_index=True)


def _by_dose(trials: pd.DataFrame, doses: Doses) -> list[tuple]:
    """Figure 1.5.6: the patients on each dose, and how often it is declared the MED."""
    rows: list[tuple] = []
    for dose, (_, n) in zip(doses.sorted, trials.filter(like="patients_at").items(), strict=True):
        share = (trials["selected"] == dose).mean()
        rows.append(("patients_at", dose, n.mean(), n.sem()))
        rows.append(("selected", dose, share, share_se(share, len(trials))))
    return rows


def _calibration(trials: pd.DataFrame) -> list[tuple]:
    """Figure 1.5.5: accuracy in each tenth of the trials, at that tenth's median confidence."""
    ranked = trials.sort_values("confidence", kind="stable")
    tenths = ranked.groupby(np.arange(len(ranked)) * 10 // len(ranked))
    shares = [(t["confidence"].median(), t["correct"].mean(), len(t)) for _, t in tenths]
    return [("calibration", at, share, share_se(share, size)) for at, share, size in shares]


def simulate_method(
    rng: np.random.Generator, replicates: int, scenario: str, doses: int, rule: str, model: str
) -> pd.DataFrame:
    """One method in one scenario. The same trials serve fixed and adaptive stopping."""
    levels = Doses(DOSES if doses == len(DOSES) else FOUR_DOSES)
    setting = Setting(levels, SCENARIOS[scenario].rates(levels.scaled), TARGET, Design(rule), model)
    names = ["fixed"] if rule == "equal" else ["fixed", "adaptive"]
    stoppings = {name: Stopping.named(name, rule) for name in names}
    histories = _run(setting, list(stoppings.values()), replicates, rng)
    parts = []
    for name, stopping in stoppings.items():
        trials = _results(histories, stopping)
        rows = [(measure, np.nan, *row) for measure, *row in summarize(trials).itertuples()]
        capped = (trials["patients"] == stopping.patients).mean()
        rows += [("capped", np.nan, capped, share_se(capped, replicates))]
        rows += _by_dose(trials, levels)
        if (rule, model) == ("bud", "bma"):
            rows += _calibration(trials)
        if (rule, name) == ("bud", "fixed"):
            for size in range(30, stopping.patients + 1, 20):  # Figure 1.5.3.
                share = _results(histories, replace(stopping, patients=size))["correct"].mean()
                rows.append(("accuracy_by_size", size, share, share_se(share, replicates)))
        parts.append(pd.DataFrame(rows, columns=_COLUMNS).assign(stopping=name))
    return pd.concat(parts)[["stopping", *_COLUMNS]]


def _table_cell(
    truth: Scenario, design: Design, model: str | list[str], trials: int, rng: np.random.Generator
) -> pd.DataFrame:
    setting = Setting(Doses(DOSES), truth.rates(), TARGET, design, model)
    stopping = Stopping.named("fixed", design.rule)
    summary = summarize(_results(_run(setting, [stopping], trials, rng), stopping))
    return summary.reset_index(names="measure")


def simulate_variant(
    rng: np.random.Generator,
    replicates: int,
    scenario: str,
    rule: str,
    model: str,
    without: str,
    h: float,
) -> pd.DataFrame:
    """A cell of table 1.5.1 with one curve left out of the average, or with another power h."""
    curves = model if without == "nothing" else [name for name in FAMILIES if name != without]
    return _table_cell(SCENARIOS[scenario], Design(rule, h=h), curves, replicates, rng)


@cache
def _other_curves(scenario: str) -> pd.DataFrame:
    rates = SCENARIOS[scenario].rates()
    fitted = round(rates.mean(), 2), round(scenarios.independent_accuracy(rates[None])[0], 2)
    return scenarios.consistent_curves(SCENARIOS[scenario], *fitted)


def simulate_other_curve(
    rng: np.random.Generator, replicates: int, scenario: str, curve: int
) -> pd.DataFrame:
    """The equal and BUD cells of table 1.5.1, on another curve that fits the same clues."""
    truth = Scenario(SCENARIOS[scenario].shape, _other_curves(scenario).iloc[curve].to_dict())
    parts = [pd.DataFrame({"measure": "rate", "at": DOSES, "value": truth.rates()})]
    for rule, model in [method for method in METHODS if method[0] in ("equal", "bud")]:
        cell = _table_cell(truth, Design(rule), model, replicates, rng)
        parts.append(cell.assign(rule=rule, model=model))
    return pd.concat(parts)[["rule", "model", *_COLUMNS]]


def _variant(scenario: str, rule: str, model: str, without: str, h: float) -> dict[str, object]:
    return {"scenario": scenario, "rule": rule, "model": model, "without": without, "h": h}


MAIN = Study(
    "dose_ranging",
    "Thirteen dose-ranging methods on seven true curves, with six doses and with four",
    [
        {"scenario": scenario, "doses": len(doses), "rule": rule, "model": model}
        for doses in (DOSES, FOUR_DOSES)
        for scenario in SCENARIOS
        for rule, model in METHODS
    ],
    simulate_method,
    replicates=1000,
)
VARIANTS = Study(
    "dose_ranging_variants",
    "Model averaging with a curve left out, and the BAR rules with a gentler power h",
    [
        *(_variant("Flat", "bud", "bma", name, 1) for name in FAMILIES),
        *(
            _variant(scenario, rule, model, "flat" if model == "bma" else "nothing", GENTLE_H)
            for scenario in SCENARIOS
            for rule, model in METHODS
            if rule.startswith("bar")
        ),
    ],
    simulate_variant,
    replicates=1000,
    seed=1,
)
CURVES = Study(
    "dose_ranging_curves",
    "Equal allocation and BUD on other curves that fit what is known of each true curve",
    [
        {"scenario": scenario, "curve": curve}
        for scenario in SCENARIOS
        if scenario != "Flat"
        for curve in range(1, OTHER_CURVES + 1)
    ],
    simulate_other_curve,
    replicates=400,
    seed=2,
)
STUDIES = [MAIN, VARIANTS, CURVES]


def stored(measure: str, study: Study = MAIN, **labels: object) -> pd.DataFrame:
    """The stored rows for one measure, narrowed by any of the other columns.

    Examples
    --------
    >>> cell = stored("patients", scenario="Flat", doses=6, rule="equal", model="bma")
    >>> cell["value"].tolist()
    [250.0]
    """
    table = _load(study.name)
    for column, label in ({"measure": measure} | labels).items():
        table = table[table[column] == one_of(column, label, table[column].unique().tolist())]
    return table.reset_index(drop=True)


def difference(
    measure: str, column: str, first: str, second: str, **labels: object
) -> pd.DataFrame:
    """A measure where `column` is `first`, minus where it is `second`, for like settings.

    The standard error takes the two as independent, which is cautious for stopping rules.
    """
    keys = [key for key in ("scenario", "doses", "rule", "model", "stopping") if key != column]
    a, b = (
        stored(measure, MAIN, **{column: side}, **labels).set_index(keys)
        for side in (first, second)
    )
    a, b = a.align(b, join="inner", axis=0)
    return (a[["value"]] - b[["value"]]).assign(mc_se=np.hypot(a["mc_se"], b["mc_se"]))


@cache
def _load(name: str) -> pd.DataFrame:
    return next(study for study in STUDIES if study.name == name).load()
