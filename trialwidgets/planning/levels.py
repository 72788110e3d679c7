"""One level of a trial, such as its pupils or its schools."""

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np

from trialwidgets.core.checks import Numbers, numbers, unwrap
from trialwidgets.core.errors import InputError

SHARE: dict[str, Any] = {"at_least": 0, "below": 1}
_BOUNDS: dict[str, dict[str, Any]] = {
    "count": {"at_least": 1},
    "icc": SHARE,
    "r2": SHARE,
    "covariates": {"at_least": 0, "whole": True},
    "tau2": {"at_least": 0},
    "attrition": SHARE,
    "cv": {"at_least": 0, "at_most": 1.5},
}


def checked(name: str, value: Numbers, **bounds: Any) -> Numbers:
    """A number or an array within bounds. Whole numbers stay whole."""
    array = numbers(name, value, **bounds)
    return unwrap(array.astype(int) if np.asarray(value).dtype.kind in "iu" else array)


@dataclass(frozen=True, repr=False)
class Level:
    """The units of one level. Every number may be an array.

    Attributes
    ----------
    count
        Units recruited in each unit of the level above; for the top level, in all.
    icc
        The share of the outcome's total variance that lies between these units, within those of
        the level above. Leave it out for the bottom level, which has what the others leave.
    r2
        The share of this level's variance that baseline covariates explain.
    covariates
        How many covariates are measured at this level.
    tau2
        For a block, the variance of the effect of the offer across its units, in the effect's
        units squared.
    attrition
        The share of these units that is lost before the analysis. The loss is taken to be
        unrelated to the outcome. If it is not, it biases the estimate, which no size mends.
    cv
        How `count` varies from one unit of the level above to the next: its SD over its mean.

    Examples
    --------
    >>> Level("school", count=40, icc=0.2, r2=0.6, covariates=1)
    Level('school', count=40, icc=0.2, r2=0.6, covariates=1)
    """

    name: str
    count: Numbers
    _: KW_ONLY
    icc: Numbers = 0.0
    r2: Numbers = 0.0
    covariates: Numbers = 0
    tau2: Numbers = 0.0
    attrition: Numbers = 0.0
    cv: Numbers = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f'A level needs a name, such as "school"; got {self.name!r}.')
        for field, bounds in _BOUNDS.items():
            value = getattr(self, field)
            if not (field != "count" and isinstance(value, int | float) and value == 0):
                object.__setattr__(
                    self, field, checked(f"{field} of {self.name!r}", value, **bounds)
                )

    @property
    def kept(self) -> Numbers:
        """The count that is left to analyse."""
        return self.count * (1 - self.attrition)

    def given(self) -> dict[str, Numbers]:
        """The numbers that are not zero."""
        values = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        return {name: value for name, value in values.items() if np.any(value)}

    def __repr__(self) -> str:
        return f"Level({self.name!r}, {', '.join(f'{k}={v!r}' for k, v in self.given().items())})"
