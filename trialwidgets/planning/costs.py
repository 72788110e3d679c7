"""The cheapest design that reaches a goal, and the most precise one that a budget buys."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from trialwidgets.core.checks import FloatArray, Numbers, number
from trialwidgets.core.errors import InputError
from trialwidgets.core.power import multiplier
from trialwidgets.planning import cautions, sizing
from trialwidgets.planning.trial import Trial

#: By how many lower levels are free: every count up to this is tried, and then so many larger.
_TRIED = {1: (500, 50), 2: (100, 40), 3: (30, 20)}
_LARGEST = 5000


@dataclass(frozen=True)
class Costed:
    """A design, what recruiting it costs, and the smallest effect that it detects."""

    trial: Trial
    cost: float
    mdes: float

    def __repr__(self) -> str:
        counts = " × ".join(f"{x.count:,} {x.name}" for x in reversed(self.trial.levels))
        return f"{counts}: cost {self.cost:,.0f}, MDES {self.mdes:.3g}"


def cheapest(
    trial: Trial,
    costs: Mapping[str, float],
    effect: float,
    alpha: float = 0.05,
    power: float = 0.8,
    sides: int = 2,
) -> Costed:
    """The cheapest whole-number design that detects `effect`.

    `costs` gives the price of recruiting one unit of a level, the same in both arms. The counts of
    the levels that it names are chosen, and the others stay. It must name the top level.

    Examples
    --------
    >>> from trialwidgets.planning import Level
    >>> trial = Trial([Level("pupil", 60), Level("school", 40, icc=0.2, r2=0.6)], "school")
    >>> cheapest(trial, {"school": 4000, "pupil": 50}, effect=0.2)
    90 school × 25 pupil: cost 472,500, MDES 0.2
    """
    goal, top = sizing.Goal(number("effect", effect), alpha, power, sides), trial.names[-1]
    cautions.refuse_impossible_rate(trial, effect)
    counts, price = _shapes(trial, costs, effect)
    counts[top] = sizing.fewest(trial.resized(counts), top, goal) + 0 * price
    if np.isnan(counts[top]).all():
        raise InputError(f"No design of any size found has the power against effect={effect}.")
    return _best(trial, counts, price, counts[top] * price, alpha=alpha, power=power, sides=sides)


def best_for_budget(
    trial: Trial,
    costs: Mapping[str, float],
    budget: float,
    alpha: float = 0.05,
    power: float = 0.8,
    sides: int = 2,
) -> Costed:
    """The whole-number design with the smallest MDES within a budget, priced as in `cheapest`."""
    budget, top = number("budget", budget, above=0), trial.names[-1]
    (counts, price), size = _shapes(trial, costs, 0.0), sizing.group_size(trial, top)
    counts[top] = budget // (price * size) * size
    fits = counts[top] >= (2 if top == trial.randomized else 1)
    options = trial.resized(counts | {top: np.maximum(counts[top], 1)})
    fits = fits & (options.df >= 1) & (options.residual_df() >= 1)
    errors = multiplier(np.maximum(options.df, 1), alpha=alpha, power=power, sides=sides)
    mdes = np.where(fits, options.detectable(errors), np.nan)
    if np.isnan(mdes).all():
        raise InputError(
            f"budget={budget:,.0f} buys no trial that can detect anything: the smallest {top!r} "
            f"costs {price.min():,.0f}."
        )
    return _best(trial, counts, price, mdes, alpha=alpha, power=power, sides=sides)


def _shapes(
    trial: Trial, costs: Mapping[str, float], effect: float
) -> tuple[dict[str, Numbers], FloatArray]:
    """The lower counts that are worth trying, and the price of a top-level unit so made."""
    if not isinstance(costs, Mapping) or trial.names[-1] not in costs:
        raise InputError(
            f"costs must give the price of one unit by level, the top one included, such as "
            f"{{{trial.names[-1]!r}: 3000}}; got {costs!r:.80}."
        )
    if np.ndim(trial.standard_error()):
        raise InputError("Costs are compared for one trial at a time, so it cannot hold arrays.")
    free = [trial.level(name).name for name in costs if name != trial.names[-1]]
    tried = []
    for name in free:
        (dense, sparse), size = _TRIED[len(free)], sizing.group_size(trial, name)
        rising = np.geomspace(dense, _LARGEST, sparse)
        count = np.unique(np.ceil(np.r_[1:dense, rising] / size)) * size
        tried.append(count[count >= (2 if name == trial.randomized else 1)])
    counts = {name: grid.ravel() for name, grid in zip(free, np.meshgrid(*tried), strict=True)}
    unit = trial.resized(counts | {trial.names[-1]: 1})
    prices = {
        name: number(f"The cost of {name!r}", cost, at_least=0) for name, cost in costs.items()
    }
    price = np.atleast_1d(sum(cost * unit.total(name) for name, cost in prices.items()))
    if not price.all():
        raise InputError(f"At least one of the costs must be above 0; got {dict(costs)}.")
    # A dearer unit is worth trying only if it is more precise than every cheaper one.
    variance = np.atleast_1d(sum(unit.variance_parts(effect).values()))
    order = np.lexsort((variance, price))
    keep = order[variance[order] <= np.minimum.accumulate(variance[order])]
    return {name: count[keep] for name, count in counts.items()}, price[keep]


def _best(
    trial: Trial, counts: dict[str, Numbers], price: FloatArray, score: FloatArray, **test: Numbers
) -> Costed:
    best = np.nanargmin(score)
    chosen = trial.resized({name: int(count[best]) for name, count in counts.items()}).replace()
    return Costed(chosen, float(price[best] * chosen.levels[-1].count), chosen.mdes(**test))
