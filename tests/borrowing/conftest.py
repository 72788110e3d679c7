import pytest

from trialwidgets import borrowing, datasets


@pytest.fixture(scope="session")
def spx():
    new_trial = {"prior_mtx": 1, "mean_age": 53}
    return borrowing.SPx(datasets.adalimumab_trials(), new_trial=new_trial, seed=0)


@pytest.fixture
def trials():
    return datasets.adalimumab_trials()
