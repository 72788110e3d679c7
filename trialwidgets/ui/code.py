"""Show code: a calculation's calls are noted as they run, and written out as Python on request.

So the code on show is the calculation that gave the result, and not a second copy of it.
"""

import inspect
import math
import sys
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

R = TypeVar("R")
_WIDTH = 80
_PRINTED_WHOLE = 150  # Rows. Otherwise pandas leaves out the middle of a table.
_OPERATORS = {"getitem": "{}[{}]", "add": "{} + {}", "mul": "{} * {}", "truediv": "{} / {}"}
_ALIASES = {"numpy": "np", "pandas": "pd"}


@dataclass(frozen=True, eq=False)
class Step:
    """One line of a calculation: a call and what it gave, or else ready-made `source`."""

    name: str
    result: Any
    function: Any = None
    arguments: tuple[Any, ...] = ()
    keywords: dict[str, Any] = field(default_factory=dict)
    source: str = ""


_steps: ContextVar[list[Step] | None] = ContextVar("steps", default=None)


@contextmanager
def recording() -> Iterator[list[Step]]:
    """Gather the steps that are taken inside the block."""
    steps: list[Step] = []
    token = _steps.set(steps)
    try:
        yield steps
    finally:
        _steps.reset(token)


def replay(steps: Sequence[Step]) -> None:
    """Add steps that were taken earlier to the calculation under way."""
    if (taken := _steps.get()) is not None:
        for each in steps:
            if not any(each is old or (each.source and each.result is old.result) for old in taken):
                taken.append(each)


def step(name: str, function: Callable[..., R], /, *arguments: Any, **keywords: Any) -> R:
    """Call `function`, and note the line ``name = function(...)`` for Show code.

    An argument is written as the variable of the step that made it (or as a column of that
    variable), and otherwise as a literal. A `Dataset` is passed on as its table. The code prints
    single numbers, and whatever no later step uses.

    Examples
    --------
    >>> from trialwidgets.multisite import IndividualDesign
    >>> with recording() as steps:
    ...     design = step("design", IndividualDesign, J=30, n=20)
    ...     mdes = step("mdes", design.mdes, alpha=0.1)
    >>> print(script(steps))
    from trialwidgets import multisite
    <BLANKLINE>
    design = multisite.IndividualDesign(J=30, n=20)
    mdes = design.mdes(alpha=0.1)
    print(mdes)
    """
    arguments = tuple(map(_opened, arguments))
    keywords = {key: _opened(value) for key, value in keywords.items()}
    with recording():  # What the function does inside is its own business.
        result = function(*arguments, **keywords)
    replay([Step(name, result, function, arguments, keywords)])
    return result


def read(source: Any, *names: str) -> list[Any]:
    """Attributes of an earlier step's result, each noted as ``name = source.name``."""
    return [step(name, getattr, source, name) for name in names]


def given(name: str, value: R, source: str) -> R:
    """Note that the Python `source` puts `value` in the variable `name`."""
    replay([Step(name, value, source=source)])
    return value


def _opened(value: Any) -> Any:
    return value.for_step() if hasattr(value, "for_step") else value


def call(function: str, /, *arguments: str, **keywords: Any) -> str:
    """A call as source text. Positional `arguments` are source already; keywords are values.

    Examples
    --------
    >>> print(call("design.mdes", alpha=0.05, method="exact"))
    design.mdes(alpha=0.05, method='exact')
    """
    parts = [*arguments, *(f"{name}={value!r}" for name, value in keywords.items())]
    line = f"{function}({', '.join(parts)})"
    if len(line) <= _WIDTH:
        return line
    rows = [""]
    for part in parts:
        if rows[-1] and len(rows[-1] + part) > _WIDTH:
            rows.append("")
        rows[-1] += f"{part}, "
    return f"{function}(\n" + "".join(f"    {row.rstrip()}\n" for row in rows) + ")"


def script(steps: Sequence[Step]) -> str:
    """The steps as a program that prints their results."""
    return _Writer().write(steps)


def _merged(imports: set[str]) -> list[str]:
    """Import lines in the usual order, with one line for each module."""
    names: dict[str, set[str]] = {}
    for line in sorted(imports):
        if line.startswith("from"):
            module, _, imported = line.partition(" import ")
            names.setdefault(module, set()).update(imported.split(", "))
    whole = sorted(line for line in imports if line.startswith("import"))
    return whole + [f"{module} import {', '.join(sorted(each))}" for module, each in names.items()]


class _Writer:
    def __init__(self) -> None:
        self.imports: set[str] = set()
        self.variables: dict[str, Any] = {}
        self.used: set[str] = set()

    def write(self, steps: Sequence[Step]) -> str:
        lines = []
        for each in steps:
            for line in (each.source or self._assignment(each)).splitlines():
                if line.startswith(("import ", "from ")):
                    self.imports.add(line)
                elif line:
                    lines.append(line)
            self.variables.pop(each.name, None)  # So that the latest variable comes last.
            self.variables[each.name] = each.result
            self.used.discard(each.name)
        shown = [k for k, v in self.variables.items() if k not in self.used or np.isscalar(v)]
        for name in shown:
            value = self.variables[name]
            label = f'"{name}:", ' if len(shown) > 1 and np.isscalar(value) else ""
            whole = isinstance(value, pd.DataFrame) and len(value) <= _PRINTED_WHOLE
            lines.append(f"print({label}{name}{'.to_string()' * whole})")
        return "\n".join([*_merged(self.imports), "", *lines]).strip()

    def _assignment(self, step: Step) -> str:
        function, arguments = step.function, [self._value(each) for each in step.arguments]
        if function is getattr:
            return f"{step.name} = {arguments[0]}.{step.arguments[1]}"
        if form := _OPERATORS.get(getattr(function, "__name__", "")):
            return f"{step.name} = {form.format(*arguments)}"
        if inspect.ismethod(function):
            callee = f"{self._value(function.__self__)}.{function.__name__}"
        elif "." in function.__qualname__:  # A method taken from its class.
            callee = f"{arguments.pop(0)}.{function.__name__}"
        else:
            callee = self._imported(function)
        for key, value in step.keywords.items():
            text = self._value(value)
            arguments.append(f"{key}={text}" if key.isidentifier() else f"**{{{key!r}: {text}}}")
        return call(f"{step.name} = {callee}", *arguments)

    def _imported(self, thing: Any) -> str:
        """The shortest public way to name a function or a class."""
        name, path = thing.__name__, thing.__module__.split(".")
        if path[0] == "builtins":
            return name
        if path[0] in _ALIASES:
            self.imports.add(f"import {path[0]} as {_ALIASES[path[0]]}")
            return ".".join([_ALIASES[path[0]], *(part for part in path if part == "linalg"), name])
        topic = sys.modules[".".join(path[:2])]
        if path[0] == "trialwidgets" and name in getattr(topic, "__all__", ()):
            self.imports.add(f"from trialwidgets import {path[1]}")
            return f"{path[1]}.{name}"
        self.imports.add(f"from {thing.__module__} import {name}")
        return name

    def _variable(self, value: Any) -> str:
        """The variable, or the column of one, that holds `value`; else an empty string."""
        if value is None or isinstance(value, int | str):  # Equal ones are often the same object.
            return ""
        for name, held in reversed(self.variables.items()):
            is_column = isinstance(value, pd.Series) and isinstance(held, pd.DataFrame)
            if held is value or (is_column and value.equals(held.get(value.name))):
                self.used.add(name)
                return name if held is value else f"{name}[{value.name!r}]"
        return ""

    def _value(self, value: Any) -> str:
        if variable := self._variable(value):
            return variable
        if isinstance(value, pd.DataFrame):
            self.imports.add("import pandas as pd")
            return f"pd.DataFrame({self._value(value.to_dict('list'))}, {self._value(value.index)})"
        if isinstance(value, np.generic | np.ndarray | pd.Series | pd.Index):
            value = value.tolist()
        if isinstance(value, dict):
            pairs = (f"{self._value(k)}: {self._value(v)}" for k, v in value.items())
            return f"{{{', '.join(pairs)}}}"
        if isinstance(value, list | tuple):
            inside = ", ".join(map(self._value, value))
            return (
                f"[{inside}]" if isinstance(value, list) else f"({inside}{',' * (len(value) == 1)})"
            )
        if isinstance(value, float) and not math.isfinite(value):
            return f'float("{value}")'
        if isinstance(value, pd.Timestamp):
            self.imports.add("import pandas as pd")
            return f"pd.{value!r}"
        return self._imported(value) if inspect.isclass(value) else repr(value)


def default_code(compute: Callable[..., Any], values: dict[str, Any]) -> str:
    """Source that calls an explorer's own function, for one that takes no steps."""
    name, module = getattr(compute, "__name__", "<lambda>"), getattr(compute, "__module__", None)
    if name == "<lambda>":
        return "# `compute` is the function that this explorer was given.\n" + call(
            "result = compute", **values
        )
    if module not in (None, "__main__") and compute.__qualname__ == name:
        head = f"from {module} import {name}\n"
    else:
        try:
            head = textwrap.dedent(inspect.getsource(compute))
        except (OSError, TypeError):
            head = f"# Run this where {name} is defined.\n"
    return f"{head}\n{call(f'result = {name}', **values)}\nprint(result)"
