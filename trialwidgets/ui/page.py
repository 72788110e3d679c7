"""An explorer's widgets, and where they go. The page shows things, and decides nothing."""

import time
from base64 import b64encode
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import traitlets

from trialwidgets.ui import lifetime, markup
from trialwidgets.ui.deferring import Deferred, deferred

_MORE = "More settings"


@cache
def stylesheet(name: str = "explorer") -> str:
    """A style element, for a widget to carry."""
    return f"<style>{Path(__file__).with_name(f'{name}.css').read_text(encoding='utf-8')}</style>"


def part(kind: Any, classes: str = "", **traits: Any) -> Any:
    """A widget that takes its look from CSS `classes` alone.

    An ordinary one opens two more, a layout and a style, and each costs the browser a message.
    """
    return _unstyled(kind)(_dom_classes=classes.split(), **traits)


@cache
def _unstyled(kind: Any) -> Any:
    absent = {name: traitlets.Any(None).tag(sync=True) for name in ("layout", "style")}
    return type(kind.__name__, (kind, Deferred), absent)


def button(label: str, tooltip: str, press: Callable[[], Any], style: str = "") -> widgets.Button:
    """A button that calls `press`."""
    made = deferred(widgets.Button)(description=label, tooltip=tooltip, button_style=style)
    made.on_click(lambda _: press())
    return made


def reveal(widget: widgets.Widget, shown: bool) -> None:
    """Show or hide a widget."""
    (widget.remove_class if shown else widget.add_class)("tw-hidden")


def fill(widget: widgets.HTML, html: str) -> None:
    """Write into a widget that takes no room when it is empty."""
    widget.value = html
    reveal(widget, bool(html))


class Page:
    """From the top: the title, the sentence, the controls, the picture, and what follows it."""

    def __init__(self, title: str, size: tuple[int, int], cells: Mapping[str, Any]) -> None:
        #: Each control's box, by name.
        self.cells = cells
        self.title = part(widgets.HTML, "tw-title", value=stylesheet() + escape(title))
        self.sentence = part(widgets.HTML, "tw-sentence")
        self.picture = part(
            widgets.Image, "tw-picture", format="url", width=size[0], height=size[1]
        )
        self.png = b""
        self.notes = part(widgets.HTML, "tw-hidden")
        self.details = part(widgets.HTML, "tw-details tw-hidden")
        self.progress = part(widgets.FloatProgress, "tw-hidden", max=1)
        self.opening, self.folded, self.after = (
            part(widgets.Box, f"tw-controls tw-{name}") for name in ("opening", "folded", "after")
        )
        self.more = part(widgets.ToggleButton, "tw-more", description=_MORE)
        self._fold = part(widgets.VBox)  # The browser builds what is folded only when it is opened.
        self.more.observe(self._unfold, "value")

    def _unfold(self, change: Any) -> None:
        self._fold.children = [self.folded] if change.new else []

    def children(
        self, tools: Sequence[Any], drawer: widgets.Widget, actions: Sequence[Any]
    ) -> list[widgets.Widget]:
        """The explorer's children, top to bottom."""
        return [
            part(widgets.HBox, "tw-row", children=[self.title, *tools]),
            drawer,
            self.sentence,
            self.opening,
            part(widgets.HBox, "tw-row", children=[*actions, self.progress, self.more]),
            self._fold,
            self.picture,
            self.notes,
            self.after,
            self.details,
        ]

    def place(self, shown: Sequence[str], opening: Collection[str], moved: Collection[str]) -> None:
        """Lay out the controls that apply. The fold says how many of its own have `moved`."""
        places: dict[Any, list[str]] = {self.opening: [], self.folded: [], self.after: []}
        for name in shown:
            late = "tw-late" in self.cells[name]._dom_classes
            box = self.after if late else self.opening if name in opening else self.folded
            places[box].append(name)
        for box, names in places.items():
            box.children = [self.cells[name] for name in names]
        changed = sum(name in moved for name in places[self.folded])
        self.more.description = f"{_MORE} ({changed} changed)" if changed else _MORE
        reveal(self.more, bool(places[self.folded]))

    def show(self, png: bytes) -> None:
        """Put up a picture. A browser loads it sooner from a data address than from a blob."""
        self.png, self.picture.value = png, b"data:image/png;base64," + b64encode(png)
        if lifetime.kernel():
            time.sleep(0.003)  # The kernel's sending thread cannot run until this one gives way.

    def say(self, sentence: str, notes: Sequence[str], pinned: Sequence[str], problem: str) -> None:
        """Write the result in words, under the problem if there is one."""
        html = markup.block(problem, "tw-problem") if problem else ""
        self.sentence.value = f'<div role="status">{html}{markup.block(sentence)}</div>'
        warnings = "".join(markup.block(note, "tw-note tw-warning") for note in notes)
        fill(self.notes, warnings + markup.notes(pinned))

    def show_progress(self, label: str, share: float | None) -> None:
        """Show how far a calculation has come, or hide the bar."""
        if share is not None:
            self.progress.description, self.progress.value = label, round(share, 2)
        reveal(self.progress, share is not None)
