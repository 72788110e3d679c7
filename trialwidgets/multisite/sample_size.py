"""The search for the smallest sample size that reaches a power."""

import math
from bisect import bisect_left
from typing import Any

from trialwidgets.core.errors import InputError

_LARGEST = 10**9
_NOUNS = {"J": "sites", "n": "people", "clusters": "clusters a site"}


def smallest_size(
    design: Any,
    size: str,
    goal: str,
    target: float,
    *,
    share: float,
    alpha: float,
    power: float,
    sides: int,
    method: str,
) -> int:
    """`Design.required` for one design. Power rises with every size, so bisection finds it."""
    if target == 0 or (target < 0 and (sides == 1 or goal == "tau")):
        raise InputError(
            f"{goal} must be above 0; got {target:g}. No sample size gives power against that."
        )

    def power_of(trial: Any) -> float:
        test = {"alpha": alpha, "sides": sides, "method": method}
        if goal == "effect":
            return trial.power(target, **test)
        if goal == "tau":
            return trial.power_sd(target, alpha=alpha)
        return trial.power_difference(target, share, **test)

    def search(trial: Any, name: str) -> int | None:
        def enough(value: int) -> bool:
            return power_of(trial.replace(**{name: value})) >= power

        low = high = _fewest(trial, name, goal)
        while not enough(high):
            if high > _LARGEST:
                return None
            low, high = high, 2 * high
        return low + bisect_left(range(low, high), True, key=enough)

    found = search(design, size)
    if found is not None:
        return found
    wanted = f"power {power:g} against {goal}={target:g}"
    sites = None if size == "J" else search(design, "J")
    if sites is None:
        raise InputError(f"Reaching {wanted} takes more than {_LARGEST:,} {_NOUNS[size]}.")
    unlimited = design.replace(**{size: _LARGEST})
    raise InputError(
        f"No {size} reaches {wanted} with J={design.J:g}: power levels off at "
        f"{power_of(unlimited):.2f}. More sites are needed: {sites:,} at "
        f"{size}={getattr(design, size):g}, and at least {search(unlimited, 'J'):,} however large "
        f"{size} is."
    )


def _fewest(design: Any, name: str, goal: str) -> int:
    """The smallest value of a size at which the goal's test has degrees of freedom."""
    fewest = 3 if (name, goal) == ("J", "difference") else design.BOUNDS[name]["at_least"]
    if goal == "tau":
        needed, spare = design.covariates + 1, getattr(design, design.UNITS) - 2
        if name == design.UNITS:
            return 2 + math.ceil(needed / design.J)
        if name == "J" and spare > 0:
            return max(fewest, math.ceil(needed / spare))
    return fewest
