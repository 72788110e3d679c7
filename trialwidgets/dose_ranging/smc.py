"""Sequential Monte Carlo for one curve: reweight, resample, move (algorithm 4.1).

One cloud of particles can serve several simulated trials at once. Each trial has its own row of
weights, and the particles are resampled and moved towards the average of the trials' posteriors.
With one trial that average is the posterior itself, and this is the algorithm as printed.
"""

import numpy as np

from trialwidgets.core.checks import FloatArray, Numbers
from trialwidgets.dose_ranging.curves import EDGE, Family
from trialwidgets.dose_ranging.information import outcome_chances
from trialwidgets.dose_ranging.inputs import Target, med_place, needed

#: Resample and move once the effective sample size (ESS) is this share of what it last became.
REFRESH_BELOW = 0.5
#: Data that would cut the ESS below this share are taken in parts, with a refresh after each.
SPLIT_BELOW = 0.25
_LARGEST_TABLE = 4_000_000


def _log_chances(rates: FloatArray) -> FloatArray:
    """log π above log(1 − π). Responders and non-responders times this is the log likelihood."""
    both = np.empty((2, *rates.shape))
    np.subtract(1, rates.clip(EDGE, 1 - EDGE, out=both[0]), out=both[1])
    return np.log(both, out=both).reshape(2 * len(rates), -1)


def _exponentiate(logs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each row's sum once it is scaled to peak at 1, and the log of its true mean.

    The scaled numbers are written over their `logs`, since this is the sampler's largest table.
    """
    top = logs.max(axis=1)
    logs -= top[:, None]
    total = np.exp(logs, out=logs) @ np.ones(logs.shape[1])
    return total, top + np.log(total / logs.shape[1])


def _ess(weights: FloatArray) -> FloatArray:
    return 1 / np.vecdot(weights, weights)


class Cloud:
    """Weighted particles that stand for one curve's posterior in each of `trials` trials.

    Attributes
    ----------
    z, rates
        The particles' coordinates, and their response rates at each dose. A column is a particle.
    weights
        A row for each trial, summing to 1.
    log_evidence
        Each trial's log marginal likelihood, without the binomial coefficients.
    """

    weights: FloatArray
    _fresh_ess: FloatArray
    _table: FloatArray
    _worn: bool

    def __init__(
        self,
        family: Family,
        doses: FloatArray,
        target: Target,
        size: int,
        trials: int,
        rng: np.random.Generator,
    ) -> None:
        self.family, self.doses, self.target, self.size, self.rng = family, doses, target, size, rng
        self._counts = np.zeros((trials, 2 * len(doses)))
        self.log_evidence = np.zeros(trials)
        self._settle(family.draw(rng, size), np.zeros(size))

    @property
    def ess(self) -> FloatArray:
        """Each trial's effective sample size, 1 / Σ w²."""
        return _ess(self.weights)

    def update(self, responders: FloatArray, patients: FloatArray) -> None:
        """Move on to the posterior given these totals: a row for each trial, a column a dose."""
        goal = np.hstack([responders, patients - responders])
        if self._worn:
            self.move(self.resample())
        while not np.array_equal(self._counts, goal):
            counts = goal
            weights, log_evidence = self._weigh(counts)
            while (health := self._health(weights)) < SPLIT_BELOW:
                counts = self._counts + (counts - self._counts) / 3
                weights, log_evidence = self._weigh(counts)
            self._counts, self.weights, self.log_evidence = counts, weights, log_evidence
            if health < REFRESH_BELOW:
                self.move(self.resample())

    def reweight(self, responders: FloatArray, patients: FloatArray) -> None:
        """Step 1 alone: weight the particles, where they stand, for these totals."""
        self._counts = np.hstack([responders, patients - responders])
        self.weights, self.log_evidence = self._weigh(self._counts)

    def resample(self) -> FloatArray:
        """Step 2a: copies of the particles in proportion to their weights, by an even comb."""
        comb = (self.rng.random() + np.arange(self.size)) / self.size
        chosen = np.searchsorted(self.weights.mean(axis=0).cumsum(), comb)
        return self.z[:, np.minimum(chosen, self.size - 1)]

    def move(self, z: FloatArray) -> None:
        """Step 2b: Metropolis-Hastings steps that part the copies and keep their distribution.

        The dissertation takes one step, proposed from a normal fitted to the cloud. We alternate
        that with a random walk of mixed lengths, which can follow a thin or bent posterior.
        """
        log_prior, log_tilt = self._log_target(z)
        for chart in self.family.charts:
            w = chart.enter(z)
            log_stretch = chart.leave(w)[1]
            centre = w.mean(axis=1, keepdims=True)
            apart = w - centre
            root = np.linalg.cholesky(apart @ apart.T / (self.size - 1) + 1e-12 * np.eye(len(w)))
            for walk in (False, True):
                noise = self.rng.standard_normal(w.shape)
                if walk:
                    proposal = w + root @ noise * 10 ** self.rng.uniform(-1, 0.2, self.size)
                    log_ratio = np.zeros(self.size)
                else:
                    proposal = centre + root @ noise
                    way_back = np.linalg.inv(root) @ apart
                    log_ratio = (noise**2 - way_back**2).sum(axis=0) / 2
                new_z, new_stretch = chart.leave(proposal)
                new_prior, new_tilt = self._log_target(new_z)
                log_ratio += new_prior + new_tilt + new_stretch - log_prior - log_tilt - log_stretch
                accept = -self.rng.standard_exponential(self.size) < log_ratio
                new = (proposal, new_z, new_prior, new_tilt, new_stretch)
                old = (w, z, log_prior, log_tilt, log_stretch)
                kept = (np.where(accept, a, b) for a, b in zip(new, old, strict=True))
                w, z, log_prior, log_tilt, log_stretch = kept
        self._settle(z, log_tilt)

    def keep(self, trials: Numbers) -> None:
        """Forget the trials that have ended."""
        self._counts, self.weights = self._counts[trials], self.weights[trials]
        self.log_evidence, self._fresh_ess = self.log_evidence[trials], self._fresh_ess[trials]
        self._worn = self._health(self.weights) < REFRESH_BELOW  # The healthier may have ended.

    def med(self) -> FloatArray:
        """P(MED) by trial: each dose, then none."""
        return self.weights @ self._answers

    def effective(self) -> FloatArray:
        """P(the rate reaches the target) by trial and dose."""
        return self.weights @ (self.rates >= needed(self.rates, self.target)).T

    def joint(self, cohort: int) -> FloatArray:
        """P(MED, responders in the next cohort) by trial and dose.

        It is the weights times a table of each particle's binomial chances. The particles are
        sorted by their MED, so each MED's share is one block of that product.
        """
        if self.rates.size * (cohort + 1) > _LARGEST_TABLE:
            tables = (outcome_chances(rates[None], cohort) for rates in self.rates)
            return np.concatenate([self._product(table) for table in tables], axis=1)
        if self._table.shape[1] != cohort + 1:
            self._table = outcome_chances(self.rates, cohort)
        return self._product(self._table)

    def _product(self, table: FloatArray) -> FloatArray:
        flat = table.reshape(-1, self.size)
        blocks = np.array([self.weights[:, group] @ flat[:, group].T for group in self._groups])
        return blocks.reshape(*blocks.shape[:2], *table.shape[:2]).transpose(1, 2, 0, 3)

    def _weigh(self, counts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Likelihood ÷ tilt, as weights. Its mean over the particles estimates the evidence."""
        weights = np.concatenate([counts, np.full((len(counts), 1), -1)], axis=1) @ self._logs
        total, log_mean = _exponentiate(weights)
        weights *= 1 / total[:, None]
        return weights, log_mean

    def _health(self, weights: FloatArray) -> float:
        return float(1 / np.mean(self._fresh_ess / _ess(weights)))

    def _log_target(self, z: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The log prior, and the log *tilt*: the mean over trials of likelihood ÷ evidence."""
        rates, log_prior = self.family.rates_and_log_prior(self.doses, z)
        each = self._counts @ _log_chances(rates)
        each -= self.log_evidence[:, None]
        if len(each) == 1:
            return log_prior, each[0]
        return log_prior, _exponentiate(each.T)[1]

    def _settle(self, z: FloatArray, log_tilt: FloatArray) -> None:
        """Take new particles, which are draws from prior × tilt."""
        rates = self.family.rates(self.doses, z)
        place = med_place(rates, self.target).astype(np.uint8)
        order = np.argsort(place, kind="stable")
        edges = np.searchsorted(place[order], np.arange(len(self.doses) + 2))
        self._groups = [slice(*edges[i : i + 2]) for i in range(len(edges) - 1)]
        self._answers = np.eye(len(self._groups))[place[order]]  # A 1 marks each particle's MED.
        self.z, self.rates = z.take(order, axis=1), rates.take(order, axis=1)
        self._logs = np.vstack([_log_chances(self.rates), log_tilt[order]])
        self._table = np.empty((0, 0, 0))
        self.weights, self.log_evidence = self._weigh(self._counts)
        self._fresh_ess, self._worn = self.ess, False
