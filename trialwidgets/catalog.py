"""Everything the course offers, gathered from the topics."""

import tomllib
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from trialwidgets.core.checks import one_of
from trialwidgets.core.studies import Study

if TYPE_CHECKING:
    from trialwidgets.ui import Explorer
    from trialwidgets.ui.playground import Playground

__all__ = ["explorers", "playground", "scorecard"]

#: Each topic's package, and its notebook.
TOPICS = {
    "basics": "00_start_here.ipynb",
    "multisite": "01_multisite_precision.ipynb",
    "site_selection": "02_site_selection.ipynb",
    "prediction": "03_predicting_effects.ipynb",
    "auxiliary": "04_auxiliary_data.ipynb",
    "endogeneity": "05_endogenous_design.ipynb",
    "borrowing": "06_historical_borrowing.ipynb",
    "dose_ranging": "07_dose_ranging.ipynb",
    "planning": "08_plan_your_trial.ipynb",
}


@cache
def guide() -> dict[str, dict[str, Any]]:
    """For each topic, its heading, its line on the site, and the question of each explorer."""
    return tomllib.loads(Path(__file__).with_name("guide.toml").read_text(encoding="utf-8"))


#: What the playground calls each topic, in its order.
HEADINGS = {topic: entry["heading"] for topic, entry in guide().items()}


def _modules(name: str, topic: str | None) -> dict[str, Any]:
    """The module of this name in each topic that has one."""
    topics = TOPICS if topic is None else [one_of("topic", topic, TOPICS)]
    paths = {each: f"trialwidgets.{each}.{name}" for each in topics}
    return {each: import_module(path) for each, path in paths.items() if find_spec(path)}


def explorers(topic: str | None = None) -> dict[str, Callable[..., "Explorer"]]:
    """Each explorer's factory by name. A factory takes starting values and needs none.

    Examples
    --------
    >>> explorers("multisite")["multisite.mdes"](J=30).values["J"]
    30
    """
    return {
        f"{each}.{name}": factory
        for each, module in _modules("explorers", topic).items()
        for name, factory in module.EXPLORERS.items()
    }


def playground() -> "Playground":
    """One widget that offers every explorer by its question, and builds each when it is opened."""
    from trialwidgets.ui.playground import Playground

    topics = {heading: partial(explorers, topic) for topic, heading in HEADINGS.items()}
    questions = {
        entry["heading"]: {f"{topic}.{name}": text for name, text in entry["questions"].items()}
        for topic, entry in guide().items()
    }
    return Playground(topics, questions)


def scorecard(topic: str | None = None) -> pd.DataFrame:
    """Every printed number of the papers beside ours, with a status and a note.

    Examples
    --------
    >>> scorecard("multisite").columns.tolist()
    ['paper', 'item', 'cell', 'published', 'computed', 'status', 'note']
    """
    cards = [module.scorecard() for module in _modules("published", topic).values()]
    columns = ["paper", "item", "cell", "published", "computed", "status", "note"]
    return pd.concat(cards, ignore_index=True)[columns] if cards else pd.DataFrame(columns=columns)


def studies(topic: str | None = None) -> dict[str, Study]:
    """The stored simulation studies by name."""
    modules = _modules("studies", topic).values()
    return {study.name: study for module in modules for study in module.STUDIES}
