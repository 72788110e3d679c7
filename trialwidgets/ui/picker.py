"""The data picker: a bundled table, an upload or a path, with a preview and column roles."""

import os
from collections.abc import Sequence
from functools import cache, partial
from html import escape
from typing import Any

import ipywidgets as widgets
import pandas as pd

from trialwidgets.core.columns import find_column, find_columns
from trialwidgets.core.errors import InputError
from trialwidgets.ui import markup
from trialwidgets.ui.data import Dataset, Example, Role
from trialwidgets.ui.deferring import deferred
from trialwidgets.ui.file_fields import FileFields
from trialwidgets.ui.page import part
from trialwidgets.ui.parameters import Parameter, Values, labelled

_MOST_LEVELS = 200
_PREVIEW = "data preview"
_SEVERAL = "Hold Ctrl (⌘ on a Mac) to choose several."
_NOTHING = ""  # A drop-down whose value is None shows no label at all.


@cache
def _load(name: str, load: Any, code: str) -> Dataset:
    return Dataset(load(), name, code)


class DataPicker(Parameter):
    """The parameter ``data``, a `Dataset`, and one further parameter for each `Role`.

    ``data`` can be set to a DataFrame, an example's name or a path. A file that cannot be read
    leaves the previous table in place. So do Reset and presets.
    """

    resets = False

    def __init__(
        self, examples: Sequence[Example], roles: Sequence[Role], *, update: str = "release"
    ) -> None:
        tooltip = "A bundled table, or one that you have loaded"
        super().__init__("data", "Data", examples[0].name, tooltip=tooltip, update=update)
        self.examples = {example.name: example for example in examples}
        self.roles = roles
        self.defaults |= {role.name: () if role.many else None for role in roles}

    def starting(self) -> Values:
        return {"data": self.defaults["data"]}  # The roles follow from the table.

    def cells(self) -> dict[str, widgets.Widget]:
        self._own: Dataset | None = None
        self._previewed: Dataset | None = None
        self._preview = part(widgets.HTML, "tw-wide tw-late")
        self._listed = {
            role.name: part(widgets.HTML, "tw-chosen") for role in self.roles if role.many
        }
        self.files = FileFields(lambda read: self.request(lambda: {"data": read()}))
        source = self._adopt(deferred(widgets.Dropdown)(options=list(self.examples)))
        cells = {"data": part(widgets.Box, "tw-picker", children=[source, *self.files.boxes])}
        for role in self.roles:
            several, one = deferred(widgets.SelectMultiple), deferred(widgets.Dropdown)
            control = several(rows=4) if role.many else one()
            control.observe(partial(self._chosen, role.name), "value")
            self.controls[role.name] = control
            beside = [self._listed[role.name]] if role.many else []
            cells[role.name] = labelled(control, role.label, role.tooltip or role.label, *beside)
        return cells | {_PREVIEW: self._preview}

    def on_show(self, values: Values) -> list[str]:
        return [*self.controls, _PREVIEW]

    def explain(self, values: Values) -> list[tuple[str, str, str, str]]:
        data = values["data"]
        size = "{:,} rows and {:,} columns. ".format(*data.frame.shape)
        return [("data", self.label, data.name, f"{size}{data.how_read}".strip())] + [
            (role.name, role.label, self._choice(role, values[role.name]), role.tooltip)
            for role in self.roles
        ]

    def _choice(self, role: Role, chosen: Any) -> str:
        nothing = role.optional or ("automatic" if role.level_of else "not chosen")
        return nothing if chosen in (None, ()) else self.in_words(chosen)

    def _chosen(self, role: str, change: Any) -> None:
        self.request({role: None if change.new == _NOTHING else change.new})

    def _dataset(self, given: Any) -> Dataset:
        if isinstance(given, Dataset):
            return given
        if isinstance(given, pd.DataFrame):
            return Dataset.from_frame(given)
        if isinstance(given, str) and given in self.examples:
            return _load(given, self.examples[given].load, self.examples[given].code)
        is_path = isinstance(given, str | os.PathLike)
        return Dataset.from_file(given, str(given) if is_path else "your file")

    def example_of(self, data: Dataset) -> Example | None:
        """The bundled example that `data` is, or None if it is the reader's own."""
        example = self.examples.get(data.name)
        return example if example and example.code == data.code else None

    def check(self, changes: Values, values: Values) -> Values:
        data = self._dataset(changes.get("data", values["data"]))
        example = self.example_of(data) if data is not values["data"] else None
        accepted: Values = {"data": data}
        for role in self.roles:
            nothing = self.defaults[role.name]
            before = example.roles.get(role.name, nothing) if example else values[role.name]
            if role.level_of:
                levels = _levels(data.frame, accepted[role.level_of])
                kept = before if before in levels else None
                accepted[role.name] = changes.get(role.name, kept)
            elif role.name in changes:
                accepted[role.name] = _columns(data.frame, role, changes[role.name])
            else:
                accepted[role.name] = _carry_over(data.frame, role, before)
        return accepted

    def lacking(self, values: Values) -> list[str]:
        needed = [role.name for role in self.roles if not (role.optional or role.level_of)]
        return [name for name in needed if values[name] in (None, ())]

    def require(self, values: Values) -> None:
        if unset := [role.label for role in self.roles if role.name in self.lacking(values)]:
            raise InputError(f"Choose a column of {values['data'].name} for: {'; '.join(unset)}.")

    def show(self, values: Values) -> None:
        data = values["data"]
        if not isinstance(data, Dataset):
            return
        bundled = self.example_of(data) is not None
        self._own = self._own if bundled else data
        sources: list[tuple[str, Any]] = [(name, name) for name in self.examples]
        sources += [(self._own.name, self._own)] if self._own else []
        _offer(self.controls["data"], sources, data.name if bundled else data)
        for role in self.roles:
            choices = _levels(data.frame, values[role.level_of]) if role.level_of else data.frame
            options = [(str(choice), choice) for choice in choices]
            if not role.many:
                blank = role.optional or ("automatic" if role.level_of else "choose…")
                options.insert(0, (f"({blank})", _NOTHING))
            chosen = values[role.name]
            if role.many:  # The box shows only a few rows.
                listed = markup.block(f"Chosen: {self._choice(role, chosen)}")
                self._listed[role.name].value = listed + markup.notes([_SEVERAL])
            _offer(self.controls[role.name], options, _NOTHING if chosen is None else chosen)
        if data is not self._previewed:
            self._previewed, self._preview.value = data, _preview(data, unfolded=not bundled)


def _columns(frame: pd.DataFrame, role: Role, names: Any) -> Any:
    if role.many:
        return tuple(find_columns(frame, () if names is None else names))
    return None if names is None else find_column(frame, names)


def _carry_over(frame: pd.DataFrame, role: Role, before: Any) -> Any:
    """The columns chosen before, as far as this table has them; else one named like the role."""
    found = []
    for name in before if role.many else [before] if role.optional else [before, role.name]:
        try:
            found += [] if name is None else [find_column(frame, name)]
        except InputError:
            continue
    return tuple(found) if role.many else next(iter(found), None)


def _levels(frame: pd.DataFrame, column: Any) -> list[Any]:
    return [] if column is None else frame[column].dropna().unique().tolist()[:_MOST_LEVELS]


def _offer(control: Any, options: list[tuple[str, Any]], value: Any) -> None:
    with control.hold_sync():
        if list(control.options) != options:
            control.options = options
        if isinstance(control, widgets.SelectMultiple) or value in [v for _, v in options]:
            control.value = value


def _preview(data: Dataset, *, unfolded: bool) -> str:
    rows, columns = data.frame.shape
    summary = escape(f"Preview of {data.name}: {rows:,} rows × {columns:,} columns")
    inside = markup.notes([data.how_read]) + markup.table(data.frame.head(5))
    opening = '<details class="tw-preview"' + (" open>" if unfolded else ">")
    return f"{opening}<summary>{summary}</summary>{inside}</details>"
