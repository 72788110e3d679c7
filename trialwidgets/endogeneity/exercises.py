"""Answer checks for the lesson on endogenous designs."""

import numpy as np
from scipy import optimize

from trialwidgets import datasets
from trialwidgets.endogeneity.discarding import discard_sites
from trialwidgets.endogeneity.estimators import estimate
from trialwidgets.endogeneity.population import SitePopulation
from trialwidgets.endogeneity.sites import site_estimates
from trialwidgets.ui import Exercise, checker

_EFFECTS, _VARIANCES = np.array([0.5, 0.2, -0.1]), np.array([0.01, 0.04, 0.16])
_LOTTERIES = SitePopulation(tau2=0.25**2, mu_v=0.16, imbalance=0.64, rho=0.2)
_CLINICS = [0.05] * 10 + [0.2] * 5 + [1.0] * 3


def _weighted(tau2: float) -> float:
    return float(np.average(_EFFECTS, weights=1 / (tau2 + _VARIANCES)))


def _star_ratio() -> float:
    rows = datasets.tennessee_star().query("grade == '1' and class_type != 'regular+aide'")
    rows = rows.dropna(subset="math")
    sites = site_estimates(
        rows, outcome="math", treatment="class_type", treated="small", site="school"
    )
    se = estimate(sites["effect"], sites["variance"])["se"]
    return float(se["FIRC"] / se["FE"])


def _bearable_rho(J: int) -> float:
    return optimize.brentq(lambda r: _LOTTERIES.replace(rho=r).coverage("FIRC", J=J) - 0.9, 0, 1)


EXERCISES = {
    1: Exercise(
        lambda: _weighted(0.04),
        "Weight each site by 1/(τ² + V), and divide by the sum of the weights.",
        mistakes=[
            (lambda: _weighted(0), "That is FE, with weights 1/V. Add τ² to each V."),
            (_EFFECTS.mean, "That is UW. FIRC gives precise sites more weight."),
            (lambda: _weighted(0.2), "0.2 is τ. The weights want τ² = 0.04."),
        ],
        lesson="It lies between UW's 0.20 and FE's 0.41.",
    ),
    2: Exercise(
        lambda: _LOTTERIES.bias("FE"),
        "FE's bias is the covariance of effects and log precisions: ρ times their two SDs.",
        tolerance=0.001,
        mistakes=[
            (lambda: 0.2 * 0.25 * 0.64, "The imbalance is a variance. Take its square root."),
            (lambda: _LOTTERIES.bias("FIRC"), "That is FIRC's bias. FE's is larger."),
            (lambda: 0, "More sites shrink the variance, but leave the bias as it is."),
        ],
        lesson="The number of sites played no part.",
    ),
    3: Exercise(
        _LOTTERIES.critical_sites,
        "Divide FIRC's saving in J × variance by its squared bias, or call critical_sites().",
        tolerance=6,
        mistakes=[
            (lambda: _LOTTERIES.critical_sites(against="FIRC+"), "That is against FIRC+, not UW."),
            (lambda: _LOTTERIES.replace(tau2=0.25).critical_sites(), "0.25 is τ. Square it."),
        ],
    ),
    4: Exercise(
        lambda: discard_sites(_CLINICS, tau2=0.02)["rmse_ratio"].idxmin(),
        "The mean of s sites has variance Σ(τ² + V)/s². Try dropping 0, 3 and 8.",
        tolerance=0,
        mistakes=[
            (lambda: 0, "Work out the variance with and without the three noisiest clinics."),
            (lambda: 3, "That helps a lot. Now try dropping the next five as well."),
        ],
        lesson="A weighted mean would do better still: it turns noisy sites down, not off.",
    ),
    5: Exercise(
        _star_ratio,
        "Keep grade '1' and the two kinds of class, then call site_estimates and estimate.",
        tolerance=0.02,
        mistakes=[(lambda: 1 / _star_ratio(), "Turn the ratio over: FIRC's SE is the larger.")],
    ),
    6: Exercise(
        lambda: _bearable_rho(200),
        'Find the ρ at which population.coverage("FIRC", J=200) falls to 0.90.',
        tolerance=0.015,
        lesson="A correlation this weak would seldom show in the trial's own data.",
    ),
    7: Exercise(
        lambda: np.average([0.1, 0.4], weights=[20 * 20, 5 * 200]) - (20 * 0.1 + 5 * 0.4) / 25,
        "Average FE over your trials, and subtract the plain mean of the 25 true effects.",
        tolerance=0.01,
        mistakes=[(lambda: 0, "That is UW's bias. Weight each site's estimate by 1/V.")],
        lesson="FE is aiming at the effect on the average person, not at the average site.",
    ),
}
check = checker(EXERCISES)
