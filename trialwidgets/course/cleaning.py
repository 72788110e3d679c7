"""Removing from a notebook what only made sense while its kernel was alive."""

from typing import Any

from trialwidgets.course.editions import EDITION, fingerprint

WIDGET = "application/vnd.jupyter.widget-view+json"
#: The key under which an explorer's output carries the id of its widget.
OURS = "trialwidgets"


def drop_widgets(notebook: dict[str, Any], *, only_with_picture: bool = False) -> None:
    """Remove model ids, which would reopen as "model not found", and leave the pictures."""
    for cell in notebook.get("cells", []):
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}) or not only_with_picture:
                output.get("data", {}).pop(WIDGET, None)


def clean(notebook: dict[str, Any]) -> None:
    """Make a notebook fit to commit: no widget state, timings or traces of one machine."""
    drop_widgets(notebook)
    notebook["metadata"] = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
        "title": "trialwidgets",  # The name of the app's tab in a browser.
        EDITION: fingerprint(notebook),
    }
    for cell in notebook["cells"]:
        cell["metadata"] = {k: v for k, v in cell["metadata"].items() if k in ("tags", "jupyter")}
        for output in cell.get("outputs", []):
            output.get("metadata", {}).pop(OURS, None)
