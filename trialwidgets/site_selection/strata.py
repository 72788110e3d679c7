"""Strata by k-means, and proportional random sampling from them."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from trialwidgets.core.checks import FloatArray
from trialwidgets.core.simulation import generator
from trialwidgets.site_selection.exchange import Positions

_MOST_FITTED = 20_000  # Enough sites to place the centres; the rest join the nearest.


def k_means(z: FloatArray, strata: int) -> Positions:
    """Each row's stratum, numbered from 1 (the largest). The strata depend on no seed."""
    return _k_means(np.ascontiguousarray(z).tobytes(), z.shape[1], strata).copy()


@lru_cache(maxsize=4)
def _k_means(data: bytes, width: int, strata: int) -> Positions:
    from sklearn.cluster import KMeans  # Slow to import.

    z = np.frombuffer(data).reshape(-1, width)
    fitted = z[generator(0).permutation(len(z))[:_MOST_FITTED]]
    strata = min(strata, len(np.unique(fitted, axis=0)))
    labels = KMeans(strata, n_init=10, random_state=0).fit(fitted).predict(z)
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels] + 1


def stratified_sample(
    stratum: Positions, queue: Positions, available: NDArray[np.bool_], kept: Positions, size: int
) -> Positions:
    """`size` more sites, from the front of each stratum's part of the random `queue`.

    Each place goes to the stratum that is furthest short of its proportional share, counting the
    `kept` sites. With none kept, this rounds by largest remainders.

    Examples
    --------
    >>> stratum, nobody = np.repeat([1, 2], [6, 3]), np.arange(0)
    >>> stratified_sample(stratum, np.arange(9), np.ones(9, bool), nobody, 3).tolist()
    [0, 1, 6]
    """
    sizes = np.bincount(stratum)
    short = (size + len(kept)) * sizes / sizes.sum()
    short -= np.bincount(stratum[kept], minlength=len(sizes))
    queue = queue[available[queue]]
    lines = [queue[stratum[queue] == s] for s in range(len(sizes))]
    room, taken = np.array([len(line) for line in lines]), np.zeros(len(sizes), dtype=int)
    for _ in range(size):
        taken[np.where(taken < room, short - taken, -np.inf).argmax()] += 1
    return np.concatenate([line[:many] for line, many in zip(lines, taken, strict=True)])
