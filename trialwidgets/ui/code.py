"""Writing the Python that Show code offers."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any

from IPython.core.getipython import get_ipython


def call(function: str, *arguments: str, **keywords: Any) -> str:
    """A call as source text. Positional `arguments` are source already; keywords are values.

    Examples
    --------
    >>> print(call("design.mdes", alpha=0.05, method="exact"))
    design.mdes(alpha=0.05, method='exact')
    """
    parts = [*arguments, *(f"{name}={value!r}" for name, value in keywords.items())]
    line = f"{function}({', '.join(parts)})"
    if len(line) <= 80:
        return line
    rows = [""]
    for part in parts:
        if rows[-1] and len(rows[-1] + part) > 80:
            rows.append("")
        rows[-1] += f"{part}, "
    return f"{function}(\n" + "".join(f"    {row.rstrip()}\n" for row in rows) + ")"


def variables_holding(value: Any) -> list[str]:
    """The names under which the notebook's own code holds this very object."""
    variables = getattr(get_ipython(), "user_ns", {})
    return [name for name, held in variables.items() if held is value and name[0] != "_"]


def default_code(compute: Callable[..., Any], values: dict[str, Any]) -> str:
    """Source that calls an explorer's own function with its current values."""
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
