"""The sensitivity analysis, against JAGS and known answers."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

from trialwidgets import DataWarning, InputError
from trialwidgets.endogeneity import Prior, SitePopulation, sensitivity, simulate_sites
from trialwidgets.endogeneity.priors import ALTERNATIVES

Y = np.array([0.9, 0.1, 0.5, -0.3, 0.05, 0.62, -0.41, 0.33])
V = np.array([0.01, 0.04, 0.02, 0.09, 0.3, 0.015, 0.2, 0.06])
# Model (3.6.1) in JAGS, with every site's effect sampled: means of 300,000 draws, and their SEs.
JAGS = {
    "Paper": {"beta": (0.28978, 0.0011), "tau": (0.34338, 0.001), "rho": (0.39995, 0.0015),
              "imbalance": (1.4756, 0.0047), "mu_v": (0.05622, 0.0001)},
    "Moderate, positive": {"beta": (0.29185, 0.001), "tau": (0.33557, 0.001),
                           "rho": (0.39889, 0.0005), "imbalance": (1.4356, 0.0043),
                           "mu_v": (0.05638, 0.0001)},
}  # fmt: skip


@pytest.mark.parametrize("prior", JAGS)
def test_posterior_means_agree_with_jags(prior):
    summary = sensitivity(Y, V, prior=ALTERNATIVES[prior], draws=10_000).summary()
    for name, (mean, se) in JAGS[prior].items():
        combined = np.hypot(se, summary.loc[name, "mc_se"])
        assert summary.loc[name, "mean"] == pytest.approx(mean, abs=3.5 * combined)
    assert summary["r_hat"].max() < 1.01


def test_a_large_trial_recovers_its_population():
    sites = SitePopulation(tau2=0.09, mu_v=0.04, imbalance=0.6, rho=-0.5)
    trial = simulate_sites(sites, J=1500, effect=0.25)
    posterior = sensitivity(trial["effect"], trial["variance"], draws=1000)
    summary = posterior.summary(0.999)
    truth = {"beta": 0.25, "tau": 0.3, "rho": -0.5, "imbalance": 0.6, "mu_v": 0.04}
    truth["rmse_ratio"] = sites.rmse("FIRC", J=1500) / sites.rmse("UW", J=1500)
    for name, value in truth.items():
        assert summary.loc[name, "low"] < value < summary.loc[name, "high"]
    assert posterior.firc_worse == 1


def test_data_that_say_nothing_return_the_prior():
    prior = ALTERNATIVES["Strong, either sign"]
    with pytest.warns(DataWarning, match="priors are for effect sizes"):
        draws = sensitivity(np.zeros(20), np.geomspace(1e4, 1e5, 20), prior=prior).draws
    assert (draws["rho"] > 0).mean() == pytest.approx(0.5, abs=0.03)
    assert draws["rho"].abs().mean() == pytest.approx(0.6, abs=0.01)
    assert draws["tau"].median() == pytest.approx(0.065, rel=0.08)
    assert draws["beta"].std() == pytest.approx(0.5, rel=0.04)


def test_sd_changes_the_units_and_the_seed_fixes_the_draws():
    plain, scaled = sensitivity(Y, V), sensitivity(8 * Y, 64 * V, sd=8)
    pd.testing.assert_frame_equal(plain.draws, scaled.draws)
    assert not sensitivity(Y, V, seed=1).draws.equals(plain.draws)


def test_short_chains_are_reported():
    with pytest.warns(DataWarning, match="chains disagree"):
        sensitivity(Y, V, draws=20)


def test_coverage_at_plausible_values_falls_with_endogeneity():
    trial = simulate_sites(SitePopulation(tau2=0.09, mu_v=0.09, imbalance=0.7), J=100)
    posterior = sensitivity(trial["effect"], trial["variance"])
    table = posterior.coverage([0, 0.6], trials=500).set_index("rho")
    assert table.loc[0, "coverage"].between(0.91, 0.98).all()
    assert (table.loc[0.6, "coverage"] < 0.8).all()


@pytest.mark.parametrize("prior", [*ALTERNATIVES.values(), Prior(rho_mean=0.9, either_sign=True)])
def test_rhos_prior_is_a_density(prior):
    assert integrate.quad(prior.rho_density, -1, 1)[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sensitivity(Y, np.ones(8)), "all equal"),
        (lambda: sensitivity(Y[:2], V[:2]), "At least 3 sites"),
        (lambda: sensitivity(Y, V, sd=0), "sd must be"),
        (lambda: sensitivity(Y, V, prior="flat"), "prior must be a Prior"),
        (lambda: Prior(rho_sd=0), "rho_sd must be"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_each_quantity_is_checked_for_convergence_once(monkeypatch):
    calls = []
    monkeypatch.setattr(
        "trialwidgets.endogeneity.posterior.convergence", lambda x: calls.append(x) or (1.0, 9.0)
    )
    result = sensitivity(Y, V, draws=100)
    assert len(result.summary()) == len(result.summary(0.5)) == len(calls)
