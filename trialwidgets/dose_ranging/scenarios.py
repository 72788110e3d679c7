"""The seven true curves of the dissertation's simulation study (figure 1.5.1).

Our copy lacks that figure. The flat curve follows from table 1.5.1, and the other six are
**reconstructions**: the first rows of `consistent_curves`.

The text gives each curve's family and hints at its minimum effective dose (MED). The equal
randomization row of table 1.5.1 gives two numbers that need no sampler: the mean response, and
the accuracy of the independent model. Many curves fit all of these, and we take a central one.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from trialwidgets.core.checks import FloatArray, Numbers
from trialwidgets.core.simulation import generator
from trialwidgets.dose_ranging import curves
from trialwidgets.dose_ranging.inputs import med_place
from trialwidgets.dose_ranging.models import first_success

DOSES = (0, 0.1, 0.2, 0.4, 0.7, 1)
#: Our assumption. The text names 0.4 and both ends among the four, and 0.7 is often the MED.
FOUR_DOSES = (0, 0.4, 0.7, 1)
TARGET = 0.4


def threshold(dose: Numbers, placebo: Numbers, high: Numbers, knot: Numbers) -> Numbers:
    """Flat up to the dose `knot`, then straight up to `high`. No model holds this shape."""
    return placebo + (high - placebo) * np.maximum(dose - knot, 0) / (1 - knot)


SHAPES: dict[str, Callable[..., Numbers]] = {
    "flat": curves.flat,
    "emax": curves.emax,
    "quadratic_logistic": curves.quadratic_logistic,
    "threshold": threshold,
}


@dataclass(frozen=True)
class Scenario:
    """A true dose-response curve."""

    shape: str
    parameters: Mapping[str, float]

    def rates(self, doses: Numbers = DOSES) -> FloatArray:
        """The true response rates at doses between 0 and 1."""
        return SHAPES[self.shape](np.asarray(doses, dtype=float), **self.parameters)


SCENARIOS = {
    "Emax easy": Scenario(
        "emax", {"placebo": 0.079, "rise": 0.695, "steepness": 2.157, "ed50": 0.321}
    ),
    "Emax hard": Scenario(
        "emax", {"placebo": 0.111, "rise": 0.807, "steepness": 1.042, "ed50": 0.95}
    ),
    "Flat": Scenario("flat", {"rate": 0.1}),
    "Quadratic easy": Scenario(
        "quadratic_logistic", {"placebo": 0.096, "high": 0.304, "turn": 0.593}
    ),
    "Quadratic hard": Scenario(
        "quadratic_logistic", {"placebo": 0.15, "high": 0.311, "turn": 0.584}
    ),
    "Threshold easy": Scenario("threshold", {"placebo": 0.09, "high": 0.729, "knot": 0.333}),
    "Threshold hard": Scenario("threshold", {"placebo": 0.306, "high": 0.501, "knot": 0.316}),
}
#: Where each parameter is looked for. The quadratic's ends are ineffective, as the text says.
RANGES = {
    "emax": {"placebo": (0, 0.4), "rise": (0, 1), "steepness": (0.5, 4), "ed50": (0, 1)},
    "quadratic_logistic": {"placebo": (0, 0.4), "high": (0, 0.4), "turn": (0.5, 1)},
    "threshold": {"placebo": (0, 0.4), "high": (0.4, 1), "knot": (0.1, 0.7)},
}
_PATIENTS = np.array([42, 42, 42, 42, 41, 41])[:, None]


def independent_accuracy(rates: FloatArray) -> FloatArray:
    """For each row of rates, the accuracy of the independent model on 250 equally split patients.

    Every curve meets the same 2,048 evenly spread sets of random numbers.
    """
    from scipy.stats import qmc  # Slow to import, and only the stored studies come here.

    y = np.minimum(np.arange(_PATIENTS.max() + 1), _PATIENTS)
    effective = special.betainc(_PATIENTS - y + 0.5, y + 0.5, 1 - TARGET)
    uniform = qmc.Sobol(len(DOSES), rng=0).random_base2(11).T
    shares = []
    for curve in rates:
        each = zip(effective, special.bdtr(y, _PATIENTS, curve[:, None]), uniform, strict=True)
        chances = np.transpose([table[cdf.searchsorted(u)] for table, cdf, u in each])
        shares.append(np.mean(first_success(chances).argmax(axis=1) == med_place(curve, TARGET)))
    return np.array(shares)


def consistent_curves(
    scenario: Scenario, response: float, accuracy: float, draws: int = 1_000_000
) -> pd.DataFrame:
    """Parameters that give the scenario's MED, this mean `response` and this `accuracy`.

    The response must round to the printed one, and the accuracy be within 0.015 of it, about its
    Monte Carlo error. The first row is the curve nearest the average of them all, among those
    whose accuracy also rounds to the printed one. The rest are in random order.
    """
    rng = generator(0)
    drawn = {k: rng.uniform(*ends, draws).round(3) for k, ends in RANGES[scenario.shape].items()}
    with np.errstate(divide="ignore"):  # An ED50 that rounds to 0.
        rates = SHAPES[scenario.shape](np.array(DOSES)[:, None], **drawn)
    same_med = med_place(rates, TARGET) == med_place(scenario.rates(), TARGET)
    tried = np.flatnonzero(same_med & (np.abs(rates.mean(axis=0) - response) < 0.005))
    miss = np.abs(independent_accuracy(rates.T[tried]) - accuracy)
    kept, miss = tried[miss < 0.015], miss[miss < 0.015]
    distance = np.linalg.norm(rates.T[kept] - rates.T[kept].mean(axis=0), axis=1)
    central = kept[np.where(miss < 0.005, distance, np.inf).argmin()]
    return pd.DataFrame(drawn).iloc[[central, *kept[kept != central]]].reset_index(drop=True)
