"""The one class behind every explorer. It joins a state, a runner and a page."""

import copy
import logging
import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import pandas as pd
from matplotlib.figure import Figure

from trialwidgets.core.checks import one_of
from trialwidgets.core.errors import InputError, collect_reports, report
from trialwidgets.files.writing import write_new
from trialwidgets.ui import lifetime, markup
from trialwidgets.ui.canvas import Canvas
from trialwidgets.ui.compat import live_output
from trialwidgets.ui.exports import KINDS, Exports, Tables
from trialwidgets.ui.page import Page, button, fill
from trialwidgets.ui.panel import Panel
from trialwidgets.ui.parameters import Parameter, Values
from trialwidgets.ui.report import Report
from trialwidgets.ui.runner import Runner
from trialwidgets.ui.snapshot import Snapshot
from trialwidgets.ui.state import ExplorerState, Outcome
from trialwidgets.ui.toolbar import Toolbar

_LOG = logging.getLogger(__name__)
_CLOSED = (
    "This explorer is closed: close() was called, or its cell was run again while no variable "
    "held it. Run its cell to make a new one."
)


@dataclass(frozen=True)
class Action:
    """A button that changes values: ``step(values, result)`` returns the changes."""

    label: str
    step: Callable[[Values, Any], Values]
    tooltip: str = ""


class Explorer(widgets.VBox):
    """Controls, a picture and a sentence, declared around a pure function.

    Parameters
    ----------
    title
        The question that the explorer answers.
    parameters
        `Slider`, `Choice` and the like, one for each keyword of `compute`.
    compute
        ``compute(**values)`` gives the result, or raises `InputError`. The calls that it makes
        through `step` are what Show code shows; without any, the code calls `compute` itself.
    draw
        ``draw(result, *panels)`` describes each `Panel`.
    describe
        ``describe(result)`` gives the result as a sentence.
    panels, height
        The number of plots side by side, or their relative widths; and the height in inches.
    opening
        The names of the controls to open with, or a function of the values that gives them. The
        rest are under "More settings". The default is the first four.
    presets
        ``{name: values}``, each applied on top of the starting values.
    actions
        Buttons that change the values.
    details
        ``details(result)`` gives a table to show under the picture, or None.
    tables
        ``tables(result)`` gives ``{name: DataFrame}`` to save. The default is what is plotted.
    protocol, exhibits, citation
        For the report: ``protocol(result)`` gives a fuller paragraph than the sentence,
        ``exhibits(result)`` gives ``{heading: DataFrame}`` in place of the details or the first of
        the tables, and `citation` names the method's source.
    code
        ``code(**values)`` gives Python to show in place of the steps.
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

    _ipython_display_ = None  # Version 7 of ipywidgets would use it in place of our output.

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
        opening: Collection[str] | Callable[[Values], Collection[str]] | None = None,
        presets: Mapping[str, Values] | None = None,
        actions: Sequence[Action] = (),
        details: Callable[[Any], pd.DataFrame | None] | None = None,
        tables: Tables | None = None,
        protocol: Callable[[Any], str] | None = None,
        exhibits: Tables | None = None,
        citation: str = "",
        code: Callable[..., str] | None = None,
        start: Values | None = None,
    ) -> None:
        super().__init__()
        self.add_class("tw-explorer")
        self.title, self.presets = title, dict(presets or {})
        #: The ids of the outputs that show this explorer, for which it leaves snapshots.
        self.outputs: set[str] = set()
        #: Functions to call after each change.
        self.watchers: list[Callable[[], None]] = []
        self._draw, self._describe, self._opening = draw, describe, opening
        self._exports = Exports(title, citation, protocol, details, exhibits, tables, code)
        self.parameters = [copy.copy(parameter) for parameter in parameters]
        self._state = state = ExplorerState(self.parameters, compute)
        self._echo = threading.local()  # Tells our own writes to a control from the reader's moves.
        self._unshown: set[str] = set()  # Shown after the picture, so that it need not wait.
        self._widths = [1.0] * panels if isinstance(panels, int) else list(panels)
        self._canvas: Canvas | None = Canvas(self._widths, height)
        children = self._build(actions)
        self._runner = Runner(self._page.show_progress, self._show_running)
        try:
            first = {k: v for each in self.parameters for k, v in each.starting().items()}
            self._take(first | (start or {}))
            state.start = state.values
            self._open_first()
        except BaseException:
            self.close()
            raise
        state.start = state.values  # With the choices that followed from the first result.
        self._place()
        self.children = children  # Last, so that each is sent to the browser once, as it now is.
        self._warn_of_unused(state.start | {k: first[k] for k in start or () if k in first})
        lifetime.claim(self)

    # ------------------------------------------------------------------ what programs use

    @property
    def controls(self) -> dict[str, Any]:
        """The widget for each parameter, by name, whether it is on show or not."""
        return {name: w for each in self.parameters for name, w in each.controls.items()}

    @property
    def values(self) -> Values:
        """The current value of each parameter."""
        return dict(self._state.values)

    @property
    def result(self) -> Any:
        """What `compute` gave for the current values; None while there is no such result."""
        return self._state.outcome.result

    @property
    def sentence(self) -> str:
        """The result in words."""
        return self._state.sentence

    @property
    def notes(self) -> list[str]:
        """What the calculation reported."""
        return self._state.outcome.notes

    @property
    def problem(self) -> str:
        """The problem on show, if there is one."""
        return self._state.problem

    @property
    def figure(self) -> Figure:
        """The matplotlib figure."""
        return self._open_canvas().figure

    @property
    def png(self) -> bytes:
        """The picture now on the page."""
        return self._page.png

    def set(self, **values: Any) -> None:
        """Change values and compute the result. Raises what the page would show."""
        before = self._state.values
        self._apply(values)
        self._warn_of_unused(before)

    def moved(self) -> list[str]:
        """The names whose values are no longer the starting ones."""
        return self._state.moved()

    def reset(self) -> None:
        """Go back to the starting values and clear the pins. The reader's own data stay."""
        self._state.pins = []
        self._apply(self._state.resettable())

    def preset(self, name: str) -> None:
        """Apply one of `presets`."""
        self._apply(self._state.resettable() | self.presets[one_of("preset", name, self.presets)])

    def pin(self) -> None:
        """Keep the current curves as ghosts to compare with. The last three are kept."""
        with self._runner.lock:
            self._state.require_result()
            self._state.pin(self._open_canvas().panels)
            self._present(self._state.outcome)

    def code(self) -> str:
        """Python that reproduces the result without the widget."""
        return self._exports.code(self._state)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The numbers behind the picture, by name."""
        with self._runner.lock:
            return self._exports.tables(self._state, self._open_canvas())

    def report(self) -> Report:
        """The result as a proposal needs it: paragraph, figure, table, inputs, source and code."""
        with self._runner.lock:
            return self._exports.report(self._state, self._open_canvas())

    def files(self, *kinds: str) -> Iterator[tuple[str, bytes]]:
        """The name and content of each file of these kinds: "png", "svg", "csv", "html", "md"."""
        for kind in kinds:
            with self._runner.lock:
                made = list(self._exports.files(kind, self._state, self._open_canvas()))
            yield from made

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Save the report (.html, .md), the figure (.png, .svg) or the first of `tables` (.csv)."""
        ending = one_of("The file's ending", Path(path).suffix.lower(), [f".{k}" for k in KINDS])
        write_new(Path(path), next(self.files(ending[1:]))[1], overwrite=overwrite)

    def close(self) -> None:
        """Release the widgets and the figure."""
        if hasattr(self, "_runner") and self.comm is not None:
            self._runner.cancel()
            self.leave_snapshot(live=False)
        self._canvas = None
        lifetime.release(self, super().close)
        self.__dict__.pop("_repr_mimebundle_", None)  # ipywidgets has just replaced it by None.

    def snapshot(self) -> Snapshot:
        """What is on screen, with the settings that the reader has moved."""
        state, moved = self._state, self._state.moved()
        settings = [f"{label}: {text}" for name, label, text, _ in state.inputs() if name in moved]
        lines = [state.problem, state.sentence, *self.notes, *state.pinned()]
        lines.append(f"Changed on the page. {'; '.join(settings)}." if settings else "")
        return Snapshot(self.title, list(filter(None, lines)), self.png, self.result is None)

    def leave_snapshot(self, *, live: bool = True) -> None:
        """Let the server know what each of `outputs` shows."""
        for output in tuple(self.outputs):
            self.snapshot().leave(output, live=live)

    def __repr__(self) -> str:
        words = _CLOSED if self._canvas is None else self.problem or self.sentence
        return f"{self.title}\n{words}"

    def _repr_mimebundle_(self, **_: Any) -> tuple[Values, Values]:
        """The live widget, with a picture and the sentence for wherever widgets do not run."""
        if self._canvas is None:
            return {"text/plain": repr(self)}, {}
        return self.output_for(self)

    def output_for(self, widget: widgets.Widget) -> tuple[Values, Values]:
        """The data and metadata of a cell's output, for a `widget` that shows this explorer."""
        lifetime.claim(widget)
        self.outputs.add(widget.model_id)
        self.leave_snapshot()
        metadata = {"image/png": {"width": 860}, "trialwidgets": widget.model_id}
        return live_output(widget) | self.snapshot().bundle(), metadata

    # ------------------------------------------------------------------ from values to a picture

    def _open_canvas(self) -> Canvas:
        if self._canvas is None:
            raise InputError(_CLOSED)
        return self._canvas

    def _apply(self, values: Values) -> None:
        self._open_canvas()
        with self.showing_failures():
            self._refresh(self._take(values))

    def _warn_of_unused(self, before: Values) -> None:
        if unused := self._state.unused(before):
            report(f"With the other settings as they are, nothing depends on {', '.join(unused)}.")

    def _take(self, changes: Values) -> object:
        """Make the changes, and give the token of the request for their result."""
        with self._runner.lock:
            self._unshown |= set(changes)  # After a refusal, the controls go back.
            self._state.take(changes)
            return self._runner.cancel()

    def _show_values(self, result: Any = None) -> None:
        """Write changed values into their controls, and let the controls follow a new result."""
        state, changed, self._unshown = self._state, self._unshown, set()
        self._echo.ours = True
        try:
            for parameter in self.parameters:
                followed = {} if result is None else parameter.follow(result, state.values)
                state.values = state.values | followed
                if followed or not changed.isdisjoint(parameter.defaults):
                    parameter.show(state.values)
        finally:
            self._echo.ours = False

    def _place(self) -> None:
        values, opening = self._state.values, self._opening
        shown = [name for each in self.parameters for name in each.on_show(values)]
        first = opening(values) if callable(opening) else opening or shown[:4]
        asked = [name for each in self.parameters for name in each.lacking(values)]
        self._page.place(shown, [*first, *asked], self._state.moved())

    def _open_first(self) -> None:
        """Compute the first result. If a table's columns have yet to be chosen, ask on the page."""
        try:
            self._state.require_values(self._state.values)
        except InputError:
            self._page.show(self._open_canvas().render([Panel() for _ in self._widths]))
            self._handle(self._refresh, self._runner.cancel())
        else:
            self._refresh(self._runner.cancel())

    def _refresh(self, request: object) -> None:
        calculate = partial(self._state.calculate, self._state.values)
        self._runner.run(request, calculate, self._present, lambda _: self._withdraw(""))

    def _present(self, outcome: Outcome) -> None:
        state, result, details = self._state, outcome.result, self._exports.details
        panels = [Panel() for _ in self._widths]
        with collect_reports():  # Any are about the points of a curve, and not about this result.
            self._draw(result, *panels)
            sentence = self._describe(result)
        self._page.show(self._open_canvas().render(panels, [pin for _, pin in state.pins]))
        state.settle(outcome, sentence)
        table = details(result) if details else None
        fill(self._page.details, "" if table is None else markup.table(table))
        self._say(result)

    def _withdraw(self, message: str) -> None:
        self._state.withdraw(message)
        self._say()

    def _say(self, result: Any = None) -> None:
        """Bring everything on the page but the picture up to date with the state."""
        state = self._state
        self._show_values(result)
        self._page.say(state.sentence, self.notes, state.pinned(), state.problem)
        (self.add_class if self.result is None else self.remove_class)("tw-stale")
        self._place()
        self._toolbar.refresh()
        self.leave_snapshot()
        for watcher in self.watchers:
            watcher()

    # ------------------------------------------------------------------ what the page asks for

    @contextmanager
    def showing_failures(self) -> Iterator[None]:
        """Put any error from the block on the page, and let it go on."""
        try:
            yield
        except Exception as error:
            expected = isinstance(error, InputError)
            with self._runner.lock:
                self._state.problem = str(error) if expected else f"This explorer failed: {error!r}"
                self._say()
            raise

    def _handle(self, work: Callable[..., Any], *arguments: Any) -> None:
        """Run a callback. Bad input stays on the page; a fault is also logged and raised."""
        if getattr(self._echo, "ours", False):
            return
        try:
            with suppress(InputError), self.showing_failures():
                work(*arguments)
        except Exception:
            _LOG.exception("%s failed", self.title)  # ipywidgets swallows what buttons raise.
            raise

    def move(self, changes: Values | Callable[[], Values]) -> None:
        """Make changes as the reader would: one to a slow parameter then waits for Run."""
        changes = changes() if callable(changes) else changes
        slow = (each.defaults for each in self.parameters if each.update == "run")
        with self._runner.lock:
            request = self._take(changes)
            self._toolbar.leave_preset()
            if self._state.waiting or any(not changes.keys().isdisjoint(names) for names in slow):
                self._state.waiting = True
                return self._withdraw("Press Run to compute the result for these values.")
        self._refresh(request)

    def _run_or_stop(self) -> None:
        with self._runner.lock:
            stopping, request = self._runner.running, self._runner.cancel()
            self._state.waiting = True
            self._withdraw("Stopped. Press Run to start again." if stopping else "Running…")
        if not stopping:
            run = partial(self._handle, self._refresh, request)
            self._runner.start(run, threaded=bool(lifetime.kernel()))

    def _show_running(self, running: bool) -> None:
        self.buttons["Run"].description = "Stop" if running else "Run"

    def _act(self, action: Action) -> None:
        self._apply(action.step(self.values, self._state.require_result()))

    def _build(self, actions: Sequence[Action]) -> list[widgets.Widget]:
        cells = {name: box for each in self.parameters for name, box in each.cells().items()}
        for parameter in self.parameters:
            parameter.request = partial(self._handle, self.move)
        steps = [(each.label, each.tooltip, partial(self._act, each)) for each in actions]
        if any(parameter.update == "run" for parameter in self.parameters):
            steps.insert(0, ("Run", "Start or stop the calculation", partial(self._run_or_stop)))
        row = {
            label: button(label, tooltip or label, partial(self._handle, work), "primary")
            for label, tooltip, work in steps
        }
        self._toolbar = bar = Toolbar(self, self._handle)
        self._page = Page(self.title, self.figure.canvas.get_width_height(), cells)
        #: The buttons by label, the actions' among them.
        self.buttons = bar.buttons | row
        #: Ours to close, though they may be off the page.
        self.spare = [self._page.folded, *cells.values()]
        return self._page.children(bar.widgets, bar.drawer, list(row.values()))
