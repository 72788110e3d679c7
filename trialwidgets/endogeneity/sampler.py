"""Draws from the posterior of model (3.6.1).

The site effects integrate out, which leaves five parameters:

    log V_j ~ N(log μ_V, σ_η²),    β̂_j | V_j ~ N(β + ρτ η_j/σ_η, τ²(1 − ρ²) + V_j).

Given the other four, β is normal, so it is integrated out as well and drawn last. The four are
sampled by Metropolis–Hastings with independent proposals, so that all the likelihoods can be
computed at once: μ_V and σ_η from what the V_j alone say, and τ and ρ from a grid.
"""

import numpy as np
from scipy import special

from trialwidgets.core.checks import FloatArray
from trialwidgets.core.progress import progress
from trialwidgets.endogeneity.fitting import CHUNK
from trialwidgets.endogeneity.priors import BETA_SD, LOG_MU_SD, SPREAD_SCALE, Prior

_CELLS = 48
_WARM_UP = 100
#: The grid's density is raised to this power, so that proposals are wider than the posterior.
_FLATTEN = 0.75


def _log_half_cauchy(value: FloatArray, scale: float) -> FloatArray:
    """The density of the logarithm of a half-Cauchy variable, up to a constant."""
    return np.log(value) - np.log1p((value / scale) ** 2)


def _score(y: FloatArray, V: FloatArray, prior: Prior, points: FloatArray) -> FloatArray:
    """For rows (log τ, ρ, log μ_V, σ_η): a log density, then β's conditional mean and SD.

    The density is that of the effects, times the priors of log τ and ρ.
    """
    out, size, log_v = np.empty((3, len(points))), max(1, CHUNK // len(y)), np.log(V)
    for start in progress(range(0, len(points), size), "Sampling"):
        log_tau, rho, log_mu, spread = points[start : start + size].T
        tau = np.exp(log_tau)
        w = 1 / ((tau**2 * (1 - rho**2))[:, None] + V)
        level = y - (rho * tau / spread)[:, None] * (log_mu[:, None] - log_v)
        precision = w.sum(axis=1) + BETA_SD**-2
        mean = (w * level).sum(axis=1) / precision
        misfit = (w * (level - mean[:, None]) ** 2).sum(axis=1) + (mean / BETA_SD) ** 2
        density = (np.log(w).sum(axis=1) - np.log(precision) - misfit) / 2
        density += _log_half_cauchy(tau, prior.tau_scale) + prior.log_rho_density(rho)
        out[:, start : start + size] = density, mean, precision**-0.5
    return out


def _grid(y: FloatArray, V: FloatArray, prior: Prior) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Cells that cover the posterior of (log τ, ρ): their centres, size and log densities."""
    scales = [prior.tau_scale, np.sqrt(V.min() / len(y)), np.sqrt(V.max()), np.abs(y).max()]
    low = np.array([np.log(min(scales[:2]) / 1e4), -1.0])
    high = np.array([np.log(max(scales) * 100), 1.0])
    from_variances = np.tile([np.log(V).mean(), np.log(V).std()], (_CELLS**2, 1))
    while True:
        size = (high - low) / _CELLS
        centres = low + size * (np.indices((_CELLS, _CELLS)).reshape(2, -1).T + 0.5)
        density = _score(y, V, prior, np.c_[centres, from_variances])[0]
        alive = centres[density > density.max() - 16]
        closer_low = np.maximum(low, alive.min(axis=0) - 2.5 * size)
        closer_high = np.minimum(high, alive.max(axis=0) + 2.5 * size)
        if np.all(closer_high - closer_low > (high - low) / 2):
            return centres, size, density
        low, high = closer_low, closer_high


def sample(
    y: FloatArray, V: FloatArray, prior: Prior, chains: int, draws: int, rng: np.random.Generator
) -> dict[str, FloatArray]:
    """Each parameter's draws, in an array of shape (chains, draws)."""
    J, steps, log_v = len(y), _WARM_UP + draws, np.log(V)
    centres, size, density = _grid(y, V, prior)
    log_chance = special.log_softmax(_FLATTEN * density)
    cell = rng.choice(len(centres), size=chains * steps, p=np.exp(log_chance))
    # These two are the posterior of a normal sample under flat priors on log μ_V and log σ_η.
    spread = np.sqrt(J * log_v.var() / rng.chisquare(J - 1, len(cell)))
    log_mu = rng.normal(log_v.mean(), spread / np.sqrt(J))
    points = np.c_[centres[cell] + size * rng.uniform(-0.5, 0.5, (len(cell), 2)), log_mu, spread]

    density, mean, sd = _score(y, V, prior, points)
    density += _log_half_cauchy(spread, SPREAD_SCALE) - (log_mu / LOG_MU_SD) ** 2 / 2
    weight = (density - log_chance[cell]).tolist()  # Posterior over proposal, on the log scale.
    leeway = rng.exponential(size=len(cell)).tolist()
    held = list(range(len(cell)))
    for i in range(len(cell)):
        if i % steps and weight[i] + leeway[i] < weight[held[i - 1]]:
            held[i] = held[i - 1]

    at = np.reshape(held, (chains, steps))[:, _WARM_UP:]
    log_tau, rho, log_mu, spread = np.moveaxis(points[at], -1, 0)
    return {
        "beta": rng.normal(mean[at], sd[at]),
        "tau": np.exp(log_tau),
        "rho": rho,
        "imbalance": spread**2,
        "mu_v": np.exp(log_mu),
    }
