import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.power import TTestIndPower

from trialwidgets.basics.explorers import many_trials
from trialwidgets.basics.two_arm import TwoArmTrial


@pytest.mark.parametrize(("n", "effect"), [(5, 1.0), (50, 0.3), (400, 0.1)])
def test_power_agrees_with_statsmodels(n, effect):
    assert TwoArmTrial(n=n).power(effect) == pytest.approx(TTestIndPower().power(effect, n, 0.05))


def test_the_cluster_mdes_has_its_power_on_simulated_pupils():
    trial, rng = TwoArmTrial(n=10, cluster_size=8, rho=0.2), np.random.default_rng(0)
    schools = rng.normal(0, np.sqrt(0.2), (2, 6000, 10, 1))
    control, treated = (schools + rng.normal(0, np.sqrt(0.8), (2, 6000, 10, 8))).mean(axis=3)
    p_values = stats.ttest_ind(treated + trial.mdes(), control, axis=1).pvalue
    assert np.mean(p_values < 0.05) == pytest.approx(0.8, abs=0.016)


def test_the_repeated_trials_are_significant_as_often_as_power_says():
    explorer, found = many_trials(n=5, effect=0.8), []
    for seed in range(30):
        explorer.set(seed=seed)
        found.append(explorer.result.significant.mean())
    assert np.mean(found) == pytest.approx(TTestIndPower().power(0.8, 5, 0.05), abs=0.022)
