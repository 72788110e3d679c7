"""Posterior draws for the model of the historical trials (Schwartz 2022, section 2.2.2).

    y_h ~ Binomial(n_h, expit θ_h),   θ_h ~ N(x_h·β, τ²),   β_i ~ Cauchy,   τ ~ half-Cauchy

Plain Gibbs sampling sticks when τ is near zero: θ cannot leave x·β, nor β leave θ. So each sweep
also moves β and τ while carrying θ along, by as much as a normal approximation to the binomial
says that it should follow. The approximation only shapes proposals; Metropolis steps keep the
target exact. Each Cauchy is a normal with a random variance, which lets its tails be reached in a
few steps. All chains advance together, as the rows of arrays.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from trialwidgets.core.checks import FloatArray, Numbers, number, numbers
from trialwidgets.core.errors import InputError, report
from trialwidgets.core.progress import progress

CHAINS = 48
WARM_UP = 120
#: The scale of the Cauchy priors on each coefficient and on τ.
SCALE = 2.5


@dataclass(frozen=True)
class Hyperpriors:
    """A half-normal's scale for τ, and a normal's mean and SD for β. None means the Cauchy."""

    tau_scale: float | None = None
    mean_prior: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if (given := self.mean_prior) is not None:
            if (pair := numbers("mean_prior", given)).shape != (2,) or pair[1] <= 0:
                raise InputError(f"mean_prior must be a mean and a positive SD; got {given}.")
            vars(self).update(mean_prior=tuple(pair.tolist()))
        if self.tau_scale is not None:
            vars(self).update(tau_scale=number("tau_scale", self.tau_scale, above=0))

    def check_against(self, observed: FloatArray, tau: float) -> None:
        """Report if the trials' logits or means, or their estimated τ, contradict these priors."""
        mu, se = observed.mean(), observed.std() / observed.size**0.5
        if self.tau_scale and tau > 2 * self.tau_scale:
            report(f"The trials differ (τ = {tau:.3g}) by more than tau_scale expects. Raise it.")
        if self.mean_prior and abs(mu - self.mean_prior[0]) > 3 * np.hypot(self.mean_prior[1], se):
            report(f"The trials' mean ({mu:.3g}) is far outside mean_prior. Move or widen it.")

    def log_tau(self, tau: FloatArray) -> FloatArray:
        """The log density of τ, but for a constant."""
        return -((tau / self.tau_scale) ** 2) / 2 if self.tau_scale else _log_cauchy(tau)

    def log_beta(self, beta: FloatArray) -> FloatArray:
        """The log density of each coefficient, but for a constant."""
        if self.mean_prior is None:
            return _log_cauchy(beta)
        return -(((beta - self.mean_prior[0]) / self.mean_prior[1]) ** 2) / 2


def _log_cauchy(value: FloatArray) -> FloatArray:
    return -np.log1p((value / SCALE) ** 2)


class Chains:
    """The current state of every chain, and the moves that change it.

    `table` has a row for each trial: its responders y, its size n, and its row of the design x.
    """

    def __init__(self, table: FloatArray, rng: np.random.Generator, hyper: Hyperpriors) -> None:
        # A copy of the counts for each chain: arithmetic on equal shapes is several times quicker.
        (y, n), x = np.tile(table.T[:2, None], (CHAINS, 1)), table[:, 2:].copy()
        self.y, self.n, self.x, self.rng, self.hyper = y, n, x, rng, hyper
        self.products = (x[:, :, None] * x[:, None, :]).reshape(len(x), -1)
        observed = special.logit((y + 0.5) / (n + 1))
        self.approximate_at(observed)
        # Starts far apart, so that R-hat has something to find.
        self.beta = rng.normal(0, 2, (CHAINS, x.shape[1]))
        self.tau = np.exp(rng.uniform(-4, 1.5, (CHAINS, 1)))
        self.theta = observed + rng.normal(size=y.shape) / np.sqrt(self.information)
        self.fit = self.log_likelihood(self.theta)

    def log_likelihood(self, theta: FloatArray) -> FloatArray:
        softplus = np.maximum(theta, 0) + np.log1p(np.exp(-np.abs(theta)))
        return self.y * theta - self.n * softplus

    def approximate_at(self, theta: FloatArray) -> None:
        """Expand each log likelihood about `theta`, as pull × θ − information × θ²/2."""
        rate = special.expit(theta)
        self.information = self.n * rate * (1 - rate)
        self.pull = self.information * theta + self.y - self.n * rate

    def misfit(self, theta: FloatArray, fit: FloatArray) -> FloatArray:
        """The exact log likelihood minus its approximation."""
        return fit - theta * (self.pull - self.information * theta / 2)

    def shrunken(self, line: FloatArray, tau: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The approximate mean and SD of each θ given x·β, τ and the data."""
        variance = 1 / (1 / tau**2 + self.information)
        return line + variance * (self.pull - self.information * line), np.sqrt(variance)

    def accepts(self, log_ratio: FloatArray) -> NDArray[np.bool_]:
        return log_ratio > -self.rng.standard_exponential(log_ratio.shape)

    def move_theta(self) -> None:
        """Propose from the approximation, then from the prior, then by a random step."""
        line = self.beta @ self.x.T
        mean, sd = self.shrunken(line, self.tau)
        noise = self.rng.standard_normal((3, *self.theta.shape))

        def offer(new: FloatArray, weight: Callable[..., FloatArray]) -> None:
            fit = self.log_likelihood(new)
            take = self.accepts(weight(new, fit) - weight(self.theta, self.fit))
            self.theta, self.fit = np.where(take, new, self.theta), np.where(take, fit, self.fit)

        offer(mean + sd * noise[0], self.misfit)
        offer(line + self.tau * noise[1], lambda _, fit: fit)
        stepped = self.theta + 2.4 * sd * noise[2]
        offer(stepped, lambda theta, fit: fit - ((theta - line) / self.tau) ** 2 / 2)

    def normal_for_beta(
        self, weights: FloatArray, sums: FloatArray, prior: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """A weighted regression's posterior mean, and a draw of the error about it."""
        width, centre = self.x.shape[1], self.hyper.mean_prior[0] if self.hyper.mean_prior else 0
        precision, right = weights @ self.products, sums @ self.x + prior * centre
        noise = self.rng.standard_normal((CHAINS, width))
        if width == 1:
            return right / (precision + prior), noise / np.sqrt(precision + prior)
        # The relative ridge keeps collinear covariates solvable when τ is tiny.
        precision[:, :: width + 1] += prior + 1e-13 * precision[:, :: width + 1]
        precision = precision.reshape(-1, width, width)
        noise = np.linalg.cholesky(precision) @ noise[..., None]
        solved = np.linalg.solve(precision, np.concatenate([right[..., None], noise], axis=2))
        return solved[..., 0], solved[..., 1]

    def draw_given_theta(self, prior: FloatArray) -> None:
        """Gibbs steps for β and τ, which do well when the trials are large and τ is too."""
        weights = (1 / self.tau**2).repeat(len(self.x), axis=1)
        mean, error = self.normal_for_beta(weights, weights * self.theta, prior)
        self.beta = mean + error
        mixing = self.rng.standard_exponential(self.tau.shape) / (SCALE**-2 + self.tau**-2)
        squares = ((self.theta - self.beta @ self.x.T) ** 2).sum(axis=1, keepdims=True)
        gamma = self.rng.standard_gamma((len(self.x) + 1) / 2, self.tau.shape)
        tau = np.sqrt((mixing + squares / 2) / gamma)
        if self.hyper.tau_scale:  # The draw assumed the Cauchy, so it is only a proposal.
            new, old = (self.hyper.log_tau(each) - _log_cauchy(each) for each in (tau, self.tau))
            tau = np.where(self.accepts(new - old), tau, self.tau)
        self.tau = tau

    def carry(self, log_ratio: Numbers, beta: FloatArray, tau: FloatArray, theta: Numbers) -> None:
        """Offer a new β and τ, with a θ that keeps its standardized place in `shrunken`.

        `log_ratio` is the Metropolis ratio if the approximation were exact.
        """
        fit = self.log_likelihood(theta)
        change = self.misfit(theta, fit) - self.misfit(self.theta, self.fit)
        self.settle(log_ratio + change.sum(axis=1), beta, tau, theta, fit)

    def settle(self, log_ratio: FloatArray, *proposal: FloatArray) -> None:
        """Accept or refuse each chain's proposal as a whole."""
        take, (beta, tau, theta, fit) = self.accepts(log_ratio)[:, None], proposal
        self.beta, self.tau = np.where(take, beta, self.beta), np.where(take, tau, self.tau)
        self.theta, self.fit = np.where(take, theta, self.theta), np.where(take, fit, self.fit)

    def move_beta(self, prior: FloatArray) -> None:
        """Step part or all of the way to a fresh draw from β's approximate posterior."""
        kept = 1 / (1 + self.tau**2 * self.information)
        mean, error = self.normal_for_beta(kept * self.information, kept * self.pull, prior)
        step = np.minimum(self.rng.uniform(0, 2, (CHAINS, 1)), 1)
        beta = mean + np.sqrt(1 - step**2) * (self.beta - mean) + step * error
        self.carry(0, beta, self.tau, self.theta + kept * ((beta - self.beta) @ self.x.T))

    def move_tau(self) -> None:
        """A random step in log τ, short or long."""
        stride = self.rng.uniform(0.3, 2.5, self.tau.shape)
        tau = self.tau * np.exp(stride * self.rng.standard_normal(self.tau.shape))
        line = self.beta @ self.x.T
        (mean, sd), (new_mean, new_sd) = self.shrunken(line, self.tau), self.shrunken(line, tau)
        widening, growth = new_sd / sd, np.log(tau / self.tau)
        # The change in each trial's approximate log likelihood, with its θ integrated out.
        score = self.pull - self.information * line
        data = score * (new_mean - mean) / 2 + np.log(widening) - growth
        of_tau = growth + self.hyper.log_tau(tau) - self.hyper.log_tau(self.tau)
        theta = new_mean + widening * (self.theta - mean)
        self.carry(data.sum(axis=1) + of_tau[:, 0], self.beta, tau, theta)

    def stretch(self) -> None:
        """Multiply τ, or β, or both by a random factor, with each θ keeping its z-score.

        This crosses the Cauchy tails when the data give only a bound, as 0 of n does.
        """
        factor = np.exp(self.rng.uniform(0.1, 2, (CHAINS, 1)) * self.rng.normal(size=(CHAINS, 1)))
        which = self.rng.integers(3, size=(CHAINS, 1))
        for_beta, for_tau = np.where(which > 0, factor, 1), np.where(which < 2, factor, 1)
        beta, tau = for_beta * self.beta, for_tau * self.tau
        theta = beta @ self.x.T + for_tau * (self.theta - self.beta @ self.x.T)
        fit = self.log_likelihood(theta)
        of_beta = np.log(for_beta) + self.hyper.log_beta(beta) - self.hyper.log_beta(self.beta)
        of_tau = np.log(for_tau) + self.hyper.log_tau(tau) - self.hyper.log_tau(self.tau)
        changes = np.concatenate([of_beta, of_tau, fit - self.fit], axis=1)
        self.settle(changes.sum(axis=1), beta, tau, theta, fit)

    def sweep(self) -> None:
        # Given its precision, whose distribution given β is exponential, a Cauchy prior is normal.
        prior = 2 * self.rng.standard_exponential(self.beta.shape) / (SCALE**2 + self.beta**2)
        if self.hyper.mean_prior:
            prior[:] = self.hyper.mean_prior[1] ** -2
        self.move_theta()
        self.draw_given_theta(prior)
        self.move_beta(prior)
        self.move_tau()
        self.stretch()

    def sample(self, draws: int) -> list[FloatArray]:
        """At least `draws` draws of β, τ and θ. The first two axes of each are sweep and chain."""
        sweeps, kept = range(-WARM_UP, -(-draws // CHAINS)), []
        for sweep in progress(sweeps, "Fitting the historical trials"):
            if -WARM_UP < sweep < -20 and sweep % 20 == 0:  # Tuning ends before any draw is kept.
                self.approximate_at(np.median(self.theta, axis=0))
            self.sweep()
            kept.append((self.beta, self.tau[:, 0], self.theta))
        return [np.array(each) for each in zip(*kept[WARM_UP:], strict=True)]
