"""Continuous outcomes, beside quadrature, the z test and trials run one at a time."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from trialwidgets import DataWarning, InputError, borrowing
from trialwidgets.borrowing import Design, NormalMAP

pytestmark = pytest.mark.filterwarnings("error::trialwidgets.DataWarning")
CROHN = borrowing.crohn_trials()


def test_the_crohn_prior_agrees_with_quadrature():
    named = CROHN.set_axis(["y", "n"], axis=1)
    prior = NormalMAP(named, mean="y", size="n", sd=88, tau_scale=44, mean_prior=(0, 88))
    start = prior.posterior(mean=0, size=0)
    assert (start.mean, start.sd, *start.interval()) == approx((-49.8, 19.4, -92, -11.5), abs=0.05)


@pytest.mark.parametrize("means", [[3.0], [2.0, 2.1, 1.9], [-4.0, 0, 9, 3, 5]])
def test_a_posterior_agrees_with_importance_sampling(means):
    rng, draws = np.random.default_rng(0), 400_000
    mu, tau = rng.normal(1, 5, draws), 4 * np.abs(rng.normal(size=draws))
    past = stats.norm.pdf(np.array(means)[:, None], mu, np.sqrt(tau**2 + 64 / 50)).prod(axis=0)
    theta = rng.normal(mu, tau)
    weights = past * stats.norm.pdf(5, theta, 8 / np.sqrt(12))
    mean = np.average(theta, weights=weights)
    sd = np.sqrt(np.average((theta - mean) ** 2, weights=weights))
    history = pd.DataFrame({"mean": means, "size": 50})
    after = NormalMAP(history, sd=8, mean_prior=(1, 5)).posterior(5, 12)
    assert (after.mean, after.sd) == approx((mean, sd), abs=0.04)


def test_without_spread_history_counts_in_full_and_without_weight_not_at_all():
    pooled = NormalMAP(CROHN, sd=88, tau_scale=0.01).posterior(-40, 10)
    assert (pooled.ess, pooled.elir) == approx((671, 671), rel=0.002)
    assert NormalMAP(CROHN, sd=88, weight=0).posterior(-40, 10).ess == approx(1)


def test_the_plain_trial_is_the_z_test():
    prior = NormalMAP(CROHN, sd=88)
    found = Design(prior.plain(), 30, n_treated=60, adaptive=False).operating([-50, 900], effect=50)
    power = stats.norm.cdf(50 / (88 * np.sqrt(1 / 30 + 1 / 60)) - 1.96)
    expected = np.array([[0.95, 0.05, power]] * 2)
    assert found[["coverage", "type1", "power"]].to_numpy() == approx(expected, abs=5e-4)
    plan = borrowing.smallest_trial(prior, rate=-50, low=-60, high=-40, effect=50)
    assert plan.plain_controls == np.ceil(2 * (88 / 50 * (1.96 + 0.8416)) ** 2)


@pytest.mark.parametrize(("truth", "p_min"), [(-50, 0.75), (-85, 0)])
def test_two_stages_agree_with_simulated_trials(truth, p_min):
    prior, rng, runs = NormalMAP(CROHN, sd=88, weight=0.8), np.random.default_rng(1), 30_000
    design = Design(prior, n=40, p_min=p_min, better="lower")
    first = rng.normal(truth, 88 / np.sqrt(20), runs)
    total = np.clip(np.rint(40 - prior.update(first, 20).ess), *design.limits)
    assert design.interim(first[0]).total == total[0]
    later = rng.normal(truth * (total - 20), 88 * np.sqrt(total - 20))
    after = prior.update((20 * first + later) / total, total)
    gaps = rng.normal(truth, 88 / np.sqrt(40), (runs, 1)) - after.means

    def wins(effect):
        below = stats.norm.cdf(-(gaps + effect) / np.sqrt(after.variances + 88**2 / 40))
        return ((after.shares * below).sum(axis=1) >= 0.975).mean()

    found = design.operating(truth, effect=-50, rule="benefit", q=0.025).iloc[0]
    covered = (np.abs(after.probability(truth) - 0.5) < 0.475).mean()
    assert found[["size", "bias"]].tolist() == approx(
        [total.mean(), after.mean.mean() - truth], abs=0.3
    )
    assert found[["false_benefit", "power", "coverage"]].tolist() == approx(
        [wins(0), wins(-50), covered], abs=0.007
    )


def test_units_do_not_matter():
    def power(scale, shift):
        prior = NormalMAP(
            CROHN.assign(mean=CROHN["mean"] * scale + shift), sd=88 * scale, weight=0.8
        )
        return Design(prior, 40).operating(shift - 60 * scale, effect=50 * scale)["power"][0]

    assert power(1e-4, 7) == approx(power(1, 0), abs=0.001)


def test_what_the_data_contradict_is_reported():
    with pytest.warns(DataWarning, match="Check its units and sign"):
        NormalMAP(CROHN, sd=88).posterior(150, 50)
    with pytest.warns(DataWarning, match="outside mean_prior"):
        NormalMAP(CROHN, sd=88, mean_prior=(0, 4))
    with pytest.warns(DataWarning, match="more than tau_scale"):
        NormalMAP(CROHN, sd=8)  # A standard error given for the SD.
    with pytest.warns(DataWarning, match="is harm"):
        Design(NormalMAP(CROHN, sd=88), 20, better="lower").operating(
            -50, effect=50, rule="benefit"
        )
    with pytest.raises(InputError, match="use NormalMAP"):
        borrowing.MAP(CROHN, responders="mean")
