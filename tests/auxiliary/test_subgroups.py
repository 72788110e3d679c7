"""Subgroups and their sample sizes, beside pandas, statsmodels and simulated truth."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from trialwidgets import DataWarning, InputError, auxiliary
from trialwidgets.auxiliary import forest, sizes
from trialwidgets.auxiliary.subgroups import Grouping, by_column

Z2 = (stats.norm.ppf(0.975) + stats.norm.ppf(0.8)) ** 2


@pytest.mark.parametrize("by", ["predicted_error", "region", "pretest", "absences", "income"])
def test_every_column_can_be_recomputed_from_the_rows(model, towns, by):
    table, delta = model.sample_sizes(by), 0.2 * towns["score"].std()
    assert table["size"].sum() == len(towns)
    for label, rows in model.predictions.groupby(model.subgroups(by), observed=True):
        line = sm.OLS(rows["outcome"], sm.add_constant(rows["prediction"])).fit()
        expected = {
            "size": len(rows),
            "variance": towns.loc[rows.index, "score"].var(),
            "mse": (rows["residual"] ** 2).mean(),
            "mse_recalibrated": line.ssr / len(rows),
            "total_with": np.ceil(4 * rows["residual"].var() * Z2 / delta**2),
            "total_without": np.ceil(4 * rows["outcome"].var() * Z2 / delta**2),
            "per_arm_with": np.ceil(2 * rows["residual"].var() * Z2 / delta**2),
        }
        assert table.loc[label, list(expected)].to_dict() == pytest.approx(expected)


def test_labels_stay_with_their_rows(model, towns):
    assert (
        model.subgroups("pretest").cat.codes.eq(pd.qcut(towns["pretest"], 10, labels=False)).all()
    )
    assert model.subgroups("absences").eq(np.where(towns["absences"] == 0, "0", "not 0")).all()
    assert model.subgroups("income").eq("(missing)").equals(towns["income"].isna())
    assert model.subgroups("income missing").eq("yes").eq(towns["income"].isna()).all()
    error = model.predictions["predicted_error"].groupby(model.subgroups(), observed=True)
    assert (error.max().to_numpy()[:-1] <= error.min().to_numpy()[1:]).all()
    assert error.size().tolist() == [120] * 10


def test_repeated_row_labels_change_nothing(model, towns):
    twin = auxiliary.fit(towns.set_axis([7] * len(towns)), "score", trees=80)
    pd.testing.assert_frame_equal(twin.sample_sizes("absences"), model.sample_sizes("absences"))


@given(
    st.lists(
        st.one_of(st.none(), st.integers(0, 30), st.floats(1, 1 + 1e-9)), min_size=1, max_size=80
    )
)
def test_any_numbers_get_distinct_nonempty_subgroups(values):
    column = pd.Series(values, dtype=float, name="x")
    grouping = by_column(column)
    assert len(set(grouping.labels)) == len(grouping.labels)
    assert set(grouping.codes) == set(range(len(grouping.labels)))
    assert pd.Series(grouping.codes).groupby(column.fillna(-1)).nunique().eq(1).all()


def test_a_category_keeps_its_own_order():
    column = pd.Series(pd.Categorical(["high", "low", None, "high"], ["low", "unused", "high"]))
    grouping = by_column(column.rename("x"))
    assert (grouping.labels, grouping.codes.tolist()) == (
        ["low", "high", "(missing)"],
        [1, 0, 2, 1],
    )


def test_the_three_units_of_an_effect(model):
    own = model.sample_sizes(units="subgroup_sd")
    assert (own[["total_without", "total_without_low", "total_without_high"]] == 785).all(axis=None)
    raw = model.sample_sizes(effect_size=0.2 * model.sd, units="raw")
    pd.testing.assert_frame_equal(raw, model.sample_sizes())


def test_the_bootstrap_covers_the_true_variances():
    rng, groups, n = np.random.default_rng(0), 300, 150
    prediction, residual = rng.normal(size=(2, groups * n))
    grouping = Grouping("g", np.arange(groups * n) % groups, list(range(groups)))
    ends = sizes.bootstrap(grouping, prediction + residual, prediction, seed=0)
    truth = [1, 2, 0.5]
    covered = ((ends[:, 0] <= truth) & (truth <= ends[:, 1])).mean(axis=0)
    assert covered == pytest.approx([0.94] * 3, abs=0.04)


def test_intervals_agree_with_scipy(model, towns):
    south = model.predictions.loc[towns["region"] == "south", "residual"]
    theirs = stats.bootstrap([south], np.var, method="percentile", n_resamples=3000, rng=0)
    expected = 4 * np.array(theirs.confidence_interval) * Z2 / (0.2 * model.sd) ** 2
    ours = model.sample_sizes("region").loc["south", ["total_with_low", "total_with_high"]]
    assert ours.tolist() == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("units", sizes.UNITS)
def test_tiny_subgroups_are_flagged_and_single_rows_reported(model, units):
    labels = ["alone"] + ["pair"] * 2 + ["29"] * 29 + ["30"] * 30 + ["rest"] * 1138
    with pytest.warns(DataWarning, match="'alone'"):
        table = model.sample_sizes(pd.Categorical(labels), units=units)
    assert table["tiny"].to_dict() == {"29": True, "30": False, "pair": True, "rest": False}
    assert np.isfinite(table.astype(float)).all(axis=None)


def test_the_sweep_takes_the_top_of_both_forests(model):
    leaders = {
        name for each in model.importance for name in model.importance[each].nlargest(2).index
    }
    sweep = model.sweep(2, power=0.9, intervals=True)
    assert set(sweep["by"]) == leaders | {"predicted_error"}
    for by, part in sweep.groupby("by"):
        alone = model.sample_sizes(by, power=0.9)
        assert part["subgroup"].tolist() == alone.index.tolist()
        pd.testing.assert_frame_equal(part[alone.columns].set_axis(alone.index), alone)


def test_asking_again_grows_no_tree(model, monkeypatch):
    monkeypatch.setattr(forest, "_vote", lambda *_: pytest.fail("A tree was grown."))
    first = model.sample_sizes("region")
    first.loc[:, "variance"] = 0.0  # The caller's table is their own.
    stricter = model.sample_sizes("region", alpha=0.01)
    assert (stricter["total_without"] > first["total_without"]).all()
    assert len(model.sweep()) > 30


def test_compare_and_correlations_agree_with_pandas(model, towns):
    table, south = model.compare("absences", "NOT 0"), towns["absences"] != 0
    income, sd = towns["income"], towns["income"].std()
    expected = [income[south].mean(), income[~south].mean()]
    expected += [(expected[0] - expected[1]) / sd, income[south].isna().mean()]
    assert table.loc["income"].iloc[:4].tolist() == pytest.approx(expected)
    assert table.loc["region=south", "mean"] == pytest.approx(
        towns["region"][south].eq("south").mean()
    )
    assert table.index[0] == "absences"
    assert model.correlations().loc["score", "income"] == pytest.approx(towns["score"].corr(income))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda m: m.sample_sizes("regoin"), "Did you mean 'region'"),
        (lambda m: m.sample_sizes("score"), "is the outcome"),
        (lambda m: m.sample_sizes(["region", "income"]), "one value for each"),
        (lambda m: m.sample_sizes(pd.Series(range(1200))), "row labels"),
        (lambda m: m.sample_sizes([f"x{i}" for i in range(1200)]), "fewer values"),
        (lambda m: m.sample_sizes(effect_size=0), "effect_size must be"),
        (lambda m: m.sample_sizes(effect_size="big"), "effect_size must be"),
        (lambda m: m.sample_sizes(alpha=[0.1, 0.2]), "alpha must be a single"),
        (lambda m: m.sample_sizes(power=80), "power must be"),
        (lambda m: m.sample_sizes(units="points"), "units must be"),
        (lambda m: m.compare("region", "east"), "no subgroup 'east'"),
        (lambda m: m.compare(None, "all"), "no rest"),
        (lambda m: m.refit_without(None, "all"), "only 0 rows are left"),
        (lambda m: m.simulate_power(total=3), "total must be"),
        (lambda m: m.simulate_power(effect_size=1e-4), "too large to simulate"),
        (lambda m: m.simulate_power(subgroups=[]), "subgroups is empty"),
        (lambda m: m.correlations(["region"]), "must hold numbers"),
    ],
)
def test_bad_questions_are_named(model, ask, message):
    with pytest.raises(InputError, match=message):
        ask(model)
