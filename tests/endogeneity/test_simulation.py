"""The four distributions, the summaries of replicates, and the stored studies."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from trialwidgets.core.studies import STORED
from trialwidgets.endogeneity import (
    SitePopulation,
    head_start,
    simulate,
    simulate_sites,
    site_estimates,
    studies,
)
from trialwidgets.endogeneity.simulation import SHAPES, run_replicates, simulate_errors, summarize

SITES = SitePopulation(tau2=0.04, mu_v=0.09, imbalance=0.7, rho=0.3)


def many(shape, method="exact"):
    trial = simulate_sites(SITES, J=300_000, effect=0.2, shape=shape, method=method)
    return trial, np.log(0.09 / trial["variance"])


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_has_the_stated_moments(shape):
    trial, eta = many(shape)
    true, slack = trial["true_effect"], 4 if shape == "heavy-tailed" else 1
    assert (true.mean(), eta.mean(), eta.var()) == pytest.approx((0.2, 0, 0.7), abs=0.006)
    assert true.var() == pytest.approx(0.04, rel=0.015 * slack)
    assert true.corr(eta) == pytest.approx(0.3, abs=0.006 * slack)
    noise = (trial["effect"] - true) / np.sqrt(trial["variance"])
    assert noise.std() == pytest.approx(1, abs=0.005)


def test_each_shape_departs_as_appendix_b5_says():
    slope, scatter = 0.3 * 0.2 / np.sqrt(0.7), 0.04 * 0.91
    trial, eta = many("heavy-tailed")
    kappa = (trial["true_effect"] - 0.2 - slope * eta) / np.sqrt(scatter / 3)
    assert stats.kstest(kappa[:20_000], stats.t(3).cdf).pvalue > 0.01
    trial, eta = many("nonlinear")
    gamma = 0.7 * 0.2 / 0.7 * np.sqrt(0.91 / 2)
    assert np.polyfit(eta, trial["true_effect"], 2)[0] == pytest.approx(gamma, rel=0.01)
    trial, eta = many("heteroscedastic", "paper")
    left = (trial["true_effect"] - 0.2 - slope * eta) * np.exp(eta / 4)
    assert left.var() == pytest.approx(scatter * np.exp(-0.7 / 2), rel=0.01)
    assert trial["true_effect"].var() < 0.8 * 0.04


def test_workers_do_not_change_the_answer_and_seeds_do():
    one = simulate(SITES, J=300, trials=450)
    pd.testing.assert_frame_equal(simulate(SITES, J=300, trials=450, workers=2), one)
    assert not simulate(SITES, J=300, trials=450, seed=1).equals(one)
    np.testing.assert_allclose(simulate_errors(SITES, J=300, trials=450).mean(), one["bias"])


def test_monte_carlo_errors_match_the_spread_between_runs():
    trials = np.concatenate(run_replicates(SITES, 30, 30_000, 0, 1), axis=2)
    runs = pd.DataFrame([summarize([part]).loc["FE"] for part in np.split(trials, 300, axis=2)])
    for name in ("bias", "rmse", "ratio", "coverage"):
        assert runs[name].std() == pytest.approx(runs[f"{name}_se"].mean(), rel=0.13)


def test_theorem_331_fails_when_effects_follow_a_curve():
    run = simulate(SITES.replace(rho=-0.38), J=100, shape="nonlinear")
    assert abs(run.loc["FIRC", "bias"]) > abs(run.loc["FE", "bias"]) + 5 * run.loc["FE", "bias_se"]


@pytest.mark.parametrize(
    ("study", "scenario_ids"), [(studies.GRID, [0, 700, 1435, 2303]), (studies.HEAD_START, [41])]
)
def test_a_slice_of_each_stored_study_is_recomputed(study, scenario_ids):
    assert json.loads((STORED / f"{study.name}.json").read_text("utf-8")) == study.settings()
    stored = study.load()
    assert len(stored) == 4 * len(study.scenarios)
    for each in scenario_ids:
        rows = stored[stored["scenario_id"] == each].reset_index(drop=True)
        pd.testing.assert_frame_equal(study.recompute(each), rows, rtol=1e-4, check_dtype=False)


def test_stored_uw_scatters_about_its_exact_rmse_by_the_monte_carlo_error():
    uw = studies.results().query("estimator == 'UW' and shape != 'heavy-tailed'")
    z = (uw["rmse"] - uw["formula"]) / uw["rmse_se"]
    assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.12)


def test_the_stand_in_has_head_starts_printed_design():
    rows = head_start.simulate_head_start()
    sites = site_estimates(rows, outcome="outcome", treatment="treated", site="centre")
    n = sites["n_treated"] + sites["n_control"]
    share = sites["n_treated"] / n
    assert (len(n), n.sum(), n.min(), n.max()) == (316, 3392, 2, 74)
    assert share.between(0.2, 0.89).all()
    assert (share.mean(), np.log(sites["variance"]).var()) == pytest.approx((0.62, 0.57), abs=0.005)
