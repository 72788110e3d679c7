"""The smallest control arm that reaches a power, once the chance of a false benefit is held."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.borrowing.design import LARGEST_ARM, Design
from trialwidgets.borrowing.normal import NormalMAP
from trialwidgets.borrowing.posterior import direction
from trialwidgets.borrowing.priors import Prior
from trialwidgets.core.checks import FloatArray, number
from trialwidgets.core.errors import InputError
from trialwidgets.core.search import smallest

_FEWEST = 10


@dataclass(frozen=True, eq=False)
class Plan:
    """A trial that succeeds if P(benefit > `margin`) ≥ 1 − `q`.

    `controls` (a mean, with two stages) and `power` hold at the control `rate` and the `effect`.
    With as many treated, a plain trial needs `plain_controls`; with this design's controls it has
    `plain_power`. `success` is `Design.success`, and `curves` is `Design.compare` over the range.

    The error is held to `alpha` only in that range. `false_benefit` gives it at rates from 1% to
    99%, or at means within an SD of the expected one. It rises to `peak`, at `peak_rate`.
    """

    n_treated: int
    controls: int
    power: float
    plain_controls: int
    plain_power: float
    success: float
    q: float
    rate: float
    effect: float
    margin: float
    alpha: float
    peak: float
    peak_rate: float
    false_benefit: pd.Series = field(repr=False)
    design: Design = field(repr=False)
    curves: pd.DataFrame = field(repr=False)


def _false_benefit(design: Design, rate: float, held: FloatArray, q: float, rule: Any) -> pd.Series:
    """The chance of a false benefit at the rates where it is `held`, and far to either side."""
    prior, null = design.prior, direction(design.better) * rule["margin"]
    if isinstance(prior, NormalMAP):
        wide = rate + prior.sd * np.linspace(-1, 1, 99)
    else:
        wide = np.array([each for each in np.arange(1, 100) / 100 if 0 <= each + null <= 1])
    wide = np.union1d(wide, held)
    chances = design.power(wide, effect=null, q=q, **rule)
    return pd.Series(chances, pd.Index(wide, name="rate"), name="false_benefit")


def smallest_trial(
    prior: Prior | NormalMAP,
    *,
    rate: float,
    low: float,
    high: float,
    effect: float,
    power: float = 0.8,
    alpha: float = 0.025,
    margin: float = 0.0,
    better: str = "higher",
    n_treated: int | None = None,
    adaptive: bool = False,
) -> Plan:
    """The fewest controls, from 10 up, that give `power` when the true control value is `rate`.

    At each size the one-sided rule is calibrated: a treatment whose benefit is only `margin` wins
    at most `alpha` of the time, at any control rate (or mean) from `low` to `high`. `effect` is
    treated minus control. By default `n_treated` is that of the smallest plain 1:1 trial.

    Examples
    --------
    >>> from trialwidgets.borrowing import crohn_trials
    >>> prior = NormalMAP(crohn_trials(), sd=88)
    >>> plan = smallest_trial(prior, rate=-50, low=-60, high=-40, effect=-50, better="lower")
    >>> plan.n_treated, plan.controls, plan.plain_controls
    (49, 18, 49)
    """
    blank, power = Design(prior).prior.plain(), number("power", power, above=0, below=1)
    limit: dict[str, Any] = {"at_least": 0, "at_most": 1} if isinstance(prior, Prior) else {}
    if number("low", low, **limit) >= number("high", high, **limit):
        raise InputError(f"Give a range of control values, low below high; got {low} to {high}.")
    rates = np.linspace(low, high, 41)
    rate = number("rate", rate, at_least=low, at_most=high)
    if direction(better) * number("effect", effect) <= number("margin", margin):
        raise InputError(
            f"With better={better!r}, an effect of {effect:g} is no benefit beyond the margin of "
            f"{margin:g}. The effect is treated minus control: negative if lower is better."
        )
    rule: dict[str, Any] = {"rule": "clinical" if margin else "benefit", "margin": margin}

    def search(method: Any, treated: Any, adaptive: bool) -> tuple[Design, float]:
        @cache
        def calibrated(n: int) -> tuple[Design, float]:
            design = Design(method, n, adaptive=adaptive, n_treated=treated, better=better)
            return design, design.calibrate(rates, alpha=alpha, **rule)

        def enough(n: float) -> bool:
            design, q = calibrated(int(n))
            return design.power(rate, effect=effect, q=q, **rule)[0] >= power

        if np.isnan(n := smallest(enough, _FEWEST, LARGEST_ARM)):
            raise InputError(
                f"No trial with up to {LARGEST_ARM:,} controls has {power:.0%} power for an effect "
                f"of {effect:g}. Allow more treated patients, a larger effect or a narrower range."
            )
        # Counts move in steps, so power rises in a sawtooth: look a little further down.
        while fewer := next(filter(enough, range(max(int(n) - 4, _FEWEST), int(n))), 0):
            n = fewer
        return calibrated(int(n))

    plain, _ = search(blank, n_treated, False)
    design, q = search(prior, plain.n_treated, adaptive)
    test: dict[str, Any] = rule | {"effect": effect, "q": q}
    curves = design.compare(np.union1d(rates[~np.isclose(rates, rate, atol=0)], rate), **test)
    at = curves.set_index("rate").loc[rate].to_dict()
    found = round(at["size"]), at["power"], plain.n, at["plain_power"], design.success(**test)
    errors = _false_benefit(design, rate, rates, q, rule)
    beyond = float(errors.max()), float(errors.idxmax()), errors
    return Plan(design.n_treated, *found, q, rate, effect, margin, alpha, *beyond, design, curves)
