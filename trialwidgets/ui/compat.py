"""Where ipywidgets 7.7, which some hosts keep, differs from 8."""

from collections.abc import Callable
from html import escape
from typing import Any, TypeVar

import ipywidgets as widgets

W = TypeVar("W", bound=widgets.Widget)
_OLD = widgets.__version__.startswith("7.")


def live_output(widget: widgets.Widget) -> dict[str, Any]:
    """The part of a cell's output that shows the widget itself."""
    view = {"model_id": widget.model_id, "version_major": 2, "version_minor": 0}
    return {"application/vnd.jupyter.widget-view+json": view}


def with_tip(widget: W, tooltip: str) -> W:
    """The widget, with words to show when it is pointed at."""
    widget.tooltip = tooltip
    if _OLD and widget.has_trait("description_tooltip"):
        widget.description_tooltip = tooltip
    return widget


def as_label(text: str) -> str:
    """Text for a widget's description, which version 7 would take for HTML."""
    return escape(text) if _OLD else text


def on_upload(upload: widgets.FileUpload, receive: Callable[[bytes, str], None]) -> None:
    """Call ``receive(content, name)`` for each file, even one that was sent before."""

    def changed(change: Any) -> None:
        if _OLD and upload.data:
            receive(bytes(upload.data[-1]), upload.metadata[-1]["name"])
        elif not _OLD and change.new:
            receive(bytes(change.new[-1]["content"]), change.new[-1]["name"])
            upload.value = ()

    upload.observe(changed, "_counter" if _OLD else "value")
