"""The still figures of the lesson on predicting effects."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from trialwidgets.core.checks import Numbers
from trialwidgets.core.simulation import generator
from trialwidgets.prediction.planning import min_r2_tau
from trialwidgets.prediction.populations import CovariateShift
from trialwidgets.prediction.regression import fit_regressions
from trialwidgets.prediction.simulation import World
from trialwidgets.prediction.target import single_setting
from trialwidgets.ui import figure, theme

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
    axes[0, 0].set_ylabel("Outcome, given the pretest (SD)")
    return fig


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
        ax.set(
            title=f"{n} schools per arm", xlabel="Covariate (SDs from its mean)", xlim=(-2.7, 2.7)
        )
    axes[0, 0].set_ylabel("Effect (SD)")
    handles, labels = axes[0, 0].get_legend_handles_labels()
    fig.legend(handles, labels, loc="outside upper center", ncols=3, frameon=False)
    return fig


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
        ax.set(title=f"τ² = {tau2:g}", xlabel="Schools per arm n", ylim=(0, 1))
        _log_axis(ax, "x", [10, 30, 100, 300, 1000])
    axes[0, 0].set_ylabel("Break-even R²τ")
    axes[0, 0].yaxis.set_major_formatter(PercentFormatter(1))
    axes[0, -1].legend(frameon=False)
    return fig


def _boxes(ax: Axes, samples: Sequence[Numbers]) -> None:
    """Five-number summaries, one a row."""
    least, lower, median, upper, most = np.transpose(
        [np.quantile(sample, [0, 0.25, 0.5, 0.75, 1]) for sample in samples]
    )
    rows = np.arange(len(samples))
    ax.hlines(rows, least, most, color=theme.GREY, linewidth=0.8)
    ax.hlines(rows, lower, upper, color=theme.SKY, linewidth=6)
    ax.plot(median, rows, "|", color=theme.INK, markersize=6)


def _name_rows(ax: Axes, names: Sequence[str]) -> None:
    ax.set_yticks(range(len(names)), [theme.plain(theme.shorten(name)) for name in names])


def _log_axis(ax: Axes, name: str, ticks: Sequence[float]) -> None:
    ax.set(**{f"{name}scale": "log"})
    axis = getattr(ax, f"{name}axis")
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.set_minor_locator(NullLocator())


def sources(shifts: Mapping[str, CovariateShift]) -> Figure:
    """The paper's figure 2: each source's covariates, and its two distances from the target."""
    target = next(iter(shifts.values())).target
    fig, axes = figure("Covariates and distances of each source", target.shape[1] + 1, height=4.6)
    for ax, name in zip(axes, target.columns, strict=False):
        _boxes(ax, [shift.source[name] for shift in shifts.values()])
        ax.axvline(target[name].mean(), color=theme.RED, linestyle="--", linewidth=1)
        ax.set_xlabel(theme.plain(name).replace("pct_", "% ").replace("_", "\n"))
    rows, last = range(len(shifts)), axes[-1]
    last.plot([each.mahalanobis for each in shifts.values()], rows, "o", markersize=4, label="M")
    last.plot([each.burg for each in shifts.values()], rows, "^", markersize=4, label="D")
    _log_axis(last, "x", [1, 10, 100])
    last.set_xlabel("distance\n(log scale)")
    last.legend(loc="upper right", handlelength=0.8, handletextpad=0.3, borderaxespad=0)
    for ax in axes:
        ax.set(yticks=[], ylim=(len(shifts) - 0.4, -0.6))
    _name_rows(axes[0], list(shifts))
    return fig


def weighting(shifts: Mapping[str, CovariateShift], named: Sequence[str] = ()) -> Figure:
    """The paper's figure 3: each source's weights, and its inflation against its coverage."""
    fig, (left, right) = figure("Weights, variance inflation and coverage", 2, height=4.4)
    _boxes(left, [shift.weights for shift in shifts.values()])
    _name_rows(left, list(shifts))
    _log_axis(left, "x", [0.0001, 0.001, 0.01, 0.1, 1])
    left.set(xlabel="One school's share of the weight", ylim=(len(shifts) - 0.4, -0.6))
    left.set_xlim(1e-5, 1.3)

    coverage, vif, distance = np.transpose(
        [(each.coverage, each.vif, each.mahalanobis + each.burg) for each in shifts.values()]
    )
    right.scatter(coverage, vif, s=3 * distance, color=theme.BLUE, alpha=0.55, linewidths=0)
    for name in named:
        place = (shifts[name].coverage, shifts[name].vif)
        side = "right" if place[0] > 0.7 else "left"
        right.annotate(
            theme.plain(name), place, (-6 if side == "right" else 6, 6),
            textcoords="offset points", ha=side, fontsize=theme.SMALL,
        )  # fmt: skip
    _log_axis(right, "y", [1, 2, 5, 10, 50, 200])
    right.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    right.set(xlabel="Share of the target covered", ylabel="Variance inflation (VIF)")
    right.set_title("A circle's area shows M + D")
    right.margins(0.08)
    return fig
