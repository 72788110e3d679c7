"""What a data explorer is given: a table with its origin, and the roles of its columns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any

import pandas as pd

from trialwidgets.core.columns import check_frame
from trialwidgets.core.errors import collect_reports
from trialwidgets.files import read_table
from trialwidgets.ui.code import call, given
from trialwidgets.ui.lifetime import variables_holding

_WRITTEN_OUT_CELLS = 400


@dataclass(frozen=True, eq=False)
class Dataset:
    """A table and where it came from. It hashes by identity, so it can key a cache.

    `code` is Python that puts the same table in a variable called ``data``.
    """

    frame: pd.DataFrame = field(repr=False)
    name: str
    code: str = field(repr=False)
    how_read: str = field(default="", repr=False)

    def for_step(self) -> pd.DataFrame:
        """The table, with its code noted as the start of the calculation under way."""
        return given("data", self.frame, self.code)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Dataset":
        """A snapshot of the caller's frame."""
        copy = check_frame(frame, "data").copy()
        return cls(copy, "Your DataFrame", _code_for(frame), frame.attrs.get("how_read", ""))

    @classmethod
    def from_file(cls, source: Any, name: str, **options: Any) -> "Dataset":
        """A file, which `code` will look for under `name`."""
        with collect_reports():  # They are all in how_read, which the picker shows.
            frame = read_table(source, **options)
        code = "from trialwidgets import read_table\n\n"
        code += call("data = read_table", repr(name), **options)
        return cls(frame, name, code, frame.attrs.pop("how_read"))


def _code_for(frame: pd.DataFrame) -> str:
    if frame.size <= _WRITTEN_OUT_CELLS:
        cells = [list(map(_literal, row)) for row in frame.to_numpy(dtype=object)]
        labels = {"columns": frame.columns.tolist(), "index": list(map(_literal, frame.index))}
        return "import pandas as pd\n\n" + call("data = pd.DataFrame", repr(cells), **labels)
    names = variables_holding(frame)
    return f"data = {names[0]}" if names else "# Put your DataFrame in a variable called data."


def _literal(value: Any) -> Any:
    if pd.isna(value) is True:
        return None
    value = value.item() if hasattr(value, "item") else value
    writable = isinstance(value, bool | int | float | str | tuple) and value not in (inf, -inf)
    return value if writable else str(value)


@dataclass(frozen=True)
class Example:
    """A bundled table that a picker offers, with the columns to start from.

    `code` is Python that puts what `load` returns in a variable called ``data``.
    """

    name: str
    load: Callable[[], pd.DataFrame]
    code: str
    roles: Mapping[str, Any]


@dataclass(frozen=True)
class Role:
    """A part that a column plays, chosen from a drop-down.

    With `many`, the value is a tuple of columns. With `level_of`, it is one of the values in
    that other role's column, or None. `optional` is the label for choosing nothing; without it,
    the explorer asks for a choice before it computes.
    """

    name: str
    label: str
    tooltip: str = ""
    many: bool = False
    optional: str = ""
    level_of: str = ""
