"""Answer checks for the lesson on borrowing historical controls."""

from functools import cache

import numpy as np

from trialwidgets import datasets
from trialwidgets.borrowing.design import Design
from trialwidgets.borrowing.posterior import effective_size
from trialwidgets.borrowing.priors import NoBorrowing, Pooled
from trialwidgets.borrowing.published import NEW_TRIAL
from trialwidgets.borrowing.spx import SPx
from trialwidgets.ui import Exercise, checker

_CHANCES = np.array([0.030, 0.050, 0.010])
_RATES = np.linspace(0.1, 0.5, 41)


@cache
def _prior(variant: str = "standard", prior_mtx: int = 1) -> SPx:
    new_trial = NEW_TRIAL | {"prior_mtx": prior_mtx}
    return SPx(datasets.adalimumab_trials(), new_trial=new_trial, variant=variant)


@cache
def _design(variant: str) -> Design:
    return Design(_prior(variant), n=150)


def _weight_of_ind(prior_weights: list[float]) -> float:
    joint = _CHANCES * prior_weights
    return float(joint[2] / joint.sum())


def _worst_error(variant: str, rates: object = _RATES) -> float:
    return float(_design(variant).operating(rates)["type1"].max())


def _careful_power(q: float | None = None) -> float:
    design = _design("careful")
    return float(design.operating(0.3, q=q or design.calibrate(_RATES))["power"].iloc[0])


def _pooled_wins(rate: float) -> float:
    design = Design(Pooled(datasets.adalimumab_trials()), n=150, adaptive=False)
    return float(design.operating(rate, rule="benefit", q=0.025)["false_benefit"].iloc[0])


EXERCISES = {
    1: Exercise(
        lambda: NoBorrowing(a=12, b=28).posterior(24, 60).mean,
        "Add the responders to a and the others to b. The mean is a / (a + b).",
        tolerance=0.002,
        mistakes=[
            (lambda: 24 / 60, "That is the new trial alone. The prior adds 12 responders in 40."),
            (lambda: (0.3 + 0.4) / 2, "Weight the two rates by their patients, 40 and 60."),
        ],
    ),
    2: Exercise(
        lambda: _weight_of_ind([1 / 8, 1 / 8, 3 / 4]),
        "Multiply each prior weight by that expert's probability, then divide by the sum.",
        mistakes=[
            (lambda: _weight_of_ind([1, 1, 1]), "The prior weights count too: 1/8, 1/8 and 3/4."),
            (lambda: 0.75 * _CHANCES[2], "Now divide by the sum over all three experts."),
        ],
        lesson="The worst forecaster keeps the largest weight, because it started so far ahead.",
    ),
    3: Exercise(
        lambda: 150 - effective_size(0.2, 0.05**2, 75),
        "ESS = mean × (1 − mean)/SD² − 1 − 75. The total is 150 − ESS.",
        tolerance=0.5,
        mistakes=[
            (lambda: effective_size(0.2, 0.05**2, 75), "That is the ESS. Take it from 150."),
            (lambda: 75 - effective_size(0.2, 0.05**2, 75), "That is stage 2. Add stage 1."),
            (lambda: 150, "The ESS is negative, and the design does not round it up to zero."),
        ],
        lesson="A negative ESS has cost twelve patients.",
    ),
    4: Exercise(
        lambda: Design(_prior(prior_mtx=0), n=100).interim(15).total,
        "Build SPx with prior_mtx = 0, then Design(prior, n=100).interim(15).total.",
        tolerance=1,
        mistakes=[
            (
                lambda: Design(_prior(), n=100).interim(15).total,
                "That is for patients who have had methotrexate. Set prior_mtx to 0.",
            ),
            (lambda: Design(_prior(prior_mtx=0), n=100).interim(15).stage2, "Add stage 1."),
        ],
    ),
    5: Exercise(
        lambda: _worst_error("careful"),
        'Use variant="careful", and take the largest "type1" from Design.operating, as a share.',
        tolerance=0.002,
        mistakes=[
            (lambda: _worst_error("standard"), "That is the standard prior, not the Careful one."),
            (lambda: _worst_error("careful", 0.3), "That is at 30% only. Search the whole range."),
        ],
    ),
    6: Exercise(
        _careful_power,
        "Get q from Design.calibrate, and pass it to Design.operating at a rate of 0.3.",
        tolerance=0.01,
        mistakes=[(lambda: _careful_power(0.05), "That uses q = 0.05. Calibrate q first.")],
        lesson="That holds both sides together. To hold a false benefit, calibrate one-sided.",
    ),
    7: Exercise(
        lambda: _pooled_wins(0.36),
        "Draw both arms at 0.36, apply the benefit rule with q = 0.025, and average the verdicts.",
        tolerance=0.05,
        mistakes=[(lambda: _pooled_wins(0.3), "That is for a true rate of 30%. Use 36%.")],
        lesson="A drift of under seven points is enough to ruin full pooling.",
    ),
}
check = checker(EXERCISES)
