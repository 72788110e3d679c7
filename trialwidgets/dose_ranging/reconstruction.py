"""Rebuilding a true curve that the dissertation shows only in a figure.

The text gives each curve's family and hints at its minimum effective dose (MED). The equal
randomization row of table 1.5.1 gives two numbers that need no sampler: the mean response, and
the accuracy of the independent model. Many curves fit all of these, and we take a central one.
"""

import numpy as np
import pandas as pd
from scipy import special
from scipy.stats import qmc

from trialwidgets.core.checks import FloatArray
from trialwidgets.core.simulation import generator
from trialwidgets.dose_ranging.inputs import med_place
from trialwidgets.dose_ranging.models import first_success
from trialwidgets.dose_ranging.scenarios import DOSES, SHAPES, TARGET, Scenario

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
