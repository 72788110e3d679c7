"""The posterior of one trial, and what to do with the next cohort."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from trialwidgets.core.checks import FloatArray, Numbers, count, number, numbers, one_of
from trialwidgets.core.errors import InputError, report
from trialwidgets.core.simulation import generator
from trialwidgets.dose_ranging.curves import EDGE
from trialwidgets.dose_ranging.design import LARGEST_COHORT, Design, allocation
from trialwidgets.dose_ranging.information import entropy
from trialwidgets.dose_ranging.inputs import Doses, check_target
from trialwidgets.dose_ranging.models import Averaged, Independent, Model, ModelName, prior_model

#: A check of fit warns below this p-value.
POOR_FIT = 0.025


@dataclass(frozen=True, eq=False)
class Posterior:
    """What is known about the minimum effective dose (MED). Doses keep the caller's order.

    Attributes
    ----------
    med
        The probability that each dose is the MED, and last that it "does not exist".
    model_weights
        The posterior probability of each curve.
    effective
        The probability that each dose's response rate reaches the target.
    best, confidence
        The most probable answer, and its probability.
    entropy
        The uncertainty left in `med`, in nats.
    data
        The responders and patients at each dose.
    fit_p_value
        The chance that a repeat of the trial, drawn from the posterior, would lie as far from the
        curves as the data do. None for the independent model, which can fit any counts.
    """

    med: pd.Series
    model_weights: pd.Series
    effective: pd.Series
    best: float | str
    confidence: float
    entropy: float
    target: float
    data: pd.DataFrame
    _doses: Doses = field(repr=False)
    _model: Model = field(repr=False)
    over_placebo: bool = False
    fit_p_value: float | None = None

    def __repr__(self) -> str:
        answer = self.best if isinstance(self.best, str) else f"is {self.best:g}"
        return (
            f"Posterior after {self.data['patients'].sum():,} patients: the MED {answer} with "
            f"probability {self.confidence:.2f} (entropy {self.entropy:.2f} nats)"
        )

    def information_gain(self, cohort: int = 5) -> pd.Series:
        """The expected fall in `entropy`, in nats, from one more cohort at each dose.

        This is Δ of section 1.2.1, computed as the mutual information between the cohort's
        outcome and the MED. No outcome is left out, however unlikely.
        """
        gain = self._model.gain(count("cohort", cohort, at_most=LARGEST_COHORT))
        return self._doses.labelled(gain[0], "gain")

    def allocation(self, rule: str = "bud", cohort: int = 5, h: float = 1.0) -> pd.Series:
        """The chance with which `rule` gives the next cohort each dose; see `simulate_trials`."""
        design = Design(rule, cohort, h=h)
        chances = allocation(self._model, design.rule, design.cohort, design.h)
        return self._doses.labelled(chances[0], rule)

    def joint(self, dose: float, cohort: int = 5) -> pd.DataFrame:
        """P(MED, responders) for one more cohort at `dose`. A column is a number of responders."""
        doses = self._doses.sorted.tolist()
        place = doses.index(one_of("dose", dose, doses))
        table = self._model.joint(count("cohort", cohort, at_most=LARGEST_COHORT))[0, place]
        joint = self._doses.table(range(table.shape[1]), table.T)
        return joint.rename_axis(index="MED", columns="responders")

    def rates(self, level: float = 0.8) -> pd.DataFrame:
        """Each dose's response rate: its posterior ``mean``, between ``low`` and ``high``."""
        ends = 0.5 + np.array([-0.5, 0.5]) * number("level", level, above=0, below=1)
        if isinstance(self._model, Independent):
            a, b = self._model.a[0], self._model.b[0]
            mean, (low, high) = a / (a + b), special.betaincinv(a, b, ends[:, None])
        else:
            rates, weights = self._model.particles()
            mean = rates @ weights
            low, high = np.quantile(rates, ends, axis=1, weights=weights, method="inverted_cdf")
        return self._doses.table(["mean", "low", "high"], [mean, low, high])

    def curves(self, doses: Numbers) -> pd.DataFrame:
        """Each curve's posterior mean rate at any `doses` within the trial's range."""
        if isinstance(self._model, Independent):
            raise InputError("model='independent' has no curve between the doses. Use rates().")
        low, high = self._doses.sorted[[0, -1]]
        at = numbers("doses", doses, at_least=low, at_most=high).ravel()
        scaled = ((at - low) / (high - low))[:, None]
        means = {
            name: [(cloud.family.rates(d, cloud.z) @ cloud.weights[0]).item() for d in scaled]
            for name, cloud in self._model.clouds.items()
        }
        return pd.DataFrame(means, pd.Index(at, name="dose"))


def _check_fit(
    model: Averaged, doses: Doses, y: FloatArray, n: FloatArray, rng: np.random.Generator
) -> float:
    """A posterior predictive check, which measures the distance from a curve by the deviance."""
    rates, weights = model.particles()
    drawn = rates.T[rng.choice(weights.size, 2000, p=weights)].clip(EDGE, 1 - EDGE)
    seen, repeated = (
        special.rel_entr(yes, n * drawn) + special.rel_entr(n - yes, n * (1 - drawn))
        for yes in (y, rng.binomial(n.astype(int), drawn))
    )
    p_value = float(np.mean(repeated.sum(axis=1) >= seen.sum(axis=1)))
    if p_value < POOR_FIT:
        worst = seen.mean(axis=0).argmax()
        report(
            f"The curves do not fit these counts (posterior predictive p < {POOR_FIT}). At dose "
            f"{doses.sorted[worst]:.12g}, {y[worst] / n[worst]:.0%} responded, where the curves "
            f"give {drawn[:, worst].mean():.0%}. Do not trust this MED: use model='independent', "
            "which assumes no shape."
        )
    return p_value


def posterior(
    doses: Numbers,
    responders: Numbers,
    patients: Numbers,
    target: float = 0.4,
    model: ModelName = "bma",
    seed: int = 0,
    *,
    over_placebo: bool = False,
    particles: int = 32_000,
) -> Posterior:
    """The posterior of the minimum effective dose: the lowest whose rate reaches `target`.

    It follows sections 1.3 and 1.4 of Schwartz (2022). It is for learning and planning, and has
    not been validated for running a clinical trial. A `DataWarning` says if the curves do not fit.

    Parameters
    ----------
    doses
        In any unit and order. The curves see them rescaled to run from 0 to 1, and their priors
        expect few responders at the lowest.
    responders, patients
        Counts at each dose. A dose may have no patients yet.
    model
        "bma" averages five curves, "emax" uses that curve alone, and "independent" gives each
        dose its own Beta(½, ½) prior. A list of names from "flat", "linear", "loglinear",
        "quadratic_logistic" and "emax" averages just those.
    over_placebo
        Whether `target` is a gain over the rate at the lowest dose, and not itself a rate.
    particles
        For the Emax curve; simpler curves get fewer. At the default, the Monte Carlo error of a
        probability is about 0.005 or less. The independent model has none.

    Examples
    --------
    >>> p = posterior([0, 10, 20, 40, 70, 100], [1, 2, 3, 5, 6, 7], [10] * 6)
    >>> p.best, round(p.confidence, 1), p.model_weights.idxmax()
    (40.0, 0.5, 'loglinear')
    >>> p.information_gain(cohort=5).round(2).tolist()
    [0.01, 0.03, 0.03, 0.03, 0.03, 0.02]
    """
    levels, rng = Doses(doses), generator(seed)
    goal = check_target(target, over_placebo, levels)
    y, n = levels.counts(responders, patients)
    particles = count("particles", particles, at_least=400, at_most=10**6)
    belief = prior_model(model, levels.scaled, goal, particles, 1, rng)
    belief.update(y[None], n[None])
    med = belief.med()[0]
    med /= med.sum()  # So that rounding never puts a certain answer above 1.
    if isinstance(belief, Independent):
        names, weights = ["independent"], np.ones(1)
    else:
        names, weights = list(belief.clouds), belief.model_weights()[:, 0]
    if over_placebo and isinstance(belief, Averaged) and y[0] >= max(10, 0.4 * n[0]):
        report(
            f"{y[0] / n[0]:.0%} responded on placebo, but the curves' priors expect a low rate and "
            "so can distort the gains. Compare with model='independent'."
        )
    return Posterior(
        med=levels.labelled(med, "med"),
        model_weights=pd.Series(weights, pd.Index(names, name="curve"), name="weight"),
        effective=levels.labelled(np.minimum(belief.effective()[0], 1), "effective"),
        best=levels.answer(int(med.argmax())),
        confidence=float(med.max()),
        entropy=float(entropy(med)),
        target=float(target),
        data=levels.table(["responders", "patients"], np.array([y, n], dtype=int)),
        _doses=levels,
        _model=belief,
        over_placebo=over_placebo,
        fit_p_value=_check_fit(belief, levels, y, n, rng) if isinstance(belief, Averaged) else None,
    )
