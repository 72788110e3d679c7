"""The five curves, and what their priors believe before any patient is seen."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from trialwidgets.core import citations
from trialwidgets.core.checks import FloatArray
from trialwidgets.core.simulation import generator
from trialwidgets.dose_ranging.curves import FAMILIES
from trialwidgets.dose_ranging.explorers import shared
from trialwidgets.dose_ranging.inputs import Doses, med_place
from trialwidgets.dose_ranging.scenarios import DOSES
from trialwidgets.ui import Choice, Explorer, Panel, Slider, theme
from trialwidgets.ui.code import step
from trialwidgets.ui.common import POSITIVE, PROPORTION

_GRID = np.linspace(0, 1, 51)
_SIX = np.array(DOSES, dtype=float)
_DRAWS, _SHOWN = 40_000, 40

# fmt: off
_PARAMETERS = [
    Choice("family", "Curve", {each.label: name for name, each in FAMILIES.items()}, "emax",
           tooltip="The shape of the dose response"),
    shared.target(update="drag")[0],
    Slider("placebo", "Rate at dose 0, α", 0.1, 0.01, 0.9, 0.01, limits=PROPORTION,
           tooltip="The response rate on placebo; for the flat curve, at every dose"),
    Slider("rise", "Rise", 0.6, 0.0, 1.0, 0.01, limits={"at_least": 0, "at_most": 1},
           tooltip="β or Emax, as a share of the room 1 − α that is left above the placebo rate"),
    Slider("steepness", "Steepness λ", 1.0, 0.2, 6.0, 0.1, limits=POSITIVE | {"below": 1000},
           tooltip="Above 1 the curve is S-shaped; below 1 it jumps at the first dose"),
    Slider("ed50", "Half-effect dose ED50", 0.2, 0.01, 1.0, 0.01, limits=POSITIVE,
           tooltip="The dose that gives half of the greatest possible rise"),
    Slider("high", "Rate at dose 1", 0.3, 0.01, 0.99, 0.01, limits=PROPORTION,
           tooltip="The response rate at the highest dose"),
    Slider("turn", "Turning dose", 0.6, 0.0, 1.5, 0.01, limits={"above": -1000, "below": 1000},
           tooltip="Where the curve peaks or bottoms out. Try values near 0.5"),
]
# fmt: on


@dataclass(frozen=True, eq=False)
class Shape:
    """One curve of a family, beside the family's prior."""

    family: str
    parameters: dict[str, float]
    target: float
    prior_med: FloatArray

    def rates(self, doses: FloatArray) -> FloatArray:
        """The chosen curve."""
        return FAMILIES[self.family].curve(doses, **self.parameters)


@cache
def _prior(family: str) -> tuple[FloatArray, FloatArray]:
    """Many prior curves at the six doses, and a few on a fine grid."""
    z = FAMILIES[family].draw(generator(0), _DRAWS)
    return FAMILIES[family].rates(_SIX, z), FAMILIES[family].rates(_GRID, z[:, :_SHOWN])


def _own(family: str, sliders: dict[str, float]) -> dict[str, float]:
    return {name: sliders.get(name, sliders["placebo"]) for name in FAMILIES[family].priors}


def prior_med(family: str, target: float) -> FloatArray:
    """The chance that each of the six doses, or none, is the MED, before any data."""
    return np.bincount(med_place(_prior(family)[0], target), minlength=len(DOSES) + 1) / _DRAWS


def _shape(family: str, target: float, **sliders: float) -> Shape:
    own = _own(family, sliders)
    step("rates", FAMILIES[family].curve, step("doses", np.array, DOSES, dtype=float), **own)
    return Shape(family, own, target, step("chances", prior_med, family, target))


def _draw(shape: Shape, curve: Panel, med: Panel) -> None:
    curve.axes(
        title="Your curve, among draws from the prior", x="Dose (rescaled)", y="Response rate",
        xlim=(-0.02, 1.02), ylim=(-0.04, 1.04), percent="y",
    )  # fmt: skip
    draws = np.vstack([_prior(shape.family)[1], np.full(_SHOWN, np.nan)])
    grid = np.tile([*_GRID, np.nan], _SHOWN)
    curve.line(grid, draws.T.ravel(), color=theme.LIGHT, width=0.8, label="Prior draws")
    curve.hline(shape.target, color=theme.INK, label="Target")
    curve.line(_GRID, shape.rates(_GRID), color=theme.BLUE)
    rates = shape.rates(_SIX)
    curve.points(_SIX, rates, color=theme.BLUE, size=6)
    chosen = np.arange(len(DOSES)) == med_place(rates, shape.target)
    curve.points(_SIX[chosen], rates[chosen], color=theme.RED, marker="*", size=16, label="MED")
    shared.draw_med(med, DOSES, shape.prior_med, "The MED under this prior")


def _describe(shape: Shape) -> str:
    answer = shared.where_med(Doses(DOSES), shape.rates(_SIX), shape.target)
    return (
        f"On your curve the MED {answer}. Before any data, the {FAMILIES[shape.family].label} "
        f"prior gives a {shape.prior_med[-1]:.0%} chance that no dose reaches {shape.target:.0%}."
    )


def _used(name: str, values: dict[str, Any]) -> bool:
    return name in ("family", "target", "placebo", *FAMILIES[values["family"]].priors)


def curve_families(**start: Any) -> Explorer:
    """A curve from each family, its MED, and the family's prior."""
    return Explorer(
        "What shapes can a dose response take?",
        [each.only_if(partial(_used, each.name)) for each in _PARAMETERS],
        _shape,
        _draw,
        _describe,
        panels=[1.5, 1],
        height=3.0,
        presets={
            "Quick to level off": {"family": "emax", "ed50": 0.05},
            "S-shaped": {"family": "emax", "ed50": 0.5, "steepness": 4},
            "Rises, then falls": {"family": "quadratic_logistic"},
            "Nearly singular": {"family": "quadratic_logistic", "turn": 0.51},
            "A useless drug": {"family": "flat"},
        },
        opening=lambda values: ["family", *["placebo", *_own(values["family"], values)][-3:]],
        citation=citations.SCHWARTZ_DOSES,
        start=start,
    )
