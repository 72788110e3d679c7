"""Preparing a table and growing the forests."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestRegressor

from trialwidgets import DataWarning, InputError, auxiliary, datasets
from trialwidgets.auxiliary.forest import Forest
from trialwidgets.core.progress import listening


def quick(frame, **options):
    return auxiliary.fit(frame, "score", **{"trees": 15} | options)


def test_the_forest_is_scikit_learns():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(300, 9)).astype(np.float32)
    # Mean 0 and range 1 exactly, so that our rescaling cannot break a tie differently.
    rank = np.argsort(np.argsort(x[:, 0] * x[:, 1] + rng.normal(size=300)))
    y = (np.round(np.linspace(-0.5, 0.5, 300) * 2**20) / 2**20)[rank]
    theirs = RandomForestRegressor(
        40, max_features=1 / 3, min_samples_split=10, oob_score=True, random_state=7
    ).fit(x, y)
    predictions, importance = Forest(40, 7, 2).out_of_bag(x, y, "")
    assert predictions == pytest.approx(theirs.oob_prediction_, abs=1e-9)
    assert importance == pytest.approx(theirs.feature_importances_)
    assert Forest(40, 7, 1).predict(x, y, -x, "") == pytest.approx(theirs.predict(-x), abs=1e-9)


def test_california_reaches_the_reference_values():
    schools = datasets.california_schools()
    with pytest.warns(DataWarning, match="identifier.*'school_id', 'school'") as said:
        full = auxiliary.fit(schools, outcome="api_2000", trees=40)
    assert len(said) == 1  # Last year's score is no leak.
    assert full.r2 == pytest.approx(0.96, abs=0.01)
    assert full.importance.index[0] == "api_1999"
    without = schools.drop(columns=["api_1999", "school_id", "school"])
    assert auxiliary.fit(without, "api_2000", trees=40).r2 == pytest.approx(0.86, abs=0.015)


def test_a_few_gaps_do_not_stunt_a_forest_of_few_covariates():
    """R's randomForest gives 0.82 on this matrix; a limit on the size of leaves gives 0.70."""
    high = datasets.california_schools().query("level == 'high'")
    assert (
        auxiliary.fit(high, "api_2000", ["api_1999", "pct_meals", "enrollment"], trees=50).r2 > 0.88
    )


def test_noise_is_not_predicted(towns):
    shuffled = towns.assign(score=np.random.default_rng(0).permutation(towns["score"]))
    assert -0.15 < quick(shuffled, trees=40).r2 < 0.01


def test_the_second_forest_finds_the_noisy_region(model, towns):
    error = model.predictions["predicted_error"].groupby(towns["region"]).mean()
    assert error["south"] > 1.6 * error["north"]
    assert model.importance["error"].idxmax() in ("region", "pretest")
    assert model.importance.sum().tolist() == pytest.approx([1, 1])


def test_seeds_matter_and_cores_do_not(towns):
    one, two, other = (quick(towns, workers=w, seed=s) for w, s in [(1, 3), (2, 3), (2, 4)])
    pd.testing.assert_frame_equal(one.predictions, two.predictions, check_exact=True)
    assert one.r2 != other.r2
    assert np.isfinite(quick(towns, trees=10).predictions).all(axis=None)


def test_units_of_measurement_do_not_matter(towns):
    odd = towns.assign(pretest=1e9 + towns["pretest"], score=towns["score"] * 1e-12)
    assert quick(odd).r2 == pytest.approx(quick(towns).r2, abs=0.01)


def test_columns_are_dropped_by_the_papers_rules(towns):
    row = np.arange(len(towns))
    table = towns.assign(
        constant="x",
        rare=row < 5,
        empty=np.nan,
        gaps_61=towns["pretest"].where(row >= 0.61 * len(row)) ** 2,
        gaps_60=towns["pretest"].where(row >= 0.6 * len(row)) ** 2,
    )
    before, model = table.copy(), quick(table)
    assert set(model.dropped) == {"constant", "rare", "empty", "gaps_61"}
    assert {"gaps_60", "gaps_60 missing", "income missing"} <= set(model.importance.index)
    pd.testing.assert_frame_equal(table, before)
    with pytest.warns(DataWarning, match="'rare'"):
        quick(table, covariates=["PRETEST", "rare"])


def test_gaps_get_the_mean_and_a_mark(model, towns):
    matrix = pd.DataFrame(model.data.matrix, towns.index, model.data.sources)
    filled = towns["income"].fillna(towns["income"].mean())
    assert matrix["income"].corr(filled) == pytest.approx(1)
    assert matrix["income missing"].eq(towns["income"].isna()).all()


@pytest.mark.parametrize("levels", [2, 6, 40])
def test_categories_are_learnt(levels):
    rng = np.random.default_rng(1)
    place = rng.integers(levels, size=1500)
    means = 5 * rng.permutation(np.linspace(-1, 1, levels))
    table = pd.DataFrame({"place": [f"p{i}" for i in place], "score": rng.normal(means[place])})
    assert quick(table).r2 == pytest.approx(1 - 1 / table["score"].var(), abs=0.03)


def test_what_needs_attention_is_reported(towns):
    with pytest.warns(DataWarning, match="nearly equals the outcome.*'copy'"):
        quick(towns.assign(copy=100 - towns["score"].round()))
    with pytest.warns(DataWarning, match="identifier.*'town_id'"):
        assert "town_id" in quick(towns.assign(town_id=range(len(towns)))).dropped
    with pytest.warns(DataWarning, match="Left out 3 of 1,200 rows"):
        model = quick(towns.assign(score=np.r_[[np.nan] * 3, towns["score"].iloc[3:]]))
    assert model.predictions.index.equals(towns.index[3:])
    for by in (towns["region"], towns["region"].to_numpy(), towns["region"].sort_index()):
        assert model.subgroups(by).astype(str).equals(towns["region"].iloc[3:].astype(str))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.assign(score="high"), {}, "'score' must hold numbers"),
        (lambda t: t.assign(score=3), {}, "'score' is constant"),
        (lambda t: t.assign(score=np.nan), {}, "Too few rows: 0 of 1,200"),
        (lambda t: t.assign(score=np.r_[np.inf, t["score"].iloc[1:]]), {}, "except for inf"),
        (lambda t: t.assign(score=t["score"] * 1e200), {}, "Rescale 'score'"),
        (lambda t: t.head(29), {}, "Too few rows"),
        (lambda t: t.drop(columns="score"), {}, "no column 'score'"),
        (lambda t: t[["score"]], {}, "no covariates"),
        (lambda t: t[["score"]].assign(a=1), {}, "'a' is nearly constant"),
        (lambda t: t.to_numpy(), {}, "must be a pandas DataFrame"),
        (lambda t: t, {"covariates": ["score"]}, "is the outcome"),
        (lambda t: t, {"covariates": []}, "no covariates"),
        (lambda t: t, {"seed": -1}, "seed must be"),
        (lambda t: t, {"trees": 2}, "trees must be"),
        (lambda t: t, {"workers": 0}, "workers must be"),
    ],
)
def test_bad_input_is_named(towns, change, options, message):
    with pytest.raises(InputError, match=message):
        quick(change(towns), **options)


def test_progress_is_shown_and_can_stop_the_work(towns):
    heard = []

    def listen(label, done, total):
        heard.append((done, total))
        if done == 3:
            raise KeyboardInterrupt

    with listening(listen), pytest.raises(KeyboardInterrupt):
        quick(towns, trees=20_000)
    assert heard == [(done, 20_000) for done in range(4)]
