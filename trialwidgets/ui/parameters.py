"""An explorer's parameters: what each accepts, and the widgets that show it."""

import copy
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import ipywidgets as widgets

from trialwidgets.core.checks import number, numbers, one_of
from trialwidgets.core.errors import InputError
from trialwidgets.ui.compat import as_label, with_tip
from trialwidgets.ui.deferring import deferred
from trialwidgets.ui.page import part
from trialwidgets.ui.sliders import slider_for

Values = dict[str, Any]
Label = Callable[[Values], str]


def labelled(control: Any, label: str, tooltip: str, *others: widgets.Widget) -> widgets.Box:
    """A cell of the grid of controls, with the label on a line of its own so it is never cut."""
    with_tip(control, tooltip).add_class("tw-field").description = as_label(label)
    return part(widgets.Box, "tw-control", children=[control, *others])


class Parameter:
    """A declaration. Each explorer works on its own copy, so declarations can be shared.

    `update` says when a change is computed: during a "drag", on "release", or only once "run" is
    pressed. The explorer owns the values: a parameter checks them, shows them and asks for changes.
    """

    #: Whether Reset and presets put it back to its starting value.
    resets = True

    def __init__(
        self, name: str, label: str, value: Any, *, tooltip: str = "", update: str = "drag"
    ) -> None:
        self.name, self.label, self.tooltip = name, label, tooltip or label
        self.update = one_of("update", update, ("drag", "release", "run"))
        self.defaults: Values = {name: value}
        self.controls: dict[str, Any] = {}
        self.request: Callable[[Values | Callable[[], Values]], None] = lambda changes: None
        self.applies: Callable[[Values], Any] = lambda values: True
        self._wording: Label | None = None

    def only_if(self, applies: Callable[[Values], Any], label: Label | None = None) -> Self:
        """A copy that is on the page and in the report only while ``applies(values)`` is true.

        ``label(values)`` words its label afresh after each change.
        """
        changed = copy.copy(self)
        changed.applies, changed._wording = applies, label
        return changed

    def starting(self) -> Values:
        """The values to set first."""
        return self.defaults

    def build(self) -> widgets.Widget | None:
        """Make the widgets, fill `controls`, and return what goes on the page."""
        return None

    def cells(self) -> dict[str, widgets.Widget]:
        """What goes on the page, under the names that an explorer's `opening` uses."""
        box = self.build()
        return {} if box is None else {self.name: box}

    def on_show(self, values: Values) -> list[str]:
        """Those of `cells` that apply to these values, with their labels brought up to date."""
        if not (self.controls and self.applies(values)):
            return []
        self.controls[self.name].description = as_label(self.caption(values))
        return [self.name]

    def worded(self, values: Values) -> str:
        """The label for these values."""
        return self._wording(values) if self._wording else self.label

    def caption(self, values: Values) -> str:
        """The words above the control."""
        return self.worded(values)

    def explain(self, values: Values) -> list[tuple[str, str, str, str]]:
        """For a report: the name, the label, the value in words, and its meaning."""
        meaning = "" if self.tooltip == self.label else self.tooltip
        return [(self.name, self.worded(values), self.in_words(values[self.name]), meaning)]

    def in_words(self, value: Any) -> str:
        """A value as a reader would write it."""
        if isinstance(value, tuple | list):
            return ", ".join(Parameter.in_words(self, each) for each in value) or "none"
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, float):
            return f"{value:.12g}"
        return "none" if value is None else str(getattr(value, "name", value))

    def lacking(self, values: Values) -> list[str]:
        """The cells that the reader has yet to fill in. They are never folded away."""
        return []

    def check(self, changes: Values, values: Values) -> Values:
        """The values to take for `changes`, given the current `values`, or an `InputError`."""
        return {self.name: self.accept(changes[self.name])}

    def accept(self, value: Any) -> Any:
        """One value in its standard form, or an `InputError`."""
        return value

    def require(self, values: Values) -> None:
        """Raise an `InputError` if the reader has yet to supply something."""

    def show(self, values: Values) -> None:
        """Put the values into the widgets."""
        for name, control in self.controls.items():
            control.value = values[name]

    def follow(self, result: Any, values: Values) -> Values:
        """Adapt to a new result, and return any value that had to change with it."""
        return {}

    def _adopt(self, control: Any, *others: widgets.Widget, wide: bool = False) -> widgets.Widget:
        """Label the main control, listen to it, and box it with its companions."""
        control.observe(lambda change: self.request({self.name: change.new}), "value")
        self.controls = {self.name: control}
        box = labelled(control, self.label, self.tooltip, *others)
        return box.add_class("tw-wide") if wide else box


class State(Parameter):
    """A value with no control of its own, changed by actions, presets and ``set``.

    `label` and `tooltip` name and explain it in a report.
    """

    def __init__(self, name: str, value: Any, label: str = "", tooltip: str = "") -> None:
        super().__init__(name, label or name, value, tooltip=tooltip)


class Slider(Parameter):
    """A number, with a box in which values beyond the slider's ends can be typed.

    Parameters
    ----------
    value, low, high, step
        If all are integers, so is the parameter. The default step is 1, or about a hundredth of
        the range.
    limits
        Bounds on typed values: ``at_least``, ``above``, ``at_most``, ``below``.
    root
        For a variance, the symbol under which its square root is shown too.
    log
        Whether the slider moves through round numbers on a roughly logarithmic scale. By default
        it does if it is a size whose ends are a factor of 20 or more apart.

    Examples
    --------
    >>> Slider("J", "Sites J", 50, 2, 200, limits={"at_least": 2}).accept(500.0)
    500
    """

    def __init__(
        self,
        name: str,
        label: str,
        value: float,
        low: float,
        high: float,
        step: float | None = None,
        *,
        limits: Mapping[str, float] | None = None,
        root: str = "",
        log: bool | None = None,
        tooltip: str = "",
        update: str = "drag",
    ) -> None:
        super().__init__(name, label, value, tooltip=tooltip, update=update)
        number(f"The high end of {name}", high, above=number(f"The low end of {name}", low))
        self.whole = all(isinstance(x, int) for x in (value, low, high, step or 1))
        self.low, self.high, self.root = low, high, root
        self.step = step or (1 if self.whole else 10.0 ** round(math.log10((high - low) / 100)))
        self.limits = dict(limits or ({"at_least": 0} if root else {}))
        self.log = 0 < 20 * low <= high > 20 if log is None else log
        if self.log:
            number(f"The low end of the logarithmic slider {name}", low, above=0)

    def build(self) -> widgets.Widget:
        slider = slider_for(self.low, self.high, self.step, whole=self.whole, log=self.log)
        slider.continuous_update = self.update != "release"
        self._box = part(widgets.FloatText, "tw-number", step=self.step)
        with_tip(self._box, "Type any value, then press Enter")
        self._box.observe(lambda change: self.request({self.name: change.new}), "value")
        return self._adopt(slider, self._box)

    def accept(self, value: Any) -> float:
        checked = number(self.name, value, whole=self.whole, **self.limits)
        return int(checked) if self.whole else float(f"{checked:.12g}")

    def show(self, values: Values) -> None:
        value, slider = values[self.name], self.controls[self.name]
        # Answering a drag with a tidier float would pull the handle back under the pointer.
        if not math.isclose(slider.value, value, rel_tol=1e-11):
            # Stretch to a typed value, in whole steps from the low end. The browser clamps a value
            # that arrives before its range, so widen, move and narrow in separate messages.
            low = self.low - max(0, math.ceil((self.low - value) / self.step)) * self.step
            high = max(self.high, value)
            slider.min, slider.max = min(slider.min, low), max(slider.max, high)
            slider.value = value
            slider.min, slider.max = low, high
        self._box.value = value

    def caption(self, values: Values) -> str:
        return self.worded(values) + self._root_of(values[self.name])

    def in_words(self, value: Any) -> str:
        return f"{value:,.{6 if abs(value) < 1000 else 12}g}{self._root_of(value)}"

    def _root_of(self, value: float) -> str:
        return f" ({self.root} = {math.sqrt(value):.3g})" if self.root else ""


class NumberList(Parameter):
    """Several numbers, typed with commas or spaces between them. The value is a tuple.

    Examples
    --------
    >>> NumberList("sizes", "Site sizes", [10, 20]).accept("12, 30 7.5")
    (12, 30, 7.5)
    """

    def __init__(
        self,
        name: str,
        label: str,
        value: Sequence[float],
        *,
        wide: bool = False,
        tooltip: str = "",
        update: str = "release",
    ) -> None:
        super().__init__(name, label, value, tooltip=tooltip, update=update)
        self.wide = wide

    def build(self) -> widgets.Widget:
        return self._adopt(deferred(widgets.Text)(continuous_update=False), wide=self.wide)

    def accept(self, value: Any) -> tuple[float, ...]:
        if isinstance(value, str):
            if grouped := re.search(
                r"\b\d{1,3},0\d\d\b|(?<=\s)\d{1,3},\d+\b|^\d+,\d+(?=[,;]?\s)", value
            ):
                raise InputError(
                    f"{self.name}: is {grouped[0]!r} one number or two? Write numbers like 1200 "
                    "or 0.5, with a comma and a space between them."
                )
            try:
                value = [float(word) for word in re.split(r"[\s,;]+", value) if word]
            except ValueError:
                raise InputError(
                    f"{self.name} must be numbers separated by commas; got {value!r:.80}."
                ) from None
        return tuple(int(x) if x % 1 == 0 else float(x) for x in numbers(self.name, value).flat)

    def show(self, values: Values) -> None:
        self.controls[self.name].value = ", ".join(f"{x:.12g}" for x in values[self.name])
