"""The project's files agree with each other."""

import re
import subprocess
import sys
import tomllib
from importlib import import_module
from itertools import pairwise

import nbformat
import pytest
import yaml

import trialwidgets
from trialwidgets import catalog, datasets
from trialwidgets.core.resources import NOTEBOOKS
from trialwidgets.course.copying import notebooks
from trialwidgets.ui import Explorer

ROOT = NOTEBOOKS.parent


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_the_conda_environment_matches_pyproject():
    project = tomllib.loads(text("pyproject.toml"))["project"]
    *conda, pip = yaml.safe_load(text("environment.yml"))["dependencies"]
    expected = {*project["dependencies"], f"python{project['requires-python']}", "pip", "."}
    assert {*conda, *pip["pip"]} == expected


def test_the_readme_example_prints_what_it_says(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", text("README.md"), re.DOTALL)
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"  # (.*)", example)


def test_the_teachers_explorer_works():
    (example,) = re.findall(r"```python\n(.*?)```", text("docs/teaching.md"), re.DOTALL)
    namespace = {}
    exec(example, namespace)
    namespace["explorer"].set(n=200)
    assert "0.28" in namespace["explorer"].sentence


@pytest.mark.parametrize(
    "page",
    ["README.md", "data/README.md", *(f"docs/{p.name}" for p in sorted(ROOT.glob("docs/*.md")))],
)
def test_links_in_the_docs_lead_somewhere(page):
    links = re.findall(r"\]\((?!https://)([^)#]+)", re.sub(r"`[^`]*`", "", text(page)))
    assert [link for link in links if not ((ROOT / page).parent / link).exists()] == []


def test_every_public_name_is_in_the_reference():
    reference = text("docs/interface.md")
    for name in trialwidgets.__all__:
        for public in [name, *getattr(getattr(trialwidgets, name), "__all__", [])]:
            assert re.search(rf"`[^`\n]*\b{public}\b", reference), f"{name}: {public}"


def test_every_bundled_column_is_in_the_data_dictionary():
    for name in datasets.__all__:
        columns = getattr(datasets, name)().columns
        assert [column for column in columns if f"`{column}`" not in text("data/README.md")] == []


def test_each_notebook_links_to_its_neighbours():
    def prose(path):
        return "".join(cell.source for cell in nbformat.read(path, 4).cells)

    assert [path.name for path in notebooks()] == [*catalog.TOPICS.values(), "playground.ipynb"]
    for before, after in pairwise(notebooks()):
        assert f"]({after.name})" in prose(before)
        assert f"]({before.name})" in prose(after)


def test_the_statistics_load_no_drawing_library():
    program = f"import sys\nfrom trialwidgets import {', '.join(catalog.TOPICS)}\n"
    program += "print({'matplotlib', 'ipywidgets'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_the_guide_has_a_question_for_each_explorer_and_a_picture_for_the_lesson(topic):
    entry = catalog.guide()[topic]
    assert {f"{topic}.{name}" for name in entry["questions"]} == set(catalog.explorers(topic))
    assert f'"{entry["picture"]}' in text(f"notebooks/{catalog.TOPICS[topic]}")


def test_the_tested_versions_cover_every_dependency():
    pinned = set(re.findall(r"(?m)^([\w-]+)==", text("constraints.txt").lower().replace("_", "-")))
    project = tomllib.loads(text("pyproject.toml"))["project"]
    assert {re.match(r"[\w-]+", each)[0] for each in project["dependencies"]} <= pinned


def test_the_playground_offers_everything_and_builds_only_what_is_opened(monkeypatch):
    built = []
    for topic in catalog.TOPICS:
        module = import_module(f"trialwidgets.{topic}.explorers")

        def factory(key):
            return lambda: built.append(key) or Explorer(key, [], int, lambda *_: None)

        stand_ins = {name: factory(f"{topic}.{name}") for name in module.EXPLORERS}
        monkeypatch.setattr(module, "EXPLORERS", stand_ins)
    playground = catalog.playground()
    assert len(built) == 1
    for heading in playground.topic.options:
        playground.topic.value = heading
        for index in range(len(playground.choice.options)):
            playground.choice.index = index
            assert repr(playground).startswith(built[-1])
    assert sorted(built) == sorted(catalog.explorers())
    playground.close()
    assert all(explorer.comm is None for explorer in playground.opened.values())
