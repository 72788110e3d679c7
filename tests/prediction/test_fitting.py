"""Fitted predictions and their intervals, against statsmodels and simulated trials."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from trialwidgets import DataWarning, InputError, prediction
from trialwidgets.prediction import explorers, simulation

WORLD = {"p": 2, "tau2": 0.25, "r2_outcome": 0.6, "r2_tau": 0.5}
ROLES = {"outcome": "outcome", "treatment": "treated", "covariates": ["x1", "x2", "place"]}
TRIAL = prediction.simulate_trial(n=30, p_treated=0.4, **WORLD).assign(
    place=["a", "b", "c"] * 20, w=np.linspace(0.2, 3, 60)
)
ARMS = [rows for _, rows in TRIAL.groupby("treated")]
FORMULA = "outcome ~ x1 + x2 + place"


def test_predictions_and_exact_spe_agree_with_statsmodels():
    new = TRIAL.iloc[[2, 5]].assign(x1=[3.0, -1.0])  # Only one level of place occurs.
    fits = [smf.ols(FORMULA, rows).fit() for rows in ARMS]
    control, treated = (fit.get_prediction(new) for fit in fits)
    s0, s1 = (np.sqrt(fit.scale) for fit in fits)
    spe = control.var_pred_mean + treated.var_pred_mean + s0**2 + s1**2 - 2 * 0.7 * s0 * s1
    t = stats.t.ppf(0.975, 4 / sum(1 / fit.df_resid for fit in fits))

    model = prediction.fit_effects(TRIAL, **ROLES)
    ours = model.predict(new, rho_outcomes=0.7, level=0.95, method="exact")
    assert ours.index.tolist() == [2, 5]
    assert ours["effect"].to_numpy() == pytest.approx(treated.predicted - control.predicted)
    assert ours["spe"].to_numpy() == pytest.approx(spe)
    assert (ours["high"] - ours["effect"]).to_numpy() == pytest.approx(t * np.sqrt(spe))
    slope = [fits[1].params["x2"] - fits[0].params["x2"], np.hypot(*(f.bse["x2"] for f in fits))]
    assert model.slopes().loc["x2"].tolist() == pytest.approx(slope)


def test_the_papers_spe_averages_to_equation_3_19():
    model = prediction.fit_effects(TRIAL, **ROLES)
    s0, s1 = model.sd_control, model.sd_treated
    expected = (s0**2 / 36 + s1**2 / 24) * (1 + 4 * 59 / 60) + (s0 - s1) ** 2
    table = model.predict(rho_outcomes=1, method="paper")
    assert table["spe"].mean() == pytest.approx(expected)
    assert table["effect"].mean() == pytest.approx(model.ate)
    width = model.sensitivity([1, 0], method="paper")["mean_width"]
    assert width[1] == pytest.approx((table["high"] - table["low"]).mean())


def test_weighted_fit_agrees_with_statsmodels():
    control, treated = (smf.wls(FORMULA, rows, weights=rows["w"]).fit() for rows in ARMS)
    model = prediction.fit_effects(TRIAL, **ROLES, weights="w")
    ours = model.predict(rho_outcomes=1, method="exact")["effect"]
    assert ours.tolist() == pytest.approx(
        (treated.predict(TRIAL) - control.predict(TRIAL)).tolist()
    )


def test_weighted_variances_are_unbiased():
    rng = np.random.default_rng(0)
    x, w, arms = rng.normal(size=(24, 2)), rng.lognormal(size=24), np.repeat([0, 1], 12)
    fits = [simulation.fit_regressions(x, y, arms, w) for y in rng.normal(size=(2000, 24))]
    assert np.mean([fit.control.sd**2 for fit in fits]) == pytest.approx(1, abs=0.05)
    claimed = np.mean([fit.estimation_variance(x[:3], "exact") for fit in fits], axis=0)
    assert np.var([fit.effects(x[:3]) for fit in fits], axis=0) == pytest.approx(claimed, rel=0.12)


def test_intervals_cover_only_with_the_right_correlation():
    true = np.sqrt(0.4 / (0.4 + 0.125))
    table = simulation.simulate_coverage(rho_outcomes=[1, true], n=200, trials=200, **WORLD)
    assert table["simulated"].iloc[0] < 0.6
    assert table["simulated"].iloc[1] == pytest.approx(0.9, abs=0.01)


def test_simulated_rows_have_the_stated_variances():
    rows = prediction.simulate_trial(n=40_000, rho=-0.6, **WORLD)
    controls = rows[rows["treated"] == 0]
    outcome, effect = (
        smf.ols(f"{y} ~ x1 + x2", controls).fit() for y in ("outcome", "true_effect")
    )
    found = [*controls[["outcome", "true_effect"]].var(), outcome.rsquared, effect.rsquared]
    assert found == pytest.approx([1, 0.25, 0.6, 0.5], rel=0.025)
    assert outcome.resid.corr(effect.resid) == pytest.approx(-0.6, abs=0.015)


def test_repeated_labels_and_gaps_leave_the_callers_frame_alone():
    gappy = TRIAL.assign(x1=TRIAL["x1"].mask(TRIAL.index == 0)).set_axis([7] * 60)
    before = gappy.copy()
    with pytest.warns(DataWarning, match="1 of 60"):
        model = prediction.fit_effects(gappy, **ROLES)
    assert model.ate == pytest.approx(prediction.fit_effects(TRIAL[1:], **ROLES).ate)
    pd.testing.assert_frame_equal(gappy, before)


@pytest.mark.parametrize(
    ("frame", "change", "message"),
    [
        (TRIAL.head(41), {}, "treated arm has n=5 complete rows, too few for p=4"),
        (TRIAL.assign(x1=TRIAL["x1"] * TRIAL["treated"]), {}, "'x1' is constant in the control"),
        (TRIAL, {"covariates": ["outcome"]}, "named twice"),
        (TRIAL, {"weights": "true_effect"}, "weight in 'true_effect' must be a number above 0"),
        (TRIAL.assign(outcome=1), {}, "constant"),
    ],
)
def test_unusable_trials_are_explained(frame, change, message):
    with pytest.raises(InputError, match=message):
        prediction.fit_effects(frame, **ROLES | change)


def test_the_intervals_explorer_agrees_with_the_public_functions():
    explorer = explorers.intervals(p=3, seed=4, rho=0.3, rho_outcomes=1)
    world = {name: explorer.values[name] for name in ("p", "tau2", "r2_outcome", "r2_tau", "rho")}
    trial, new = (prediction.simulate_trial(n=n, seed=k, **world) for n, k in [(40, 4), (500, 5)])
    roles = {"outcome": "outcome", "treatment": "treated", "covariates": ["x1", "x2", "x3"]}
    table = prediction.fit_effects(trial, **roles).predict(new, rho_outcomes=1, method="exact")
    held = new["true_effect"].between(table["low"], table["high"])
    assert held.mean() == explorer.result.held.mean()
    assert explorer.result.coverage_curve[-1] == explorer.result.held.mean()
    explorer.close()


def test_the_populations_explorer_takes_two_groups_of_a_frame():
    frame = pd.DataFrame({"g": [1] * 4 + [2] * 4, "x": [0, 1, 2, 3, 0, 2, 4, 6]})
    explorer = explorers.populations(frame, group="g", source=1, target=2, covariates=["x"])
    assert "M = 1.35 and D = 4.00" in explorer.sentence
    with pytest.raises(InputError, match="never 3"):
        explorer.set(source=3)
    explorer.close()
