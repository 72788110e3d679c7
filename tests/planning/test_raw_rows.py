"""Each allowance, against trials simulated person by person and analysed as a researcher would."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from trialwidgets import DataWarning, planning
from trialwidgets.planning import Level, Trial

RUNS = 3000
CLOSE = 0.025  # Over three Monte Carlo standard errors of a power near 0.8.


@pytest.fixture
def rng():
    return np.random.default_rng(8)


def power_of(t, df):
    return np.mean(np.abs(t) > stats.t.ppf(0.975, df))


def regression(y, *columns, weights=1.0):
    """For each trial, least squares: the first column's coefficient, its t statistic and the df."""
    root = np.sqrt(weights * np.ones_like(y))
    x = np.stack(np.broadcast_arrays(*columns, y)[:-1], axis=-1) * root[..., None]
    inverse = np.linalg.inv(x.mT @ x)
    slopes = inverse @ x.mT @ (y * root)[..., None]
    df = (root > 0).sum(axis=1) - len(columns)
    scale = ((y * root - (x @ slopes)[..., 0]) ** 2).sum(axis=1) / df
    return slopes[:, 0, 0], slopes[:, 0, 0] / np.sqrt(scale * inverse[:, 0, 0]), df


def test_attrition_take_up_and_crossover_within_schools(rng):
    levels = [Level("pupil", 46, r2=0.5, attrition=0.15), Level("school", 36, icc=0.15, tau2=0.02)]
    trial = Trial(levels, "pupil", take_up=0.8, crossover=0.1)
    effect, shape, offered = trial.mdes(), (RUNS, 36, 46), np.arange(46) % 2 == 0
    takes_part = rng.random(shape) < np.where(offered, 0.8, 0.1)
    own = effect + rng.normal(0, 0.02**0.5 / 0.7, (RUNS, 36, 1))
    y = own * takes_part + rng.normal(0, (0.85 * 0.5) ** 0.5, shape)  # After the pretest.
    y[rng.random(shape) < 0.15] = np.nan
    gaps = np.nanmean(y[..., offered], axis=2) - np.nanmean(y[..., ~offered], axis=2)
    assert gaps.mean() / 0.7 == pytest.approx(effect, abs=0.004)
    assert power_of(stats.ttest_1samp(gaps, 0, axis=1).statistic, 35) == pytest.approx(
        0.8, abs=CLOSE
    )


def test_the_number_to_recruit_when_schools_drop_out(rng):
    trial = Trial([Level("pupil", 10), Level("school", 9, icc=0.2, attrition=0.2)], "school")
    J = trial.required("school", 0.4)
    y = rng.normal(0, 0.2**0.5, (RUNS, J, 1)) + rng.normal(0, 0.8**0.5, (RUNS, J, 10))
    treated, stays = np.arange(J) % 2, rng.random((RUNS, J)) > 0.2
    _, t, df = regression(y.mean(axis=2) + 0.4 * treated, treated, 1, weights=stays)
    assert power_of(t, df) == pytest.approx(0.8, abs=CLOSE)


@pytest.mark.parametrize(("rate", "p_treated"), [(0.7, 0.5), (0.15, 0.25)])
def test_a_yes_or_no_outcome_in_whole_schools(rng, rate, p_treated):
    levels = [Level("pupil", 30), Level("school", 120, icc=0.1)]
    trial = Trial(levels, "school", control_rate=rate, p_treated=p_treated)
    treated = np.arange(120) < 120 * p_treated
    mean = rate + trial.mdes() * treated
    chance = rng.beta(9 * mean, 9 * (1 - mean), (RUNS, 120))  # An ICC of 1/(9 + 1).
    shares = rng.binomial(30, chance) / 30
    test = stats.ttest_ind(shares[:, treated], shares[:, ~treated], axis=1, equal_var=False)
    estimates = shares[:, treated].mean(axis=1) - shares[:, ~treated].mean(axis=1)
    assert estimates.std() == pytest.approx(trial.standard_error(trial.mdes()), rel=0.04)
    # Far from a rate of a half the shares are skewed, and the test does a little better.
    assert 0.8 - CLOSE < np.mean(test.pvalue < 0.05) < 0.85


def test_unequal_schools_weighted_by_their_estimated_precision(rng):
    equal = Trial([Level("pupil", 20), Level("school", 60, icc=0.05)], "school")
    trial, treated = equal.replace("pupil", cv=0.7), np.arange(60) % 2
    n = np.maximum(1, rng.gamma(1 / 0.49, 20 * 0.49, (RUNS, 60)).round())
    means = trial.mdes() * treated + rng.normal(0, np.sqrt(0.05 + 0.95 / n))
    within = 0.95 * rng.chisquare((n - 1).sum(axis=1)) / (n - 1).sum(axis=1)
    centred = means - trial.mdes() * treated
    between = np.maximum(0, (n * centred**2 - within[:, None]).sum(axis=1) / n.sum(axis=1))
    weights = 1 / (between[:, None] + within[:, None] / n)
    estimates, t, df = regression(means, treated, 1, weights=weights)
    assert estimates.std() == pytest.approx(trial.standard_error(), rel=0.03)
    assert estimates.std() > 1.04 * equal.standard_error()
    assert power_of(t, df) == pytest.approx(0.8, abs=CLOSE)


@pytest.mark.parametrize("effects", ["fixed", "constant"])
def test_blocks_as_dummies(rng, effects):
    levels = [Level("pupil", 6), Level("school", 4, icc=0.3, tau2=0.2 * (effects == "fixed"))]
    trial = Trial(levels, "pupil", effects=effects)
    school, treated = np.eye(4).repeat(6, axis=1), np.arange(24) % 2
    own = trial.mdes() + np.array([-0.6, -0.2, 0.2, 0.6]) * (effects == "fixed")
    y = (own @ school) * treated + rng.normal(0, 0.7**0.5, (RUNS, 24))
    interactions = (school[1:] - school[0]) * treated if effects == "fixed" else []
    _, t, df = regression(y, treated, *school, *interactions)
    assert df[0] == trial.df
    assert power_of(t, df) == pytest.approx(0.8, abs=CLOSE)


def test_three_covariates_in_ten_matched_pairs(rng):
    trial = Trial([Level("pupil", 2, r2=0.5, covariates=3), Level("pair", 10)], "pupil")
    with pytest.warns(DataWarning, match="formula says 80% power, expect about 59%"):
        effect = trial.mdes()
    x, treated = rng.normal(size=(3, RUNS, 20)), np.arange(20) % 2
    y = effect * treated + x.sum(axis=0) / 6**0.5 + rng.normal(0, 0.5**0.5, (RUNS, 20))
    _, t, df = regression(y, treated, *np.eye(10).repeat(2, axis=1), *x)
    assert power_of(t, df) == pytest.approx(0.59, abs=CLOSE)


@pytest.mark.parametrize("randomized", ["school", "pupil"])
@pytest.mark.parametrize(("level", "tau2"), [("school", 0), ("pupil", 0), ("pupil", 0.1)])
def test_moderators(rng, randomized, level, tau2):
    blocked = randomized == "pupil"
    trial = Trial(
        [Level("pupil", 16), Level("school", 24, icc=0.2, tau2=0.04 * blocked)], randomized
    )
    test = planning.moderator(trial, level, share=0.25, tau2=tau2)
    school, pupil = np.arange(24)[:, None], np.arange(16)
    treated, kind = (
        (pupil if blocked else school) % 2,
        1 * (pupil < 4 if level == "pupil" else school < 6),
    )
    b = rng.normal(size=(3, RUNS, 24, 1))
    y = 0.2**0.5 * b[0] + rng.normal(0, 0.8**0.5, (RUNS, 24, 16)) + 0.2 * blocked * b[1] * treated
    y += test.mdes() * treated * kind + tau2**0.5 * b[2] * kind * (treated if blocked else 1)

    def contrast(by):  # Weights that take the difference of two means within a school.
        return np.where(by, 1 / by.sum(), -1 / (1 - by).sum())

    weights = np.full(16, 1 / 16) if level == "school" else contrast(kind)
    z = y @ (weights * (4 * treated - 2) if blocked else weights)  # One number a school.
    columns = [x[:, 0] for x in (treated, kind) if x.ndim == 2]
    estimates, t, df = regression(z, *[np.prod(columns, axis=0)] * (len(columns) == 2), *columns, 1)
    assert estimates.std() == pytest.approx(test.standard_error, rel=0.04)
    if level == "school" or tau2:
        assert df[0] == test.df
    else:  # A pooled variance within schools has many more degrees of freedom.
        t, df = estimates / test.standard_error, test.df
    assert power_of(t, df) == pytest.approx(0.8, abs=CLOSE)


def test_five_outcomes_each_with_its_own_t_test(rng):
    trial = Trial([Level("site", 28)], "site", sd=0.0388 * 7**0.5)
    assert (trial.standard_error(), trial.df) == (pytest.approx(0.0388), 26)
    table = planning.several_outcomes(trial, [0.1] * 5, 0.4)
    assert table["mc_se"].max() < 0.005
    y = trial.sd * rng.multivariate_normal(np.zeros(5), 0.4 + 0.6 * np.eye(5), (RUNS, 2, 14))
    p = stats.ttest_ind(y[:, 0] + 0.1, y[:, 1], axis=1).pvalue
    ordered = np.sort(p, axis=1)
    significant = {
        "none": p < 0.05,
        "Bonferroni": p < 0.01,
        "Holm": np.maximum.accumulate(ordered * np.arange(5, 0, -1), axis=1) < 0.05,
        "Benjamini–Hochberg": stats.false_discovery_control(p, axis=1) < 0.05,
    }
    assert multipletests(ordered[0], method="holm")[0].tolist() == significant["Holm"][0].tolist()
    for name, found in significant.items():
        theirs = [found.mean(), found.any(axis=1).mean(), found.all(axis=1).mean()]
        assert table.loc[name].iloc[:3].tolist() == pytest.approx(theirs, abs=CLOSE)
    assert table.loc["none", "each"] == pytest.approx(trial.power(0.1), abs=0.01)
