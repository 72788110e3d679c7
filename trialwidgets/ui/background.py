"""The still part of an explorer's picture: axes, titles and legends, and the room they take."""

import textwrap
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties

from trialwidgets.ui import theme
from trialwidgets.ui.artists import legend_handle
from trialwidgets.ui.panel import Axis, Limits, Panel

_PAD = 0.08 * theme.DPI
_POINT = theme.DPI / 72
_RULER = RendererAgg(1, 1, theme.DPI)


def dress(ax: Axes, panel: Panel, xlim: Limits, ylim: Limits) -> None:
    """Set scales, limits and ticks."""
    for name, axis, limits in [("x", panel.x, xlim), ("y", panel.y, ylim)]:
        drawn = getattr(ax, f"{name}axis")
        scale = "log" if axis.log else "linear"
        if drawn.get_scale() != scale:
            ax.set(**{f"{name}lim": (1, 10), f"{name}scale": scale})
        ax.set(**{f"{name}lim": limits})
        _set_ticks(drawn, axis, limits)
    is_diagram = panel.x.ticks == panel.y.ticks == ()
    ax.spines[["left", "bottom"]].set_visible(not is_diagram)


def _set_ticks(drawn: Any, axis: Axis, limits: Limits) -> None:
    drawn.set_minor_locator(ticker.NullLocator())
    if axis.ticks is not None:
        drawn.set_major_locator(ticker.FixedLocator([place for place, _ in axis.ticks]))
        drawn.set_major_formatter(ticker.FixedFormatter([theme.plain(t) for _, t in axis.ticks]))
        return
    if axis.log:
        steps = (1, 2, 5) if max(limits) / min(limits) < 400 else (1,)
        drawn.set_major_locator(ticker.LogLocator(subs=steps, numticks=8))
    else:
        drawn.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    scale, unit = (100, "%") if axis.percent else (1, "")
    drawn.set_major_formatter(
        lambda value, _: f"{round(value * scale, 12) + 0:,.8g}{unit}".replace("-", "−")
    )


def arrange(axes: Sequence[Axes], panels: Sequence[Panel], widths: Sequence[float]) -> None:
    """Write the labels, and give each Axes what room they leave.

    This takes one pass, where matplotlib's layout engines take several, and it moves an Axes only
    when its labels grow.
    """
    figure: Any = axes[0].figure
    renderer = figure.canvas.get_renderer()
    width, height = figure.bbox.size
    cells = [width * share / sum(widths) for share in widths]
    lefts, rooms, header, footer, legends = [], [], 0.0, 0.0, 0.0
    for index, (ax, panel, cell) in enumerate(zip(axes, panels, cells, strict=True)):
        y_label = _wrap(panel.y.label, 0.76 * height)
        ax.set_ylabel(y_label, parse_math=False)
        ticks = max((_width(t, theme.SMALL) for t in _tick_texts(ax.yaxis)), default=0)
        left = _PAD + _height(y_label) + max(ticks, 22 * _POINT) + 10 * _POINT
        lefts.append(sum(cells[:index]) + left)
        rooms.append(room := max(cell - left - 2.8 * _PAD, 0.2 * cell))

        x_label = _wrap(panel.x.label, room + _PAD)
        ax.set_xlabel(x_label, parse_math=False)
        tick_height = max(map(_height, _tick_texts(ax.xaxis)), default=0)
        footer = max(footer, _PAD + _height(x_label) + tick_height + 7 * _POINT)
        legends = max(legends, _add_legend(ax, panel, room + _PAD, renderer))
    for ax, panel, room in zip(axes, panels, rooms, strict=True):
        title = _wrap(panel.title, room + _PAD, "bold")
        look: dict[str, Any] = {"fontsize": theme.TEXT, "fontweight": "bold", "color": theme.INK}
        ax.set_title(title, loc="left", y=1, pad=legends / _POINT + 8, parse_math=False, **look)
        header = max(header, _PAD + legends + _height(title) + 4 * _POINT)
    tall = max(height - footer - header, 0.2 * height)
    for ax, left, room in zip(axes, lefts, rooms, strict=True):
        ax.set_position((left / width, footer / height, room / width, tall / height))


def _tick_texts(drawn: Any) -> list[str]:
    return list(drawn.get_major_formatter().format_ticks(drawn.get_majorticklocs()))


@lru_cache(maxsize=2000)
def _width(text: str, size: float, weight: str = "normal") -> float:
    font, measure = FontProperties(size=size, weight=weight), _RULER.get_text_width_height_descent
    return max(measure(line, font, False)[0] for line in text.split("\n"))


def _height(text: str) -> float:
    return 1.25 * theme.TEXT * _POINT * len(text.splitlines())


def _wrap(text: str, room: float, weight: str = "normal") -> str:
    needed = _width(text, theme.TEXT, weight)
    if needed <= room or "\n" in text:
        return text
    return textwrap.fill(text, max(8, int(0.92 * len(text) * room / needed)), max_lines=3)


def _add_legend(ax: Axes, panel: Panel, room: float, renderer: Any) -> float:
    """Put the legend above the Axes, clear of the data, in as few rows as fit. Gives its height."""
    if old := ax.get_legend():
        old.remove()
    entries = {mark.label: mark for mark in panel.marks if mark.label}
    if not entries:
        return 0.0
    labels = [theme.plain(label) for label in entries]
    sizes = [_width(label, theme.SMALL) + 2.9 * theme.SMALL * _POINT for label in labels]
    for rows in range(1, len(labels) + 1):
        columns = -(-len(labels) // rows)
        short, extra = divmod(len(labels), columns)  # matplotlib fills the first columns fullest.
        edges = [i * short + min(i, extra) for i in range(columns + 1)]
        if sum(max(sizes[edges[i] : edges[i + 1]]) for i in range(columns)) <= room:
            break
    legend = ax.legend(
        [legend_handle(mark) for mark in entries.values()],
        labels,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=theme.SMALL,
        labelcolor=theme.INK,
        borderpad=0,
        borderaxespad=0.3,
        handlelength=1.6,
        handletextpad=0.4,
        columnspacing=0.9,
        labelspacing=0.25,
    )
    return float(legend.get_window_extent(renderer).height)
