"""Two kinds of chart that several explorers draw on a `Panel`."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from trialwidgets.core.checks import FloatArray
from trialwidgets.ui import theme
from trialwidgets.ui.panel import Panel


def named_rows(panel: Panel, names: Iterable[Any], most: int = 24, **axes: Any) -> FloatArray:
    """Label the axes, with `names` down the side from the top, and give each name's position.

    Each line of a name is cut to `most` characters. `axes` go to ``Panel.axes``.
    """
    lines = (str(name).split("\n", 1) for name in names)
    ticks = ["\n".join(theme.shorten(line, most) for line in each) for each in lines]
    axes.setdefault("y", "")
    panel.axes(yticks=ticks, ylim=(max(len(ticks), 1) - 0.4, -0.6), **axes)
    return np.arange(len(ticks), dtype=float)


def two_histograms(panel: Panel, edges: FloatArray, samples: dict[str, Any], **look: Any) -> None:
    """The first of two named samples as grey bars, and the second as a blue outline over them.

    A height is a share of the whole sample, missing values included.
    """
    first, second = samples
    filled, outline = (np.histogram(each, edges)[0] / len(each) for each in samples.values())
    middles = (edges[1:] + edges[:-1]) / 2
    panel.bars(middles, filled, width=np.diff(edges), color=theme.LIGHT, label=first, **look)
    steps = np.repeat(edges, 2)[1:-1], np.repeat(outline, 2)
    panel.line(*steps, color=theme.BLUE, label=second, **look)
