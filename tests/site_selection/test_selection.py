"""Selections, their measures, refusals, and awkward frames."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from trialwidgets import DataWarning, InputError
from trialwidgets.core.errors import collect_reports
from trialwidgets.site_selection import (
    california,
    evaluate_sample,
    select_sites,
    simulate_trials,
    trade_off,
)

NAMES = ["a", "b", "kind"]
TRIAL = {"n": 100, "rho": 0.2, "r2": 0.5}
pytestmark = pytest.mark.filterwarnings("ignore:The sites .* B index")


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    columns = {"a": rng.normal(size=200), "b": rng.exponential(size=200)}
    columns["kind"] = rng.choice(["city", "town", "rural"], 200, p=[0.5, 0.3, 0.2])
    return pd.DataFrame(columns, index=[f"s{i}" for i in range(200)])


def test_measures_agree_with_statsmodels(frame):
    sample = evaluate_sample(frame, ["a", "b"], frame.index[:25])
    z = ((frame[["a", "b"]] - frame[["a", "b"]].mean()) / frame[["a", "b"]].std())[:25]
    fit = sm.OLS(np.arange(25.0), sm.add_constant(z)).fit()
    variances = np.diag(fit.normalized_cov_params)
    assert sample.r_x.to_dict() == pytest.approx(z.std().to_dict())
    assert sample.leverage.to_numpy() == pytest.approx(fit.get_influence().hat_matrix_diag)
    assert sample.mean_inflation == pytest.approx(25 * variances[0])
    assert sample.partial_r_x.to_numpy() == pytest.approx((24 * variances[1:]) ** -0.5)


def test_b_index_is_one_for_everyone_and_low_for_one_tail(frame):
    assert evaluate_sample(frame, NAMES, frame).b_index == pytest.approx(1, abs=1e-3)
    assert evaluate_sample(frame, NAMES, frame["a"].nlargest(20).index).b_index < 0.5


def power_for(sample, column, slope, **design):
    z = sample.standardized
    z = z[[column, *z.columns.drop(column)]]
    runs = simulate_trials(z, slope * z[column], trials=3000, **TRIAL, **design)
    return (runs["p_value"] < 0.05).mean()


@pytest.mark.parametrize(
    ("size", "n_optimal", "p_treated"), [(41, 0, 0.5), (41, 41, 0.3), (20, 8, 0.5)]
)
def test_trials_find_what_is_detectable_four_times_in_five(size, n_optimal, p_treated):
    found = select_sites(california.schools(), california.MODERATORS, size, n_optimal)
    slope = found.detectable(p_treated=p_treated, **TRIAL)["pct_mobility"]
    power = power_for(found, "pct_mobility", slope, p_treated=p_treated)
    assert power == pytest.approx(0.8, abs=0.03)


def test_the_detectable_mean_effect_by_statsmodels(frame):
    sample = evaluate_sample(frame, ["a", "b"], frame["a"].nlargest(24).index)
    rng, x = np.random.default_rng(0), sm.add_constant(sample.standardized.to_numpy())
    effect, found = sample.detectable(**TRIAL)["mean effect"], []
    for _ in range(1000):
        t = rng.permutation(np.repeat([0.5, -0.5], 12))
        y = effect * t + rng.normal(0, 0.108**0.5, 24)
        found.append(sm.OLS(y, np.c_[x, t[:, None] * x]).fit().pvalues[3] < 0.05)
    assert np.mean(found) == pytest.approx(0.8, abs=0.04)


def test_the_formula_warns_where_it_promises_too_much():
    county = california.county_samples()["Sacramento"]
    sample = evaluate_sample(california.schools(), california.MODERATORS, county)
    with pytest.warns(DataWarning, match="too hopeful.*'pct_mobility'"):
        assert power_for(sample, "pct_mobility", sample.mdes(**TRIAL)["pct_mobility"]) < 0.7


def test_a_low_b_index_is_reported_and_a_sound_plan_is_not():
    schools, moderators = california.schools(), california.MODERATORS
    with pytest.warns(DataWarning, match="B index of 0.75, below 0.8"):
        select_sites(schools, moderators)
    with collect_reports() as notes:
        plan = select_sites(schools, moderators, n_optimal=21)
        plan.reselect(plan.sites.index[-1]).recruitment_list()
        assert power_for(plan, "enrollment", plan.mdes(**TRIAL)["enrollment"]) > 0.78
    assert notes == []
    assert plan.b_index_generalizer == pytest.approx(0.6104, abs=0.001)  # Its recipe, run in R.


@pytest.mark.parametrize(
    ("sites", "value", "exclude"),
    [(["s7"], 99999, []), (["s7"], 99999, ["s7"]), (["s7", "s8", "s9"], -99, [])],
)
def test_a_wild_value_is_named_with_its_site(frame, sites, value, exclude):
    frame.loc[sites, "b"] = value
    with pytest.warns(DataWarning, match=f"'b' is {value}.0 at site {str(sites)[1:-1]}, and"):
        select_sites(frame, NAMES, 20, exclude=exclude)


def test_strata_are_recovered_and_sampled_in_proportion():
    centres = np.repeat([0, 10, 20], [60, 30, 10])
    frame = pd.DataFrame({"x": centres + np.random.default_rng(0).normal(size=100)})
    samples = [select_sites(frame, "x", 10, 0, seed=seed, strata=3) for seed in range(60)]
    assert samples[0].strata.tolist() == (centres // 10 + 1).tolist()
    assert samples[0].strata_r2 == pytest.approx(
        sm.OLS(frame["x"], pd.get_dummies(centres, dtype=float)).fit().rsquared
    )
    for sample in samples:
        assert np.bincount(centres[sample.sites.index] // 10).tolist() == [6, 3, 1]
    assert len({label for sample in samples for label in sample.sites.index}) > 95
    topped_up = select_sites(frame, "x", 10, 0, keep=range(6), strata=3)
    assert np.bincount(centres[topped_up.sites.index] // 10).tolist() == [6, 3, 1]


@pytest.mark.parametrize("n_optimal", [0, 5, 20, None])
def test_keep_and_exclude_hold_for_every_split(frame, n_optimal):
    before, refused = frame.copy(), select_sites(frame, NAMES, 20).sites.index[:8]
    keep = frame.index.difference(refused)[:3]
    found = select_sites(frame, NAMES, 20, n_optimal, keep, refused)
    assert found.sites.index.nunique() == 20
    assert set(keep) <= set(found.sites.index) - set(refused)
    assert not set(refused) & set(found.sites.index)
    assert (found.roles == "optimal").sum() == min(17, 20 if n_optimal is None else n_optimal)
    assert found.d == pytest.approx(evaluate_sample(frame, NAMES, found.sites).d)
    pd.testing.assert_frame_equal(found.sites, before.loc[found.sites.index])
    pd.testing.assert_frame_equal(frame, before)
    assert pickle.loads(pickle.dumps(found)).d == found.d


def test_replacements_are_ranked_and_reselect_takes_the_first(frame):
    found = select_sites(frame, NAMES, 14, 6, exclude=["s0"])
    table, sites = found.recruitment_list(2), found.sites.index
    assert table.index[table["rank"] == 0].equals(sites)
    assert not {"s0", *sites} & set(table.index[table["rank"] > 0])
    for place, rows in table.groupby("place"):
        after = found.reselect([rows.index[0]])
        assert after.sites.index.tolist() == [*sites[: place - 1], rows.index[1], *sites[place:]]
        assert after.d == pytest.approx(rows["d"].iloc[1])
        if rows["role"].iloc[0] == "stratified":
            assert rows["stratum"].nunique() == 1
    best, taken = select_sites(frame, NAMES, 14), select_sites(frame, NAMES, 14).sites.index
    every = [
        evaluate_sample(frame, NAMES, [*taken[1:], s]).d for s in frame.index.difference(taken)
    ]
    assert best.recruitment_list(1)["d"].iloc[1] == pytest.approx(max(every))


def test_every_backup_is_another_school_and_the_exported_list_stays_good():
    plan = select_sites(california.schools(), california.MODERATORS, 41, 21)
    table = plan.recruitment_list(2)
    assert table.index.nunique() == 123
    first, second, third = (table.index[table["rank"] == rank] for rank in range(3))
    assert plan.reselect(first[25:]).reselect(first[:25]).sites.index.equals(second)
    assert plan.reselect([*second, *first]).sites.index.equals(third)
    later = plan.reselect(first[30]).recruitment_list(2)
    assert later.query("place != 31").index.equals(table.query("place != 31").index)


def test_a_frame_too_small_for_the_backups_says_so_and_lends_what_it_has(frame):
    plan = select_sites(frame[:14], ["a"], 10)
    with pytest.warns(DataWarning, match="too small.*6 of the 10 places have fewer"):
        table = plan.recruitment_list(1)
    assert sorted(table.index) == sorted(frame.index[:14])
    after = plan.reselect(plan.sites.index[[9, 0]]).sites.index
    assert (after.nunique(), after[0]) == (10, table.index[1])


def test_a_refusal_is_never_offered_again(frame):
    found, refused = select_sites(frame, NAMES, 10), set()
    for _ in range(6):
        refused.add(found.sites.index[0])
        found = found.reselect(found.sites.index[0])
        assert not refused & set(found.recruitment_list().index)


def test_the_users_columns_keep_their_names(frame):
    table = select_sites(frame.assign(rank="mine", d=7), NAMES, 8).recruitment_list(0)
    assert set(table["rank"]) == {"mine"}
    assert set(table["selection_rank"]) == {0}


def test_incomplete_rows_are_reported_and_cannot_be_kept(frame):
    frame.loc["s3", "a"] = np.nan
    with pytest.warns(DataWarning, match="Left out 1 of 200"):
        found = select_sites(frame, NAMES, 199, exclude=["s3"])
    assert set(found.sites.index) == set(frame.index) - {"s3"}
    with pytest.raises(InputError, match="No site is left"):
        found.reselect("s4")
    with pytest.warns(DataWarning), pytest.raises(InputError, match="missing moderator"):
        select_sites(frame, NAMES, 10, keep=["s3"])


def test_repeated_and_nested_labels(frame):
    twice = frame.set_axis(np.arange(200) // 2)
    assert select_sites(twice, NAMES, 10).d == select_sites(frame, NAMES, 10).d
    with pytest.raises(InputError, match="labels 2 rows"):
        select_sites(twice, NAMES, 10, keep=[3])
    nested = frame.set_axis(pd.MultiIndex.from_product([range(20), range(10)]))
    assert select_sites(nested, NAMES, 10, keep=[(3, 4)]).recruitment_list().index[0] == (3, 4)


def test_a_sample_that_misses_a_category_says_so(frame):
    cities = frame.index[frame["kind"] == "city"][:9]
    with pytest.warns(DataWarning, match="d is 0"):
        found = select_sites(frame, NAMES, 10, keep=cities)
    assert found.d == 0
    assert found.recruitment_list(1)["d"].max() > 0
    with pytest.raises(InputError, match="cannot separate"):
        found.mdes(n=10, rho=0.1)
    assert select_sites(frame, NAMES, 11, keep=cities).d > 0


def test_the_trade_off_runs_both_ways():
    means = california.trade_off().groupby("n_optimal").mean()
    assert means["d"].is_monotonic_increasing
    assert means["b_index"].is_monotonic_decreasing


def test_trade_off_rows_are_selections(frame):
    curve = trade_off(frame, ["a", "b"], 12, draws=1, seed=3).set_index("n_optimal")
    assert curve.index[[0, -1]].tolist() == [0, 12]
    assert curve.loc[4, "d"] == select_sites(frame, ["a", "b"], 12, 4, seed=3, starts=2).d
    with pytest.raises(InputError, match="n_optimal is empty"):
        trade_off(frame, NAMES, 12, [])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"size": 4}, "too few sites for 4 covariate columns"),
        ({"size": 201}, "more than the 200 sites"),
        ({"size": 200, "exclude": "s1"}, "once 1 are excluded"),
        ({"size": 7.5}, "size must be a whole number"),
        ({"covariates": ["a", "b", "sum"]}, "collinear"),
        ({"covariates": []}, "covariates is empty"),
        ({"keep": ["s1"], "exclude": ["s2", "s1"]}, "both keep and exclude: 's1'"),
        ({"keep": [f"s{i}" for i in range(11)]}, "keep names 11 sites"),
        ({"keep": [3]}, "it has no 3"),
        ({"exclude": [True, False]}, "mask"),
        ({"n_optimal": 11}, "n_optimal must"),
        ({"seed": -1}, "seed must"),
    ],
)
def test_bad_input_is_named(frame, changes, message):
    with pytest.raises(InputError, match=message):
        select_sites(frame.eval("sum = a + b"), **{"covariates": NAMES, "size": 10} | changes)


def test_excluding_a_whole_category_is_refused(frame):
    with pytest.raises(InputError, match="not excluded"):
        select_sites(frame, NAMES, 10, exclude=frame.index[frame["kind"] == "town"])


def test_stratified_draws_that_cannot_fit_a_rare_category_count_as_the_worst():
    frame = pd.DataFrame({"x": np.linspace(-1, 1, 200), "rare": np.arange(200) % 20 == 0})
    chosen = select_sites(frame, ["x", "rare"], size=30, n_optimal=0, strata=1)
    draws = chosen.if_stratified(n=50, rho=0.1)
    for seed, row in draws.iterrows():
        with warnings.catch_warnings(action="ignore"):
            drawn = select_sites(frame, ["x", "rare"], size=30, n_optimal=0, strata=1, seed=seed)
        assert np.isinf(row).all() == (drawn.sites["rare"].sum() < 2)
    assert 0 < np.isinf(draws["x"]).sum() < 9
    with pytest.raises(InputError, match="rho must be"):
        chosen.if_stratified(n=50, rho=2)
