"""Targets over placebo and the check of fit, against raw draws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from trialwidgets import DataWarning, InputError
from trialwidgets.datasets import migraine_trial
from trialwidgets.dose_ranging import posterior, simulate_trials
from trialwidgets.dose_ranging.explorers import next_cohort

pytestmark = pytest.mark.filterwarnings("error::trialwidgets.DataWarning")
DOSES, GAIN = np.array([0, 10, 25, 50, 100]), {"target": 0.2, "over_placebo": True}


def first_over_placebo(rates):
    return np.column_stack([rates - rates[:, :1] >= 0.2, np.ones(len(rates), bool)]).argmax(axis=1)


@pytest.mark.parametrize(
    ("y", "n"),
    [([3, 4, 9, 11, 13], [15, 12, 20, 20, 20]), ([1, 70, 90, 0, 190], [5, 200, 200, 0, 200])],
)
def test_independent_gains_against_raw_draws(y, n):
    rng, p = np.random.default_rng(0), posterior(DOSES, y, n, model="independent", **GAIN)
    rates = rng.beta(np.add(y, 0.5), np.subtract(n, y) + 0.5, (100_000, 5))
    med = first_over_placebo(rates)
    assert_allclose(p.med, np.bincount(med, minlength=6) / med.size, atol=0.005)
    assert_allclose(p.effective, (rates - rates[:, :1] >= 0.2).mean(axis=0), atol=0.005)
    for dose, rate in zip(DOSES, rates.T, strict=True):
        joint = np.bincount(6 * med + rng.binomial(5, rate), minlength=36).reshape(6, 6) / med.size
        assert_allclose(p.joint(dose), joint, atol=0.005)
        apart = stats.entropy(joint.sum(axis=0)) + stats.entropy(joint.sum(axis=1))
        gain = apart - stats.entropy(joint.ravel())
        assert p.information_gain()[dose] == pytest.approx(gain, abs=0.005)


def test_a_curves_gains_against_importance_sampling():
    rng, y = np.random.default_rng(0), np.array([6, 7, 9, 11, 15])
    placebo = rng.beta(0.1, 3, (400_000, 1))
    rates = (placebo + rng.uniform(0, 1 - placebo) * DOSES / 100).clip(1e-12)
    weights = special.softmax(np.log(rates) @ y + np.log1p(-rates) @ (20 - y))
    p = posterior(DOSES, y, [20] * 5, model=["linear"], **GAIN)
    assert_allclose(p.med, np.bincount(first_over_placebo(rates), weights), atol=0.015)
    assert_allclose(p.effective, weights @ (rates - rates[:, :1] >= 0.2), atol=0.015)


def test_a_gain_makes_placebo_worth_treating():
    counts = (DOSES, [1, 30, 36, 50, 60], [5, 100, 100, 100, 100])
    assert posterior(*counts, model="independent", **GAIN).allocation().idxmax() == 0
    assert posterior(*counts, 0.38, "independent").allocation("bar_med").idxmax() != 0


@pytest.mark.parametrize("method", [("bud", "independent"), ("bud", "emax"), ("equal", "mcp_mod")])
def test_simulated_trials_look_for_the_gain(method):
    """Placebo itself clears a rate of 20%, but only dose 50 gains 20 points."""
    trials = simulate_trials([0, 10, 25, 50], [0.3, 0.3, 0.3, 0.9], *method, 25, **GAIN)
    assert trials["correct"].tolist() == trials["selected"].eq(50).tolist()
    assert trials["correct"].mean() > 0.8


def test_a_gain_on_the_target_is_effective_though_floats_say_otherwise():
    trials = simulate_trials([0, 1, 2], [0.1, 0.3, 0.9], "equal", "independent", 25, **GAIN)
    assert trials["correct"].tolist() == trials["selected"].eq(1).tolist()


def test_a_high_placebo_rate_is_flagged_because_the_priors_distort_it():
    counts = (DOSES, [24, 26, 28, 31, 34], [40] * 5)
    with pytest.warns(DataWarning, match="60% responded on placebo"):
        p = posterior(*counts, particles=2000, **GAIN)
    # Only the flat curve's prior allows such a placebo, so it wins weight from a clear rise.
    assert p.model_weights["flat"] > 0.3


def test_a_gain_needs_a_placebo():
    with pytest.warns(DataWarning, match="gains are over dose 5"):
        posterior([5, 10], [1, 5], [9, 9], model="independent", **GAIN)
    with pytest.raises(InputError, match="over_placebo"):
        posterior([0, 10], [1, 5], [9, 9], over_placebo=0.2)


@pytest.mark.parametrize("model", ["bma", "emax"])
def test_an_early_peak_is_flagged_and_the_independent_model_finds_it(model):
    counts = (range(5), [20, 104, 60, 44, 40], [200] * 5)
    with pytest.warns(DataWarning, match=r"At dose 1, 52% responded.*model='independent'"):
        assert posterior(*counts, model=model, particles=2000).fit_p_value < 0.001
    plain = posterior(*counts, model="independent")
    assert (plain.best, plain.fit_p_value) == (1, None)


def test_the_report_carries_the_misfit():
    explorer = next_cohort(doses=range(5), responders=(20, 104, 60, 44, 40), patients=(200,) * 5)
    report = explorer.report()
    assert "rejects the model" in report.paragraph
    assert "Assuming no curve, the MED is most probably 1 " in report.paragraph
    assert any("do not fit" in note for note in report.warnings)


def test_the_p_value_of_a_flat_curve_is_the_chi_squared_one():
    """In large samples the deviance at a posterior draw is the G statistic plus a χ² on 1 df."""
    y = np.array([290, 310, 325, 280, 300])
    g = stats.chi2_contingency([y, 1000 - y], lambda_="log-likelihood").statistic
    expected = stats.chi2.sf(g + stats.chi2.ppf(np.arange(0.0005, 1, 0.001), 1), 5).mean()
    p = posterior(DOSES, y, [1000] * 5, model=["flat"])
    assert p.fit_p_value == pytest.approx(expected, abs=0.03)


def test_ordinary_trials_give_no_warning():
    assert posterior(*migraine_trial().to_numpy().T, particles=2000).fit_p_value > 0.2
    rng = np.random.default_rng(0)
    for n in [0, 1, 5, 40, 400] * 3:
        y = rng.binomial(n, 0.1 + 0.6 * DOSES / (DOSES + 30))
        assert posterior(DOSES, y, [n] * 5, particles=1000).fit_p_value > 0.025
