"""The still figures of the lesson on endogenous designs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy import stats

from trialwidgets.endogeneity.discarding import discard_sites
from trialwidgets.endogeneity.fitting import log_precision
from trialwidgets.endogeneity.population import SitePopulation, with_reliability
from trialwidgets.endogeneity.posterior import Sensitivity
from trialwidgets.endogeneity.simulation import SHAPES, simulate_sites
from trialwidgets.ui import figure, theme
from trialwidgets.ui.labels import labelled_grid

#: Each estimator's colour, line and marker.
LOOKS = {
    "UW": (theme.INK, "--", "s"),
    "FE": (theme.RED, ":", "^"),
    "FIRC": (theme.BLUE, "-", "o"),
    "FIRC+": (theme.GREEN, "-.", "D"),
}
#: The curves of figure 3.3.1: label, keywords of `critical_sites`, colour, line and width.
BORDERS: list[tuple[str, dict[str, Any], str, str, float]] = [
    ("FIRC = UW", {}, theme.INK, "-", 2.0),
    ("FIRC = FIRC+", {"against": "FIRC+"}, theme.GREEN, "--", 1.6),
    ("10% better", {"ratio": 0.9}, theme.BLUE, ":", 1.6),
    ("10% worse", {"ratio": 1.1}, theme.ORANGE, "-.", 1.6),
]
_LEVELS = [(theme.INK, "s"), (theme.BLUE, "o"), (theme.ORANGE, "^"), (theme.RED, "D")]


def _series(ax: Any, rows: pd.DataFrame, x: str, y: str, by: str, symbol: str) -> None:
    """One marked curve for each level of `by`."""
    for (level, group), (color, marker) in zip(rows.groupby(by), _LEVELS, strict=False):
        curve, label = group.groupby(x)[y].mean(), f"{symbol} = {level:g}"
        ax.plot(curve, color=color, label=label, marker=marker, markersize=3.5, linewidth=1.1)


def laplace_step(
    imbalance: float = 0.7, reliabilities: Sequence[float] = (0.1, 0.5, 0.9)
) -> Figure:
    """The density of η among all sites, as FIRC weights them, and Laplace's normal curve."""
    fig, axes = figure("Weighting shifts the sites", len(reliabilities), height=2.7, sharey=True)
    spread = np.sqrt(imbalance)
    eta = np.linspace(-4 * spread, 4 * spread + imbalance, 400)
    plain = stats.norm.pdf(eta, scale=spread)
    for ax, lam in zip(np.ravel(axes), reliabilities, strict=True):
        weighted = plain / (lam + (1 - lam) * np.exp(-eta))
        weighted /= np.trapezoid(weighted, eta)
        v = imbalance / (1 + imbalance * lam * (1 - lam))
        ax.fill_between(eta, plain, color=theme.LIGHT, alpha=0.6, linewidth=0, label="All sites")
        ax.plot(eta, weighted, color=theme.BLUE, label="As FIRC weights them")
        laplace = stats.norm.pdf(eta, v * (1 - lam), np.sqrt(v))
        ax.plot(eta, laplace, "--", color=theme.ORANGE, label="Laplace's normal curve")
        ax.set(title=f"Reliability λ = {lam:g}", ylim=(0, None))
    return labelled_grid(fig, x="Log precision η", y="Density")


def critical_grid(method: str = "paper") -> Figure:
    """Figure 3.3.1: the J and ρ at which FIRC and its unbiased rivals have the same RMSE."""
    fig, axes = figure("Where UW overtakes FIRC", 3, 2, height=4.8, sharex=True, sharey=True)
    rho = np.linspace(0.01, 0.8, 160)
    for row, imbalance in zip(axes, (0.4, 0.7), strict=True):
        for ax, lam in zip(row, (0.1, 0.4, 0.7), strict=True):
            sites = with_reliability(lam, imbalance, rho)
            for label, options, color, style, width in BORDERS:
                J = sites.critical_sites(method=method, **options)
                ax.plot(np.where(J > 0, J, np.nan), rho, style, color=color, lw=width, label=label)
            even = sites.critical_sites(method=method)
            ax.fill_betweenx(rho, 0, even, color=theme.BLUE, alpha=0.08, linewidth=0)
            ax.set(title=f"λ = {lam}, imbalance {imbalance}", xlim=(10, 350), ylim=(0.01, 0.8))
    return labelled_grid(fig, x="Sites J", y="Endogeneity ρ")


def shapes(population: SitePopulation, J: int = 1000, seed: int = 1) -> Figure:
    """True effects against log precision under the four distributions (figures B.1 to B.3)."""
    fig, axes = figure("Four shapes of true effects", 4, height=2.5, sharex=True, sharey=True)
    reach = 4.5 * np.sqrt(population.tau2) or 1
    for ax, shape in zip(axes, SHAPES, strict=True):
        trial = simulate_sites(population, J=J, effect=0.2, shape=shape, seed=seed)
        eta = log_precision(trial["variance"].to_numpy())
        ax.plot(eta, trial["true_effect"], ".", color=theme.PURPLE, markersize=3)
        ax.set(title=shape.capitalize(), ylim=(0.2 - reach, 0.2 + reach))
    return labelled_grid(fig, x="Log precision η", y="True effect")


def approximation_accuracy(results: pd.DataFrame) -> Figure:
    """Figures B.9 to B.11: each scenario's simulated RMSE over that of table 3.3.1."""
    fig, axes = figure("Simulated RMSE over the formula's", 4, height=2.9, sharey=True)
    for ax, shape in zip(axes, SHAPES, strict=True):
        ax.axhspan(0.95, 1.05, color=theme.LIGHT, alpha=0.5, linewidth=0)
        for at, (name, (color, _, _)) in enumerate(LOOKS.items()):
            rows = results[(results["shape"] == shape) & (results["estimator"] == name)]
            across = at + np.linspace(-0.35, 0.35, len(rows))  # The scenarios are in order of J.
            ax.plot(across, rows["rmse"] / rows["formula"], ".", color=color, markersize=2)
        ax.set(title=shape.capitalize(), yscale="log")
        ax.set_xticks(range(len(LOOKS)), list(LOOKS))
        ax.set_yticks([0.7, 1, 2, 4, 8], ["0.7", "1", "2", "4", "8"])
        ax.minorticks_off()
    return labelled_grid(fig, y="Simulated RMSE ÷ formula")


def relative_rmse(results: pd.DataFrame, *, shape: str, J: int = 100) -> Figure:
    """Figure 3.4.1: simulated RMSE relative to UW's, for one shape and number of sites."""
    fig, axes = figure(f"RMSE relative to UW, {shape}", 4, 3, height=5.2, sharex=True, sharey="row")
    chosen = results[(results["shape"] == shape) & (results["J"] == J)]
    # Scenarios of equal reliability differ only in their units, so they are averaged.
    chosen = chosen.assign(reliability=chosen["reliability"].round(6))
    for row, name in zip(axes, ("FE", "FIRC", "FIRC+"), strict=True):
        by_imbalance = chosen[chosen["estimator"] == name].groupby("imbalance")
        for ax, (imbalance, rows) in zip(row, by_imbalance, strict=True):
            ax.axhspan(0.9, 1.1, color=theme.LIGHT, alpha=0.4, linewidth=0)
            ax.axhline(1, color=theme.GREY, linewidth=1)
            _series(ax, rows, "reliability", "ratio", "rho", "ρ")
            ax.set_title(f"{shape.capitalize()}, σ² = {imbalance:g}" if name == "FE" else "")
        row[0].set_ylabel(f"{name} ÷ UW")
    return labelled_grid(fig, x="Reliability λ")


def coverage_grid(
    results: pd.DataFrame, *, shape: str = "normal", mu_v: float = 0.09, imbalance: float = 0.7
) -> Figure:
    """Figure 3.4.2: simulated coverage of FIRC's and FE's 95% intervals."""
    fig, axes = figure("Coverage of 95% intervals", 4, 2, height=4.2, sharex=True, sharey=True)
    matches = (results[["shape", "mu_v", "imbalance"]] == [shape, mu_v, imbalance]).all(axis=1)
    chosen = results.assign(tau=np.sqrt(results["tau2"]))[matches]
    for row, name in zip(axes, ("FIRC", "FE"), strict=True):
        by_rho = chosen[chosen["estimator"] == name].groupby("rho")
        for ax, (rho, rows) in zip(row, by_rho, strict=True):
            ax.axhline(0.95, color=theme.GREY, linestyle="--", linewidth=1)
            _series(ax, rows, "tau", "coverage", "J", "J")
            ax.set(title=f"{name}, ρ = {rho:g}", ylim=(-0.03, 1.03))
    return labelled_grid(fig, x="SD of effects τ", y="Coverage", percent="y")


def self_inefficiency(trials: Mapping[str, tuple[pd.Series, Sequence[float]]]) -> Figure:
    """Figure 3.6.1, from each trial's sampling variances and up to three values of τ."""
    fig, axes = figure("The gap that discarding can bear", len(trials), height=2.9, sharey=True)
    for ax, (name, (variance, taus)) in zip(np.ravel(axes), trials.items(), strict=True):
        for tau, style, (color, _) in zip(taus, (":", "-", "--"), _LEVELS, strict=False):
            table = discard_sites(variance, tau2=tau**2)
            ax.plot(table["share"], table["largest_gap"], style, color=color, label=f"τ = {tau:g}")
        ax.set(title=theme.plain(name), xlabel="Share of sites dropped", xlim=(0, 0.8))
        ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        ax.legend(frameon=False)
    fig.axes[0].set(ylabel="Largest bearable gap |Δ|", ylim=(0, None))
    return fig


def posteriors(results: Mapping[str, Sensitivity]) -> Figure:
    """Figure 3.6.2: for each prior, the posterior of ρ and of FIRC's RMSE over UW's."""
    columns = len(results)
    fig, axes = figure("Priors and posteriors", columns, 2, height=4.2, sharey="row", squeeze=False)
    rho, edges = np.linspace(-1, 1, 201), np.arange(24, 82) / 40
    for (top, bottom), (name, result) in zip(axes.T, results.items(), strict=True):
        top.hist(result.draws["rho"], 30, (-1, 1), density=True, color=theme.SKY, label="Posterior")
        top.plot(rho, result.prior.rho_density(rho), "--", color=theme.INK, label="Prior")
        top.set(title=theme.plain(name), xlabel="Endogeneity ρ")
        ratio = result.draws["rmse_ratio"].clip(0.6, 2.01)
        bottom.hist(ratio, edges, density=True, color=theme.SKY)
        bottom.axvline(1, color=theme.GREY, linewidth=1)
        bottom.set(title=f"UW better: {result.firc_worse:.0%}", xlabel="RMSE, FIRC ÷ UW")
        bottom.set_xticks([1, 1.5, 2], ["1", "1.5", "≥ 2"])
    return labelled_grid(fig, y="Density")


def plausible_coverage(results: pd.DataFrame) -> Figure:
    """Figure 3.6.3: FIRC's simulated coverage at reliabilities plausible for Head Start."""
    by_reliability = results[results["estimator"] == "FIRC"].groupby("reliability")
    fig, axes = figure("FIRC's coverage", len(by_reliability), height=2.8, sharey=True)
    for ax, (reliability, rows) in zip(axes, by_reliability, strict=True):
        ax.axhline(0.95, color=theme.GREY, linestyle="--", linewidth=1)
        _series(ax, rows, "rho", "coverage", "imbalance", "Imbalance")
        ax.set(title=f"Reliability λ = {reliability:.3g}")
    return labelled_grid(fig, x="Endogeneity ρ", y="Coverage of FIRC's interval", percent="y")
