"""Turning marks into matplotlib artists, which are made once and then given new data."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.transforms import offset_copy
from PIL import Image, ImageDraw

from trialwidgets.core.checks import FloatArray
from trialwidgets.ui import theme
from trialwidgets.ui.panel import Mark
from trialwidgets.ui.png import typeface

_SIDES = {  # Offset in points, then alignment.
    "above": (0, 5, "center", "bottom"),
    "below": (0, -6, "center", "top"),
    "left": (-7, 0, "right", "center"),
    "right": (7, 0, "left", "center"),
}
#: For each alignment, the share of a text that lies above its point, or to the left of it.
_BEFORE = {"top": 0, "left": 0, "center": 0.5, "bottom": 1, "right": 1}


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


def update(ax: Axes, artist: Any, mark: Mark, before: Mark | None) -> None:
    """Make the artist show the mark, in place of the one `before`."""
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
    elif before is None or not np.array_equal((before.x, before.y), (mark.x, mark.y)):
        artist.set_data(mark.x, mark.y)
    if before is None or repr(before.style) != repr(mark.style):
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
    _align(text, point, ha, va)


def _place_note(ax: Axes, text: Text, mark: Mark) -> None:
    corner = mark.style["corner"].split()
    y, va = {"upper": (0.97, "top"), "lower": (0.03, "bottom")}.get(corner[0], (0.5, "center"))
    x, ha = {"left": (0.02, "left"), "right": (0.98, "right")}.get(corner[-1], (0.5, "center"))
    text.set_transform(ax.transAxes)
    _align(text, (x, y), ha, va)


def _align(text: Text, point: tuple[float, float], ha: Any, va: Any) -> None:
    text.set_position(point)
    text.set_horizontalalignment(ha)
    text.set_verticalalignment(va)


def stamp(pixels: Any, text: Any) -> None:
    """Write a text where matplotlib would, in a fraction of its time."""
    ink = _lettering(text.get_text(), text.get_ha(), text.get_fontsize())
    x, y = text.get_transform().transform(text.get_position())
    top = round(len(pixels) - y - _BEFORE[text.get_va()] * ink.shape[0])
    left = round(x - _BEFORE[text.get_ha()] * ink.shape[1])
    ink = ink[max(-top, 0) :, max(-left, 0) :]
    paper = pixels[max(top, 0) :, max(left, 0) :][: ink.shape[0], : ink.shape[1]]
    ink = ink[: paper.shape[0], : paper.shape[1]]
    paper[:] = paper + ink * (np.multiply(to_rgba(text.get_color()), 255) - paper) + 0.5


@lru_cache(maxsize=128)
def _lettering(text: str, side: str, points: float) -> FloatArray:
    """The share of each pixel that the letters cover."""
    font, lines = typeface(points * theme.DPI / 72), text.split("\n")
    leading, widths = round(1.2 * font.size), [font.getlength(line) for line in lines]
    page = Image.new("L", (int(max(widths)) + 1, leading * len(lines)))
    for row, (line, width) in enumerate(zip(lines, widths, strict=True)):
        place = (round(_BEFORE[side] * (page.width - width)), row * leading)
        ImageDraw.Draw(page).text(place, line, 255, font)
    return np.asarray(page)[..., None] / 255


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
