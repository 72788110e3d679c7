"""Clustered rows, 0/1 outcomes, wide tables and other learners, beside simulated truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.tree import ExtraTreeRegressor

from trialwidgets import DataWarning, InputError, auxiliary, datasets

pytestmark = pytest.mark.filterwarnings("error::trialwidgets.DataWarning")
RISE = {"effect_size": 0.05, "units": "raw", "method": "exact"}


def pupils(seed):
    """100 schools of 30. The pretest explains 0.2, and the schools' covariates nothing."""
    rng, school = np.random.default_rng(seed), np.repeat(np.arange(100), 30)
    table = pd.DataFrame(rng.normal(size=(100, 4))[school], columns=list("abcd"))
    pretest, shared, own = rng.normal(size=(3, 3000))
    y = 0.2**0.5 * pretest + 0.35**0.5 * shared[school] + 0.45**0.5 * own
    return table.assign(pretest=pretest, school=school, y=y)


def test_holding_out_clusters_gives_the_error_in_new_ones():
    model, new = (
        auxiliary.fit(pupils(0), "y", trees=40, cluster="school"),
        pd.concat(map(pupils, [1, 2, 3])),
    )
    row = model.sample_sizes(None).iloc[0]
    left = (new["y"] - model.predict(new)).var() / new["y"].var()
    assert 1 - model.r2 == pytest.approx(left, abs=0.06)
    assert model.r2 < 0.2 and "school" not in model.importance.index
    assert row["total_with_high"] > 1.16 * row["total_with_low"]  # Resampling rows gives 1.10.
    assert "planning.Trial" in repr(model)
    twin = auxiliary.fit(pupils(0), "y", trees=10, cluster="school", learner=KNeighborsRegressor())
    assert twin.r2 < 0.2


@pytest.mark.parametrize(
    "table",
    [
        pupils(0).drop(columns="school"),
        (15 * pupils(0).drop(columns="school")).round(),
        pupils(0)[["a", "pretest", "y"]],
        pupils(0)[["school", "pretest", "y"]],
        pupils(0)[["pretest", "y"]].assign(place=pupils(0)["school"].map("p{}".format)),
    ],
)
def test_unnamed_clusters_are_noticed(table):
    with pytest.warns(DataWarning, match="clusters.*cluster="):
        auxiliary.fit(table, "y", trees=10)


def test_ties_and_curves_are_not_taken_for_clusters():
    rng = np.random.default_rng(0)
    age, count = rng.integers(18, 80, 1500), rng.poisson(40, 1500)
    table = pd.DataFrame({"age": age, "bend": (age - 45) ** 2, "n": count, "log": np.log(count)})
    assert auxiliary.fit(table.assign(y=rng.normal(age / 9)), "y", trees=10).r2 > 0.6
    middle = datasets.california_schools().query("level == 'middle'")
    table = middle.drop(columns=["school_id", "school", "api_1999"])
    assert auxiliary.fit(table, "api_2000", trees=20).r2 > 0.8


@pytest.fixture(scope="module")
def events():
    """Exactly 5.3% have the event, and none of those in the "safe" quarter."""
    rng = np.random.default_rng(0)
    risk = rng.normal(size=2000)
    noisy = np.where(risk < -0.67, -9, risk + 0.6 * rng.normal(size=2000))
    table = pd.DataFrame({"risk": risk, "safe": risk < -0.67, "other": rng.normal(size=2000)})
    return table.assign(y=(stats.rankdata(-noisy) <= 106).astype(int))


@pytest.fixture(scope="module")
def rare(events):
    return auxiliary.fit(events, "y", trees=20)


def test_rates_agree_with_power_prop_test(rare, events):
    """R's power.prop.test gives 450.4 an arm for 0.053 to 0.103, and 636.4 for 0.053 to 0.023."""
    rise = rare.sample_sizes(None, 0.05, units="raw").iloc[0]
    assert (rise["rate"], rise["total_without"]) == pytest.approx((0.053, 900.8), rel=0.01)
    fall = rare.sample_sizes(None, -0.03, units="raw").iloc[0]
    assert fall["total_without"] == pytest.approx(1272.9, rel=0.01)
    assert rare.mdes(900, None)["mdes_without"].item() == pytest.approx(0.05, rel=0.01)
    assert rare.mdes(1272, None, fall=True)["mdes_without"].item() == pytest.approx(0.03, rel=0.01)
    percent = auxiliary.fit(events.assign(y=100 - 100 * events["y"]), "y", trees=10)
    assert percent.sample_sizes(None, -5, units="raw")["total_without"].item() == rise.total_without


def test_a_rate_has_its_power_in_raw_trials(rare):
    rng, total = np.random.default_rng(1), rare.sample_sizes(None, **RISE)["total_with"].item()
    rows = rare.predictions[["outcome", "prediction"]].to_numpy()
    y, prediction = rng.choice(rows, (2, 1500, total // 2)).transpose(3, 0, 1, 2)
    y[0] = np.maximum(y[0], rng.random(y[0].shape) < 0.05 / 0.947)
    power = np.mean(stats.ttest_ind(*(y - prediction), axis=1).pvalue < 0.05)
    assert power == pytest.approx(0.8, abs=0.03)
    assert rare.simulate_power(None, **RISE)["simulated"].item() == pytest.approx(power, abs=0.04)
    undersized = rare.simulate_power(None, total=626, analysis="unadjusted", **RISE)
    assert undersized["simulated"].item() == pytest.approx(0.646, abs=0.035)  # As R gives.


def test_a_subgroup_without_events(rare):
    with pytest.warns(DataWarning, match="never varies"):
        safe = rare.sample_sizes("safe", **RISE).loc[True]
    assert safe["tiny"] and safe["total_without"] == pytest.approx(304, rel=0.02)  # R: 151.9.
    with pytest.warns(DataWarning, match="no room"):
        assert rare.sample_sizes("safe", -0.03, units="raw").index.tolist() == [False]
    with pytest.raises(InputError, match="no room"):
        rare.sample_sizes(None, 5, units="raw")
    with pytest.raises(InputError, match="tau2 must be 0"):
        rare.simulate_power(None, tau2=0.1)


def test_screening_finds_slopes_and_bends_but_no_noise():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(300, 500))).add_prefix("x")
    noise = rng.normal(size=300)
    assert auxiliary.fit(table.assign(y=noise), "y", trees=30, fast=True).r2 < 0.02
    table = table.assign(y=2 * table["x7"] + 1.5 * table["x300"] ** 2 + noise)
    fast, usual = (auxiliary.fit(table, "y", trees=30, fast=each) for each in (True, False))
    assert set(fast.importance.index[:2]) == {"x7", "x300"}
    assert fast.r2 > usual.r2 - 0.03


def test_any_regressor_is_judged_on_rows_that_it_did_not_see(towns):
    line = auxiliary.fit(towns, "score", trees=10, learner=LinearRegression())
    assert line.r2 == pytest.approx(1 - 3.4 / 19.4, abs=0.02)
    assert line.importance.index[0] == "pretest"
    moved = towns.head(3).assign(pretest=[-1, 0, 1])
    assert line.predict(moved).tolist() == pytest.approx([46, 50, 54], abs=0.5)
    learner = ExtraTreeRegressor()  # It fits its own rows perfectly.
    first, again = (auxiliary.fit(towns, "score", trees=10, learner=learner) for _ in range(2))
    assert first.r2 == again.r2 < line.r2 and not hasattr(learner, "tree_")


def test_a_code_for_no_value_is_noticed(towns):
    with pytest.warns(DataWarning, match="-999 makes most of the variance"):
        auxiliary.fit(towns.assign(score=np.r_[-999, -999, towns["score"][2:]]), "score", trees=10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"learner": LogisticRegression()}, "scikit-learn regressor"),
        ({"learner": LinearRegression}, "scikit-learn regressor"),
        ({"cluster": "region"}, "at least 5 clusters"),
        ({"cluster": "income"}, "is missing in"),
        ({"cluster": "score"}, "named twice"),
    ],
)
def test_bad_settings_are_named(towns, options, message):
    with pytest.raises(InputError, match=message):
        auxiliary.fit(towns, "score", trees=10, **options)
