"""The closed forms, against the printed equations, raw simulations and brute-force searches."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trialwidgets import DataWarning, InputError, prediction
from trialwidgets.prediction import published

EXAMPLE = {"n": 40, "p": 1, "tau2": 0.0625, "r2_outcome": 0.8, "r2_tau": 0.4}
SMALL = {"n": 20, "p": 5, "tau2": 0.25, "r2_outcome": 0.5, "r2_tau": 0.5}
WORLDS = st.fixed_dictionaries(
    {
        "n": st.integers(25, 400),
        "p": st.integers(1, 8),
        "tau2": st.floats(0.002, 1),
        "r2_outcome": st.floats(0, 0.98),
        "rho": st.floats(-1, 1),
    }
)
PAPER = {"method": "paper"}
METHODS = st.sampled_from(["paper", "exact"])


@given(WORLDS, st.floats(0, 1))
def test_paper_method_is_the_printed_equations(world, r2_tau):
    n, p, tau2, r2_outcome, rho = (world[k] for k in ("n", "p", "tau2", "r2_outcome", "rho"))
    tau, r0, rt = np.sqrt([tau2, 1 - r2_outcome, 1 - r2_tau])
    bracket = r0**2 + tau * rho * rt * r0 + tau2 * rt**2 * (1 / 2 + n / (2 * (1 + p)))
    printed = {
        "moderator": 2 * (1 + p) / n * bracket,
        "ancova": (2 + p) / (2 * n) * (r0**2 + rho * tau * r0 + tau2 * (1 / 2 + 2 * n / (2 + p))),
        "raw": (1 + rho * tau + tau2 * (2 * n + 1) / 2) / n,
    }
    for model, value in printed.items():
        assert prediction.mspe(model, r2_tau=r2_tau, **world, **PAPER) == pytest.approx(value)


def test_the_tables_reproduce():
    card = published.scorecard(z=1.645)
    tables = card[card["item"].isin(["Table 1", "Table 2", "Table 3", "Appendix B"])]
    others = tables[tables["status"] != "match"]
    assert len(tables) == 435
    assert others["printed"].tolist() == ["100"] * 3
    assert others["computed"].round().tolist() == [122, 256, 108]


def test_numbers_in_the_text_that_do_not_follow():
    least = prediction.min_r2_tau(
        n=[20, 20, 100, 100], p=[1, 3, 1, 3], tau2=0.4, r2_outcome=0.5, **PAPER
    )
    assert least.round(3).tolist() == [0.199, 0.401, 0.043, 0.093]
    assert prediction.mdes(n=40, r2_outcome=0.8) == pytest.approx(0.284, abs=5e-4)


def test_exact_mdes_agrees_with_statsmodels():
    from statsmodels.stats.power import TTestIndPower

    effect = prediction.mdes(n=20, p=0, p_treated=0.25, method="exact")
    assert TTestIndPower().power(effect, 10, 0.05, ratio=3) == pytest.approx(0.8)


def raw_errors(n0, n1, p, tau2, r2_outcome, r2_tau, rho, trials=40_000):
    """Each model's error in each trial, sharing no code with the library. Σ is not I."""
    rng = np.random.default_rng(1)
    mix = np.eye(p) + 0.5
    beta, delta = np.sqrt(r2_outcome) * np.eye(p)[0], np.sqrt(tau2 * r2_tau) * np.eye(p)[-1]
    s0, eta = np.sqrt([1 - r2_outcome, tau2 * (1 - r2_tau)])
    z = rng.normal(size=(trials, n0 + n1, p))
    t = np.repeat([0, 1], [n0, n1]) + np.zeros((trials, 1))
    e = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], t.shape)
    y = z @ beta + s0 * e[..., 0] + t * (z @ delta + eta * e[..., 1])

    def fit(*columns):
        x = np.dstack([t, *columns, np.ones_like(t)])
        return np.linalg.solve(x.mT @ x, x.mT @ y[..., None])[..., 0]

    full = fit(t[..., None] * (z @ mix), z @ mix)
    tilt = np.sum((full[:, 1 : p + 1] @ mix - delta) ** 2, axis=1)
    return {  # The estimation error alone, so that τ² cannot hide a fault.
        "moderator": full[:, 0] ** 2 + tilt,
        "ancova": fit(z @ mix)[:, 0] ** 2,
        "raw": fit()[:, 0] ** 2,
    }


@pytest.mark.parametrize(
    ("n0", "n1", "p", "tau2", "r2_outcome", "r2_tau", "rho"),
    [
        (20, 20, 5, 0.25, 0.5, 0.5, 0),
        (10, 22, 3, 1, 0.7, 0.3, 0.7),
        (24, 12, 3, 0.5, 0.2, 0.6, -0.8),
        (10, 10, 4, 4, 0.99, 1, 0),  # Here the mixing of the arms' slopes is a large share.
    ],
)
def test_exact_formulas_match_raw_data(n0, n1, p, tau2, r2_outcome, r2_tau, rho):
    world = {"p": p, "tau2": tau2, "r2_outcome": r2_outcome, "r2_tau": r2_tau, "rho": rho}
    size = {"n": (n0 + n1) / 2, "p_treated": n1 / (n0 + n1)}
    for model, errors in raw_errors(n0, n1, **world).items():
        plain = {"rho": rho * np.sqrt((1 - r2_outcome) * (1 - r2_tau))} if model == "raw" else {}
        parts = prediction.error_parts(model, **size, **world | plain, method="exact")
        se = errors.std() / np.sqrt(len(errors))
        assert parts.average + parts.slopes == pytest.approx(errors.mean(), abs=3.5 * se), model


def test_exact_values_worked_by_hand():
    bracket = (1 + 1 / 20) * 18 / 13 - 1
    assert prediction.mspe(**SMALL, method="exact") == pytest.approx(1.125 * bracket + 0.125)
    assert prediction.mspe(**SMALL, **PAPER) == pytest.approx(0.4625)
    for model in ("moderator", "ancova", "raw"):
        assert prediction.mspe(model, n=10, p=0, tau2=0, method="exact") == pytest.approx(2 / 10)


@pytest.mark.parametrize(
    "values",
    [
        EXAMPLE,
        SMALL | {"rho": -0.5, "p_treated": 0.6, "n": 30},
        EXAMPLE | {"p": 2, "shift": [1.5, -0.5], "spread": [0.5, 2], "slope_change": [0.2, -0.1]},
    ],
)
def test_the_simulator_agrees_with_the_exact_formulas(values):
    table = prediction.simulate_mspe(**values, trials=5000)
    assert ((table["simulated"] - table["exact"]).abs() < 3.5 * table["mc_se"]).all()
    assert (table["mc_se"] < 0.02 * table["exact"]).all()


def test_the_printed_bias_term_misses_the_shifted_mean():
    moved = EXAMPLE | {"shift": 1.5, "slope_change": 0.15}
    assert prediction.target_error(**moved, **PAPER).bias == pytest.approx(0.15**2)
    row = prediction.simulate_mspe(**moved).loc["moderator"]
    assert row["simulated"] - row["paper"] == pytest.approx((1.5 * 0.15) ** 2, abs=0.01)


@given(WORLDS, METHODS, st.sampled_from([0.3, 0.5, 0.7]))
def test_break_even_is_the_first_winning_point_of_a_grid(world, method, p_treated):
    world = world | {"method": method, "p_treated": p_treated}
    grid = 1 - np.linspace(1, 0, 4001) ** 2
    wins = prediction.mspe(r2_tau=grid, **world) <= prediction.mspe("ancova", r2_tau=grid, **world)
    expected = grid[wins][0] if wins.any() else np.nan
    assert prediction.min_r2_tau(**world) == pytest.approx(expected, abs=6e-4, nan_ok=True)


def test_break_even_at_its_edges():
    # Both roots are real and negative. Squaring the larger would give a plausible answer.
    assert np.isnan(prediction.min_r2_tau(n=40, tau2=0.0108, r2_outcome=0.8, rho=0.8, **PAPER))
    # With a negative ρ a middling moderator can win where a perfect one loses.
    world = {"n": 40, "tau2": 0.014, "r2_outcome": 0.8, "rho": -1} | PAPER
    assert prediction.mspe(r2_tau=1, **world) > prediction.mspe("ancova", **world)
    assert 0 < prediction.min_r2_tau(**world) < 1
    assert np.isnan(prediction.min_r2_tau(n=40, tau2=0, r2_outcome=0.8))


@given(WORLDS, METHODS, st.sampled_from(["moderator", "ancova", "raw"]))
def test_required_n_inverts_the_width(world, method, model):
    n, rest = world["n"], {k: v for k, v in world.items() if k != "n"} | {"method": method}
    width = prediction.interval_width(prediction.mspe(model, n=n - 0.5, r2_tau=0.5, **rest), 0.8)
    assert prediction.required_n(model, width=width, level=0.8, r2_tau=0.5, **rest) == n


def test_an_unreachable_width_says_what_would_reach_it():
    world = {"tau2": 0.0625, "r2_outcome": 0.8} | PAPER
    with pytest.raises(InputError, match=r"0\.637 wide.*r2_tau above 0\.714"):
        prediction.required_n(width=0.44, r2_tau=0.4, **world)
    sizes = prediction.required_n(width=[0.44, 100], r2_tau=0.72, **world)
    assert sizes[0] > 1000 and sizes[1] == 3


def test_scalars_in_scalars_out_and_arrays_broadcast():
    assert (
        type(prediction.mspe(**EXAMPLE))
        is type(prediction.min_r2_tau(n=40, tau2=1, **PAPER))
        is float
    )
    assert prediction.mspe(
        "raw", **PAPER | EXAMPLE | {"n": [[20], [40]], "p": [1, 2, 3]}
    ).shape == (2, 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": 6, "p": 5}, "n=6 per arm is too small.*p=5.*at least 7"),
        ({"n": 7, "p": 5, "method": "exact"}, "at least 8"),
        ({"n": 10, "p": 3, "p_treated": 0.2}, "at least 13"),
        ({"n": 4, "p": 5, "model": "ancova", "method": "exact"}, "at least 5"),
        ({"model": "forest"}, "model must be one of"),
        ({"method": "best"}, "method must be one of"),
        ({"tau2": -1}, "tau2"),
        ({"p": 1.5}, "p must be a whole number"),
        ({"rho": np.nan}, "rho"),
        ({"r2_tau": 40}, "r2_tau"),
        ({"n": [10, 20], "p": [1, 2, 3]}, "broadcast"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        prediction.mspe(**EXAMPLE | change)


def test_an_r2_without_covariates_is_pointed_out():
    with pytest.warns(DataWarning, match="p=0"):
        prediction.mspe(**EXAMPLE | {"p": 0})
