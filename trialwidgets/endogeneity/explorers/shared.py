"""The sliders that describe a population of sites, and the picture of the four estimates."""

from functools import partial
from typing import Any

import pandas as pd

from trialwidgets.core.citations import SCHWARTZ_SITES
from trialwidgets.endogeneity.figures import LOOKS
from trialwidgets.endogeneity.population import MOST_IMBALANCE
from trialwidgets.endogeneity.simulation import SHAPES
from trialwidgets.ui import Choice, Explorer, Panel, Slider
from trialwidgets.ui.common import CORRELATION


def design(update: str = "drag") -> list[Slider]:
    """The number of sites, and a slider for each attribute of a `SitePopulation`."""
    return [
        Slider("J", "Sites J", 100, 10, 500, limits={"at_least": 3, "at_most": 2000}, update=update,
               tooltip="Places, each with its own treatment and control group"),
        Slider("tau2", "Effect variance τ²", 0.04, 0.0, 0.16, 0.0025, root="τ", update=update,
               limits={"at_least": 0, "at_most": 10**6},
               tooltip="How much true effects vary from site to site, in squared SD units"),
        Slider("mu_v", "Typical sampling variance μ", 0.09, 0.01, 0.6, 0.01, update=update,
               limits={"at_least": 1e-6, "at_most": 10**6},
               tooltip="The geometric mean of the sites' V. A site of n, half treated, has 4/n"),
        Slider("imbalance", "Imbalance σ²", 0.7, 0.05, 1.5, 0.05, update=update,
               limits={"at_least": 1e-4, "at_most": MOST_IMBALANCE},
               tooltip="The variance of log precision across sites. Head Start's is 0.57"),
        Slider("rho", "Endogeneity ρ", 0.3, -0.9, 0.9, 0.05, limits=CORRELATION, update=update,
               tooltip="The correlation between a site's true effect and its log precision"),
    ]  # fmt: skip


SHAPE = Choice(
    "shape", "Shape of the effects", {shape.capitalize(): shape for shape in SHAPES},
    tooltip="How true effects scatter about their line on log precision",
)  # fmt: skip
METHOD = Choice(
    "method", "Formulas",
    {"Exact limits": "exact", "The paper's (Laplace)": "paper", "With τ² and μ fitted": "fitted"},
    tooltip="How the large-J bias and variance of FIRC and FIRC+ are computed",
)  # fmt: skip
#: The two estimators that a plan may name, as a protocol describes them.
METHODS = {
    "UW": "the unweighted mean of the sites' estimates (UW), which is unbiased even if a site's "
    "size is related to its effect",
    "FIRC": "a random-effects mean (FIRC), which favours precise sites, and so assumes that a "
    "site's size is unrelated to its effect",
}
#: The posterior means for reading, with the sampling variance that its standard errors imply.
HEAD_START = {"J": 316, "tau2": 0.0125, "mu_v": 0.55, "imbalance": 0.57, "rho": 0.05}
#: An explorer of a population of sites, which opens with the sliders that matter most.
explorer = partial(Explorer, opening=("J", "tau2", "imbalance", "rho"), citation=SCHWARTZ_SITES)


def tables(trial: Any) -> dict[str, pd.DataFrame]:
    """The numbers to save, from a trial's `estimates`, `sites` and `weights`."""
    weights = {f"weight_{name}": share.to_numpy() for name, share in trial.weights.items()}
    return {"estimates": trial.estimates, "sites": trial.sites.assign(**weights)}


def draw_estimates(table: pd.DataFrame, plot: Panel, xlim: tuple[float, float]) -> None:
    """Each estimator's mean effect and interval."""
    names, ylim = list(table.index[::-1]), (-0.6, len(table) - 0.4)
    plot.axes(x="Mean (95% interval)", y="", xlim=xlim, ylim=ylim, yticks=names)
    for row in table.itertuples():
        (color, _, marker), at = LOOKS[row.Index], names.index(row.Index)
        plot.segments(row.low, at, row.high, at, color=color, width=2.2)
        plot.points(row.estimate, at, color=color, marker=marker)
