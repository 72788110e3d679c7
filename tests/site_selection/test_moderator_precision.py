"""The closed forms, beside integration, statsmodels and simulated trials."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from trialwidgets import DataWarning, InputError
from trialwidgets.site_selection import (
    ate_variance,
    equivalent_sites,
    moderator_mdes,
    normal,
    simulate_trials,
)

TRIAL = {"n": 50, "rho": 0.2, "r2": 0.4}


def spread_out(J, r_x):
    x = stats.norm.ppf((np.arange(J) + 0.5) / J)
    return r_x * x / x.std(ddof=1)


def test_mdes_is_the_printed_equation():
    m = stats.t.ppf(0.975, 26) + stats.t.ppf(0.8, 26)
    printed = m * np.sqrt((0.6 * 0.2 * 50 + 0.8) / (0.3 * 0.7 * 26 * 50)) / 1.3
    found = moderator_mdes(J=30, r_x=1.3, p_treated=0.3, method="paper", **TRIAL)
    assert type(found) is float
    assert found == pytest.approx(printed)


@pytest.mark.parametrize(("J", "r_x", "p_treated"), [(40, 0.7, 0.5), (30, 1.4, 0.5), (90, 1, 0.3)])
def test_trials_detect_the_mdes_four_times_in_five(J, r_x, p_treated):
    x, design = spread_out(J, r_x), TRIAL | {"p_treated": p_treated}
    mdes = moderator_mdes(J=J, r_x=r_x, **design)
    runs = simulate_trials(x, 0.2 + mdes * x, trials=10_000, **design)
    assert (runs["p_value"] < 0.05).mean() == pytest.approx(0.8, abs=0.02)
    assert runs["mean_effect"].mean() == pytest.approx(0.2, abs=0.006)


def test_a_small_arm_is_reported_because_the_power_falls_short():
    x, design = spread_out(20, 1), TRIAL | {"p_treated": 0.2}
    with pytest.warns(DataWarning, match="smaller arm"):
        mdes = moderator_mdes(J=20, **design)
    assert (simulate_trials(x, mdes * x, **design)["p_value"] < 0.05).mean() < 0.75


def test_simulated_means_behave_like_trials_of_pupils():
    rng, x, fits = np.random.default_rng(0), spread_out(20, 1.2), []
    for _ in range(1500):
        t = rng.permutation(np.repeat([0.5, -0.5], 10))
        site = np.sqrt(0.08) * x + t * 0.3 * x + rng.normal(0, np.sqrt(0.12), 20)
        pupils = site[:, None] + rng.normal(0, np.sqrt(0.8), (20, 50))
        fit = sm.OLS(pupils.mean(axis=1), np.c_[np.ones(20), t, x, t * x]).fit()
        fits.append([fit.params[3], fit.bse[3]])
    slopes, errors = np.transpose(fits)
    runs = simulate_trials(x, 0.3 * x, trials=10_000, **TRIAL)
    assert runs["sesd"].std() == pytest.approx(slopes.std(), rel=0.06)
    assert runs["se"].mean() == pytest.approx(errors.mean(), rel=0.02)


def test_the_ate_variance_divides_by_J_and_the_test_keeps_its_level():
    runs = simulate_trials(spread_out(10, 1), 0.2, n=50, rho=0.2, trials=30_000)
    exact = ate_variance(J=10, n=50, rho=0.2)
    assert runs["difference"].var() == pytest.approx(exact, rel=0.03)
    assert ate_variance(J=10, n=50, rho=0.2, method="paper") == pytest.approx(exact * 10 / 8)
    assert (runs["p_value"] < 0.05).mean() == pytest.approx(0.05, abs=0.004)


def test_equivalent_sites_have_the_same_mdes():
    J, r_x = np.array([[8], [20], [200]]), np.array([0.3, 0.5**0.5, 1, 1.8])
    same = moderator_mdes(J=equivalent_sites(J=J, r_x=r_x), r_x=r_x, **TRIAL)
    assert same == pytest.approx(moderator_mdes(J=J + 0 * r_x, **TRIAL), rel=1e-6)
    assert equivalent_sites(J=20, r_x=0.5**0.5, method="paper") == pytest.approx(36)
    assert equivalent_sites(J=6, r_x=50) == 5


@pytest.mark.parametrize("cutoff", [0, normal.QUARTILE, 2.5])
def test_extreme_groups_by_integration(cutoff):
    variance = stats.norm.expect(np.square, lb=cutoff, conditional=True)
    assert normal.extreme_r_x(cutoff) == pytest.approx(np.sqrt(variance))


@pytest.mark.parametrize("rho", [-0.7, 0, 0.7])
def test_corner_shares_by_integration(rho):
    joint = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([-0.5, -0.5])
    assert normal.corner_share(rho, 0.5) == pytest.approx(joint, abs=1e-4)


def test_four_corners_get_equal_shares():
    _, chosen = normal.two_moderator_sample(rho=0.7, strategy="four corners")
    assert np.unique(chosen > 0, axis=0, return_counts=True)[1].tolist() == [10] * 4
    assert np.abs(chosen).min() > normal.QUARTILE


def test_the_benchmark_by_simulation():
    effects = 0.2 + normal.largest_sesd(0.2, 0.9) * np.random.default_rng(0).normal(size=100_000)
    assert (effects > 0).mean() == pytest.approx(0.9, abs=0.003)
    assert normal.share_helped(0.2, -effects.std()) == pytest.approx(0.9, abs=0.003)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: moderator_mdes(J=4, **TRIAL), "J must be at least 5"),
        (lambda: moderator_mdes(J=12, moderators=5, **TRIAL), "at least 13"),
        (lambda: moderator_mdes(J=40, r_x=0, **TRIAL), "r_x must"),
        (lambda: moderator_mdes(J=[30, 40], r_x=[1, 2, 3], **TRIAL), "broadcast"),
        (lambda: ate_variance(J=40, n=10, rho=1.2), "rho must"),
        (lambda: simulate_trials([1, 2, 3, 4], 0, **TRIAL), "too small"),
        (lambda: simulate_trials(range(9), [0, 1], **TRIAL), "each of 9 sites"),
        (lambda: simulate_trials([0] * 9 + [1], 0, trials=5, **TRIAL), "one site only"),
    ],
)
def test_bad_input_is_named(work, message):
    with pytest.raises(InputError, match=message):
        work()
