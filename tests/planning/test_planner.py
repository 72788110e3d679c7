"""The planner, beside the few lines of script that do the same."""

from itertools import product

import pytest

from tests.code_tools import code_faults
from tests.widget_tools import layout_faults
from trialwidgets import DataWarning
from trialwidgets.planning import Level, Trial
from trialwidgets.planning.explorers import planner
from trialwidgets.planning.explorers.controls import DESIGNS


@pytest.fixture
def explorer():
    made = planner()
    yield made
    made.close()


def on_page(explorer):
    return {name for name, *_ in explorer._state.inputs()}


def test_within_schools_with_drop_out(explorer):
    pupils = Level("pupil", 45, r2=0.5, attrition=0.15)
    trial = Trial([pupils, Level("school", 36, icc=0.15, tau2=0.0225)], "pupil", take_up=0.92)
    explorer.preset("Within schools, with drop-out")
    assert explorer.result.effect == pytest.approx(trial.mdes())
    paragraph = explorer.report().paragraph
    assert "0.135 SD from taking part (0.124 SD from the offer)" in paragraph
    assert "1,377 pupils to analyse" in paragraph and "bias" in paragraph
    assert {"school_tau", "effects"} <= on_page(explorer)
    assert not {"school_r2", "districts", "control_rate", "effect"} & on_page(explorer)


def test_whole_schools_for_a_score_and_for_a_rate(explorer):
    explorer.set(design="schools", schools=40, pupils=60, school_icc=0.2, school_r2=0.6)
    assert "0.278 SD" in explorer.sentence
    explorer.set(find="schools", effect=0.2)
    assert explorer.sentence.startswith("Recruit 76 schools of 60 pupils")
    explorer.set(outcome="yes/no", control_rate=0.7, difference=0.06)
    levels = [Level("pupil", 60), Level("school", 40, icc=0.2, r2=0.6, covariates=1)]
    needed = Trial(levels, "school", control_rate=0.7).required("school", 0.06)
    assert f"Recruit {needed} schools" in explorer.sentence
    assert "70% against 76%" in explorer.sentence and explorer.notes == []


@pytest.mark.filterwarnings("ignore::trialwidgets.DataWarning")
@pytest.mark.parametrize("design", DESIGNS)
def test_every_design_answers_every_question(explorer, design):
    explorer.set(design=design, classes=6, with_classes=True, with_districts=True, budget=3e6)
    kinds = product(["score", "raw", "yes/no"], ["education", "health"], ["none", "top"])
    top = explorer.result.shape.top
    finds = ["mdes", "power", list(explorer.result.shape.goals().values())[2], "cheapest", "budget"]
    for find, (outcome, setting, moderator) in zip(finds, list(kinds)[::-2], strict=False):
        explorer.set(find=find, outcome=outcome, setting=setting, moderator=moderator)
        assert code_faults(explorer) == [], (find, top)
        assert layout_faults(explorer.figure) == []
        assert "nan" not in explorer.report().paragraph
        assert find == "power" or explorer.result.power >= 0.8


def test_keywords_mean_what_they_do_in_a_trial_and_none_is_ignored_quietly():
    rates = planner(control_rate=0.7, effect=0.1, find="power")
    assert "10.0 percentage points (70% against 80%)" in rates.sentence
    with pytest.warns(DataWarning, match="nothing depends on effect"):
        rates.set(effect=0.3)
    with pytest.warns(DataWarning, match="nothing depends on school_tau"):
        planner(design="schools", school_tau=0.3)
