"""Which estimator suits this trial? The Bayesian sensitivity analysis of section 3.6.2."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from trialwidgets.core.chains import convergence, shortest_interval
from trialwidgets.core.checks import Numbers, count, number, numbers
from trialwidgets.core.errors import InputError, report
from trialwidgets.core.simulation import generator
from trialwidgets.endogeneity.estimators import checked_sites, is_balanced
from trialwidgets.endogeneity.population import MOST_IMBALANCE, SitePopulation, with_reliability
from trialwidgets.endogeneity.priors import Prior
from trialwidgets.endogeneity.sampler import sample
from trialwidgets.endogeneity.simulation import simulate

CHAINS = 4


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Posterior draws for a trial of `J` sites.

    `draws` is indexed by chain and draw. Its columns are the model's five parameters (``beta``,
    ``tau``, ``rho``, ``imbalance``, ``mu_v``, as effect sizes), the ``reliability``, and
    ``rmse_ratio``: FIRC's RMSE over UW's in trials from that population.
    """

    J: int
    prior: Prior
    draws: pd.DataFrame

    @property
    def firc_worse(self) -> float:
        """The posterior probability that FIRC's RMSE exceeds UW's."""
        return float((self.draws["rmse_ratio"] > 1).mean())

    @cached_property
    def _checks(self) -> dict[str, tuple[float, float]]:
        return {k: convergence(x.to_numpy().reshape(CHAINS, -1).T) for k, x in self.draws.items()}

    def __repr__(self) -> str:
        ratio = f"median FIRC/UW RMSE={self.draws['rmse_ratio'].median():.2f}"
        return f"Sensitivity(J={self.J}, {ratio}, firc_worse={self.firc_worse:.2f})"

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Means, highest-density intervals, and checks on the sampler, as in table 3.6.2.

        ``r_hat`` should be under 1.01. ``ess`` is the effective number of draws, and ``mc_se``
        the Monte Carlo standard error of the mean.
        """
        level, rows = number("level", level, above=0, below=1), {}
        for name, column in self.draws.items():
            x, (r_hat, ess) = column.to_numpy(), self._checks[name]
            rows[name] = [x.mean(), *shortest_interval(x, level), x.std() / ess**0.5, r_hat, ess]
        return pd.DataFrame(rows, index=["mean", "low", "high", "mc_se", "r_hat", "ess"]).T

    def coverage(
        self, rho: Iterable[float] = (0.0, 0.25, 0.5), *, trials: int = 1000, seed: int = 0
    ) -> pd.DataFrame:
        """FIRC's simulated coverage at each `rho` and plausible reliabilities, as in figure 3.6.3.

        The reliabilities are the posterior mean and the ends of the 95% interval. The imbalance
        is at its posterior mean.
        """
        summary, rows = self.summary(), []
        imbalance = min(summary.loc["imbalance", "mean"], MOST_IMBALANCE)
        for reliability in summary.loc["reliability", ["low", "mean", "high"]]:
            for each in numbers("rho", rho, at_least=-1, at_most=1).flat:
                sites = with_reliability(reliability, imbalance, each)
                firc = simulate(sites, J=self.J, trials=trials, seed=seed).loc["FIRC"]
                rows.append([reliability, each, firc["coverage"], firc["coverage_se"]])
        return pd.DataFrame(rows, columns=["reliability", "rho", "coverage", "coverage_se"])


def sensitivity(
    effect: Numbers,
    variance: Numbers,
    *,
    sd: float = 1.0,
    prior: Prior | None = None,
    draws: int = 2000,
    method: str = "exact",
    seed: int = 0,
) -> Sensitivity:
    """The posterior of model (3.6.1), and of FIRC's RMSE relative to UW's.

    Parameters
    ----------
    effect, variance
        Each site's estimate and its sampling variance.
    sd
        The outcome's SD. The priors are for effect sizes, so the data are divided by it.
    prior
        The beliefs about ρ and τ; by default the paper's.
    draws
        Draws in each of four chains. Chains that disagree are reported.
    method
        How each draw's RMSE is computed: see `SitePopulation`.

    Examples
    --------
    >>> from trialwidgets.endogeneity import simulate_sites
    >>> trial = simulate_sites(SitePopulation(tau2=0, mu_v=0.5, imbalance=0.6), J=300)
    >>> sensitivity(trial["effect"], trial["variance"]).firc_worse < 0.2
    True
    """
    y, V = checked_sites(effect, variance)
    sd = number("sd", sd, at_least=1e-100, at_most=1e100)
    y, V = checked_sites(y / sd, V / sd**2)
    prior = Prior() if prior is None else prior
    if not isinstance(prior, Prior):
        raise InputError(f"prior must be a Prior, such as Prior(rho_sd=0.5); got {prior!r:.60}.")
    draws = count("draws", draws, at_least=20, at_most=100_000)
    if is_balanced(V):
        raise InputError(
            "The variances are all equal, so UW and FIRC give the same estimate and there is "
            "no choice to analyse."
        )
    typical_se = float(np.sqrt(np.median(V)))
    if typical_se > 2.5 or abs(np.median(y)) > 2.5:
        report(
            f"The priors are for effect sizes, but a typical site has an estimate of "
            f"{np.median(y):.3g} with SE {typical_se:.3g}. Give the outcome's SD as sd."
        )

    chains = sample(y, V, prior, CHAINS, draws, generator(seed))
    index = pd.MultiIndex.from_product([range(CHAINS), range(draws)], names=["chain", "draw"])
    table = pd.DataFrame({name: x.ravel() for name, x in chains.items()}, index=index)
    if (extreme := (table["imbalance"] > MOST_IMBALANCE).mean()) > 0.01:
        report(
            f"{extreme:.0%} of the draws have an imbalance above {MOST_IMBALANCE}. Their RMSE "
            f"ratio is computed at {MOST_IMBALANCE}."
        )
    tau2, capped = table["tau"] ** 2, table["imbalance"].clip(upper=MOST_IMBALANCE)
    sites = SitePopulation(tau2=tau2, mu_v=table["mu_v"], imbalance=capped, rho=table["rho"])
    table["reliability"] = sites.reliability
    table["rmse_ratio"] = sites.rmse("FIRC", J=len(y), method=method) / sites.rmse("UW", J=len(y))
    result = Sensitivity(len(y), prior, table)
    if (worst := max(result._checks[name][0] for name in chains)) > 1.01:
        report(f"The chains disagree (R̂ = {worst:.3f}, above 1.01). Ask for more draws.")
    return result
