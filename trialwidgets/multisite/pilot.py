"""Planning values for a new trial, estimated from the rows of an earlier one."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core.covariates import encode, refuse_collinear, refuse_problems
from trialwidgets.core.errors import InputError, report
from trialwidgets.core.trials import trial_rows
from trialwidgets.multisite.designs import IndividualDesign
from trialwidgets.multisite.site_sizes import harmonic_mean


@dataclass(frozen=True)
class PlanningValues:
    """What an earlier trial says about the inputs of `IndividualDesign`.

    `sd` is the SD of untreated outcomes, the unit of every effect size. `rho` and `r2` come from
    the control group. `sizes` has each site's number of people. A site's variance goes with
    1/n₁ + 1/n₀, so one whose share treated is far from a half is worth fewer: `effective_sizes`
    has the size that would be as precise with `p_treated` treated, and `n` is their harmonic mean.
    """

    J: int
    n: float
    p_treated: float
    rho: float
    r2: float
    sd: float
    covariates: int
    sizes: pd.Series = field(repr=False, compare=False)
    effective_sizes: Any = field(default=None, repr=False, compare=False)

    def __repr__(self) -> str:
        return (
            f"PlanningValues(J={self.J}, n={self.n:.1f}, p_treated={self.p_treated:.3f}, "
            f"rho={self.rho:.3f}, r2={self.r2:.3f}, sd={self.sd:.4g})"
        )

    def design(self, *, tau2: float) -> IndividualDesign:
        """A trial like the earlier one, with effects that vary by `tau2`."""
        names = ("J", "n", "p_treated", "rho", "r2", "covariates")
        return IndividualDesign(tau2=tau2, **{name: getattr(self, name) for name in names})


def planning_values(
    frame: pd.DataFrame,
    *,
    outcome: Hashable,
    treatment: Hashable,
    site: Hashable,
    covariates: str | Iterable[Hashable] = (),
    treated: Any = None,
) -> PlanningValues:
    """Estimate ρ, R², the share treated and the site sizes from one row a person.

    ρ is the one-way analysis of variance estimate for unequal groups, cut off at 0. R² is the
    adjusted share of within-site variance that the covariates explain. `treated` names the treated
    level if it is not obvious. Sites that lack an arm are left out, and reported.

    Examples
    --------
    >>> from trialwidgets import datasets
    >>> star = datasets.tennessee_star().query("grade == '3'").dropna(subset="math")
    >>> star["small"] = star["class_type"] == "small"
    >>> planning_values(star, outcome="math", treatment="small", site="school").J
    75
    """
    rows, _ = trial_rows(
        frame, outcome, treatment, site, covariates, treated=treated, fewest_sites=2
    )
    y, arm, place, *extra = rows.columns

    controls = rows[rows[arm] == 0]
    groups = controls.groupby(place, sort=False)[y]
    counts, J = groups.size(), groups.ngroups
    total, df = counts.sum(), counts.sum() - J
    centred = controls[y] - groups.transform("mean")
    if df < 1:
        raise InputError(
            "Every site has just one control, as matched pairs do, so the variance within sites "
            "cannot be told from the variance between them or from variation in effects. Plan "
            "from the SD of the pairs' differences, which is √(τ² + V), or give a larger grouping "
            "as the site."
        )
    if np.allclose(centred, 0, atol=1e-12 * controls[y].abs().max()):
        raise InputError(f"{y!r} does not vary among the controls of any site.")
    within = (centred**2).sum() / df
    mean_square = (counts * (groups.mean() - controls[y].mean()) ** 2).sum() / (J - 1)
    typical_count = (total - (counts**2).sum() / total) / (J - 1)
    between = max(0.0, (mean_square - within) / typical_count)

    r2, slopes = 0.0, 0
    if extra:
        refuse_problems(controls[extra], " among the controls")
        x = encode(controls[extra])
        refuse_collinear(x, " among the controls")
        x -= x.groupby(controls[place], sort=False).transform("mean")
        fit, _, slopes, _ = np.linalg.lstsq(x, centred)
        if df <= slopes:
            raise InputError(f"{total} controls in {J} sites are too few for {slopes} covariates.")
        r2 = max(0.0, 1 - ((centred - x @ fit) ** 2).sum() / (df - slopes) / within)

    arms = rows.groupby([place, arm], sort=False)[y]
    _check_spread(rows[y], (rows[y] - arms.transform("mean")).groupby(rows[arm]), J)
    p = float(rows[arm].mean())
    effective = 1 / (p * (1 - p) * (1 / arms.size()).groupby(place, sort=False).sum())
    return PlanningValues(
        J=J,
        n=harmonic_mean(effective.round(9)),
        p_treated=p,
        rho=float(between / (between + within)),
        r2=float(r2),
        sd=float(np.sqrt(between + within)),
        covariates=int(slopes),
        sizes=rows.groupby(place, sort=False).size().rename("size"),
        effective_sizes=effective.round(9).rename("effective size"),
    )


def _check_spread(outcome: pd.Series, residuals: Any, sites: int) -> None:
    """Warn of a stray value, and of arms that plainly do not share one variance."""
    values = np.unique(outcome)
    for end, rest in [(values[0], values[1:]), (values[-1], values[:-1])]:
        if len(rest) >= 10 and np.abs(rest - end).min() > 2 * np.ptp(rest):
            return report(
                f"{outcome.name!r} holds {end:g}, far from all its other values, and that distorts "
                "every estimate. If it is a code for no value, give it to read_table's missing=."
            )
    df = residuals.size() - sites
    if df.min() > 0:
        control, treated = residuals.apply(lambda each: each @ each) / df
        chance = 3.3 * np.sqrt((2 / df).sum())  # On the log scale, one trial in a thousand.
        if treated > control * max(1.5, np.exp(chance)):
            report(
                f"The treated vary {treated / control:.1f} times as much as the controls. These "
                "values assume the controls' variance in both arms, so the true MDES is larger."
            )
