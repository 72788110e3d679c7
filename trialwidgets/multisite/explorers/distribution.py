"""What a mean and a variance of effects mean for the sites."""

from typing import Any

import numpy as np
from scipy import special

from trialwidgets.core import citations
from trialwidgets.multisite.explorers import shared
from trialwidgets.ui import Explorer, Panel, Slider, theme

_SITES = 40


def effect_distribution(effect: float, tau2: float) -> dict[str, float]:
    """The share of sites harmed and the middle 90% of effects, when effects are normal."""
    tau = float(np.sqrt(tau2))
    harmed = float(special.ndtr(-effect / tau)) if tau else float(effect < 0)
    reach = float(special.ndtri(0.95)) * tau
    summary = {"harmed": harmed, "low": effect - reach, "high": effect + reach}
    return {"effect": effect, "tau": tau} | summary


def _draw(result: dict[str, float], curve: Panel, sites: Panel) -> None:
    effect, tau = result["effect"], result["tau"]
    label = "True effect at a site (SD)"
    curve.axes(title="All sites", x=label, y="Density", xlim=(-0.8, 1.2), ylim=(0, 4.5))
    z = np.linspace(-4, 4, 161)
    x, density = effect + tau * z, np.exp(-(z**2) / 2) / (tau * np.sqrt(2 * np.pi) or 1e-9)
    curve.band(np.minimum(x, 0), 0, density, color=theme.RED, alpha=0.6, label="Harmed", fit=False)
    curve.band(np.maximum(x, 0), 0, density, color=theme.BLUE, label="Helped", fit=False)
    curve.line(x, density, color=theme.BLUE, fit=False)
    curve.vline(effect, label="Mean effect β")

    rank = np.arange(1, _SITES + 1)
    typical = effect + tau * special.ndtri((rank - 0.5) / _SITES)
    title, order = f"{_SITES} typical sites", "Sites, from smallest effect to largest"
    sites.axes(title=title, x=order, y=label, xlim=(0, _SITES + 1), ylim=(-0.6, 1))
    sites.bars(rank, typical, color=[theme.RED if b < 0 else theme.BLUE for b in typical])
    sites.hline(effect)


def effects(**start: Any) -> Explorer:
    """The distribution of effects across sites, and the share of sites harmed."""
    mean = Slider(
        "effect", "Mean effect β", 0.2, -0.2, 0.6, 0.01,
        tooltip="The average of the sites' true effects, in SDs of untreated outcomes",
    )  # fmt: skip
    return Explorer(
        "How do effects spread across sites?",
        [mean, shared.TAU2],
        effect_distribution,
        _draw,
        (
            "With a mean effect of {effect:.2f} SD and τ = {tau:.2f}, nine sites in ten have "
            "effects between {low:.2f} and {high:.2f}, and {harmed:.0%} of sites are harmed."
        ).format_map,
        panels=2,
        presets={"Moderate (τ = 0.1)": {"tau2": 0.01}, "Substantial (τ = 0.2)": {"tau2": 0.04}},
        citation=citations.BLOOM_SPYBROOK,
        start=start,
    )
