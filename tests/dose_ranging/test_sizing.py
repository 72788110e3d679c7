"""The size of a trial, against exact sums and against trials simulated at that size."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from trialwidgets import DataWarning, InputError
from trialwidgets.core.progress import listening
from trialwidgets.dose_ranging import explorers, simulate_trials, trial_size

pytestmark = pytest.mark.filterwarnings("error::trialwidgets.DataWarning")
DOSES, RATES = [0, 10, 40], np.array([0.28, 0.5, 0.7])


def exact(patients, rates=RATES):
    """The chance of each answer under equal allocation and the independent model."""
    n = patients // 3
    y = np.stack(np.meshgrid(*[np.arange(n + 1)] * 3)).reshape(3, -1)
    a, b, c = stats.beta.sf(0.4, np.arange(n + 1) + 0.5, n - np.arange(n + 1) + 0.5)[y]
    med = np.array([a, (1 - a) * b, (1 - a) * (1 - b) * c, (1 - a) * (1 - b) * (1 - c)])
    chance = np.prod(
        [stats.binom.pmf(range(n + 1), n, r)[k] for r, k in zip(rates, y, strict=True)], 0
    )
    return np.bincount(med.argmax(axis=0), chance, 4)


@pytest.fixture(scope="module")
def plan():
    return trial_size(DOSES, RATES, 0.75, model="independent", max_patients=150, trials=400)


def test_equal_allocation_against_a_sum_over_every_outcome(plan):
    curve = plan.curve.query("design == 'Equal' and patients % 3 == 0")
    gaps = curve["accuracy"] - [exact(size)[1] for size in curve["patients"]]
    assert len(curve) >= 3 and (gaps.abs() < 3 * curve["mc_se"]).all()
    found = plan.sizes.loc["Equal"]
    assert found["low"] < found["patients"] < found["high"] and found["patients"] % 3 == 0
    nearby = [exact(int(found["patients"]) + step)[1] for step in (-6, -3, 0, 3, 6)]
    assert np.mean(nearby) == pytest.approx(0.75, abs=0.04)  # The exact curve is jagged.
    assert abs(found["accuracy"] - nearby[2]) < 3 * found["accuracy_se"]
    false = exact(int(found["patients"]), [0.28] * 3)[1:3].sum()
    assert abs(found["false_med"] - false) < 3 * found["false_med_se"]


@pytest.mark.parametrize(
    ("design", "method"), [("BUD", ("bud", "independent")), ("MCP-Mod", ("equal", "mcp_mod"))]
)
def test_fresh_trials_have_the_accuracy_of_the_curve(plan, design, method):
    row = plan.curve.query("design == @design").iloc[3]
    trials = simulate_trials(DOSES, RATES, *method, 400, 9, max_patients=row["patients"], stop_at=1)
    assert abs(trials["correct"].mean() - row["accuracy"]) < 3 * 2**0.5 * row["mc_se"]


def test_it_shows_progress_and_ignores_the_order_of_doses():
    labels, small = set(), {"model": "independent", "max_patients": 40, "trials": 25}
    with listening(lambda label, *_: labels.add(label)):
        first = trial_size(DOSES, RATES, **small)
    assert {"Simulating BUD", "Simulating MCP-Mod"} <= labels
    second = trial_size(DOSES[::-1], RATES[::-1], **small)
    assert_allclose(first.curve["accuracy"], second.curve["accuracy"])


def test_a_dose_on_the_brink_is_named():
    with pytest.warns(DataWarning, match="dose 10 is within 2 points"):
        found = trial_size(DOSES, [0.1, 0.4, 0.41], 0.9, max_patients=30, trials=25)
    assert found.sizes["patients"].isna().all()


@pytest.mark.parametrize(
    ("change", "message"),
    [({"accuracy": 80}, "accuracy must"), ({"max_patients": 10}, "run-in"), ({"trials": 3}, "25")],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        trial_size(DOSES, RATES, **change)


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        ((0.1, 0.1, 0.1, 0.1, 0.9), "patients equally among the doses"),  # Too easy to adapt.
        ((0.3, 0.5, 0.1, 0.1, 0.1), "patients in cohorts of 5"),  # Only two doses matter.
        ((0.37, 0.37, 0.37, 0.43, 0.43), "No design is accurate enough"),
    ],
)
def test_the_protocol_adapts_only_when_that_pays(rates, words):
    plan = explorers.how_many_patients(
        true_rates=rates, model="independent", max_patients=150, trials=50
    )
    assert words in plan.report().paragraph


def test_patients_at_each_dose_against_trials_simulated_at_that_size(plan):
    assert_allclose(plan.patients_at.sum(), plan.sizes["patients"].fillna(150))
    size = plan.sizes.at["BUD", "patients"]
    trials = simulate_trials(
        DOSES, RATES, "bud", "independent", 200, 9, max_patients=size, stop_at=1
    )
    each = trials.filter(like="patients_at")
    assert (
        np.abs(each.mean().to_numpy() - plan.patients_at["BUD"]) < 5 * each.sem().to_numpy()
    ).all()


def test_the_report_tries_the_chosen_size_on_a_weaker_drug():
    """Its rates are 10%, 32.5% and 62.5%, so its MED is the top dose and not the middle one."""
    inputs = {"doses": DOSES[::-1], "true_rates": (0.8, 0.4, 0.1), "target": 0.35, "accuracy": 0.7}
    explorer = explorers.how_many_patients(**inputs, model="independent", trials=400)
    plan, weaker = explorer.result, explorer.result.others["weaker"]
    assert_allclose(weaker["true_rates"], [0.625, 0.325, 0.1])
    rule, model = {"BUD": ("bud", "independent"), "Equal": ("equal", "independent")}.get(
        plan.chosen, ("equal", "mcp_mod")
    )
    same = {"target": 0.35, "max_patients": int(plan.size(plan.chosen)), "stop_at": 1}
    right = simulate_trials(DOSES, [0.1, 0.325, 0.625], rule, model, 1000, 9, **same)["correct"]
    assert abs(right.mean() - weaker["value"]) < 3.5 * weaker["mc_se"]
    assert f"the MED is 40 and the accuracy is {weaker['value']:.0%}" in explorer.report().paragraph
