"""The explorers of the opening lesson."""

import operator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from trialwidgets.basics.two_arm import TwoArmTrial
from trialwidgets.core import citations
from trialwidgets.core.checks import FloatArray
from trialwidgets.core.power import critical_t
from trialwidgets.core.simulation import generator
from trialwidgets.ui import Explorer, Panel, Slider, theme
from trialwidgets.ui.code import step
from trialwidgets.ui.common import ALPHA, SHARE, seed

_REPEATS = 100
# fmt: off
_PEOPLE = Slider("n", "Pupils per arm n", 50, 5, 500, limits={"at_least": 2, "at_most": 10**7},
                 tooltip="How many are treated; as many again are controls")
_EFFECT = Slider("effect", "True effect size", 0.3, 0.0, 0.8, 0.01,
                 tooltip="What the programme really does, in SDs of untreated scores")
# fmt: on


# ---------------------------------------------------------------------- many trials


@dataclass(frozen=True)
class Repeats:
    """The estimates and 95% margins of error of many simulated trials."""

    n: int
    effect: float
    estimates: FloatArray
    margins: FloatArray

    @property
    def significant(self) -> Any:
        """Which trials' intervals exclude zero."""
        return np.abs(self.estimates) > self.margins

    def __repr__(self) -> str:
        return (
            f"With {self.n:,} pupils per arm and a true effect of {self.effect:.2f}, "
            f"{self.significant.sum()} of these {_REPEATS} trials give a significant result."
        )


def repeat_trial(n: int, effect: float, seed: int) -> Repeats:
    """Run a two-arm trial a hundred times."""
    # The same random numbers serve every n, so that the picture moves smoothly with the slider.
    rng, trial = generator(seed), TwoArmTrial(n=n)
    se, df = trial.standard_error(), trial.df()
    estimates = effect + se * rng.normal(size=_REPEATS)
    estimated_se = se * np.sqrt(special.chdtri(df, rng.random(_REPEATS)) / df)
    return Repeats(n, effect, estimates, critical_t(df, 0.05, 2) * estimated_se)


def _draw_repeats(result: Repeats, plot: Panel) -> None:
    plot.axes(x="Repeats of the same trial", y="Estimated effect", xlim=(0, 101), ylim=(-0.8, 1.4))
    trial = np.arange(1, _REPEATS + 1)
    for chosen, color, label in [
        (result.significant, theme.BLUE, "Significant"),
        (~result.significant, theme.ORANGE, "Interval includes 0"),
    ]:
        x, y, margin = trial[chosen], result.estimates[chosen], result.margins[chosen]
        plot.segments(x, y - margin, x, y + margin, color=color, width=1, fit=False)
        plot.points(x, y, color=color, size=4, hollow=color == theme.ORANGE, label=label, fit=False)
    plot.hline(0, color=theme.INK, style="-")
    plot.hline(result.effect, label="True effect")


def many_trials(**start: Any) -> Explorer:
    """The same two-arm trial run a hundred times, and how often it finds the effect."""
    return Explorer(
        "Run the same trial 100 times",
        [_PEOPLE, _EFFECT, seed()],
        repeat_trial,
        _draw_repeats,
        height=2.2,
        presets={"No effect at all": {"effect": 0.0}, "175 per arm": {"n": 175}},
        citation=citations.T_TEST,
        start=start,
    )


# ---------------------------------------------------------------------- power


def _power(n: int, effect: float, r2: float, alpha: float) -> tuple[TwoArmTrial, float, float]:
    trial = step("trial", TwoArmTrial, n=n, r2=r2)
    step("standard_error", trial.standard_error)
    step("power", trial.power, effect=effect, alpha=alpha)
    step("mdes", trial.mdes, alpha=alpha)
    return trial, effect, alpha


def _draw_power(result: tuple[TwoArmTrial, float, float], bells: Panel, curve: Panel) -> None:
    trial, effect, alpha = result
    se = trial.standard_error()
    threshold = float(critical_t(trial.df(), alpha, 2)) * se
    bells.axes(
        title="Where estimates fall",
        x="Estimated effect",
        y="Relative frequency",
        xlim=(-0.8, 1.2),
        ylim=(0, 1.05),
    )
    z = np.linspace(-4, 4, 161)
    height, x = np.exp(-(z**2) / 2), effect + se * z
    bells.line(se * z, height, color=theme.ORANGE, style="--", label="No effect", fit=False)
    bells.line(x, height, color=theme.BLUE, label="True effect", fit=False)
    for side in (np.maximum(x, threshold), np.minimum(x, -threshold)):
        bells.band(side, 0, height, color=theme.BLUE, alpha=0.35, label="Power", fit=False)
    for edge in (-threshold, threshold):
        bells.vline(edge, color=theme.INK, style=":", fit=False)

    effects = np.linspace(0, max(1.0, effect), 101)
    curve.axes(
        title="The power curve",
        x="True effect size",
        y="Power",
        xlim=(0, 1),
        ylim=(0, 1.03),
        percent="y",
    )
    curve.line(effects, trial.power(effects, alpha), color=theme.BLUE)
    curve.hline(0.8)
    curve.points(trial.mdes(alpha), 0.8, color=theme.GREEN, marker="D", label="MDES", fit=False)
    curve.points(effect, trial.power(effect, alpha), color=theme.RED, size=9, label="This effect")


def _describe_power(result: tuple[TwoArmTrial, float, float]) -> str:
    trial, effect, alpha = result
    return (
        f"With {trial.n:,} per arm the standard error is {trial.standard_error():.3f}. An effect "
        f"of {effect:.2f} is found {trial.power(effect, alpha):.0%} of the time, and the "
        f"smallest effect found 80% of the time is {trial.mdes(alpha):.2f}."
    )


def power(**start: Any) -> Explorer:
    """Power and the minimum detectable effect size of a two-arm trial."""
    explained = Slider(
        "r2", "Explained by a pretest R²", 0.0, 0.0, 0.9, 0.01, limits=SHARE,
        tooltip="The share of the outcome's variance that a baseline measure predicts",
    )  # fmt: skip
    return Explorer(
        "What can a two-arm trial detect?",
        [_PEOPLE, _EFFECT, explained, ALPHA],
        _power,
        _draw_power,
        _describe_power,
        panels=2,
        presets={"Four times the pupils": {"n": 200}, "A good pretest": {"r2": 0.75}},
        citation=citations.T_TEST,
        start=start,
    )


# ---------------------------------------------------------------------- clustering

_SHOWN_SCHOOLS, _SHOWN_PUPILS = 12, 30


def _clustered(**values: Any) -> TwoArmTrial:
    trial = step("trial", TwoArmTrial, **values)
    design_effect = step("design_effect", trial.design_effect)
    step("worth", operator.truediv, 2 * trial.n * trial.cluster_size, design_effect)
    step("mdes", trial.mdes)
    return trial


def _draw_clusters(trial: TwoArmTrial, pupils: Panel, curve: Panel) -> None:
    rng = generator(0)
    school = np.arange(1, _SHOWN_SCHOOLS + 1)[:, None]
    means = np.sqrt(trial.rho) * rng.normal(size=school.shape)
    own, jitter = rng.normal(size=(2, _SHOWN_SCHOOLS, _SHOWN_PUPILS))[..., : trial.cluster_size]
    scores = means + np.sqrt(1 - trial.rho) * own
    pupils.axes(
        title="Twelve simulated schools", x="School", y="Score (SD)", xlim=(0, 13), ylim=(-4, 4)
    )
    at = (school + 0.08 * jitter).ravel()
    pupils.points(at, scores.ravel(), color=theme.SKY, size=3, label="Pupil", fit=False)
    pupils.points(
        school[:, 0], means[:, 0], color=theme.INK, marker="_", size=13, label="True mean"
    )

    sizes = np.geomspace(1, max(100, trial.cluster_size), 60)
    curve.axes(
        title="Testing more pupils",
        x="Pupils per school",
        y="MDES (SD)",
        xlim=(0, 102),
        ylim=(0, 1),
    )
    apart = replace(trial, cluster_size=sizes, rho=0)
    curve.line(sizes, apart.mdes(), color=theme.ORANGE, style="--", label="If ρ = 0", fit=False)
    curve.line(
        sizes, replace(apart, rho=trial.rho).mdes(), color=theme.BLUE, label="This ρ", fit=False
    )
    curve.points(trial.cluster_size, trial.mdes(), color=theme.RED, size=9, label="This trial")


def _describe_clusters(trial: TwoArmTrial) -> str:
    people = 2 * trial.n * trial.cluster_size
    return (
        f"The design effect is {trial.design_effect():.1f}: these {people:,} pupils in "
        f"{2 * trial.n:,} schools are worth {people / trial.design_effect():,.0f} randomized one "
        f"by one. The MDES is {trial.mdes():.2f}."
    )


def clustering(**start: Any) -> Explorer:
    """The intraclass correlation, and what randomizing whole schools costs."""
    parameters = [
        Slider("rho", "Intraclass correlation ρ", 0.2, 0.0, 0.9, 0.01, limits=SHARE,
               tooltip="The share of the variance of scores that lies between schools"),
        Slider("n", "Schools per arm", 20, 3, 100, limits=_PEOPLE.limits,
               tooltip="How many whole schools are treated; as many again are controls"),
        Slider("cluster_size", "Pupils per school m", 25, 1, 100, limits={"at_least": 1},
               tooltip="How many pupils are tested in each school"),
    ]  # fmt: skip
    return Explorer(
        "What if whole schools are randomized?",
        parameters,
        _clustered,
        _draw_clusters,
        _describe_clusters,
        panels=2,
        presets={"Twice the pupils": {"cluster_size": 50}, "Twice the schools": {"n": 40}},
        citation=citations.T_TEST,
        start=start,
    )


EXPLORERS = {"many_trials": many_trials, "power": power, "clustering": clustering}
