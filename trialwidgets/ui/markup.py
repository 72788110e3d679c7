"""The HTML that explorers write. Everything that came from a user is escaped here."""

from base64 import b64encode
from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.files.writing import with_labels_as_columns

_MEDIA = {"png": "image/png", "svg": "image/svg+xml", "csv": "text/csv"}
_MEDIA |= {"html": "text/html", "md": "text/markdown"}


def block(text: str, css_class: str = "") -> str:
    """Plain text as a block of the page."""
    return f'<div class="{css_class}">{escape(text)}</div>'


def notes(texts: Iterable[str]) -> str:
    """Small print, one block a note."""
    return "".join(block(text, "tw-note") for text in texts)


def _cell(value: Any) -> str:
    if value is None or value is pd.NA or value is pd.NaT or value != value:
        return "–"
    if isinstance(value, float | np.floating):
        return f"{value:,.0f}" if 1e4 <= abs(float(value)) < 1e15 else f"{value:.4g}"
    return str(value)[:2000]


def _column(values: pd.Series) -> list[str]:
    """A column as text. Numbers of like size get the same decimals, so that 0.10 is not 0.1."""
    texts = list(map(_cell, values.to_numpy(dtype=object)))
    if values.dtype.kind != "f" or any("e" in text for text in texts):
        return texts
    places = max((len(text.partition(".")[2]) for text in texts), default=0)
    if not 0 < places <= 4 or values.abs().max() >= 10 ** (5 - places):
        return texts
    return [t if t == "–" else f"{x:.{places}f}" for x, t in zip(values, texts, strict=True)]


def cells(
    frame: pd.DataFrame, rows: int, columns: int = 30
) -> tuple[list[str], list[list[str]], list[bool], str]:
    """The top left of a table as text: header, rows, which columns are numbers, and what is cut."""
    whole = with_labels_as_columns(frame)
    part = whole.iloc[:rows, :columns]
    texts = [list(row) for row in zip(*(_column(each) for _, each in part.items()), strict=True)]
    numeric = [pd.api.types.is_numeric_dtype(kind) for kind in part.dtypes]
    shown = f"{len(part):,} of {len(whole):,} rows, {part.shape[1]} of {whole.shape[1]:,}"
    left_off = "" if part.shape == whole.shape else f"Showing {shown} columns."
    return list(map(str, part.columns)), texts, numeric, left_off


def table(frame: pd.DataFrame, rows: int = 60) -> str:
    """The top left of a table, with a note on what was left off."""
    header, texts, numeric, left_off = cells(frame, rows)
    aligns = ["" if right else ' class="tw-text"' for right in numeric]

    def row(tag: str, cells: Iterable[str]) -> str:
        pairs = zip(aligns, cells, strict=True)
        return "<tr>" + "".join(f"<{tag}{a}>{escape(text)}</{tag}>" for a, text in pairs) + "</tr>"

    body = row("th", header) + "".join(row("td", each) for each in texts)
    return f'<div class="tw-scroll"><table>{body}</table></div>' + notes(filter(None, [left_off]))


def download(name: str, content: bytes) -> str:
    """A link that saves `content` through the browser, so nothing is written on the server."""
    address = f"data:{_MEDIA[name.rpartition('.')[2]]};base64,{b64encode(content).decode()}"
    return f'<a download="{escape(name)}" href="{address}">{escape(name)}</a>'
