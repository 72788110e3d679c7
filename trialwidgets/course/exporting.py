"""The course as static pages that need no script and no network. Formulas become MathML."""

import re
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from latex2mathml.converter import convert
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

from trialwidgets.core.errors import InputError
from trialwidgets.course.copying import make_folder, notebooks
from trialwidgets.files.writing import write_new

_NOTICE = "Explorers are still pictures here. To move them, run <code>trialwidgets lab</code>."


class _Renderer(IPythonRenderer):
    def inline_math(self, body: str) -> str:
        return _mathml(body, "inline")

    def block_math(self, body: str) -> str:
        return _mathml(body, "block")

    def heading(self, text: str, level: int, **_: Any) -> str:
        anchor = re.sub(r"<[^>]*>", "", text).replace(" ", "-")  # As JupyterLab names it.
        return f'<h{level} id="{anchor}">{text}</h{level}>\n'

    def link(self, text: str, url: str, title: str | None = None) -> str:
        return super().link(text, re.sub(r"^(\w+)\.ipynb", r"\1.html", url), title)


def _mathml(latex: str, display: str) -> str:
    # The converter sets an equation's number hard against it.
    return convert(latex.replace(r"\tag{", r"\qquad\tag{"), display=display)


def _markdown(source: str) -> str:
    return MarkdownWithMath(renderer=_Renderer(escape=False)).render(source)


def _output(output: Any) -> str:
    data = output.get("data", {"text/plain": output.get("text", "")})
    if "image/png" in data:
        alt = escape(data.get("text/plain", "").removeprefix("<Figure: ").removesuffix(">"))
        width = output["metadata"].get("image/png", {}).get("width", 860)
        source = "data:image/png;base64," + data["image/png"].strip()
        return f'<img alt="{alt}" width="{width}" src="{source}">'
    return data.get("text/html") or f"<pre>{escape(data['text/plain'])}</pre>"


def _cell(cell: Any) -> str:
    if cell.cell_type == "markdown":
        return _markdown(cell.source)
    outputs = "".join(f'<div class="output">{_output(each)}</div>' for each in cell.outputs)
    return _markdown(f"```python\n{cell.source}\n```") + outputs


def _page(title: str, body: str) -> bytes:
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    style += HtmlFormatter(nobackground=False).get_style_defs(".highlight")
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n"
        f'<body><nav><a href="index.html">Contents</a> · {_NOTICE}</nav>\n'
        f"<main>{body}</main></body></html>\n"
    ).encode()


def export_course(folder: Path, *, overwrite: bool = False) -> list[Path]:
    """Write an index and a page for each notebook, from their saved outputs."""
    pages, contents = {}, []
    for path in notebooks():
        cells = nbformat.read(path, as_version=4).cells
        heading = re.search(r"(?m)^# (.+)", cells[0].source)
        title = heading[1] if heading else path.stem
        pages[folder / f"{path.stem}.html"] = _page(title, "\n".join(map(_cell, cells)))
        contents.append(f"- [{title}]({path.name})")
    index = _markdown("# The design of randomized trials\n\n" + "\n".join(contents))
    pages = {folder / "index.html": _page("trialwidgets", index)} | pages

    make_folder(folder)
    for path, content in pages.items():
        if (
            path.exists()
            and not overwrite
            and not (path.is_file() and path.read_bytes() == content)
        ):
            raise InputError(
                f"{path} exists and differs, so nothing was written. "
                "Choose another folder, or replace the pages with --overwrite."
            )
    for path, content in pages.items():
        write_new(path, content, overwrite=True)
    return list(pages)
