"""The sliders that describe a trial and its world, and the bars that split an error."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from trialwidgets.core import citations
from trialwidgets.prediction.error import ErrorParts
from trialwidgets.ui import Choice, Explorer, Panel, Slider, theme
from trialwidgets.ui.charts import named_rows
from trialwidgets.ui.common import CORRELATION, PROPORTION, SHARE

#: An `Explorer` that cites the paper.
explorer = partial(Explorer, height=3.0, citation=citations.TIPTON_MAMAKOS)

# fmt: off
UNITS = Slider(
    "n", "Schools per arm n", 40, 10, 500, limits={"at_least": 2, "at_most": 100_000},
    tooltip="The units randomized to one arm. The trial has twice as many",
)
COVARIATES = Slider(
    "p", "Covariates p", 1, 1, 10, limits={"at_least": 1, "at_most": 100},
    tooltip="How many covariates the models fit, useful or not",
)
TAU2 = Slider(
    "tau2", "Effect variance τ²", 0.0625, 0.0, 0.5, 0.0025, root="τ",
    limits={"at_least": 0, "at_most": 100},
    tooltip="How much true effects vary from school to school, in squared SDs of school means",
)
R2_OUTCOME = Slider(
    "r2_outcome", "Outcome explained R²₀", 0.8, 0.0, 0.95, 0.01, limits=SHARE,
    tooltip="The share of the variance of untreated outcomes that the covariates explain",
)
R2_TAU = Slider(
    "r2_tau", "Effects explained R²τ", 0.4, 0.0, 1.0, 0.01, limits={"at_least": 0, "at_most": 1},
    tooltip="The share of τ² that the covariates explain",
)
RHO = Slider(
    "rho", "Outcome–effect correlation ρ", 0.0, -1.0, 1.0, 0.05, limits=CORRELATION,
    tooltip="Above 0, schools that would do better than their covariates suggest also gain more",
)
P_TREATED = Slider(
    "p_treated", "Share treated", 0.5, 0.2, 0.8, 0.05, limits=PROPORTION,
    tooltip="The share of the 2n schools that is assigned to treatment",
)
RHO_OUTCOMES = Slider(
    "rho_outcomes", "Assumed correlation ρ₀₁", 0.9, 0.0, 1.0, 0.01, limits=CORRELATION,
    tooltip="Your guess at the correlation between one unit's treated and untreated residuals",
)
METHOD = Choice(
    "method", "Formulas", {"Exact": "exact", "The paper's": "paper"},
    tooltip="The exact ones allow for small samples, assuming normal covariates",
)
# fmt: on

WORLD = [UNITS, COVARIATES, TAU2, R2_OUTCOME, R2_TAU, RHO]

_PARTS = {
    "average": ("Height (the average)", theme.INK),
    "slopes": ("Tilt (the slopes)", theme.SKY),
    "bias": ("Bias", theme.RED),
    "ignored": ("Ignored", theme.ORANGE),
    "idiosyncratic": ("Off the line", theme.LIGHT),
}


def draw_parts(
    panel: Panel, errors: dict[str, ErrorParts], *, right: float, omit: Sequence[str] = ()
) -> None:
    """A stacked bar for each error, with its total at the end."""
    title, label = "Where the error comes from", "MSPE (squared school SDs)"
    rows = named_rows(panel, errors, title=title, x=label, xlim=(0, right))
    ends = np.zeros(len(errors))
    for name, (label, color) in _PARTS.items():
        if name not in omit:
            lengths = np.array([getattr(each, name) for each in errors.values()])
            panel.bars(rows, lengths, base=ends, horizontal=True, label=label, color=color)
            ends = ends + lengths
    for row, end in enumerate(ends):
        panel.text(end, row, f"{end:.3f}", side="right")
    panel.points(1.17 * ends.max(), 0, color=theme.INK, alpha=0)  # Keeps room for the totals.
