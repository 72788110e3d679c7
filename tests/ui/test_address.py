"""The address that reopens an explorer of the app."""

from urllib.parse import urlencode

import pandas as pd
import pytest

from trialwidgets import catalog
from trialwidgets.multisite.explorers import own_data
from trialwidgets.ui import address


@pytest.fixture
def visit(monkeypatch):
    opened = []

    def visit(query):
        monkeypatch.setenv("TRIALWIDGETS_APP", "1")
        monkeypatch.setenv("QUERY_STRING", query)
        opened.append(catalog.playground())
        return next(iter(opened[-1].opened.values()))

    yield visit
    for playground in opened:
        playground.close()


@pytest.mark.parametrize(
    ("name", "values"),
    [
        (
            "planning.planner",
            {"design": "pupils within schools", "with_districts": True, "sides": 1},
        ),
        ("dose_ranging.next_cohort", {"responders": (0, 1, 1, 2, 7, 9), "target": 0.35}),
        ("multisite.own_data", {"outcome": "math", "covariates": ("free_lunch",)}),
    ],
)
def test_settings_come_back(visit, name, values):
    explorer = catalog.explorers(name.split(".")[0])[name]()
    explorer.set(**values)
    again = visit(address.query(name, explorer))
    assert (again.sentence, again.problem) == (explorer.sentence, "")
    assert {key: again.values[key] for key in values} == values


@pytest.mark.parametrize(
    ("name", "setting", "message"),
    [
        ("planning.planner", {"school_icc": 2}, "school_icc must be"),
        ("planning.planner", {"schools": "NaN"}, "schools must be"),
        ("planning.planner", {"design": '{"a": 1}'}, "a number, a word or a list"),
        ("planning.planner", {"<b>": 1}, "Each setting in the address must be one of"),
        ("multisite.own_data", {"data": __file__}, "data must be one of"),
        ("site_selection.compromise", {"data": __file__}, "data must be one of"),
        ("dose_ranging.run_a_trial", {"ended": "true"}, "Each setting in the address"),
    ],
)
def test_they_are_checked_like_typed_ones_and_name_no_file(visit, name, setting, message):
    explorer = visit(urlencode({"explorer": name} | setting))
    assert message in explorer.problem and explorer.moved() == []


def test_an_unknown_explorer_gives_the_planner(visit):
    assert visit("explorer=nothing&J=3").title == "Plan your trial"


def test_nothing_of_an_upload_is_in_the_address():
    explorer = own_data()
    secret = pd.DataFrame({"income": range(24), "arm": [0, 1] * 12, "clinic": [1, 2, 3] * 8})
    explorer.set(
        data=secret, outcome="income", treatment="arm", treated=1, site="clinic", tau2=0.04
    )
    assert address.query("x", explorer) == "explorer=x&tau2=0.04"
