"""The still figures of the lesson on site selection."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from trialwidgets.core.checks import FloatArray
from trialwidgets.core.overlap import propensity_logits
from trialwidgets.core.simulation import generator
from trialwidgets.site_selection.sample import Sample
from trialwidgets.ui import figure, theme
from trialwidgets.ui.labels import labelled_grid


def wobbling_lines(spreads: Mapping[str, float], *, J: int = 20, seed: int = 0) -> Figure:
    """Lines fitted to the same noise, at sites spread narrowly and widely along a moderator."""
    fig, axes = figure("Fitted lines for narrow and wide samples", len(spreads), sharey=True)
    noise = generator(seed).normal(0, 0.2, size=(J, 30))
    even, grid = np.linspace(-1, 1, J), np.array([-3.0, 3.0])
    for ax, (name, r_x) in zip(axes, spreads.items(), strict=True):
        x = even * r_x / even.std(ddof=1)
        y = 0.2 + 0.1 * x[:, None] + noise
        slope, height = np.polyfit(x, y, 1)
        lines = ax.plot(grid, height + np.outer(grid, slope), color=theme.SKY, lw=0.8, alpha=0.6)
        lines[0].set_label("Lines from 30 trials")
        ax.plot(grid, 0.2 + 0.1 * grid, "--", color=theme.INK, label="True line")
        ax.plot(x, y[:, 0], "o", color=theme.RED, markersize=4, label="Sites of one trial")
        ax.set(title=name, xlim=grid, ylim=(-0.7, 1.1))
    return labelled_grid(fig, x="Moderator (population SDs)", y="Effect (SD)")


def spread_ratios(r_x: pd.DataFrame) -> Figure:
    """After figure 1: r_x for many samples (rows) and moderators (columns)."""
    fig, ax = figure("Ratios of sample to population SD", height=2.9)
    jitter = generator(0).uniform(-0.18, 0.18, len(r_x))
    for place, (_, ratios) in enumerate(r_x.items()):
        ax.plot(ratios, place + jitter, "o", color=theme.BLUE, markersize=4, alpha=0.6)
    places = range(r_x.shape[1])
    ax.plot(r_x.median(), places, "|", color=theme.RED, markersize=20, mew=3, label="Median")
    ax.axvline(1, color=theme.INK, linewidth=1, label="As varied as the population")
    ax.axvline(0.5**0.5, color=theme.GREY, linestyle="--", label="Half its variance")
    ax.set_yticks(places, [theme.plain(name) for name in r_x])
    ax.set(xlabel="Sample SD ÷ population SD, rₓ", xlim=(0, None), ylim=(len(places) - 0.5, -0.5))
    return labelled_grid(fig)


def score_overlap(population: pd.DataFrame, samples: Mapping[str, Sample]) -> Figure:
    """The propensity scores behind each sample's B index. `population` holds numeric moderators."""
    fig, axes = figure("Propensity scores of samples and population", len(samples), height=2.7)
    for ax, (name, sample) in zip(axes, samples.items(), strict=True):
        ours, theirs = propensity_logits(sample.sites[population.columns], population)
        edges = np.linspace(min(ours.min(), np.quantile(theirs, 0.02)), ours.max(), 13)
        for scores, look in [
            (theirs, {"label": "Population", "color": theme.LIGHT, "fill": True}),
            (ours, {"label": "Sample", "color": theme.BLUE, "linewidth": 2}),
        ]:
            ax.stairs(np.histogram(scores, edges)[0] / len(scores), edges, **look)
        ax.set_title(f"{theme.plain(name)}: B = {sample.b_index:.2f}")
    return labelled_grid(fig, x="Propensity score", y="Share of sites", percent="y")


def trade_off(curve: pd.DataFrame, convenience: Sample) -> Figure:
    """Figure 5 from the rows of `trade_off`. Bands run from the lowest seed to the highest."""
    fig, ax = figure("D, the B index and mean r_x against the stratified share", height=3.6)
    size, groups = curve["n_optimal"].max(), curve.groupby("n_optimal")
    for column, label, color, marker in [
        ("b_index", "B index", theme.BLUE, "o"),
        ("d", "d ÷ its largest value", theme.RED, "s"),
        ("mean_r_x", "Mean rₓ ÷ its largest value", theme.GREEN, "^"),
    ]:
        top = 1 if column == "b_index" else curve[column].max()
        found = groups[column].agg(["mean", "min", "max"]) / top
        stratified = size - found.index
        ax.fill_between(stratified, found["min"], found["max"], color=color, alpha=0.2, lw=0)
        ax.plot(stratified, found["mean"], color=color, marker=marker, markersize=5, label=label)
        ax.plot(1.17 * size, convenience.summary()[column] / top, marker, color=color)
    ticks = sorted(size - curve["n_optimal"].unique())
    ax.set_xticks([*ticks, 1.17 * size], [*map(str, ticks), "Convenience"])
    ax.axvline(1.07 * size, color=theme.LIGHT)
    ax.set(xlabel="Sites drawn by stratified sampling (the rest are D-optimal)", ylim=(0, 1.05))
    ax.set(ylabel="Higher is better", xlim=(-1, 1.27 * size))
    return labelled_grid(fig)


def distributions(tables: Mapping[str, pd.DataFrame], columns: list[str]) -> Figure:
    """Figure 6: a row of histograms for each table. The first table sets the bins."""
    fig, axes = figure(
        "Each moderator's distribution in the population and in the samples",
        len(columns),
        len(tables),
        height=0.6 + 1.05 * len(tables),
        sharex="col",
        sharey=True,
        squeeze=False,
    )
    first, colors = next(iter(tables.values())), (theme.GREY, *theme.COLORS)
    for row, (name, table), color in zip(axes, tables.items(), colors, strict=False):
        row[0].set_ylabel(theme.plain(name))
        for ax, column in zip(row, columns, strict=True):
            edges = np.histogram_bin_edges(first[column], 10)
            share = np.histogram(table[column], edges)[0] / len(table)
            ax.stairs(share, edges, fill=True, color=color)
    for ax, column in zip(axes[-1], columns, strict=True):
        ax.set_xlabel(theme.plain(column), fontsize=theme.SMALL)
    return labelled_grid(fig, percent="y")


def fitted_lines(
    samples: Mapping[str, FloatArray], effect: Callable[[FloatArray], FloatArray], mean: float
) -> Figure:
    """A true curve of effects, and the straight line that each sample fits to it without noise."""
    fig, axes = figure("Straight lines fitted to a curved effect", len(samples), sharey=True)
    every = np.concatenate(list(samples.values()))
    grid = np.linspace(every.min(), every.max(), 100)
    for ax, (name, x) in zip(axes, samples.items(), strict=True):
        line = np.polyval(np.polyfit(x, effect(x), 1), grid)
        ax.plot(grid, effect(grid), color=theme.INK, linewidth=1, label="True effect")
        ax.axhline(mean, color=theme.GREY, linestyle=":", label="True mean effect")
        ax.plot(grid, line, "--", color=theme.BLUE, label="Fitted line")
        ax.plot(x, effect(x), "o", color=theme.RED, markersize=5, alpha=0.6, label="Chosen sites")
        for at, many in zip(*np.unique(x, return_counts=True), strict=True):
            if many > 4:  # Sites with one value hide each other.
                side = "left" if at < 0 else "right"
                behind = {"color": "white", "alpha": 0.7, "pad": 0}
                words = {"xytext": (8 if at < 0 else -8, 0), "textcoords": "offset points"}
                ax.annotate(f"{many} sites", (at, effect(at)), ha=side, bbox=behind, **words)
        ax.set_title(theme.plain(name))
    return labelled_grid(fig, x="Moderator (population SDs)", y="Effect (SD)")
