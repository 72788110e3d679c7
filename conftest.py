"""Shared test set-up: the --topic option, and the guard against swallowed callback errors."""

import logging
import os

import pytest
from hypothesis import settings

from trialwidgets import catalog
from trialwidgets.course.copying import appendices, notebooks

os.environ["TRIALWIDGETS_PROGRESS"] = "0"  # A bar appears only on a slow machine: nbval would fail.
settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--topic", choices=list(catalog.TOPICS), help="narrow the course-wide tests")


def pytest_generate_tests(metafunc):
    """Tests that ask for `explorer_name`, `topic` or `notebook_path` run once for each."""
    only = metafunc.config.getoption("topic")
    if "explorer_name" in metafunc.fixturenames:
        metafunc.parametrize("explorer_name", list(catalog.explorers(only)), scope="module")
    if "topic" in metafunc.fixturenames:
        metafunc.parametrize("topic", [only] if only else list(catalog.TOPICS))
    if "notebook_path" in metafunc.fixturenames:
        everything = [*notebooks(), *appendices()]
        paths = [path for path in everything if not only or path.name == catalog.TOPICS[only]]
        metafunc.parametrize("notebook_path", paths, ids=lambda p: f"{p.parent.name}/{p.name}")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Running the appendices against their saved outputs belongs to the sweep."""
    for item in items:
        if item.path.parent.name == "appendix":
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def callback_errors():
    """Fail any test in which a widget's callback raised, even if ipywidgets swallowed it."""
    records = []
    handler = logging.Handler(logging.WARNING)
    handler.emit = records.append
    loggers = [logging.getLogger(name) for name in ("trialwidgets", "traitlets")]
    for logger in loggers:
        logger.addHandler(handler)
    yield records
    for logger in loggers:
        logger.removeHandler(handler)
    if records:
        pytest.fail("A widget callback failed:\n" + handler.format(records[0]))
