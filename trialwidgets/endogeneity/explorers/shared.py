"""The sliders that describe a population of sites, and the picture of one trial."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trialwidgets.core.errors import report
from trialwidgets.endogeneity.estimators import (
    checked_sites,
    estimate,
    is_balanced,
    log_precision,
    site_weights,
)
from trialwidgets.endogeneity.figures import LOOKS
from trialwidgets.endogeneity.fitting import ESTIMATORS
from trialwidgets.endogeneity.population import MOST_IMBALANCE, SitePopulation
from trialwidgets.endogeneity.simulation import SHAPES
from trialwidgets.ui import Choice, Panel, Slider, theme
from trialwidgets.ui.code import step
from trialwidgets.ui.common import CORRELATION


def sites(value: int = 100, update: str = "drag") -> Slider:
    """The number of sites."""
    return Slider(
        "J", "Sites J", value, 10, 500, limits={"at_least": 3, "at_most": 2000}, update=update,
        tooltip="Places, each with its own treatment and control group",
    )  # fmt: skip


def population_sliders(update: str = "drag") -> list[Slider]:
    """One slider for each attribute of a `SitePopulation`."""
    return [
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
#: The posterior means for reading, with the sampling variance that its standard errors imply.
HEAD_START = {"J": 316, "tau2": 0.0125, "mu_v": 0.55, "imbalance": 0.57, "rho": 0.05}
ETA = "Log precision η"


def population(**attributes: float) -> SitePopulation:
    """The population that the sliders describe."""
    return step("sites", SitePopulation, **attributes)


@dataclass(frozen=True)
class Analysis:
    """One trial's sites, the four estimates, and each site's share in them."""

    sites: pd.DataFrame
    estimates: pd.DataFrame
    weights: pd.DataFrame

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Analysis":
        """Analyse a table with the columns ``effect`` and ``variance``."""
        y, V = checked_sites(table["effect"], table["variance"])
        names = ESTIMATORS[:3] if is_balanced(V) else ESTIMATORS
        if names != ESTIMATORS:
            report("The variances are all equal, so FIRC+ has no slope to fit and is left out.")
        found = step("estimates", estimate, table["effect"], table["variance"], estimators=names)
        return cls(table, found, site_weights(y, V, estimators=names))

    def tables(self) -> dict[str, pd.DataFrame]:
        """The numbers to save."""
        shares = self.weights.add_prefix("weight_")
        both = self.sites.assign(**{name: share.to_numpy() for name, share in shares.items()})
        return {"estimates": self.estimates, "sites": both}


def draw_analysis(
    analysis: Analysis,
    scatter: Panel,
    weights: Panel,
    intervals: Panel,
    *,
    truth: float | None = None,
) -> None:
    """Sites, weights and intervals. Simulated trials have a `truth`, and axes that hold still."""
    eta, still = log_precision(analysis.sites["variance"].to_numpy()), truth is not None
    order, table = np.argsort(eta), analysis.estimates
    xlim = (-3, 3) if still else None
    scatter.axes(x=ETA, y="Effect at a site", xlim=xlim, ylim=(-1.6, 2) if still else None)
    scatter.points(
        eta, analysis.sites["effect"], label="Estimated", color=theme.GREY, marker="x", size=4
    )
    weights.axes(x=ETA, y="Weight (UW = 1)", xlim=xlim, ylim=(0, 5) if still else None)
    intervals.axes(
        x="95% interval",
        y="",
        xlim=(-0.1, 0.5) if still else None,
        ylim=(-0.6, 3.6),
        yticks=list(ESTIMATORS[::-1]),
    )
    if truth is not None:
        scatter.points(eta, analysis.sites["true_effect"], label="True", color=theme.PURPLE, size=4)
        intervals.vline(truth, label="True mean effect")
    else:
        intervals.vline(0)
    for name, row in table.iterrows():
        color, style, marker = LOOKS[name]
        share = len(eta) * analysis.weights[name].to_numpy()[order]
        fit = not (still and name == "FE")  # One huge site would flatten the other curves.
        weights.line(eta[order], share, label=name, color=color, style=style, fit=fit)
        at = 3 - ESTIMATORS.index(name)
        intervals.segments(row["low"], at, row["high"], at, color=color, width=2.2)
        intervals.points(row["estimate"], at, color=color, marker=marker)
