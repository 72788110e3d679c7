"""Predictions and their intervals from one trial: a simulated one, or the reader's."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core.checks import FloatArray
from trialwidgets.prediction.explorers import shared
from trialwidgets.prediction.fitting import EffectModel, fit_effects
from trialwidgets.prediction.setting import single_setting
from trialwidgets.prediction.simulation import World, simulate_trial
from trialwidgets.ui import DataPicker, Dataset, Explorer, Panel, Role, cached, theme
from trialwidgets.ui.code import read, step
from trialwidgets.ui.common import seed
from trialwidgets.ui.examples import STAR

_NEW_SCHOOLS = 1000
_SHOWN = 40
_CORRELATIONS = np.linspace(0, 1, 51) ** 0.5  # Closest together near 1, where most happens.
_RHO_AXIS: dict[str, Any] = {"x": "Assumed correlation ρ₀₁", "xlim": (0, 1.02)}


@dataclass(frozen=True)
class Intervals:
    """New schools' true and predicted effects, and half the width of each one's interval."""

    truth: FloatArray
    predicted: FloatArray
    half: FloatArray
    assumed: float
    true_rho: float
    coverage_curve: FloatArray
    held: Any


def _intervals(rho_outcomes: float, seed: int, **values: Any) -> Intervals:
    trial = step("trial", simulate_trial, **values, seed=seed)
    new = step("new", simulate_trial, **values | {"n": _NEW_SCHOOLS // 2}, seed=seed + 1)
    names = trial.columns[: values["p"]].tolist()
    model = step(
        "model", fit_effects, trial, outcome="outcome", treatment="treated", covariates=names
    )
    table = step("table", model.predict, new, rho_outcomes=rho_outcomes, method="exact")
    held = step("held", pd.Series.between, new["true_effect"], table["low"], table["high"])
    step("coverage", held.mean)
    step("summary", table.describe)
    truth, (predicted, _, _, high) = new["true_effect"].to_numpy(), table.to_numpy().T
    halves = model.regressions.half_widths(new[names].to_numpy(), _CORRELATIONS, 0.9, "exact")
    curve = np.mean(np.abs(predicted - truth) <= halves, axis=1)
    true_rho = World(single_setting(**values)).rho_outcomes
    return Intervals(
        truth, predicted, high - predicted, rho_outcomes, true_rho, curve, held.to_numpy()
    )


def _draw_intervals(result: Intervals, schools: Panel, coverage: Panel) -> None:
    schools.axes(
        title="Forty new schools",
        x="Schools, in order of predicted effect",
        y="Effect (school SDs)",
        xlim=(0, _SHOWN + 1),
        ylim=(-1, 1.8),
    )
    order, place = np.argsort(result.predicted[:_SHOWN]), np.arange(1, _SHOWN + 1)
    predicted, half = result.predicted[order], result.half[order]
    truth, held = result.truth[order], result.held[order]
    low, high = predicted - half, predicted + half
    schools.segments(place, low, place, high, color=theme.SKY, label="90% interval", fit=False)
    schools.hline(0)
    schools.line(place, predicted, color=theme.BLUE, label="Predicted")
    schools.points(place[held], truth[held], color=theme.INK, size=4, label="True")
    schools.points(place[~held], truth[~held], color=theme.RED, marker="x", label="Missed")

    coverage.axes(
        title="How many hold the truth", y="Share held", ylim=(0, 1.03), percent="y", **_RHO_AXIS
    )
    coverage.hline(0.9, label="Promised")
    coverage.vline(result.true_rho, label="True ρ₀₁", color=theme.GREEN, style=":")
    coverage.line(_CORRELATIONS, result.coverage_curve, color=theme.BLUE)
    coverage.points(result.assumed, result.held.mean(), color=theme.INK)


def _describe_intervals(result: Intervals) -> str:
    return (
        f"Assuming ρ₀₁ = {result.assumed:.2f}, this trial's 90% intervals are "
        f"{2 * result.half.mean():.2f} SD wide on average, and hold the true effect for "
        f"{result.held.mean():.0%} of {_NEW_SCHOOLS:,} new schools. The true ρ₀₁, which no trial "
        f"reveals, is {result.true_rho:.2f}."
    )


def intervals(**start: Any) -> Explorer:
    """Prediction intervals from one simulated trial, beside the effects that they try to hold."""
    return shared.explorer(
        "What does one trial say about a school?",
        [shared.RHO_OUTCOMES, *shared.WORLD, seed()],
        _intervals,
        _draw_intervals,
        _describe_intervals,
        panels=[1.7, 1],
        presets={
            "Assume the best, ρ₀₁ = 1": {"rho_outcomes": 1.0},
            "Assume independence, ρ₀₁ = 0": {"rho_outcomes": 0.0},
            "A large trial": {"n": 500},
            "A large trial, a strong moderator": {"n": 500, "r2_tau": 0.9, "rho_outcomes": 0.98},
        },
        opening=("rho_outcomes", "n", "r2_tau", "seed"),
        start=start,
    )


_STAR = replace(STAR, roles={**STAR.roles, "covariates": ("free_lunch", "school_type")})
_ROLES = [
    Role("outcome", "Outcome", "The numeric result for each randomized unit"),
    Role("treatment", "Treatment", "A column with two values, one for each arm"),
    Role("treated", "Treated level", "Which value means treated", level_of="treatment"),
    Role("covariates", "Covariates", "Possible moderators, measured before treatment", many=True),
]


@dataclass(frozen=True)
class Predictions:
    """A model fitted to a table, with each row's prediction under one assumed correlation."""

    model: EffectModel
    table: pd.DataFrame
    assumed: float
    widths: pd.Series


@cached()
def _fit(data: Dataset, **roles: Any) -> tuple[EffectModel, pd.Series]:
    model = step("model", fit_effects, data, **roles)
    read(model, "ate", "se")
    return model, model.sensitivity(_CORRELATIONS, method="exact")["mean_width"]


def _predictions(data: Dataset, rho_outcomes: float, **roles: Any) -> Predictions:
    model, widths = _fit(data, **roles)
    table = step("predictions", model.predict, rho_outcomes=rho_outcomes, method="exact")
    step("summary", table.describe)
    return Predictions(model, table, rho_outcomes, widths)


def _draw_predictions(result: Predictions, units: Panel, widths: Panel) -> None:
    rows, places = result.table.to_numpy(), np.linspace(0, 1, 150)
    effect, _, low, high = rows[np.argsort(rows[:, 0])[(places * (len(rows) - 1)).astype(int)]].T
    units.axes(
        title="Each unit's predicted effect",
        x="Units, in order of predicted effect",
        y="Effect (outcome's units)",
        xlim=(0, 1),
        percent="x",
    )
    units.band(places, low, high, color=theme.SKY, alpha=0.35, label="90% interval")
    units.hline(0, style="-")
    units.line(places, effect, color=theme.BLUE, label="Predicted")
    units.hline(result.model.ate, color=theme.RED, label="Average")
    widths.axes(title="What the assumption costs", y="Mean width", **_RHO_AXIS)
    widths.hline(0, style="-")
    widths.line(_CORRELATIONS, result.widths, color=theme.BLUE)
    widths.points(result.assumed, np.mean(rows[:, 3] - rows[:, 2]), color=theme.INK)


def _describe_predictions(result: Predictions) -> str:
    table, model = result.table, result.model
    width = (table["high"] - table["low"]).mean()
    clear = ((table["low"] > 0) | (table["high"] < 0)).mean()
    return (
        f"The average effect is {model.ate:.3g} (SE {model.se:.3g}), and predictions for the "
        f"{len(table):,} units run from {table['effect'].min():.3g} to {table['effect'].max():.3g}."
        f" If ρ₀₁ = {result.assumed:.2f}, their 90% intervals are "
        f"{width:.3g} wide on average, and {clear:.0%} exclude zero."
    )


def _protocol(result: Predictions) -> str:
    fit = result.model.regressions
    slopes = fit.coefficients[1:]
    f = slopes @ np.linalg.pinv(fit.covariance[1:, 1:]) @ slopes / len(slopes)
    # Noise alone gives F = 1 on average. The signal must add as much again to pay for that noise.
    names = ", ".join(map(str, result.model.covariates.columns))
    return (
        f"We regressed the outcome on {names} in each arm, and "
        f"predicted each unit's effect as the gap between the fits. {_describe_predictions(result)}"
        f" The interactions have F = {f:.2f}, and pay for their noise above about 2, so we expect "
        f"{'these predictions' if f > 2 else 'the average effect'} to be closer for a new unit. "
        "This assumes independent units, moderators named in advance and even, normal noise. No "
        "trial can estimate ρ₀₁, the correlation between a unit's treated and untreated residuals."
    )


def _exhibits(result: Predictions) -> dict[str, pd.DataFrame]:
    slopes, guesses = result.model.slopes(), result.model.sensitivity(method="exact")
    slopes.columns = ["Change in the effect per unit", "Standard error"]
    guesses.columns = ["Idiosyncratic SD", "Mean width", "Share that exclude zero"]
    return {"Moderators": slopes, "90% intervals": guesses.rename_axis("Assumed ρ₀₁")}


def own_data(data: Any = _STAR.name, **start: Any) -> Explorer:
    """Each unit's predicted effect and its interval, from the rows of a trial."""
    return shared.explorer(
        "Predict effects from your trial",
        [DataPicker([_STAR], _ROLES), shared.RHO_OUTCOMES],
        _predictions,
        _draw_predictions,
        _describe_predictions,
        panels=[1.4, 1],
        height=2.8,
        tables=lambda result: {
            "predictions": result.table,
            "slopes": result.model.slopes(),
            "sensitivity": result.model.sensitivity(method="exact"),
        },
        protocol=_protocol,
        exhibits=_exhibits,
        opening=("data", "outcome", "treatment", "covariates"),
        start={"data": data} | start,
    )
