"""The sample size formula, beside the paper's table, R and statsmodels."""

import inspect

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.power import TTestIndPower

from trialwidgets import DataWarning, InputError
from trialwidgets.auxiliary import published, total_needed, trial_power


def test_table_2_follows_from_table_1():
    printed, effect = published.tables(), 0.2 * 20.035
    without = total_needed(variance=printed["variance"], effect=effect, method="paper")
    assert without.tolist() == [92, 200, 272, 424, 382, 516, 497, 622, 1094, 1829]
    gaps = (
        total_needed(variance=printed["mse"], effect=effect, method="paper") - printed["total_with"]
    )
    assert gaps.abs().max() == 4
    low, high = published.feasible_sd()
    assert low < published.SD < high < low + 0.005


def test_the_scorecard_has_one_difference():
    card = published.scorecard()
    assert card["item"].value_counts()[["Table 1", "Table 2", "Table 3"]].tolist() == [30, 20, 24]
    assert card.loc[card["status"] == "differs", "cell"].tolist() == ["10, Yes"]


@pytest.mark.parametrize(
    ("effect", "alpha", "power", "sides"),
    [(0.2, 0.05, 0.8, 2), (1.5, 0.01, 0.9, 2), (0.5, 0.1, 0.7, 1), (0.03, 0.2, 0.5, 2)],
)
def test_exact_totals_agree_with_statsmodels(effect, alpha, power, sides):
    alternative = "two-sided" if sides == 2 else "larger"
    per_arm = TTestIndPower().solve_power(effect, None, alpha, power, alternative=alternative)
    goal = {"alpha": alpha, "power": power, "sides": sides, "method": "exact"}
    assert total_needed(variance=4, effect=2 * effect, **goal) == 2 * np.ceil(per_arm)


@pytest.mark.filterwarnings("error::trialwidgets.DataWarning")
def test_the_default_method_warns_only_when_it_is_far_out(model):
    assert inspect.signature(total_needed).parameters["method"].default == "paper"
    assert total_needed(variance=1, effect=0.2) == 785
    assert total_needed(variance=1, effect=2, method="paper") == 8
    with pytest.warns(DataWarning, match="gives 8 for the total, and the exact one 12"):
        assert total_needed(variance=1, effect=2) == 8  # R's power.t.test gives 5.09 an arm.
    for ask in (model.sample_sizes, model.sweep, model.simulate_power):
        with pytest.warns(DataWarning, match="exact one") as said:
            ask(effect_size=1)
        assert len(said) == 1
        ask(effect_size=1, method="paper")


def test_an_odd_total_has_unequal_arms():
    theirs = TTestIndPower().power(1.2, 6, 0.05, ratio=7 / 6)
    assert trial_power(total=13, variance=1, effect=1.2) == pytest.approx(theirs)


@given(st.floats(0.01, 50), st.floats(0.05, 5), st.floats(0.001, 0.2), st.floats(0.5, 0.99))
def test_the_exact_total_is_the_smallest_that_suffices(variance, effect, alpha, power):
    trial = {"variance": variance, "effect": effect, "alpha": alpha}
    total = total_needed(**trial, power=power, method="exact")
    assert trial_power(total=total, **trial) >= power
    assert total == 4 or trial_power(total=total - 2, **trial) < power


def test_arrays_broadcast_and_scalars_stay_scalars():
    for method in ("paper", "exact"):
        grid = total_needed(variance=[[1], [0]], effect=0.5, power=[0.8, 0.9], method=method)
        assert grid[0, 1] == total_needed(variance=1, effect=0.5, power=0.9, method=method)
        assert grid[1].tolist() == [2 if method == "paper" else 4] * 2
    assert type(total_needed(variance=1, effect=0.1)) is int


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"effect": 0}, "effect must be"),
        ({"effect": 1e-300}, "too small"),
        ({"variance": -1}, "variance must be"),
        ({"power": 0.01}, "power must be above alpha"),
        ({"method": "t"}, "method must be"),
    ],
)
def test_bad_goals_are_named(bad, message):
    with pytest.raises(InputError, match=message):
        total_needed(**{"variance": 1, "effect": 0.2} | bad)
