"""Every way in which the control arm can end, and what would be concluded from each."""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from trialwidgets.borrowing import grid
from trialwidgets.borrowing.normal import NormalMAP, Normals
from trialwidgets.borrowing.posterior import treated_above
from trialwidgets.core.checks import FloatArray, Numbers
from trialwidgets.core.errors import InputError
from trialwidgets.core.progress import progress

_BLOCK = 48
_MOST_PAIRS = 2 * 10**7

Wins = Callable[[float], FloatArray]


def log_choose(n: Numbers, k: Numbers) -> FloatArray:
    """The log of the binomial coefficient."""
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


def chances(log_ways: FloatArray, y: Numbers, n: Numbers, rates: FloatArray) -> FloatArray:
    """ways × ψ^y (1 − ψ)^(n − y), with a row for each rate ψ."""
    logs = np.log(np.maximum([rates, 1 - rates], 1e-300))
    return np.exp(np.maximum(log_ways + logs.T @ np.array([y, n - y]), -300))


def binomial(n: int, rates: FloatArray) -> FloatArray:
    """The chance of 0 to n responders, with a row for each rate."""
    y = np.arange(n + 1)
    return chances(log_choose(n, y), y, n, rates)


@lru_cache(maxsize=6)
def _treated_table(n_treated: int, margin: float) -> FloatArray:
    """`treated_above` for every count. Each further responder adds one binomial term to it."""
    rates, y = np.clip(grid.RATES + margin, 0, 1), np.arange(n_treated) + 0.5
    terms = chances(log_choose(n_treated, y), y, n_treated, rates)
    return np.c_[treated_above(0, n_treated, rates), terms].cumsum(axis=1)


class Outcomes:
    """The distinct final results, `y` responders of `n` controls, of a two-stage design.

    A posterior depends on (y, n) alone, however the trial got there. So does the chance of each
    sequence of patients; the design only decides how many sequences end at (y, n).

    `totals[k]` is the final number of controls after k responders in the first stage.
    """

    def __init__(self, log_prior: FloatArray, totals: NDArray[np.int64], n_treated: int) -> None:
        self._log_prior, self._n_treated = log_prior, n_treated
        first, blocks = len(totals) - 1, []
        for total in np.unique(totals):
            ways, second = np.full(total + 1, -np.inf), total - first
            later = log_choose(second, np.arange(second + 1))
            for k in np.flatnonzero(totals == total):
                reached = slice(k, k + second + 1)
                ways[reached] = np.logaddexp(ways[reached], log_choose(first, k) + later)
            y = np.flatnonzero(np.isfinite(ways))
            blocks.append([y, np.full(y.size, total), ways[y]])
        y, n, ways = np.hstack(blocks)
        order = np.argsort(y / n, kind="stable")  # Neighbours then need the same stretch of grid.
        self.y, self.n, self._log_ways = y[order], n[order], ways[order]
        if self.y.size * (n_treated + 1) > _MOST_PAIRS:
            raise InputError(
                f"This design can end in {self.y.size * (n_treated + 1):,} ways, and at most "
                f"{_MOST_PAIRS:,} can be summed. Use a smaller n, or adaptive=False."
            )
        self._above: dict[float, FloatArray] = {}

    def chances(self, rates: FloatArray) -> FloatArray:
        """The chance of each outcome, with a row for each true control rate."""
        return chances(self._log_ways, self.y, self.n, rates)

    def _posteriors(self) -> Iterator[tuple[slice, FloatArray]]:
        """For each block of outcomes, the stretch of the grid that matters and their posteriors."""
        for start in progress(range(0, self.y.size, _BLOCK), "Analysing every outcome"):
            rows = slice(start, start + _BLOCK)
            joint = grid.log_likelihood(self.y[rows], self.n[rows])
            joint += self._log_prior
            joint -= joint.max(axis=1, keepdims=True)
            held = np.flatnonzero(joint.max(axis=0) > -30)
            cells = slice(held[0], held[-1] + 1)
            mass = joint[:, cells].clip(-300, 0)
            np.exp(mass, out=mass)
            mass *= 1 / mass.sum(axis=1, keepdims=True)
            yield cells, mass

    @cached_property
    def estimates(self) -> FloatArray:
        """Three rows: each outcome's posterior mean, and the ends of its 95% interval."""
        found = []
        for cells, mass in self._posteriors():
            edges = grid.EDGES[cells.start : cells.stop + 1]
            below = np.c_[np.zeros(len(mass)), mass.cumsum(axis=1)]
            ends = [np.interp([0.025, 0.975], each, edges) for each in below]
            found.append(np.c_[mass @ grid.RATES[cells], ends])
        return np.vstack(found).T

    def above(self, margin: float) -> FloatArray:
        """P(δ > margin), with a row for each outcome and a column for each treated count."""
        if margin not in self._above:
            table = _treated_table(self._n_treated, margin)
            found = np.vstack([mass @ table[cells] for cells, mass in self._posteriors()])
            self._above = dict(list(self._above.items())[-1:]) | {margin: found}
        return self._above[margin]

    def covered(self, rates: FloatArray) -> Numbers:
        """Whether each outcome's 95% interval holds each true rate."""
        return (self.estimates[1] <= rates[:, None]) & (rates[:, None] <= self.estimates[2])

    def winning(self, rates: FloatArray, effect: float, margin: float, sign: int) -> Wins:
        """The chance at each rate that P(sign × δ > sign × margin) ≥ 1 − q, as a function of q."""
        control, above = self.chances(rates), self.above(margin)
        treated = binomial(self._n_treated, np.clip(rates + effect, 0, 1))
        # The counts that win are the k most favourable ones, so sum their chances once for each k.
        best = np.c_[np.zeros(len(rates)), treated[:, ::-sign].cumsum(axis=1)]
        doubt = 1 - above if sign > 0 else above
        return lambda q: (control * best[:, (doubt <= q).sum(axis=1)]).sum(axis=1)


class NormalOutcomes:
    """The same for a continuous outcome: final control means `y`, on a lattice around `rates`.

    `total(ess)` gives the final number of controls, from the ESS after the `first` ones.
    """

    def __init__(
        self, prior: NormalMAP, rates: FloatArray, first: int, total: Callable, n_treated: int
    ) -> None:
        se, self._sd, self._se_treated = prior.sd / first**0.5, prior.sd, prior.sd / n_treated**0.5
        self._step = step = se / 6
        y = step * np.unique(np.rint(rates / step)[:, None] + np.arange(-30, 31))
        # Given the final mean, the first stage's mean no longer depends on the truth.
        one_stage = total(np.inf) == total(-np.inf)
        offsets = np.zeros(1) if one_stage else np.linspace(-5, 5, 401)
        early, where = np.unique(np.rint(y[:, None] / se * 40 + offsets * 40), return_inverse=True)
        totals = total(prior.update(early * se / 40, first).ess)
        led_to, blocks = totals[where].reshape(len(y), -1), []
        for n in np.unique(led_to):
            kernel = special.softmax(-(offsets**2) / 2 / max(1 - first / n, 0.01))
            blocks.append([y, np.full(y.size, n), (led_to == n) @ kernel])
        found = np.hstack(blocks)
        self.y, self.n, self._ways = found[:, found[2] > 1e-7]
        self._after = after = prior.update(self.y, self.n)
        # The treated mean wins by passing a quantile of the control mean plus its own noise.
        self._noisy = Normals(after.shares, after.means, after.variances + self._se_treated**2)

    def chances(self, rates: FloatArray) -> FloatArray:
        """The chance of each outcome, with a row for each true control mean."""
        z2 = self.n * ((self.y - rates[:, None]) / self._sd) ** 2
        return special.softmax(np.log(self._ways * self.n**0.5) - z2 / 2, axis=1)

    @cached_property
    def estimates(self) -> FloatArray:
        """Three rows: each outcome's posterior mean, and the ends of its 95% interval."""
        return np.array([self._after.mean, *self._after.interval()])

    def covered(self, rates: FloatArray) -> Numbers:
        """The share of each step of the lattice whose 95% interval holds each true mean."""
        inside = np.minimum(rates[:, None] - self.estimates[1], self.estimates[2] - rates[:, None])
        return np.clip(inside / self._step + 0.5, 0, 1)

    def winning(self, rates: FloatArray, effect: float, margin: float, sign: int) -> Wins:
        """As for `Outcomes`."""
        control, treated = self.chances(rates), rates[:, None] + effect - margin

        def chance(q: float) -> FloatArray:
            needed = self._noisy.quantile(1 - q if sign > 0 else q)
            wins = special.ndtr(sign * (treated - needed) / self._se_treated)
            return (control * wins).sum(axis=1)

        return chance
