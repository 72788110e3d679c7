"""Exact operating characteristics beside trials run one at a time."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from trialwidgets import DataWarning, InputError, borrowing
from trialwidgets.borrowing import Design


def test_the_limits_bound_the_total(spx):
    design = Design(spx, n=150)
    assert design.limits == (113, 187)
    assert (design.interim(22).stage2, design.interim(22).total) == (38, 113)
    assert design.interim(10).total == approx(160, abs=1)  # JAGS gives an ESS of −10.
    assert Design(spx, n=150, p_max=1.1).interim_table()["total"].max() == 165
    assert Design(spx, n=80, p_min=0).interim_table()["stage2"].min() == 0
    assert Design(spx, n=150, adaptive=False).interim(22).total == 150


@pytest.mark.parametrize(("rule", "null"), [("nonzero", 0), ("clinical", 0.1)])
def test_sums_equal_a_walk_through_every_small_trial(spx, rule, null):
    design, rate, effect = Design(spx, n=10, n_treated=7, p_min=0.6, p_max=1.4), 0.35, 0.3
    test, expected = {"rule": rule, "q": 0.2, "margin": 0.1}, np.zeros(7)
    assert design.interim_table()["total"].nunique() > 2
    treated_chances = stats.binom.pmf(np.arange(8), 7, [[rate + null], [rate + effect]])
    for first in range(6):
        plan = design.interim(first)
        for second in range(plan.stage2 + 1):
            chance = stats.binom.pmf([first, second], [5, plan.stage2], rate).prod()
            after = spx.posterior(first + second, plan.total)
            (low, high), error = after.interval(), after.mean - rate
            effects = [after.effect(treated, 7) for treated in range(8)]
            declared = np.array([each.detected(**test) for each in effects])
            helps = declared & [each.mean > 0 for each in effects]
            errors = treated_chances[0] @ declared, treated_chances[1] @ helps
            row = [plan.total, error, error**2, low <= rate <= high, high - low, *errors]
            expected += chance * np.array(row)
    expected[2] **= 0.5
    found = design.operating(rate, effect=effect, **test).iloc[0]
    columns = ["size", "bias", "rmse", "coverage", "width", "type1", "power"]
    assert found[columns].to_numpy() == approx(expected, abs=1e-8)


@pytest.mark.parametrize("n", [150, 80])
def test_no_borrowing_has_the_binomial_error(n):
    rates = np.array([0, 0.26, 1])
    found = Design(borrowing.NoBorrowing(), n, adaptive=False).operating(rates, effect=0)
    bias = (1 - 2 * rates) / (n + 2)
    assert found["bias"].to_numpy() == approx(bias, abs=1e-5)
    rmse = np.sqrt(n * rates * (1 - rates) / (n + 2) ** 2 + bias**2)
    assert found["rmse"].to_numpy() == approx(rmse, abs=1e-5)
    assert found["type1"][1] == approx(0.05, abs=0.003)


def test_power_counts_only_the_right_sign(trials):
    pooled = Design(borrowing.Pooled(trials), adaptive=False)
    wrong_way = pooled.operating(0.05, effect=0.05).iloc[0]
    assert wrong_way["type1"] > 0.99 and wrong_way["power"] < 1e-6
    assert pooled.operating(0.3, effect=-0.15)["power"][0] > 0.9


@pytest.mark.filterwarnings("ignore:The sides are unequal")
def test_calibration_finds_the_largest_safe_threshold(spx):
    design, rates = Design(spx, n=80), np.linspace(0.1, 0.5, 21)
    for rule, alpha in product(["nonzero", "clinical"], [0.025, 0.1]):
        q = design.calibrate(rates, alpha=alpha, rule=rule)
        errors = [
            design.operating(rates, rule=rule, q=each)["type1"].max() for each in (q, 1.011 * q)
        ]
        assert errors[0] <= alpha < errors[1]


def test_only_one_sided_calibration_holds_a_false_benefit(spx):
    design, rates = Design(spx), np.linspace(0.1, 0.5, 41)
    with pytest.warns(DataWarning, match="still wins 3.9% of the time at a control rate of 0.42"):
        design.calibrate(rates)
    q = design.calibrate(rates, rule="benefit", alpha=0.025)
    table = design.compare(rates, effect=0.15, q=q)
    assert 0.0245 < table["false_benefit"].max() <= 0.025
    assert table.loc[20, ["size", "power", "plain_power"]].tolist() == approx(
        [121, 0.65, 0.71], rel=0.01
    )
    assert table.attrs == {"effect": 0.15, "rule": "benefit", "q": q, "margin": 0}
    assert "effect 0.15, benefit rule, margin 0" in table._repr_html_()


@pytest.mark.parametrize("rule", ["benefit", "nonzero", "clinical"])
def test_lower_is_better_mirrors_counting_the_other_patients(trials, rule):
    failures = trials.assign(responders=trials["size"] - trials["responders"])
    test, columns = {"rule": rule, "margin": 0.05}, ["size", "false_benefit", "power"]
    up = Design(borrowing.Pooled(trials), 40).operating(0.33, effect=0.2, **test)
    down = Design(borrowing.Pooled(failures), 40, better="lower").operating(
        0.67, effect=-0.2, **test
    )
    assert down[columns].to_numpy() == approx(up[columns].to_numpy(), abs=1e-6)


def test_success_agrees_with_trials_drawn_from_the_prior():
    rng, prior = np.random.default_rng(0), borrowing.NoBorrowing(a=6, b=14)
    wins = np.array(
        [
            [prior.posterior(y, 20).effect(t, 20).detected("benefit") for t in range(21)]
            for y in range(21)
        ]
    )
    rates = rng.beta(6, 14, 200_000)
    expected = wins[rng.binomial(20, rates), rng.binomial(20, np.minimum(rates + 0.25, 1))].mean()
    assert Design(prior, 20, adaptive=False).success(effect=0.25, q=0.05) == approx(
        expected, abs=0.004
    )


def test_the_smallest_trial_is_enough_and_smaller_ones_are_not(spx):
    plan = borrowing.smallest_trial(spx, rate=0.3, low=0.25, high=0.35, effect=0.15)
    assert plan.n_treated == plan.plain_controls == approx(163, abs=4)  # R's power.prop.test.
    assert plan.power >= 0.8 > plan.plain_power and plan.curves["false_benefit"].max() <= 0.025
    for n in range(plan.controls - 12, plan.controls):
        design = Design(spx, n, adaptive=False, n_treated=plan.n_treated)
        q = design.calibrate(np.linspace(0.25, 0.35, 41), rule="benefit", alpha=0.025)
        assert design.operating(0.3, rule="benefit", q=q)["power"][0] < 0.8


@pytest.mark.parametrize("margin", [0, 0.05])
def test_the_peak_beyond_the_range_agrees_with_a_walk_through_every_trial(spx, margin):
    plan = borrowing.smallest_trial(spx, rate=0.3, low=0.28, high=0.32, effect=0.45, margin=margin)
    controls, treated = np.arange(plan.controls + 1), np.arange(plan.n_treated + 1)
    effects = [
        [spx.posterior(y, plan.controls).effect(t, plan.n_treated) for t in treated]
        for y in controls
    ]
    wins = [[each.probability(margin) >= 1 - plan.q for each in row] for row in effects]
    rates = np.arange(1, 96)[:, None] / 100
    of_controls = stats.binom.pmf(controls, plan.controls, rates)
    of_treated = stats.binom.pmf(treated, plan.n_treated, rates + margin)
    errors = (of_controls @ wins * of_treated).sum(axis=1)
    assert (plan.peak, plan.peak_rate) == approx((errors.max(), rates[errors.argmax(), 0]))
    assert plan.peak > 0.03 and plan.false_benefit.loc[0.28:0.32].max() <= 0.025


def test_a_range_may_hold_rates_at_which_the_effect_is_impossible(spx):
    plan = borrowing.smallest_trial(spx, rate=0.3, low=0.1, high=0.4, effect=-0.2, better="lower")
    assert plan.curves["power"].isna().tolist() == (plan.curves["rate"] < 0.2).tolist()


def test_pooling_cannot_be_calibrated(trials):
    with pytest.raises(InputError, match=r"No threshold holds .* control rate of 0.7"):
        Design(borrowing.Pooled(trials), adaptive=False).calibrate([0.3, 0.7])


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda p: Design("spx"), "prior must be a prior"),
        (lambda p: Design(p, better="less"), "better"),
        (lambda p: borrowing.smallest_trial(p, rate=30, low=25, high=35, effect=15), "low must"),
        (
            lambda p: borrowing.smallest_trial(p, rate=0.3, low=0.2, high=0.4, effect=-0.1),
            "no benefit",
        ),
        (lambda p: Design(p, n=1), "n must be"),
        (lambda p: Design(p, p_min=1.2), "p_min"),
        (lambda p: Design(p, n_interim=200), "n_interim"),
        (lambda p: Design(p).interim(76), "more responders than patients"),
        (lambda p: Design(p).operating(0.9), "treated rate 1.05"),
        (lambda p: Design(p).operating([]), "rates"),
        (lambda p: Design(p).operating(30), "rates"),
        (lambda p: Design(p, n=3000).operating(0.3), "adaptive=False"),
    ],
)
def test_bad_arguments_are_named(spx, work, message):
    with pytest.raises(InputError, match=message):
        work(spx)
