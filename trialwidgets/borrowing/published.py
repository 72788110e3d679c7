"""The tables and numbers of Schwartz (2022), chapter 2 and appendix A, recomputed."""

import math

import numpy as np
import pandas as pd

from trialwidgets import datasets
from trialwidgets.borrowing import scenarios
from trialwidgets.borrowing.design import Design
from trialwidgets.borrowing.priors import NoBorrowing
from trialwidgets.borrowing.spx import SPx
from trialwidgets.borrowing.studies import SCENARIOS, SETS, performance
from trialwidgets.core.comparison import Scoresheet, status
from trialwidgets.core.simulation import share_se

#: The case study's new trial (section 2.5).
NEW_TRIAL = {"prior_mtx": 1, "mean_age": 53}
_TABLES = [
    *((table, n) for table in ("2.4.1", "2.4.3", "A.1") for n in (150, 80)),
    ("2.4.2", 150),
    ("2.4.4", 150),
]
_MEASURES = {"Size": "size", "RMSE": "rmse", "Coverage": "coverage", "Width": "width"}
_MEASURES |= {"Type I": "type1", "Power": "power"}
_SHARES = ("coverage", "type1", "power")
_THEIR_TRIALS = 1000
_INPUTS = [
    *(f"Observed rate in example {letter} (%)" for letter in "AB"),
    *(f"Historical trials in scenario {number}" for number in (1, 2)),
    "Careful's prior weight on ind (%)",
    "Variance of true rates explained (%)",
]

_UNPUBLISHED = (
    f"The historical sets were not printed. The mean over {SETS} sets regenerated from "
    "appendix A.1 stands in."
)
_TWO_SIDED = " Our rule is two-sided; the printed errors may count only findings of benefit."
_TOO_STEADY = (
    "Without borrowing these depend on binomial sampling alone, which we sum exactly. The printed "
    "RMSE does not grow when the arm shrinks from 150 to 80, as it must. Control rates that varied "
    "too little would explain that, and with it the high coverage, the low type I error and the "
    "slightly wider intervals."
)


def _score_plain(sheet: Scoresheet, key: tuple[str, str, str], measure: str, ours: float) -> None:
    """A cell that needs no history, allowing for the error of the dissertation's 1,000 trials."""
    if measure in _SHARES:
        ours, se = 100 * ours, 100 * share_se(ours, _THEIR_TRIALS)
    else:  # An interval's width varies from trial to trial by roughly 6%.
        se = ours * {"rmse": math.sqrt(0.5), "width": 0.06}[measure]
        se /= math.sqrt(_THEIR_TRIALS)
    printed = f"{sheet.printed(*key):.{1 if measure in _SHARES else 3}f}"
    differs = status(printed, ours, se) == "differs"
    sheet.add(*key, computed=ours, se=se, note=_TOO_STEADY if differs else "")


def _score_tables(sheet: Scoresheet) -> None:
    means = SCENARIOS.load().groupby(["number", "n", "method", "design"]).mean()
    rates = {number: scenarios.scenario(number).rate for number in scenarios.NAMES}
    designs = {n: Design(NoBorrowing(), n, adaptive=False) for n in (150, 80)}
    plain = {(k, n): performance(designs[n], rates[k]) for k in rates for n in designs}
    for table, n in _TABLES:
        for row, column in sheet.cells(item := f"Table {table}, n = {n}"):
            name, label = row.split(": ")
            number, measure, (method, kind) = int(name[-1]), _MEASURES[label], column.rsplit(" ", 1)
            if method == "SPx" and table in ("2.4.2", "2.4.4"):
                method = "SPx 6"
            if (measure, kind) == ("size", "Fixed"):
                sheet.given(item, row, column)
                continue
            if method == "Ind.":
                _score_plain(sheet, (item, row, column), measure, plain[number, n][measure])
                continue
            scale = 100 if measure in _SHARES else 1
            ours = scale * means.loc[(number, n, method, kind), measure]
            note = _UNPUBLISHED + (_TWO_SIDED if measure == "type1" else "")
            sheet.unavailable(item, row, column, note=note, stand_in=ours)


def _score_case(sheet: Scoresheet) -> None:
    trials = datasets.adalimumab_trials().set_index("trial")
    rate = 100 * trials["responders"] / trials["size"]
    for trial, column in sheet.cells("Table 2.5.1"):  # The bundled data were taken from it.
        sheet.given("Table 2.5.1", trial, column)

    prior = SPx(trials, new_trial=NEW_TRIAL)
    for row, value in {
        "Mean historical rate (%)": rate.mean(),
        "Mean historical rate with MTX (%)": rate[trials["prior_mtx"] == 1].mean(),
        "Weight on borrowing in example A (%)": 100 * (1 - prior.posterior(22, 75).weights["ind"]),
    }.items():
        sheet.add("Text", row, computed=value)
    for row in _INPUTS:
        sheet.given("Text", row)


def _score_settings(sheet: Scoresheet) -> None:
    for number in (1, 2):
        sets = [scenarios.scenario(number, seed=seed) for seed in range(SETS)]
        note = (
            "The text says roughly 18%; appendix A.1's equation gives 19.2% at group 5's mean "
            "covariates, and the printed no-borrowing interval widths fit 19.2%."
        )
        row = f"True control rate in scenario {number} (%)"
        sheet.add("Text", row, computed=100 * sets[0].rate, note=note if number == 2 else "")
        observed = [100 * each.history["responders"] / each.history["size"] for each in sets]
        for end, values in {"Lowest": np.min(observed, 1), "Highest": np.max(observed, 1)}.items():
            note = _UNPUBLISHED + " Ours spread wider, so its trials were probably larger."
            row = f"{end} observed rate in scenario {number} (%)"
            sheet.unavailable("Text", row, note=note, stand_in=values.mean())


def scorecard() -> pd.DataFrame:
    """Every number in the chapter's tables, and the checkable ones in its text, beside ours."""
    sheet = Scoresheet("borrowing", "Schwartz (2022), chapter 2")
    _score_tables(sheet)
    _score_case(sheet)
    _score_settings(sheet)
    return sheet.frame()
