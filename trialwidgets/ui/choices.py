"""Parameters chosen from a list: one option, yes or no, or any number of them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import ipywidgets as widgets
import traitlets

from trialwidgets.core.checks import one_of
from trialwidgets.ui.compat import as_label, with_tip
from trialwidgets.ui.deferring import Deferred, deferred
from trialwidgets.ui.page import part
from trialwidgets.ui.parameters import Parameter, Values

#: Values, or {label: value}; or a function that makes them from the explorer's result.
Options = Sequence[Any] | Mapping[str, Any] | Callable[[Any], Any]


def _pairs(options: Any) -> tuple[tuple[str, Any], ...]:
    if callable(options):
        return ()
    if isinstance(options, Mapping):
        return tuple(options.items())
    return tuple((str(option), option) for option in options)


def _label_of(value: Any, pairs: Iterable[tuple[str, Any]]) -> str:
    return next((label for label, option in pairs if option == value), str(value))


class Choice(Parameter):
    """One of several options, in a drop-down.

    When `options` is a function of the result, the calculation may be handed a value that is no
    longer on offer (or None, at first). It should then use its first option, as the control does.
    """

    def __init__(
        self,
        name: str,
        label: str,
        options: Options,
        value: Any = None,
        *,
        tooltip: str = "",
        update: str = "drag",
    ) -> None:
        self.options, self._pairs = options, _pairs(options)
        if value is None and self._pairs:
            value = self._pairs[0][1]
        super().__init__(name, label, value, tooltip=tooltip, update=update)

    def _offered(self) -> list[Any]:
        return [value for _, value in self._pairs]

    def build(self) -> widgets.Widget:
        return self._adopt(deferred(widgets.Dropdown)(options=self._pairs))

    def accept(self, value: Any) -> Any:
        return value if callable(self.options) else one_of(self.name, value, self._offered())

    def in_words(self, value: Any) -> str:
        return _label_of(value, self._pairs)

    def show(self, values: Values) -> None:
        if values[self.name] in self._offered():
            super().show(values)

    def follow(self, result: Any, values: Values) -> Values:
        if not callable(self.options):
            return {}
        if (pairs := _pairs(self.options(result))) != self._pairs:
            self._pairs = self.controls[self.name].options = pairs
        gone = self._pairs and values[self.name] not in self._offered()
        return {self.name: self._pairs[0][1] if gone else values[self.name]}


class Toggle(Parameter):
    """Yes or no, in a check box."""

    def build(self) -> widgets.Widget:
        return self._adopt(deferred(widgets.Checkbox)(indent=False))

    def accept(self, value: Any) -> bool:
        return bool(one_of(self.name, value, (False, True)))


class TickList(widgets.VBox, Deferred):
    """Check boxes that act as one widget, whose `value` is a tuple of the ticked options."""

    value: Any = traitlets.Tuple()
    options: Any = traitlets.Tuple()
    # Synced, because the browser cannot draw a widget that has a tooltip and no description.
    description = traitlets.Unicode().tag(sync=True)

    def __init__(self) -> None:
        self._heading, self._grid = part(widgets.Label), part(widgets.Box, "tw-ticks")
        self.spare: list[widgets.Checkbox] = []
        self._painting = False
        super().__init__([self._heading, self._grid])
        self.observe(self._paint, ["value", "options", "description", "tooltip"])

    def _paint(self, _: Any) -> None:
        with_tip(self._heading, getattr(self, "tooltip", "")).value = self.description
        while len(self.spare) < len(self.options):
            self.spare.append(part(widgets.Checkbox, indent=False))
            self.spare[-1].observe(self._ticked, "value")
        self._painting = True
        for box, (label, option) in zip(self.spare, self.options, strict=False):
            with box.hold_sync():
                box.description, box.value = as_label(label), option in self.value
        self._painting = False
        self._grid.children = self.spare[: len(self.options)]

    def _ticked(self, change: Any) -> None:
        if not self._painting:
            option = self.options[self.spare.index(change.owner)][1]
            others = tuple(each for each in self.value if each != option)
            self.value = (*others, option) if change.new else others


class Ticks(Parameter):
    """Any number of options, in check boxes. The value is a tuple, in the order ticked.

    Options that come from the result can be many, so their boxes go under the picture.
    """

    def __init__(
        self,
        name: str,
        label: str,
        options: Options,
        value: Sequence[Any] = (),
        *,
        tooltip: str = "",
        update: str = "drag",
    ) -> None:
        super().__init__(name, label, value, tooltip=tooltip, update=update)
        self.options = options

    def build(self) -> widgets.Widget:
        ticks = TickList()
        ticks.options = _pairs(self.options)
        box = self._adopt(ticks, wide=True)
        ticks.remove_class("tw-field")
        ticks.layout.width = "100%"
        return box.add_class("tw-late") if callable(self.options) else box

    def in_words(self, value: Any) -> str:
        offered = self.controls[self.name].options
        return "; ".join(_label_of(each, offered) for each in value) or "none"

    def accept(self, value: Any) -> tuple[Any, ...]:
        many = isinstance(value, Iterable) and not isinstance(value, str)
        ticked = tuple(dict.fromkeys(value if many else [value]))
        if not callable(self.options):
            for each in ticked:
                one_of(self.name, each, [option for _, option in _pairs(self.options)])
        return ticked

    def follow(self, result: Any, values: Values) -> Values:
        if callable(self.options):
            self.controls[self.name].options = _pairs(self.options(result))
        return {}
