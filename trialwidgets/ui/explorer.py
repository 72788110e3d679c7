"""The one class behind every explorer."""

import copy
import logging
import re
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import pandas as pd
from matplotlib.figure import Figure

from trialwidgets.core.checks import one_of
from trialwidgets.core.errors import InputError, collect_reports
from trialwidgets.core.progress import listening
from trialwidgets.files.writing import csv_bytes, write_new
from trialwidgets.ui import lifetime, markup
from trialwidgets.ui.canvas import Canvas
from trialwidgets.ui.code import default_code
from trialwidgets.ui.page import Page, button, fill, reveal
from trialwidgets.ui.panel import Panel
from trialwidgets.ui.parameters import Parameter, Values
from trialwidgets.ui.png import compact_png
from trialwidgets.ui.toolbar import Toolbar

_LOG = logging.getLogger(__name__)
_MOST_PINS = 3


@dataclass(frozen=True)
class Action:
    """A button that changes values: ``step(values, result)`` returns the changes."""

    label: str
    step: Callable[[Values, Any], Values]
    tooltip: str = ""


class _Stopped(Exception):
    """A calculation was stopped, or overtaken by a newer one."""


class Explorer(widgets.VBox):
    """Controls, a picture and a sentence, declared around a pure function.

    Parameters
    ----------
    title
        The question that the explorer answers.
    parameters
        `Slider`, `Choice` and the like, one for each keyword of `compute`.
    compute
        ``compute(**values)`` gives the result, or raises `InputError`.
    draw
        ``draw(result, *panels)`` describes each `Panel`.
    describe
        ``describe(result)`` gives the result as a sentence.
    panels, height
        The number of plots side by side, or their relative widths; and the height in inches.
    presets
        ``{name: values}``, each applied on top of the starting values.
    actions
        Buttons that change the values.
    details
        ``details(result)`` gives a table to show under the sentence, or None.
    tables
        ``tables(result)`` gives ``{name: DataFrame}`` to save. The default is what is plotted.
    code
        ``code(**values)`` gives Python that reproduces the result. The default calls `compute`.
    start
        Starting values, in place of the parameters' own.

    Examples
    --------
    >>> from trialwidgets.ui import Slider
    >>> def standard_error(n):
    ...     return {"n": n, "se": (2 / n) ** 0.5}
    >>> def draw(result, plot):
    ...     plot.axes(x="People per arm n", y="Standard error", xlim=(0, 200), ylim=(0, 1))
    ...     plot.points(result["n"], result["se"])
    >>> explorer = Explorer(
    ...     "How precise is a two-arm trial?", [Slider("n", "People per arm n", 50, 2, 200)],
    ...     standard_error, draw, "The standard error is {se:.2f} SD.".format_map,
    ... )
    >>> explorer.set(n=200)
    >>> explorer.sentence
    'The standard error is 0.10 SD.'
    """

    def __init__(
        self,
        title: str,
        parameters: Sequence[Parameter],
        compute: Callable[..., Any],
        draw: Callable[..., None],
        describe: Callable[[Any], str] = str,
        *,
        panels: int | Sequence[float] = 1,
        height: float = 3.2,
        presets: Mapping[str, Values] | None = None,
        actions: Sequence[Action] = (),
        details: Callable[[Any], pd.DataFrame | None] | None = None,
        tables: Callable[[Any], Mapping[str, pd.DataFrame]] | None = None,
        code: Callable[..., str] | None = None,
        start: Values | None = None,
    ) -> None:
        super().__init__()
        self.add_class("tw-explorer")
        self.title, self.presets = title, dict(presets or {})
        self._compute, self._draw, self._describe = compute, draw, describe
        self._details, self._tables, self._code = details, tables, code
        self._widths = [1.0] * panels if isinstance(panels, int) else list(panels)
        self._canvas = Canvas(self._widths, height)
        self._page = Page(title, self._canvas.figure.canvas.get_width_height())
        self._parameters = [copy.copy(parameter) for parameter in parameters]
        self._values = {k: v for each in self._parameters for k, v in each.defaults.items()}
        self._lock = threading.RLock()  # JupyterLab handles widget messages on their own thread.
        self._showing = False
        self._turn = 0  # Counts requests, so that an older calculation gives way to a newer one.
        self._pinned: list[str] = []
        self._waiting = False  # Whether a slow parameter has moved since the last result.

        #: What `compute` gave for the current values; None while there is no such result.
        self.result: Any = None
        #: The result in words, what the calculation reported, and the problem shown, if any.
        self.sentence, self.notes, self.problem = "", list[str](), ""

        self.children = self._build(actions)
        try:
            first = {k: v for each in self._parameters for k, v in each.starting().items()}
            self._take(first | (start or {}))
            self._open_first()
        except BaseException:
            self.close()
            raise
        self._start = self.values
        lifetime.claim(self)

    # ------------------------------------------------------------------ what programs use

    @property
    def controls(self) -> dict[str, Any]:
        """The widget for each parameter, by name."""
        return {name: w for each in self._parameters for name, w in each.controls.items()}

    @property
    def values(self) -> Values:
        """The current value of each parameter."""
        return dict(self._values)

    @property
    def figure(self) -> Figure:
        """The matplotlib figure."""
        return self._canvas.figure

    @property
    def png(self) -> bytes:
        """The picture now on the page."""
        return bytes(self._page.picture.value)

    def set(self, **values: Any) -> None:
        """Change values and compute the result. Raises what the page would show."""
        with self._showing_failures():
            self._take(values)
            self._refresh(self._turn)

    def reset(self) -> None:
        """Go back to the starting values and clear the pins. The reader's own data stay."""
        self._canvas.pinned, self._pinned = [], []
        self.set(**self._resettable())

    def preset(self, name: str) -> None:
        """Apply one of `presets`."""
        self.set(**(self._resettable() | self.presets[one_of("preset", name, self.presets)]))

    def pin(self) -> None:
        """Keep the current curves as ghosts to compare with. The last three are kept."""
        with self._lock:
            self._require_result()
            self._canvas.pinned = [*self._canvas.pinned, self._canvas.panels][-_MOST_PINS:]
            self._pinned = [*self._pinned, f"Pinned (faint): {self.sentence}"][-_MOST_PINS:]
            self._present(self.result, self.notes)

    def code(self) -> str:
        """Python that reproduces the result without the widget."""
        if self._code is None:
            return default_code(self._compute, self._values)
        return self._code(**self._values)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The numbers behind the picture, by name."""
        self._require_result()
        return dict(self._tables(self.result) if self._tables else {"": self._canvas.numbers()})

    def files(self, *kinds: str) -> Iterator[tuple[str, bytes]]:
        """The name and content of each file of these kinds: "png", "svg" or "csv"."""
        self._require_result()
        stem = "-".join(re.findall(r"\w+", self.title.lower())[:6]) or "explorer"
        for kind in kinds:
            if kind == "csv":
                for name, table in self.tables().items():
                    yield f"{name or stem}.csv", csv_bytes(table)
            else:
                with self._lock:
                    content = self._canvas.export(kind)
                yield f"{stem}.{kind}", content

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Save the figure (.png, .svg) or the first of `tables` (.csv)."""
        kind = one_of("The file's ending", Path(path).suffix.lower(), (".png", ".svg", ".csv"))
        content = next(self.files(kind[1:]))[1]
        write_new(Path(path), content, overwrite=overwrite)

    def close(self) -> None:
        """Release the widgets and the figure."""
        self._turn = -1  # Stops a calculation that is under way.
        lifetime.release(self, super().close)
        self.__dict__.pop("_canvas", None)

    def __repr__(self) -> str:
        return f"{self.title}\n{self.problem or self.sentence}"

    def _repr_mimebundle_(self, **kwargs: Any) -> tuple[Values, Values]:
        """The live widget, with a picture and the sentence for wherever widgets do not run."""
        lifetime.claim(self)
        still = compact_png(self.png, self.problem or self.sentence)
        bundle = super()._repr_mimebundle_(**kwargs) | {"text/plain": repr(self)}
        return bundle | {"image/png": still}, {"image/png": {"width": 860}}

    # ------------------------------------------------------------------ from values to a picture

    def _take(self, changes: Values) -> None:
        """Check all the changes, then make them."""
        with self._lock:
            for name in changes:
                one_of("A parameter's name", name, self._values)
            accepted: Values = {}
            try:
                for parameter in self._parameters:
                    if own := {k: v for k, v in changes.items() if k in parameter.defaults}:
                        accepted |= parameter.check(own, self._values)
                self._values |= accepted
                self._turn += 1
            finally:  # After a refusal too, so that the controls go back to the values in force.
                self._show(changes)

    def _show(self, changed: Values, result: Any = None) -> None:
        self._showing = True
        try:
            for parameter in self._parameters:
                followed = {} if result is None else parameter.follow(result, self._values)
                self._values |= followed
                if self._turn and (followed or changed.keys() & parameter.defaults.keys()):
                    parameter.show(self._values)
        finally:
            self._showing = False

    def _open_first(self) -> None:
        """Compute the first result. If a table's columns have yet to be chosen, ask on the page."""
        try:
            self._require_values()
        except InputError:
            self._page.picture.value = self._canvas.render([Panel() for _ in self._widths])
            self._handle(self._refresh, self._turn)
        else:
            self._refresh(self._turn)

    def _require_values(self) -> None:
        for parameter in self._parameters:
            parameter.require(self._values)

    def _refresh(self, turn: int) -> None:
        try:
            self._require_values()
            with collect_reports() as notes, listening(partial(self._tick, turn, time.monotonic())):
                result = self._compute(**self._values)
            with self._lock:
                if turn == self._turn:
                    self._present(result, notes)
        except _Stopped:
            pass
        except BaseException:
            if turn == self._turn:
                self._withdraw("")
            raise
        finally:
            reveal(self._page.progress, False)

    def _present(self, result: Any, notes: list[str]) -> None:
        panels = [Panel() for _ in self._widths]
        self._draw(result, *panels)
        self._page.picture.value = self._canvas.render(panels)
        self.result, self.notes, self.problem, self._waiting = result, notes, "", False
        self.sentence = self._describe(result)
        self._page.say(self.sentence, notes + self._pinned)
        table = self._details(result) if self._details else None
        fill(self._page.details, "" if table is None else markup.table(table))
        self._show({}, result)
        self._toolbar.refresh()
        self.remove_class("tw-stale")

    def _withdraw(self, message: str) -> None:
        """Take the result away: it no longer belongs to the values shown."""
        self.result, self.sentence, self.notes, self.problem = None, message, [], ""
        self._page.say(message)
        self._toolbar.refresh()
        self.add_class("tw-stale")

    def _tick(self, turn: int, started: float, label: str, done: int, total: int) -> None:
        if turn != self._turn:
            raise _Stopped
        if time.monotonic() - started > 0.3:
            bar = self._page.progress
            bar.description, bar.value = label, round(done / max(total, 1), 2)
            reveal(bar, True)

    def _require_result(self) -> None:
        if self.result is None:
            raise InputError(self.problem or "There is no result yet. Press Run first.")

    def _resettable(self) -> Values:
        return {
            k: self._start[k] for each in self._parameters if each.resets for k in each.defaults
        }

    # ------------------------------------------------------------------ what the page asks for

    @contextmanager
    def _showing_failures(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            expected = isinstance(error, InputError)
            self.problem = str(error) if expected else f"This explorer failed: {error!r}"
            self._page.say(self.sentence, self.notes, self.problem)
            raise

    def _handle(self, work: Callable[..., Any], *arguments: Any) -> None:
        """Run a callback. Bad input stays on the page; a fault is also logged and raised."""
        if self._showing:
            return
        try:
            with suppress(InputError), self._showing_failures():
                work(*arguments)
        except Exception:
            _LOG.exception("%s failed", self.title)  # ipywidgets swallows what buttons raise.
            raise

    def _move(self, parameter: Parameter, changes: Values | Callable[[], Values]) -> None:
        self._take(changes() if callable(changes) else changes)
        self._toolbar.leave_preset()
        self._waiting = self._waiting or parameter.update == "run"
        if self._waiting:
            self._withdraw("Press Run to compute the result for these values.")
        else:
            self._refresh(self._turn)

    def _run_or_stop(self) -> None:
        run = self.buttons["Run"]
        self._turn += 1
        if run.description == "Stop":
            self._withdraw("Stopped. Press Run to start again.")
            return

        def work(turn: int) -> None:
            try:
                self._handle(self._refresh, turn)
            finally:
                run.description = "Run"

        self._withdraw("Running…")
        run.description, self._waiting = "Stop", True
        if lifetime.kernel():  # On a thread, so that the kernel can hear the Stop button.
            threading.Thread(target=work, args=(self._turn,), daemon=True).start()
        else:
            work(self._turn)

    def _act(self, action: Action) -> None:
        self._require_result()
        self.set(**action.step(self.values, self.result))

    def _build(self, actions: Sequence[Action]) -> list[widgets.Widget]:
        boxes = [box for parameter in self._parameters if (box := parameter.build())]
        for parameter in self._parameters:
            parameter.request = partial(self._handle, self._move, parameter)
        steps = [(each.label, each.tooltip, partial(self._act, each)) for each in actions]
        if any(parameter.update == "run" for parameter in self._parameters):
            steps.insert(0, ("Run", "Start or stop the calculation", partial(self._run_or_stop)))
        row = {
            label: button(label, tooltip or label, partial(self._handle, work), "primary")
            for label, tooltip, work in steps
        }
        self._toolbar = bar = Toolbar(self, self._handle)
        #: The buttons by label, the actions' among them.
        self.buttons = bar.buttons | row
        return self._page.arrange(bar.widgets, bar.drawer, boxes, list(row.values()))
