import numpy as np
import pytest
import statsmodels.api as sm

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
