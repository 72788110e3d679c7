"""Closing the explorers that re-running a cell leaves behind, unless a variable holds them.

ipywidgets keeps every widget alive until it is closed, so each run of a cell would otherwise add a
figure and its callbacks to the kernel for good.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from types import ModuleType
from typing import Any

import ipywidgets as widgets
from IPython.core.getipython import get_ipython

#: For each cell: its latest run, and the widgets which that run made or showed.
_cells: dict[str, tuple[str, list[widgets.Widget]]] = {}
#: Widgets that no cell shows any longer, but that a variable held when we last looked.
_spared: list[widgets.Widget] = []
_HISTORY = re.compile(r"_+|_\d+|_i+|_i\d+|_[iod]h|In|Out")  # What IPython keeps by itself.
_DEEPEST = 4


def kernel() -> Any:
    """The Jupyter kernel that we run in, or None."""
    return getattr(get_ipython(), "kernel", None)


def variables() -> dict[str, Any]:
    """The notebook's own variables."""
    namespace = dict(getattr(get_ipython(), "user_ns", {}))
    return {name: value for name, value in namespace.items() if not _HISTORY.fullmatch(name)}


def variables_holding(value: Any) -> list[str]:
    """The names under which the notebook's own code holds this very object."""
    return [name for name, held in variables().items() if held is value]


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
    _spared.extend(held)
    _sweep()
    # In ``a = explorer()``, `a` lets go of the old one only after the new one is made.
    if (shell := get_ipython()) and _sweep not in shell.events.callbacks["post_run_cell"]:
        shell.events.register("post_run_cell", _sweep)


def _sweep(_: Any = None) -> None:
    shown = {widget for _, held in _cells.values() for widget in held}
    waiting = {widget for widget in _spared if widget not in shown and widget.comm is not None}
    held = _widgets_within(variables().values()) if waiting else set()
    _spared[:] = waiting & held
    for widget in waiting - held:
        widget.close()


def _widgets_within(values: Iterable[Any]) -> set[widgets.Widget]:
    """The widgets among `values`, or in their lists, dictionaries, boxes and attributes."""
    found, seen = set(), set()
    for _ in range(_DEEPEST):
        inner: list[Any] = []
        for value in values:
            if id(value) in seen or isinstance(value, str | float | int | type | ModuleType):
                continue
            seen.add(id(value))
            if isinstance(value, widgets.Widget):
                found.add(value)
                inner += [*getattr(value, "children", ()), *getattr(value, "spare", ())]
            elif isinstance(value, dict):
                inner += value.values()
            elif isinstance(value, list | tuple | set | frozenset):
                inner += value
            elif type(value).__module__ in ("__main__", "types"):  # The reader's own objects.
                inner += getattr(value, "__dict__", {}).values()
        values = inner
    return found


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
    inside += [getattr(widget, k) for k in ("layout", "style") if widget.trait_has_value(k)]
    for part in filter(None, dict.fromkeys(inside)):
        yield from parts(part)
        yield part
