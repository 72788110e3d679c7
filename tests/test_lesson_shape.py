"""The shape that every lesson has, and the truth of the answers to its predictions."""

import ast
import re

import nbformat
import pytest

from tests.code_tools import among, numbers_in
from trialwidgets import catalog
from trialwidgets.core.resources import NOTEBOOKS
from trialwidgets.ui import Explorer

FOLDED = re.compile(r"<details>.*?</details>", re.DOTALL)
ANSWER = re.compile(r"\s*<details><summary>Answer</summary>(.*?)</details>", re.DOTALL)
PRESET = re.compile(r"[Pp]reset \*([^*]+)\*")


@pytest.fixture
def cells(topic):
    return nbformat.read(NOTEBOOKS / catalog.TOPICS[topic], 4).cells


def prose(cells):
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def test_the_main_path_fits_one_sitting_and_ends_in_a_plan(cells, topic):
    main, *deeper = re.split(r"(?m)^#+ Going deeper$", prose(cells))
    unfolded = re.sub(r"\$+[^$]+\$+", "formula", FOLDED.sub("", main))
    assert sum(bool(re.search(r"\w", word)) for word in unfolded.split()) <= 3100
    if topic != "basics":
        assert len(deeper) == 1 and re.search(r"(?m)^#+ .*Plan your study", main)
        assert "<summary>Model answer</summary>" in main
        assert any(".report()" in cell.source for cell in cells if cell.cell_type == "code")
    if not catalog.scorecard(topic).empty:
        assert f"](appendix/{catalog.TOPICS[topic]})" in main


def shown_by(source, names):
    *steps, last = ast.parse(source).body
    if not isinstance(last, ast.Expr):
        return exec(source, names)
    exec(ast.unparse(ast.Module(steps, [])), names)
    return eval(ast.unparse(last), names)


def test_each_prediction_has_a_folded_answer_that_its_preset_gives(cells, tmp_path, monkeypatch):
    """A prediction is followed by an explorer, and then by the answer. In a paragraph that names
    a preset, each number is one that the explorer's sentence or controls then show."""
    monkeypatch.chdir(tmp_path)
    names, checked = {}, 0
    for before, cell, after in zip(cells, cells[1:], cells[2:], strict=False):
        shown = shown_by(cell.source, names) if cell.cell_type == "code" and cell.source else None
        if isinstance(shown, Explorer) and "**Predict" in before.source:
            answer, opening, news = ANSWER.match(after.source), shown.sentence, set()
            assert answer, f"No folded answer follows {cell.source}"
            for paragraph in answer[1].split("\n\n"):
                if named := PRESET.search(paragraph):
                    shown.preset(named[1])
                    given = numbers_in(f"{shown.sentence} {shown.values}")
                    quoted = numbers_in(PRESET.sub("", paragraph))
                    assert [x for x in quoted if not among(x, given)] == [], shown.sentence
                    news |= {x for x in quoted if not among(x, numbers_in(opening))}
            assert news, f"{cell.source} opens on its answer, or the answer names no preset."
            shown.reset()
            checked += 1
    assert checked == prose(cells).count("**Predict") >= 2
