"""The one formula, against other programs and against counting.

powerupr.jsonl holds results of the R package PowerUpR 1.1.0 (Metin Bulus, Nianbo Dong, Benjamin
Kelcey and Jessaca Spybrook): two for each of its 14 randomized designs.
"""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st

from trialwidgets import DataWarning, InputError, datasets, multisite, planning
from trialwidgets.planning import Level, Trial

LINES = Path(__file__).with_name("powerupr.jsonl").read_text(encoding="utf-8").splitlines()
PUPILS = Level("pupil", 60)
SCHOOLS = Trial([PUPILS, Level("school", 40, icc=0.2, r2=0.6, covariates=1)], "school")
WITHIN = Trial([Level("pupil", 20, r2=0.4), Level("school", 50, icc=0.15, tau2=0.0225)], "pupil")
COSTS = {"school": 4000, "pupil": 50}


@pytest.mark.filterwarnings("ignore::trialwidgets.DataWarning")
@pytest.mark.parametrize("case", [*map(json.loads, LINES)], ids=lambda case: case["design"])
def test_powerupr(case):
    trial = Trial([Level(**level) for level in case["levels"]], **case["trial"])
    assert trial.df == case["df"]
    ours = [
        trial.standard_error(),
        trial.power(case["effect"], **case["test"]),
        trial.mdes(power=case["target_power"], **case["test"]),
    ]
    assert ours == pytest.approx([case["se"], case["power"], case["mdes"]], abs=1e-6)


@pytest.mark.filterwarnings("error::trialwidgets.DataWarning")
def test_ordinary_designs_give_no_warning():
    dropping_out = WITHIN.replace("pupil", count=45, attrition=0.15).replace(take_up=0.92)
    for trial in (SCHOOLS, WITHIN, dropping_out, SCHOOLS.replace(control_rate=0.7)):
        assert trial.required("school", trial.mdes() * 1.0001) == trial.level("school").count


def test_multisite_where_they_overlap():
    people = multisite.IndividualDesign(J=50, n=20, tau2=0.0225, rho=0.15, r2=0.4)
    assert WITHIN.mdes() == pytest.approx(people.mdes())
    assert WITHIN.required("school", 0.2) == people.required("J", effect=0.2)
    clusters = multisite.ClusterDesign(
        J=8, clusters=6, n=200, tau2=0.01, rho_site=0.07, rho_cluster=0.1, r2_cluster=0.74
    )
    levels = [Level("pupil", 200), Level("school", 6, icc=0.1, r2=0.74)]
    trial = Trial([*levels, Level("district", 8, icc=0.07, tau2=0.01)], "school")
    assert trial.power(0.2, sides=1) == pytest.approx(clusters.power(0.2, sides=1))


def test_a_yes_or_no_outcome_is_near_rs_power_prop_test():
    """R pools the arms' variances under the null, and needs 858.3 an arm."""
    trial = Trial([Level("patient", 100)], "patient", control_rate=0.7)
    assert trial.required("patient", 0.06) / 2 == pytest.approx(858.3, abs=2)


def test_raw_units_scale_everything():
    raw = WITHIN.replace("school", tau2=0.0225 * 40**2).replace(sd=40)
    assert raw.mdes() == pytest.approx(40 * WITHIN.mdes())


@st.composite
def trials(draw):
    size, share = draw(st.integers(1, 4)), st.floats(0, 0.25)
    at = draw(st.integers(0, size - 1))
    levels = [
        Level(
            f"level {i}",
            draw(st.integers(12, 40)),
            icc=draw(share) * (i > 0),
            r2=draw(share) * (i <= at),
            tau2=draw(share) / 50 * (i > at),
            attrition=draw(share),
            cv=draw(share) * (i < size - 1),
        )
        for i in range(size)
    ]
    options = {
        "p_treated": [0.5, 0.25, 1 / 3],
        "effects": ["random", "fixed"],
        "take_up": [1, 0.8],
        "control_rate": [None, 0.1],
    }
    return Trial(levels, f"level {at}", **{k: draw(st.sampled_from(v)) for k, v in options.items()})


@pytest.mark.filterwarnings("ignore::trialwidgets.DataWarning")
@given(trials())
def test_mdes_power_and_required_agree_and_arms_are_whole(trial):
    top, effect = trial.names[-1], trial.mdes()
    assert trial.power(effect) == pytest.approx(0.8, abs=1e-7)
    count = trial.required(top, 0.7 * effect)
    step = round(1 / trial.p_treated) if top == trial.randomized else 1
    enough, fewer = trial.replace(top, count=np.array([count, count - step])).power(0.7 * effect)
    assert fewer < 0.8 <= enough and count % step == 0


def test_required_skips_a_count_that_cannot_be_split():
    levels = [Level("pupil", 200), Level("school", 3, icc=0.1, r2=0.74)]
    trial = Trial([*levels, Level("district", 20, icc=0.07, tau2=0.01)], "school")
    with pytest.warns(DataWarning, match="3 of 'school' cannot be split .* 12% larger"):
        effect = trial.mdes()
    assert trial.required("school", effect * 1.001) == 4


def test_arrays_broadcast_and_scalars_stay_scalars():
    grid = SCHOOLS.replace("school", count=np.array([[40], [76]])).replace("pupil", count=[30, 60])
    assert grid.mdes()[0, 1] == pytest.approx(0.278, abs=5e-4)
    assert SCHOOLS.required("school", [0.2, 0.4]).tolist() == [76, 22]
    answers = SCHOOLS.mdes(), SCHOOLS.standard_error(), SCHOOLS.df, SCHOOLS.required("school", 0.2)
    assert list(map(type, answers)) == [float, float, int, int]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: WITHIN.replace("school", icc=1.2), "icc of 'school' must be"),
        (lambda: Trial([PUPILS, Level("a", 4, icc=0.6), Level("b", 9, icc=0.5)], "b"), "up to 1.1"),
        (lambda: SCHOOLS.replace("school", count=3), "0 degrees of freedom"),
        (lambda: WITHIN.replace("pupil", count=2).replace(effects="fixed"), "matched pairs"),
        (lambda: SCHOOLS.replace(randomized="class"), "one of 'pupil', 'school'"),
        (lambda: SCHOOLS.required("class", 0.2), "one of 'pupil', 'school'"),
        (lambda: SCHOOLS.replace("school", tau2=0.01), "tau2 belongs to a block"),
        (lambda: SCHOOLS.replace("pupil", tau2=0.01), "tau2 belongs to a block"),
        (lambda: Trial(SCHOOLS.levels[::-1], "school"), "from the bottom up"),
        (lambda: Trial([PUPILS] * 5, "pupil"), "one to four"),
        (lambda: Trial([PUPILS] * 2, "pupil"), "its own name"),
        (lambda: SCHOOLS.replace("school", cv=0.5), "level below"),
        (lambda: SCHOOLS.replace(take_up=0.3, crossover=0.3), "must be above crossover"),
        (lambda: SCHOOLS.replace(control_rate=0.7).power(6), "difference in rates"),
        (lambda: Trial([Level("pupil", 6)], "pupil", control_rate=0.7).mdes(), "rise to 100%"),
        (lambda: SCHOOLS.required("pupil", 0.2), "Enlarge another level: 'school' to 76"),
        (lambda: SCHOOLS.required("school", 0), "No sample size"),
        (lambda: SCHOOLS.replace("pupil", count=[1, 2]).power([1, 2, 3]), "do not broadcast"),
        (lambda: planning.cheapest(SCHOOLS, {"pupil": 5}, 0.2), "top one included"),
        (lambda: planning.best_for_budget(SCHOOLS, COSTS, 9000), "buys no trial"),
        (lambda: planning.several_outcomes(SCHOOLS, [0.2] * 3, -0.9), "can have these"),
        (lambda: planning.uncertainty(SCHOOLS, {"school": {"icc": (0.3, 0.1)}}, 0.2), "low, high"),
    ],
)
def test_impossible_designs_are_explained(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("trial", "message"),
    [
        (Trial([Level("patient", 300)], "patient", control_rate=0.02), "about 3.0 times"),
        (SCHOOLS.replace(control_rate=0.05), "counting clustered people for less"),
        (WITHIN.replace("pupil", count=2, attrition=0.15), "empty an arm of about 28%"),
        (WITHIN.replace(effects="constant"), "is ignored"),
        (WITHIN.replace("school", r2=0.5), "changes nothing"),
        (SCHOOLS.replace("pupil", cv=1.2), "only rough"),
    ],
)
def test_broken_assumptions_are_named(trial, message):
    with pytest.warns(DataWarning, match=message):
        trial.mdes()


@pytest.mark.filterwarnings("ignore::trialwidgets.DataWarning")
@pytest.mark.parametrize("trial", [SCHOOLS, WITHIN, WITHIN.replace(effects="fixed")])
def test_costs_agree_with_trying_every_design(trial):
    fewest = {"random": 4, "fixed": 1}[trial.effects]
    schools, pupils = np.meshgrid(np.arange(fewest, 121), np.arange(4, 501))
    whole = (schools if trial.randomized == "school" else pupils) % 2 == 0
    schools, pupils = schools[whole], pupils[whole]
    cost = schools * (4000 + 50 * pupils)
    mdes = trial.replace("school", count=schools).replace("pupil", count=pupils).mdes()
    assert planning.cheapest(trial, COSTS, 0.2).cost == cost[mdes <= 0.2].min()
    budget = 25_000 * fewest
    assert planning.best_for_budget(trial, COSTS, budget).mdes == mdes[cost <= budget].min()


def test_uncertainty_agrees_with_random_draws_of_the_inputs():
    ranges = {"school": {"icc": (0.1, 0.3), "tau": (0.0, 0.3)}, "pupil": {"r2": (0.3, 0.5)}}
    found = planning.uncertainty(WITHIN, ranges, effect=0.15)
    ends = np.array([(0.1, 0.3), (0.0, 0.3), (0.3, 0.5)])

    def at(icc, tau, r2):
        return WITHIN.replace("school", icc=icc, tau2=tau**2).replace("pupil", r2=r2)

    drawn = at(*np.random.default_rng(0).uniform(*ends.T, (20_000, 3)).T)
    assert found.average_power == pytest.approx(drawn.power(0.15).mean(), abs=0.002)
    corners = [at(*corner).mdes() for corner in product(*ends)]
    assert (found.mdes_low, found.mdes_high) == pytest.approx((min(corners), max(corners)))
    assert found.matters_most == ("school", "tau")


def test_stars_starting_values_agree_with_a_mixed_model():
    rows = datasets.tennessee_star().query("grade == '3' and class_type != 'small'")
    rows = rows.dropna(subset="reading")
    classes = {"class": "0 + C(teacher)"}
    fit = smf.mixedlm(
        "reading ~ 1", rows, groups="school", re_formula="1", vc_formula=classes
    ).fit()
    parts = np.array([fit.vcomp[0], fit.cov_re.iat[0, 0], fit.scale])
    table = planning.starting_values()
    ours = table.query("outcome == 'Reading, grade 3' and input == 'icc'")["value"]
    assert ours.to_numpy() == pytest.approx(parts[:2] / parts.sum(), abs=0.015)
    assert table[["population", "source"]].all(axis=None)


def test_a_seed_gives_the_same_powers_whatever_the_rounding_of_equal_correlations():
    trial = Trial([Level("pupil", 400)], "pupil")
    dust = np.triu(np.random.default_rng(0).normal(0, 1e-12, (5, 5)), 1)
    equal = np.where(np.eye(5), 1, 0.4)
    first = planning.several_outcomes(trial, [0.28] * 5, equal)
    assert first.equals(planning.several_outcomes(trial, [0.28] * 5, equal + dust + dust.T))
