"""What a reader takes away from an explorer: its code, tables, report and files."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from trialwidgets.core.errors import collect_reports
from trialwidgets.files.writing import csv_bytes
from trialwidgets.ui.canvas import Canvas
from trialwidgets.ui.code import default_code, script
from trialwidgets.ui.data import Dataset
from trialwidgets.ui.png import compact_png
from trialwidgets.ui.report import Report
from trialwidgets.ui.state import ExplorerState

KINDS = ("png", "svg", "csv", "html", "md")
Tables = Callable[[Any], Mapping[str, pd.DataFrame]]


@dataclass(frozen=True)
class Exports:
    """The parts of an explorer's declaration that serve for taking its result away."""

    title: str
    citation: str
    protocol: Callable[[Any], str] | None
    details: Callable[[Any], pd.DataFrame | None] | None
    exhibits: Tables | None
    own_tables: Tables | None
    own_code: Callable[..., str] | None

    def code(self, state: ExplorerState) -> str:
        """The explorer's own code if it has any; else its steps; else one call of `compute`."""
        if self.own_code is not None:
            return self.own_code(**state.values)
        if not state.takes_steps:
            return default_code(state.compute, state.values)
        if state.outcome.result is None:
            tables = [each.code for each in state.values.values() if isinstance(each, Dataset)]
            return "\n".join([*tables, "# There is no result for these values yet."])
        return script(state.outcome.steps)

    def tables(self, state: ExplorerState, canvas: Canvas) -> dict[str, pd.DataFrame]:
        """The explorer's own tables, or else what is plotted."""
        result = state.require_result()
        return dict(self.own_tables(result) if self.own_tables else {"": canvas.numbers()})

    def report(self, state: ExplorerState, canvas: Canvas) -> Report:
        """Everything about the current result."""
        result = state.require_result()
        rows = [row[1:] for row in state.inputs()]
        inputs = {"Inputs": pd.DataFrame(rows, columns=["Input", "Value", "Meaning"])}
        with collect_reports():  # The result's own are in the warnings already.
            paragraph = self.protocol(result) if self.protocol else state.sentence
            exhibits = self._exhibits(state, canvas)
        return Report(
            title=self.title,
            paragraph=paragraph,
            warnings=list(state.outcome.notes),
            png=compact_png(canvas.export("tiff")),  # Unlike a PNG, it costs nothing to encode.
            caption=" ".join([state.sentence, *state.pinned()]),
            tables=exhibits | (inputs if rows else {}),
            citation=self.citation,
            code=self.code(state),
        )

    def _exhibits(self, state: ExplorerState, canvas: Canvas) -> dict[str, pd.DataFrame]:
        result = state.outcome.result
        if self.exhibits:
            return dict(self.exhibits(result))
        if self.details and (table := self.details(result)) is not None:
            return {"Results": table}
        if self.own_tables:
            name, table = next(iter(self.own_tables(result).items()))
            return {name.replace("-", " ").capitalize() or "Results": table}
        plotted = canvas.numbers(most=6)
        return {} if plotted.empty else {"Points from the figure": plotted}

    def files(self, kind: str, state: ExplorerState, canvas: Canvas) -> Iterator[tuple[str, bytes]]:
        """The name and content of each file of one kind."""
        state.require_result()
        stem = _stem(self.title) or "explorer"
        if kind == "csv":
            for name, table in self.tables(state, canvas).items():
                yield f"{_stem(name) or stem}.csv", csv_bytes(table)
        elif kind in ("html", "md"):
            report = self.report(state, canvas)
            text = report.html() if kind == "html" else report.markdown()
            yield f"{stem}.{kind}", text.encode()
        else:
            yield f"{stem}.{kind}", canvas.export(kind)


def _stem(title: str) -> str:
    return "-".join(re.findall(r"\w+", title.lower())[:6])
