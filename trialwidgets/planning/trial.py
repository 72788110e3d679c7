"""A trial as a list of levels, and the one formula for its precision."""

import copy
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

import numpy as np

from trialwidgets.core.checks import Numbers, numbers, one_of, same_shape, unwrap
from trialwidgets.core.errors import InputError
from trialwidgets.core.power import multiplier, t_power
from trialwidgets.planning import cautions, sizing
from trialwidgets.planning.levels import SHARE, Level, checked

#: The question that each choice of `effects` answers.
EFFECTS = {
    "random": "the mean effect in the population of blocks that these were drawn from",
    "fixed": "the mean effect in these very blocks, each of which has its own",
    "constant": "one effect, assumed to be the same in every block",
}
_BOUNDS: dict[str, dict[str, Any]] = {
    "p_treated": {"above": 0, "below": 1},
    "take_up": {"above": 0, "at_most": 1},
    "crossover": SHARE,
    "sd": {"above": 0},
    "control_rate": {"above": 0, "below": 1},
}


@dataclass(frozen=True)
class Trial:
    """A two-arm trial of one to four levels, one of which is randomized.

    With N the units analysed at a level in all, each level up to the randomized one adds
    ``icc (1 − r2) / (p (1 − p) N)`` to the variance of the estimate. Each level above it is a
    block, and adds ``tau2 / N`` if its effects are random. Every number may be an array.

    Attributes
    ----------
    levels
        From the bottom up.
    randomized
        The name of the level whose units are assigned to the arms.
    effects
        The question, if there are blocks. "random": what is the mean effect over all the blocks
        that these were drawn from? "fixed": what is it in these very blocks? "constant": what is
        the effect, if it is the same everywhere? Only "random" pays for `tau2`.
    take_up, crossover
        The shares of the treated arm and of the control arm that take part. Effects here are
        those of **taking part**, for people who do so only if offered. The effect of the **offer**
        is `compliance` times as large; leave both out to plan for that.
    control_rate
        For a yes/no outcome, the share of "yes" in the control arm. Effects are then differences
        in that share, each arm has its own variance, and `icc` and `r2` are of the 0/1 outcome.
    sd
        Otherwise, the outcome's total SD. With the default of 1, effects are in total SDs.

    Examples
    --------
    PowerUpR's design cra2r2, for which it gives a standard error of 0.135647.

    >>> trial = Trial([Level("pupil", 25), Level("school", 40, icc=0.15)], randomized="school")
    >>> round(trial.standard_error(), 6), trial.df, round(trial.mdes(), 2)
    (0.135647, 38, 0.39)
    """

    levels: Sequence[Level]
    randomized: str
    _: KW_ONLY
    p_treated: Numbers = 0.5
    effects: str = "random"
    take_up: Numbers = 1.0
    crossover: Numbers = 0.0
    control_rate: Numbers = None
    sd: Numbers = 1.0

    def __post_init__(self) -> None:
        levels = tuple(self.levels) if np.iterable(self.levels) else ()
        if not 1 <= len(levels) <= 4 or not all(isinstance(each, Level) for each in levels):
            raise InputError(
                f"levels must be a list of one to four Level objects; got {self.levels!r:.80}."
            )
        object.__setattr__(self, "levels", levels)
        for name, bounds in _BOUNDS.items():
            if name != "control_rate" or self.control_rate is not None:
                object.__setattr__(self, name, checked(name, getattr(self, name), **bounds))
        one_of("randomized", self.randomized, self.names)
        one_of("effects", self.effects, EFFECTS)
        self._argument("sd", self.sd)
        cautions.refuse_impossible(self)

    # ------------------------------------------------------------------ the design

    @property
    def names(self) -> list[str]:
        """The levels' names, from the bottom up."""
        return [level.name for level in self.levels]

    @property
    def blocks(self) -> Sequence[Level]:
        """The levels above the randomized one."""
        return self.levels[self.names.index(self.randomized) + 1 :]

    @property
    def compliance(self) -> Numbers:
        """The share of people whom the offer moves to take part."""
        return self.take_up - self.crossover

    def level(self, name: str) -> Level:
        """The level of this name."""
        return self.levels[self.names.index(one_of("The level", name, self.names))]

    def total(self, name: str, *, analysed: bool = False) -> Numbers:
        """The units of a level in the whole trial: as recruited, or after attrition."""
        levels = self.levels[self.names.index(self.level(name).name) :]
        return math.prod(level.kept if analysed else level.count for level in levels)

    def replace(self, level: str | None = None, /, **changes: Any) -> "Trial":
        """A copy with changes to the trial or, if one is named, to a level.

        Examples
        --------
        >>> Trial([Level("pupil", 200)], "pupil").replace("pupil", count=400).df
        398
        """
        target: Any = self if level is None else self.level(level)
        for name in changes:
            one_of("A field's name", name, [field.name for field in fields(target)])
        if level is None:
            return replace(self, **changes)
        levels = [replace(each, **changes) if each is target else each for each in self.levels]
        return replace(self, levels=levels)

    def resized(self, counts: dict[str, Numbers]) -> "Trial":
        """For searches and curves: a copy with other counts, which may leave it no `df`."""
        levels = [replace(x, count=counts[x.name]) if x.name in counts else x for x in self.levels]
        other = copy.copy(self)
        object.__setattr__(other, "levels", tuple(levels))
        return other

    # ------------------------------------------------------------------ its precision

    @property
    def df(self) -> Numbers:
        """Degrees of freedom of the test of the mean effect."""
        top = self.levels[-1]
        if self.blocks and self.effects == "random":
            df = top.kept - 1 - top.covariates
        else:
            df = self.residual_df(own_effects=self.effects == "fixed")
        df = np.round(df, 9)
        return unwrap(df.astype(int) if np.all(df % 1 == 0) and np.all(df < 1e18) else df)

    def residual_df(self, *, own_effects: bool = False) -> Numbers:
        """The randomized units, less a mean for each block, the effects and the covariates."""
        blocks = self.total(self.blocks[0].name, analysed=True) if self.blocks else 1
        used = blocks + (blocks if own_effects else 1) + self.level(self.randomized).covariates
        return self.total(self.randomized, analysed=True) - used

    def variance_parts(self, effect: Numbers = 0.0) -> dict[str, Numbers]:
        """What each level adds to the variance of the estimate. Only with a `control_rate` does
        `effect` matter, through the variance of the treated arm."""
        control = treated = self.sd**2
        if self.control_rate is not None:
            rate = self.control_rate + self.compliance * effect
            control, treated = self.control_rate * (1 - self.control_rate), rate * (1 - rate)
        arms = treated / self.p_treated + control / (1 - self.p_treated)  # 1/(p(1 − p)) in SDs.
        bottom_share = 1 - sum(level.icc for level in self.levels)
        parts: dict[str, Numbers] = {}
        for below, level in zip((None, *self.levels), self.levels, strict=False):
            if any(level is block for block in self.blocks):
                own = level.tau2 * (self.effects == "random")
            else:
                own = (level.icc if below else bottom_share) * (1 - level.r2) * arms
            part = own / self.total(level.name, analysed=True)
            if below and np.any(below.cv):
                # Unequal sizes, weighted by precision (van Breukelen, Candel and Berger 2007).
                reliability = part / (part + sum(parts.values()))
                efficiency = 1 - below.cv**2 * reliability * (1 - reliability)
                parts, part = {k: v / efficiency for k, v in parts.items()}, part / efficiency
            parts[level.name] = part
        return {name: part / self.compliance**2 for name, part in parts.items()}

    def standard_error(self, effect: Numbers = 0.0) -> Numbers:
        """Standard error of the estimated effect. `effect` matters only with a `control_rate`."""
        effect = self._argument("effect", effect)
        cautions.refuse_impossible_rate(self, effect)
        return unwrap(np.sqrt(sum(self.variance_parts(effect).values())))

    def power(self, effect: Numbers, alpha: Numbers = 0.05, sides: int = 2) -> Numbers:
        """The chance of a significant result. A one-sided test looks for a positive effect."""
        self._argument("alpha", alpha)
        shift = self._argument("effect", effect) / self.standard_error(effect)
        found = t_power(shift, self.df, alpha=alpha, sides=sides)
        cautions.warn(self, effect)
        return unwrap(found)

    def mdes(self, alpha: Numbers = 0.05, power: Numbers = 0.8, sides: int = 2) -> Numbers:
        """The smallest effect that the trial detects with this power.

        With a `control_rate` it is a rise; for a fall, give the rate of the opposite outcome.
        """
        self._argument("alpha", alpha), self._argument("power", power)
        found = self.detectable(multiplier(self.df, alpha=alpha, power=power, sides=sides))
        if np.isnan(found).all():
            raise InputError(
                "This trial is too small to detect even a rise to 100%. Recruit more, or ask "
                "required() how many."
            )
        cautions.warn(self, found)
        return unwrap(found)

    def detectable(self, errors: Numbers) -> Numbers:
        """The effect that is `errors` times its own standard error; NaN if no rate is so high."""

        def squared(effect: Numbers) -> Numbers:
            return errors**2 * sum(self.variance_parts(effect).values())

        if self.control_rate is None:
            return np.sqrt(squared(0.0))
        # As rate × (1 − rate) is a parabola, so is this: a + bδ + cδ², which must equal δ².
        most = (1 - self.control_rate) / self.compliance
        a, middle, end = squared(0.0), squared(most / 2), squared(most)
        b, c = (4 * middle - 3 * a - end) / most, (2 * a - 4 * middle + 2 * end) / most**2
        for _ in range(12 if any(np.any(level.cv) for level in self.levels) else 1):
            effect = np.minimum((b + np.sqrt(b**2 + 4 * a * (1 - c))) / (2 * (1 - c)), most)
            a = squared(effect) - b * effect - c * effect**2  # Unequal sizes bend it a little.
        return np.where(end <= most**2, effect, np.nan)

    def required(
        self, level: str, effect: Numbers, alpha: float = 0.05, power: float = 0.8, sides: int = 2
    ) -> Numbers:
        """The smallest count to recruit at a level, with the other counts as they are.

        The count of the randomized level is one that splits into whole arms. If no count is
        enough, the error says which level to enlarge.

        Examples
        --------
        >>> school = Level("school", count=40, icc=0.2, r2=0.6, covariates=1)
        >>> Trial([Level("pupil", count=60), school], "school").required("school", effect=0.2)
        76
        """
        goal = sizing.Goal(self._argument("effect", effect), alpha, power, sides)
        return sizing.required(self, self.level(level).name, goal)

    def _argument(self, name: str, value: Numbers) -> Numbers:
        """Numbers that broadcast with all of the trial's own."""
        own = {f"{k} of {x.name!r}": v for x in self.levels for k, v in vars(x).items()}
        own |= {each: getattr(self, each) for each in _BOUNDS} | {name: numbers(name, value)}
        same_shape(**{key: each for key, each in own.items() if isinstance(each, np.ndarray)})
        return own[name]
