"""Exact D-optimal subsets by Fedorov's exchange, each row used at most once.

Write h(a, b) = a′(X′X)⁻¹b. Swapping row i of X for a new row j multiplies det(X′X) by

    (1 − h(i, i)) (1 + h(j, j)) + h(i, j)².

As h(i, j)² ≤ h(i, i) h(j, j), that is at most 1 + h(j, j) − h(i, i): a candidate can help only
if its leverage h(j, j) exceeds some chosen row's. So the search works on a short list of
high-leverage candidates, and ends when no swap with the whole frame helps.
"""

import math
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from trialwidgets.core.checks import FloatArray
from trialwidgets.core.progress import progress

Positions = NDArray[np.intp]

STARTS = 10
_SHORT_LIST = 120
_GAIN = 1e-9  # A smaller relative gain is rounding error, and following it could cycle.
_FEW_SUBSETS = 5000
_BLOCK = 1 << 18  # Swaps scored at once, which bounds memory.


def log_determinant(rows: FloatArray) -> float:
    """log det(X′X), or −∞ if the rows cannot support the regression."""
    values = np.linalg.eigvalsh(rows.T @ rows)
    return float(np.log(values).sum()) if values[0] > 1e-13 * values[-1] else -math.inf


def swap_ratios(leaving: FloatArray, entering: FloatArray, inverse: FloatArray) -> FloatArray:
    """The factor on det(X′X) of each swap: a row for each site leaving, a column for each entering.

    Examples
    --------
    >>> x = np.array([[1.0, -1.0], [1.0, 0.0]])
    >>> swap_ratios(x[1:], np.array([[1.0, 1.0]]), np.linalg.inv(x.T @ x)).round(6)
    array([[4.]])
    """
    cross = leaving @ inverse @ entering.T
    return np.outer(1 - leverages(leaving, inverse), 1 + leverages(entering, inverse)) + cross**2


def leverages(rows: FloatArray, inverse: FloatArray) -> FloatArray:
    """x′(X′X)⁻¹x for each row x: the variance of the fitted value there, over the error's."""
    return np.einsum("ij,ij->i", rows @ inverse, rows)


def d_optimal(
    candidates: FloatArray,
    size: int,
    rng: np.random.Generator,
    *,
    fixed: FloatArray | None = None,
    starts: int = STARTS,
) -> Positions:
    """Positions of the `size` candidates that, with the `fixed` rows, maximize det(X′X).

    If the subsets are few, all are tried. Otherwise this is the best of `starts` exchanges (four
    times as many on a small frame, where they are cheap): no single swap improves it.

    Examples
    --------
    >>> line = np.column_stack([np.ones(21), np.linspace(-1, 1, 21)])
    >>> d_optimal(line, 10, np.random.default_rng(0)).tolist()
    [0, 1, 2, 3, 4, 16, 17, 18, 19, 20]
    """
    fixed = candidates[:0] if fixed is None else fixed
    total = len(candidates)
    if size in (0, total):
        return np.arange(size)
    base = fixed.T @ fixed
    start = _random_start(candidates, fixed, size, rng)
    if log_determinant(np.vstack([fixed, candidates[start]])) == -math.inf:
        return np.sort(start)  # No choice has full rank, and this one comes as close as any.
    if total <= _SHORT_LIST and size <= 20 and math.comb(total, size) <= _FEW_SUBSETS:
        subsets = np.array(list(combinations(range(total), size)))
        rows = candidates[subsets]
        return subsets[np.linalg.slogdet(base + rows.mT @ rows)[1].round(9).argmax()]
    best, best_value = start, -math.inf
    for _ in progress(range(starts * (4 if total <= _SHORT_LIST else 1)), "Exchanging sites"):
        found = exchange(candidates, base, start)
        value = np.linalg.slogdet(base + candidates[found].T @ candidates[found])[1]
        if value > best_value + _GAIN:
            best, best_value = found, value
        start = _random_start(candidates, fixed, size, rng)
    return np.sort(best)


def _random_start(
    candidates: FloatArray, fixed: FloatArray, size: int, rng: np.random.Generator
) -> Positions:
    """Random rows, among them enough to reach every direction, such as a rare category."""
    chosen = rng.choice(len(candidates), size, replace=False)
    rows = np.vstack([fixed, candidates[chosen]])
    values = np.linalg.eigvalsh(rows.T @ rows)
    if values[0] > 1e-7 * values[-1]:
        return chosen
    values, vectors = np.linalg.eigh(fixed.T @ fixed)
    unreached = candidates @ vectors[:, values <= 1e-13 * values[-1]]
    needed: list[int] = []
    for _ in range(min(size, unreached.shape[1])):
        lengths = np.einsum("ij,ij->i", unreached, unreached)
        if lengths.max() < 1e-14:
            break
        needed.append(int(rng.choice(np.flatnonzero(lengths > 0.01 * lengths.max()))))
        direction = unreached[needed[-1]] / np.sqrt(lengths[needed[-1]])
        unreached = unreached - np.outer(unreached @ direction, direction)
    return np.array([*needed, *chosen[~np.isin(chosen, needed)]][:size], dtype=np.intp)


def exchange(candidates: FloatArray, base: FloatArray, start: Positions) -> Positions:
    """Improve `start` until no single swap helps. `base` is X′X of the rows that must stay."""
    chosen, value, thorough = start.copy(), -math.inf, False
    while True:
        information = base + candidates[chosen].T @ candidates[chosen]
        before, value = value, np.linalg.slogdet(information)[1]
        if value <= before + _GAIN / 2:
            if thorough:
                return chosen
            thorough = True
        inverse = np.linalg.inv(information).astype(float)
        places, entering = _short_lists(candidates, chosen, inverse, thorough)
        if not len(entering):
            return chosen
        pool = np.concatenate([chosen[places], entering])
        chosen[places] = pool[_exchange_within(candidates[pool], len(places), inverse)]


def _short_lists(
    candidates: FloatArray, chosen: Positions, inverse: FloatArray, thorough: bool
) -> tuple[Positions, Positions]:
    """The places in `chosen` most worth vacating, and the candidates most worth taking.

    Leverage is a quick guide. A `thorough` look scores every swap that could help.
    """
    h = leverages(candidates, inverse)
    spare = -h[chosen]
    h[chosen] = -math.inf
    hopeful = np.flatnonzero(h > _GAIN - spare.max())
    promise = h[hopeful]
    if thorough:
        spare, step = np.zeros(len(chosen)), max(1, _BLOCK // len(chosen))
        for first in range(0, len(hopeful), step):
            block = slice(first, first + step)
            ratios = swap_ratios(candidates[chosen], candidates[hopeful[block]], inverse)
            spare, promise[block] = np.maximum(spare, ratios.max(axis=1)), ratios.max(axis=0)
    return _highest(spare), hopeful[_highest(promise)]


def _highest(scores: FloatArray) -> Positions:
    return np.argsort(-scores.round(10), kind="stable")[:_SHORT_LIST]


def _exchange_within(rows: FloatArray, size: int, inverse: FloatArray) -> Positions:
    """Make the best swap again and again among `rows`, whose first `size` are in the sample."""
    order, rows, inverse = np.arange(len(rows)), rows.copy(), inverse.copy()
    for _ in range(4 * size):  # The caller starts afresh, so rounding error cannot pile up.
        scaled = rows @ inverse
        h = np.einsum("ij,ij->i", scaled, rows)
        ratios = (scaled[:size] @ rows[size:].T) ** 2
        ratios += (1 - h[:size, None]) * (1 + h[size:])
        best = ratios.max()
        if best <= 1 + _GAIN:
            break
        # The first of the near ties, so that the last bits of a machine's arithmetic don't decide.
        i, j = divmod(int((ratios >= best * (1 - 1e-11)).argmax()), ratios.shape[1])
        j += size
        # Two rank-one (Sherman–Morrison) updates. Adding first keeps X′X invertible.
        inverse -= scaled[j, :, None] * (scaled[j] / (1 + h[j]))
        leaving = inverse @ rows[i]
        inverse += leaving[:, None] * (leaving / (1 - leaving @ rows[i]))
        rows[i], rows[j] = rows[j].copy(), rows[i].copy()
        order[i], order[j] = order[j], order[i]
    return order[:size]
