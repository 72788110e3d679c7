"""The checks that every function applies to a user's frame."""

import numpy as np
import pandas as pd
import pytest

from trialwidgets import DataWarning, InputError, read_table
from trialwidgets.core.columns import binary_column, find_columns, is_numeric, numeric_column
from trialwidgets.core.covariates import covariate_matrix


@pytest.fixture
def schools():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(40, 2)), columns=["Size ", "meals"])
    table["place"] = rng.choice(["city", " town", "town", "country"], 40)
    return table.set_axis([7] * 40)  # Repeated row labels must not matter.


def test_names_ignore_case_and_spaces_and_misses_get_a_suggestion(schools):
    assert find_columns(schools, ["size", " MEALS"]) == ["Size ", "meals"]
    with pytest.raises(InputError, match="Did you mean 'meals'"):
        find_columns(schools, "meal")
    with pytest.raises(InputError, match="named twice"):
        find_columns(schools, ["size", "SIZE"])
    with pytest.raises(InputError, match="any of the columns"):
        find_columns(schools.assign(MEALS=1), "Meals")


@pytest.mark.parametrize(
    "pair",
    [(0, 1), (0.0, 1.0), (False, True), ("no", " YES"), ("Control", "treatment"), ("0", "1")],
)
def test_two_valued_columns(pair):
    table = pd.DataFrame({"arm": [pair[1], pair[0], None, pair[1]]})
    np.testing.assert_array_equal(binary_column(table, "arm"), [1, 0, np.nan, 1])


@pytest.mark.parametrize("pair", [("small", "regular"), (1, 2)])
def test_other_pairs_ask_which_level(pair):
    table = pd.DataFrame({"arm": pair})
    with pytest.raises(InputError, match=r"Which level.*treated="):
        binary_column(table, "arm", keyword="treated")
    assert binary_column(table, "arm", pair[0]).tolist() == [1, 0]
    with pytest.raises(InputError, match="must hold two values"):
        binary_column(pd.DataFrame({"arm": [0, 1, 2]}), "arm")


@pytest.mark.parametrize("stray", ["<5", "*", "withheld"])
def test_stray_entries_are_reported_with_their_rows_and_never_become_categories(stray):
    cells = [f"{k},5" if k not in (3, 8) else stray for k in range(20)]
    table = read_table(("x;y\n" + "".join(f"{cell};1\n" for cell in cells)).encode())
    for use in (numeric_column, covariate_matrix):
        with pytest.raises(InputError, match="in rows 3, 8") as refusal:
            use(table, "x")
        assert stray in str(refusal.value)


def test_grades_are_categories_and_infinity_is_a_stray():
    assert not is_numeric(pd.Series(["K", "1", "2", "3"] * 50))
    with pytest.raises(InputError, match="inf in row 1"):
        numeric_column(pd.DataFrame({"x": [1, np.inf]}), "x")


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (lambda t: 3, "'extra' is constant"),
        (lambda t: np.nan, "'extra' is empty"),
        (lambda t: [f"school {k}" for k in range(40)], "'extra' looks like an identifier"),
        (lambda t: [[1, 2]] * 40, "'extra' must hold one label"),
        (lambda t: 1e6 * t["meals"] + 5, "'meals', 'extra' are collinear"),
    ],
)
def test_useless_covariates_are_named(schools, extra, message):
    with pytest.raises(InputError, match=message):
        covariate_matrix(schools.assign(extra=extra), ["size", "meals", "extra"])


def test_levels_that_differ_only_in_case_are_pointed_out(schools):
    schools.iloc[0, 2] = "CITY"
    with pytest.warns(DataWarning, match="'CITY', 'city' look alike"):
        covariate_matrix(schools, "place")


def test_a_numeric_identifier_warns(schools):
    with pytest.warns(DataWarning, match="'school_id' looks like an identifier"):
        covariate_matrix(schools.assign(school_id=np.arange(40) ** 2), ["size", "school_id"])


def test_rows_left_out_are_counted_and_the_frame_is_unchanged(schools):
    schools.iloc[:3, 0] = np.nan
    before = schools.copy()
    with pytest.warns(DataWarning, match="Left out 3 of 40 rows"):
        matrix = covariate_matrix(schools, ["size", "place"])
    assert matrix.columns.tolist() == ["Size ", "place=country", "place=town"]
    assert matrix["place=town"].tolist() == schools["place"].iloc[3:].str.contains("town").tolist()
    pd.testing.assert_frame_equal(schools, before)
