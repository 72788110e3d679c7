"""The last step of a still figure with several plots."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter


def labelled_grid(fig: Figure, *, x: str = "", y: str = "", percent: str = "") -> Figure:
    """`fig`, with its outer axes labelled, and the first plot's legend above all the plots.

    `percent` names the axes that show shares: "x", "y" or "xy".
    """
    plots: list[Any] = fig.axes
    for ax in plots:
        if x and ax.get_subplotspec().is_last_row():
            ax.set_xlabel(x)
        if y and ax.get_subplotspec().is_first_col():
            ax.set_ylabel(y)
        for name in percent:
            getattr(ax, f"{name}axis").set_major_formatter(PercentFormatter(1, decimals=0))
    handles, labels = plots[0].get_legend_handles_labels()
    if labels:
        fig.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)
    return fig
