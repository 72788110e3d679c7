"""Predicting each unit's effect from the rows of a finished trial."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core.checks import Numbers, number, numbers
from trialwidgets.core.columns import binary_column, complete_rows, find_columns, numeric_column
from trialwidgets.core.covariates import encode, refuse_collinear, refuse_problems, typed_covariates
from trialwidgets.core.errors import InputError, report
from trialwidgets.core.methods import PAPER_BY_DEFAULT, warn_if_far
from trialwidgets.prediction.matching import encode_like
from trialwidgets.prediction.regression import Regressions, fit_regressions


@dataclass(frozen=True, eq=False)
class EffectModel:
    """A fitted moderator model, in the outcome's own units.

    `ate` is the mean prediction over the trial's units (weighted, if the fit was), and `se` its
    standard error with their covariates held fixed. `sd_control` and `sd_treated` are residual SDs.
    """

    ate: float
    se: float
    sd_control: float
    sd_treated: float
    regressions: Regressions = field(repr=False)
    covariates: pd.DataFrame = field(repr=False)
    matrix: pd.DataFrame = field(repr=False)

    def __repr__(self) -> str:
        return (
            f"EffectModel(ate={self.ate:.3g}, se={self.se:.3g}, "
            f"sd_control={self.sd_control:.3g}, sd_treated={self.sd_treated:.3g})"
        )

    def slopes(self) -> pd.DataFrame:
        """The change in the effect for one unit of each covariate, with its standard error."""
        fit = self.regressions
        columns = {"slope": fit.coefficients, "se": np.sqrt(np.diag(fit.covariance))}
        per_unit = {name: values[1:] / fit.scale for name, values in columns.items()}
        return pd.DataFrame(per_unit, self.matrix.columns.rename("covariate"))

    def predict(
        self,
        frame: pd.DataFrame | None = None,
        *,
        rho_outcomes: float,
        level: float = 0.9,
        method: str = PAPER_BY_DEFAULT,
    ) -> pd.DataFrame:
        """Each row's predicted effect, its SPE and its interval (equations 3.11, 3.16 and 3.17).

        Parameters
        ----------
        frame
            Units with the same covariates. The default is the trial's own, which are treated as
            new units: their observed outcomes do not narrow their intervals.
        rho_outcomes
            The assumed correlation of a unit's two residuals, treated and untreated. No data can
            estimate it, so it has no default: see `sensitivity`.
        method
            "exact" takes the sampling variance from each arm's own covariates, and a t quantile.
            Left out, it is "paper", with a warning if a width is more than 5% from the exact one.
        """
        rows = self.matrix
        if frame is not None:
            rows = encode_like(frame, self.covariates, "frame", "trial")
        fit, x = self.regressions, rows.to_numpy()
        rho = number("rho_outcomes", rho_outcomes)
        effect, half = fit.effects(x), fit.half_widths(x, rho, level, method)[0]
        exact = partial(fit.half_widths, x, rho, level, "exact")
        warn_if_far(method, "an interval's width", 2 * half, lambda: 2 * exact())
        spe = fit.estimation_variance(x, method) + fit.idiosyncratic(rho)
        columns = {"effect": effect, "spe": spe, "low": effect - half, "high": effect + half}
        return pd.DataFrame(columns, rows.index)

    def sensitivity(
        self,
        rho_outcomes: Numbers = (1, 0.9, 0.5, 0),
        *,
        level: float = 0.9,
        method: str = PAPER_BY_DEFAULT,
    ) -> pd.DataFrame:
        """The intervals of the trial's units under each assumed correlation.

        Gives the idiosyncratic SD, the mean width, and the share of intervals that exclude zero.
        """
        fit, x = self.regressions, self.matrix.to_numpy()
        rhos = numbers("rho_outcomes", rho_outcomes).ravel()
        half = fit.half_widths(x, rhos, level, method)
        width, exact = 2 * half.mean(axis=1), partial(fit.half_widths, x, rhos, level, "exact")
        warn_if_far(method, "the mean width", width, lambda: 2 * exact().mean(axis=1))
        columns = {
            "idiosyncratic_sd": np.sqrt(fit.idiosyncratic(rhos)),
            "mean_width": width,
            "excludes_zero": (np.abs(fit.effects(x)) > half).mean(axis=1),
        }
        return pd.DataFrame(columns, pd.Index(rhos, name="rho_outcomes"))


def fit_effects(
    frame: pd.DataFrame,
    *,
    outcome: Hashable,
    treatment: Hashable,
    covariates: str | Iterable[Hashable],
    treated: Any = None,
    weights: Hashable | None = None,
) -> EffectModel:
    """Regress the outcome on the covariates in each arm (equations 3.7 and 3.8).

    Each row is one randomized unit. `treated` names the treated level if it is not obvious.
    `weights` names a column of positive weights, such as those of `covariate_shift` (4.15).

    Examples
    --------
    >>> trial = pd.DataFrame({"x": [0, 1, 2, 3] * 2, "arm": [0] * 4 + [1] * 4})
    >>> trial["y"] = [1, -1, -1, 1, 2, 1, 2, 5]
    >>> fit_effects(trial, outcome="y", treatment="arm", covariates="x").slopes().round(2)
               slope    se
    covariate
    x            1.0  0.89
    """
    y, arm, *weight = find_columns(frame, [outcome, treatment, *[weights] * (weights is not None)])
    typed = typed_covariates(frame, covariates)
    find_columns(frame, [y, arm, *weight, *typed.columns])  # No column may have two roles.
    refuse_problems(typed)
    table = typed.copy()
    table[arm] = binary_column(frame, arm, treated, keyword="treated").array
    for label in [y, *weight]:
        table[label] = numeric_column(frame, label).array
    rows = complete_rows(table)
    typed = rows[typed.columns]
    if len(rows) < len(table):
        refuse_problems(typed, " among the complete rows")
    matrix, assigned = encode(typed), rows[arm].to_numpy()
    for value, name in enumerate(["control", "treated"]):
        size, p = int((assigned == value).sum()), matrix.shape[1]
        if size < p + 2:
            raise InputError(
                f"The {name} arm has n={size} complete rows, too few for p={p} covariate columns: "
                f"at least {p + 2} are needed."
            )
        refuse_collinear(matrix[assigned == value], f" in the {name} arm")
    if rows[y].nunique() == 1:
        raise InputError(f"The outcome {y!r} is constant, so there is no effect to predict.")
    if rows[y].nunique() == 2:
        report(
            f"{y!r} has two values, so a unit's own effect has at most three and its interval does "
            "not apply. Read each prediction as the average effect among units like it."
        )
    w = numbers(f"Each weight in {weight[0]!r}", rows[weight[0]], above=0) if weight else None
    fit = fit_regressions(matrix.to_numpy(), rows[y].to_numpy(), assigned, w)
    ate, se = float(fit.coefficients[0]), float(np.sqrt(fit.covariance[0, 0]))
    return EffectModel(ate, se, fit.control.sd, fit.treated.sd, fit, typed, matrix)
