"""The HTML that explorers write. Everything that came from a user is escaped here."""

from base64 import b64encode
from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.files.writing import with_labels_as_columns

_MEDIA = {"png": "image/png", "svg": "image/svg+xml", "csv": "text/csv"}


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
    return str(value)[:200]


def table(frame: pd.DataFrame, rows: int = 60, columns: int = 30) -> str:
    """The top left of a table, with a note on what was left off."""
    whole = with_labels_as_columns(frame)
    part = whole.iloc[:rows, :columns]
    aligns = ["" if pd.api.types.is_numeric_dtype(t) else ' class="tw-text"' for t in part.dtypes]

    def row(tag: str, cells: Iterable[str]) -> str:
        pairs = zip(aligns, cells, strict=True)
        return "<tr>" + "".join(f"<{tag}{a}>{escape(text)}</{tag}>" for a, text in pairs) + "</tr>"

    body = "".join(row("td", map(_cell, values)) for values in part.to_numpy(dtype=object))
    html = f'<div class="tw-scroll"><table>{row("th", map(str, part.columns))}{body}</table></div>'
    if part.shape != whole.shape:
        shown = f"{len(part):,} of {len(whole):,} rows, {part.shape[1]} of {whole.shape[1]:,}"
        html += notes([f"Showing {shown} columns."])
    return html


def download(name: str, content: bytes) -> str:
    """A link that saves `content` through the browser, so nothing is written on the server."""
    address = f"data:{_MEDIA[name.rpartition('.')[2]]};base64,{b64encode(content).decode()}"
    return f'<a download="{escape(name)}" href="{address}">{escape(name)}</a>'
