import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from trialwidgets.core.overlap import b_index, bhattacharyya, propensity_logits

X = np.random.default_rng(0).normal(size=(20_000, 3))


def test_the_scores_are_those_of_maximum_likelihood():
    sample, population = X[:200] + 0.5, X[200:1000]
    fit = sm.Logit(np.arange(1000) < 200, sm.add_constant(np.vstack([sample, population]))).fit()
    ours = np.concatenate(propensity_logits(sample, population))
    assert ours == pytest.approx(fit.fittedvalues, abs=1e-3)


@pytest.mark.parametrize("shift", [0, 0.5, 1, 2])
def test_shifted_normals_overlap_as_theory_says(shift):
    """For equal covariances the overlap is exp(−distance² / 8), in any units."""
    units = np.array([1, 1000, 0.01])
    computed = b_index((X[:10_000] + shift) * units, X[10_000:] * units)
    assert computed == pytest.approx(np.exp(-3 * shift**2 / 8), abs=0.015)


def test_unequal_spreads_overlap_as_theory_says():
    assert bhattacharyya(X[:, 0], 3 * X[:, 1]) == pytest.approx(np.sqrt(6 / 10), abs=0.01)


def test_the_two_extremes():
    assert b_index(X[:500], X[:500]) == 1
    assert b_index(X[:41] + 50, X[:500]) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("ours", "theirs"), [([20, 20], [700, 300]), ([10, 10, 10, 0], [50, 30, 15, 5])]
)
def test_categories_give_the_exact_sum(ours, theirs):
    levels = np.eye(len(ours))[:, 1:]
    exact = np.sqrt(np.multiply(ours, theirs) / (sum(ours) * sum(theirs))).sum()  # 0.979, 0.947
    assert b_index(levels.repeat(ours, 0), levels.repeat(theirs, 0)) == pytest.approx(exact)


@pytest.mark.parametrize("newcomer", [20, 500, 979])
@pytest.mark.parametrize("shape", [stats.norm, stats.uniform])
def test_one_swap_among_forty_extremes_changes_little(shape, newcomer):
    frame, rows = shape.ppf((np.arange(1000) + 0.5) / 1000)[:, None], np.r_[:20, 980:1000]
    before = b_index(frame[rows], frame)
    assert b_index(frame[[newcomer, *rows[1:]]], frame) == pytest.approx(before, abs=0.02)


def test_generalizer_is_its_recipe_in_r():
    """From glm, and dnorm kernels with generalizeR's bandwidths summed on a fine grid."""
    x = np.random.default_rng(0).normal(size=(600, 2))
    found = b_index(1.5 * x[:30] + 0.7, x[30:], method="generalizeR")
    assert found == pytest.approx(0.6778, abs=0.001)


@pytest.mark.parametrize(
    ("sample", "population", "truth"),
    [
        (stats.norm(1), stats.norm(), np.exp(-1 / 8)),
        (stats.norm(1, 2), stats.norm(), np.sqrt(0.8) * np.exp(-1 / 20)),
        (stats.expon(scale=3), stats.expon(), np.sqrt(3) / 2),
    ],
)
def test_forty_sites_come_near_the_truth_and_nearer_than_by_generalizer(sample, population, truth):
    rng, errors = np.random.default_rng(0), []
    for _ in range(12):
        pair = sample.rvs((40, 1), rng), population.rvs((1000, 1), rng)
        errors.append([b_index(*pair, method=m) - truth for m in ("logit", "generalizeR")])
    ours, theirs = np.sqrt(np.mean(np.square(errors), axis=0))
    assert ours < min(0.06, theirs)
