"""Table 1.5.1 of Schwartz (2022) and the numbers in chapter 1's text, beside ours."""

from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import special

from trialwidgets.core.comparison import Scoresheet, status
from trialwidgets.core.simulation import share_se
from trialwidgets.dose_ranging.information import outcome_chances
from trialwidgets.dose_ranging.studies import CURVES, MAIN, OTHER_CURVES, VARIANTS, stored

#: Each part of the table: the stored measure, the factor to its printed unit, and its digits.
MEASURES = {
    "Table 1.5.1, accuracy": ("accuracy", 1, 2),
    "Table 1.5.1, mean size": ("patients", 1, 0),
    "Table 1.5.1, SD of size": ("patients_sd", 1, 0),
    "Table 1.5.1, response (%)": ("response", 100, 0),
}
_RULES = {"ER": "equal", "BAR-EFF": "bar_eff", "BAR-MED": "bar_med", "BUD": "bud"}
_MODELS = {"BMA": "bma", "Emax": "emax", "Independent": "independent", "MCP-Mod": "mcp_mod"}
_KEYS = ["scenario", "rule", "model"]
_sheet = partial(Scoresheet, "dose_ranging", "Schwartz (2022), chapter 1")

_NOTES = {
    "misprint": (
        "Under equal allocation the model cannot change the response rate, yet the version we "
        "used prints 30 here and 33 or 34 in the rest of the row. We fitted the curve to 34."
    ),
    "gentle": (
        "Agrees if the rule's scores are raised to the power h = ¼, not used as they stand "
        "(with the flat curve left out of the average)."
    ),
    "nearer": "With h = ¼ our number comes nearer to the printed one, but still differs.",
    "bar": (
        "h = ¼ does not help here. These rows also rest on a rebuilt curve and an assumed run-in; "
        "we have not found the cause."
    ),
    "curves": (
        f"The printed number lies within the range over our curve and {OTHER_CURVES} others that "
        "fit the same clues, give or take two standard errors."
    ),
    "beyond": (
        f"None of {OTHER_CURVES} other curves that fit the same clues gives the printed number. "
        "The true curve is in figure 1.5.1, which our copy lacks; we have not found the cause."
    ),
    "mcp_mod": "The dissertation's text does not list its shapes for MCP-Mod; ours stand in.",
}


def _combined_se(measure: str, ours: pd.Series, printed: float) -> float:
    """Both studies ran 1,000 trials. A printed share gives its own error; else we lend it ours."""
    theirs = share_se(printed, MAIN.replicates) if measure == "accuracy" else ours["mc_se"]
    return float(np.hypot(ours["mc_se"], theirs))


class _Measure:
    """One measure in the three stored studies, in its printed unit."""

    def __init__(self, item: str) -> None:
        self.name, scale, self.digits = MEASURES[item]
        self.main, self.variants, self.curves = (
            scale * table.set_index(_KEYS).sort_index()[["value", "mc_se"]]
            for table in (
                stored(self.name, doses=6, stopping="fixed"),
                stored(self.name, VARIANTS).query("without == 'flat' or without == 'nothing'"),
                stored(self.name, CURVES),
            )
        )

    def agrees(self, ours: pd.Series, printed: float) -> bool:
        se = _combined_se(self.name, ours, printed)
        return status(f"{printed:.{self.digits}f}", ours["value"], se) != "differs"

    def explain(self, key: tuple[str, str, str], printed: float) -> str:
        """Why a cell differs, as far as the two further studies can tell."""
        scenario, rule, model = key
        ours = self.main.loc[key]
        if rule.startswith("bar"):
            gentle = self.variants.loc[key]
            if self.agrees(gentle, printed):
                return _NOTES["gentle"]
            nearer = abs(gentle["value"] - printed) < abs(ours["value"] - printed)
            return _NOTES["nearer" if nearer else "bar"]
        if key == ("Flat", "bud", "bma"):
            without = self.variants.loc[key]["value"]
            return f"With the flat curve left out of the average, we get {without:.1f}."
        if scenario == "Flat":
            return "The curve is known here, but the run-in and the cohort size are our guesses."
        others = pd.concat([self.curves.loc[[key]], self.main.loc[[key]]])
        reach = 2 * others["mc_se"] + 10.0**-self.digits / 2
        if (others["value"] - reach).min() <= printed <= (others["value"] + reach).max():
            return _NOTES["curves"]
        return _NOTES["mcp_mod" if model == "mcp_mod" else "beyond"]


def _key(row: str, column: str) -> tuple[str, str, str]:
    scenario, rule = row.split(", ")
    return scenario, _RULES[rule], _MODELS[column]


def _score_table(sheet: Scoresheet, item: str) -> None:
    measure = _Measure(item)
    for cell in sheet.cells(item):
        scenario, rule, model = key = _key(*cell)
        ours, printed = measure.main.loc[key], sheet.printed(item, *cell)
        fitted = (measure.name, model) == ("accuracy", "independent") and scenario != "Flat"
        if (measure.name, *key) == ("response", "Quadratic easy", "equal", "emax"):
            sheet.add(item, *cell, computed=ours["value"], note=_NOTES["misprint"])
        elif rule == "equal" and (fitted or measure.name != "accuracy"):
            sheet.given(item, *cell)  # The design's size, or a number that the curve was fitted to.
        else:
            note = "" if measure.agrees(ours, printed) else measure.explain(key, printed)
            se = _combined_se(measure.name, ours, printed)
            sheet.add(item, *cell, computed=ours["value"], se=se, note=note)


def side_by_side(measure: str = "accuracy") -> pd.DataFrame:
    """One measure of table 1.5.1 by scenario, rule and model: ``printed``, ``ours``, ``variant``.

    The variant leaves the flat curve out of the average, and gives the BAR rules h = ¼. It was
    run for those rules, and for BUD under averaging in the flat scenario.
    """
    sheet = _sheet()
    item = {name: item for item, (name, *_) in MEASURES.items()}[measure]
    printed = pd.Series({_key(*cell): sheet.printed(item, *cell) for cell in sheet.cells(item)})
    table, ours = printed.rename_axis(_KEYS).to_frame("printed"), _Measure(item)
    return table.assign(ours=ours.main["value"], variant=ours.variants["value"])


def headline() -> pd.DataFrame:
    """The accuracy of the three designs that a planner chooses among, printed and ours."""
    table = side_by_side()[["printed", "ours"]].swaplevel(0, 2).sort_index()
    methods = {"Equal": ("bma", "equal"), "BUD": ("bma", "bud"), "MCP-Mod": ("mcp_mod", "equal")}
    wide = pd.concat({name: table.loc[key] for name, key in methods.items()}, axis=1)
    return pd.concat([wide, wide.mean().to_frame("Mean").T]).round(2)


def _score_text(sheet: Scoresheet) -> None:
    count, turning, five, low, high, saved = sheet.cells("Text")
    doses, cohorts, cohort, curves = 6, 20, 5, 4  # A posterior for every outcome (section 1.4.1).
    sheet.add("Text", *count, computed=doses * (cohorts + 1) * (cohort + 1) * curves)
    inside = special.ndtr((1 - 0.75) / 0.29) - special.ndtr(-0.75 / 0.29)
    sheet.add("Text", *turning, computed=100 * inside)
    sheet.add("Text", *five, computed=100 * outcome_chances(np.array([0.2]), 5)[5, 0])

    accuracy = side_by_side().loc[["Quadratic easy", "Quadratic hard"]].unstack("model")
    theirs, ours = (
        100 * (accuracy[who][["bma", "independent"]].max(axis=1) - accuracy[who]["emax"])
        for who in ("printed", "ours")
    )
    note = (
        "The text does not say which designs it means. Over all four rules, against the better "
        f"of the other two models, its own table gives {theirs.min():.0f} to {theirs.max():.0f}. "
        "Our range over the same cells stands in."
    )
    sheet.unavailable("Text", *low, note=note, stand_in=ours.min())
    sheet.unavailable("Text", *high, note=note, stand_in=ours.max())
    note = "A timing of the dissertation's own program. We skip no outcome."
    sheet.unavailable("Text", *saved, note=note)


@cache
def _scorecard() -> pd.DataFrame:
    sheet = _sheet()
    for item in MEASURES:
        _score_table(sheet, item)
    _score_text(sheet)
    return sheet.frame()


def scorecard() -> pd.DataFrame:
    """Every number of table 1.5.1, and the checkable numbers of the text, beside ours."""
    return _scorecard().copy()
