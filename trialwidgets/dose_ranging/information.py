"""Entropy, and what a cohort is expected to teach about the minimum effective dose (MED)."""

import numpy as np
from scipy import special

from trialwidgets.core.checks import FloatArray, Numbers
from trialwidgets.dose_ranging.curves import EDGE


def entropy(probabilities: Numbers, axis: int = -1) -> Numbers:
    """−Σ p log p in nats: the negative of the information I of section 1.2.1.

    Examples
    --------
    >>> entropy([[0.5, 0.5], [1, 0]]).round(3)
    array([0.693, 0.   ])
    """
    return special.entr(probabilities).sum(axis=axis)


def mutual_information(joint: FloatArray) -> FloatArray:
    """The expected gain Δ of section 1.2.1, from P(MED, outcome) on the last two axes.

    Δ = H(MED) − H(MED | outcome) = H(MED) + H(outcome) − H(MED, outcome).

    Examples
    --------
    >>> float(mutual_information(np.array([[0.4, 0.1], [0.2, 0.3]])).round(4))
    0.0863
    """
    apart = entropy(joint.sum(axis=-1)) + entropy(joint.sum(axis=-2))
    return np.maximum(apart - entropy(joint).sum(axis=-1), 0)


def outcome_chances(rates: FloatArray, cohort: int) -> FloatArray:
    """The binomial chances of 0, 1, …, `cohort` responders, on a new axis before the last."""
    y = np.arange(cohort + 1)[:, None]
    rates = np.clip(rates, EDGE, 1 - EDGE)
    log_ways = -np.log(cohort + 1) - special.betaln(y + 1, cohort - y + 1)
    logs = np.stack([np.ones_like(rates), np.log(rates), np.log1p(-rates)], axis=-2)
    table = np.hstack([log_ways, y, cohort - y]) @ logs
    return np.exp(table, out=table)
