"""How good a sample of sites is: D, the B index and r_x."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core import overlap
from trialwidgets.core.checks import FloatArray, number
from trialwidgets.core.errors import InputError, report
from trialwidgets.site_selection.exchange import Positions, leverages, log_determinant
from trialwidgets.site_selection.population import Covariates, Population
from trialwidgets.site_selection.precision import moderator_mdes, site_variance
from trialwidgets.site_selection.simulation import lottery_mdes

_SINGULAR = (
    "These sites cannot separate all the moderators: among them one is constant (a category may "
    "be absent) or follows from the others"
)


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """Some sites of a population, and their measures. Made by `evaluate_sample`."""

    #: Its `frame` holds the sites with every moderator, and `values` their moderators as numbers.
    population: Population
    _rows: Positions

    @property
    def sites(self) -> pd.DataFrame:
        """The sites' rows of the frame, with its index and all its columns."""
        return self.population.frame.iloc[self._rows].copy()

    @property
    def standardized(self) -> pd.DataFrame:
        """The sites' moderators, in population SDs from the population's mean."""
        index = self.population.frame.index[self._rows]
        return pd.DataFrame(self._x[:, 1:], index, self.population.values.columns)

    @property
    def d(self) -> float:
        """det(X′X/size)^(1/k), X being an intercept and the standardized moderators (k columns).

        Larger is better for moderators. It is 0 if the sites cannot support the regression.
        """
        size, k = self._x.shape
        return math.exp(log_determinant(self._x) / k) / size

    @cached_property
    def b_index(self) -> float:
        """Overlap of the sample's and the population's propensity scores, from 0 to 1."""
        return overlap.b_index(self._x[:, 1:], self.population.x[:, 1:])

    @property
    def b_index_generalizer(self) -> float:
        """The B index as R's generalizeR gives it by default: against the sites not chosen."""
        rest = np.delete(self.population.x, self._rows, axis=0)
        rest = rest if len(rest) > 1 else self.population.x
        return overlap.b_index(self._x[:, 1:], rest[:, 1:], method="generalizeR")

    @property
    def r_x(self) -> pd.Series:
        """Each moderator's SD in the sample over its SD in the population.

        A category appears as ``column=level``, for each level but its first.
        """
        return self._by_moderator(self._x[:, 1:].std(axis=0, ddof=1), "r_x")

    @property
    def partial_r_x(self) -> pd.Series:
        """The part of `r_x` that the other moderators cannot predict, which sets a slope's SE."""
        spread = 1 / np.sqrt((len(self._rows) - 1) * np.diag(self._inverse())[1:])
        return self._by_moderator(spread, "partial_r_x")

    @property
    def leverage(self) -> pd.Series:
        """The weight of each site's own outcome in its fitted value. The mean is k/size."""
        index = self.population.frame.index[self._rows]
        inverse = np.linalg.pinv(self._x.T @ self._x, hermitian=True, rtol=1e-13).astype(float)
        return pd.Series(leverages(self._x, inverse), index, name="leverage")

    @property
    def mean_inflation(self) -> float:
        """The factor on the variance of the regression's estimate of the population mean effect.

        It is 1 when the sample has the population's mean on every moderator.
        """
        return float(len(self._rows) * self._inverse()[0, 0])

    def mdes(self, *, n: float, rho: float, r2: float = 0.0, **options: Any) -> pd.Series:
        """Each moderator's MDES, per population SD, when all are in the model together.

        This is the paper's formula, and `options` go to `moderator_mdes`. It is too hopeful when
        a slope rests on a few sites, which a lottery may put in one arm: plan with `detectable`.
        """
        spread = self.partial_r_x.to_numpy()
        given = {"n": n, "rho": rho, "r2": r2}
        trial: dict[str, Any] = {name: number(name, value) for name, value in given.items()}
        found = moderator_mdes(
            J=len(self._rows), r_x=spread, moderators=len(spread), **trial, **options
        )
        options.pop("method", None)
        try:
            if (excess := self.detectable(**trial, **options).iloc[1:] / found - 1).max() > 0.1:
                report(
                    f"The formula is too hopeful for these sites: the MDES for {excess.idxmax()!r} "
                    f"is really {excess.max():.0%} larger. Plan with detectable()."
                )
        except InputError as error:
            report(f"The formula cannot be checked against lotteries. {error}")
        return self._by_moderator(found, "mdes")

    def detectable(
        self,
        *,
        n: float,
        rho: float,
        r2: float = 0.0,
        p_treated: float = 0.5,
        alpha: float = 0.05,
        power: float = 0.8,
        seed: int = 0,
    ) -> pd.Series:
        """The least population mean effect, and slope for each moderator, that a trial detects.

        One regression holds them all. Power is averaged over up to 1,000 lotteries among these
        sites, leaving out any that cannot fit it. Another `seed` moves a result by about 1%, or
        by up to 10% with barely enough sites.
        """
        variance = site_variance(number("n", n), number("rho", rho), number("r2", r2))
        test = number("alpha", alpha), number("power", power)
        found = lottery_mdes(self._x, float(variance), p_treated, *test, seed)
        return pd.Series(found, ["mean effect", *self.population.values], name="detectable")

    def summary(self) -> pd.Series:
        """The paper's three measures: d, the B index and the mean of r_x."""
        return pd.Series({"d": self.d, "b_index": self.b_index, "mean_r_x": self.r_x.mean()})

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({len(self._rows):,} of {len(self.population.x):,} sites: "
            f"d={self.d:.3f}, b_index={self.b_index:.2f}, mean r_x={self.r_x.mean():.2f})"
        )

    @property
    def _x(self) -> FloatArray:
        return self.population.x[self._rows]

    def _by_moderator(self, values: FloatArray, name: str) -> pd.Series:
        return pd.Series(values, self.population.values.columns, name=name)

    def _inverse(self) -> FloatArray:
        if self.d == 0:
            raise InputError(f"{_SINGULAR}. Add sites, or leave a moderator out.")
        return np.linalg.inv(self._x.T @ self._x).astype(float)

    def _report_if_singular(self, advice: str = "") -> None:
        if self.d == 0:
            report(f"{_SINGULAR}, so d is 0. {advice}".strip())


def check_enough(population: Population, size: int) -> None:
    """Refuse a sample with fewer sites than the regression has coefficients."""
    k = population.x.shape[1]
    if size < k:
        raise InputError(
            f"A size of {size} is too few sites for {k - 1} covariate "
            f"column{'s' * (k > 2)} and an intercept: at least {k} are needed."
        )


def evaluate_sample(frame: pd.DataFrame, covariates: Covariates, sites: Any) -> Sample:
    """D, the B index and r_x for sites that you chose yourself.

    `frame` is the whole population, and `sites` are labels of its index (or some of its rows).

    Examples
    --------
    >>> frame = pd.DataFrame({"x": np.linspace(-1, 1, 21)})
    >>> evaluate_sample(frame, ["x"], [0, 1, 19, 20]).r_x.round(2).to_dict()
    {'x': 1.77}
    """
    population = Population.of(frame, covariates)
    rows = population.positions(sites, "sites")
    check_enough(population, len(rows))
    sample = Sample(population, rows)
    sample._report_if_singular()
    return sample
