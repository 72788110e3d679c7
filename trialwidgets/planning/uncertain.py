"""What it does to a plan that the ICC, R² and τ are guesses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from trialwidgets.core.checks import Numbers, number, numbers, one_of
from trialwidgets.core.errors import InputError, collect_reports
from trialwidgets.core.power import multiplier, t_power
from trialwidgets.planning.trial import Trial

Ranges = Mapping[str, Mapping[str, tuple[float, float]]]
_INPUTS = ("icc", "r2", "tau", "tau2")
_CASES = 5000


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The MDES and the power over ranges of the inputs.

    Attributes
    ----------
    mdes_low, mdes_high
        With every input at its most favourable end, and at its least.
    average_power
        Averaged over the ranges, in which every value is taken to be equally likely.
    table
        Each input moved alone to its two ends; the one that moves the MDES most comes first.
    extremes
        The trials behind `mdes_low` and `mdes_high`.
    """

    mdes_low: float
    mdes_high: float
    average_power: float
    table: pd.DataFrame
    extremes: tuple[Trial, Trial]

    @property
    def matters_most(self) -> tuple[str, str]:
        """The level and the input that it would pay most to know better."""
        return self.table.index[0]

    def __repr__(self) -> str:
        level, name = self.matters_most
        return (
            f"MDES {self.mdes_low:.3g} to {self.mdes_high:.3g}; average power "
            f"{self.average_power:.1%}; the {name} of {level!r} matters most."
        )


def uncertainty(
    trial: Trial,
    ranges: Ranges,
    effect: float,
    alpha: float = 0.05,
    power: float = 0.8,
    sides: int = 2,
) -> Uncertainty:
    """The range of the MDES, the average power against `effect`, and which input matters most.

    `ranges` gives a low and a high value for the ``icc``, ``r2``, ``tau`` or ``tau2`` of any level.

    Examples
    --------
    >>> from trialwidgets.planning import Level
    >>> trial = Trial([Level("pupil", 60), Level("school", 76, icc=0.2, r2=0.6)], "school")
    >>> uncertainty(trial, {"school": {"icc": (0.15, 0.25), "r2": (0.4, 0.8)}}, effect=0.2)
    MDES 0.137 to 0.263; average power 80.7%; the r2 of 'school' matters most.
    """
    ends, effect = _ends(trial, ranges), number("effect", effect)
    if np.ndim(trial.power(effect, alpha, sides)):
        raise InputError("Give one trial, without arrays: the ranges are what varies.")
    errors = multiplier(trial.df, alpha=alpha, power=power, sides=sides)

    def over(places: Numbers) -> dict[tuple[str, str], Numbers]:
        """Every combination of these places in the ranges, 0 being the low end and 1 the high."""
        grids = np.meshgrid(*(low + (high - low) * places for low, high in ends.values()))
        return dict(zip(ends, (grid.ravel() for grid in grids), strict=True))

    corners = over(np.array([0, 1]))
    order = np.argsort(_with(trial, corners).standard_error(effect))
    best, worst = (_with(trial, {k: v[at] for k, v in corners.items()}) for at in order[[0, -1]])
    points = max(2, min(64, int(_CASES ** (1 / len(ends)))))
    inside = _with(trial, over((np.arange(points) + 0.5) / points)).standard_error(effect)
    typical = np.quantile(inside, (np.arange(200) + 0.5) / 200)
    average = t_power(effect / typical, trial.df, alpha=alpha, sides=sides).mean()
    rows = {}
    for key, pair in ends.items():
        moved = _with(trial, {key: pair})
        with collect_reports():
            rows[key] = [*pair, *moved.detectable(errors), *moved.power(effect, alpha, sides)]
    columns = [f"{what}{end}" for what in ("", "mdes_at_", "power_at_") for end in ("low", "high")]
    index = pd.MultiIndex.from_tuples(rows, names=["level", "input"])
    values = np.array([*rows.values()])
    order = np.argsort(-np.abs(values[:, 3] - values[:, 2]), kind="stable")
    table = pd.DataFrame(values[order], index[order], columns)
    low, high = (float(each.detectable(errors)) for each in (best, worst))
    return Uncertainty(low, high, float(average), table, (best, worst))


def _ends(trial: Trial, ranges: Ranges) -> dict[tuple[str, str], Numbers]:
    nested = isinstance(ranges, Mapping) and all(isinstance(x, Mapping) for x in ranges.values())
    if not nested or not any(ranges.values()):
        example = {trial.names[-1]: {"r2": (0.3, 0.6)}}
        raise InputError(f"ranges must look like {example}; got {ranges!r:.80}.")
    ends = {}
    for level, inputs in ranges.items():
        for name, pair in inputs.items():
            key = (trial.level(level).name, one_of("An uncertain input", name, _INPUTS))
            ends[key] = numbers(f"The range of {name}", pair, at_least=0)
            if ends[key].shape != (2,) or ends[key][0] > ends[key][1]:
                raise InputError(f"The range of {name} must be (low, high); got {pair!r:.60}.")
    return ends


def _with(trial: Trial, values: dict[tuple[str, str], Numbers]) -> Trial:
    changes: dict[str, dict[str, Numbers]] = {name: {} for name in trial.names}
    for (level, name), value in values.items():
        changes[level] |= {"tau2": value**2} if name == "tau" else {name: value}
    levels = [replace(x, **changes[x.name]) if changes[x.name] else x for x in trial.levels]
    return replace(trial, levels=levels)
