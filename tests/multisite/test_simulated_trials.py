"""The formulas against simulated people, and the simulation against statsmodels."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

from trialwidgets import DataWarning, InputError, datasets, multisite
from trialwidgets.core.simulation import generator
from trialwidgets.multisite import explorers, simulation

PEOPLE = multisite.IndividualDesign(J=20, n=20, tau2=0.09, rho=0.3, r2=0.5, p_treated=0.3)
CLUSTERS = multisite.ClusterDesign(
    J=20, clusters=8, n=5, tau2=0.16, rho_site=0.1, rho_cluster=0.2, r2_cluster=0.6, r2=0.3
)


@pytest.mark.parametrize("source", ["rows", "summaries"])
@pytest.mark.parametrize("design", [PEOPLE, CLUSTERS], ids=["people", "clusters"])
def test_each_detectable_value_is_found_four_times_in_five(design, source):
    def simulated(design, test, **truth):
        result = multisite.simulate_power(design, source=source, trials=6000, **truth).loc[test]
        assert result["formula"] == pytest.approx(0.8)
        return result["simulated"]

    found = [
        simulated(design, "mean", effect=design.mdes()),
        simulated(design, "mean", effect=design.mdes(sides=1), sides=1),
        simulated(design.replace(tau2=design.mdessd() ** 2), "variation"),
        simulated(design, "difference", difference=design.mdesd(0.6), share=0.6),
    ]
    assert found == pytest.approx([0.8] * 4, abs=3.5 * np.sqrt(0.8 * 0.2 / 6000))


def test_with_nothing_to_find_every_test_holds_its_level():
    result = multisite.simulate_power(PEOPLE.replace(tau2=0), trials=8000)
    assert result["simulated"].tolist() == pytest.approx([0.05] * 3, abs=0.008)


def test_the_simulated_analysis_is_least_squares():
    sizes = [6, 9, 14, 20]
    trial = multisite.simulate_trial(PEOPLE, effect=0.2, sizes=sizes, seed=3)
    fit = smf.ols("outcome ~ 0 + C(site) + C(site):treated + covariate", trial).fit()
    world = simulation._world(PEOPLE, 0.2, 0.0, 0.5, sizes, "normal")
    estimates, residual = simulation._from_rows(world, 1, generator(3))
    assert estimates[0] == pytest.approx(fit.params.filter(like="treated").to_numpy())
    assert residual[0] == pytest.approx(fit.scale)


def test_unequal_sites_against_simulated_estimates():
    sizes = np.array([10, 10, 20, 100] * 5)
    variances = PEOPLE.tau2 + PEOPLE.replace(n=sizes).site_variance()
    estimates = np.random.default_rng(0).normal(0, np.sqrt(variances), (40_000, 20))
    se = multisite.unequal_sites(PEOPLE, sizes)["se"]
    assert se["harmonic"] == pytest.approx(estimates.mean(axis=1).std(), rel=0.01)
    weighted = np.average(estimates, axis=1, weights=1 / variances)
    assert se["weighted"] == pytest.approx(weighted.std(), rel=0.01)
    assert se.is_monotonic_increasing


def test_planning_values_recover_the_design():
    trial = multisite.simulate_trial(PEOPLE.replace(J=2000), effect=0.5)
    values = multisite.planning_values(
        trial, outcome="Outcome", treatment="treated", site="site", covariates="covariate"
    )
    assert (values.J, values.n, values.p_treated) == pytest.approx((2000, 20, 0.3))
    assert (values.rho, values.r2, values.sd) == pytest.approx((0.3, 0.5, 1), abs=0.02)


def test_star_against_a_mixed_model():
    star = datasets.tennessee_star().query("grade == 'K' and class_type != 'regular+aide'")
    roles = {"outcome": "reading", "treatment": "class_type", "site": "school"}
    with pytest.raises(InputError, match="treated="):
        multisite.planning_values(star, **roles)
    with pytest.warns(DataWarning) as said:
        values = multisite.planning_values(star, treated="small", **roles)
    assert "349 of 4,094" in str(said[0].message) and "school 14" in str(said[1].message)
    assert (values.J, values.sizes.sum()) == (78, 3732)
    controls = star.query("class_type == 'regular'").dropna(subset="reading")
    fit = smf.mixedlm("reading ~ 1", controls, groups="school").fit()
    between = fit.cov_re.iloc[0, 0]
    assert values.rho == pytest.approx(between / (between + fit.scale), abs=0.02)


def test_explorers_show_the_slides_numbers():
    assert explorers.mdes(J=20, n=50).result.value == pytest.approx(0.17, abs=0.005)
    assert explorers.cluster_mdessd(J=10, clusters=8).result.value == pytest.approx(0.19, abs=0.005)
    assert "has no MDESD" in explorers.mdesd(J=20, n=20).sentence
    assert "16% of sites are harmed" in explorers.effects(tau2=0.04).sentence
