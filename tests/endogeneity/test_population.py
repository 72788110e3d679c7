"""Table 3.3.1 and theorem 3.5.1, against reference values, adaptive quadrature and simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from trialwidgets import InputError
from trialwidgets.core.simulation import generator
from trialwidgets.endogeneity import SitePopulation, discard_sites, expected_discarding, simulate
from trialwidgets.endogeneity.fitting import ESTIMATORS
from trialwidgets.endogeneity.simulation import draw_sites

SITES = SitePopulation(tau2=0.04, mu_v=0.09, imbalance=0.7, rho=0.3)


def test_reference_values():
    exact = [SITES.bias("FIRC"), SITES.variance("FIRC"), SITES.variance("FIRC+")]
    assert exact == pytest.approx([0.0296, 0.1206, 0.1507], abs=5e-5)
    printed = SITES.printed_variances()["formula"].drop(("FIRC", "(ii), table 3.3.1"))
    assert printed.tolist() == pytest.approx([0.1203, 0.1440, 0.1251, 0.1517, 0.1662], abs=5e-5)
    assert SITES.variance("FIRC+", method="paper") == printed["FIRC+", "theorem B.4"]


@pytest.mark.parametrize("sites", [SITES, SITES.replace(tau2=0.005, imbalance=4, rho=-0.9)])
def test_fircs_limit_maximizes_the_expected_likelihood(sites):
    z = np.linspace(-10, 10, 2001)
    V, trend = sites.mu_v * np.exp(-np.sqrt(sites.imbalance) * z), sites.rho * sites.tau2**0.5 * z

    def loss(point):
        total = np.exp(point[1]) + V
        square = (trend - point[0]) ** 2 + sites.tau2 * (1 - sites.rho**2) + V
        return integrate.simpson((np.log(total) + square / total) * stats.norm.pdf(z), x=z)

    best = optimize.minimize(loss, [0, -3], method="Nelder-Mead", tol=1e-10).x
    assert sites.bias("FIRC") == pytest.approx(best[0], rel=1e-4)


def test_bias_variance_and_coverage_agree_with_simulation():
    """With strong endogeneity, only the variances that allow for fitting τ² and μ_V are right."""
    sites, J, trials = SITES.replace(imbalance=1.0, rho=0.8), 150, 12_000
    run, relative_se = simulate(sites, J=J, trials=trials), np.sqrt(2 / trials)
    for name in ESTIMATORS:
        row = run.loc[name]
        assert row["bias"] == pytest.approx(sites.bias(name), abs=3 * row["bias_se"], rel=0.03)
        if name != "FE":  # It needs more sites to reach its limit: see the next test.
            fitted = sites.variance(name, J=J, method="fitted")
            assert row["sd"] ** 2 == pytest.approx(fitted, rel=3 * relative_se)
        assert row["coverage"] == pytest.approx(sites.coverage(name, J=J), abs=0.025)
    for name in ("FIRC", "FIRC+"):
        assert run.loc[name, "sd"] ** 2 > sites.variance(name, J=J) * (1 + 4 * relative_se)
    known = simulate(sites, J=J, trials=4000, centre="known").loc["FIRC+", "sd"]
    assert known**2 == pytest.approx(sites.variance("FIRC+", J=J), rel=0.07)


def test_fes_variance_agrees_with_simulation_of_many_sites():
    sites, rng = SITES.replace(rho=0.8), generator(0)
    draws = (draw_sites(sites, (100, 1000), rng) for _ in range(80))
    fe = np.concatenate([np.average(y, weights=1 / V, axis=1) for _, y, V in draws])
    assert fe.var() == pytest.approx(sites.variance("FE", J=1000), rel=3 * np.sqrt(2 / len(fe)))


@given(st.floats(0, 50), st.floats(0.01, 6), st.floats(-1, 1), st.floats(1e-3, 1e3))
def test_orderings_and_units(tau2, imbalance, rho, unit):
    sites = SitePopulation(tau2=tau2, mu_v=1, imbalance=imbalance, rho=rho)
    rescaled = sites.replace(tau2=tau2 * unit**2, mu_v=unit**2)
    for method in ("exact", "paper", "fitted"):
        assert abs(sites.bias("FIRC", method=method)) <= abs(sites.bias("FE")) * (1 + 1e-9)
        rmse = sites.rmse("FIRC", J=50, method=method)
        assert rescaled.rmse("FIRC", J=50, method=method) == pytest.approx(unit * rmse)
    assert sites.variance("FIRC+") <= sites.variance("UW")


@pytest.mark.parametrize("method", ["exact", "paper", "fitted"])
def test_firc_is_fe_without_variation(method):
    flat = SITES.replace(tau2=0)
    assert flat.variance("FIRC", method=method) == pytest.approx(flat.variance("FE"))


@pytest.mark.parametrize(("against", "ratio"), [("UW", 1), ("FIRC+", 1), ("UW", 0.9), ("UW", 1.1)])
def test_the_rmses_cross_at_the_critical_j(against, ratio):
    J = SITES.critical_sites(against=against, ratio=ratio)
    assert SITES.rmse("FIRC", J=J) == pytest.approx(ratio * SITES.rmse(against, J=J))


def test_critical_j_at_its_extremes_and_over_arrays():
    J = SITES.replace(rho=[0, 0.3, -0.3]).critical_sites()
    assert J.tolist() == pytest.approx([np.inf, *[SITES.critical_sites()] * 2])
    assert SITES.replace(rho=0).critical_sites(ratio=0.5) == 0
    assert type(SITES.critical_sites()) is float
    assert SITES.replace(tau2=[0.01, 0.04]).rmse("FIRC", J=[[30], [60], [90]]).shape == (3, 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SITES.replace(rho=1.2), "rho must be"),
        (lambda: SITES.replace(imbalance=0), "imbalance must be"),
        (lambda: SITES.replace(J=3), "attribute's name"),
        (lambda: SITES.replace(tau2=[1, 2], rho=[0, 0, 0]), "do not broadcast"),
        (lambda: SITES.bias("OLS"), "estimator must be one of"),
        (lambda: SITES.rmse("FE", J=0), "J must be"),
        (lambda: SITES.replace(rho=[0, 0.1]).table(J=30), "rho must be a single number"),
        (lambda: simulate({"tau2": 1}, J=30), "must be a SitePopulation"),
        (lambda: simulate(SITES, J=2), "J must be"),
        (lambda: simulate(SITES, J=30, shape="skewed"), "shape must be one of"),
        (lambda: discard_sites([1, 2, -1]), "variance must be"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_expected_discarding_agrees_with_simulation():
    sites, J, trials = SITES.replace(tau2=0.09, rho=0.8, imbalance=1.2), 12, 200_000
    true, y, V = draw_sites(sites, (trials, J), generator(0))
    order = np.argsort(V, axis=1)
    means = np.take_along_axis(y, order, axis=1).cumsum(axis=1) / np.arange(1, J + 1)
    rmse = np.sqrt((means**2).mean(axis=0))[::-1]
    table = expected_discarding(sites, J=J)
    np.testing.assert_allclose(table["rmse_ratio"], rmse[1:] / rmse[0], rtol=0.006)
    ranked = np.take_along_axis(true, order, axis=1)
    assert table.loc[4, "gap"] == pytest.approx(ranked[:, :8].mean() - ranked[:, 8:].mean(), 0.01)
    assert (table["rmse_ratio"] < 1).equals(table["gap"].abs() < table["largest_gap"])
    assert 0 < (table["rmse_ratio"] < 1).sum() < J - 1


def test_at_the_largest_gap_discarding_breaks_even():
    V, tau2 = np.array([0.1, 3.0, 0.2, 0.1, 2.0, 0.3]), 0.05
    gap = discard_sites(V, tau2=tau2).loc[2, "largest_gap"]
    kept = V < 1
    true = np.where(kept, gap, 0)
    mse = (true[kept].mean() - true.mean()) ** 2 + (tau2 + V[kept]).sum() / 4**2
    assert mse == pytest.approx((tau2 + V).sum() / 6**2)
    assert (discard_sites([1, 1, 1])["largest_gap"] == 0).all()
