"""Choosing the sites: stratified, D-optimal or both, with replacements for refusals."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle, product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trialwidgets.core.checks import count, numbers
from trialwidgets.core.columns import listed
from trialwidgets.core.covariates import refuse_collinear
from trialwidgets.core.errors import InputError, report
from trialwidgets.core.progress import progress
from trialwidgets.core.simulation import generator
from trialwidgets.site_selection import strata as stratify
from trialwidgets.site_selection.exchange import STARTS, Positions, d_optimal, swap_ratios
from trialwidgets.site_selection.population import Covariates, Population
from trialwidgets.site_selection.recruitment import beside_frame, what_stands_out
from trialwidgets.site_selection.sample import Sample, check_enough

ROLES = ("kept", "stratified", "optimal")


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Sample):
    """The sites to recruit, with the measures of a `Sample`. Made by `select_sites`."""

    _roles: NDArray[np.str_]
    _excluded: Positions
    _strata: int
    _queue: Positions  # All sites in random order: stratified places are filled from its front.
    _first: "Selection | None" = None  # As it was before any refusal.

    @property
    def roles(self) -> pd.Series:
        """Why each site is there: "kept", "stratified" or "optimal"."""
        return pd.Series(self._roles, self.population.frame.index[self._rows], name="role")

    @property
    def strata(self) -> pd.Series:
        """The stratum of every site in the population, from 1 (the largest)."""
        return pd.Series(self._stratum, self.population.frame.index, name="stratum", copy=True)

    @property
    def strata_r2(self) -> float:
        """The share of the standardized moderators' variance that lies between strata."""
        z = pd.DataFrame(self.population.x[:, 1:])
        return float(z.groupby(self._stratum).transform("mean").var().mean())

    def reselect(self, refused: Any) -> "Selection":
        """Replace the sites with these labels, and keep all the others.

        Each gives way to its next backup in `recruitment_list`, and is never offered again.
        """
        gone = self.population.positions(refused, "refused", must_be_complete=False)
        now = replace(self, _excluded=np.append(self._excluded, gone), _first=self._first or self)
        rows, roles, free, lines = self._rows.copy(), self._roles.copy(), now._free, now._backups(1)
        # A place that has run out of backups borrows one, after the others have taken their own.
        for place in sorted(np.flatnonzero(np.isin(rows, gone)), key=lambda p: not lines[p]):
            if not free.any():
                label = listed(self.population.frame.index[[rows[place]]])
                raise InputError(f"No site is left in the frame to replace {label}.")
            rows[place] = lines[place][0] if lines[place] else self._best(int(place), free)
            roles[place] = "optimal" if roles[place] == "kept" else roles[place]
            free[rows[place]] = False
        return replace(now, _rows=rows, _roles=roles)._reviewed("after these refusals")

    def recruitment_list(self, replacements: int = 3) -> pd.DataFrame:
        """One row for each site to approach, followed by its backups. No site is listed twice.

        `place` numbers the places in the trial. `rank` is 0 for the first choice, then 1, 2, ….
        `d` is the sample's d with that site in that place. The frame's own columns follow.

        Every place is dealt a backup before any gets another. A stratified place takes the next
        in its stratum's random order, and any other the site that leaves d highest. A refusal
        moves its own place's backups up, and changes no other.
        """
        most, entries = count("replacements", replacements, at_least=0), []
        lines = self._backups(most)
        if short := sum(len(line) < most for line in lines):
            report(
                f"The frame is too small to give every place {most} backups of its own: "
                f"{short} of the {len(lines)} places have fewer."
            )
        for place, line in enumerate(lines):
            rows = self._rows.copy()
            for rank, site in enumerate([rows[place], *line[:most]]):
                rows[place], role = site, str(self._roles[place])
                entries.append((site, place + 1, rank, role, Sample(self.population, rows).d))
        table = pd.DataFrame(entries, columns=["row", "place", "rank", "role", "d"])
        rows = table.pop("row").to_numpy()
        table["stratum"] = self._stratum[rows]
        table["stands_out"] = what_stands_out(self.population, rows)
        return beside_frame(table, self.population.frame.iloc[rows])

    def if_stratified(
        self, *, n: float, rho: float, r2: float = 0.0, p_treated: float = 0.5, draws: int = 9
    ) -> pd.DataFrame:
        """`detectable` if every open place were filled by strata: a row for each of several draws.

        A draw that could not estimate every slope gets infinities, unless none of them could.
        """
        labels, kept = self.population.frame.index, self._rows[self._roles == "kept"]
        design = (self.population, len(self._rows), 0, labels[kept], labels[self._excluded])
        found = {}
        for seed in range(count("draws", draws)):
            drawn = select_from(*design, seed, self._strata)
            try:
                found[seed] = drawn.detectable(n=n, rho=rho, r2=r2, p_treated=p_treated)
            except InputError:
                if not found and seed == draws - 1:
                    raise
        return pd.DataFrame(found).T.reindex(range(int(draws)), fill_value=np.inf)

    @cached_property
    def _stratum(self) -> Positions:
        return stratify.k_means(self.population.x[:, 1:], self._strata)

    @property
    def _free(self) -> NDArray[np.bool_]:
        return ~np.isin(np.arange(len(self._queue)), [*self._rows, *self._excluded])

    def _backups(self, least: int) -> list[list[int]]:
        """Each place's unused backups, always dealt from the first selection so that they stay."""
        first, unused = self._first or self, self._free
        undealt, places = first._free, cycle(range(len(self._rows)))
        lines: list[list[int]] = [[] for _ in self._rows]
        while min(map(len, lines)) < least and undealt.any():
            site = first._best(place := next(places), undealt)
            undealt[site] = False
            lines[place] += [site] if unused[site] else []
        return lines

    def _best(self, place: int, free: NDArray[np.bool_]) -> int:
        x, row, others = self.population.x, self._rows[place], self._queue[free[self._queue]]
        if self._roles[place] == "stratified":
            return int(others[(self._stratum[others] == self._stratum[row]).argmax()])
        # A faint ridge lets a singular sample rank the sites that would mend it.
        ridge = 1e-8 * (self.d == 0) * np.eye(x.shape[1])
        inverse = np.linalg.inv(self._x.T @ self._x + ridge).astype(float)
        return int(others[swap_ratios(x[[row]], x, inverse)[0, others].round(10).argmax()])

    def _reviewed(self, when: str) -> "Selection":
        self._report_if_singular("Choose more of them by D-optimality (n_optimal).")
        if self.d and self.b_index < 0.8:
            report(
                f"The sites {when} have a B index of {self.b_index:.2f}, below 0.8, so their "
                "estimate of the population's mean effect leans on the model. If that effect "
                "matters, draw more by strata: lower n_optimal or raise size."
            )
        return self


def select_sites(
    frame: pd.DataFrame,
    covariates: Covariates,
    size: int = 41,
    n_optimal: int | None = None,
    keep: Any = (),
    exclude: Any = (),
    seed: int = 0,
    *,
    strata: int = 5,
    starts: int = STARTS,
) -> Selection:
    """Choose sites for learning about moderators, the mean effect, or both (Tipton 2020).

    A stratified random sample is drawn first. Then `n_optimal` sites are added to make
    det(X′X) of the whole sample as large as possible (equation 12).

    Parameters
    ----------
    frame
        The population, one row a site. Rows with a missing moderator are left out and reported.
    covariates
        The moderators: columns of numbers or of categories.
    size
        Sites in all, the kept ones included.
    n_optimal
        How many to choose by D-optimality: 0 for a stratified sample; by default, all.
        A B index below 0.8, which that often gives, is reported.
    keep
        Index labels of sites already recruited. They use up the stratified places first.
    exclude
        Index labels of sites that cannot be chosen. They still count as part of the population.
    strata
        The number of k-means strata.
    starts
        Random starts of the exchange, which can stop at a sample that is not the very best.

    Examples
    --------
    >>> frame = pd.DataFrame({"x": np.linspace(-1, 1, 21)})
    >>> select_sites(frame, ["x"], size=4, exclude=[0]).sites.index.tolist()
    [1, 2, 19, 20]
    """
    population = Population.of(frame, covariates)
    found = select_from(population, size, n_optimal, keep, exclude, seed, strata, starts)
    return found._reviewed("as selected")


def select_from(
    population: Population,
    size: int,
    n_optimal: int | None,
    keep: Any = (),
    exclude: Any = (),
    seed: int = 0,
    strata: int = 5,
    starts: int = STARTS,
) -> Selection:
    """`select_sites` without its warnings, for a population that has been prepared already."""
    size, strata, starts = count("size", size), count("strata", strata), count("starts", starts)
    x, queue = population.x, generator(seed, 0).permutation(len(population.x))
    kept = population.positions(keep, "keep")
    excluded = population.positions(exclude, "exclude", must_be_complete=False)
    _check_room(population, size, kept, excluded)
    wanted = size if n_optimal is None else count("n_optimal", n_optimal, at_least=0, at_most=size)
    n_optimal = min(wanted, size - len(kept))

    free = np.ones(len(x), dtype=bool)
    free[excluded] = False
    if len(excluded):
        refuse_collinear(population.values[free], " among the sites that are not excluded")
    free[kept] = False
    drawn = kept[:0]
    if places := size - len(kept) - n_optimal:
        stratum = stratify.k_means(x[:, 1:], strata)
        drawn = stratify.stratified_sample(stratum, queue, free, kept, places)
        free[drawn] = False
    fixed = np.concatenate([kept, drawn])
    found = d_optimal(x[free], n_optimal, generator(seed, 1), fixed=x[fixed], starts=starts)
    rows = np.concatenate([fixed, np.flatnonzero(free)[found]])
    roles = np.repeat(ROLES, [len(kept), len(drawn), n_optimal])
    return Selection(population, rows, roles, excluded, strata, queue)


def _check_room(population: Population, size: int, kept: Positions, excluded: Positions) -> None:
    both = np.intersect1d(kept, excluded)
    if len(both):
        raise InputError(
            f"A site cannot be in both keep and exclude: {listed(population.frame.index[both])}."
        )
    check_enough(population, size)
    room = len(population.x) - len(excluded)
    if size > room:
        raise InputError(
            f"size is {size:,}, more than the {room:,} sites that the frame holds"
            + " with every moderator" * bool(len(population.incomplete))
            + f" once {len(excluded):,} are excluded" * bool(len(excluded))
            + "."
        )
    if len(kept) > size:
        raise InputError(f"keep names {len(kept):,} sites, more than the size of {size:,}.")


def trade_off(
    frame: pd.DataFrame,
    covariates: Covariates,
    size: int = 41,
    n_optimal: Iterable[int] | None = None,
    *,
    draws: int = 10,
    seed: int = 0,
    strata: int = 5,
    starts: int = 2,
) -> pd.DataFrame:
    """The measures of the paper's figure 5: one row for each `n_optimal` and each random draw.

    The draws use seeds `seed`, `seed` + 1, …. By default `n_optimal` goes from 0 to `size` in
    about eight steps. Few starts suffice, because a draw varies far more than a search does.
    The columns are those of `Sample.summary`, and `mean_inflation` (infinite where d is 0).

    Examples
    --------
    >>> frame = pd.DataFrame({"x": np.linspace(-1, 1, 200)})
    >>> trade_off(frame, ["x"], 10, [0, 10], draws=1).columns.tolist()
    ['n_optimal', 'seed', 'd', 'b_index', 'mean_r_x', 'mean_inflation']
    """
    population, size = Population.of(frame, covariates), count("size", size)
    step, seed = max(1, round(size / 8)), count("seed", seed, at_least=0)
    if n_optimal is None:
        n_optimal = [*range(0, size - step // 2, step), size]
    given = list(n_optimal) if np.iterable(n_optimal) else n_optimal
    counts = numbers("n_optimal", given, at_least=0, at_most=size, whole=True).astype(int).ravel()
    if not counts.size:
        raise InputError("n_optimal is empty: give at least one number of D-optimal sites.")
    rows = []
    cases = list(product(counts.tolist(), range(seed, seed + count("draws", draws))))
    for optimal, draw in progress(cases, "Selecting sites"):
        found = select_from(population, size, optimal, seed=draw, strata=strata, starts=starts)
        found._report_if_singular()
        inflation = found.mean_inflation if found.d else np.inf
        measures = {**found.summary(), "mean_inflation": inflation}
        rows.append({"n_optimal": optimal, "seed": draw} | measures)
    return pd.DataFrame(rows)
