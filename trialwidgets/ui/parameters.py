"""An explorer's parameters: what each accepts, and the widgets that show it."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets as widgets

from trialwidgets.core.checks import number, numbers, one_of
from trialwidgets.core.errors import InputError

Values = dict[str, Any]


def labelled(control: Any, label: str, tooltip: str, *others: widgets.Widget) -> widgets.Box:
    """A cell of the grid of controls, with the label on a line of its own so it is never cut."""
    control.description, control.tooltip = label, tooltip
    return widgets.Box([control.add_class("tw-field"), *others]).add_class("tw-control")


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

    def starting(self) -> Values:
        """The values to set first."""
        return self.defaults

    def build(self) -> widgets.Widget | None:
        """Make the widgets, fill `controls`, and return what goes on the page."""
        return None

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
    """A value with no control of its own, changed by actions, presets and ``set``."""

    def __init__(self, name: str, value: Any) -> None:
        super().__init__(name, name, value)


class _KeepsTypedValue:
    """The browser rounds a slider to its step and reports that as a move. This ignores the echo."""

    value: float
    step: float

    def set_state(self, sync_data: Values) -> None:
        if abs(sync_data.get("value", math.inf) - self.value) <= 0.5001 * self.step:
            return
        super().set_state(sync_data)  # type: ignore[misc]


class _IntSlider(_KeepsTypedValue, widgets.IntSlider):
    pass


class _FloatSlider(_KeepsTypedValue, widgets.FloatSlider):
    pass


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
        tooltip: str = "",
        update: str = "drag",
    ) -> None:
        super().__init__(name, label, value, tooltip=tooltip, update=update)
        number(f"The high end of {name}", high, above=number(f"The low end of {name}", low))
        self.whole = all(isinstance(x, int) for x in (value, low, high, step or 1))
        self.low, self.high, self.root = low, high, root
        self.step = step or (1 if self.whole else 10.0 ** round(math.log10((high - low) / 100)))
        self.limits = dict(limits or ({"at_least": 0} if root else {}))

    def build(self) -> widgets.Widget:
        slider = (_IntSlider if self.whole else _FloatSlider)(
            min=self.low,
            max=self.high,
            step=self.step,
            readout=False,
            continuous_update=self.update != "release",
        )
        self._box = widgets.FloatText(step=self.step, tooltip="Type any value, then press Enter")
        self._box.observe(lambda change: self.request({self.name: change.new}), "value")
        return self._adopt(slider, self._box.add_class("tw-number"))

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
        if self.root:
            slider.description = f"{self.label} ({self.root} = {math.sqrt(value):.3g})"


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
        return self._adopt(widgets.Text(continuous_update=False), wide=self.wide)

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
