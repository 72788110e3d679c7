"""Posteriors beside JAGS, closed forms and direct integration."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import special, stats

from trialwidgets import DataWarning, InputError, borrowing
from trialwidgets.borrowing import fit, grid, mixture

pytestmark = pytest.mark.filterwarnings("error::trialwidgets.DataWarning")
arms = st.integers(0, 5000).flatmap(lambda n: st.tuples(st.integers(0, n), st.just(n)))


# JAGS with the new trial inside the model, as in benchmarks/borrowing.py: 500,000 draws for
# the standard prior, and 150,000 for the diffuse one.
@pytest.mark.parametrize(
    ("variant", "y", "weights", "mean", "sd", "ess"),
    [
        ("standard", 22, (0.407, 0.336, 0.256), 0.3058, 0.0357, 90),
        ("standard", 30, (0.195, 0.362, 0.442), 0.3667, 0.0537, 4),
        ("standard", 10, (0.020, 0.010, 0.969), 0.1408, 0.0428, -10),
        ("diffuse", 22, (0.529, 0.405, 0.066), 0.3041, 0.0362, 85),
        ("diffuse", 14, (0.376, 0.376, 0.248), 0.2292, 0.0508, -8),
    ],
)
def test_spx_agrees_with_jags(spx, variant, y, weights, mean, sd, ess):
    after = spx.replace(variant=variant).posterior(responders=y, size=75)
    assert after.weights == approx(
        dict(zip(("hist", "reg", "ind"), weights, strict=True)), abs=0.012
    )
    assert (after.mean, after.sd) == approx((mean, sd), abs=0.001)
    assert after.ess == approx(ess, abs=3)


# JAGS, 150,000 draws, with the new trial as a twelfth exchangeable trial.
@pytest.mark.parametrize(
    ("y", "expected"),
    [(22, (0.2857, 0.0468, 0.1994, 0.3827)), (45, (0.565, 0.0563, 0.4536, 0.6741))],
)
def test_map_agrees_with_jags(trials, y, expected):
    after = borrowing.MAP(trials).posterior(y, 75)
    assert (after.mean, after.sd, *after.interval()) == approx(expected, abs=0.002)


@given(arms, st.sampled_from([(0.5, 0.5), (1, 1), (12, 28)]))
def test_a_beta_prior_gives_the_beta_posterior(arm, shape):
    (y, n), (a, b) = arm, shape
    after, exact = borrowing.NoBorrowing(a=a, b=b).posterior(y, n), stats.beta(a + y, b + n - y)
    assert (after.mean, after.sd) == approx((exact.mean(), exact.std()), rel=1e-3)
    assert after.interval(0.9) == approx(exact.interval(0.9), abs=2e-5)
    assert after.probability(above=exact.median()) == approx(0.5, abs=0.002)
    assert after.ess == approx(a + b, abs=1e-3 * n + 0.01)


def test_pooling_adds_the_patients(trials):
    after = borrowing.Pooled(trials).posterior(30, 75)
    assert (after.mean, after.ess) == approx((501 / 1678, 1603))
    assert after.density(0.3) == approx(stats.beta.pdf(0.3, 501, 1177), rel=1e-3)


def test_commensurate_agrees_with_importance_sampling(trials):
    rng, draws = np.random.default_rng(1), 400_000
    shift = 0.1 * rng.standard_cauchy(draws) * rng.normal(size=draws)
    rates = special.expit(special.logit(rng.beta(471, 1132, draws)) + shift)
    for y in (12, 22, 33):
        expected = np.average(rates, weights=rates**y * (1 - rates) ** (75 - y))
        assert borrowing.Commensurate(trials).posterior(y, 75).mean == approx(expected, abs=0.003)


def test_robust_map_runs_from_no_borrowing_to_map(trials):
    def mean(weight):
        return borrowing.RobustMAP(trials, weight=weight).posterior(40, 75).mean

    assert mean(0) == approx(41 / 77)
    assert mean(1) == approx(borrowing.MAP(trials).posterior(40, 75).mean)
    assert mean(1) < mean(0.5) < mean(0)


@pytest.mark.parametrize("sd", [1e-6, 0.02, 0.3, 3.0, 40.0])
def test_normal_kernels_of_any_width_have_the_right_quantiles(sd):
    rng = np.random.default_rng(0)
    centre, noise = (special.ndtri(fit.even_shares(24_000, rng)) for _ in range(2))
    mass = np.exp(grid.logit_normal_cells(-1 + 0.2 * centre, np.full(24_000, sd), noise))
    exact = stats.norm.cdf(special.logit(grid.EDGES[1:]), -1, np.hypot(0.2, sd))
    assert np.cumsum(mass) == approx(exact, abs=0.004)


@given(arm=arms)
def test_a_posterior_is_a_distribution_that_rises_with_responders(spx, arm):
    after = spx.posterior(*arm)
    low, high = after.interval()
    assert sum(after.weights.values()) == approx(1)
    assert 0 <= low < after.mean < high <= 1
    assert after.mean == approx(sum(w * after.given(k).mean for k, w in after.weights.items()))
    assert (
        spx.posterior(arm[0] + 1, arm[1] + 1).mean
        > after.mean
        > spx.posterior(arm[0], arm[1] + 1).mean
    )


def test_weights_of_zero_and_one(spx):
    for expert in spx.weights:
        alone = spx.replace(weights={expert: 1}).posterior(25, 75)
        assert alone.weights == {name: float(name == expert) for name in spx.weights}
        assert alone.mean == approx(spx.posterior(25, 75).given(expert).mean)
    assert spx.replace(weights=(0, 0, 1)).posterior(0, 75).mean == approx(0.5 / 76)


def test_careful_changes_only_the_prior_odds(spx):
    def odds(prior):
        ind = prior.posterior(22, 75).weights["ind"]
        return ind / (1 - ind)

    assert odds(spx.replace(variant="careful")) / odds(spx) == approx((34 / 6) / 3)


def test_replace_equals_a_fresh_fit_without_sampling(spx, trials, monkeypatch):
    changes = {"new_trial": {"prior_mtx": 0, "mean_age": 51}, "weights": (0.5, 0.2, 0.3)}
    fresh, before = borrowing.SPx(trials, **changes), spx.posterior(9, 60).mean
    monkeypatch.setattr(fit, "Chains", None)
    monkeypatch.setattr(fit, "_fit", None)
    assert spx.replace(**changes).posterior(9, 60).mean == approx(fresh.posterior(9, 60).mean)
    assert spx.posterior(9, 60).mean == before != approx(fresh.posterior(9, 60).mean)


def test_similarity_is_equal_without_covariates_and_follows_them_otherwise(spx, trials):
    assert borrowing.SPx(trials, new_trial={}).similarity()["weight"].to_numpy() == approx(1 / 11)
    weight = spx.similarity()["weight"]
    assert weight.sum() == approx(1)
    assert weight[trials["prior_mtx"] == 1].min() > weight[trials["prior_mtx"] == 0].max()


def arms_of(responders, size):
    return pd.DataFrame({"responders": responders, "size": size})


def test_smoothing_keeps_the_sharp_peak_of_a_single_trial():
    """Quadrature gives 15.8, and JAGS 16.2."""
    assert borrowing.MAP(arms_of([30], 100)).posterior(15, 50).ess == approx(15.8, abs=1)


# JAGS, 400,000 draws: the prior's mean, 2.5% and 97.5% points, and the median of τ.
@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, (0.1405, 0.0177, 0.5158, 0.523)),
        ({"tau_scale": 1, "mean_prior": (0, 2)}, (0.1307, 0.0286, 0.3778, 0.448)),
        ({"tau_scale": 0.25, "mean_prior": (-1.5, 0.3)}, (0.1345, 0.0722, 0.2402, 0.2255)),
    ],
)
def test_hyperpriors_agree_with_jags(settings, expected):
    prior = borrowing.RobustMAP(arms_of([6, 9, 18, 7], [56, 63, 121, 123]), **settings)
    start = prior.posterior(0, 0).given("map")
    assert (start.mean, *start.interval(), np.median(prior.fit.tau)) == approx(expected, rel=0.025)


def test_hyperpriors_that_history_contradicts_are_reported(trials):
    with pytest.warns(DataWarning, match="more than tau_scale expects"):
        borrowing.MAP(trials, tau_scale=0.05)
    with pytest.raises(InputError, match="mean_prior must be a mean and a positive SD"):
        borrowing.MAP(trials, mean_prior=2)


def test_the_printed_mixture_updates_as_the_prior_does(spx, trials):
    for prior in (spx, borrowing.RobustMAP(trials)):
        weight, a, b = prior.mixture().to_numpy().T
        for y in (14, 22, 35):
            shares = weight * stats.betabinom.pmf(y, 75, a, b)
            mean = np.average((a + y) / (a + b + 75), weights=shares)
            assert mean == approx(prior.posterior(y, 75).mean, abs=0.003)


def test_elir_is_predictively_consistent():
    """Its defining property: on average, n more patients add n. Moment matching lacks it."""
    weight, a, b = np.array([[0.7, 0.3], [30, 3], [70, 5]])
    after = 0
    for y in range(41):
        shares = weight * stats.betabinom.pmf(y, 40, a, b)
        after += shares.sum() * mixture.elir(np.array([shares / shares.sum(), a + y, b + 40 - y]))
    assert mixture.elir(np.array([weight, a, b])) == approx(after - 40, abs=0.01)
    assert borrowing.NoBorrowing(a=12, b=28).posterior(5, 30).elir == approx(40, abs=0.01)


def test_effective_sizes_that_part_are_reported():
    with pytest.warns(DataWarning, match="by moment matching .* by its curvature"):
        rare = borrowing.MAP(arms_of([2, 3, 1, 2], 200))
    assert rare.posterior(0, 0).ess < 10 and rare.posterior(0, 100).ess > 150
    assert rare.posterior(0, 0).elir == approx(rare.posterior(0, 100).elir, rel=0.3)


def test_a_posterior_beyond_the_samplers_reach_is_reported():
    alike = pd.DataFrame({"responders": [300] * 20, "size": 1000})
    with pytest.warns(DataWarning, match="barely reached"):
        borrowing.MAP(alike).posterior(50, 10_000)
    assert borrowing.SPx(alike).posterior(900, 1000).mean == approx(0.9, abs=0.002)


def test_the_effect_agrees_with_random_draws(spx):
    rng, after = np.random.default_rng(2), spx.posterior(22, 75).given("ind")
    delta = rng.beta(66.5, 84.5, 400_000) - rng.beta(22.5, 53.5, 400_000)
    effect = after.effect(responders=66, size=150)
    assert (effect.mean, effect.sd) == approx((delta.mean(), delta.std()), abs=4e-4)
    assert effect.interval() == approx(np.quantile(delta, [0.025, 0.975]), abs=0.001)
    assert effect.probability([0, 0.2]) == approx([(delta > d).mean() for d in (0, 0.2)], abs=0.002)
    x, density = effect.curve()
    assert np.trapezoid([density, x * density], x) == approx([1, delta.mean()], abs=0.001)


@given(treated=st.integers(0, 150))
def test_the_rules_say_what_the_intervals_say(spx, treated):
    effect = spx.posterior(22, 75).effect(treated, 150)
    low, high = effect.interval(0.9)
    assert effect.detected("nonzero", q=0.1) == (low > 0 or high < 0)
    assert effect.detected("clinical", q=0.05, margin=0.2) == (low > 0.2)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda p: p.posterior(76, 75), "more responders than patients"),
        (lambda p: p.posterior(2.5, 75), "responders must be a whole number"),
        (lambda p: p.posterior(-1, 75), "responders"),
        (lambda p: p.posterior(1, 10**7), "at most 250,000"),
        (lambda p: p.posterior(1, 9).interval(95), "level"),
        (lambda p: p.posterior(1, 9).effect(5, 4), "more responders"),
        (lambda p: p.posterior(1, 9).effect(2, 4).detected("big"), "rule"),
        (lambda p: p.replace(weights=(1, 1, 1)), "add up to 1"),
        (lambda p: p.replace(weights={"history": 1}), "'hist', 'reg', 'ind'"),
        (lambda p: p.replace(variant="bold"), "variant"),
        (lambda p: p.replace(new_trial={"prior_mtx": 1}), "'mean_age' is missing"),
        (lambda p: p.replace(new_trial=p.new_trial | {"sex": 1}), "fitted without"),
    ],
)
def test_bad_arguments_are_named(spx, work, message):
    with pytest.raises(InputError, match=message):
        work(spx)
