"""The course as static pages that need no script and no network. Formulas become MathML."""

import re
from base64 import b64decode, b64encode
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from latex2mathml.converter import convert
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

from trialwidgets import catalog
from trialwidgets.core.errors import InputError
from trialwidgets.core.resources import NOTEBOOKS
from trialwidgets.course.copying import appendices, make_folder, notebooks
from trialwidgets.files.writing import write_new
from trialwidgets.ui.png import without_caption

_NOTICE = "Explorers are still pictures here. To move them, run <code>trialwidgets lab</code>."
_WELCOME = """\
# Design a randomized trial that you can defend

A course for anyone who has had one regression course and now has a study to plan. Each lesson
starts from a decision, derives the method, tests it by simulation, and ends in a paragraph for your
protocol. New to power? [Start here](00_start_here.ipynb). Need a sample size today?
[Plan your own trial](08_plan_your_trial.ipynb).
"""
_CLOSING = """\
## Run it yourself

With the course's files and Python 3.11 or later, `make lab` opens these lessons as notebooks, with
live sliders and room for your own data. `trialwidgets app` serves [the explorers
alone](playground.ipynb), with no code in sight.

## Checking the papers

Each appendix sets a paper's printed numbers beside ours, and explains every difference.
"""


class _Renderer(IPythonRenderer):
    def inline_math(self, body: str) -> str:
        return _mathml(body, "inline")

    def block_math(self, body: str) -> str:
        return _mathml(body, "block")

    def heading(self, text: str, level: int, **_: Any) -> str:
        anchor = re.sub(r"<[^>]*>", "", text).replace(" ", "-")  # As JupyterLab names it.
        return f'<h{level} id="{anchor}">{text}</h{level}>\n'

    def link(self, text: str, url: str, title: str | None = None) -> str:
        return super().link(text, re.sub(r"^([\w./]+)\.ipynb", r"\1.html", url), title)


def _mathml(latex: str, display: str) -> str:
    # latex2mathml sets an equation's tag hard against it, and older versions print it raw.
    numbered = re.sub(r"\\tag\{([^}]*)\}", r"\\qquad\\text{(\1)}", latex)
    return convert(numbered, display=display)


def _markdown(source: str) -> str:
    return MarkdownWithMath(renderer=_Renderer(escape=False)).render(source)


def _address(png: str) -> str:
    return f"data:image/png;base64,{png.strip()}"


def _output(output: Any) -> str:
    data = output.get("data", {"text/plain": output.get("text", "")})
    if "image/png" in data:
        alt = escape(data.get("text/plain", "").removeprefix("<Figure: ").removesuffix(">"))
        width = output["metadata"].get("image/png", {}).get("width", 860)
        return f'<img alt="{alt}" width="{width}" src="{_address(data["image/png"])}">'
    return data.get("text/html") or f"<pre>{escape(data['text/plain'])}</pre>"


def _cell(cell: Any) -> str:
    if cell.cell_type == "markdown":
        return _markdown(cell.source)
    outputs = "".join(f'<div class="output">{_output(each)}</div>' for each in cell.outputs)
    return _markdown(f"```python\n{cell.source}\n```") + outputs


def _contents(cells: list[Any]) -> str:
    """Links to a page's sections, and to the parts of Going deeper."""
    prose = "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    links, deeper = [], False
    for level, anchor, text in re.findall(r'<h([23]) id="([^"]*)">(.*?)</h\1>', _markdown(prose)):
        if level == "2" or deeper:
            links.append(f'<li class="level{level}"><a href="#{anchor}">{text}</a></li>')
        deeper = deeper or anchor == "Going-deeper"
    if not links:
        return ""
    return f'<nav class="contents"><b>On this page</b><ul>{"".join(links)}</ul></nav>'


def _page(title: str, body: str, home: str = "index.html") -> bytes:
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    style += HtmlFormatter(nobackground=False).get_style_defs(".highlight")
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n"
        f'<body><header><a href="{home}">trialwidgets</a> <span>{_NOTICE}</span></header>\n'
        f"{body}</body></html>\n"
    ).encode()


def _card(path: Path, title: str, cells: list[Any], lesson: dict[str, Any]) -> str:
    """A lesson on the first page, with the picture of one of its explorers."""
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    pictures = [data for data in shown if "image/png" in data]
    wanted = (data for data in pictures if data["text/plain"].startswith(lesson["picture"]))
    png = without_caption(b64decode(next(wanted, pictures[0])["image/png"]))
    picture = b64encode(png).decode()
    return (
        f'<a class="card" href="{path.stem}.html"><img alt="" src="{_address(picture)}">'
        f"<h2>{escape(title)}</h2><p>{escape(lesson['line'])}</p></a>"
    )


def export_course(folder: Path, *, overwrite: bool = False) -> list[Path]:
    """Write a first page and a page for each notebook, from their saved outputs."""
    pages, cards, audits, lessons = {}, [], [], catalog.guide()
    lines = {name: lessons[topic] for topic, name in catalog.TOPICS.items()}
    for path in [*notebooks(), *appendices()]:
        cells, name = nbformat.read(path, as_version=4).cells, path.relative_to(NOTEBOOKS)
        heading = re.search(r"(?m)^# (.+)", cells[0].source)
        title = heading[1].replace("*", "") if heading else path.stem
        in_appendix = path.parent != NOTEBOOKS
        main = f"<main>{''.join(map(_cell, cells))}</main>"
        body = f'<div class="lesson">{_contents(cells)}{main}</div>'
        home = "../index.html" if in_appendix else "index.html"
        pages[folder / name.with_suffix(".html")] = _page(title, body, home)
        if in_appendix:
            audits.append(f"- [{title}]({name.as_posix()})")
        elif path.name in lines:
            cards.append(_card(path, title, cells, lines[path.name]))
    front = f'{_markdown(_WELCOME)}<div class="cards">{"".join(cards)}</div>'
    front += _markdown("\n".join([_CLOSING, *audits]))
    first = {folder / "index.html": _page("trialwidgets", f'<main class="front">{front}</main>')}
    pages = first | pages

    for path, content in pages.items():
        same = path.is_file() and path.read_bytes() == content
        if path.exists() and not (overwrite or same):
            raise InputError(
                f"{path} exists and differs, so nothing was written. "
                "Choose another folder, or replace the pages with --overwrite."
            )
    for path, content in pages.items():
        make_folder(path.parent)
        write_new(path, content, overwrite=True)
    return list(pages)
