"""The picker's fields for a file: an upload, a path, and how to read it."""

import os
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from trialwidgets.core.errors import InputError
from trialwidgets.ui import markup
from trialwidgets.ui.compat import on_upload, with_tip
from trialwidgets.ui.data import Dataset
from trialwidgets.ui.deferring import deferred
from trialwidgets.ui.page import part, reveal
from trialwidgets.ui.parameters import labelled

#: Each keyword of read_table, with its label and an example.
_OPTIONS = {
    "sheet": ("Sheet, R object or zipped file", "Schools"),
    "encoding": ("Encoding", "cp1250"),
    "delimiter": ("Delimiter", "; or tab"),
    "decimal": ("Decimal mark", ", or ."),
    "header": ("Header line", "3, or False"),
    "skip": ("Lines to skip under the header", "1"),
    "footer": ("Lines to skip at the end", "0"),
    "missing": ("Marks for missing", "<5, *"),
    "text": ("Columns to keep as text", "zip, grade"),
}


def paths_allowed() -> bool:
    """False in the app, whose visitors must not be able to read the server's files."""
    served = os.environ.get("SERVER_SOFTWARE", "").startswith("voila")
    return not (served or os.environ.get("TRIALWIDGETS_APP") == "1")


class FileFields:
    """Whenever there is a file to read or to read again, calls ``offer(read)``."""

    def __init__(self, offer: Callable[[Callable[[], Dataset]], None]) -> None:
        self._offer = offer
        self._file: tuple[Any, str] | None = None
        kinds = "A table as text, or from Excel, R, Stata, SPSS or SAS; it may be zipped"
        self.upload = with_tip(deferred(widgets.FileUpload)(description="Upload a file"), kinds)
        on_upload(self.upload, self._open)
        self.boxes = [part(widgets.Box, "tw-control", children=[self.upload])]
        advice = "Uploads above about 10 MB fail in some Jupyter set-ups"
        self.path = deferred(widgets.Text)(continuous_update=False) if paths_allowed() else None
        if self.path is not None:
            self.path.placeholder = "schools.csv, then Enter"
            self.path.observe(self._typed, "value")
            self.boxes.append(labelled(self.path, "…or a path", "A file where Jupyter is running"))
            advice += "; give a path instead"
        self.boxes.append(part(widgets.HTML, "tw-advice", value=markup.notes([advice + "."])))

        self.options = {}
        fields = []
        for keyword, (label, example) in _OPTIONS.items():
            field = part(widgets.Text, placeholder=f"such as {example}", continuous_update=False)
            field.observe(self._again, "value")
            self.options[keyword] = field
            fields.append(labelled(field, f"{label} ({keyword}=)", "Leave empty to detect it"))
        self._grid = part(widgets.Box, "tw-controls", children=fields)
        self._folded = part(widgets.Accordion, "tw-wide tw-hidden", selected_index=None)
        self.boxes.append(self._folded)

    def _typed(self, change: Any) -> None:
        if path := change.new.strip().strip("\"'"):  # Windows puts quotes round a copied path.
            self._open(path, path)

    def _open(self, source: Any, name: str) -> None:
        if self._file is None or self._file[1] != name:
            self._file = None  # One file's options say nothing about another.
            for field in self.options.values():
                field.value = ""
        self._file = (source, name)
        self._folded.children = [self._grid]
        self._folded.set_title(0, "How to read the file")
        reveal(self._folded, True)
        self._again()

    def _again(self, _: Any = None) -> None:
        if file := self._file:
            self._offer(lambda: self._read(*file))

    def _read(self, source: Any, name: str) -> Dataset:
        typed = {key: field.value.strip() for key, field in self.options.items()}
        options = {key: _parse(key, text) for key, text in typed.items() if text}
        try:
            return Dataset.from_file(source, name, **options)
        except InputError as error:
            if "=" in str(error):  # The message names a keyword, so show where to give it.
                self._folded.selected_index = 0
            raise InputError(f"{name} was not loaded. {error}") from error


def _parse(keyword: str, text: str) -> Any:
    if keyword in ("missing", "text"):
        return [word.strip(" '\"") for word in text.strip("[]").split(",")]
    text = text.strip("'\"")
    if keyword in ("header", "skip", "footer"):
        return False if text.casefold() == "false" else int(text) if text.isdecimal() else text
    return (
        {"tab": "\t", "space": " "}.get(text.casefold(), text) if keyword == "delimiter" else text
    )
