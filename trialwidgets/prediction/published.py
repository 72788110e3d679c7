"""The tables and the numbers in the text of Tipton & Mamakos, recomputed."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from trialwidgets.core.checks import number
from trialwidgets.core.comparison import Scoresheet
from trialwidgets.prediction.error import mspe
from trialwidgets.prediction.planning import excess_coefficients, interval_width, mdes, min_r2_tau
from trialwidgets.prediction.setting import setting

#: The pretest's R² in every table, and the average effect at the centre of table 1's intervals.
R2_OUTCOME = 0.8
EFFECT = 0.22
_PAPER: dict[str, Any] = {"r2_outcome": R2_OUTCOME, "method": "paper"}
_NAMES = {"n": "n", "p": "p", "τ²": "tau2", "R²τ": "r2_tau", "R²₀": "r2_outcome"}
_NATIONAL = "Text on the national data"
_EXAMPLE = "Text on ASSISTments"


def _values(*labels: str) -> dict[str, Any]:
    """The arguments that labels like "n=40, p=1" stand for."""
    pairs = [part.split("=") for label in labels for part in label.split(", ")]
    return _PAPER | {_NAMES[name]: float(value) for name, value in pairs}


def _row(values: dict[str, Any], level: float = 0.9) -> dict[str, float]:
    """Every column that the tables have, for one row's arguments."""
    ancova, moderator = mspe("ancova", **values), mspe("moderator", **values)
    width, narrower = interval_width(ancova, level), interval_width(moderator, level)
    return {
        "MSPE": ancova,
        "width": width,
        "low": EFFECT - width / 2,
        "high": EFFECT + width / 2,
        "MSPE, ANCOVA": ancova,
        "MSPE, moderator": moderator,
        "width, ANCOVA": width,
        "width, moderator": narrower,
        "% narrower": 100 * (1 - narrower / width),
    }


def _tables(sheet: Scoresheet, level: float) -> None:
    for item in ("Table 1", "Table 3", "Appendix B"):
        rows = {row: _row(_values(row), level) for row in dict(sheet.cells(item))}
        for row, column in sheet.cells(item):
            sheet.add(item, row, column, computed=rows[row][column])
    for cell in sheet.cells("Table 2"):
        least, note = min_r2_tau(**_values(*cell)), ""
        if np.isnan(least):
            values = _values(*cell)
            method = values.pop("method")
            a, _, c = excess_coefficients(setting(**values), method)
            least = 1 + c / a  # With ρ = 0 the quadratic is A (1 − R²) + C.
            note = (
                'The printed 100% means "never". The formula asks for more than all of the '
                "variation, so ANCOVA wins even against a perfect moderator."
            )
        sheet.add("Table 2", *cell, computed=100 * least, note=note)


def _figure_text(sheet: Scoresheet) -> None:
    cells = sheet.cells(item := "Text on figure 1")

    def percent(row: str, tau2: float) -> float:
        return 100 * min_r2_tau(**_values(row, f"τ²={tau2}, R²₀=0.5"))

    nearby = ", ".join(f"{percent(row, 0.2):.1f}" for row, _ in cells)
    note = (
        "The version we used gives these percentages for τ² = 0.40, which is where we compute "
        f"them. They fit τ² near 0.2, where equation 3.26 gives {nearby}."
    )
    for row, _ in cells:
        sheet.add(item, row, computed=percent(row, 0.4), note=note)


def _example_text(sheet: Scoresheet) -> None:
    def add(row: str, computed: float, note: str = "") -> None:
        sheet.add(_EXAMPLE, row, computed=computed, note=note)

    given = partial(sheet.printed, _NATIONAL)
    trial: dict[str, Any] = _PAPER | {"n": 40}
    enough = 2 * (40 + int(np.argmax(mdes(n=np.arange(40, 200), **_PAPER) <= EFFECT)))
    add(
        "MDES of 80 schools",
        mdes(**trial),
        f"Equation 2.4 does not give the printed value, nor does a one-sided test "
        f"({mdes(**trial, sides=1):.3f}). An MDES of {EFFECT} takes {enough} schools.",
    )
    for schools, size, tau2 in [
        (200, "small", 0.01),
        (80, "moderate", 0.0625),
        (80, "large", 0.25),
        (1000, "moderate", 0.0625),
    ]:
        least = min_r2_tau(n=schools / 2, tau2=tau2, **_PAPER)
        add(f"Break-even %, {schools:,} schools, {size} variation", 100 * least)
    trial["tau2"] = 0.0625
    for r2_tau in (0.4, 0.8):
        add(f"% narrower with R²τ of {r2_tau}", _row(trial | {"r2_tau": r2_tau})["% narrower"])

    sheet.given(_EXAMPLE, "M + D for identical populations")  # It is p, by definition.
    for restated in ("% of the target not covered", "% added to the MSPE by weights"):
        sheet.given(_EXAMPLE, restated)
    distance, vif = given("Mahalanobis distance M") + given("Burg distance D"), given("VIF")
    add("M + D for North Carolina", distance, "Ours is the sum of the printed M and D.")
    schools_left = given("Schools with a 7th grade") - given("Schools without lunch data")
    add("Schools with complete data", schools_left)
    scope = "This applies to the estimation error alone, not to the idiosyncratic part of the MSPE."
    add("Factor on the MSPE without weights", (1 + distance) / (1 + 5), scope)
    add("Schools needed with weights", 80 * vif)


def scorecard(z: float | None = None) -> pd.DataFrame:
    """Every number in the paper beside ours. `z` replaces the tables' 95th normal percentile."""
    sheet = Scoresheet("prediction", "Tipton & Mamakos (2023)")
    _tables(sheet, 0.9 if z is None else 2 * special.ndtr(number("z", z, above=0)) - 1)
    _figure_text(sheet)
    _example_text(sheet)
    note = (
        "The paper's extract of the Common Core of Data is not available. In the lesson, "
        "California's counties stand in for the states, and California for the nation."
    )
    for cell in sheet.cells(_NATIONAL):
        sheet.unavailable(_NATIONAL, *cell, note=note)
    return sheet.frame()
