"""The search for the smallest sample size that reaches a power."""

import math
from itertools import count
from typing import Any

from trialwidgets.core.cautions import nearest_split
from trialwidgets.core.errors import InputError, collect_reports, report
from trialwidgets.core.search import smallest

_LARGEST = 10**9
_NOUNS = {"J": "sites", "n": "people", "clusters": "clusters a site"}


def power_against(design: Any, goal: str, target: float, share: float, **test: Any) -> Any:
    """The power to detect a mean "effect", an SD of effects "tau", or a "difference"."""
    if goal == "effect":
        return design.power(target, **test)
    if goal == "tau":
        return design.power_sd(target, alpha=test["alpha"])
    return design.power_difference(target, share, **test)


def smallest_size(
    design: Any, size: str, goal: str, target: float, power: float, **test: Any
) -> int:
    """`Design.required` for one design. Power rises with every size, so bisection finds it."""
    if target == 0 or (target < 0 and (test["sides"] == 1 or goal == "tau")):
        raise InputError(
            f"{goal} must be above 0; got {target:g}. No sample size gives power against that."
        )

    def power_of(trial: Any) -> float:
        with collect_reports():  # Only the size that is found deserves a warning.
            return power_against(trial, goal, target, **test)

    def search(trial: Any, name: str) -> int | None:
        def enough(value: float) -> bool:
            return power_of(trial.replace(**{name: value})) >= power

        found = smallest(enough, _fewest(trial, name, goal), _LARGEST)
        return None if math.isnan(found) else int(found)

    def as_built(units: int) -> float:
        treated = nearest_split(units, design.p_treated)
        return power_of(design.replace(**{size: units}, p_treated=treated / units))

    if (found := search(design, size)) is not None:
        if size == design.UNITS and (reached := as_built(found)) < power - 0.005:
            larger = next(units for units in count(found + 1) if as_built(units) >= power)
            treated = nearest_split(larger, design.p_treated)
            report(
                f"{size}={found} cannot be split with {design.p_treated:.0%} treated, and the "
                f"nearest split has {reached:.0%} power. The next design that can be built is "
                f"{size}={larger}, with {treated:g} treated."
            )
        else:
            design.replace(**{size: found}).warn()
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
