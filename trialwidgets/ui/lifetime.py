"""Closing the explorers that re-running a cell leaves behind.

ipywidgets keeps every widget alive until it is closed, so each run of a cell would otherwise add a
figure and its callbacks to the kernel for good.
"""

from collections.abc import Callable, Iterator
from typing import Any

import ipywidgets as widgets
from IPython.core.getipython import get_ipython

#: For each cell: its latest run, and the widgets which that run made or showed.
_cells: dict[str, tuple[str, list[widgets.Widget]]] = {}


def kernel() -> Any:
    """The Jupyter kernel that we run in, or None."""
    return getattr(get_ipython(), "kernel", None)


def claim(widget: widgets.Widget) -> None:
    """Note that the running cell uses `widget`, and close what only its last run used."""
    request = kernel().get_parent() if kernel() else {}
    if request.get("header", {}).get("msg_type") != "execute_request":
        return
    cell = request.get("metadata", {}).get("cellId") or request["content"]["code"]
    run = request["header"]["msg_id"]
    last_run, held = _cells.get(cell, (run, []))
    if last_run == run:
        _cells[cell] = (run, [*held, widget])
        return
    _cells[cell] = (run, [widget])
    for old in held:
        if not any(old in others for _, others in _cells.values()):
            old.close()


def release(widget: widgets.Widget, close_itself: Callable[[], None]) -> None:
    """Close a widget and all that is inside it. Closing a box alone leaves its children alive."""
    if getattr(widget, "comm", None) is None:
        return
    inside = list(parts(widget))
    close_itself()
    for part in inside:
        part.unobserve_all()
        part.close()


def parts(widget: widgets.Widget) -> Iterator[widgets.Widget]:
    """Every widget inside `widget`, layouts and styles included."""
    inside = [*getattr(widget, "children", ()), *getattr(widget, "spare", ())]
    inside += [getattr(widget, name) for name in ("layout", "style") if widget.has_trait(name)]
    for part in dict.fromkeys(inside):
        yield from parts(part)
        yield part
