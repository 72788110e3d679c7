"""The saved notebooks, their exercises and their scorecards. nbval re-runs the notebooks."""

import ast
import re
from importlib import import_module

import nbformat
import pytest

from trialwidgets import catalog
from trialwidgets.core.comparison import STATUSES
from trialwidgets.core.resources import NOTEBOOKS
from trialwidgets.course.editions import EDITION, fingerprint

SOLUTION = re.compile(r"<summary>Solution</summary>.*?```python\n(.*?)```.*?</details>", re.DOTALL)


def cells(path, kind):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


def test_notebook_is_saved_clean(notebook_path):
    text = notebook_path.read_text(encoding="utf-8")
    nbformat.validate(notebook := nbformat.reads(text, 4))
    assert notebook.metadata[EDITION] == fingerprint(notebook)  # Or no learner hears of an edit.
    assert len(text.encode()) <= 1.5e6
    for trace in ("model_id", "jupyter.widget", "site-packages", str(NOTEBOOKS.parent), '"stderr"'):
        assert trace not in text
    code = cells(notebook_path, "code")
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))


def test_lesson_shows_each_of_its_explorers_as_a_picture(topic):
    shown = [
        cell.source
        for cell in cells(NOTEBOOKS / catalog.TOPICS[topic], "code")
        if any("image/png" in output.get("data", {}) for output in cell.outputs)
    ]
    for factory in catalog.explorers(topic).values():
        assert any(f"{factory.__name__}(" in source for source in shown), factory.__name__


def test_worked_solutions_pass_their_checks(topic):
    """Each solution runs after the lesson's first code cell alone, and ends in its check."""
    path = NOTEBOOKS / catalog.TOPICS[topic]
    solutions = SOLUTION.findall("\n".join(cell.source for cell in cells(path, "markdown")))
    exercises = import_module(f"trialwidgets.{topic}.exercises").EXERCISES
    assert len(solutions) == len(exercises) >= 4
    unsolved = set(exercises)
    for solution in solutions:
        namespace = {}
        *steps, last = ast.parse(solution).body
        unsolved.remove(number := int(re.match(r"check\((\d+),", ast.unparse(last))[1]))
        exec(cells(path, "code")[0].source, namespace)
        exec(ast.unparse(ast.Module(steps, [])), namespace)
        feedback = eval(ast.unparse(last), namespace)
        assert feedback, f"exercise {number}: {feedback}"


def test_likely_mistakes_get_their_own_hints(topic):
    for exercise in import_module(f"trialwidgets.{topic}.exercises").EXERCISES.values():
        assert exercise.check(None).verdict == "unanswered"
        assert exercise.hint in exercise.check(-12345).message
        for wrong, advice in exercise.mistakes:
            assert (exercise.check(wrong()).verdict, exercise.check(wrong()).message) == (
                "wrong",
                advice,
            )


def test_the_appendix_shows_every_printed_number(topic):
    items = set(catalog.scorecard(topic)["item"])
    path = NOTEBOOKS / "appendix" / catalog.TOPICS[topic]
    assert path.exists() == bool(items)
    if items:
        outputs = [output for cell in cells(path, "code") for output in cell.outputs]
        shown = "\n".join(output.get("data", {}).get("text/plain", "") for output in outputs)
        assert [item for item in items if f"{item}: " not in shown] == []
        assert f"](../{path.name})" in cells(path, "markdown")[0].source


@pytest.mark.filterwarnings("error::trialwidgets.DataWarning")
def test_every_difference_from_the_paper_is_explained(topic):
    card = catalog.scorecard(topic)
    assert card.empty == (topic in ("basics", "planning"))
    assert set(card["status"]) <= set(STATUSES)
    unexplained = card[card["status"].isin(["differs", "unavailable"]) & (card["note"] == "")]
    assert unexplained.empty, unexplained.to_string()
