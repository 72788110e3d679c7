"""What an explorer's view draws on. A panel only takes notes; the canvas does the drawing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from trialwidgets.core.checks import FloatArray, Numbers
from trialwidgets.ui import theme

Limits = tuple[float, float]
Ticks = Mapping[float, str] | Sequence[float] | Sequence[str]


@dataclass(frozen=True)
class Axis:
    """How one axis is labelled and scaled."""

    label: str = ""
    limits: Limits | None = None
    log: bool = False
    percent: bool = False
    ticks: tuple[tuple[float, str], ...] | None = None


@dataclass(frozen=True, eq=False)
class Mark:
    """One thing to draw. `x` and `y` hold every coordinate that it touches."""

    kind: str
    x: FloatArray
    y: FloatArray
    style: dict[str, Any]
    label: str = ""
    fit: bool = True
    backdrop: bool = False


def _axis(label: str, limits: Limits | None, log: bool, percent: bool, ticks: Ticks | None) -> Axis:
    pairs: Any = None
    if isinstance(ticks, Mapping):
        pairs = tuple(ticks.items())
    elif ticks is not None:
        pairs = tuple((i, t) if isinstance(t, str) else (t, f"{t:g}") for i, t in enumerate(ticks))
    return Axis(label, limits and (float(limits[0]), float(limits[1])), log, percent, pairs)


def _arrays(*values: Numbers) -> list[FloatArray]:
    return [np.array(v, dtype=float, ndmin=1) for v in np.broadcast_arrays(*values)]


@dataclass
class Panel:
    """One plot of an explorer. A view describes it afresh for each result.

    Later marks cover earlier ones. A `label` puts a mark in the legend. All text is drawn as it
    stands, never as mathtext. A change of title, axis or legend redraws the background, which is
    slow: keep numbers that move with a slider in `text` or `note`.

    An axis grows when a mark leaves it, unless the mark has ``fit=False``.

    Examples
    --------
    >>> panel = Panel()
    >>> panel.axes(x="Sites J", y="MDES", ylim=(0, 1))
    >>> panel.line([10, 20, 50], [0.35, 0.23, 0.14], label="n = 20")
    """

    title: str = ""
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    marks: list[Mark] = field(default_factory=list)

    def axes(
        self,
        *,
        x: str,
        y: str,
        title: str = "",
        xlim: Limits | None = None,
        ylim: Limits | None = None,
        log: str = "",
        percent: str = "",
        xticks: Ticks | None = None,
        yticks: Ticks | None = None,
    ) -> None:
        """Label the axes and give their resting limits; without limits they follow the data.

        `log` and `percent` name axes: "x", "y" or "xy". Ticks are positions, names for the
        positions 0, 1, 2, …, or a mapping from position to name.
        """
        self.title = title
        self.x = _axis(x, xlim, "x" in log, "x" in percent, xticks)
        self.y = _axis(y, ylim, "y" in log, "y" in percent, yticks)

    def _color(self, color: Any) -> Any:
        if color is not None:
            return color
        return theme.COLORS[sum(bool(mark.label) for mark in self.marks) % len(theme.COLORS)]

    def line(
        self,
        x: Numbers,
        y: Numbers,
        *,
        label: str = "",
        color: str | None = None,
        style: str = "-",
        width: float = 2.0,
        marker: str = "",
        alpha: float = 1.0,
        fit: bool = True,
    ) -> None:
        """A curve. NaN leaves a gap."""
        look = {"color": self._color(color), "linestyle": style, "linewidth": width}
        look |= {"marker": marker, "markersize": 4.5, "alpha": alpha}
        xs, ys = _arrays(x, y)
        self.marks.append(Mark("line", xs, ys, look, label, fit))

    def points(
        self,
        x: Numbers,
        y: Numbers,
        *,
        label: str = "",
        color: str | None = None,
        size: float = 7.0,
        marker: str = "o",
        hollow: bool = False,
        alpha: float = 1.0,
        fit: bool = True,
        backdrop: bool = False,
    ) -> None:
        """Markers. A `backdrop`, such as a whole population, is drawn again only if it changes."""
        color = self._color(color)
        look = {"color": color, "marker": marker, "markersize": size, "alpha": alpha}
        look |= {"linestyle": "none", "markerfacecolor": "none" if hollow else color}
        look |= {"markeredgewidth": 1.3 if hollow or marker in "x+|_" else 0}
        xs, ys = _arrays(x, y)
        self.marks.append(Mark("points", xs, ys, look, label, fit, backdrop))

    def band(
        self,
        x: Numbers,
        low: Numbers,
        high: Numbers,
        *,
        label: str = "",
        color: str | None = None,
        alpha: float = 0.2,
        fit: bool = True,
    ) -> None:
        """The area between two curves."""
        xs, lows, highs = _arrays(x, low, high)
        keep = np.isfinite(xs + lows + highs)
        outline = np.r_[xs[keep], xs[keep][::-1]][None], np.r_[lows[keep], highs[keep][::-1]][None]
        look = {"facecolor": self._color(color), "alpha": alpha}
        self.marks.append(Mark("band", *outline, look, label, fit))

    def bars(
        self,
        at: Numbers,
        length: Numbers,
        *,
        base: Numbers = 0.0,
        width: Numbers = 0.7,
        horizontal: bool = False,
        label: str = "",
        color: str | Sequence[str] | None = None,
        alpha: float = 1.0,
        fit: bool = True,
    ) -> None:
        """Bars centred on `at`. Stack them with `base`."""
        centre, size, start, thickness = _arrays(at, length, base, width)
        across = centre[:, None] + thickness[:, None] * np.array([-0.5, -0.5, 0.5, 0.5])
        along = start[:, None] + np.nan_to_num(size)[:, None] * np.array([0, 1, 1, 0])
        corners = (along, across) if horizontal else (across, along)
        look = {"facecolor": self._color(color), "alpha": alpha}
        self.marks.append(Mark("bars", *corners, look, label, fit))

    def segments(
        self,
        x0: Numbers,
        y0: Numbers,
        x1: Numbers,
        y1: Numbers,
        *,
        color: str | None = None,
        width: float = 1.5,
        **look: Any,
    ) -> None:
        """Separate straight lines, such as intervals. Takes the keywords of `line`."""
        ends = _arrays(x0, x1, np.nan, y0, y1, np.nan)
        xs, ys = np.column_stack(ends[:3]).ravel(), np.column_stack(ends[3:]).ravel()
        self.line(xs, ys, color=color, width=width, **look)

    def hline(
        self,
        y: float,
        *,
        label: str = "",
        color: str = theme.GREY,
        style: str = "--",
        fit: bool = True,
    ) -> None:
        """A reference line across the panel."""
        look = {"color": color, "linestyle": style, "linewidth": 1.2}
        self.marks.append(Mark("hline", np.empty(0), _arrays(y)[0], look, label, fit))

    def vline(
        self,
        x: float,
        *,
        label: str = "",
        color: str = theme.GREY,
        style: str = "--",
        fit: bool = True,
    ) -> None:
        """A reference line up the panel."""
        look = {"color": color, "linestyle": style, "linewidth": 1.2}
        self.marks.append(Mark("vline", _arrays(x)[0], np.empty(0), look, label, fit))

    def text(
        self, x: float, y: float, text: str, *, color: str = theme.INK, side: str = "auto"
    ) -> None:
        """Words beside a point: "above", "below", "left", "right", or wherever there is room."""
        xs, ys = _arrays(x, y)
        look = {"text": text, "color": color, "side": side}
        self.marks.append(Mark("text", xs, ys, look, fit=False))

    def note(self, text: str, *, corner: str = "upper right", color: str = theme.INK) -> None:
        """Words in a corner ("upper left" and so on) or in the "center"."""
        look = {"text": text, "color": color, "corner": corner}
        self.marks.append(Mark("note", np.empty(0), np.empty(0), look, fit=False))
