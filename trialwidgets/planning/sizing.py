"""The smallest count that reaches a goal, among the designs that can be built."""

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from trialwidgets.core.checks import Numbers, number, unwrap
from trialwidgets.core.errors import InputError
from trialwidgets.core.power import check_alpha_and_power, multiplier
from trialwidgets.core.search import smallest
from trialwidgets.planning import cautions

if TYPE_CHECKING:
    from trialwidgets.planning.trial import Trial

_MOST = 10**8


@dataclass(frozen=True)
class Goal:
    """An effect, and the power wanted against it."""

    effect: Numbers
    alpha: float
    power: float
    sides: int

    def __post_init__(self) -> None:
        check_alpha_and_power(number("alpha", self.alpha), number("power", self.power))
        if np.any(self.effect == 0) or (self.sides == 1 and np.any(self.effect < 0)):
            raise InputError(
                f"effect must be above 0, or below 0 in a two-sided test; got {self.effect}. "
                "No sample size gives power against that."
            )

    def is_met(self, trial: "Trial") -> Numbers:
        """Whether the trial can be analysed, and has the power."""
        df = np.minimum(trial.df, np.where(trial.residual_df() < 1, 0, np.inf))
        errors = multiplier(np.maximum(df, 1), alpha=self.alpha, power=self.power, sides=self.sides)
        variance = sum(trial.variance_parts(self.effect).values())
        return (df >= 1) & (errors**2 * variance <= self.effect**2)


def group_size(trial: "Trial", level: str) -> Numbers:
    """The counts of a level come in multiples of this: 2 for halves, 3 for thirds, and so on.

    A share such as 0.37 has no small multiple. It is then left to rounding, and the size is 1.
    """

    def denominator(share: float) -> int:
        simple = Fraction(share).limit_denominator(10)
        return simple.denominator if abs(simple - share) < 0.004 else 1

    return np.vectorize(denominator)(trial.p_treated) if level == trial.randomized else 1


def fewest(trial: "Trial", level: str, goal: Goal) -> Numbers:
    """The smallest count of a level that meets the goal; NaN where none does."""
    size = group_size(trial, level)
    arm = np.minimum(trial.p_treated, 1 - trial.p_treated)
    least = np.ceil(1 / arm - 0.05) if level == trial.randomized else 1  # One in each arm.

    def enough(groups: Numbers) -> Numbers:
        return goal.is_met(trial.resized({level: groups * size}))

    return size * smallest(enough, np.ceil(least / size), _MOST)


def required(trial: "Trial", level: str, goal: Goal) -> Numbers:
    """`fewest`, or an `InputError` that says which level to enlarge."""
    cautions.refuse_impossible_rate(trial, goal.effect)
    found = fewest(trial, level, goal)
    if np.isnan(found).any():
        hints = [
            f"{other!r} to {np.max(count):,.0f}"
            for other in trial.names
            if other != level and not np.isnan(count := fewest(trial, other, goal)).any()
        ]
        advice = f"Enlarge another level: {', or '.join(hints)}." if hints else "Aim for more."
        raise InputError(
            f"No count of {level!r} up to {_MOST:,} gives {goal.power:.0%} power against "
            f"effect={goal.effect}, with the other counts as they are. {advice}"
        )
    cautions.warn(trial.resized({level: found}), goal.effect)
    return unwrap(np.asarray(found).astype(int))
