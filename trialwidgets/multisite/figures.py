"""The still figures of the lesson on multisite precision."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from trialwidgets.core.simulation import generator
from trialwidgets.multisite.designs import IndividualDesign
from trialwidgets.ui import figure, theme
from trialwidgets.ui.labels import labelled_grid


def site_estimates(designs: Sequence[IndividualDesign], *, effect: float, seed: int = 0) -> Figure:
    """One simulated trial of each design: every site's true effect and its estimate."""
    fig, axes = figure("True and estimated site effects", len(designs), sharey=True, squeeze=False)
    rng = generator(seed)
    for ax, design in zip(axes[0], designs, strict=True):
        true = np.sort(rng.normal(effect, np.sqrt(design.tau2), design.J))
        estimated = rng.normal(true, np.sqrt(design.site_variance()))
        site = np.arange(1, design.J + 1)
        ax.axhline(effect, color=theme.GREY, linestyle="--", linewidth=1, label="Mean effect β")
        ax.vlines(site, true, estimated, color=theme.LIGHT)
        ax.plot(site, true, "o", color=theme.BLUE, markersize=4, label="True effect at the site")
        ax.plot(site, estimated, "x", color=theme.RED, markersize=5, label="Its estimate")
        ax.set(title=f"{design.J} sites of {design.n}", xlabel="Sites, in order of true effect")
    return labelled_grid(fig, y="Effect (SD)")


def stretched_f(design: IndividualDesign) -> Figure:
    """The F statistic's distribution with no variation in effects, and with τ at the MDESSD."""
    fig, ax = figure("The F statistic with and without variation in effects", height=2.8)
    df = (design.J - 1, design.error_df())
    plain = stats.f(*df)
    stretched = stats.f(*df, scale=1 + design.mdessd() ** 2 / design.site_variance())
    critical = plain.ppf(0.95)
    x = np.linspace(plain.ppf(1e-4), stretched.ppf(0.999), 600)
    for distribution, color, name in [
        (stretched, theme.BLUE, f"τ = {design.mdessd():.2f}"),
        (plain, theme.ORANGE, "τ = 0"),
    ]:
        label = f"{name}: {distribution.sf(critical):.0%} significant"
        density = distribution.pdf(x)
        ax.plot(x, density, color=color)
        ax.fill_between(x, density, where=x > critical, color=color, alpha=0.4, label=label)
    ax.axvline(critical, color=theme.INK, linestyle="--", linewidth=1, label="Critical value")
    ax.set(xlabel="Variance of site estimates ÷ estimated noise", ylabel="Density", ylim=(0, None))
    ax.legend(frameon=False)
    return fig
