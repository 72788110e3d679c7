"""Answer checks for the lesson on multisite precision."""

import numpy as np

from trialwidgets.multisite.budget import best_split
from trialwidgets.multisite.designs import ClusterDesign, IndividualDesign
from trialwidgets.multisite.site_sizes import harmonic_mean
from trialwidgets.ui import Exercise, checker

_TUTORING = IndividualDesign(J=30, n=40, tau2=0.2**2, rho=0.2, r2=0.5)
_SIZES = [8] * 20 + [40] * 5 + [168] * 5
_DISTRICTS = ClusterDesign(
    J=12, clusters=6, n=50, tau2=0.01, rho_site=0.05, rho_cluster=0.15, r2_cluster=0.5
)


def _fewest_large_sites() -> int:
    return _TUTORING.replace(n=10**9).required("J", effect=0.1)


def _price_of_variation() -> float:
    costs = {"budget": 300_000, "site_cost": 3000, "person_cost": 50}
    for_variation = best_split(_TUTORING, goal="mdessd", **costs).design  # type: ignore[arg-type]
    return for_variation.mdes() / best_split(_TUTORING, **costs).detectable  # type: ignore[arg-type]


EXERCISES = {
    1: Exercise(
        _TUTORING.mdes,
        "Find V = (1 − ρ)(1 − R²)/(n p (1 − p)), then M √((τ² + V)/J), with M near 2.9.",
        tolerance=0.003,
        mistakes=[
            (lambda: _TUTORING.replace(tau2=0.2).mdes(), "0.2 is τ. The formula wants τ² = 0.04."),
            (lambda: _TUTORING.replace(tau2=0).mdes(), "That leaves out τ², the variation."),
            (lambda: _TUTORING.replace(n=80).mdes(), "n counts both arms of a site: it is 40."),
            (_TUTORING.standard_error, "That is the standard error. Multiply it by M."),
        ],
    ),
    2: Exercise(
        _fewest_large_sites,
        "As n grows V vanishes, and M τ/√J is left. Find the J that brings it down to 0.1.",
        tolerance=0,
        mistakes=[
            (lambda: _TUTORING.required("J", effect=0.1), "That is for n = 40. Let n be huge."),
            (lambda: np.ceil((2.8 * 0.2 / 0.1) ** 2), "Close, but M is above 2.8 at this J."),
        ],
        lesson="No amount of testing within schools replaces those schools.",
    ),
    3: Exercise(
        lambda: _TUTORING.replace(n=harmonic_mean(_SIZES)).mdes(),
        "Replace n by the harmonic mean: 30 divided by the sum of 1/n over the schools.",
        tolerance=0.003,
        mistakes=[(_TUTORING.mdes, "That uses the arithmetic mean, 40. Small schools count more.")],
        lesson="The same 1,200 pupils detect an effect half as large again.",
    ),
    4: Exercise(
        lambda: _TUTORING.required("J", difference=0.2, share=1 / 3),
        "A difference of 0.2 explains part of τ². Use required(), with difference= and share=.",
        tolerance=0,
        mistakes=[
            (lambda: _TUTORING.required("J", effect=0.2), "That is for a mean effect of 0.2."),
            (lambda: _TUTORING.required("J", difference=0.2), "Only a third are rural: π = 1/3."),
        ],
        lesson="That is well over three times the schools that a mean effect of 0.2 needs.",
    ),
    5: Exercise(
        lambda: [
            _DISTRICTS.replace(**change).mdes()
            for change in ({"n": 100}, {"clusters": 12}, {"J": 24})
        ],
        "Give three values of the MDES, in the order pupils, schools, districts.",
        tolerance=0.003,
        lesson="The higher the level that you double, the more terms of the variance you halve.",
    ),
    6: Exercise(
        _price_of_variation,
        'Call best_split twice, with goal="mdessd" and goal="mdes", and divide the two MDES.',
        tolerance=0.02,
        mistakes=[(lambda: 1 / _price_of_variation(), "Turn the ratio over: it is above 1.")],
    ),
    7: Exercise(
        lambda: _TUTORING.power(0.12),
        "Draw 30 site estimates a trial, with mean 0.12 and variance τ² + V, and test their mean.",
        tolerance=0.03,
        mistakes=[(lambda: _TUTORING.replace(tau2=0).power(0.12), "Add τ² to the variance V.")],
    ),
}
check = checker(EXERCISES)
