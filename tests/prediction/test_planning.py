"""Units, the planner, and the warning about the default method, against simulated raw data."""

import inspect
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from trialwidgets import DataWarning, InputError, prediction
from trialwidgets.prediction import explorers, simulation

pytestmark = pytest.mark.filterwarnings("error::trialwidgets.DataWarning")

CROWD = {"p": 10, "tau2": 0.0625, "r2_outcome": 0.5, "r2_tau": 0.4}
ROWS = prediction.simulate_trial(n=20, **CROWD)
NAMES = list(ROWS.columns[:10])
MODEL = prediction.fit_effects(ROWS, outcome="outcome", treatment="treated", covariates=NAMES)
SHIFT = prediction.covariate_shift(ROWS, ROWS, NAMES)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (prediction.mspe, CROWD | {"n": 20}, "0.608 for the MSPE, and the exact one 1.45"),
        (prediction.error_parts, CROWD | {"n": 20}, "0.608.*1.45"),
        (prediction.target_error, CROWD | {"n": 20}, "0.608.*1.45"),
        (SHIFT.mspe, {"n": 20, "tau2": 0.0625, "r2_outcome": 0.5, "r2_tau": 0.4}, "0.608.*1.45"),
        (prediction.mspe, CROWD | {"n": 12}, "no answer.*at least 13"),
        (prediction.min_r2_tau, {"n": 40, "p": 6, "tau2": 0.0625, "r2_outcome": 0.8}, "no value"),
        (prediction.required_n, CROWD | {"width": 2.6}, "20 for n, and the exact one 32"),
        (prediction.mdes, {"n": 10, "p": 5}, "the MDES"),
        (MODEL.predict, {"rho_outcomes": 0.9}, "an interval's width"),
        (MODEL.sensitivity, {}, "the mean width"),
    ],
)
def test_a_far_default_warns_once_and_a_named_method_never(function, arguments, message):
    with pytest.warns(DataWarning, match=message) as caught:
        default = function(**arguments)
    assert len(caught) == 1
    assert repr(default) == repr(function(**arguments, method="paper"))


def test_a_near_default_is_silent():
    assert prediction.mspe(n=40, tau2=0.0625, r2_outcome=0.8, r2_tau=0.4) == pytest.approx(0.059375)


def test_public_functions_spell_out_their_keywords():
    functions = [getattr(prediction, name) for name in prediction.__all__]
    for function in [*functions, SHIFT.mspe, simulation.simulate_coverage]:
        assert "**" not in str(inspect.signature(function)), function.__name__


@pytest.mark.parametrize(("n", "p", "paper"), [(20, 10, 0.80), (6, 3, 0.71)])
def test_exact_intervals_cover_in_small_trials(n, p, paper):
    world = CROWD | {"n": n, "p": p, "rho_outcomes": np.sqrt(0.5 / 0.5375), "trials": 600}
    for method, share in [("paper", paper), ("exact", 0.9)]:
        found = simulation.simulate_coverage(**world, method=method)["simulated"].item()
        assert found == pytest.approx(share, abs=0.025)


def test_the_exact_mdes_has_its_power_with_many_covariates():
    rng, arm = np.random.default_rng(0), np.repeat([0.0, 1.0], 10)
    x = rng.normal(size=(8000, 20, 7))
    x[..., 0], x[..., 1] = arm, 1
    inverse, noise = np.linalg.inv(x.mT @ x), rng.normal(size=(8000, 20, 1))
    errors = inverse @ x.mT @ noise
    se = np.sqrt(np.sum((noise - x @ errors) ** 2, axis=(1, 2)) / 13 * inverse[:, 0, 0])
    for method, power in [("exact", 0.8), ("paper", 0.67)]:
        t = (errors[:, 0, 0] + prediction.mdes(n=10, p=5, method=method)) / se
        assert np.mean(np.abs(t) > stats.t.ppf(0.975, 13)) == pytest.approx(power, abs=0.02)


def test_the_planner_in_pupil_sds_matches_trials_of_simulated_pupils():
    rng, (trials, n, pupils, icc, tau2) = np.random.default_rng(0), (4000, 30, 10, 0.2, 0.0625)
    x, arm = rng.normal(size=(trials, 2 * n, 3)), np.repeat([0, 1], n)
    own = np.sqrt(1 - icc) * rng.normal(size=(trials, 2 * n, pupils)).mean(axis=2)
    means = np.sqrt(0.14) * x[..., 0] + np.sqrt(icc - 0.14) * rng.normal(size=own.shape) + own
    slopes = np.array([0, 0, np.sqrt(0.4 * tau2), 0])
    design = np.dstack([np.ones_like(own), x])
    y = means + arm * (design @ slopes + np.sqrt(0.6 * tau2) * rng.normal(size=own.shape))

    def fit(columns, outcome):
        return np.linalg.solve(columns.mT @ columns, columns.mT @ outcome[..., None])[..., 0]

    gap = fit(design[:, n:], y[:, n:]) - fit(design[:, :n], y[:, :n]) - slopes
    average = fit(np.dstack([arm + 0 * own, design]), y)[:, 0]
    simulated = [np.mean(np.sum(gap**2, axis=1)) + 0.6 * tau2, np.mean(average**2) + tau2]
    planner = explorers.planner(pupils=pupils, r2_outcome=0.14 / means.var())
    assert planner.result.misses == pytest.approx(np.sqrt(simulated), rel=0.01)
    assert "do not beat" in planner.sentence
    assert "give each school the average effect" in planner.report().paragraph
    planner.close()


def test_the_verdict_on_five_moderators_turns_on_the_unit():
    planner = explorers.planner(n=40, p=5, r2_tau=0.6, pupils=10**9)
    widths = prediction.interval_width(np.square(planner.result.misses) / 0.2)
    assert widths.round(2).tolist() == [1.54, 1.89]
    assert "0.25 pupil SDs, or 0.56 times that of school means" in planner.report().paragraph
    planner.set(unit="school")
    assert "do not beat" in planner.sentence
    planner.close()


@pytest.mark.parametrize("p_treated", [0.5, 0.25])
def test_break_even_n_is_the_first_winning_size(p_treated):
    world, sizes = CROWD | {"p_treated": p_treated, "rho": 0.3}, np.arange(30, 2000)
    errors = [prediction.mspe(m, n=sizes, **world, method="exact") for m in ("moderator", "ancova")]
    assert prediction.break_even_n(**world) == sizes[errors[0] < errors[1]][0]
    assert np.isnan(prediction.break_even_n(**world | {"r2_tau": 0}))


def test_an_icc_of_zero_is_refused():
    with pytest.raises(InputError, match="icc"):
        prediction.school_variance(0)


def test_a_yes_or_no_outcome_is_pointed_out():
    passed = ROWS.assign(outcome=(ROWS["outcome"] > 0).astype(int))
    with pytest.warns(DataWarning, match="two values"):
        prediction.fit_effects(passed, outcome="outcome", treatment="treated", covariates="x1")


def test_weights_that_seem_to_beat_least_squares_are_pointed_out():
    narrow = pd.DataFrame({"x": np.linspace(-1, 1, 50)})
    shift = prediction.covariate_shift(narrow, 2 * narrow, "x")
    with pytest.warns(DataWarning, match="4.17 is too low"):
        shift.mspe(n=40, tau2=0.1, weighted=True, method="paper")


@pytest.mark.parametrize(
    ("r2_tau", "closer"), [(0, "the average effect"), (1, "these predictions")]
)
def test_the_write_up_says_which_answer_is_closer(r2_tau, closer):
    rows = prediction.simulate_trial(n=100, p=10, tau2=0.5, r2_outcome=0.8, r2_tau=r2_tau, seed=1)
    explorer = explorers.own_data(rows, outcome="outcome", treatment="treated", covariates=NAMES)
    assert f"we expect {closer} to be closer" in explorer.report().paragraph
    explorer.close()


def test_the_report_gives_the_turning_point_and_calls_a_near_tie_for_the_average():
    planner = explorers.planner(tau2=0.15**2, r2_tau=0.3)
    turn = float(re.search(r"is above ([\d.]+) pupil", planner.report().paragraph)[1])
    for change, verdict in [
        (-0.01, "do not beat"),
        (0.01, "barely beat"),
        (0.3, "moderators beat"),
    ]:
        planner.set(tau2=(turn + change) ** 2)
        assert verdict in planner.sentence
        assert ("its own prediction" in planner.report().paragraph) == (change == 0.3)
    planner.close()
