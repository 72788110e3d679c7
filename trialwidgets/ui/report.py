"""An explorer's result as a document to hand in: HTML without scripts, or Markdown."""

import re
from base64 import b64encode
from dataclasses import dataclass
from html import escape
from importlib.metadata import version

import pandas as pd

from trialwidgets.ui import markup

_MOST_ROWS = 300
_MARKDOWN_SIGNS = re.compile(r"[\\`*_\[\]<>|#$~&!^@{}]")
_PAGE = """
body { font: 11pt/1.45 Georgia, "Times New Roman", serif; color: #111; max-width: 46em;
  margin: 2em auto; padding: 0 1em; }
h1 { font-size: 17pt; } h2 { font-size: 12.5pt; margin: 1.3em 0 0.4em; break-after: avoid; }
img, tr, pre { break-inside: avoid; }
@page { margin: 2cm; }
@media print { body { margin: 0; padding: 0; max-width: none; } }
"""
# Styles are written on the elements, since word processors drop style sheets on pasting.
_CELL = "border:1px solid #bbb;padding:3px 7px;vertical-align:top;overflow-wrap:break-word"
_TABLE = "border-collapse:collapse;font-size:9.5pt;table-layout:auto;margin:0.5em 0"
_CODE = "white-space:pre-wrap;overflow-wrap:anywhere;font:9pt/1.35 Consolas,monospace"


@dataclass(frozen=True, repr=False)
class Report:
    """What a proposal needs from one result. As the last line of a cell it shows itself.

    Attributes
    ----------
    paragraph
        The result in words. A blank line starts a new paragraph.
    warnings
        What the calculation reported.
    png, caption
        The figure, and what goes under it.
    tables
        By heading, the inputs among them.
    """

    title: str
    paragraph: str
    warnings: list[str]
    png: bytes
    caption: str
    tables: dict[str, pd.DataFrame]
    citation: str
    code: str

    def html(self) -> str:
        """One self-contained page."""
        return (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{escape(self.title)}</title><style>{_PAGE}</style></head>\n"
            f"<body>\n{self._body('<h1>{}</h1>', '<h2>{}</h2>')}\n</body></html>\n"
        )

    def markdown(self) -> str:
        """One self-contained file: the figure is held in its last line."""
        parts = [f"# {_plain(self.title)}", *map(_plain, self._paragraphs())]
        if self.warnings:
            parts += ["## Warnings", "\n".join(f"- {_plain(each)}" for each in self.warnings)]
        parts += ["![Figure][figure]", _plain(self.caption)]
        for heading, table in self.tables.items():
            header, rows, numeric, left_off = markup.cells(table, _MOST_ROWS)
            lines = [[*map(_plain, row)] for row in (header, *rows)]
            lines.insert(1, ["--:" if right else "---" for right in numeric])
            text = "\n".join(f"| {' | '.join(line)} |" for line in lines)
            parts += [f"## {_plain(heading)}", text, left_off]
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", self.code))])
        parts += ["## Method", _plain(self._method()), f"{fence}python\n{self.code}\n{fence}"]
        return "\n\n".join(filter(None, [*parts, f"[figure]: {self._address()}"])) + "\n"

    def __repr__(self) -> str:
        return "\n".join([self.title, self.paragraph, *self.warnings])

    def _repr_html_(self) -> str:
        """In a notebook, the inputs and the code are folded, and headings stay out of its index."""
        title, heading = '<p style="font-size:120%"><b>{}</b></p>', "<p><b>{}</b></p>"
        frame = "max-width:860px;border:1px solid #bbb;border-radius:6px;padding:10px 18px"
        return f'<div style="{frame}">{self._body(title, heading, fold=True)}</div>'

    def _body(self, title: str, heading: str, *, fold: bool = False) -> str:
        parts = [title.format(escape(self.title))]
        parts += [f"<p>{escape(text)}</p>" for text in self._paragraphs()]
        if self.warnings:
            items = "".join(f"<li>{escape(each)}</li>" for each in self.warnings)
            parts += [heading.format("Warnings"), f"<ul>{items}</ul>"]
        if fold:
            parts.append("<details><summary>The figure, tables, inputs, method and code</summary>")
        parts.append(
            f'<p><img alt="{escape(self.caption)}" src="{self._address()}" width="620" '
            f'style="width:100%;height:auto"><br><small>{escape(self.caption)}</small></p>'
        )
        for name, table in self.tables.items():
            parts += [heading.format(escape(name)), _html_table(table)]
        parts += [heading.format("Method"), f"<p>{escape(self._method())}</p>"]
        parts.append(f'<pre style="{_CODE}">{escape(self.code)}</pre>' + "</details>" * fold)
        return "\n".join(parts)

    def _paragraphs(self) -> list[str]:
        return self.paragraph.split("\n\n")

    def _method(self) -> str:
        made = f"Computed with trialwidgets {version('trialwidgets')}, by the code below."
        return f"{self.citation} {made}".strip()

    def _address(self) -> str:
        return f"data:image/png;base64,{b64encode(self.png).decode()}"


def _plain(text: str) -> str:
    """Text on one line, in which Markdown finds nothing to interpret."""
    line = _MARKDOWN_SIGNS.sub(lambda sign: "\\" + sign[0], " ".join(text.split()))
    return re.sub(r"^(\d*)([-+.)=])(?= |$)", r"\1\\\2", line)  # It would start a list.


def _html_table(table: pd.DataFrame) -> str:
    header, rows, numeric, left_off = markup.cells(table, _MOST_ROWS)

    def row(tag: str, texts: list[str]) -> str:
        aligned = zip(texts, ("right" if right else "left" for right in numeric), strict=True)
        cells = (f'<{tag} style="{_CELL};text-align:{a}">{escape(t)}</{tag}>' for t, a in aligned)
        return f"<tr>{''.join(cells)}</tr>"

    body = "\n".join(row("td", texts) for texts in rows)
    note = f"<p><small>{left_off}</small></p>" if left_off else ""
    return (
        f'<table style="{_TABLE}"><thead>{row("th", header)}</thead>\n'
        f"<tbody>{body}</tbody></table>{note}"
    )
