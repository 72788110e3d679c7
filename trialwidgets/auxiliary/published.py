"""The tables and numbers of Lowe et al. (2024), as far as they follow from what is printed."""

from functools import partial

import numpy as np
import pandas as pd

from trialwidgets.auxiliary.formula import total_needed
from trialwidgets.core.comparison import Scoresheet, status

#: The SD of the paper's outcome is not printed. This one is inferred from the "No" column of
#: table 2: one number that has to fit ten cells. `feasible_sd` gives all that do.
SD = 20.035
EFFECT_SIZE = 0.2
_DECILES = [str(decile) for decile in range(1, 11)]
_COLUMNS = {
    "variance": ("Table 1", "Outcome variance"),
    "mse": ("Table 1", "MSE"),
    "mse_recalibrated": ("Table 1", "Recalibrated MSE"),
    "total_with": ("Table 2", "Yes"),
    "total_without": ("Table 2", "No"),
}
_NEEDS_DATA = (
    "Needs the paper's prepared table of 2,903 Texas schools, which we do not have. "
    "California's schools stand in for it in the lesson."
)
_total = partial(total_needed, method="paper")
_sheet = partial(Scoresheet, "auxiliary", "Lowe et al. (2024)")


def tables() -> pd.DataFrame:
    """Tables 1 and 2 as printed, side by side, under the column names of ``sample_sizes``."""
    sheet = _sheet()
    columns = {
        name: [sheet.printed(item, decile, column) for decile in _DECILES]
        for name, (item, column) in _COLUMNS.items()
    }
    table = pd.DataFrame(columns, index=pd.RangeIndex(1, 11, name="decile"))
    return table.astype({"total_with": int, "total_without": int})


def feasible_sd() -> tuple[float, float]:
    """The range of SDs for which table 1's variances give every "No" of table 2."""
    printed = tables()
    at_unit_sd = _total(variance=printed["variance"], effect=EFFECT_SIZE / 1000) / 1000**2
    total = printed["total_without"].to_numpy()
    return float(np.sqrt(at_unit_sd / total).max()), float(np.sqrt(at_unit_sd / (total - 1)).min())


def _table_2(sheet: Scoresheet) -> None:
    rows = sheet.printed("Text", "Auxiliary schools") / len(_DECILES)
    effect = EFFECT_SIZE * SD
    for decile, row in zip(_DECILES, tables().itertuples(), strict=True):
        plain, ours = _total(variance=[row.variance, row.mse], effect=effect)
        sheet.add("Table 2", decile, "No", computed=plain)
        # Removing the mean residual helps less than recalibrating does, and more than nothing.
        bounds = np.array([row.mse_recalibrated - 0.05, row.mse + 0.05]) * rows / (rows - 1)
        low, high = _total(variance=bounds, effect=effect)
        note = ""
        if status(str(row.total_with), ours) == "differs" and low <= row.total_with <= high:
            note = (
                f"The paper uses the variance of the residuals, which it does not print; the MSE "
                f"stands in. That variance lies between the two MSEs of table 1 (times n/(n − 1)), "
                f"which allows {low:,} to {high:,}."
            )
        sheet.add("Table 2", decile, "Yes", computed=ours, note=note)


def _text(sheet: Scoresheet) -> None:
    printed = partial(sheet.printed, "Text")
    distinct = 2 * printed("Top covariates of each forest") - printed("Covariates in both lists")
    sheet.add("Text", "Distinct covariates", computed=distinct)
    sheet.add("Text", "Subgroups in all", computed=printed("Subgroups by a covariate") + 10)
    for row in ("Top covariates of each forest", "Auxiliary schools", "Trial schools"):
        sheet.given("Text", row)
    for row in ("Covariates in both lists", "Subgroups by a covariate", "Predictors"):
        sheet.unavailable("Text", row, note=_NEEDS_DATA)
    timing = "On the authors' laptop. Our benchmark times a synthetic table of the same size."
    sheet.unavailable("Text", "Minutes to run", note=timing)


def scorecard() -> pd.DataFrame:
    """Every number in the paper beside ours. Tables 1 and 3 need its data; table 2 does not."""
    sheet = _sheet()
    for item in ("Table 1", "Table 3"):
        for cell in sheet.cells(item):
            sheet.unavailable(item, *cell, note=_NEEDS_DATA)
    _table_2(sheet)
    _text(sheet)
    return sheet.frame()
