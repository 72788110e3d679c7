"""Distances, weights and coverage, against statsmodels and cases with known answers."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from trialwidgets import DataWarning, InputError, prediction
from trialwidgets.prediction import california, simulation

NAMES = california.COVARIATES
STATE = california.elementary_schools()
FRESNO = STATE[STATE["county"] == "Fresno"]


@pytest.fixture(scope="module")
def shift():
    return prediction.covariate_shift(FRESNO, STATE, NAMES)


def test_distances_are_the_mean_leverage_of_the_target(shift):
    assert (round(shift.mahalanobis, 4), round(shift.burg, 4)) == (1.7733, 9.9809)
    x = (STATE[NAMES] - FRESNO[NAMES].mean()).to_numpy()
    leverage = np.mean(np.sum(x @ np.linalg.inv(FRESNO[NAMES].cov()) * x, axis=1))
    assert shift.mahalanobis + shift.burg * (1 - 1 / len(x)) == pytest.approx(leverage)


def test_weights_and_coverage_agree_with_statsmodels(shift):
    stacked = sm.add_constant(pd.concat([FRESNO, STATE])[NAMES].to_numpy())
    in_source = np.arange(len(stacked)) < len(FRESNO)
    chance = sm.Logit(in_source, stacked).fit(disp=0).predict()
    odds = (1 - chance) / chance
    w = odds[in_source]
    assert shift.weights.to_numpy() == pytest.approx(w / w.sum(), rel=1e-3)
    assert shift.effective_size(len(w)) == pytest.approx(w.sum() ** 2 / (w**2).sum(), rel=1e-3)
    inside = pd.Series(odds[~in_source]).between(w.min() * (1 - 1e-9), w.max() * (1 + 1e-9))
    assert shift.coverage == pytest.approx(inside.mean())


def test_normal_populations_have_known_answers():
    rng = np.random.default_rng(0)
    source, target = (pd.DataFrame({"x": rng.normal(mean, 1, 30_000)}) for mean in (0, 0.7))
    found = prediction.covariate_shift(source, target, "x")
    assert found.vif == pytest.approx(np.exp(0.7**2), rel=0.04)
    assert found.b_index == pytest.approx(np.exp(-(0.7**2) / 8), abs=0.005)
    assert found.weights @ source["x"] == pytest.approx(0.7, abs=0.03)
    assert found.selection_bias({"X": 2}) == pytest.approx(-1.4, abs=0.04)
    wide = prediction.covariate_shift(source, 2 * target, "x").balance().loc["x"]
    assert wide[["smd", "variance_ratio"]].tolist() == pytest.approx([-0.7, 0.25], abs=0.02)


def test_a_population_is_no_distance_from_itself():
    same = prediction.covariate_shift(FRESNO, FRESNO.iloc[::-1], NAMES)
    found = [same.mahalanobis, same.burg, same.vif, same.coverage, same.b_index]
    assert found == pytest.approx([0, 5, 1, 1, 1], abs=1e-6)
    values = {"n": 40, "tau2": 0.1, "r2_outcome": 0.5, "r2_tau": 0.3, "method": "paper"}
    assert same.mspe(**values, weighted=True) == pytest.approx(prediction.mspe(p=5, **values))


def test_units_case_and_row_labels_do_not_matter(shift):
    def disguise(frame):
        changed = frame.assign(enrollment=frame["enrollment"] * 1e6 + 1e9)
        return changed.set_axis([0] * len(frame))

    source, target = disguise(FRESNO), disguise(STATE).rename(columns=str.upper)
    before = target.copy()
    assert repr(prediction.covariate_shift(source, target, NAMES)) == repr(shift)
    pd.testing.assert_frame_equal(target, before)


def test_categories_get_the_same_columns_in_both():
    source = pd.DataFrame({"place": ["city", "town", "village"] * 10})
    target = pd.DataFrame({"place": ["village"] * 30 + ["town"] * 10})
    found = prediction.covariate_shift(source, target, "place")
    assert found.target.mean().to_dict() == {"place=town": 0.25, "place=village": 0.75}
    shares = found.weights.groupby(source["place"]).sum()
    assert shares.tolist() == pytest.approx([0, 0.25, 0.75], abs=1e-3)
    with pytest.raises(InputError, match="'city' in the target but never in the source"):
        prediction.covariate_shift(target, source, "place")


@pytest.mark.parametrize("levels", [["K", "01", "02"], [0.0, 1.0, 2.0]])
def test_levels_that_look_like_numbers_are_recognized(levels):
    source = pd.DataFrame({"grade": pd.Categorical(levels * 9)})
    found = prediction.covariate_shift(source, pd.DataFrame({"grade": [1, 2, 2, 2]}), "grade")
    assert found.weights.to_numpy().reshape(9, 3).sum(axis=0) == pytest.approx(
        [0, 0.25, 0.75], abs=1e-3
    )


def test_incomplete_rows_are_reported():
    gappy = STATE.assign(pct_meals=STATE["pct_meals"].mask(np.arange(len(STATE)) < 3))
    with pytest.warns(DataWarning, match="3 of 4,393 rows of the target"):
        assert len(prediction.covariate_shift(FRESNO, gappy, NAMES).covered) == 4390


@pytest.mark.parametrize(
    ("source", "target", "message"),
    [
        (FRESNO.assign(pct_meals=5), STATE, "'pct_meals' is constant in the source"),
        (FRESNO, STATE.assign(pct_meals=STATE["pct_meals"] + 500), "not overlap.*'pct_meals'"),
        (FRESNO.head(5), STATE, "5 rows in the source are too few"),
        (FRESNO.assign(enrollment=2 * FRESNO["pct_meals"]), STATE, "collinear in the source"),
        (FRESNO, STATE.drop(columns="pct_meals"), "In the target: There is no column"),
        (FRESNO, STATE.assign(pct_meals="high"), "In the target.*must hold numbers"),
        (FRESNO, STATE.head(1), "at least 2"),
        (FRESNO, STATE.head(0), "target is empty"),
        (FRESNO.to_numpy(), STATE, "source must be a pandas DataFrame"),
    ],
)
def test_unusable_populations_are_explained(source, target, message):
    with pytest.raises(InputError, match=message):
        prediction.covariate_shift(source, target, NAMES)


def test_error_in_a_real_target_matches_trials_drawn_from_the_source(shift):
    table = simulation.simulate_weighting(
        shift, lambda x: 0.005 * x["pct_meals"], n=400, idiosyncratic=0.04, trials=600
    )
    formula = shift.mspe(n=400, tau2=0.08, r2_outcome=0.8, r2_tau=0.5, method="exact")
    plain, weighted = table.loc["unweighted"], table.loc["weighted"]
    assert plain["simulated"] == pytest.approx(formula, abs=3.5 * plain["mc_se"])
    assert weighted["simulated"] > plain["simulated"] + 5 * weighted["mc_se"]
