"""Users' tables of historical trials."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from trialwidgets import DataWarning, InputError, borrowing
from trialwidgets.borrowing.history import read_history

pytestmark = pytest.mark.filterwarnings("error::trialwidgets.DataWarning")
NEW = {"prior_mtx": 1, "mean_age": 53}


def test_the_printed_percentages_give_the_counts(trials):
    printed = [39.5, 21.0, 24.0, 39.3, 26.4, 40.2, 29.5, 22.0, 12.6, 10.0, 18.2]
    for unit, rates in [
        ("percent", printed),
        ("percent", [f" {p}%" for p in printed]),
        ("proportion", np.divide(printed, 100)),
    ]:
        read = read_history(trials.assign(rate=rates), "Rate", unit=unit)
        assert read.responders.tolist() == [17, 13, 48, 24, 28, 196, 93, 13, 11, 7, 20]


def test_covariates_are_centred_and_scaled(trials):
    x = read_history(trials, covariates=list(NEW)).design()
    assert x.mean().tolist() == approx([1, 0, 0])
    assert (np.ptp(x["prior_mtx"]), x["mean_age"].std()) == approx((1, 0.5))


def test_names_labels_and_units_do_not_matter(spx, trials):
    other = pd.DataFrame(
        {
            " Y ": trials["responders"].astype(str),
            "N": trials["size"],
            "Before": trials["prior_mtx"].map({0: "none", 1: "with MTX"}),
            "Months": 12 * trials["mean_age"],
        }
    ).set_axis(["same"] * 11)
    untouched = other.copy()
    prior = borrowing.SPx(other, "y", "n", {"before": "WITH mtx", "months": 12 * 53})
    assert prior.posterior(22, 75).weights == approx(spx.posterior(22, 75).weights, abs=0.005)
    pd.testing.assert_frame_equal(other, untouched)


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        ({"responders": 100}, {}, "more responders than patients: 100.0, 100.0, .* rows 0, 1, 3"),
        ({"responders": 3.5}, {}, 'whole numbers.*unit="percent"'),
        ({"responders": -1}, {}, "negative"),
        ({"responders": 101}, {"unit": "percent"}, "at most 100"),
        ({"size": 0}, {}, "whole numbers of patients"),
        ({}, {"size": "patients"}, "no column 'patients'"),
        ({}, {"new_trial": {"mean_age": None}}, "'mean_age' is missing"),
        ({}, {"new_trial": {"mean_age": np.nan}}, "'mean_age' is missing"),
        ({}, {"new_trial": {"mean_age": "old"}}, "'mean_age' must be a number"),
        ({}, {"new_trial": {"prior_mtx": 1}, "covariates": list(NEW)}, "'mean_age' is missing"),
        ({}, {"new_trial": {"age": 53}}, "Did you mean 'mean_age'"),
        ({}, {"new_trial": {"trial": "STAR"}}, "names the trials"),
        ({}, {"new_trial": [1, 53]}, "must map covariates"),
        ({"place": ["a", "b"] * 5 + ["a"]}, {"new_trial": {"place": "c"}}, "no historical trial"),
        ({}, {"seed": -1}, "seed"),
    ],
)
def test_bad_tables_are_refused_by_name(trials, change, arguments, message):
    with pytest.raises(InputError, match=message):
        borrowing.SPx(trials.assign(**change), **arguments)


def test_extrapolation_is_reported(spx):
    with pytest.warns(DataWarning, match="70, outside the historical range of 48.8 to 56.1"):
        far = spx.replace(new_trial=NEW | {"mean_age": 70})
    assert far.posterior(0, 0).given("reg").sd > 2 * spx.posterior(0, 0).given("reg").sd


def test_one_trial_works_with_covariates_that_it_cannot_use(trials):
    with pytest.warns(DataWarning) as caught:
        prior = borrowing.SPx(trials.head(1), new_trial=NEW)
    assert "can play no part" in str(caught[0].message)
    assert prior.posterior(22, 75).mean == borrowing.SPx(trials.head(1)).posterior(22, 75).mean


def test_collinear_covariates_are_reported_and_still_predict(spx, trials):
    with pytest.warns(DataWarning, match="cannot tell"):
        prior = borrowing.SPx(
            trials.assign(again=trials["mean_age"]), new_trial=NEW | {"again": 53}
        )
    assert prior.posterior(22, 75).mean == approx(spx.posterior(22, 75).mean, abs=0.002)


def test_doubtful_rows_are_reported(trials):
    with pytest.warns(DataWarning, match="Left out 1 of 11"):
        assert len(read_history(trials.replace({"size": {43: np.nan}})).size) == 10
    with pytest.warns(DataWarning, match="No whole number"):
        read_history(pd.DataFrame({"responders": [33.3], "size": [10]}), unit="percent")
