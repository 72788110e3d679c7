"""The fast picture: one figure, a cached background, and only the marks drawn for each frame."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from trialwidgets.ui import artists, background, theme
from trialwidgets.ui.panel import Limits, Mark, Panel
from trialwidgets.ui.png import quick_png
from trialwidgets.ui.scaling import limits_for


class Canvas:
    """A row of panels, drawn as a PNG of constant size."""

    def __init__(self, widths: Sequence[float], height: float) -> None:
        self.figure = Figure((theme.WIDTH, height), dpi=theme.DPI, facecolor="white")
        self.figure.set_layout_engine("none")
        self._agg = FigureCanvasAgg(self.figure)
        self._widths = widths
        self._axes = [self.figure.add_axes((0.1, 0.1, 0.8, 0.8)) for _ in widths]
        for ax in self._axes:
            theme.style_axes(ax)
        self._artists: dict[tuple[int, str, int], Artist] = {}
        self._marks: dict[Artist, Mark] = {}
        self._limits: dict[tuple[int, Any], Limits] = {}
        self._background: Any = None
        self._background_shows: Any = None
        self.panels: list[Panel] = []

    def render(self, panels: list[Panel], pinned: Sequence[list[Panel]] = ()) -> bytes:
        """Draw the panels, and any pinned ones behind them."""
        self.panels = panels
        shown = [self._with_ghosts(i, panel, pinned) for i, panel in enumerate(panels)]
        limits = self._fit(shown)
        signature = [(_still_part(panel), fit) for panel, fit in zip(shown, limits, strict=True)]
        stale = signature != self._background_shows
        if stale:
            for ax, panel, (xlim, ylim) in zip(self._axes, shown, limits, strict=True):
                background.dress(ax, panel, xlim, ylim)
            background.arrange(self._axes, shown, self._widths)
        moving = self._update_artists(shown)
        if stale:
            self._agg.draw()
            self._background = self._agg.copy_from_bbox(self.figure.bbox)
            self._background_shows = signature
        else:
            self._agg.restore_region(self._background)
        renderer = self._agg.get_renderer()
        pixels = np.asarray(renderer.buffer_rgba())
        for artist in moving:
            if not isinstance(artist, Text):
                artist.draw(renderer)
            elif artist.get_visible():
                artists.stamp(pixels, artist)
        return quick_png(pixels)

    def _with_ghosts(self, index: int, panel: Panel, pinned: Sequence[list[Panel]]) -> Panel:
        ghosts = [
            ghost
            for pin in pinned
            if (pin[index].x.label, pin[index].y.label) == (panel.x.label, panel.y.label)
            for mark in pin[index].marks
            if (ghost := artists.ghost(mark))
        ]
        return replace(panel, marks=panel.marks + ghosts) if ghosts else panel

    def _fit(self, panels: list[Panel]) -> list[list[Limits]]:
        before, self._limits = self._limits, {}
        fitted = []
        for index, panel in enumerate(panels):
            pair = []
            for name in "xy":
                axis = getattr(panel, name)
                data = [getattr(mark, name).ravel() for mark in panel.marks if mark.fit]
                key = (index, (name, axis))
                self._limits[key] = limits_for(axis, np.concatenate([[], *data]), before.get(key))
                pair.append(self._limits[key])
            fitted.append(pair)
        return fitted

    def _update_artists(self, panels: list[Panel]) -> list[Artist]:
        for artist in self._artists.values():
            artist.set_visible(False)
        moving = []
        for index, (ax, panel) in enumerate(zip(self._axes, panels, strict=True)):
            used: Counter[str] = Counter()
            for order, mark in enumerate(panel.marks):
                key = (index, mark.kind, used[mark.kind])
                used[mark.kind] += 1
                if key not in self._artists:
                    self._artists[key] = artists.create(ax, mark.kind)
                artist = self._artists[key]
                artist.set_visible(True)
                artist.set_animated(not mark.backdrop)
                artist.set_zorder(1 if mark.backdrop else 3 + order)
                artists.update(ax, artist, mark, self._marks.get(artist))
                self._marks[artist] = mark
                if not mark.backdrop:
                    moving.append(artist)
        return moving

    def export(self, kind: str) -> bytes:
        """The current picture as a "png" or "tiff" for print, or as an "svg"."""
        out = BytesIO()
        self.figure.savefig(out, format=kind, dpi=2 * theme.DPI, facecolor="white")
        return out.getvalue()

    def numbers(self, most: int | None = None) -> pd.DataFrame:
        """The coordinates of the curves, points and bars on show; at `most` so many of each."""
        tables = [
            pd.DataFrame(
                {"series": mark.label, "x_axis": panel.x.label, "x": x}
                | {"y_axis": panel.y.label, "y": y}
            ).dropna()
            for panel in self.panels
            for mark in panel.marks
            if mark.kind in ("line", "points", "bars") and mark.style["alpha"]
            for x, y in [_coordinates(mark)]
        ]
        if most:
            tables = [table.iloc[:: max(1, -(-len(table) // most))] for table in tables]
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _coordinates(mark: Mark) -> tuple[Any, Any]:
    if mark.kind == "bars":  # The middle of each bar's far end.
        return mark.x[:, 1:3].mean(axis=1), mark.y[:, 1:3].mean(axis=1)
    return mark.x, mark.y


def _still_part(panel: Panel) -> Any:
    """Everything about a panel that the cached background shows."""
    legend = [(mark.label, mark.kind, repr(mark.style)) for mark in panel.marks if mark.label]
    backdrops = [
        (hash(mark.x.tobytes()), hash(mark.y.tobytes()), mark.style)
        for mark in panel.marks
        if mark.backdrop
    ]
    return panel.title, panel.x, panel.y, legend, backdrops
