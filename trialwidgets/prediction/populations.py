"""How far a source population is from a target, and what reweighting it would cost."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from trialwidgets.core.checks import FloatArray, Numbers, number, numbers, unwrap
from trialwidgets.core.columns import check_frame, complete_rows, find_column, listed
from trialwidgets.core.covariates import encode, refuse_collinear, refuse_problems, typed_covariates
from trialwidgets.core.errors import InputError, report
from trialwidgets.core.methods import PAPER_BY_DEFAULT
from trialwidgets.core.overlap import bhattacharyya, propensity_logits
from trialwidgets.prediction.error import checked_parts, moderator_parts
from trialwidgets.prediction.matching import encode_like
from trialwidgets.prediction.setting import setting

_SAME_SCORE = 1e-6  # Scores this close are equal: for identical populations they are all noise.


@dataclass(frozen=True, eq=False)
class CovariateShift:
    """A source population, which a trial samples, beside the target that needs predictions.

    Attributes
    ----------
    mahalanobis, burg
        The squared distance M between the means, and D = tr(Σ_source⁻¹ Σ_target) (equation 4.9).
        For identical populations they are 0 and p.
    vif
        Kish's variance inflation for `weights` (4.18).
    coverage
        The share of the target whose propensity scores lie within the range of the source's.
    b_index
        The overlap of the two distributions of scores, from 0 to 1.
    weights
        Each source row's inverse odds, Pr(target | x) / Pr(source | x), summing to 1 (4.14).
    covered
        Whether each target row counts towards `coverage`.
    source, target
        The complete rows, with categories as 0/1 columns.
    scores
        The log odds of being in the source, for the source's rows and for the target's.
    """

    mahalanobis: float
    burg: float
    vif: float
    coverage: float
    b_index: float
    weights: pd.Series = field(repr=False)
    covered: pd.Series = field(repr=False)
    source: pd.DataFrame = field(repr=False)
    target: pd.DataFrame = field(repr=False)
    scores: tuple[FloatArray, FloatArray] = field(repr=False)

    def __repr__(self) -> str:
        return (
            f"CovariateShift(mahalanobis={self.mahalanobis:.4f}, burg={self.burg:.4f}, "
            f"vif={self.vif:.2f}, coverage={self.coverage:.3f}, b_index={self.b_index:.3f})"
        )

    @property
    def p(self) -> int:
        """The number of covariate columns."""
        return self.source.shape[1]

    @property
    def inflation(self) -> float:
        """(1 + M + D)/(1 + p): the factor on the estimation error of an unweighted fit."""
        return (1 + self.mahalanobis + self.burg) / (1 + self.p)

    def effective_size(self, size: Numbers) -> Numbers:
        """What `size` weighted units of the source are worth in units of the target (4.19)."""
        return unwrap(numbers("size", size, above=0) / self.vif)

    def balance(self) -> pd.DataFrame:
        """Each covariate's means, standardized difference and variance ratio.

        Both compare the source with the target, on the target's scale.
        """
        variance = self.target.var()
        if len(flat := variance.index[self.target.nunique() == 1]):
            report(f"{listed(flat)} is constant in the target: it has no scale, and gets NaN.")
            variance[flat] = np.nan
        table = pd.DataFrame({"source_mean": self.source.mean(), "target_mean": self.target.mean()})
        table["smd"] = (table["source_mean"] - table["target_mean"]) / np.sqrt(variance)
        table["variance_ratio"] = self.source.var() / variance
        return table.rename_axis("covariate")

    def selection_bias(self, slopes: dict[Hashable, float]) -> float:
        """The source's average effect less the target's (equation 2.9).

        `slopes` gives the change in the effect for one unit of each covariate that moderates it.
        """
        if not hasattr(slopes, "items"):
            raise InputError(f"slopes must be like {{'covariate': 0.01}}; got {slopes!r:.60}.")
        gap = self.source.mean() - self.target.mean()
        terms = (
            gap[find_column(self.source, name)] * number(f"The slope of {name!r}", slope)
            for name, slope in slopes.items()
        )
        return float(sum(terms))

    def mspe(
        self,
        *,
        n: Numbers,
        tau2: Numbers,
        r2_outcome: Numbers = 0.0,
        r2_tau: Numbers = 0.0,
        rho: Numbers = 0.0,
        p_treated: Numbers = 0.5,
        weighted: bool = False,
        method: str = PAPER_BY_DEFAULT,
    ) -> Numbers:
        """The moderator model's MSPE in the target, if the same slopes hold there (4.9).

        The arguments are those of `prediction.mspe`. With `weighted` it is equation 4.17, which
        has no exact form and can be far too hopeful: see `simulate_weighting`.
        """
        s = setting(n, self.p, tau2, r2_outcome, r2_tau, rho, p_treated)
        distance = self.mahalanobis + self.burg
        if weighted:
            if method == "exact":
                raise InputError('weighted=True has no exact formula: use "paper", or simulate.')
            if self.vif < 0.95 * self.inflation:
                report("Equation 4.17 is too low here: no weights can beat the unweighted error.")
            distance, method = self.vif * (1 + self.p) - 1, str(method)
        parts = partial(moderator_parts, s, distance=distance)
        return checked_parts(parts, "moderator", s, method).total


def kish(weights: FloatArray) -> float:
    """Kish's variance inflation: 1 plus the weights' squared coefficient of variation (4.18).

    Examples
    --------
    >>> kish(np.array([1.0, 3.0]))
    1.25
    """
    return float(1 + np.var(weights) / np.mean(weights) ** 2)


def _distances(source: FloatArray, target: FloatArray) -> tuple[float, float]:
    z = (target - source.mean(axis=0)) / source.std(axis=0, ddof=1)
    precision = np.linalg.inv(np.atleast_2d(np.corrcoef(source, rowvar=False)))
    gap, covariance = z.mean(axis=0), np.atleast_2d(np.cov(z, rowvar=False))
    return float(gap @ precision @ gap), float(np.trace(precision @ covariance))


def covariate_shift(
    source: pd.DataFrame, target: pd.DataFrame, covariates: str | Iterable[Hashable]
) -> CovariateShift:
    """Compare the population that a trial would sample with the one that needs predictions.

    It needs no outcomes. The target may include the source. Rows with a missing covariate are
    left out, and reported. Covariances divide by n − 1. The scores come from a logistic regression
    that is linear in the covariates, so only `burg` responds to a difference in spread alone.

    Examples
    --------
    >>> from trialwidgets.prediction.california import COVARIATES, elementary_schools
    >>> state = elementary_schools()
    >>> covariate_shift(state.query("county == 'Fresno'"), state, COVARIATES)
    CovariateShift(mahalanobis=1.7733, burg=9.9809, vif=3.50, coverage=0.948, b_index=0.8...)
    """
    check_frame(source, "source")
    check_frame(target, "target")
    try:
        typed = typed_covariates(source, covariates)
    except InputError as error:
        raise InputError(f"In the source: {error}") from None
    refuse_problems(typed, " in the source")
    if len(complete := complete_rows(typed, "rows of the source")) < len(typed):
        refuse_problems(complete, " in the source's complete rows")
    here = encode(complete)
    refuse_collinear(here, " in the source")
    there = encode_like(target, complete, "target", "source")
    if len(there) < 2:
        raise InputError("The target has 1 complete row: at least 2 are needed for its spread.")

    ours, theirs = propensity_logits(here.to_numpy(), there.to_numpy())
    covered = (theirs >= ours.min() - _SAME_SCORE) & (theirs <= ours.max() + _SAME_SCORE)
    if not covered.any():
        apart = here.columns[(here.min() > there.max()) | (here.max() < there.min())]
        cause = f"their ranges of {listed(apart)} do not meet" if len(apart) else ""
        raise InputError(
            f"The source and the target do not overlap: {cause or 'the covariates separate them'}. "
            "Every prediction would be an extrapolation, and no weights can help. Choose a "
            "broader source or another target."
        )
    if covered.mean() < 0.25:
        report(f"The populations barely overlap: {covered.mean():.1%} of the target is covered.")
    weights = special.softmax(-ours)  # The inverse odds are exp(−log odds).
    return CovariateShift(
        *_distances(here.to_numpy(), there.to_numpy()),
        vif=kish(weights),
        coverage=float(covered.mean()),
        b_index=bhattacharyya(ours, theirs),
        weights=pd.Series(weights, here.index, name="weight"),
        covered=pd.Series(covered, there.index, name="covered"),
        source=here,
        target=there,
        scores=(ours, theirs),
    )
