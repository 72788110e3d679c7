"""Predictions and plans for the units of a trial, beside the truth that made the table."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.power import TTestIndPower

from trialwidgets import DataWarning, InputError, auxiliary

pytestmark = pytest.mark.filterwarnings("error::trialwidgets.DataWarning")


def test_new_rows_are_encoded_like_the_table(model, towns):
    south = towns[towns["region"] == "south"].head(50)
    shuffled = south.drop(columns="score").iloc[::-1, ::-1]
    np.testing.assert_array_equal(
        model.data.encode(shuffled)[::-1], model.data.matrix[towns.index.isin(south.index)]
    )
    new = shuffled.assign(pretest=np.linspace(-1.5, 1.5, 50))
    predicted = model.predict(new)
    assert predicted.index.equals(new.index)
    assert np.abs(predicted - 50 - 4 * new["pretest"]).mean() < 1.2
    with pytest.warns(DataWarning, match="unlike any.*'pretest', 'region'"):
        model.predict(new.assign(pretest=500, region="South"))
    with pytest.raises(InputError, match="no column 'income'"):
        model.predict(new.drop(columns="income"))


def test_no_row_is_predicted_from_its_own_outcome(model, towns):
    again = model.predict(towns.reset_index(drop=True))
    assert again.tolist() == model.predictions["prediction"].tolist()


@pytest.mark.parametrize("total", [7, 60])
def test_the_mdes_agrees_with_statsmodels(model, total):
    half, row = total // 2, model.sample_sizes(None, method="exact").iloc[0]
    size = TTestIndPower().solve_power(None, half, 0.05, 0.8, ratio=(total - half) / half)
    expected = size * np.sqrt([row["residual_variance"], row["variance"]])
    assert model.mdes(total, None).iloc[0, 1:].tolist() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("region", "sd"), [("north", 1), ("south", 3)])
def test_a_plan_follows_the_kind_of_unit_and_not_its_luck(model, towns, region, sd):
    rows = model.predictions[towns["region"] == region]
    lucky = rows["residual"].abs().nsmallest(60).index
    plan = model.plan(lucky, 3, units="raw")
    assert plan.scenarios.loc["subtract", "sd"] == pytest.approx(rows["residual"].std(), rel=0.15)
    assert plan.scenarios.loc["line", "sd"] == pytest.approx(sd, rel=0.1)
    size = 3 / plan.scenarios.loc["subtract", "sd"]
    assert plan.total_needed == 2 * np.ceil(TTestIndPower().solve_power(size, None, 0.05, 0.8))
    assert model.plan(lucky, plan.mdes * 1.0001, units="raw").power == pytest.approx(0.8, abs=1e-3)


def test_random_lists_get_much_the_same_plan(model, towns):
    lists = [towns.sample(60, random_state=seed).index for seed in range(30)]
    with pytest.warns(DataWarning):
        plans = pd.concat([model.plan(x).scenarios["total_needed"] for x in lists], axis=1)
    whole = model.sample_sizes(None, method="exact").iloc[0]
    assert plans.loc["subtract"].mean() == pytest.approx(whole["total_with"], rel=0.07)
    assert plans.loc["unadjusted"].mean() == pytest.approx(whole["total_without"], rel=0.07)
    own = [
        model.sample_sizes(towns.index.isin(x), method="exact").loc[True, "total_with"]
        for x in lists
    ]
    assert plans.loc["subtract"].std() < 0.6 * np.std(own)


def test_units_without_an_outcome_can_be_listed(model, towns):
    names = towns.index[towns["region"] == "south"][:60]
    with pytest.warns(DataWarning, match="Left out 60"):
        blind = auxiliary.fit(towns.assign(score=towns["score"].drop(names)), "score", trees=40)
    assert blind.plan(names, 1).mdes == pytest.approx(model.plan(names, 1).mdes, rel=0.1)


def test_what_speaks_against_a_plan_is_reported(model, towns):
    with pytest.warns(DataWarning, match="too short"):
        steady, varied = (model.plan(towns.index[:60], 0.1, tau2=x) for x in (0, 0.04))
    extra = varied.scenarios["sd"] ** 2 - steady.scenarios["sd"] ** 2
    assert extra.tolist() == pytest.approx([0.02 * model.sd**2] * 4)
    with pytest.warns(DataWarning, match="own residuals"):
        model.plan(model.predictions["residual"].abs().nlargest(60).index, 1)


@pytest.mark.parametrize(
    ("choose", "message"),
    [
        (lambda t: [*t.index[:9], "Atlantis"], "not row labels of the table: 'Atlantis'"),
        (lambda t: t["pretest"] > 0, "not row labels"),
        (lambda t: [*t.index[:9], t.index[0]], "listed twice"),
        (lambda t: t.index[:3], "at least 6"),
        (lambda t: [], "at least 6"),
        (lambda t: t, "30 other rows"),
    ],
)
def test_bad_lists_are_named(model, towns, choose, message):
    with pytest.raises(InputError, match=message):
        model.plan(choose(towns))
