"""The one interface of every prior for the new control rate, and the methods that precede SPx."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from trialwidgets.borrowing import grid
from trialwidgets.borrowing.fit import DRAWS, even_shares, fit_history, half_cauchy
from trialwidgets.borrowing.history import read_history
from trialwidgets.borrowing.posterior import Posterior, check_arm, mix
from trialwidgets.borrowing.sampler import Hyperpriors
from trialwidgets.core.checks import FloatArray, number
from trialwidgets.core.errors import InputError, collect_reports, report
from trialwidgets.core.simulation import generator

#: Farther into a sampled prior's tail than this, too few draws are left to give its shape.
_RESOLVED_TAIL = 1e-6


class Prior:
    """A mixture of distributions for the new trial's control rate.

    The new trial enters only through one binomial likelihood. So whatever was done to the
    historical trials, a posterior is this prior times that likelihood, summed over a grid.
    """

    #: The parts that are known only through posterior draws.
    _sampled: tuple[str, ...] = ()

    def __init__(self, weights: Mapping[str, float], cells: Mapping[str, FloatArray]) -> None:
        self._weights = dict(weights)
        self._cells = np.array([cells[name] for name in weights])
        self._log_weights = special.xlogy(1, list(weights.values()))

    @property
    def weights(self) -> dict[str, float]:
        """The prior probability of each part."""
        return dict(self._weights)

    def posterior(self, responders: int, size: int) -> Posterior:
        """The control rate after `responders` of `size` new controls; 0 of 0 gives the prior.

        Each part's weight is multiplied by the probability that it gave to the data (2.2.1).
        """
        responders, size = check_arm(responders, size)
        joint = self._cells + grid.log_likelihood(responders, size)
        peak = joint.max(axis=1)
        parts = np.exp(np.maximum(joint - peak[:, None], -300))  # Underflow is slow.
        total = parts.sum(axis=1)
        evidence = self._log_weights + peak + np.log(total)
        weights = dict(zip(self._weights, special.softmax(evidence).tolist(), strict=True))
        alone = dict(zip(weights, parts / total[:, None], strict=True))
        result = mix(responders, size, weights, alone)
        self._check_tail(result)
        return result

    def _check_tail(self, result: Posterior) -> None:
        for cells, (name, weight) in zip(self._cells, result.weights.items(), strict=True):
            if name in self._sampled and weight > 0.5:
                mass, cell = np.exp(cells), np.searchsorted(grid.EDGES, result.mean) - 1
                if min(mass[: cell + 1].sum(), mass[cell:].sum()) < _RESOLVED_TAIL:
                    report(
                        "The new trial lies so far from the historical ones that the sampler "
                        "barely reached it, and this posterior is rough. Use a prior with some "
                        "weight on not borrowing."
                    )

    def mixture(self) -> pd.DataFrame:
        """The prior as a close mixture of Beta(a, b) distributions, which a protocol can print."""
        return self.posterior(0, 0).mixture()

    def plain(self) -> "Prior":
        """The prior of a trial that does not borrow."""
        return NoBorrowing()

    def log_cells(self) -> FloatArray:
        """The log probability of each cell of the grid, over all parts."""
        return special.logsumexp(self._cells + self._log_weights[:, None], axis=0)

    def __repr__(self) -> str:
        start = self.posterior(0, 0)
        low, high = start.interval()
        return (
            f"{type(self).__name__}(mean={start.mean:.3f}, 95% interval {low:.3f} to {high:.3f}, "
            f"ess={start.ess:.0f}, elir={start.elir:.0f})"
        )


class NoBorrowing(Prior):
    """A Beta(a, b) prior that ignores the historical trials. The default, uniform, is "Ind.".

    It takes `history` and its columns only so that every method can be called alike.

    Examples
    --------
    >>> NoBorrowing().posterior(responders=22, size=75)
    Posterior(22 of 75: mean=0.299, sd=0.052, ess=2)
    """

    def __init__(
        self,
        history: pd.DataFrame | None = None,
        responders: Hashable = "responders",
        size: Hashable = "size",
        *,
        unit: str = "count",
        a: float = 1.0,
        b: float = 1.0,
    ) -> None:
        if history is not None:
            read_history(history, responders, size, unit=unit)
        a = number("a", a, at_least=0.5, at_most=grid.MOST_PATIENTS)
        b = number("b", b, at_least=0.5, at_most=grid.MOST_PATIENTS)
        super().__init__({"ind": 1.0}, {"ind": grid.beta_cells(a, b)})


class Pooled(Prior):
    """Every historical control counts as one of the new trial's, after a uniform prior.

    Examples
    --------
    >>> from trialwidgets import datasets
    >>> Pooled(datasets.adalimumab_trials()).posterior(responders=22, size=75)
    Posterior(22 of 75: mean=0.294, sd=0.011, ess=1603)
    """

    def __init__(
        self,
        history: pd.DataFrame,
        responders: Hashable = "responders",
        size: Hashable = "size",
        *,
        unit: str = "count",
    ) -> None:
        past = read_history(history, responders, size, unit=unit)
        y, n = past.responders.sum(), past.size.sum()
        if n > grid.MOST_PATIENTS:
            raise InputError(
                f"Pooling takes at most {grid.MOST_PATIENTS:,} patients; history has {n:,.0f}."
            )
        super().__init__({"pooled": 1.0}, {"pooled": grid.beta_cells(1 + y, 1 + n - y)})


class Commensurate(Prior):
    """The historical trials share one logit θ, and the new trial's is N(θ, σ²) (section 2.2.1).

    The dissertation gives no hyperpriors for this method. Here the shared rate is uniform, and σ
    is half-Cauchy with scale `sigma_scale`.

    Examples
    --------
    >>> from trialwidgets import datasets
    >>> round(Commensurate(datasets.adalimumab_trials()).posterior(30, 75).mean, 2)
    0.33
    """

    def __init__(
        self,
        history: pd.DataFrame,
        responders: Hashable = "responders",
        size: Hashable = "size",
        *,
        unit: str = "count",
        sigma_scale: float = 0.1,
        seed: int = 0,
    ) -> None:
        past, rng = read_history(history, responders, size, unit=unit), generator(seed)
        y, n = past.responders.sum(), past.size.sum()
        sigma = number("sigma_scale", sigma_scale, above=0, at_most=100) * half_cauchy(DRAWS, rng)
        shared = special.logit(rng.beta(1 + y, 1 + n - y, DRAWS))
        cells = grid.logit_normal_cells(shared, sigma, special.ndtri(even_shares(DRAWS, rng)))
        super().__init__({"commensurate": 1.0}, {"commensurate": cells})


class MAP(Prior):
    """The meta-analytic predictive prior: every trial's logit is N(μ, τ²) (section 2.2.1).

    The dissertation gives no hyperpriors for this method, so μ and τ take SPx's Cauchy priors.
    With few trials those are very wide: `tau_scale=1` makes τ half-normal with that scale, and
    `mean_prior=(0, 2)` makes μ normal with that mean and SD, both on the logit scale.
    ``fit.summary()`` gives their posterior and the sampler's diagnostics.

    Examples
    --------
    >>> from trialwidgets import datasets
    >>> round(MAP(datasets.adalimumab_trials()).posterior(30, 75).mean, 2)
    0.38
    """

    _sampled = ("map",)

    def __init__(
        self,
        history: pd.DataFrame,
        responders: Hashable = "responders",
        size: Hashable = "size",
        *,
        unit: str = "count",
        tau_scale: float | None = None,
        mean_prior: tuple[float, float] | None = None,
        draws: int = DRAWS,
        seed: int = 0,
    ) -> None:
        self.history = past = read_history(history, responders, size, unit=unit)
        self.hyperpriors = Hyperpriors(tau_scale, mean_prior)
        self.fit = fit = fit_history(past, draws, seed, self.hyperpriors)
        logits = special.logit((past.responders + 0.5) / (past.size + 1))
        self.hyperpriors.check_against(logits, fit.tau.mean())
        cells = grid.logit_normal_cells(fit.beta[:, 0], fit.tau, fit.normal)
        super().__init__({"map": 1.0}, {"map": cells})
        start = self.posterior(0, 0)
        with collect_reports() as doubts:
            elir = start.elir
        if elir > max(5 * start.ess, start.ess + 100):
            report(
                f"The MAP prior is worth {start.ess:,.0f} patients by moment matching (ess), but "
                f"{elir:,.0f} by its curvature (elir). Long tails sway the first, which may "
                f"leap once data arrive. Quote both, and size the trial by its power."
                + "".join(f" {each}" for each in doubts)
            )


class RobustMAP(Prior):
    """The MAP prior with probability `weight`, and a uniform rate otherwise (section 2.2.1).

    `tau_scale` and `mean_prior` are those of `MAP`.

    Examples
    --------
    >>> from trialwidgets import datasets
    >>> RobustMAP(datasets.adalimumab_trials()).posterior(70, 75).weights["ind"] > 0.99
    True
    """

    _sampled = ("map",)

    def __init__(
        self,
        history: pd.DataFrame,
        responders: Hashable = "responders",
        size: Hashable = "size",
        *,
        unit: str = "count",
        weight: float = 0.5,
        tau_scale: float | None = None,
        mean_prior: tuple[float, float] | None = None,
        draws: int = DRAWS,
        seed: int = 0,
    ) -> None:
        weight = number("weight", weight, at_least=0, at_most=1)
        hyper: dict[str, Any] = {"tau_scale": tau_scale, "mean_prior": mean_prior}
        plain = MAP(history, responders, size, unit=unit, draws=draws, seed=seed, **hyper)
        self.history, self.hyperpriors, self.fit = plain.history, plain.hyperpriors, plain.fit
        cells = {"map": plain.log_cells(), "ind": grid.beta_cells(1, 1)}
        super().__init__({"map": weight, "ind": 1 - weight}, cells)
