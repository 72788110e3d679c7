"""The posterior and its gains, against calculations that share no code with them."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from trialwidgets import InputError
from trialwidgets.dose_ranging import curves, posterior, smc
from trialwidgets.dose_ranging.design import Design, Stopping
from trialwidgets.dose_ranging.inputs import Doses
from trialwidgets.dose_ranging.models import prior_model
from trialwidgets.dose_ranging.simulation import Setting, run_batch

DOSES = np.array([0, 0.1, 0.2, 0.4, 0.7, 1])
EXAMPLE = (DOSES, [1, 2, 3, 5, 6, 7], [10] * 6)


@pytest.fixture(scope="module")
def prior_rates():
    """Curves from the priors of section 1.3, in the dissertation's own parameters."""
    rng, size, d = np.random.default_rng(1), 300_000, DOSES[:, None]
    alpha = np.maximum(rng.beta(0.1, 3, size), 1e-200)
    beta, turn = rng.uniform(0, 1 - alpha), rng.normal(0.75, 0.29, size)
    a = (special.logit(rng.random(size)) - special.logit(alpha)) / (1 - 2 * turn)
    power = rng.gamma(2, 0.5, size)
    ed50 = stats.truncnorm.rvs(-1 / 6, 1 / 6, 0.5, 3, size=size, random_state=rng)
    each = [
        rng.random(size) + 0 * d,
        alpha + beta * d,
        alpha + beta * np.log2(d + 1),
        special.expit(a * d**2 - 2 * a * turn * d + special.logit(alpha)),
        alpha + beta * d**power / (d**power + ed50**power),
    ]
    rates = np.hstack(each).clip(1e-14, 1 - 1e-14)
    med = np.vstack([rates >= 0.4, np.ones(5 * size, bool)]).argmax(axis=0)
    return np.log(rates), np.log1p(-rates), med


def importance_sampling(prior_rates, y, n):
    """Model weights and P(MED), by weighting draws from the prior."""
    log_yes, log_no, med = prior_rates
    weights = special.softmax(y @ log_yes + np.subtract(n, y) @ log_no)
    return weights.reshape(5, -1).sum(axis=1), np.bincount(med, weights, 7)


@pytest.mark.parametrize("seed", [0, 1])
def test_reference_values(seed):
    """From importance sampling with 1.5 million prior draws a curve."""
    p = posterior(*EXAMPLE, seed=seed)
    assert_allclose(p.model_weights, [0.004, 0.256, 0.401, 0.139, 0.201], atol=0.015)
    assert_allclose(p.med, [0.003, 0.012, 0.048, 0.499, 0.420, 0.011, 0.006], atol=0.01)
    gains = [0.0132, 0.0326, 0.0342, 0.0328, 0.0265, 0.0202]
    assert_allclose(p.information_gain(cohort=5), gains, atol=0.0015)


@pytest.mark.parametrize(
    ("y", "n"),
    [
        ([0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0]),
        ([0, 0, 0, 0, 0, 4], [40, 0, 0, 5, 0, 10]),  # Deep in the placebo prior's spike.
        ([0, 1, 5, 40, 30, 10], [5, 5, 20, 100, 70, 50]),
    ],
)
def test_against_importance_sampling(prior_rates, y, n):
    weights, med = importance_sampling(prior_rates, np.array(y), n)
    p = posterior(DOSES, y, n)
    assert_allclose(p.model_weights, weights, atol=0.03)
    assert_allclose(p.med, med, atol=0.02)


@pytest.mark.parametrize(("trials", "particles"), [(1, 12_000), (12, 6000)])
def test_no_drift_after_fifty_cohorts(prior_rates, trials, particles):
    """One trial with its own particles, and several that share theirs."""
    truth = np.array([0.1, 0.17, 0.25, 0.38, 0.46, 0.5])
    setting = Setting(Doses(DOSES), truth, 0.4, Design(), "bma", particles)
    history = run_batch(setting, [Stopping(280, 1)], trials, np.random.default_rng(3))
    assert history.med.shape[1] == 51
    ends = (each[:, -1] for each in (history.responders, history.patients, history.med))
    for y, n, med in zip(*ends, strict=True):
        assert_allclose(med, importance_sampling(prior_rates, y, n)[1], atol=0.035)


def test_no_drift_at_the_quadratics_singularity():
    """A hump between equal ends, against a grid over the log odds at 0, 1 and the curvature."""
    y, n = np.array([4, 12, 20, 27, 20, 4]), np.full(6, 42)
    axes = np.linspace(-4.5, 0, 90), np.linspace(-5, 0, 91), np.linspace(-22, -2, 60)
    c, high, a = (each.ravel() for each in np.meshgrid(*axes))
    rates = special.expit(c + (high - c - a) * DOSES[:, None] + a * DOSES[:, None] ** 2)
    density = stats.beta.pdf(rates[0], 0.1, 3) * stats.logistic.pdf(c) * stats.logistic.pdf(high)
    density *= stats.norm.pdf(0.5 - (high - c) / (2 * a), 0.75, 0.29) * abs(high - c) / (2 * a**2)
    mass = density * np.exp(y @ np.log(rates) + (n - y) @ np.log1p(-rates))
    evidence = mass.sum() * np.prod([axis[1] - axis[0] for axis in axes])

    model = prior_model(["quadratic_logistic"], DOSES, 0.4, 20_000, 1, np.random.default_rng(0))
    for step in range(1, 51):
        model.update(y[None] * step / 50, n[None] * step / 50)
    assert_allclose(model.effective()[0], (rates >= 0.4) @ mass / mass.sum(), atol=0.015)
    assert_allclose(model.clouds["quadratic_logistic"].log_evidence, np.log(evidence), atol=0.15)


def test_flat_curve_has_its_conjugate_answer():
    model = prior_model(["flat"], DOSES, 0.4, 40_000, 1, np.random.default_rng(0))
    model.update(np.full((1, 6), 390), np.full((1, 6), 1000))
    assert_allclose(model.clouds["flat"].log_evidence, special.betaln(2341, 3661), atol=0.08)
    assert_allclose(model.med()[0, 0], stats.beta.sf(0.4, 2341, 3661), atol=0.01)


@pytest.mark.parametrize("name", curves.FAMILIES)
def test_moves_leave_the_prior_alone(name):
    """So the densities, Jacobians included, belong to the distributions that are drawn from."""
    family, rng = curves.FAMILIES[name], np.random.default_rng(0)
    cloud = smc.Cloud(family, DOSES, 0.4, 10_000, 1, rng)
    for _ in range(6):
        cloud.move(cloud.z)
    for moved, fresh in zip(cloud.z, family.draw(rng, 10_000), strict=True):
        assert stats.ks_2samp(moved, fresh).statistic < 0.03


def test_curves_are_finite_at_their_edges():
    for placebo in (0.0, 1e-300, 0.3, 1.0):
        for turn in (0.5, 0.5 + 1e-16, 0.5 - 1e-9):
            assert np.isfinite(curves.quadratic_logistic(DOSES, placebo, 0.3, turn)).all()
    assert_allclose(curves.quadratic_logistic(DOSES, 0.1, 0.3, 0.5)[[0, -1]], [0.1, 0.3])
    for family in curves.FAMILIES.values():
        z = np.tile([-1e4, -40, 0, 40, 1e4], (len(family.priors), 1))
        assert np.isfinite(np.vstack(family.rates_and_log_prior(DOSES, z))).all()


def test_independent_model_against_raw_draws():
    p = posterior(*EXAMPLE, model="independent")
    y = np.array(EXAMPLE[1])
    rates = np.random.default_rng(0).beta(y + 0.5, 10.5 - y, (200_000, 6))
    med = np.column_stack([rates >= 0.4, np.ones(len(rates), bool)]).argmax(axis=1)
    assert_allclose(p.med, np.bincount(med) / len(med), atol=0.004)
    assert_allclose(
        p.rates()[["low", "high"]].T, np.quantile(rates, [0.1, 0.9], axis=0), atol=0.003
    )


@pytest.mark.parametrize(("model", "atol"), [("independent", 1e-12), ("emax", 0.004)])
def test_gain_is_the_average_fall_in_entropy(model, atol):
    """The definition of section 1.2.1, with a fresh posterior for every outcome."""
    p, at = posterior(*EXAMPLE, model=model), np.eye(6, dtype=int)[3]
    joint = p.joint(0.4, cohort=5)
    after = [posterior(DOSES, EXAMPLE[1] + k * at, 10 + 5 * at, model=model, seed=k) for k in joint]
    expected = joint.sum() @ [each.entropy for each in after]
    assert_allclose(p.information_gain(5)[0.4], p.entropy - expected, atol=3 * atol)
    assert_allclose((joint / joint.sum()).T, [each.med for each in after], atol=5 * atol)
    assert_allclose(joint.sum() @ joint.columns / 5, p.rates()["mean"][0.4])


def test_a_table_too_large_to_keep_gives_the_same_gains(monkeypatch):
    p = posterior(*EXAMPLE, particles=1000)
    whole = p.information_gain(7)
    monkeypatch.setattr(smc, "_LARGEST_TABLE", 0)
    assert_allclose(p.information_gain(7), whole)


def test_a_posterior_survives_pickling():
    p = posterior(*EXAMPLE, particles=400)
    assert_allclose(pickle.loads(pickle.dumps(p)).curves(DOSES), p.curves(DOSES))


def test_rules_follow_their_scores():
    p = posterior(*EXAMPLE, particles=1000)
    scores = {"bud": p.information_gain(), "bar_med": p.med.iloc[:6], "bar_eff": p.effective}
    for rule, score in scores.items():
        assert_allclose(p.allocation(rule, h=2), score**2 / (score**2).sum())
        assert_allclose(p.allocation(rule, h=0), 1 / 6)
        assert p.allocation(rule, h=1e9)[score.idxmax()] == 1
    assert_allclose(p.allocation("equal"), 1 / 6)
    assert_allclose(p.curves(DOSES) @ p.model_weights, p.rates()["mean"])


def test_units_and_order_change_only_the_labels():
    plain, order = posterior(*EXAMPLE, particles=1000), [4, 0, 5, 2, 1, 3]
    milligrams = np.array([5, 15, 25, 45, 75, 105])[order]
    mixed = posterior(milligrams, np.array(EXAMPLE[1])[order], [10] * 6, particles=1000)
    assert mixed.med.index.tolist() == [*milligrams, "does not exist"]
    assert_allclose(mixed.med, plain.med.iloc[[*order, 6]])
    assert_allclose(mixed.information_gain(), plain.information_gain().iloc[order])


@pytest.mark.filterwarnings("ignore::trialwidgets.DataWarning")
@given(
    st.lists(
        st.tuples(st.sampled_from([0, 1, 9, 500, 10**7]), st.floats(0, 1)), min_size=2, max_size=7
    ),
    st.sampled_from(["bma", "emax", "independent"]),
    st.booleans(),
)
def test_any_counts_give_probabilities_and_bounded_gains(arms, model, over_placebo):
    n, y = [size for size, _ in arms], [int(size * rate) for size, rate in arms]
    p = posterior(range(len(arms)), y, n, model=model, over_placebo=over_placebo, particles=400)
    assert_allclose([p.med.sum(), p.model_weights.sum(), p.allocation().sum()], 1)
    small, large = p.information_gain(2), p.information_gain(6)
    assert ((small >= 0) & (small <= large + 1e-9) & (large <= p.entropy + 1e-9)).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"doses": [0, 5, 5]}, "5 is a duplicate"),
        ({"doses": [0, -1, 5]}, "doses must be a number at least 0"),
        ({"doses": [1]}, "2 to 50"),
        ({"doses": ["low", "mid", "high"]}, "doses must be"),
        ({"responders": [1, -1, 0]}, "responders must be a whole number at least 0"),
        ({"responders": [1, 0.5, 0]}, "whole number"),
        ({"responders": [1, 6, 0]}, "at dose 5 there are 6 responders among 5"),
        ({"patients": [5, 5]}, "each of 3 doses; got 2"),
        ({"patients": [5, np.nan, 5]}, "patients must be"),
        ({"target": 40}, "target must be"),
        ({"model": "BMA"}, "'bma', 'emax', 'independent'"),
        ({"model": ["emax", "emax"]}, "none twice"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_input_is_named(change, message):
    good = {"doses": [0, 5, 10], "responders": [1, 2, 3], "patients": [5, 5, 5]}
    with pytest.raises(InputError, match=message):
        posterior(**good | change)
