"""Answer checks for the opening lesson."""

from trialwidgets.basics.two_arm import TwoArmTrial
from trialwidgets.core.search import smallest
from trialwidgets.ui import Exercise, checker

_SCHOOLS = TwoArmTrial(n=30, cluster_size=21, rho=0.15)


def _per_arm(effect: float, r2: float = 0.0) -> int:
    return int(smallest(lambda n: TwoArmTrial(n=n, r2=r2).power(effect) >= 0.8, 2))


EXERCISES = {
    1: Exercise(
        lambda: (506 - 500) / 40,
        "Divide the difference in means by the SD of untreated scores.",
        mistakes=[
            (lambda: 506 - 500, "That is in points. Divide by the SD."),
            (lambda: 6 / 500, "Divide by the SD, not by the mean."),
        ],
    ),
    2: Exercise(
        lambda: _per_arm(0.15),
        "Solve 0.15 = 2.8 √(2/n) for n.",
        tolerance=15,
        mistakes=[
            (lambda: 2 * _per_arm(0.15), "That is both arms together. Give one arm."),
            (lambda: 2 * (1.96 / 0.15) ** 2, "1.96 standard errors gives 50% power. Use 2.8."),
        ],
    ),
    3: Exercise(
        lambda: _per_arm(0.15, r2=0.7**2),
        "The pretest leaves a share 1 − R² of the variance, and n shrinks by the same factor.",
        tolerance=10,
        mistakes=[(lambda: _per_arm(0.15, r2=0.7), "0.7 is the correlation. Square it for R².")],
    ),
    4: Exercise(
        _SCHOOLS.mdes,
        "Find the design effect 1 + (m − 1)ρ, and multiply the variance 2/(pupils per arm) by it.",
        tolerance=0.01,
        mistakes=[
            (TwoArmTrial(n=630).mdes, "That treats the pupils as independent."),
            (lambda: 2 * _SCHOOLS.mdes(), "The design effect multiplies the variance, not the SE."),
        ],
    ),
    5: Exercise(
        lambda: TwoArmTrial(n=100).power(0.3),
        "Draw two arrays of 5,000 × 100 scores, test each row, and count the p-values below 0.05.",
        tolerance=0.025,
        mistakes=[(lambda: TwoArmTrial(n=50).power(0.3), "That is for 50 in each arm.")],
    ),
}
check = checker(EXERCISES)
