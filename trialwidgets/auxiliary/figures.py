"""The still figures of the lesson on auxiliary data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from trialwidgets.auxiliary.model import AuxiliaryModel
from trialwidgets.ui import figure, theme
from trialwidgets.ui.labels import labelled_grid


def _label(text: object) -> str:
    return theme.plain(theme.shorten(text, 34))


def residuals(kinds: Mapping[str, Any]) -> Figure:
    """The distribution of each named set of residuals. The first is drawn filled."""
    fig, ax = figure("Residuals from different kinds of prediction", height=2.7)
    reach = np.quantile(np.abs(np.concatenate(list(kinds.values()))), 0.997)
    edges = np.linspace(-reach, reach, 32)
    for i, (name, values) in enumerate(kinds.items()):
        density = np.histogram(values, edges)[0] / len(values)
        look: dict[str, Any] = {"color": theme.LIGHT, "fill": True}
        if i:
            look = {"color": theme.COLORS[i - 1], "linewidth": 2, "linestyle": ["--", "-"][i % 2]}
        ax.stairs(density, edges, label=f"{_label(name)}: SD {np.std(values):.0f}", **look)
    ax.locator_params(axis="y", steps=[1, 2, 5])
    return labelled_grid(fig, x="Outcome − prediction", y="Share of schools", percent="y")


def importance(model: AuxiliaryModel, top: int = 20) -> Figure:
    """The most important covariates of each forest."""
    fig, axes = figure("Importance of the covariates in both forests", 2, height=0.9 + 0.17 * top)
    for ax, forest, color in zip(axes, ["outcome", "error"], theme.COLORS, strict=False):
        shares = model.importance[forest].nlargest(top)[::-1]
        ax.barh(range(len(shares)), shares, color=color, tick_label=list(map(_label, shares.index)))
        ax.set(title=f"Predicting the {forest}", ymargin=0.01)
        ax.locator_params(axis="x", nbins=5, steps=[1, 2, 5])
    return labelled_grid(fig, x="Importance", percent="x")


def correlations(table: pd.DataFrame) -> Figure:
    """A table of correlations, in colours and numbers."""
    import seaborn  # Slow to import.

    fig, ax = figure("Correlations between columns", width=7, height=0.5 + 0.35 * len(table))
    numbers = pd.RangeIndex(1, len(table) + 1)
    names = [f"{_label(name)}  {i}" for i, name in zip(numbers, table.index, strict=True)]
    numbered = pd.DataFrame(table.to_numpy(), names, numbers)
    seaborn.heatmap(
        numbered, ax=ax, vmin=-1, vmax=1, cmap="RdBu", annot=True, fmt=".2f", cbar=False
    )
    ax.grid(False)
    ax.tick_params(axis="y", rotation=0)
    return fig


def sweep(table: pd.DataFrame) -> Figure:
    """The totals of ``model.sweep()``: a line for each grouping, a mark for each subgroup."""
    solid = table[~table["tiny"]]
    reach = solid.groupby("by", sort=False)["total_with"].agg(["min", "max", "size"])
    reach = reach[reach["size"] > 1].sort_values("max", kind="stable")
    fig, ax = figure("Sample sizes for every subgroup", height=1.2 + 0.17 * len(reach))
    shown = solid[solid["by"].isin(reach.index)]
    row = reach.index.get_indexer(shown["by"])
    ax.hlines(range(len(reach)), reach["min"], reach["max"], color=theme.BLUE, alpha=0.4)
    ax.plot(shown["total_with"], row, "o", color=theme.BLUE, markersize=4, label="With predictions")
    ax.plot(shown["total_without"], row, "|", color=theme.GREY, label="Without")
    ax.set_yticks(range(len(reach)), map(_label, reach.index))
    ax.set(xscale="log", xlabel="Total, both arms (log scale)", ymargin=0.03)
    low, high = ax.get_xlim()
    ticks = [t for k in range(16) for t in (10**k, 2 * 10**k, 5 * 10**k) if low <= t <= high]
    ax.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
    ax.minorticks_off()
    return labelled_grid(fig)
