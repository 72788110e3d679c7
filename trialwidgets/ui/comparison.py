"""Showing a paper's printed numbers beside ours."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd

from trialwidgets.core.checks import one_of
from trialwidgets.core.comparison import DASH, STATUSES, format_like

_LOOKS = {  # A sign as well as a colour, for readers who cannot tell the colours apart.
    "match": ("", "transparent"),
    "rounding": ("≈", "transparent"),
    "monte_carlo": ("~", "transparent"),
    "differs": ("≠", "rgba(213,94,0,.3)"),
    "unavailable": ("?", "rgba(118,118,118,.12)"),
    "given": ("†", "transparent"),
}
_MARKED = "font-weight:bold;outline:2px solid #0072B2;outline-offset:-2px"


@dataclass(frozen=True, eq=False)
class Comparison:
    """One item of a scorecard, laid out like the paper's table."""

    item: str
    cells: pd.DataFrame
    caption: str = ""

    def _tally(self) -> str:
        counts = self.cells["status"].value_counts()
        return "; ".join(
            f"{_LOOKS[name][0]} {counts[name]} {name.replace('monte_carlo', 'Monte Carlo')}"
            f" ({meaning})".strip()
            for name, meaning in STATUSES.items()
            if name in counts
        )

    def _notes(self) -> list[str]:
        noted = self.cells[self.cells["note"] != ""]
        return [
            f"{'; '.join(group['cell']) if len(group) <= 3 else f'{len(group)} cells'}: {note}"
            for note, group in noted.groupby("note", sort=False)
        ]

    def __repr__(self) -> str:
        return "\n".join([f"{self.item}: {self._tally()}", *self._notes()])

    def _repr_html_(self) -> str:
        listing = (self.cells["column"] == "").all()
        rows = self._as_list() if listing else self._as_grid()
        key = "" if listing else " Ours, with the printed number in brackets where they part."
        title = "Numbers quoted in the paper's text" if self.item == "Text" else self.item
        notes = "".join(f"<li>{escape(note)}</li>" for note in self._notes())
        return (
            f"<div><b>{escape(title)}.</b> {escape(self.caption)}{key}"
            '<table style="margin:6px 0;table-layout:auto">'
            f"<thead>{rows[0]}</thead><tbody>{''.join(rows[1:])}</tbody></table>"
            f'<div style="font-size:90%">{escape(self._tally())}.'
            f"{f'<ul>{notes}</ul>' if notes else ''}</div></div>"
        )

    def _as_list(self) -> list[str]:
        return [_row("", ["<th>Printed</th>", "<th>Ours</th>"])] + [
            _row(cell.row, [f"<td>{_printed(cell)}</td>", _ours(cell, beside=False)])
            for cell in self.cells.itertuples()
        ]

    def _as_grid(self) -> list[str]:
        # The fullest row sets the order, since a table may have gaps.
        length = self.cells.groupby("row")["column"].transform("size")
        columns = self.cells["column"].iloc[(-length).argsort(kind="stable")].unique()
        rows = [_row("", [f"<th>{escape(column)}</th>" for column in columns])]
        for name, group in self.cells.groupby("row", sort=False):
            found = {cell.column: _ours(cell, beside=True) for cell in group.itertuples()}
            rows.append(_row(str(name), [found.get(column, "<td></td>") for column in columns]))
        return rows


def _row(heading: str, cells: list[str]) -> str:
    return f'<tr><th style="text-align:left">{escape(heading)}</th>{"".join(cells)}</tr>'


def _printed(cell: Any) -> str:
    return "–" if cell.printed == DASH else escape(cell.printed)


def _ours(cell: Any, *, beside: bool) -> str:
    sign, color = _LOOKS[cell.status]
    text = format_like(
        cell.printed, cell.computed, extra=int(cell.status != "match" and cell.computed % 1 != 0)
    )
    if cell.status == "unavailable" and text == "–":  # Then the printed number is all there is.
        text = f"({_printed(cell)})" if beside else text
    elif cell.status == "given":
        text = _printed(cell) + sign
    elif sign:
        text += f"&nbsp;{sign}" + (f" ({_printed(cell)})" if beside else "")
    return f'<td style="background:{color};{_MARKED * cell.marked}">{text}</td>'


def show_comparison(
    scorecard: pd.DataFrame, item: str, *, caption: str = "", mark: Sequence[str] = ()
) -> Comparison:
    """One item of a topic's ``published.scorecard()``, with differences coloured and explained.

    `caption` states the table's assumptions. `mark` names the cells under discussion.
    """
    one_of("item", item, scorecard["item"].unique().tolist())
    cells = scorecard[scorecard["item"] == item]
    marked = [one_of("Each of mark", cell, cells["cell"].tolist()) for cell in mark]
    return Comparison(item, cells.assign(marked=cells["cell"].isin(marked)), caption)
