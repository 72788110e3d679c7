"""The explorers' numbers, and their use on other tables."""

import pandas as pd
import pytest
from pytest import approx

from tests.code_tools import code_faults
from trialwidgets import InputError, borrowing
from trialwidgets.borrowing import explorers, fit

OWN = pd.DataFrame(
    {
        "Responders": [30, 41, 22, 50, 35],
        "size": [50, 60, 40, 70, 50],
        "region": ["$north$", "south", "$north$", "south", "<b>east</b>"],
    }
)


def test_experts_move_without_sampling_again(spx, monkeypatch):
    explorer = explorers.experts()
    assert explorer.result.after.weights == approx(spx.posterior(22, 75).weights)
    monkeypatch.setattr(fit, "_fit", None)
    explorer.set(prior_mtx=0, mean_age=60, p_ind=0.5, hist_share=0.2)
    assert explorer.result.before == approx({"hist": 0.1, "reg": 0.4, "ind": 0.5})
    assert "outside the historical range" in explorer.notes[0]
    explorer.preset("Diffuse")
    assert explorer.result.after.mean == approx(
        spx.replace(variant="diffuse").posterior(22, 75).mean
    )
    assert explorer.notes == []


@pytest.mark.parametrize("factory", [explorers.experts, explorers.interim])
def test_a_negative_ess_is_explained(factory):
    assert "disagree" in factory(responders=14).sentence


def test_the_calibrate_button_holds_the_error():
    explorer = explorers.operating(n=80, alpha=0.04)
    assert explorer.result.ours["type1"].max() > 0.06
    explorer.buttons["Calibrate q"].click()
    assert 0.038 < explorer.result.ours["type1"].max() <= 0.04


@pytest.mark.parametrize("name", ["methods", "experts", "effect", "interim", "operating"])
def test_each_takes_a_table_and_writes_code_for_it(name):
    explorer = explorers.EXPLORERS[name](OWN, new_trial={"region": "south"})
    namespace = {}
    exec(explorer.code(), namespace)
    assert namespace["data"].equals(OWN) and code_faults(explorer) == []


def test_own_data_takes_means_where_lower_is_better():
    new = {"new_mean": -45, "new_size": 20, "treated": -95, "n_treated": 40}
    explorer = explorers.own_data(
        borrowing.crohn_trials(), mean="mean", sd=88, better="lower", **new
    )
    prior = borrowing.NormalMAP(borrowing.crohn_trials(), sd=88, weight=0.5)
    harm = prior.posterior(-45, 20).effect(-95, 40).probability(0)
    assert harm < 0.05 and f"P(benefit) = {1 - harm:.3f}" in explorer.sentence
    assert code_faults(explorer) == []


def test_the_plan_asks_for_what_it_cannot_guess_and_writes_it_up():
    explorer = explorers.plan(borrowing.crohn_trials(), mean="mean", difference=50, better="lower")
    assert "SD of the outcome" in explorer.problem
    explorer.set(sd=88)
    assert "the plain trial is the safer choice" in explorer.sentence
    assert explorer.report().paragraph.startswith("We will not borrow. We will randomize 49")
    explorer.set(low=-60, high=-30)
    paragraph = explorer.report().paragraph
    assert "treated mean is lower" in paragraph and "1 of the historical arms" in paragraph
    assert explorer.result.controls < 40 and code_faults(explorer) == []


def test_the_plan_shows_and_says_how_high_the_error_goes_outside_its_range():
    explorer = explorers.plan(method="spx", rate=0.3, low=0.25, high=0.35)
    plan, ax = explorer.result, explorer.figure.axes[0]
    assert 0.35 < plan.peak_rate < ax.get_xlim()[1] and 0.04 < plan.peak < ax.get_ylim()[1]
    assert f"Outside that range it reaches {plan.peak:.1%}" in explorer.report().caption


def test_own_data_takes_percentages_and_categories():
    rates = OWN.assign(Responders=(100 * OWN["Responders"] / OWN["size"]).round(1))
    explorer = explorers.own_data(
        rates, unit="percent", new_trial={"region": "south"}, new_responders=50
    )
    expected = borrowing.SPx(OWN, new_trial={"region": "south"}).posterior(50, 75)
    assert explorer.result.after.weights == approx(expected.weights)
    with pytest.raises(InputError, match="'region' is missing"):
        explorer.set(new_trial="")
