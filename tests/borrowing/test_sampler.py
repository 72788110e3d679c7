"""The sampler beside methods that use no Markov chain, where it is most likely to fail."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import signal, special, stats

from trialwidgets import DataWarning, borrowing
from trialwidgets.core.chains import convergence

pytestmark = pytest.mark.filterwarnings(
    "error::trialwidgets.DataWarning", "ignore:The MAP prior is worth"
)


def table(responders, size):
    return pd.DataFrame({"responders": responders, "size": size})


@pytest.mark.parametrize(
    ("y", "n"),
    [([6], 20), ([0], 30), ([0, 0, 0], 40), ([25, 25], 25), ([1, 9], 10)],
    ids=["one trial", "one empty", "no responders", "all responders", "conflict"],
)
def test_cauchy_tails_agree_with_rejection_sampling(y, n):
    """Draw from the prior, and keep each draw with a chance in proportion to its likelihood."""
    rng, draws = np.random.default_rng(3), 500_000
    mu, tau = 2.5 * rng.standard_cauchy(draws), 2.5 * np.abs(rng.standard_cauchy(draws))
    rates = special.expit(mu + tau * rng.normal(size=(len(y), draws)))
    counts = np.array(y)[:, None]
    likelihood = (rates**counts * (1 - rates) ** (n - counts)).prod(axis=0)
    kept = rng.random(draws) < likelihood / likelihood.max()

    fit, shares = borrowing.MAP(table(y, n)).fit, [0.03, 0.25, 0.5, 0.75, 0.97]
    for ours, exact in [(fit.beta[:, 0], mu[kept]), (fit.tau, tau[kept])]:
        assert [(ours < cut).mean() for cut in np.quantile(exact, shares)] == approx(
            shares, abs=0.03
        )


def test_tau_near_zero_agrees_with_quadrature():
    """Twenty identical trials, where θ, μ and τ form the funnel that traps a Gibbs sampler."""
    edges = np.linspace(0, 0.1, 101)
    tau, mu = (edges[1:] + edges[:-1]) / 2, special.logit(0.3) + np.linspace(-0.1, 0.1, 81)
    z, weights = special.roots_hermitenorm(40)
    rates = special.expit(mu[:, None, None] + tau[:, None] * z)
    joint = (stats.binom.pmf(300, 1000, rates) @ weights) ** 20
    mass = stats.cauchy.pdf(mu, scale=2.5) @ joint * stats.cauchy.pdf(tau, scale=2.5)

    drawn = borrowing.MAP(table([300] * 20, 1000)).fit.tau
    ours = (drawn[:, None] < edges[1:]).mean(axis=0)
    assert ours == approx(np.cumsum(mass) / mass.sum(), abs=0.025)
    assert drawn.min() < 1e-4


@pytest.mark.parametrize("y", [[15], [0] * 3, [50] * 3, [2, 48, 3, 45]])
def test_awkward_histories_leave_a_large_new_trial_to_speak(y):
    prior = borrowing.SPx(table(y, 50), new_trial={})
    assert prior.posterior(600, 1000).mean == approx(0.6, abs=0.003)
    assert prior.posterior(0, 50).mean < 0.03 and prior.posterior(50, 50).mean > 0.97


def test_a_short_run_is_reported_every_time(trials):
    for _ in range(2):
        with pytest.warns(DataWarning, match="may not have converged"):
            borrowing.MAP(trials, draws=400)


@pytest.mark.parametrize("memory", [0.0, 0.5, 0.9])
def test_effective_draws_of_an_autoregression(memory):
    noise = np.random.default_rng(4).normal(size=(5000, 8))
    r_hat, effective = convergence(signal.lfilter([1], [1, -memory], noise, axis=0))
    assert r_hat < 1.02
    assert effective == approx(noise.size * (1 - memory) / (1 + memory), rel=0.15)


def test_a_drift_shared_by_all_chains_is_caught():
    drifting = np.random.default_rng(5).normal(size=(500, 8)) + np.linspace(0, 3, 500)[:, None]
    assert convergence(drifting)[0] > 1.1
