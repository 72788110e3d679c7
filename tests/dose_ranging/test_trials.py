"""Simulated trials, against exact sums and a plain simulation of one patient after another."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from trialwidgets import InputError
from trialwidgets.dose_ranging import simulate_trials, summarize
from trialwidgets.dose_ranging.design import Design, Stopping
from trialwidgets.dose_ranging.inputs import Doses
from trialwidgets.dose_ranging.simulation import Setting, run_batch

DOSES, RATES = [0, 10, 40], np.array([0.15, 0.5, 0.6])


def test_equal_allocation_against_a_sum_over_every_outcome():
    y = np.stack(np.meshgrid(*[np.arange(11)] * 3)).reshape(3, -1)
    a, b, c = stats.beta.sf(0.4, y + 0.5, 10.5 - y)
    med = np.array([a, (1 - a) * b, (1 - a) * (1 - b) * c, (1 - a) * (1 - b) * (1 - c)])
    exact = stats.binom.pmf(y, 10, RATES[:, None]).prod(axis=0) @ (med.argmax(axis=0) == 1)
    ours = summarize(simulate_trials(DOSES, RATES, "equal", "independent", 3000, max_patients=30))
    assert abs(ours.loc["accuracy", "value"] - exact) < 3 * ours.loc["accuracy", "mc_se"]
    assert ours.loc["response", "value"] == pytest.approx(RATES.mean(), abs=0.005)


def plain_trial(rng, rule):
    n, y = np.full(3, 5), rng.binomial(5, RATES)
    while True:
        effective = special.betaincc(y + 0.5, n - y + 0.5, 0.4)
        med = np.append(effective, 1) * np.append(1, np.cumprod(1 - effective))
        if med.max() >= 0.9 or n.sum() == 80:
            return [med.argmax() == 1, n.sum(), y.sum(), *n]
        score = med[:3] if rule == "bar_med" else effective
        dose = rng.choice(3, p=score / score.sum())
        n[dose] += 5
        y[dose] += (rng.random(5) < RATES[dose]).sum()


@pytest.mark.parametrize("rule", ["bar_med", "bar_eff"])
def test_adaptive_trials_against_a_plain_loop(rule):
    rng = np.random.default_rng(0)
    plain = pd.DataFrame([plain_trial(rng, rule) for _ in range(800)], dtype=float)
    ours = simulate_trials(DOSES, RATES, rule, "independent", 800, max_patients=80, stop_at=0.9)
    ours = ours.drop(columns=["selected", "confidence"]).astype(float)
    gaps = ours.mean().to_numpy() - plain.mean().to_numpy()
    assert (abs(gaps) < 3.5 * np.hypot(ours.sem().to_numpy(), plain.sem().to_numpy())).all()


def test_a_useless_drug_is_dropped_as_early_as_in_table_1_5_1():
    doses = [0, 0.1, 0.2, 0.4, 0.7, 1]
    for model, printed, allowed in [("emax", 40, 2.5), ("independent", 129, 6)]:
        trials = simulate_trials(doses, [0.1] * 6, model=model, trials=300)
        assert trials["patients"].mean() == pytest.approx(printed, abs=allowed)
        assert trials["selected"].eq("does not exist").mean() > 0.99


def test_confidence_is_calibrated_when_the_truth_comes_from_the_prior():
    """This holds for any rule and any stopping, so it tests the sampler and the loop together."""
    rng, gaps = np.random.default_rng(0), []
    for _ in range(150):
        placebo = rng.beta(0.1, 3)
        truth = placebo + rng.uniform(0, 1 - placebo) * np.array([0, 0.25, 1])
        setting = Setting(Doses(DOSES), truth, 0.4, Design(), ["linear"], 1000)
        history = run_batch(setting, [Stopping(40, 0.95)], 4, rng)
        trials = history.results(Stopping(40, 0.95))
        gaps.append((trials["correct"] - trials["confidence"]).mean())
    assert abs(np.mean(gaps)) < 3 * stats.sem(gaps) < 0.06


@pytest.mark.parametrize("rule", ["bud", "equal"])
@pytest.mark.parametrize("run_in", [0, 2])
def test_every_patient_is_counted(rule, run_in):
    trials = simulate_trials(
        DOSES, RATES, rule, trials=3, max_patients=47, stop_at=1, run_in=run_in
    )
    by_dose = trials.filter(like="patients_at")
    assert by_dose.columns.tolist() == ["patients_at_0", "patients_at_10", "patients_at_40"]
    assert by_dose.sum(axis=1).tolist() == trials["patients"].tolist() == [47] * 3
    assert by_dose.min(axis=None) >= 5 * run_in
    if rule == "equal":
        assert by_dose.iloc[0].tolist() == [16, 16, 15]


def test_equal_allocation_may_be_smaller_than_a_run_in():
    trials = simulate_trials(DOSES, RATES, "equal", trials=2, max_patients=7, stop_at=0.9)
    assert trials.filter(like="patients_at").iloc[0].tolist() == [3, 2, 2]


def test_stopping_rules():
    trials = simulate_trials(DOSES, RATES, model="independent", stopping="adaptive")
    assert ((trials["confidence"] >= 0.95) | (trials["patients"] == 1000)).all()
    assert trials["patients"].max() > 250
    obvious = (DOSES, [0, 0, 1])
    assert simulate_trials(*obvious, "bud", "emax", 5)["patients"].max() < 100
    assert simulate_trials(*obvious, "equal", "emax", 5)["patients"].eq(250).all()
    assert simulate_trials(*obvious, "bud", "bma", 5, stop_at=1)["patients"].eq(250).all()


def test_a_rate_on_the_target_is_effective():
    trials = simulate_trials(DOSES, [0.1, 0.4, 0.9], model="independent", trials=30)
    assert trials["correct"].tolist() == trials["selected"].eq(10).tolist()


def test_the_seed_alone_decides():
    settings = {"model": "emax", "trials": 30, "max_patients": 40}
    first = simulate_trials(DOSES, RATES, **settings)
    pd.testing.assert_frame_equal(first, simulate_trials(DOSES, RATES, **settings, workers=2))
    pd.testing.assert_frame_equal(first, simulate_trials(DOSES[::-1], RATES[::-1], **settings))
    assert not first.equals(simulate_trials(DOSES, RATES, **settings, seed=1))


def test_error_of_the_sd_is_that_of_normal_sizes():
    sizes = np.random.default_rng(0).normal(100, 10, 20_000)
    summary = summarize(pd.DataFrame({"correct": True, "patients": sizes, "responders": 1}))
    assert_allclose(summary.loc["patients_sd", "mc_se"], 10 / np.sqrt(40_000), rtol=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"true_rates": [10, 50, 60]}, "true_rates must be"),
        ({"true_rates": [0.1, 0.5]}, "each of 3 doses"),
        ({"rule": "best"}, "rule must be one of"),
        ({"model": "mcp_mod"}, "needs rule='equal'"),
        ({"model": None}, "model must be one of"),
        ({"trials": 0}, "trials must be"),
        ({"max_patients": 10}, "run-in alone takes 15"),
        ({"stop_at": 95}, "stop_at must be"),
        ({"stopping": "never"}, "stopping must be"),
        ({"h": -1}, "h must be"),
        ({"cohort": 0}, "cohort must be"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        simulate_trials(**{"doses": DOSES, "true_rates": RATES} | change)
