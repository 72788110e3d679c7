"""Site estimates and the four estimators, against metafor, statsmodels and brute force."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st

from trialwidgets import DataWarning, InputError, datasets
from trialwidgets.endogeneity import estimate, fitting, site_estimates, site_weights

ROLES = {"outcome": "y", "treatment": "arm", "site": "at"}


@pytest.fixture(scope="module")
def star():
    rows = datasets.tennessee_star().query("grade == 'K' and class_type != 'regular+aide'")
    rows = rows.dropna(subset="reading").assign(small=lambda f: f["class_type"] == "small")
    with pytest.warns(DataWarning, match="1 of 79 sites for lacking an arm: school 14"):
        return site_estimates(rows, outcome="reading", treatment="small", site="school")


@pytest.fixture
def people():
    rng = np.random.default_rng(0)
    at, arm = np.repeat(list("abcde"), [6, 9, 12, 20, 31]), np.arange(78) % 3 == 0
    return pd.DataFrame({"at": at, "arm": arm.astype(int), "y": rng.normal(arm, 1 + arm)})


def test_star_agrees_with_metafor(star):
    """The values are those of R's metafor 3.8-1, rma(method="FE") and rma(method="ML")."""
    assert (len(star), star[["n_treated", "n_control"]].sum().sum()) == (78, 3732)
    assert star.attrs["variance_control"] == pytest.approx(760.26, abs=0.005)
    table = estimate(star["effect"], star["variance"])
    assert table.index.tolist() == ["UW", "FE", "FIRC", "FIRC+"]
    assert table["estimate"].tolist() == pytest.approx(
        [6.70941, 6.62725, 6.69947, 6.72234], abs=1e-5
    )
    assert table["se"].tolist() == pytest.approx([1.74588, 0.92617, 1.72451, 1.73152], abs=1e-5)
    assert table["tau2"].tolist()[2:] == pytest.approx([160.095, 159.999], abs=1e-3)


# metafor 3.8-1 with test="t": estimate, SE, τ², lower limit and p, for FE, FIRC and FIRC+.
METAFOR = [
    ([0.21, 0.15, 0.3, 0.18, 0.25], [0.04, 0.01, 0.09, 0.02, 0.16],
     [[0.177509025, 0.0721010122, 0, -0.0226754771, 0.0695455705],
      [0.177509025, 0.0721010122, 0, -0.0226754771, 0.0695455705],
      [0.218960812, 0.107331655, 0, -0.122616417, 0.134041575]]),
    ([-1, 0.5, 2], [0.01, 0.1, 1],
     [[-0.837837838, 0.0949157996, 0, -1.24622756, 0.0125919605],
      [0.180275833, 0.627113477, 0.934313785, -2.51797568, 0.800802252],
      [0.5, 0.267640067, 0, -2.90068949, 0.312880651]]),
    ([0.9, 0.1, 0.5, -0.3, 0.05, 0.62, -0.41, 0.33],
     [0.01, 0.04, 0.02, 0.09, 0.3, 0.015, 0.2, 0.06],
     [[0.57282, 0.06, 0, 0.430942545, 2.90171738e-05],
      [0.343133324, 0.145560645, 0.110136692, -0.00106290761, 0.0505400155],
      [0.16907749, 0.0973150557, 0, -0.0690438727, 0.132983198]]),
]  # fmt: skip


@pytest.mark.parametrize(("y", "V", "expected"), METAFOR)
def test_small_trials_agree_with_metafor_on_and_off_the_boundary(y, V, expected):
    table = estimate(y, V).iloc[1:][["estimate", "se", "tau2", "low", "p_value"]]
    np.testing.assert_allclose(table, expected, rtol=1e-6)


def test_firc_is_fe_at_the_boundary():
    table = estimate(*METAFOR[0][:2])
    pd.testing.assert_series_equal(table.loc["FE"], table.loc["FIRC"], check_names=False)


@pytest.mark.parametrize("J", [3, 6, 30])
@pytest.mark.parametrize("name", ["FIRC", "FIRC+"])
def test_the_highest_of_several_peaks_is_found(name, J):
    rng = np.random.default_rng(J)
    V = np.exp(rng.normal(0, 2.2, (400, J)))
    y = rng.normal(0, np.sqrt(V)) + 0.4 * rng.standard_t(2, V.shape)
    X = np.stack([np.ones_like(V), np.log(V)][: 1 + (name == "FIRC+")], axis=2)

    def likelihood(tau2):
        w = 1 / (tau2 + V)
        WX = (X * w[..., None]).transpose(0, 2, 1)
        residual = y - (X @ np.linalg.solve(WX @ X, WX @ y[..., None]))[..., 0]
        return (np.log(w) - w * residual**2).sum(axis=1) / 2

    curves = np.array([likelihood(tau2) for tau2 in np.r_[0, np.geomspace(1e-4, 1e4, 200)]])
    false_peak_at_zero = (curves[0] > curves[1]) & (curves.max(axis=0) > curves[0] + 0.01)
    assert false_peak_at_zero.any() or (name, J) == ("FIRC+", 3)
    found = likelihood(fitting.fit_trials(y, V, [name])[name].tau2[:, None])
    assert (found >= curves.max(axis=0) - 1e-7).all()


def test_chunks_do_not_change_the_fit(monkeypatch):
    rng = np.random.default_rng(1)
    V = np.exp(rng.normal(size=(23, 10)))
    y = rng.normal(0, np.sqrt(V + 0.3))
    whole = fitting.fit_trials(y, V)
    monkeypatch.setattr(fitting, "CHUNK", 50)
    for name, fit in fitting.fit_trials(y, V).items():
        np.testing.assert_allclose(fit.estimate, whole[name].estimate, atol=1e-10)


@given(st.integers(0, 10**6), st.integers(3, 40), st.floats(-9, 9), st.floats(-100, 100))
def test_units_and_order_do_not_matter_and_weights_give_the_estimates(seed, J, power, shift):
    rng, unit = np.random.default_rng(seed), 10**power
    V = np.exp(rng.normal(size=J))
    y = rng.normal(0, np.sqrt(V + 0.5))
    table, order = estimate(y, V), rng.permutation(J)
    moved = estimate(unit * (y[order] + shift), unit**2 * V[order])
    np.testing.assert_allclose(moved["estimate"] / unit - shift, table["estimate"], atol=1e-7)
    np.testing.assert_allclose(moved["se"] / unit, table["se"], rtol=1e-7)
    weights = site_weights(y, V)
    np.testing.assert_allclose(weights.sum(), 1)
    np.testing.assert_allclose(y @ weights, table["estimate"], atol=1e-9)


def test_series_are_paired_by_label(star):
    shuffled = estimate(star["effect"], star["variance"].sort_values())
    pd.testing.assert_frame_equal(shuffled, estimate(star["effect"], star["variance"]))


def test_identical_estimates_give_no_nan():
    table = estimate([0.0, 0.0, 0.0], [1, 2, 3])
    assert table.notna().all(axis=None)
    assert (table["p_value"] == 1).all()


@pytest.mark.parametrize(
    ("y", "V", "message"),
    [
        ([1, 2], [1, 2], "At least 3 sites"),
        ([], [], "At least 3 sites"),
        ([1, 2, 3], [1, 0, 2], "variance must be a number above 0; got 0"),
        ([1, 2, 3], pd.Series([1, -1, 2], list("abc")), "got -1. See site 'b'"),
        ([1, np.nan, 3], [1, 2, 3], "effect must be a finite number"),
        ([1, 2, 3], [0.3, 0.3, 0.1 + 0.2], r"all equal \(0.3\), so FIRC\+ has no slope"),
        ([1, 2, 3], [1, 2, 3, 4], "effect has 3 sites, but variance has 4"),
        ([[1, 2, 3]], [1, 2, 3], "one number a site"),
        (["a", "b", "c"], [1, 2, 3], "effect must be"),
        ([1, 2, 3], [1e-30, 1, 1], "too far apart"),
        ([1e200, 2, 3], [1, 2, 3], "too large"),
    ],
)
def test_bad_sites_are_refused(y, V, message):
    with pytest.raises(InputError, match=message):
        estimate(y, V)


def test_a_balanced_trial_has_three_equal_estimates():
    table = estimate([1, 2, 6], [1, 1, 1], estimators=["UW", "FE", "FIRC"])
    assert table["estimate"].tolist() == pytest.approx([3, 3, 3])
    assert table.loc["FIRC", "tau2"] == pytest.approx(np.var([1, 2, 6]) - 1)


def test_site_estimates_and_fe_are_least_squares(people):
    table = site_estimates(people, **ROLES)
    saturated = smf.ols("y ~ 0 + C(at) + C(at):arm", people).fit()
    np.testing.assert_allclose(table["effect"], saturated.params.iloc[5:])
    np.testing.assert_allclose(table["variance"], saturated.bse.iloc[5:] ** 2)
    fe = estimate(table["effect"], table["variance"]).loc["FE", "estimate"]
    assert fe == pytest.approx(smf.ols("y ~ C(at) + arm", people).fit().params["arm"])


def test_one_variance_for_each_arm(people):
    table = site_estimates(people, **ROLES, variance="by_arm")
    arms = [smf.ols("y ~ 0 + C(at)", rows).fit().bse ** 2 for _, rows in people.groupby("arm")]
    np.testing.assert_allclose(table["variance"], sum(arms))


def test_an_untidy_table_gives_the_same_sites_and_is_not_changed(people):
    extra = pd.DataFrame({"at": ["f", "g", "a"], "arm": [1, 0, 1], "y": [9.0, np.nan, np.nan]})
    untidy = pd.concat([people, extra]).rename(columns={"y": " Y "})
    untidy["arm"] = untidy["arm"].map({1: "Small", 0: "Large"})
    untidy["at"] = untidy["at"].astype("category")
    before = untidy.copy()
    with pytest.warns(DataWarning) as caught:
        table = site_estimates(untidy, **ROLES, treated="small")
    assert [str(each.message)[:22] for each in caught] == [
        "Left out 2 of 81 rows ",
        "Left out 2 of 7 sites ",
    ]
    assert table.attrs["left_out"] == ["f", "g"]
    np.testing.assert_allclose(table, site_estimates(people, **ROLES))
    pd.testing.assert_frame_equal(untidy, before)


def test_site_labels_may_mix_numbers_and_text(people):
    mixed = people.assign(at=people["at"].map(lambda at: {"a": 1, "b": 2}.get(at, at)))
    assert set(site_estimates(mixed, **ROLES).index) == {1, 2, "c", "d", "e"}


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f[f["at"] < "c"], {}, "At least 3 sites need both arms"),
        (lambda f: f.assign(arm=1), {}, "0 of the 5"),
        (lambda f: f.assign(y=0.1), {}, "does not vary"),
        (lambda f: f.groupby(["at", "arm"]).head(1), {}, "No site has two people"),
        (lambda f: f.assign(y=f["y"] * f["arm"]), {"variance": "by_arm"}, "the control arm"),
        (lambda f: f, {"variance": "site"}, "variance must be one of"),
        (lambda f: f.drop(columns="y"), {}, "no column 'y'"),
    ],
)
def test_unusable_rows_are_refused(people, change, options, message):
    with pytest.raises(InputError, match=message):
        site_estimates(change(people), **ROLES, **options)
