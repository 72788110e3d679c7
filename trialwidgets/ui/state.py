"""What an explorer knows: its values, its result and its pins. There are no widgets here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from trialwidgets.core.checks import one_of
from trialwidgets.core.errors import InputError, collect_reports
from trialwidgets.ui.code import Step, recording
from trialwidgets.ui.panel import Panel
from trialwidgets.ui.parameters import Parameter, Values

_MOST_PINS = 3


@dataclass(frozen=True)
class Outcome:
    """A result, with what its calculation reported and the steps that it took."""

    result: Any = None
    notes: list[str] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)


class ExplorerState:
    """Checks each change before making it, so that the values are always ones that were allowed."""

    def __init__(self, parameters: Sequence[Parameter], compute: Callable[..., Any]) -> None:
        self.parameters, self.compute = parameters, compute
        self.values: Values = {k: v for each in parameters for k, v in each.defaults.items()}
        self.start = dict(self.values)
        self.outcome = Outcome()
        self.sentence = self.problem = ""
        #: Each pin's sentence and panels.
        self.pins: list[tuple[str, list[Panel]]] = []
        #: Whether a slow parameter has moved since the last result.
        self.waiting = False
        #: False once `compute` has given a result without calling `step`.
        self.takes_steps = True

    def take(self, changes: Values) -> None:
        """Check all the changes, then make them."""
        for name in changes:
            one_of("A parameter's name", name, self.values)
        accepted: Values = {}
        for parameter in self.parameters:
            if own := {k: v for k, v in changes.items() if k in parameter.defaults}:
                accepted |= parameter.check(own, self.values)
        self.values = self.values | accepted

    def resettable(self) -> Values:
        """The starting values, apart from the reader's data."""
        return {k: self.start[k] for each in self.parameters if each.resets for k in each.defaults}

    def require_values(self, values: Values) -> None:
        """Raise an `InputError` if the reader has yet to supply something."""
        for parameter in self.parameters:
            parameter.require(values)

    def require_result(self) -> Any:
        """The result, or an `InputError` that says why there is none."""
        if self.outcome.result is None:
            raise InputError(self.problem or "There is no result yet. Press Run first.")
        return self.outcome.result

    def calculate(self, values: Values) -> Outcome:
        """The outcome for `values`. This changes nothing, so it can run on any thread."""
        self.require_values(values)
        with collect_reports() as notes, recording() as steps:
            return Outcome(self.compute(**values), notes, steps)

    def settle(self, outcome: Outcome, sentence: str) -> None:
        """Take a result."""
        self.outcome, self.sentence, self.problem, self.waiting = outcome, sentence, "", False
        self.takes_steps = bool(outcome.steps)

    def withdraw(self, message: str) -> None:
        """Drop the result: it no longer belongs to the values."""
        self.outcome, self.sentence, self.problem = Outcome(), message, ""

    def pin(self, panels: list[Panel]) -> None:
        """Keep the current sentence and panels."""
        self.pins = [*self.pins, (self.sentence, panels)][-_MOST_PINS:]

    def pinned(self) -> list[str]:
        """The pins in words."""
        return [f"Pinned (faint): {sentence}" for sentence, _ in self.pins]

    def inputs(self) -> list[tuple[str, str, str, str]]:
        """The name, label, value in words and meaning of every input that applies."""
        applying = [each for each in self.parameters if each.applies(self.values)]
        return [row for each in applying for row in each.explain(self.values)]

    def moved(self, since: Values | None = None) -> list[str]:
        """The names whose values are no longer the starting ones, or those of `since`."""
        pairs = [(name, value, (since or self.start)[name]) for name, value in self.values.items()]
        return [name for name, now, then in pairs if now is not then and repr(now) != repr(then)]

    def unused(self, since: Values) -> list[str]:
        """The names that have been given a new value, though they do not apply."""
        idle = {each.name for each in self.parameters if not each.applies(self.values)}
        return [name for name in self.moved(since) if name in idle]
