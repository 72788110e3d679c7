"""Whether the effect differs between kinds of top-level unit, or between kinds of people."""

from dataclasses import dataclass

import numpy as np

from trialwidgets.core.checks import Numbers, numbers, unwrap
from trialwidgets.core.errors import InputError
from trialwidgets.core.power import multiplier, t_power
from trialwidgets.planning import cautions
from trialwidgets.planning.trial import Trial


@dataclass(frozen=True)
class ModeratorTest:
    """The t test of a difference in effects, in the units of the trial's effects."""

    standard_error: Numbers
    df: Numbers

    def mdes(self, alpha: Numbers = 0.05, power: Numbers = 0.8, sides: int = 2) -> Numbers:
        """The smallest difference that the test detects with this power."""
        errors = multiplier(self.df, alpha=alpha, power=power, sides=sides)
        return unwrap(errors * self.standard_error)

    def power(self, difference: Numbers, alpha: Numbers = 0.05, sides: int = 2) -> Numbers:
        """The chance of a significant result."""
        shift = numbers("difference", difference) / self.standard_error
        return unwrap(t_power(shift, self.df, alpha=alpha, sides=sides))


def moderator(trial: Trial, level: str, share: Numbers = 0.5, tau2: Numbers = 0.0) -> ModeratorTest:
    """The test of a moderator that is measured at the top level or at the bottom one.

    **At the top**, the two kinds are separate trials with shares q and 1 − q of the units. Their
    variances are V/q and V/(1 − q), so that of the difference is V/(q(1 − q)), where V is the
    variance of the mean effect. Randomize within each kind; `r2` and `tau2` are those within it.
    **At the bottom**, both kinds share each cluster, whose part cancels. Only the bottom level's
    part of V is left, again over q(1 − q). A yes/no outcome is taken at its control rate.

    Parameters
    ----------
    share
        The share q of one kind; or None for a number, whose difference is then per SD.
    tau2
        For the bottom level only: the variance, across top-level units, of what each unit
        measures. That is the gap between the kinds in outcomes if the units are randomized, and
        in effects if they are blocks. Above 0 it also leaves only the top level's `df`.

    Examples
    --------
    With half of each kind, a difference has twice the standard error of the mean effect.

    >>> from trialwidgets.planning import Level
    >>> trial = Trial([Level("pupil", 20), Level("school", 20, icc=0.2)], "school")
    >>> round(trial.standard_error(), 3), round(moderator(trial, "school").standard_error, 3)
    (0.219, 0.438)
    """
    bottom, top = trial.levels[0], trial.levels[-1]
    if trial.level(level) is not bottom and trial.level(level) is not top:
        raise InputError(f"A moderator belongs to {top.name!r} or {bottom.name!r}; got {level!r}.")
    spread = 1.0 if share is None else (q := numbers("share", share, above=0, below=1)) * (1 - q)
    parts, tau2 = trial.variance_parts(), numbers("tau2", tau2, at_least=0)
    if level == top.name:
        if tau2.any():
            raise InputError(f"tau2 is for a moderator of {bottom.name!r} within larger units.")
        # A slope for the moderator and one for its interaction, unless blocks absorb them.
        slopes = 2 if not trial.blocks else int(trial.effects != "fixed")
        variance, df = sum(parts.values()) / spread, trial.df - slopes
    else:
        arms = 1 if trial.blocks else trial.p_treated * (1 - trial.p_treated)
        variance = parts[level] / spread + tau2 / (arms * top.kept * trial.compliance**2)
        people, groups = (trial.total(name, analysed=True) for name in trial.names[:2])
        means = groups * (2 if level == trial.randomized else 1)
        within = people - means - 2 - bottom.covariates
        df = np.where(tau2 > 0, top.kept - (1 if trial.blocks else 2), within)
    if np.any(df < 1):
        raise InputError(f"This trial has no degrees of freedom left for a moderator of {level!r}.")
    cautions.warn(trial, 0.0)
    return ModeratorTest(unwrap(np.sqrt(variance)), unwrap(df))
