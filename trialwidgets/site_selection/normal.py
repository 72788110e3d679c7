"""Normal moderators: the benchmark of equations 6 and 7, extreme groups and four corners."""

import numpy as np
from scipy import special

from trialwidgets.core.checks import FloatArray, Numbers, count, number, numbers, one_of, unwrap
from trialwidgets.core.simulation import generator
from trialwidgets.site_selection.exchange import d_optimal

#: The cut-off that leaves a quarter of a standard normal in each tail.
QUARTILE = float(special.ndtri(0.75))
STRATEGIES = ("four corners", "two corners", "random", "D-optimal")
_SITES = 4000


def share_helped(effect: float, sesd: float) -> float:
    """The share of sites whose effect, ``effect + sesd * X``, is positive (equation 6).

    Examples
    --------
    >>> round(share_helped(0.2, 0.2), 2)
    0.84
    """
    mean, spread = number("effect", effect), abs(number("sesd", sesd))
    return float(special.ndtr(mean / spread)) if spread else float(mean > 0)


def largest_sesd(effect: float, helped: float) -> float:
    """The steepest moderation under which a share `helped` of sites still gain (equation 7)."""
    z = special.ndtri(number("helped", helped, above=0.5, below=1))
    return float(number("effect", effect, above=0) / z)


def extreme_r_x(cutoff: Numbers) -> Numbers:
    """r_x of a sample drawn from |X| > `cutoff`, for a standard normal X.

    Examples
    --------
    >>> round(extreme_r_x(QUARTILE), 2)
    1.36
    """
    c = numbers("cutoff", cutoff, at_least=0)
    hazard = np.sqrt(2 / np.pi) / special.erfcx(c / np.sqrt(2))  # φ(c)/(1 − Φ(c)), for any c.
    return unwrap(np.sqrt(1 + c * hazard))


def corner_share(rho: float, cutoff: float = QUARTILE) -> float:
    """P(X > cutoff and Z > cutoff) for standard normals with correlation `rho`.

    The corner where one is high and the other low holds ``corner_share(-rho)``.
    """
    rho, cutoff = number("rho", rho, above=-1, below=1), number("cutoff", cutoff)
    slope = np.sqrt((1 - rho) / (1 + rho))
    return max(0.0, float(special.ndtr(-cutoff) - 2 * special.owens_t(cutoff, slope)))


def two_moderator_sample(
    *, rho: float, strategy: str, J: int = 40, cutoff: float = QUARTILE, seed: int = 0
) -> tuple[FloatArray, FloatArray]:
    """A simulated population of 4,000 sites with two moderators, and `J` sites chosen from it.

    Corners take turns to supply a random site, so an empty corner's turns go to the others.
    Fewer than `J` sites come back only if the corners hold fewer.
    """
    rho, J = number("rho", rho, above=-1, below=1), count("J", J, at_least=4, at_most=_SITES)
    cutoff, rng = number("cutoff", cutoff, at_least=0), generator(seed)
    x, noise = rng.normal(size=(2, _SITES))
    sites = np.column_stack([x, rho * x + np.sqrt(1 - rho**2) * noise])
    if one_of("strategy", strategy, STRATEGIES) == "random":
        return sites, sites[:J]
    if strategy == "D-optimal":
        rows = np.column_stack([np.ones(_SITES), sites])
        return sites, sites[d_optimal(rows, J, rng, starts=2)]
    corners = [(1, 1), (-1, -1), (1, -1), (-1, 1)][: 4 if strategy == "four corners" else 2]
    members = [np.flatnonzero((sites * signs > cutoff).all(axis=1)) for signs in corners]
    turn = np.concatenate([np.arange(len(each)) for each in members])
    return sites, sites[np.concatenate(members)[np.argsort(turn, kind="stable")[:J]]]
