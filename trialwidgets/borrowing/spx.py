"""SPx, the synthetic prior with covariates (Schwartz 2022, section 2.2.2 and appendix A.2)."""

import copy
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from trialwidgets.borrowing import grid
from trialwidgets.borrowing.fit import DRAWS, fit_history
from trialwidgets.borrowing.history import as_mapping, read_history
from trialwidgets.borrowing.priors import Prior
from trialwidgets.borrowing.sampler import Hyperpriors
from trialwidgets.core.checks import FloatArray, numbers, one_of
from trialwidgets.core.errors import InputError

EXPERTS = ("hist", "reg", "ind")
#: A historical trial's weight halves with each such gap between its predicted rate and ours.
HALVING_GAP = 0.05

Weights = Mapping[str, float] | Sequence[float]


@dataclass(frozen=True)
class Variant:
    """The experts' prior weights, the scale of σ's half-Cauchy prior, and the factor c on τ²."""

    weights: tuple[float, float, float]
    sigma_scale: float
    c: float


VARIANTS = {
    "standard": Variant((1 / 8, 1 / 8, 3 / 4), sigma_scale=0.02, c=1 / 25),
    "careful": Variant((3 / 40, 3 / 40, 34 / 40), sigma_scale=0.02, c=1 / 25),
    "diffuse": Variant((1 / 3, 1 / 3, 1 / 3), sigma_scale=0.1, c=1.0),
}


def _check_weights(weights: Any) -> dict[str, float]:
    if isinstance(weights, Mapping | pd.Series):
        named = {one_of("An expert's name", k, EXPERTS): v for k, v in weights.items()}
        weights = [named.get(name, 0) for name in EXPERTS]
    values = numbers("weights", weights, at_least=0, at_most=1)
    if values.shape != (3,) or abs(values.sum() - 1) > 1e-6:
        raise InputError(
            "weights must be three numbers (hist, reg, ind) that add up to 1; "
            f"got {values.tolist()}."
        )
    return dict(zip(EXPERTS, (values / values.sum()).tolist(), strict=True))


class SPx(Prior):
    """A mixture of three experts on the new trial's control rate.

    With θ the logit of a rate, and θ_h ~ N(x_h·β, τ²) in the historical trials:

    - "hist" says θ ~ N(Σ w_h θ_h, σ²), where w_h favours trials with similar predicted rates;
    - "reg" says θ ~ N(x·β, cτ²), at the new trial's covariates x;
    - "ind" ignores history: the rate is Beta(½, ½).

    Parameters
    ----------
    history
        One row for each historical control arm. Incomplete rows are left out and reported.
    responders, size
        Its columns of responders and of patients.
    new_trial
        The new trial's value of each covariate to use; ``{}`` for none.
    covariates
        The columns to use, if not simply those that `new_trial` names.
    unit
        Whether `responders` holds a "count", a "percent" or a "proportion".
    variant
        "standard", or appendix A.2's "careful" or "diffuse".
    weights
        Prior probabilities of hist, reg and ind, in place of the variant's.
    draws, seed
        For the sampler, which runs once. ``fit.summary()`` gives its diagnostics.

    Examples
    --------
    JAGS gives a mean of 0.3058, and 0.256 for the weight of "ind".

    >>> from trialwidgets import datasets
    >>> prior = SPx(datasets.adalimumab_trials(), new_trial={"prior_mtx": 1, "mean_age": 53})
    >>> after = prior.posterior(responders=22, size=75)
    >>> round(after.mean, 2), round(after.weights["ind"], 1)
    (0.31, 0.3)
    """

    _sampled = ("reg",)

    def __init__(
        self,
        history: pd.DataFrame,
        responders: Hashable = "responders",
        size: Hashable = "size",
        new_trial: Mapping[Any, Any] | None = None,
        *,
        covariates: str | Iterable[Hashable] | None = None,
        unit: str = "count",
        variant: str = "standard",
        weights: Weights | None = None,
        draws: int = DRAWS,
        seed: int = 0,
    ) -> None:
        if covariates is None:
            covariates = list(as_mapping(new_trial))
        self.history = read_history(history, responders, size, covariates, unit)
        self.new_trial = self.history.new_values(new_trial)
        self.variant = one_of("variant", variant, VARIANTS)
        chosen = _check_weights(VARIANTS[variant].weights if weights is None else weights)
        self.fit = fit_history(self.history, draws, seed, Hyperpriors())
        super().__init__(chosen, self._experts())

    def replace(
        self,
        *,
        new_trial: Mapping[Any, Any] | None = None,
        variant: str | None = None,
        weights: Weights | None = None,
    ) -> "SPx":
        """Another prior from the same fit: the sampler does not run again.

        A new `variant` brings its own weights, unless `weights` is given too.
        """
        other = copy.copy(self)
        if new_trial is not None:
            other.new_trial = self.history.new_values(new_trial)
        if variant is not None:
            other.variant = one_of("variant", variant, VARIANTS)
        if weights is None:
            weights = self.weights if variant is None else VARIANTS[variant].weights
        unmoved = (other.new_trial, other.variant) == (self.new_trial, self.variant)
        cells = dict(zip(EXPERTS, self._cells, strict=True)) if unmoved else other._experts()
        Prior.__init__(other, _check_weights(weights), cells)
        return other

    def similarity(self) -> pd.DataFrame:
        """Each historical trial's observed and predicted rate, and its mean weight w_h."""
        columns = {
            "observed": self.history.responders / self.history.size,
            "predicted": self.fit.predicted.mean(axis=0),
            "weight": self._similarity(self._line()).mean(axis=0),
        }
        return pd.DataFrame(columns, index=self.history.covariates.index)

    def _line(self) -> FloatArray:
        """x·β for the new trial, in each draw."""
        return self.fit.beta @ self.history.design(self.new_trial).to_numpy()[0]

    def _similarity(self, line: FloatArray) -> FloatArray:
        gaps = np.abs(self.fit.predicted - special.expit(line)[:, None])
        closeness = np.exp2(-gaps / HALVING_GAP)
        return closeness / closeness.sum(axis=1, keepdims=True)

    def _experts(self) -> dict[str, FloatArray]:
        fit, variant, line = self.fit, VARIANTS[self.variant], self._line()
        average = np.einsum("dh,dh->d", self._similarity(line), fit.theta)
        return {
            "hist": grid.logit_normal_cells(average, variant.sigma_scale * fit.cauchy, fit.normal),
            "reg": grid.logit_normal_cells(line, np.sqrt(variant.c) * fit.tau, fit.normal),
            "ind": grid.beta_cells(0.5, 0.5),
        }
