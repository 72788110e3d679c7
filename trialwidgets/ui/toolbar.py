"""The row that every explorer has: presets, Reset, Pin, Show code, Save and Report."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import ipywidgets as widgets

from trialwidgets.ui import markup
from trialwidgets.ui.compat import with_tip
from trialwidgets.ui.page import button, fill, part, reveal

_NO_PRESET = ""
_DOWNLOADS = {
    "save": (("png", "svg", "csv"), "The figure, and the numbers behind it."),
    "report": (
        ("html", "md"),
        "The result as a paragraph, with its figure, table, inputs, source and code. Open the "
        ".html file to print it, or to copy it into a word processor.",
    ),
}


class Toolbar:
    """Works through the explorer's public methods. `handle` runs a callback on its behalf."""

    def __init__(self, explorer: Any, handle: Callable[..., None]) -> None:
        self._explorer, self._showing = explorer, ""
        self.drawer = part(widgets.HTML, "tw-hidden")

        scenarios = [("Presets…", _NO_PRESET), *((name, name) for name in explorer.presets)]
        self._menu = with_tip(
            part(widgets.Dropdown, "tw-presets", options=scenarios), "Ready-made scenarios"
        )
        self._menu.observe(lambda c: handle(explorer.preset, c.new) if c.new else None, "value")
        reveal(self._menu, bool(explorer.presets))

        tools: list[tuple[str, str, Callable[[], None]]] = [
            ("Reset", "Go back to the starting values and clear the pins", self._reset),
            ("Pin", "Keep the current curves as ghosts to compare with", explorer.pin),
            ("Show code", "Python that gives this result", partial(self._toggle, "code")),
            ("Save", "Download the figure or the numbers", partial(self._toggle, "save")),
            ("Report", "Download the result, written up", partial(self._toggle, "report")),
        ]
        self.buttons = {name: button(name, tip, partial(handle, work)) for name, tip, work in tools}
        self.widgets = [self._menu, *self.buttons.values()]

    def leave_preset(self) -> None:
        """Stop naming a preset, since the values are no longer its values."""
        self._menu.value = _NO_PRESET

    def refresh(self) -> None:
        """Follow a change of result: code is rewritten, and links to old files are withdrawn."""
        self._open("code" if self._showing == "code" and self._explorer.result is not None else "")

    def _reset(self) -> None:
        self.leave_preset()
        self._explorer.reset()

    def _toggle(self, drawer: str) -> None:
        self._open("" if self._showing == drawer else drawer)

    def _open(self, drawer: str) -> None:
        html = ""
        if drawer == "code":
            html = f"<pre>{escape(self._explorer.code())}</pre>"
        elif drawer:
            kinds, words = _DOWNLOADS[drawer]
            links = (markup.download(*file) for file in self._explorer.files(*kinds))
            html = "".join(links) + markup.notes([words])
        self._showing = drawer
        fill(self.drawer, html)
