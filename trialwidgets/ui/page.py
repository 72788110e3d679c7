"""The widgets around an explorer's controls: its title, picture, sentence and progress bar."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from trialwidgets.ui import markup


@cache
def stylesheet() -> str:
    """The style element that every explorer carries."""
    return f"<style>{Path(__file__).with_name('explorer.css').read_text(encoding='utf-8')}</style>"


def button(label: str, tooltip: str, press: Callable[[], Any], style: str = "") -> widgets.Button:
    """A button that calls `press`."""
    made = widgets.Button(description=label, tooltip=tooltip, button_style=style)
    made.on_click(lambda _: press())
    return made


def reveal(widget: widgets.Widget, shown: bool) -> None:
    """Show or hide a widget."""
    widget.layout.display = None if shown else "none"


def fill(widget: widgets.HTML, html: str) -> None:
    """Write into a widget that takes no room when it is empty."""
    widget.value = html
    reveal(widget, bool(html))


class Page:
    """Holds the widgets and puts text into them. It decides nothing."""

    def __init__(self, title: str, size: tuple[int, int]) -> None:
        self.title = widgets.HTML(stylesheet() + escape(title)).add_class("tw-title")
        self.picture = widgets.Image(format="png", width=size[0], height=size[1])
        self.picture.add_class("tw-picture")
        self.sentence = widgets.HTML().add_class("tw-sentence")
        self.details = widgets.HTML().add_class("tw-details")
        self.progress = widgets.FloatProgress(max=1, style={"description_width": "initial"})
        for widget in (self.details, self.progress):
            reveal(widget, False)

    def arrange(
        self,
        tools: Sequence[widgets.Widget],
        drawer: widgets.Widget,
        controls: Sequence[widgets.Widget],
        actions: Sequence[widgets.Widget],
    ) -> list[widgets.Widget]:
        """The explorer's children, top to bottom."""
        return [
            widgets.HBox([self.title, *tools]).add_class("tw-row"),
            drawer,
            widgets.Box(controls).add_class("tw-controls"),
            widgets.HBox([*actions, self.progress]).add_class("tw-row"),
            self.picture,
            self.sentence,
            self.details,
        ]

    def say(self, sentence: str, notes: Iterable[str] = (), problem: str = "") -> None:
        """Write the result in words, under the problem if there is one."""
        html = markup.block(problem, "tw-problem") if problem else ""
        html += markup.block(sentence) + markup.notes(notes)
        self.sentence.value = f'<div role="status">{html}</div>'
