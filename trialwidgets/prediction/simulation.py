"""Simulated trials: every unit is drawn, every model fitted, and new units' effects predicted."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from trialwidgets.core.checks import FloatArray, Numbers, count, number, numbers, one_of
from trialwidgets.core.errors import InputError
from trialwidgets.core.power import METHODS
from trialwidgets.core.simulation import batches, generator, run_tasks
from trialwidgets.prediction.error import parts_of
from trialwidgets.prediction.populations import CovariateShift
from trialwidgets.prediction.regression import fit_regressions, with_intercept
from trialwidgets.prediction.setting import MODELS, Setting, check_model, single_setting
from trialwidgets.prediction.target import Target, moderator_slopes, target, target_parts

_NEW_UNITS = 40  # Predicted by each simulated trial.
_BATCH_VALUES = 400_000


@dataclass(frozen=True)
class World:
    """The population behind a setting. `effect` is its average effect."""

    s: Setting
    effect: float = 0.22
    shape: str = "normal"

    @property
    def arms(self) -> FloatArray:
        """Each trial unit's arm. The units are drawn independently, so any order is random."""
        sizes = np.array([self.s.n0, self.s.n1])
        if np.any(sizes % 1):
            raise InputError(f"n and p_treated must give whole arms; got {sizes.tolist()}.")
        return np.repeat([0.0, 1.0], sizes.astype(int))

    @property
    def outcome_slopes(self) -> FloatArray:
        """β₀: at right angles to the moderator slopes, unless there is only one covariate."""
        direction = np.zeros(int(self.s.p))
        direction[:2] = [1, -1][: len(direction)]
        return direction * np.sqrt(self.s.r2_outcome / (direction @ direction))

    @property
    def plain_rho(self) -> float:
        """The correlation of untreated outcomes with effects, with no covariate held fixed."""
        s = self.s
        covariance = self.outcome_slopes @ moderator_slopes(s)
        covariance += s.rho * np.sqrt(s.residual0 * s.idiosyncratic)
        return float(np.clip(covariance / np.sqrt(s.tau2), -1, 1)) if s.tau2 else 0.0

    @property
    def rho_outcomes(self) -> float:
        """The true correlation of the two residuals, ε₀ and ε₀ + η."""
        s = self.s
        covariance = np.sqrt(s.residual0) + s.rho * np.sqrt(s.idiosyncratic)
        return float(np.clip(covariance / np.sqrt(s.residual1), -1, 1)) if s.residual1 > 0 else 1.0

    def draw(
        self, rng: np.random.Generator, *size: int, there: Target | None = None
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Covariates, untreated outcomes and true effects, in the source or `there`."""
        s, slopes = self.s, moderator_slopes(self.s)
        noise, own = rng.standard_normal((2, *size))
        full = (*size, int(s.p))
        x = rng.standard_normal(full) if self.shape == "normal" else rng.exponential(1, full) - 1
        if there is not None:
            x, slopes = there.mean + x * there.sd, slopes + there.slope_change
        eta = np.sqrt(s.idiosyncratic) * (s.rho * noise + np.sqrt(1 - s.rho**2) * own)
        untreated = x @ self.outcome_slopes + np.sqrt(s.residual0) * noise
        return x, untreated, self.effect + x @ slopes + eta


def simulate_trial(
    *,
    n: float,
    p: int = 1,
    tau2: float,
    r2_outcome: float = 0.0,
    r2_tau: float = 0.0,
    rho: float = 0.0,
    p_treated: float = 0.5,
    effect: float = 0.22,
    seed: int = 0,
) -> pd.DataFrame:
    """One trial's rows: covariates x1, x2, …, `treated`, `outcome` and the unseen `true_effect`.

    `effect` is the population's average effect. The other arguments are those of `mspe`.

    Examples
    --------
    >>> simulate_trial(n=40, tau2=0.0625).columns.tolist()
    ['x1', 'treated', 'outcome', 'true_effect']
    """
    s = single_setting(n, p, tau2, r2_outcome, r2_tau, rho, p_treated)
    world = World(s, number("effect", effect))
    arms = world.arms
    x, untreated, effects = world.draw(generator(seed), len(arms))
    frame = pd.DataFrame(x, columns=[f"x{k + 1}" for k in range(x.shape[1])])
    outcome = untreated + arms * effects
    return frame.assign(treated=arms.astype(int), outcome=outcome, true_effect=effects)


def _least_squares(design: FloatArray, y: FloatArray, weights: Numbers = 1.0) -> FloatArray:
    """Coefficients for a stack of regressions."""
    across = np.swapaxes(design * np.asarray(weights)[..., None], 1, 2)
    return np.linalg.solve(across @ design, across @ y[..., None])[..., 0]


def _repeat(
    run: Callable[..., FloatArray], columns: pd.Index, trials: int, size: int, seed: int
) -> pd.DataFrame:
    """The mean of each column of `run` over the trials, each of about `size` numbers."""
    tasks = batches(count("trials", trials, at_least=2), _BATCH_VALUES // size)
    results = np.concatenate(run_tasks(run, tasks, seed=seed))
    se = results.std(axis=0, ddof=1) / np.sqrt(len(results))
    return pd.DataFrame({"simulated": results.mean(axis=0), "mc_se": se}, columns)


def simulate_mspe(
    *,
    n: float,
    p: int = 1,
    tau2: float,
    r2_outcome: float = 0.0,
    r2_tau: float = 0.0,
    rho: float = 0.0,
    p_treated: float = 0.5,
    shape: str = "normal",
    shift: Numbers = 0.0,
    spread: Numbers = 1.0,
    slope_change: Numbers = 0.0,
    trials: int = 4000,
    seed: int = 0,
) -> pd.DataFrame:
    """Each model's MSPE by both formulas and by simulation, with its Monte Carlo error.

    The arguments are those of `mspe` and `target_error`. `shape` is the covariates': "normal", or
    "skewed" for exponential ones. The raw model's formulas get the simulated population's plain
    correlation. That model is left out for a different target, where the paper has no formula.

    Examples
    --------
    >>> simulate_mspe(n=40, tau2=0.0625, trials=100).columns.tolist()
    ['paper', 'exact', 'simulated', 'mc_se']
    """
    s = single_setting(n, p, tau2, r2_outcome, r2_tau, rho, p_treated)
    world = World(s, shape=one_of("shape", shape, ("normal", "skewed")))
    check_model("moderator", s, "exact")
    there, arms = target(int(p), shift, spread, slope_change), world.arms
    treated = arms == 1

    def run(size: int, rng: np.random.Generator) -> FloatArray:
        x, untreated, effects = world.draw(rng, size, len(arms))
        y, design = untreated + arms * effects, with_intercept(x)
        control, other = (_least_squares(design[:, arm], y[:, arm]) for arm in (~treated, treated))
        pooled = np.dstack([np.broadcast_to(arms, y.shape), design])
        new_x, _, truth = world.draw(rng, size, _NEW_UNITS, there=there)
        predictions = [
            np.einsum("tuk,tk->tu", with_intercept(new_x), other - control),
            _least_squares(pooled, y)[:, :1],
            (y[:, treated].mean(axis=1) - y[:, ~treated].mean(axis=1))[:, None],
        ]
        return np.column_stack([np.mean((each - truth) ** 2, axis=1) for each in predictions])

    models = pd.Index(MODELS, name="model")
    table = _repeat(run, models, trials, (len(arms) + _NEW_UNITS) * (int(p) + 2), seed)
    same = not (there.mean.any() or there.slope_change.any() or np.any(there.sd != 1))

    def formula(model: str, method: str) -> Numbers:
        if not same:
            return target_parts(model, s, there, method).total
        plain = replace(s, rho=np.asarray(world.plain_rho))
        return parts_of(model, plain if model == "raw" else s, method).total

    table = table if same else table.drop(index="raw")
    for method in METHODS:
        table.insert(0, method, [formula(model, method) for model in table.index])
    return table


def simulate_coverage(
    *,
    rho_outcomes: Numbers,
    n: float,
    p: int = 1,
    tau2: float,
    r2_outcome: float = 0.0,
    r2_tau: float = 0.0,
    rho: float = 0.0,
    p_treated: float = 0.5,
    level: float = 0.9,
    method: str = "paper",
    trials: int = 400,
    seed: int = 0,
) -> pd.DataFrame:
    """How often a new unit's interval holds its true effect, for each assumed `rho_outcomes`."""
    world = World(single_setting(n, p, tau2, r2_outcome, r2_tau, rho, p_treated))
    check_model("moderator", world.s, "paper")
    rhos, arms = numbers("rho_outcomes", rho_outcomes).ravel(), world.arms

    def one(rng: np.random.Generator) -> FloatArray:
        x, untreated, effects = world.draw(rng, len(arms))
        fit = fit_regressions(x, untreated + arms * effects, arms)
        new_x, _, truth = world.draw(rng, 200)
        half = fit.half_widths(new_x, rhos, level, method)
        return np.mean(np.abs(fit.effects(new_x) - truth) <= half, axis=1)

    def run(size: int, rng: np.random.Generator) -> FloatArray:
        return np.array([one(rng) for _ in range(size)])

    index = pd.Index(rhos, name="rho_outcomes")
    return _repeat(run, index, trials, len(arms) * int(p) + 2000, seed)


def simulate_weighting(
    shift: CovariateShift,
    effect: Callable[[pd.DataFrame], Numbers],
    *,
    n: int,
    noise: float = 0.2,
    idiosyncratic: float = 0.0,
    trials: int = 1000,
    seed: int = 0,
) -> pd.DataFrame:
    """The MSPE over a real target, with and without weights, for trials in its source.

    Each arm draws `n` source rows with replacement. ``effect(covariates)`` gives the systematic
    part of each row's effect, and need not be linear. `noise` is the residual variance among
    controls, and `idiosyncratic` the variance of the rest of the effect.
    """
    n = count("n", n, at_least=shift.p + 3)
    noise = number("noise", noise, at_least=0)
    idiosyncratic = number("idiosyncratic", idiosyncratic, at_least=0)
    tables = (shift.source, shift.target)
    here, there = (
        with_intercept(((rows - tables[0].mean()) / tables[0].std()).to_numpy()) for rows in tables
    )
    truths = [numbers("The result of effect()", effect(rows.copy())) for rows in tables]
    if [each.shape for each in truths] != [(len(rows),) for rows in tables]:
        raise InputError("effect() must give one number for each row of the table that it gets.")
    weights = shift.weights.to_numpy()
    # The mean of (x′b − truth)² over the target is a quadratic in b, so its rows are read once.
    square, cross = there.T @ there / len(there), there.T @ truths[1] / len(there)
    constant = np.mean(truths[1] ** 2) + idiosyncratic

    def run(size: int, rng: np.random.Generator) -> FloatArray:
        controls, treated = rng.integers(len(here), size=(2, size, n))
        y0 = rng.normal(0, np.sqrt(noise), (size, n))
        y1 = rng.normal(truths[0][treated], np.sqrt(noise + idiosyncratic))
        if min(np.linalg.matrix_rank(here[arm]).min() for arm in (controls, treated)) <= shift.p:
            raise InputError(f"With n={n}, the covariates were collinear in some arm. Raise n.")
        errors = []
        for w in (np.ones_like(weights), weights):
            b = _least_squares(here[treated], y1, w[treated])
            b -= _least_squares(here[controls], y0, w[controls])
            errors.append(np.sum(b @ square * b, axis=1) - 2 * b @ cross + constant)
        return np.column_stack(errors)

    index = pd.Index(["unweighted", "weighted"], name="fit")
    return _repeat(run, index, trials, 2 * n * (shift.p + 1), seed)
