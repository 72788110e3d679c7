"""The explorers' numbers, and their use on other tables."""

import pandas as pd
import pytest
from pytest import approx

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
def test_each_takes_a_table_and_writes_code_for_it(name, capsys):
    explorer = explorers.EXPLORERS[name](OWN, new_trial={"region": "south"})
    namespace = {}
    exec(explorer.code(), namespace)
    assert namespace["data"].equals(OWN) and capsys.readouterr().out


def test_own_data_takes_percentages_and_categories():
    rates = OWN.assign(Responders=(100 * OWN["Responders"] / OWN["size"]).round(1))
    explorer = explorers.own_data(
        rates, unit="percent", new_trial={"region": "south"}, new_responders=50
    )
    expected = borrowing.SPx(OWN, new_trial={"region": "south"}).posterior(50, 75)
    assert explorer.result.after.weights == approx(expected.weights)
    with pytest.raises(InputError, match="'region' is missing"):
        explorer.set(new_trial="")
