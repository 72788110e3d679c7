"""Answer checks for the lesson on dose-ranging trials."""

from functools import cache

import numpy as np
from scipy import special, stats

from trialwidgets.dose_ranging.inference import Posterior, posterior
from trialwidgets.dose_ranging.information import mutual_information, outcome_chances
from trialwidgets.dose_ranging.models import first_success
from trialwidgets.dose_ranging.simulation import simulate_trials
from trialwidgets.ui import Exercise, checker

_EFFECTIVE = np.array([0.2, 0.5, 0.9])
_ONE_RATE, _TWO_RATES = special.beta(6, 6), special.beta(2, 5) * special.beta(5, 2)
_WEIGHTS = np.array([4, 2, 1, 1]) / 8


def _two_world_gain(cohort: int) -> float:
    return float(mutual_information(outcome_chances(np.array([0.1, 0.3]), cohort).T / 2))


@cache
def _interim() -> Posterior:
    return posterior([0, 25, 50, 100, 150], [1, 1, 3, 17, 14], [10, 10, 15, 40, 20], particles=8000)


def _favourites(*rules: str) -> list[float]:
    return [_interim().allocation(rule).idxmax() for rule in rules]


@cache
def _accuracy(rule: str, patients: int) -> float:
    truth = ([0, 5, 10, 20, 40], [0.1, 0.3, 0.5, 0.6, 0.65])
    trials = simulate_trials(*truth, rule, "independent", 1000, max_patients=patients)
    return float(trials["correct"].mean())


EXERCISES = {
    1: Exercise(
        lambda: first_success(_EFFECTIVE),
        "A dose is the MED if it is effective and every lower dose is not. The four sum to 1.",
        mistakes=[
            (
                lambda: [*_EFFECTIVE, np.prod(1 - _EFFECTIVE)],
                "Those are the chances of being effective. The MED must also be the lowest such.",
            ),
            (lambda: first_success(_EFFECTIVE)[:3], "Add the fourth answer: no MED exists."),
        ],
        lesson="The dose most surely effective is not the one most likely to be the MED.",
    ),
    2: Exercise(
        lambda: _ONE_RATE / (_ONE_RATE + _TWO_RATES),
        "The evidences are B(6, 6) and B(2, 5) × B(5, 2). Divide the first by their sum.",
        mistakes=[
            (lambda: _ONE_RATE / _TWO_RATES, "That is the evidences' ratio. Divide by their sum."),
            (lambda: _TWO_RATES / (_ONE_RATE + _TWO_RATES), "That is the other model's weight."),
            (
                lambda: 0.5**10 / (0.5**10 + 0.2**2 * 0.8**8),
                "That compares the best fits. The evidence averages the fit over the prior.",
            ),
        ],
        lesson="By best fit alone the simpler model would get 0.13. Averaging rewards simplicity.",
    ),
    3: Exercise(
        lambda: _two_world_gain(2),
        "There are three outcomes now. Make the 2 × 3 joint table, and use the three entropies.",
        tolerance=0.0005,
        mistakes=[
            (lambda: 2 * _two_world_gain(1), "Gains do not add: the second patient teaches less."),
            (lambda: _two_world_gain(2) / np.log(2), "That is in bits. Use natural logarithms."),
        ],
    ),
    4: Exercise(
        lambda: 1 / np.sum(_WEIGHTS**2),
        "Scale the weights to sum to 1, and then take 1 / Σw².",
        tolerance=0.02,
        mistakes=[
            (lambda: 1 / np.sum((8 * _WEIGHTS) ** 2), "First scale the weights to sum to 1.")
        ],
    ),
    5: Exercise(
        lambda: _favourites("bar_med", "bud"),
        "Call posterior(), then allocation(rule).idxmax() for each rule. Answer in milligrams.",
        tolerance=0,
        mistakes=[
            (
                lambda: _favourites("bar_med", "bar_med"),
                "BUD need not favour the likeliest MED. Look at information_gain().",
            )
        ],
        lesson="The dose that teaches most about the MED need not be the MED.",
    ),
    6: Exercise(
        lambda: [_accuracy("equal", 150), _accuracy("bud", 150)],
        'Use simulate_trials with model="independent" and max_patients=150, and average "correct".',
        tolerance=0.04,
        mistakes=[
            (
                lambda: [_accuracy("equal", 250), _accuracy("bud", 250)],
                "That looks like the default of 250 patients. Set max_patients.",
            )
        ],
    ),
    7: Exercise(
        lambda: stats.binom.sf(16, 42, [0.35, 0.45]),
        "Draw rng.binomial(42, rate, size=10_000) / 42, and take the share that is 0.4 or more.",
        tolerance=0.02,
        lesson="Five points from the target, one dose alone misleads in about a quarter of trials.",
    ),
}
check = checker(EXERCISES)
