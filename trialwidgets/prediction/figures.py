"""The still figures of the lesson on predicting effects."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from trialwidgets.core.simulation import generator
from trialwidgets.prediction.planning import min_r2_tau
from trialwidgets.prediction.populations import CovariateShift
from trialwidgets.prediction.regression import fit_regressions
from trialwidgets.prediction.setting import single_setting
from trialwidgets.prediction.simulation import World
from trialwidgets.ui import figure, theme
from trialwidgets.ui.labels import labelled_grid

_STYLES = ("-", "--", ":", "-.")


def same_margins(correlations: Sequence[float] = (1, 0.9, 0), seed: int = 0) -> Figure:
    """The same two lists of outcomes, paired off into schools in different ways."""
    fig, axes = figure(
        "Three pairings of the same treated and untreated outcomes", len(correlations),
        height=3.0, sharey=True, squeeze=False,
    )  # fmt: skip
    first, second = generator(seed).standard_normal((2, 30))
    second -= np.polyval(np.polyfit(first, second, 1), first)  # Unrelated in this very sample.
    untreated = np.sqrt(0.2) * (first - first.mean()) / first.std()
    for ax, rho in zip(axes[0], correlations, strict=True):
        ranks = np.argsort(np.argsort(rho * first + np.sqrt(1 - rho**2) * second))
        pairs = np.array([untreated, np.sort(untreated)[ranks] + 0.22])
        harmed = pairs[1] < pairs[0]
        ax.plot([0, 1], pairs[:, ~harmed], color=theme.BLUE, linewidth=0.9)
        if harmed.any():
            ax.plot([0, 1], pairs[:, harmed], color=theme.RED, linewidth=1.2, linestyle="--")
        ax.plot(np.repeat([0, 1], 30), pairs.ravel(), "o", color=theme.INK, markersize=3)
        ax.set_xticks([0, 1], ["Untreated", "Treated"])
        title = f"Correlation {np.corrcoef(pairs)[0, 1]:z.1f}: {harmed.sum()} of 30 harmed"
        ax.set(title=title, xlim=(-0.25, 1.25))
    return labelled_grid(fig, y="Outcome, given the pretest (SD)")


def fitted_lines(sizes: Sequence[int] = (15, 200), seed: int = 0, **values: float) -> Figure:
    """Schools' true effects against one covariate, with the lines that 20 trials would fit."""
    fig, axes = figure("Fitted lines from repeated trials", len(sizes), sharey=True, squeeze=False)
    values.pop("p", None)  # Only one covariate can be drawn.
    ends = np.array([[-2.7], [2.7]])
    for ax, n in zip(axes[0], sizes, strict=True):
        world, rng = World(single_setting(**values, n=n, p=1)), generator(seed)
        x, _, effects = world.draw(rng, 150)
        ax.plot(x, effects, "o", color=theme.GREY, markersize=3, label="A school's true effect")
        for trial in range(20):
            x, untreated, effects = world.draw(rng, 2 * n)
            fit = fit_regressions(x, untreated + world.arms * effects, world.arms)
            label = "_" if trial else "One trial's predictions"
            ax.plot(ends, fit.effects(ends), color=theme.BLUE, alpha=0.5, linewidth=1, label=label)
        ax.axhline(world.effect, color=theme.RED, linestyle="--", label="The average effect")
        ax.set(title=f"{n} schools per arm", xlim=(-2.7, 2.7))
    return labelled_grid(fig, x="Covariate (SDs from its mean)", y="Effect (SD)")


def break_even_curves(
    variances: Sequence[float] = (0.05, 0.2, 0.4),
    covariates: Sequence[int] = (1, 3, 5),
    method: str = "paper",
) -> Figure:
    """The paper's figure 1: the break-even R²_τ against n, for R²₀ = 0.5 and ρ = 0."""
    fig, axes = figure("Break-even R² by sample size", len(variances), sharey=True, squeeze=False)
    n = np.geomspace(max(10, max(covariates) + 3), 1000, 400)
    for ax, tau2 in zip(axes[0], variances, strict=True):
        for k, p in enumerate(covariates):
            least = min_r2_tau(n=n, p=p, tau2=tau2, r2_outcome=0.5, method=method)
            ax.plot(n, least, _STYLES[k % 4], linewidth=2, label=f"p = {p}")
        ax.set(title=f"τ² = {tau2:g}", ylim=(0, 1))
        _log_axis(ax, "x", [10, 30, 100, 300, 1000])
    return labelled_grid(fig, x="Schools per arm n", y="Break-even R²τ", percent="y")


def _log_axis(ax: Axes, name: str, ticks: Sequence[float]) -> None:
    ax.set(**{f"{name}scale": "log"})
    axis = getattr(ax, f"{name}axis")
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.set_minor_locator(NullLocator())


def sources(shifts: Mapping[str, CovariateShift]) -> Figure:
    """The paper's figure 2F: each source's two distances, beside those of a random sample."""
    fig, (means, spreads) = figure("Each source's M and D", 2, height=4.6)
    rows, each = range(len(shifts)), list(shifts.values())
    means.barh(rows, [shift.mahalanobis for shift in each], color=theme.BLUE)
    spreads.barh(rows, [shift.burg for shift in each], color=theme.ORANGE)
    spreads.axvline(each[0].p, color=theme.INK, linestyle="--", label=f"D = p = {each[0].p}")
    spreads.legend(loc="upper right", frameon=False)
    means.set_yticks(rows, [theme.plain(theme.shorten(name)) for name in shifts])
    means.set(xlabel="M: the means differ", xlim=spreads.get_xlim(), ylim=(len(each) - 0.4, -0.6))
    spreads.set(xlabel="D: the target is more spread out", ylim=means.get_ylim(), yticks=[])
    return fig


def weighting(shifts: Mapping[str, CovariateShift], named: Sequence[str] = ()) -> Figure:
    """The paper's figure 3B: each source's variance inflation against its coverage."""
    fig, ax = figure("Variance inflation and coverage")
    coverage, vif, distance = np.transpose(
        [(each.coverage, each.vif, each.mahalanobis + each.burg) for each in shifts.values()]
    )
    ax.scatter(coverage, vif, s=3 * distance, color=theme.BLUE, alpha=0.55, linewidths=0)
    for name in named:
        place = (shifts[name].coverage, shifts[name].vif)
        ax.annotate(theme.plain(name), place, (0, 10), textcoords="offset points", ha="center")
    _log_axis(ax, "y", [1, 2, 5, 10, 50, 200])
    ax.set(title="A circle's area shows M + D", ylabel="Variance inflation (VIF)")
    ax.margins(0.08, 0.15)
    return labelled_grid(fig, x="Share of the target covered", percent="x")
