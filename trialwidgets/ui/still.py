"""Still figures for notebooks: ordinary matplotlib, in the course's look, without pyplot."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from trialwidgets.ui import theme
from trialwidgets.ui.png import compact_png


class NotebookFigure(Figure):
    """A figure that shows itself when it is the last line of a cell."""

    def __repr__(self) -> str:
        return f"<Figure: {self.get_label()}>"

    def _repr_png_(self) -> tuple[bytes, dict[str, Any]]:
        for ax in self.axes:
            ax.title.set_fontsize(theme.TEXT)  # set_title() resets it to the rcParams' size.
        canvas = FigureCanvasAgg(self)
        canvas.draw()  # Once, where savefig would draw twice.
        shown = {"width": round(100 * self.get_figwidth()), "alt": self.get_label()}
        return compact_png(np.asarray(canvas.buffer_rgba())), shown


def figure(
    description: str,
    columns: int = 1,
    rows: int = 1,
    *,
    height: float | None = None,
    width: float = theme.WIDTH,
    **options: Any,
) -> tuple[Figure, Any]:
    """A figure and its Axes, as from ``plt.subplots``. End the cell with the figure to show it.

    `description` is the picture's alternative text. `options` go to ``Figure.subplots``.

    Examples
    --------
    >>> fig, (left, right) = figure("Power against sample size", columns=2)
    >>> fig
    <Figure: Power against sample size>
    """
    size = (width, height or 0.6 + 2.6 * rows)
    fig = NotebookFigure(size, theme.DPI, facecolor="white", layout="constrained")
    FigureCanvasAgg(fig)
    fig.set_label(description)
    axes = fig.subplots(rows, columns, **options)
    for ax in np.ravel(axes):
        theme.style_axes(ax)
    return fig, axes
