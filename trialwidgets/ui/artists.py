"""Turning marks into matplotlib artists, which are made once and then given new data."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from trialwidgets.ui import theme
from trialwidgets.ui.panel import Mark

_SIDES = {  # Offset in points, then alignment.
    "above": (0, 5, "center", "bottom"),
    "below": (0, -6, "center", "top"),
    "left": (-7, 0, "right", "center"),
    "right": (7, 0, "left", "center"),
}


def create(ax: Axes, kind: str) -> Artist:
    """An empty artist for marks of this kind."""
    if kind in ("band", "bars"):
        return ax.add_collection(PolyCollection([], linewidths=0), autolim=False)
    if kind in ("text", "note"):
        return ax.text(0, 0, "", fontsize=theme.SMALL + 0.5, parse_math=False)
    line = Line2D([], [], solid_capstyle="butt")  # An interval must end where its number does.
    if kind in ("hline", "vline"):
        line.set_transform(
            ax.get_yaxis_transform() if kind == "hline" else ax.get_xaxis_transform()
        )
    return ax.add_artist(line)


def update(ax: Axes, artist: Any, mark: Mark) -> None:
    """Make the artist show the mark."""
    if mark.kind in ("text", "note"):
        artist.set_text(mark.style["text"])
        artist.set_color(mark.style["color"])
        (_place_text if mark.kind == "text" else _place_note)(ax, artist, mark)
        return
    if mark.kind in ("band", "bars"):
        artist.set_verts(np.stack([mark.x, mark.y], axis=-1) if mark.x.size else [])
    elif mark.kind == "hline":
        artist.set_data([0, 1], mark.y.repeat(2))
    elif mark.kind == "vline":
        artist.set_data(mark.x.repeat(2), [0, 1])
    else:
        artist.set_data(mark.x, mark.y)
    for name, value in mark.style.items():
        getattr(artist, f"set_{name}")(value)


def _place_text(ax: Axes, text: Text, mark: Mark) -> None:
    point = (mark.x[0], mark.y[0])
    across, up = (ax.transScale + ax.transLimits).transform(point)
    text.set_visible(bool(-0.001 <= across <= 1.001 and -0.001 <= up <= 1.001))
    if mark.style["side"] == "auto":
        dx, ha = (5, "left") if across < 0.7 else (-5, "right")
        dy, va = (4, "bottom") if up < 0.85 else (-5, "top")
    else:
        dx, dy, ha, va = _SIDES[mark.style["side"]]
    text.set_transform(offset_copy(ax.transData, ax.get_figure(), dx, dy, units="points"))  # type: ignore[arg-type]
    text.set(position=point, ha=ha, va=va)


def _place_note(ax: Axes, text: Text, mark: Mark) -> None:
    corner = mark.style["corner"].split()
    y, va = {"upper": (0.97, "top"), "lower": (0.03, "bottom")}.get(corner[0], (0.5, "center"))
    x, ha = {"left": (0.02, "left"), "right": (0.98, "right")}.get(corner[-1], (0.5, "center"))
    text.set(transform=ax.transAxes, position=(x, y), ha=ha, va=va)


def legend_handle(mark: Mark) -> Artist:
    """The sample of a mark that its legend entry shows."""
    if mark.kind in ("band", "bars"):
        color = tuple(to_rgba_array(mark.style["facecolor"])[0])
        return Patch(facecolor=color, alpha=mark.style["alpha"])
    handle = Line2D([], [], **mark.style)
    if mark.kind == "points":
        handle.set(markersize=np.clip(handle.get_markersize(), 5, 7), alpha=None)
    return handle


def ghost(mark: Mark) -> Mark | None:
    """A faint copy of a mark, as Pin leaves it; None for what is not worth comparing."""
    if mark.backdrop or mark.kind not in ("line", "points", "bars"):
        return None
    if mark.kind != "bars":
        return replace(mark, label="", style=mark.style | {"alpha": 0.28 * mark.style["alpha"]})
    gap = np.full((len(mark.x), 1), np.nan)  # An outline, so that it shows over a longer bar too.
    x, y = (np.hstack([corners, gap]).ravel() for corners in (mark.x, mark.y))
    look = {"color": theme.INK, "linestyle": ":", "linewidth": 1.0, "marker": "", "alpha": 0.7}
    return Mark("line", x, y, look, fit=mark.fit)
