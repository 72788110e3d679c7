"""Simulated trials, and forests refitted without a subgroup."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from trialwidgets import auxiliary
from trialwidgets.auxiliary.simulation import ANALYSES, t_statistics


def test_the_three_analyses_are_the_usual_tests():
    rng = np.random.default_rng(0)
    prediction = rng.normal(size=(1, 13))
    outcome = prediction + rng.normal(size=(1, 13))
    for analysis, values in [("subtract", outcome - prediction), ("unadjusted", outcome)]:
        theirs = stats.ttest_ind(values[0, :6], values[0, 6:])
        t, df = t_statistics(outcome, prediction, 6, analysis)
        assert (t[0], df) == pytest.approx((theirs.statistic, theirs.df))
    design = sm.add_constant(np.column_stack([np.arange(13) < 6, prediction[0]]))
    theirs = sm.OLS(outcome[0], design).fit()
    t, df = t_statistics(outcome, prediction, 6, "regress")
    assert (t[0], df) == pytest.approx((theirs.tvalues[1], theirs.df_resid))


@pytest.mark.parametrize("analysis", ANALYSES)
def test_trials_have_the_promised_power_and_size(model, analysis):
    runs = model.simulate_power("region", analysis=analysis, method="exact", trials=3000)
    assert (abs(runs["simulated"] - runs["formula"]) < 3.5 * runs["mc_se"]).all()
    assert analysis == "regress" or runs["formula"].between(0.8, 0.82).all()
    null = model.simulate_power("region", effect_size=0, total=60, analysis=analysis, trials=4000)
    assert null["simulated"].tolist() == pytest.approx([0.05, 0.05], abs=0.012)


def test_varying_effects_add_half_their_variance(model):
    plan = model.sample_sizes("region").loc["north"]
    run = model.simulate_power("region", "north", total=100, tau2=0.25, trials=4000).iloc[0]
    variance = plan["residual_variance"] + 0.25 * model.sd**2 / 2
    expected = auxiliary.trial_power(total=100, variance=variance, effect=plan["effect"])
    assert run["simulated"] == pytest.approx(expected, abs=3 * run["mc_se"])
    assert expected < run["formula"] - 0.1


def test_a_subgroup_has_its_own_random_stream(model):
    alone = model.simulate_power(subgroups="4", trials=300)
    assert alone.loc[4].equals(model.simulate_power(trials=300).loc[4])


def test_a_refit_cannot_reach_what_it_has_not_seen(model, towns):
    top = towns["pretest"] > 1
    refit = model.refit_without(top, True).loc[True]
    # The best that it can do is to predict for all of them what it would at the boundary.
    unreachable = np.mean((4 * (towns["pretest"][top] - 1)) ** 2)
    assert refit["mse"] > model.sample_sizes(top).loc[True, "mse"] + 0.7 * unreachable
    anyone = np.arange(len(towns)) % 4 == 0
    shortcut = model.sample_sizes(anyone).loc[True, "mse"]
    assert model.refit_without(anyone, [True]).loc[True, "mse"] == pytest.approx(shortcut, rel=0.15)
