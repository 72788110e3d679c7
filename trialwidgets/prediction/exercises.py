"""Answer checks for the lesson on predicting effects."""

from typing import Any

import numpy as np

from trialwidgets.prediction import california
from trialwidgets.prediction.error import mspe
from trialwidgets.prediction.planning import interval_width, min_r2_tau, required_n
from trialwidgets.prediction.populations import CovariateShift, covariate_shift
from trialwidgets.prediction.target import target_error
from trialwidgets.ui import Exercise, cached, checker

_WORLD: dict[str, Any] = {"p": 2, "tau2": 0.09, "r2_outcome": 0.7, "method": "paper"}
_READING: dict[str, Any] = _WORLD | {"n": 50, "r2_tau": 0.5}


def _error(**changes: Any) -> float:
    return mspe(**_READING | changes)


def _break_even(**changes: Any) -> float:
    return min_r2_tau(n=50, **_WORLD | changes)


def _idiosyncratic_sd(rho: float) -> float:
    return float(np.sqrt(0.5**2 + 0.6**2 - 2 * rho * 0.5 * 0.6))


def _schools(width: float = 0.8, method: str = "exact") -> int:
    return required_n(width=width, r2_tau=0.5, **_WORLD | {"method": method})


@cached()
def _shift(county: str) -> CovariateShift:
    state = california.elementary_schools()
    source = state[state["county"] == county]
    return covariate_shift(source, state, ["pct_meals", "pct_english_learners"])


def _county_error(county: str, **options: Any) -> float:
    values = {name: value for name, value in _READING.items() if name != "p"}
    return _shift(county).mspe(**values | options)


_COUNTIES = ["Los Angeles", "Orange", "Placer"]

EXERCISES = {
    1: Exercise(
        lambda: [_idiosyncratic_sd(1), _idiosyncratic_sd(0)],
        "Put ρ₀₁ = 1 and then 0 into σ₀² + σ₁² − 2ρ₀₁σ₀σ₁, and take square roots.",
        mistakes=[
            (lambda: [0.1**2, _idiosyncratic_sd(0) ** 2], "Those are variances. Take the roots."),
            (lambda: [0, _idiosyncratic_sd(0)], "The SDs differ, so effects cannot all be equal."),
            (lambda: [0.1, _idiosyncratic_sd(-1)], "The second is for ρ₀₁ = −1. Use 0."),
        ],
        lesson="The data allow anything between, and nothing less.",
    ),
    2: Exercise(
        lambda: mspe(**_READING),
        "Find σ₀² = 1 − R²₀, the idiosyncratic variance τ²(1 − R²τ), and σ₁², which is their sum.",
        tolerance=0.0006,
        mistakes=[
            (lambda: mspe("ancova", **_READING), "That is ANCOVA's error."),
            (lambda: _error(n=100), "n counts one arm: it is 50."),
            (lambda: _error(tau2=0.3), "0.3 is τ. The formula wants τ² = 0.09."),
            (lambda: _error(method="exact"), "That is the exact error. Use the paper's."),
            (lambda: interval_width(mspe(**_READING)), "That is the interval's width."),
        ],
    ),
    3: Exercise(
        lambda: _break_even(p=6, method="exact"),
        'Use min_r2_tau with p=6 and method="exact", and give a share from 0 to 1.',
        mistakes=[
            (lambda: _break_even(p=6), 'That is with method="paper".'),
            (lambda: _break_even(method="exact"), "That is for 2 covariates."),
        ],
        lesson="Six moderators must explain nearly everything. Choose them before the trial.",
    ),
    4: Exercise(
        _schools,
        'Use required_n with width=0.8 and method="exact".',
        tolerance=0,
        mistakes=[
            (lambda: _schools(method="paper"), 'That is with method="paper".'),
            (lambda: 2 * _schools(), "That is both arms. Give the number in one."),
        ],
        lesson="Now ask for 0.6, and read the message.",
    ),
    5: Exercise(
        lambda: target_error(**_READING, spread=2).total,
        "The means agree, so M = 0. Each covariate adds its variance ratio, target ÷ source, to D.",
        tolerance=0.0006,
        mistakes=[
            (lambda: mspe(**_READING), "Equal means are not enough: D is no longer p."),
            (lambda: target_error(**_READING, spread=0.5).total, "The target is the broader one."),
            (lambda: target_error(**_READING, spread=2**0.5).total, "Square the ratio of SDs."),
        ],
        lesson="Every standardized mean difference is zero, and the error has nearly doubled.",
    ),
    6: Exercise(
        lambda: [_county_error(county, method="exact") for county in _COUNTIES],
        'For each county call covariate_shift, then its mspe with method="exact".',
        tolerance=0.001,
        mistakes=[(lambda: list(map(_county_error, _COUNTIES)), 'That is with method="paper".')],
    ),
    7: Exercise(
        lambda: mspe(n=10, tau2=0, method="exact"),
        "In each trial, square the gap between the two fitted lines at one new x. Take the mean.",
        tolerance=0.06,
        mistakes=[(lambda: 0.2, "That is the error at x = 0. Draw a new school's x each time.")],
    ),
}
check = checker(EXERCISES)
