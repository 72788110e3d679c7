"""Slider widgets that keep a typed value, and that can move on a logarithmic scale."""

import math
from typing import Any

import ipywidgets as widgets
import numpy as np
import traitlets

from trialwidgets.ui.deferring import Deferred

#: The round numbers of one decade, in tenths: each is 2% to 8% above the last.
_DECADE = [*range(15, 30), *range(30, 60, 2), *range(60, 150, 5)]


def round_numbers(low: float, high: float, step: float) -> list[float]:
    """The ends, and the multiples of `step` between them that a person would choose.

    Examples
    --------
    >>> round_numbers(10, 1000, 10)[-8:]
    [650.0, 700.0, 750.0, 800.0, 850.0, 900.0, 950.0, 1000.0]
    """
    powers = range(math.floor(math.log10(low)) - 2, math.ceil(math.log10(high)))
    numbers = (float(f"{digits}e{power}") for power in powers for digits in _DECADE)
    inside = [x for x in numbers if low < x < high and math.isclose(x / step, round(x / step))]
    return [float(low), *inside, float(high)]


class _KeepsTypedValue:
    """The browser rounds a slider to its step and reports that as a move. This ignores the echo."""

    value: float
    step: float

    def set_state(self, sync_data: dict[str, Any]) -> None:
        if "value" not in sync_data or not self.is_echo(sync_data["value"]):
            super().set_state(sync_data)  # type: ignore[misc]

    def _send(self, message: dict[str, Any], buffers: Any = None) -> None:
        # ipywidgets repeats each move back to the browser, which costs a message a frame.
        if message["method"] != "echo_update":
            super()._send(message, buffers)  # type: ignore[misc]

    def is_echo(self, reported: float) -> bool:
        return abs(reported - self.value) <= 0.5001 * self.step


class _IntSlider(_KeepsTypedValue, widgets.IntSlider, Deferred):
    pass


class _FloatSlider(_KeepsTypedValue, widgets.FloatSlider, Deferred):
    pass


def _rung(value: float, slider: Any) -> int:
    return int(np.abs(np.subtract(slider.rungs, value)).argmin())


def _on_rungs(kind: Any, trait: Any) -> Any:
    """A slider whose value is a number in Python, and that number's rung in the browser."""

    class Ladder(kind):
        value = trait(0).tag(sync=True, to_json=_rung, from_json=lambda at, w: w.rungs[round(at)])
        min = trait(0).tag(sync=True, to_json=lambda *_: 0)
        max = trait(100).tag(sync=True, to_json=lambda _, slider: len(slider.rungs) - 1)
        step = trait(1).tag(sync=True, to_json=lambda *_: 1)
        rungs: Any = traitlets.List()

        def is_echo(self, reported: float) -> bool:
            return round(reported) == _rung(self.value, self)

    return Ladder


_LADDERS = {
    True: _on_rungs(_IntSlider, traitlets.CInt),
    False: _on_rungs(_FloatSlider, traitlets.CFloat),
}


def slider_for(low: float, high: float, step: float, *, whole: bool, log: bool) -> Any:
    """A slider with no readout. Its `value`, `min` and `max` are plain numbers on either scale."""
    options = {"min": low, "max": high, "step": step, "readout": False}
    if log:
        return _LADDERS[whole](rungs=round_numbers(low, high, step), **options)
    return (_IntSlider if whole else _FloatSlider)(**options)
