"""Answer checks for the lesson on auxiliary data."""

from functools import cache, partial
from typing import Any

import pandas as pd

from trialwidgets import datasets
from trialwidgets.auxiliary.formula import total_needed, trial_power
from trialwidgets.auxiliary.model import AuxiliaryModel, fit
from trialwidgets.ui import Exercise, checker

_total = partial(total_needed, method="paper")
_decile_10 = partial(trial_power, total=108, variance=512.1, effect=0.2 * 20.035)


def _share_left(total: int, effect: float) -> float:
    """1 − R², for which `total` units just detect `effect`."""
    return total / (_total(variance=1e6, effect=effect) / 1e6)


@cache
def _middle_schools(*also_without: str) -> tuple[AuxiliaryModel, pd.Series]:
    middle = datasets.california_schools().query("level == 'middle'")
    table = middle.drop(columns=["school_id", "school", "district", *also_without])
    return fit(table, "api_2000", trees=100), middle["pct_meals"] >= 75


def _poor_schools(column: str, without: tuple[str, ...] = ("api_1999",)) -> Any:
    model, poor = _middle_schools(*without)
    return model.sample_sizes(poor, method="paper").loc[True, column]


@cache
def _refitted_ratio() -> float:
    model, poor = _middle_schools("api_1999")
    row = model.refit_without(poor, True, method="paper").iloc[0]
    return row["mse"] / row["mse_recalibrated"]


EXERCISES = {
    1: Exercise(
        lambda: _total(variance=20**2 * 0.4, effect=3),
        "The residual variance is 20² × (1 − 0.6). Then N = 4σ² × 2.8016²/Δ², rounded up.",
        tolerance=1,
        mistakes=[
            (lambda: _total(variance=80, effect=3), "That is one arm. Give the total."),
            (lambda: _total(variance=400, effect=3), "That is without the predictions."),
            (lambda: _total(variance=240, effect=3), "R² is what goes; 1 − R² remains."),
            (lambda: _total(variance=64, effect=3), "1 − R² scales the variance, not the SD."),
        ],
    ),
    2: Exercise(
        lambda: 1 - _share_left(60, 0.25),
        "Solve 60 = 4 × 2.8² × (1 − R²)/0.25² for R².",
        mistakes=[
            (lambda: _share_left(60, 0.25), "That is the share left unexplained, 1 − R²."),
            (lambda: 1 - _share_left(120, 0.25), "60 is the total, not each arm."),
            (lambda: (1 - _share_left(60, 0.25)) ** 0.5, "That is the correlation. Square it."),
        ],
        lesson="School averages can be that predictable. Single pupils' scores seldom are.",
    ),
    3: Exercise(
        lambda: [1 + 1.5**2 - 2 * 0.6 * 1.5, 1 - 0.6**2],
        "Subtracting leaves 1 + s² − 2ρs of the variance, and recalibrating leaves 1 − ρ².",
        mistakes=[
            (lambda: [1 - 0.6**2] * 2, "Plain subtraction leaves 1 − ρ² only if s equals ρ."),
            (lambda: [1 + 1.5**2 - 2 * 0.6 * 1.5, 0.4], "Recalibrating leaves 1 − ρ², not 1 − ρ."),
        ],
        lesson="The same predictions cost 45% more units or save 36%, depending on the analysis.",
    ),
    4: Exercise(
        _decile_10,
        "Use trial_power with total=108, decile 10's MSE as the variance, and Δ = 0.2 × 20.035.",
        tolerance=0.007,
        mistakes=[
            (lambda: _decile_10(total=216), "Table 2 gives totals: 108 is both arms together."),
            (
                lambda: _decile_10(variance=934.9),
                "That uses the outcome's variance. The trial still subtracts the predictions.",
            ),
        ],
        lesson="The middle of the range is no safe place when its top is nine times as high.",
    ),
    5: Exercise(
        lambda: _poor_schools("total_with"),
        "Fit on all the middle schools, then pass a True/False Series as by= and read total_with.",
        tolerance=12,  # Other seeds and larger forests give other totals.
        mistakes=[
            (lambda: _poor_schools("total_without"), "That is the total without the predictions."),
            (
                lambda: _poor_schools("total_with", without=()),
                "Too low. Is that one arm, or is api_1999 still among the covariates?",
            ),
        ],
        lesson="The predictions save about 40% here, against nearly 90% over all middle schools.",
    ),
    6: Exercise(
        _refitted_ratio,
        "Call refit_without with the same Series and True, then divide mse by mse_recalibrated.",
        tolerance=0.35,
        mistakes=[
            (
                lambda: _poor_schools("mse") / _poor_schools("mse_recalibrated"),
                "That is the ratio for the forest that has seen these schools. Refit without them.",
            )
        ],
        lesson="Nearly all of that gap is a constant, which cancels between the arms.",
    ),
    7: Exercise(
        lambda: trial_power(total=60, variance=36**2, effect=25.6),
        "Draw normal residuals for two arms of 30, add 25.6 to one, and count the p below 0.05.",
        tolerance=0.03,
    ),
}
check = checker(EXERCISES)
