"""MCP-Mod for a binary outcome: test for any dose response, then fit and select a curve.

It works on each dose's estimated log odds and their variances, as R's DoseFinding does with
``type="general"``. The dissertation does not list its candidate shapes. Ours mirror its curves.
The steps take a row for each trial, so that a simulation can analyse many at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import optimize, special

from trialwidgets.core.checks import FloatArray, Numbers, number, one_of
from trialwidgets.core.errors import InputError, report
from trialwidgets.dose_ranging.inputs import NO_MED, Doses, Gain, Target, check_target, med_place

ALPHA = 0.025
#: The MED when no dose response is shown, though the counts do not rule out an effective dose.
UNSETTLED = "not established"


def _sigmoid(dose: Numbers, ed50: Numbers, steepness: Numbers = 1.0) -> Numbers:
    return dose**steepness / (dose**steepness + ed50**steepness)


@dataclass(frozen=True)
class Candidate:
    """A shape for the log odds, on doses from 0 to 1.

    `guess` is the shape that the test looks for. The fit is an intercept plus multiples of the
    `terms`. A sigmoid's ED50, and its steepness if that is not 1, are sought within `bounds`.
    """

    guess: Callable[[FloatArray], FloatArray]
    terms: Callable[..., list[FloatArray]]
    parameters: int
    bounds: tuple[tuple[float, float], ...] = ()


CANDIDATES = {
    "linear": Candidate(lambda d: d, lambda d: [d], 2),
    "loglinear": Candidate(np.log1p, lambda d: [np.log1p(d)], 2),
    "quadratic": Candidate(lambda d: d - d**2 / 1.5, lambda d: [d, d**2], 3),
    "emax": Candidate(lambda d: _sigmoid(d, 0.2), lambda *x: [_sigmoid(*x)], 3, ((0.001, 1.5),)),
    "sigmoid_emax": Candidate(
        lambda d: _sigmoid(d, 0.5, 3), lambda *x: [_sigmoid(*x)], 4, ((0.001, 1.5), (0.5, 10))
    ),
}


def log_odds(responders: FloatArray, patients: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each dose's log odds and precision. Where none or all responded, half is added to both."""
    half = 0.5 * ((responders == 0) | (responders == patients))
    yes, no = responders + half, patients - responders + half
    return np.log(yes / no), 1 / (1 / yes + 1 / no)


@cache
def _directions(dimension: int, log2_size: int) -> FloatArray:
    """Evenly spread points on a sphere, each with its opposite. A column is a point."""
    from scipy.stats import qmc  # Slow to import, and most programs never come here.

    points = special.ndtri(qmc.Sobol(dimension, rng=0).random_base2(log2_size - 1) + 2.0**-32)
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return np.vstack([points, -points]).T.copy()


def largest_z_tail(correlation: FloatArray, log2_size: int = 16) -> Callable[[float], float]:
    """The function P(largest of some correlated standard normals ≥ z).

    A normal vector is a direction times a χ-distributed length. We average the exact chance for
    the length over fixed directions, so the answer repeats, and a singular correlation (more
    shapes than doses) does no harm.
    """
    values, vectors = np.linalg.eigh(correlation)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    reach = (root @ _directions(len(root), log2_size)).max(axis=0)

    def tail(z: float) -> float:
        same_side = reach[reach > 0] if z >= 0 else reach[reach < 0]
        beyond = special.chdtrc(len(root), (z / same_side) ** 2).sum() / reach.size
        return float(beyond if z >= 0 else 1 - beyond)

    return tail


def _peak(height: Callable, bounds: FloatArray, cases: tuple[int, ...], zooms: int) -> FloatArray:
    """Where `height` is greatest in each of the cases: on a log grid, then on ever finer ones."""
    low, high = np.log(bounds)
    best, reach = np.full(cases, (low + high) / 2), (high - low) / 2
    for points in [30, *[9] * zooms]:
        grid = np.clip(np.add.outer(np.linspace(-reach, reach, points), best), low, high)
        best = np.take_along_axis(grid, height(np.exp(grid)).argmax(axis=0)[None], 0)[0]
        reach *= 2 / (points - 1)
    return np.exp(best)


def _best_sigmoid(
    bounds: Numbers, doses: FloatArray, estimates: FloatArray, precision: FloatArray
) -> FloatArray:
    """Each trial's ED50 and steepness. They trade off, so each steepness gets its own best ED50."""
    share = (precision / precision.sum(axis=1, keepdims=True)).T
    mean = partial(np.einsum, "dt,...dt->...t")  # Over the doses, with the weights given first.

    def explained(ed50: FloatArray, steepness: FloatArray) -> FloatArray:
        term = _sigmoid(doses[:, None], ed50[..., None, :], steepness[..., None, :])
        term -= mean(share, term)[..., None, :]
        return mean(share * estimates.T, term) ** 2 / np.maximum(mean(share, term**2), 1e-300)

    def best_ed50(steepness: FloatArray) -> FloatArray:
        return _peak(lambda ed50: explained(ed50, steepness), bounds[0], steepness.shape, zooms=8)

    steepness = np.ones(len(estimates))
    if len(bounds) == 2:
        steepness = _peak(lambda k: explained(best_ed50(k), k), bounds[1], steepness.shape, zooms=4)
    return np.array([best_ed50(steepness), steepness])[..., None]


def fit(
    candidate: Candidate, doses: FloatArray, estimates: FloatArray, precision: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The fitted response rates, by weighted least squares on the log odds; and the fit's AIC."""
    inner = _best_sigmoid(candidate.bounds, doses, estimates, precision) if candidate.bounds else ()
    columns = np.stack(np.broadcast_arrays(1.0, *candidate.terms(doses, *inner)), axis=-1)
    scale = np.sqrt(precision)[..., None]
    fitted = (columns @ np.linalg.pinv(columns * scale) @ (estimates[..., None] * scale))[..., 0]
    aic = np.vecdot(precision, (estimates - fitted) ** 2) + 2 * candidate.parameters
    return special.expit(fitted), aic


def _test(
    doses: FloatArray, estimates: FloatArray, precision: FloatArray
) -> tuple[list[str], FloatArray, FloatArray, FloatArray]:
    """The shapes that these doses can fit, their contrasts, z statistics and correlations.

    The contrast with most power against a shape is the precision times the centred shape.
    """
    names = [k for k, each in CANDIDATES.items() if each.parameters <= np.sum(precision[0] > 0)]
    shapes, weights = np.array([CANDIDATES[k].guess(doses) for k in names]), precision[:, None]
    centred = shapes - (np.vecdot(weights, shapes) / weights.sum(axis=2))[..., None]
    centred /= np.sqrt(np.vecdot(weights, centred**2))[..., None]  # So that z has variance 1.
    contrasts = weights * centred
    return names, contrasts, np.vecdot(contrasts, estimates[:, None]), contrasts @ centred.mT


def quick_med(doses: FloatArray, responders: Numbers, n: FloatArray, target: Target) -> Numbers:
    """The place of the dose that `mcp_mod` selects, with only the work that decides it."""
    estimates, precision = log_odds(responders, n)
    names, _, statistics, correlation = _test(doses, estimates, precision)
    plain = special.ndtr(-statistics)
    place, lowest = np.full(len(plain), len(doses)), np.full(len(plain), np.inf)
    for i, candidate in enumerate(CANDIDATES[name] for name in names):
        # Elsewhere the shape is not significant, or not even a perfect fit would be selected.
        rows = np.flatnonzero((plain[:, i] < ALPHA) & (2 * candidate.parameters < lowest))
        rates, aic = fit(candidate, doses, estimates[rows], precision[rows])
        wins = aic < lowest[rows]
        # An adjusted p-value lies between the plain one and Bonferroni's, which mostly settles it.
        for j in np.flatnonzero(wins & (plain[rows, i] * len(names) >= ALPHA)):
            wins[j] = largest_z_tail(correlation[rows[j]], 12)(statistics[rows[j], i]) < ALPHA
        place[rows[wins]], lowest[rows[wins]] = med_place(rates[wins].T, target), aic[wins]
    return place


@dataclass(frozen=True, eq=False)
class McpMod:
    """An MCP-Mod analysis.

    Attributes
    ----------
    tests
        For each shape, its statistic ``z``, the adjusted ``p_value``, and its fit's ``aic``.
    critical_value
        What a statistic must exceed to be significant, allowing for the number of shapes.
    contrasts, fitted
        Each shape's contrast and fitted response rate, at each dose.
    selected
        The significant shape with the lowest AIC, or None if none is significant.
    med
        The lowest dose at which that shape's fit reaches the target, or "does not exist". With
        no shape selected it is "not established", unless no observed rate reaches the target.
    finding
        The result in words.
    """

    selected: str | None
    med: float | str
    critical_value: float = field(repr=False)
    tests: pd.DataFrame = field(repr=False)
    contrasts: pd.DataFrame = field(repr=False)
    fitted: pd.DataFrame = field(repr=False)
    finding: str = field(default="", repr=False)


def mcp_mod(
    doses: Numbers,
    responders: Numbers,
    patients: Numbers,
    target: float = 0.4,
    *,
    alpha: float = ALPHA,
    direction: str = "increasing",
    over_placebo: bool = False,
) -> McpMod:
    """Test for a dose response at the one-sided level `alpha`, and estimate the MED.

    With `over_placebo`, `target` is a gain over the fitted rate at the lowest dose. With
    ``direction="decreasing"``, lower is better: an effective dose has a rate of at most `target`,
    or lies at least that far below placebo.

    The shapes, on the log odds and with doses rescaled to run from 0 to 1, are linear, log(1 + d),
    a parabola that peaks at 0.75, Emax with ED50 = 0.2, and sigmoid Emax with ED50 = 0.5 and
    steepness 3. Shapes with more parameters than there are doses with patients are left out.
    Checked against ``MCPMod`` in R's DoseFinding 1.0-3.

    Examples
    --------
    >>> mcp_mod([0, 0.1, 0.2, 0.4, 0.7, 1], [4, 8, 12, 20, 24, 26], [40] * 6)
    McpMod(selected='emax', med=0.4)
    """
    levels = Doses(doses)
    goal = check_target(target, over_placebo, levels)
    alpha = number("alpha", alpha, at_least=1e-6, at_most=0.5)
    y, n = levels.counts(responders, patients)
    way, other = "increasing", "decreasing"
    if falling := one_of("direction", direction, (way, other)) == other:  # Count the rest instead.
        way, other, y = other, way, n - y
        goal = goal if isinstance(goal, Gain) else round(1 - goal, 12)
    seen = n > 0
    if (tried := seen.sum()) < 2:
        raise InputError(f"MCP-Mod needs patients at 2 or more doses; got {tried}.")
    if over_placebo and not seen[0]:
        raise InputError("over_placebo needs patients at the lowest dose; it has none.")
    if ((y == 0) | (y == n))[seen].any():
        report(
            "At some dose none or all responded. For MCP-Mod, half a responder and half a "
            "non-responder were added there, to keep the log odds finite."
        )
    estimates, precision = log_odds(y[None], n[None])
    data = levels.scaled, estimates, precision * seen
    names, (contrasts,), (statistics,), (correlation,) = _test(*data)
    tail = largest_z_tail(correlation)
    rates, aic = map(np.concatenate, zip(*(fit(CANDIDATES[k], *data) for k in names), strict=True))
    tests = pd.DataFrame({"z": statistics, "p_value": map(tail, statistics), "aic": aic}, names)
    significant = tests["aic"][tests["p_value"] < alpha]
    selected = str(significant.idxmin()) if len(significant) else None
    if selected:
        med = levels.answer(med_place(rates[names.index(selected)], goal))
        where = "at no dose" if med == NO_MED else f"first at dose {med:.12g}"
        finding = f"The rate is {way} with dose. The {selected} fit reaches the target {where}."
        k = CANDIDATES[selected].parameters
        if tried > k and special.chdtrc(tried - k, max(significant.min() - 2 * k, 0)) < 0.001:
            report(
                f"MCP-Mod's best shape, {selected}, does not fit these counts (p < 0.001). Do not "
                "trust its MED: use posterior() with model='independent', which assumes no shape."
            )
    else:
        med = UNSETTLED if med_place(y[seen] / n[seen], goal) < tried else NO_MED
        finding = f"The test does not show that the rate is {way} with dose, so no dose is named."
        if med == UNSETTLED:
            finding += " Yet an observed rate reaches the target, so an effective dose may exist."
        if tail(z := -statistics.min()) < min(alpha, 0.001):
            finding += f" The trend is {other} (z = {z:.1f}); if that is the aim, set `direction`."
            report(finding)
    contrasts /= np.linalg.norm(contrasts, axis=1, keepdims=True)
    return McpMod(
        selected,
        med,
        # On the scale of z the tail is nearly straight, so a few steps find the root.
        optimize.brentq(lambda z: special.ndtri(tail(z)) - special.ndtri(alpha), -1, 7, xtol=1e-5),
        tests.rename_axis("shape"),
        levels.table(names, -contrasts if falling else contrasts),
        levels.table(names, 1 - rates if falling else rates),
        finding,
    )
