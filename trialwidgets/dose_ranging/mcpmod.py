"""MCP-Mod for a binary outcome: test for any dose response, then fit and select a curve.

It works on each dose's estimated log odds and their variances, as R's DoseFinding does with
``type="general"``. The dissertation does not list its candidate shapes. Ours mirror its curves.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd
from scipy import optimize, special
from scipy.stats import qmc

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
    `terms`, whose further parameters are searched for within `bounds`.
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


def optimal_contrast(shape: FloatArray, precision: FloatArray) -> FloatArray:
    """The weights, summing to 0 and of length 1, whose test has most power against `shape`."""
    contrast = precision * (shape - np.average(shape, weights=precision))
    return contrast / np.linalg.norm(contrast)


@cache
def _directions(dimension: int, log2_size: int) -> FloatArray:
    """Evenly spread points on a sphere, each with its opposite."""
    points = special.ndtri(qmc.Sobol(dimension, rng=0).random_base2(log2_size - 1) + 2.0**-32)
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return np.vstack([points, -points])


def largest_z_tail(correlation: FloatArray, log2_size: int = 16) -> Callable[[float], float]:
    """The function P(largest of some correlated standard normals ≥ z).

    A normal vector is a direction times a χ-distributed length. We average the exact chance for
    the length over fixed directions, so the answer repeats, and a singular correlation (more
    shapes than doses) does no harm.
    """
    values, vectors = np.linalg.eigh(correlation)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    reach = (_directions(len(root), log2_size) @ root).max(axis=1)

    def tail(z: float) -> float:
        same_side = reach[reach > 0] if z >= 0 else reach[reach < 0]
        beyond = special.chdtrc(len(root), (z / same_side) ** 2).sum() / reach.size
        return float(beyond if z >= 0 else 1 - beyond)

    return tail


def fit(
    candidate: Candidate, doses: FloatArray, estimates: FloatArray, precision: FloatArray
) -> tuple[Callable[[FloatArray], FloatArray], float]:
    """The fitted log odds as a function of dose, by weighted least squares; and the fit's AIC."""
    share = precision / precision.sum()

    def misfit(logs: FloatArray) -> FloatArray:
        """What is left unexplained by the best multiple of the one term, for each column."""
        (term,) = candidate.terms(doses[:, None], *np.exp(logs))
        term = term - share @ term
        return -((share * estimates @ term) ** 2) / np.maximum(share @ term**2, 1e-300)

    def misfit_and_slope(at: FloatArray) -> tuple[float, FloatArray]:
        steps = 1e-6 * np.eye(at.size)
        here, *near = misfit(at[:, None] + np.hstack([0 * steps[:, :1], steps, -steps]))
        return here, np.subtract(*np.reshape(near, (2, -1))) / 2e-6

    best = np.empty(0)
    if candidate.bounds:
        bounds = np.log(candidate.bounds)
        grid = np.reshape(
            np.meshgrid(*np.linspace(bounds[:, 0], bounds[:, 1], 30).T), (len(bounds), -1)
        )
        start = grid[:, misfit(grid).argmin()]
        close = {"ftol": 1e-11, "gtol": 1e-8}
        best = optimize.minimize(misfit_and_slope, start, jac=True, bounds=bounds, options=close).x

    def columns(at: FloatArray) -> FloatArray:
        return np.column_stack([np.ones_like(at), *candidate.terms(at, *np.exp(best))])

    scale = np.sqrt(precision)
    slopes = np.linalg.lstsq(columns(doses) * scale[:, None], estimates * scale)[0]
    residuals = estimates - columns(doses) @ slopes
    aic = float(precision @ residuals**2) + 2 * candidate.parameters
    return lambda at: columns(at) @ slopes, aic


def _test(
    doses: FloatArray, estimates: FloatArray, precision: FloatArray
) -> tuple[list[str], FloatArray, FloatArray, FloatArray]:
    """The shapes that these doses can fit, their contrasts, z statistics and correlations."""
    names = [name for name, each in CANDIDATES.items() if each.parameters <= len(doses)]
    contrasts = np.array([optimal_contrast(CANDIDATES[k].guess(doses), precision) for k in names])
    covariance = contrasts / precision @ contrasts.T
    sd = np.sqrt(np.diag(covariance))
    return names, contrasts, contrasts @ estimates / sd, covariance / np.outer(sd, sd)


def quick_med(doses: FloatArray, responders: FloatArray, n: FloatArray, target: Target) -> int:
    """The place of the dose that `mcp_mod` selects, with only the work that decides it."""
    estimates, precision = log_odds(responders, n)
    names, _, statistics, correlation = _test(doses, estimates, precision)
    # An adjusted p-value lies between the plain one and Bonferroni's, which mostly settles it.
    plain = special.ndtr(-statistics)
    significant = plain * len(names) < ALPHA
    for i in np.flatnonzero((plain < ALPHA) & ~significant):
        significant[i] = largest_z_tail(correlation, 12)(statistics[i]) < ALPHA
    place, lowest = len(doses), np.inf
    for candidate in (CANDIDATES[names[i]] for i in significant.nonzero()[0]):
        if 2 * candidate.parameters < lowest:  # Or not even a perfect fit would be selected.
            curve, aic = fit(candidate, doses, estimates, precision)
            if aic < lowest:
                place, lowest = int(med_place(special.expit(curve(doses)), target)), aic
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
    if seen.sum() < 2:
        raise InputError(f"MCP-Mod needs patients at 2 or more doses; got {seen.sum()}.")
    if over_placebo and not seen[0]:
        raise InputError("over_placebo needs patients at the lowest dose; it has none.")
    if ((y == 0) | (y == n))[seen].any():
        report(
            "At some dose none or all responded. For MCP-Mod, half a responder and half a "
            "non-responder were added there, to keep the log odds finite."
        )
    at, (estimates, precision) = levels.scaled[seen], log_odds(y[seen], n[seen])
    names, contrasts, statistics, correlation = _test(at, estimates, precision)
    tail = largest_z_tail(correlation)
    curves, aic = zip(*(fit(CANDIDATES[k], at, estimates, precision) for k in names), strict=True)
    tests = pd.DataFrame({"z": statistics, "p_value": map(tail, statistics), "aic": aic}, names)
    rates = {k: special.expit(curve(levels.scaled)) for k, curve in zip(names, curves, strict=True)}
    significant = tests["aic"][tests["p_value"] < alpha]
    selected = str(significant.idxmin()) if len(significant) else None
    if selected:
        med = levels.answer(med_place(rates[selected], goal))
        where = "at no dose" if med == NO_MED else f"first at dose {med:.12g}"
        finding = f"The rate is {way} with dose. The {selected} fit reaches the target {where}."
        k = CANDIDATES[selected].parameters
        if at.size > k and special.chdtrc(at.size - k, max(significant.min() - 2 * k, 0)) < 0.001:
            report(
                f"MCP-Mod's best shape, {selected}, does not fit these counts (p < 0.001). Do not "
                "trust its MED: use posterior() with model='independent', which assumes no shape."
            )
    else:
        med = UNSETTLED if med_place(y[seen] / n[seen], goal) < at.size else NO_MED
        finding = f"The test does not show that the rate is {way} with dose, so no dose is named."
        if med == UNSETTLED:
            finding += " Yet an observed rate reaches the target, so an effective dose may exist."
        if tail(z := -statistics.min()) < min(alpha, 0.001):
            finding += f" The trend is {other} (z = {z:.1f}); if that is the aim, set `direction`."
            report(finding)
    weights = np.zeros((len(names), len(levels)))
    weights[:, seen] = -contrasts if falling else contrasts
    fitted = {k: levels.labelled(1 - each if falling else each, k) for k, each in rates.items()}
    return McpMod(
        selected,
        med,
        optimize.brentq(lambda z: tail(z) - alpha, -1, 7, xtol=1e-5),
        tests.rename_axis("shape"),
        pd.DataFrame({k: levels.labelled(w, k) for k, w in zip(names, weights, strict=True)}),
        pd.DataFrame(fitted),
        finding,
    )
