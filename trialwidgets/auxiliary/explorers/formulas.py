"""Why subtracting a prediction helps, and how many units it saves."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from trialwidgets.auxiliary.explorers import shared
from trialwidgets.auxiliary.formula import total_needed, trial_power
from trialwidgets.core import citations
from trialwidgets.core.checks import FloatArray
from trialwidgets.core.simulation import generator
from trialwidgets.ui import Explorer, Panel, Slider, cached, theme
from trialwidgets.ui.charts import two_histograms
from trialwidgets.ui.code import step
from trialwidgets.ui.common import ALPHA, CORRELATION, POSITIVE, POWER, SHARE, seed

_EFFECT = 0.3
_LOTTERIES = 2000


@dataclass(frozen=True)
class Lotteries:
    """One set of schools, and the estimates from randomizing them again and again."""

    control: FloatArray
    prediction: FloatArray
    plain: FloatArray
    adjusted: FloatArray

    def __repr__(self) -> str:
        return (
            f"Over {_LOTTERIES:,} lotteries the plain estimate averages {self.plain.mean():.2f} "
            f"with SD {self.plain.std():.2f}. After subtracting the prediction it averages "
            f"{self.adjusted.mean():.2f} with SD {self.adjusted.std():.2f}."
        )


@cached()
def _schools(total: int, seed: int) -> tuple[FloatArray, FloatArray]:
    """Outcomes and unrelated noise, both of variance 1; and their imbalance in each lottery."""
    rng = generator(seed)
    draws = rng.normal(size=(total, 2))
    pair = np.linalg.qr(draws - draws.mean(axis=0))[0] * np.sqrt(total - 1)
    treated = total // 2
    weights = np.r_[np.full(treated, 1 / treated), np.full(total - treated, -1 / (total - treated))]
    return pair, rng.permuted(np.tile(weights, (_LOTTERIES, 1)), axis=1) @ pair


def lotteries(total: int, rho: float, spread: float, offset: float, seed: int) -> Lotteries:
    """Randomize the same schools many times, for a prediction of the given quality."""
    pair, imbalance = _schools(total, seed)
    mix = spread * np.array([rho, np.sqrt(1 - rho**2)])
    plain = _EFFECT + imbalance[:, 0]
    return Lotteries(pair[:, 0], offset + pair @ mix, plain, plain - imbalance @ mix)


def _draw_lotteries(result: Lotteries, schools: Panel, estimates: Panel) -> None:
    schools.axes(
        title="The schools, before any lottery",
        x="Prediction (SD)",
        y="Outcome if untreated (SD)",
        xlim=(-4, 4),
        ylim=(-4, 4),
    )
    x, y = result.prediction, result.control
    schools.line([-50, 50], [-50, 50], color=theme.GREY, width=1, label="Perfect", fit=False)
    schools.segments(x, x, x, y, color=theme.ORANGE, width=1, label="Residual", fit=False)
    schools.points(x, y, color=theme.INK, size=4, fit=False)

    estimates.axes(
        title="Estimates from 2,000 lotteries",
        x="Estimated effect (SD)",
        y="Share of lotteries",
        xlim=(-1, 1.6),
        ylim=(0, 0.25),
        percent="y",
    )
    edges = _EFFECT + 0.05 * (np.arange(-26, 28) - 0.5)
    two_histograms(
        estimates, edges, {"Plain": result.plain, "Subtracted": result.adjusted}, fit=False
    )
    estimates.vline(_EFFECT, label="True effect", color=theme.INK)


def subtraction(**start: Any) -> Explorer:
    """What subtracting a good, bad or wrong prediction does to a trial's estimate."""
    # fmt: off
    parameters = [
        Slider("rho", "Correlation with outcome ρ", 0.8, -1.0, 1.0, 0.05, limits=CORRELATION,
               tooltip="How closely the prediction follows what each school would score untreated"),
        Slider("spread", "SD of the predictions s", 0.8, 0.0, 2.0, 0.05,
               limits={"at_least": 0, "at_most": 100},
               tooltip="In SDs of the outcome. Well-scaled predictions have an SD equal to ρ"),
        Slider("offset", "Added to every prediction", 0.0, -2.0, 2.0, 0.1,
               limits={"at_least": -100, "at_most": 100},
               tooltip="A model that is wrong by the same amount for every school"),
        Slider("total", "Schools in both arms N", 44, 10, 200, 2,
               limits={"at_least": 4, "at_most": 2000}, tooltip="Half of them are treated"),
        seed(),
    ]
    # fmt: on
    return Explorer(
        "What does subtracting a prediction do?",
        parameters,
        lotteries,
        _draw_lotteries,
        panels=2,
        presets={
            "A good model": {"rho": 0.95, "spread": 0.95},
            "Too high for everyone": {"offset": 1.5},
            "A useless model": {"rho": 0.0},
        },
        opening=("rho", "spread", "offset"),
        citation=citations.LOWE,
        start=start,
    )


@dataclass(frozen=True)
class Requirement:
    """The totals that a trial needs with and without predictions."""

    r2: float
    variance: float
    goal: dict[str, Any]

    def total(self, r2: Any) -> Any:
        """The total for predictions that explain a share `r2` of the variance."""
        return total_needed(variance=self.variance * (1 - r2), **self.goal)

    def __repr__(self) -> str:
        adjusted, plain = self.total(self.r2), self.total(0)
        return (
            f"With R² = {self.r2:g} the trial needs {adjusted:,} units in total "
            f"({(adjusted + 1) // 2:,} per arm). Without predictions it needs {plain:,} "
            f"({(plain + 1) // 2:,} per arm)."
        )


def _require(r2: float, variance: float, effect_size: float, **test: Any) -> Requirement:
    result = Requirement(r2, variance, {"effect": effect_size} | test)
    step("total_with", total_needed, variance=variance * (1 - r2), **result.goal)
    step("total_without", total_needed, variance=variance, **result.goal)
    return result


def _draw_requirement(result: Requirement, sizes: Panel, power: Panel) -> None:
    adjusted, plain = result.total(result.r2), result.total(0)
    sizes.axes(
        title="Units needed",
        x="Explained by the predictions R²",
        y="Total, both arms",
        xlim=(0, 1),
        ylim=(0, 1000),
    )
    grid = np.linspace(0, 1, 41)
    sizes.line(grid, result.total(grid), color=theme.BLUE)
    sizes.points(result.r2, adjusted, color=theme.RED, size=9, label="This trial")
    sizes.text(result.r2, adjusted, f"{adjusted:,}", side="above" if result.r2 > 0.7 else "auto")

    power.axes(
        title="Power of the t test",
        x="Total, both arms (log scale)",
        y="Power",
        xlim=(10, 3000),
        ylim=(0, 1.02),
        log="x",
        percent="y",
    )
    totals = np.unique(2 * np.round(np.geomspace(2, max(1500, plain), 60)))
    test = {"effect": result.goal["effect"], "alpha": result.goal["alpha"]}
    for r2, label, color, style in [
        (result.r2, "With predictions", theme.BLUE, "-"),
        (0, "Without", theme.GREY, "--"),
    ]:
        curve = trial_power(total=totals, variance=result.variance * (1 - r2), **test)
        power.line(totals, curve, label=label, color=color, style=style, fit=False)
    power.points(plain, result.goal["power"], color=theme.GREY, hollow=True, size=8)
    power.points(adjusted, result.goal["power"], color=theme.RED, size=9)


def required_size(**start: Any) -> Explorer:
    """The total that a trial needs, against the share of variance that predictions explain."""
    # fmt: off
    parameters = [
        Slider("r2", "Explained by predictions R²", 0.5, 0.0, 0.99, 0.01, limits=SHARE,
               tooltip="One minus the variance of the residuals over the variance of the outcome"),
        Slider("effect_size", "Effect to detect (SD)", 0.2, 0.05, 1.0, 0.01, limits=POSITIVE,
               tooltip="In SDs of the outcome over the whole population"),
        Slider("variance", "Trial's variance ÷ population's", 1.0, 0.05, 2.5, 0.01, limits=POSITIVE,
               tooltip="Below 1 if the trial's units are more alike than the population's"),
        ALPHA, POWER, shared.METHOD,
    ]
    # fmt: on
    return Explorer(
        "How many units does a good model save?",
        parameters,
        _require,
        _draw_requirement,
        panels=2,
        presets={  # The paper's are from its table 1, to two digits.
            "Good predictions": {"r2": 0.9},
            "Better still": {"r2": 0.95},
            "The paper's best decile": {"r2": 0.79, "variance": 0.12},
            "The paper's worst decile": {"r2": 0.45, "variance": 2.33},
        },
        protocol=lambda result: (
            f"We will randomize to two equal arms, for {result.goal['power']:.0%} power to detect "
            f"a constant effect of {result.goal['effect']:g} SD in a two-sided t test at α = "
            f"{result.goal['alpha']:g}, after subtracting a prediction fixed in advance. {result}"
        ),
        opening=("r2", "effect_size"),
        citation=citations.LOWE,
        start=start,
    )
