"""The seven true curves of the dissertation's simulation study (figure 1.5.1).

Our copy lacks that figure. The flat curve follows from table 1.5.1, and the other six are
**reconstructions**: the first rows of `reconstruction.consistent_curves`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from trialwidgets.core.checks import FloatArray, Numbers
from trialwidgets.dose_ranging import curves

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
