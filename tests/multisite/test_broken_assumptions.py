"""Ordinary inputs that are unlike the slides' example."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from trialwidgets import DataWarning, InputError, multisite
from trialwidgets.multisite import ClusterDesign, IndividualDesign, explorers

pytestmark = pytest.mark.filterwarnings("error::trialwidgets.DataWarning")
ROLES = {"outcome": "outcome", "treatment": "treated", "site": "site"}
DISTRICTS = {"n": 200, "tau2": 0.01, "rho_site": 0.07, "rho_cluster": 0.1, "r2_cluster": 0.74}


def rows(treated, seed=0):
    site = np.arange(len(treated)).repeat(treated.shape[1])
    outcome = np.random.default_rng(seed).normal(size=treated.size)
    return pd.DataFrame({"site": site, "treated": treated.ravel(), "outcome": outcome})


def test_unequal_shares_treated_get_the_power_that_is_promised():
    treated = np.arange(40) < np.tile([[6], [34]], (30, 1))
    values = multisite.planning_values(rows(treated), **ROLES)
    assert values.n == pytest.approx(4 / (1 / 6 + 1 / 34)) and values.sizes.eq(40).all()
    effect = values.design(tau2=0).mdes() * values.sd
    y = effect * treated + np.random.default_rng(1).normal(size=(3000, 60, 40))
    gaps = y.mean(axis=2, where=treated) - y.mean(axis=2, where=~treated)
    power = np.mean(stats.ttest_1samp(gaps, 0, axis=1).pvalue < 0.05)
    assert power == pytest.approx(0.8, abs=0.04)  # The pilot's SD is itself an estimate.


def test_matched_pairs_are_named():
    with pytest.raises(InputError, match="one control, as matched pairs"):
        multisite.planning_values(rows(np.tile([0, 1], (20, 1))), **ROLES)


def test_a_stray_code_and_unequal_variances_are_named():
    clean = rows(np.tile([0, 1], (20, 10)))
    with pytest.warns(DataWarning, match="holds -999"):
        multisite.planning_values(clean.replace(clean["outcome"][0], -999), **ROLES)
    with pytest.warns(DataWarning, match="times as much as the controls"):
        wider = clean["outcome"] * (1 + clean["treated"])
        multisite.planning_values(clean.assign(outcome=wider), **ROLES)


def test_a_count_that_cannot_be_split_names_the_next_design():
    design = ClusterDesign(J=20, clusters=6, **DISTRICTS)
    with pytest.warns(DataWarning, match="3 clusters cannot be split"):
        effect = design.replace(clusters=3).mdes() * 1.0001
    built = design.replace(clusters=3, p_treated=1 / 3).power(effect)
    with pytest.warns(DataWarning, match=f"has {built:.0%} power.* clusters=4, with 2 treated"):
        assert design.required("clusters", effect=effect) == 3
    assert (
        IndividualDesign(J=10, n=9, tau2=0.0225, rho=0.15, r2=0.4).required("n", effect=0.2) == 115
    )


def test_covariates_warn_only_when_they_cost_power():
    pairs = IndividualDesign(J=10, n=2, r2=0.5, covariates=3)
    with pytest.warns(DataWarning, match="expect about 59%"):  # Simulated in tests/planning.
        pairs.mdes()
    assert pairs.replace(n=20).mdes() < pairs.replace(r2=0, covariates=1).mdes()


@pytest.mark.parametrize("sizes", [{"J": 1, "clusters": 40}, {"J": 40, "clusters": 1}])
def test_whole_schools_are_sent_to_the_planner(sizes):
    with pytest.raises(InputError, match=r"planning\.Trial"):
        ClusterDesign(**sizes, **DISTRICTS)


def test_the_boundary_is_where_the_mdesd_appears():
    design = IndividualDesign(J=30, n=20, tau2=0.0225, rho=0.15, r2=0.4)
    either_side = design.replace(n=design.mdesd_boundary() * np.array([0.999, 1.001]))
    assert np.isnan(either_side.mdesd()).tolist() == [True, False]


def test_the_plan_for_unequal_sites_reports_head_counts_and_keeps_its_power():
    """Sites of 16 and 64 average 40, with a harmonic mean of 25.6."""
    plan = explorers.sample_size(target=0.15, n=40, evenness=0.64, rho=0, r2=0, tau2=0.04)
    J, rng = plan.result.design.J, np.random.default_rng(4)
    assert f"average 40 people a site ({40 * J:,} people in all" in plan.report().paragraph
    spread = np.sqrt(0.04 + 4 / rng.choice([16, 64], (20_000, J)))
    tests = stats.ttest_1samp(rng.normal(0.15, spread), 0, axis=1)
    assert (tests.pvalue < 0.05).mean() == pytest.approx(0.8, abs=0.015)
    plan.close()
