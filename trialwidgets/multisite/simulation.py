"""Simulated multisite trials, analysed as real ones would be, to check the power formulas."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from trialwidgets.core.cautions import nearest_split
from trialwidgets.core.checks import FloatArray, Numbers, count, number, one_of
from trialwidgets.core.errors import InputError
from trialwidgets.core.power import critical_t
from trialwidgets.core.simulation import batches, generator, run_tasks, share_se
from trialwidgets.multisite.designs import ClusterDesign, IndividualDesign
from trialwidgets.multisite.precision import Design
from trialwidgets.multisite.site_sizes import check_single, check_sizes, harmonic_mean

_VALUES_A_BATCH = 500_000


@dataclass(frozen=True)
class _World:
    """The truth that trials are drawn from. Arrays have one entry a site."""

    design: Design
    effect: float
    difference: float
    kind: NDArray[np.bool_]
    treated: NDArray[np.int_]
    control: NDArray[np.int_]
    shape: str

    def site_effects(self, trials: int, rng: np.random.Generator) -> FloatArray:
        share = self.kind.mean()
        left_over = (1 - self.design.r2_difference(self.difference, share)) * self.design.tau2
        size = (trials, self.kind.size)
        noise = rng.normal(size=size) if self.shape == "normal" else rng.exponential(size=size) - 1
        return self.effect + self.difference * (self.kind - share) + np.sqrt(left_over) * noise

    def cells(self) -> NDArray[np.int_]:
        """How many units each site's control arm, then treated arm, holds."""
        return np.column_stack([self.control, self.treated]).ravel()

    def layout(self) -> tuple[NDArray[np.int_], NDArray[np.int_]]:
        """The site and the arm of every randomized unit."""
        return np.divmod(np.repeat(np.arange(2 * self.kind.size), self.cells()), 2)

    def error_df(self) -> int:
        return int(self.cells().sum()) - 2 * self.kind.size - 1


def _world(
    design: Design, effect: float, difference: float, share: float, sizes: Numbers, shape: str
) -> _World:
    check_single(design)
    if sizes is None:
        sizes = np.full(int(design.J), count(design.UNITS, getattr(design, design.UNITS)))
    units = check_sizes(sizes, at_least=2, whole=True).astype(int)
    treated = nearest_split(units, design.p_treated).astype(int)
    of_one_kind = round(number("share", share, above=0, below=1) * units.size)
    # Spread through the list, so that a site's kind is unrelated to its place in sorted sizes.
    places = np.arange(units.size + 1) * min(max(of_one_kind, 1), units.size - 1) // units.size
    effect, difference = number("effect", effect), number("difference", difference)
    shape = one_of("shape", shape, ("normal", "skewed"))
    return _World(design, effect, difference, np.diff(places) > 0, treated, units - treated, shape)


def _people(world: _World, trials: int, rng: np.random.Generator) -> tuple[FloatArray, ...]:
    """Outcomes and covariates by (trial, unit, person in the unit), and the true site effects."""
    design, (site, arm) = world.design, world.layout()
    effects = world.site_effects(trials, rng)

    def part(variance: float, r2: float, people: int) -> tuple[FloatArray, FloatArray]:
        covariate, rest = rng.normal(size=(2, trials, site.size, people))
        return np.sqrt(variance) * (np.sqrt(r2) * covariate + np.sqrt(1 - r2) * rest), covariate

    if isinstance(design, ClusterDesign):
        between = design.rho_site
        outcome, covariate = part(design.rho_cluster, design.r2_cluster, 1)
        # People's outcomes are drawn net of their own covariates, whose slope is all but known.
        within = (1 - between - design.rho_cluster) * (1 - design.r2)
        size = (trials, site.size, count("n", design.n))
        outcome = outcome + np.sqrt(within) * rng.normal(size=size)
    else:
        assert isinstance(design, IndividualDesign)
        between = design.rho
        outcome, covariate = part(1 - between, design.r2, 1)
    intercepts = np.sqrt(between) * rng.normal(size=effects.shape)
    return outcome + (intercepts[:, site] + effects[:, site] * arm)[..., None], covariate, effects


def simulate_trial(
    design: Design,
    *,
    effect: float,
    difference: float = 0.0,
    share: float = 0.5,
    sizes: Numbers = None,
    seed: int = 0,
) -> pd.DataFrame:
    """One trial, a row for each person. The arguments are those of `simulate_power`.

    Examples
    --------
    >>> trial = simulate_trial(IndividualDesign(J=3, n=4, tau2=0.04), effect=0.2)
    >>> trial.shape, trial.columns.tolist()
    ((12, 6), ['site', 'kind', 'site_effect', 'treated', 'covariate', 'outcome'])
    """
    world = _world(design, effect, difference, share, sizes, "normal")
    outcome, covariate, effects = _people(world, 1, generator(seed))
    site, arm = world.layout()
    units = {"site": site, "kind": world.kind[site].astype(int), "site_effect": effects[0, site]}
    if isinstance(design, ClusterDesign):
        units["cluster"] = np.arange(site.size)
    units |= {"treated": arm, "covariate": covariate[0, :, 0]}
    rows = {name: np.repeat(values, outcome.shape[2]) for name, values in units.items()}
    return pd.DataFrame(rows | {"outcome": outcome.ravel()})


def _from_rows(world: _World, trials: int, rng: np.random.Generator) -> tuple[Numbers, Numbers]:
    """Site estimates and the residual variance, by least squares on simulated people.

    The regression has a mean for each arm of each site, and one slope for the covariate.
    """
    outcome, covariate, _ = _people(world, trials, rng)
    cells = world.cells()
    both = np.stack([outcome.mean(axis=2), covariate[..., 0]])
    means = np.add.reduceat(both, np.cumsum(cells) - cells, axis=2) / cells
    y, x = both - np.repeat(means, cells, axis=2)
    slope = ((x * y).sum(axis=1) / (x * x).sum(axis=1))[:, None]
    adjusted = means[0] - slope * means[1]
    residual = ((y - slope * x) ** 2).sum(axis=1) / world.error_df()
    return adjusted[:, 1::2] - adjusted[:, ::2], residual


def _from_summaries(world: _World, trials: int, rng: np.random.Generator) -> tuple[Numbers, ...]:
    """The same two things, drawn straight from their sampling distributions."""
    design, df = world.design, world.error_df()
    balance = design.p_treated * (1 - design.p_treated)
    residual = design.site_variance() * getattr(design, design.UNITS) * balance
    sd = np.sqrt(residual * (1 / world.treated + 1 / world.control))
    estimates = rng.normal(world.site_effects(trials, rng), sd)
    return estimates, residual * rng.chisquare(df, trials) / df


def _rejections(
    world: _World, estimates: FloatArray, residual: FloatArray, alpha: float, sides: int
) -> list[int]:
    """How many trials find a mean effect, variation in effects, and a difference."""
    J = world.kind.size

    def significant(t: FloatArray, df: int) -> int:
        return int(np.sum((np.abs(t) if sides == 2 else t) > critical_t(df, alpha, sides)))

    t_mean = estimates.mean(axis=1) / (estimates.std(axis=1, ddof=1) / np.sqrt(J))

    weights = 1 / (1 / world.treated + 1 / world.control)
    centred = estimates - np.average(estimates, axis=1, weights=weights, keepdims=True)
    f = (weights * centred**2).sum(axis=1) / (J - 1) / residual
    varies = int(np.sum(f > special.fdtri(J - 1, world.error_df(), 1 - alpha)))

    one, other = estimates[:, world.kind], estimates[:, ~world.kind]
    pooled = sum(group.var(axis=1) * group.shape[1] for group in (one, other)) / (J - 2)
    se = np.sqrt(pooled * (1 / one.shape[1] + 1 / other.shape[1]))
    t_difference = (one.mean(axis=1) - other.mean(axis=1)) / se
    return [significant(t_mean, J - 1), varies, significant(t_difference, J - 2)]


def simulate_power(
    design: Design,
    *,
    effect: float = 0.0,
    difference: float = 0.0,
    share: float = 0.5,
    sizes: Numbers = None,
    shape: str = "normal",
    source: str = "rows",
    trials: int = 2000,
    alpha: float = 0.05,
    sides: int = 2,
    seed: int = 0,
    workers: int = 1,
) -> pd.DataFrame:
    """How often simulated trials find a mean effect, variation in effects, and a difference.

    Parameters
    ----------
    effect, difference, share
        The true mean effect, and the true difference between a `share` of the sites and the rest.
        The difference is part of the design's `tau2`. Arms and kinds are rounded to whole numbers.
    sizes
        Each site's size, in place of the design's J and n (or clusters). The formulas then use
        the harmonic mean.
    shape
        Site effects are "normal", as the formulas assume, or "skewed" (exponential).
    source
        "rows" draws every person and fits a regression with one covariate. "summaries" draws each
        site's estimate directly, which is much faster.

    Returns
    -------
    Rows "mean", "variation" and "difference"; columns ``formula``, ``simulated`` and ``mc_se``.
    The formulas for the first two take all of `tau2` as random, so check them with no `difference`.

    Examples
    --------
    >>> design = IndividualDesign(J=20, n=20, tau2=0.04)
    >>> result = simulate_power(design, effect=0.3, source="summaries").loc["mean"]
    >>> bool(abs(result["simulated"] - result["formula"]) < 3 * result["mc_se"])
    True
    """
    world = _world(design, effect, difference, share, sizes, shape)
    from_rows = one_of("source", source, ("rows", "summaries")) == "rows"
    trials, alpha = count("trials", trials), number("alpha", alpha)
    units = world.treated + world.control
    if world.error_df() < 1:
        raise InputError(f"The sites are too small to estimate the noise: raise {design.UNITS}.")
    planned = design.replace(J=units.size, **{design.UNITS: max(2, harmonic_mean(units))})
    formula = [
        planned.power(effect, alpha=alpha, sides=sides),
        planned.power_sd(alpha=alpha),
        planned.power_difference(difference, world.kind.mean(), alpha=alpha, sides=sides),
    ]

    def batch(size: int, rng: np.random.Generator) -> list[int]:
        estimates, residual = (_from_rows if from_rows else _from_summaries)(world, size, rng)
        return _rejections(world, estimates, residual, alpha, sides)

    people = units.sum() * (design.n if isinstance(design, ClusterDesign) else 1)
    sized = batches(trials, int(_VALUES_A_BATCH // (people if from_rows else units.size)))
    simulated = np.sum(run_tasks(batch, sized, seed=seed, workers=workers), axis=0) / trials
    return pd.DataFrame(
        {"formula": formula, "simulated": simulated, "mc_se": share_se(simulated, trials)},
        index=pd.Index(["mean", "variation", "difference"], name="test"),
    )
