"""Adjusting for covariates and writing up a trial, against statsmodels, metafor and simulation."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from trialwidgets import DataWarning, InputError
from trialwidgets.core.errors import collect_reports
from trialwidgets.endogeneity import (
    SitePopulation,
    analyse_sites,
    simulate_sites,
    site_estimates,
    site_table,
)

pytestmark = pytest.mark.filterwarnings("error::trialwidgets.DataWarning")
ROLES = {"outcome": "y", "treatment": "arm", "site": "at"}
SITES = pd.DataFrame(
    {
        "effect": [0.9, 0.1, 0.5, -0.3, 0.05, 0.62, -0.41, 0.33],
        "variance": [0.01, 0.04, 0.02, 0.09, 0.3, 0.015, 0.2, 0.06],
    }
)


@pytest.fixture
def people():
    rng = np.random.default_rng(0)
    at, arm = np.repeat(list("abcde"), [12, 18, 24, 40, 62]), np.arange(156) % 3 == 0
    rows = pd.DataFrame({"at": at, "arm": arm.astype(int), "before": rng.normal(size=156)})
    rows["home"] = rng.choice(["city", "town", "farm"], 156)
    rows["y"] = rng.normal(arm + 2 * rows["before"] + (rows["home"] == "farm"), 1 + arm)
    return rows.set_axis(np.arange(156) // 2)  # Repeated row labels must not matter.


def test_adjusted_estimates_are_least_squares(people):
    table = site_estimates(people, **ROLES, covariates=["before", "home"])
    rows = people.reset_index(drop=True)
    fit = smf.ols("y ~ 0 + C(at) + C(at):arm + before + home", rows).fit()
    np.testing.assert_allclose(table["effect"], fit.params.filter(like=":arm"))
    np.testing.assert_allclose(table["variance"], fit.bse.filter(like=":arm") ** 2)
    assert table.attrs["sd"] == pytest.approx(people.loc[people["arm"] == 0, "y"].std())

    rescaled = people.assign(before=1e9 * people["before"] + 1e12)
    np.testing.assert_allclose(
        site_estimates(rescaled, **ROLES, covariates=["before", "home"]), table
    )

    by_arm = site_estimates(people, **ROLES, covariates=["before", "home"], variance="by_arm")
    noise = np.where(
        people["arm"], *(by_arm.attrs[f"variance_{a}"] for a in ("treated", "control"))
    )
    weights = np.linalg.pinv(fit.model.exog)[fit.params.index.str.contains(":arm")]
    np.testing.assert_allclose(by_arm["variance"], weights**2 @ noise)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (lambda f: f["at"].map(ord) / 7, "constant within each site's arms"),
        (lambda f: f["at"] < "c", "constant within each site's arms"),
        (lambda f: f["before"] * 3 + f["arm"], "collinear"),
        (lambda f: 1, "'extra' is constant"),
        (
            lambda f: f["y"] * 2 - f["arm"] * f["y"].groupby(f["arm"]).mean().diff()[1] * 2,
            "once adjusted",
        ),
    ],
)
def test_covariates_that_cannot_serve_are_named(people, extra, message):
    with pytest.raises(InputError, match=message):
        site_estimates(people.assign(extra=extra), **ROLES, covariates=["before", "extra"])


def test_a_covariate_that_treatment_moved_is_reported(people):
    with pytest.warns(DataWarning, match="arms differ in 'later'"):
        site_estimates(
            people.assign(later=people["before"] + people["arm"]), **ROLES, covariates="later"
        )


def test_the_write_up_agrees_with_metafor():
    """metafor 3.8-1: rma(method="PM") with confint and blup, and ML with mods and test="t"."""
    analysis = analyse_sites(SITES)
    summary = analysis.summary
    np.testing.assert_allclose(summary.loc["tau"], [0.3624315, 0.173444, 0.871442, 4.2472e-5], 1e-4)
    np.testing.assert_allclose(
        summary.loc["slope"], [0.415426021, 0.222524908, 0.608327134, 0.001883947], 1e-4
    )
    # metafor shrinks towards its own mean, so compare what is left once that pull is taken out.
    own = [0.8363312, 0.0766569, 0.4339309, -0.1780249, 0.015226, 0.5564566, -0.1625325, 0.2265283]
    pull = SITES["effect"].mean() * SITES["variance"] / (SITES["variance"] + 0.3624315**2)
    np.testing.assert_allclose(analysis.sites["shrunken"] - pull, own, atol=1e-4)


@pytest.mark.parametrize("estimator", ["UW", "FIRC"])
@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_one_estimator_gives_the_mean_and_every_interval_in_any_units(estimator, unit):
    sites = SITES.assign(effect=SITES["effect"].sort_values().to_numpy())
    analysis = analyse_sites(sites * [unit, unit**2], estimator=estimator)
    mean, new = analysis.summary.loc["mean"], analysis.summary.loc["new site"]
    assert mean.tolist() == analysis.estimates.loc[estimator, mean.index].tolist()
    assert new["low"] < mean["low"] and new["estimate"] == mean["estimate"]
    plain = analyse_sites(sites, estimator=estimator).summary
    np.testing.assert_allclose(analysis.summary.iloc[:, :3] / unit, plain.iloc[:, :3], 1e-6)


@pytest.mark.parametrize(("J", "rho"), [(8, 0), (25, 0.3)])
def test_a_new_site_falls_in_the_prediction_interval_and_sound_trials_give_no_warning(J, rho):
    """Here the textbook interval, t times the root of τ² + SE², covers about 87%."""
    population = SitePopulation(tau2=0.04, mu_v=0.09, imbalance=0.7, rho=rho)
    new, covered, warned = simulate_sites(population, J=2000)["true_effect"], [], 0
    for seed in range(1, 151):
        with collect_reports() as notes:
            row = analyse_sites(simulate_sites(population, J=J, seed=seed)).summary.loc["new site"]
        covered.append(new.between(row["low"], row["high"]).mean())
        warned += len(notes)
    assert 0.92 < np.mean(covered) < 0.98
    assert warned <= 2


def test_broken_assumptions_are_reported():
    population = SitePopulation(tau2=0.04, mu_v=0.02, imbalance=0.7)
    trial = simulate_sites(population, J=25)
    with pytest.warns(DataWarning, match="Site 7 lies too far"):
        analyse_sites(trial.assign(effect=trial["effect"] + 2 * (trial.index == 7)))
    alike = simulate_sites(population.replace(tau2=0), J=25)
    with pytest.warns(DataWarning, match="not standard errors"):
        analyse_sites(alike.assign(variance=alike["variance"] ** 0.5))
    linked = simulate_sites(population.replace(rho=0.8), J=60)
    analyse_sites(linked)
    with pytest.warns(DataWarning, match="biases FIRC"):
        analyse_sites(linked, estimator="FIRC")


def test_identical_estimates_give_no_nan():
    with pytest.warns(DataWarning, match="far less"):
        summary = analyse_sites(SITES.assign(effect=0.3)).summary
    assert summary.iloc[:, :3].notna().all(axis=None) and summary.loc["tau", "high"] == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: analyse_sites(SITES, estimator="FE"), "estimator must be"),
        (lambda: analyse_sites(SITES, level=95), "level must be"),
        (lambda: analyse_sites(SITES["effect"]), "must be a pandas DataFrame"),
        (lambda: analyse_sites(SITES[["effect"]]), "no column 'variance'"),
        (lambda: site_table(SITES, "effect", "variance", holds="sd"), "holds must be"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
