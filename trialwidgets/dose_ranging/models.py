"""What is believed about the doses: an average over curves, or a separate rate for each dose.

Both models follow several trials at once, so every result has a row for each trial.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from scipy import special

from trialwidgets.core.checks import FloatArray, Numbers, one_of
from trialwidgets.core.errors import InputError
from trialwidgets.dose_ranging.curves import FAMILIES
from trialwidgets.dose_ranging.information import mutual_information, outcome_chances
from trialwidgets.dose_ranging.inputs import Gain, Target
from trialwidgets.dose_ranging.smc import Cloud

MODELS = {"bma": "Model averaging", "emax": "Emax only", "independent": "Independent"}
#: One of `MODELS`, or the names of the curves to average over.
ModelName: TypeAlias = str | Sequence[str]


def check_model(model: ModelName) -> str | tuple[str, ...]:
    """One of `MODELS`, or a tuple of different curves."""
    if not isinstance(model, list | tuple):
        return str(one_of("model", model, MODELS))
    names = tuple(one_of("Each curve in model", name, FAMILIES) for name in model)
    if not names or len(set(names)) < len(names):
        raise InputError(f"model must list at least one curve, and none twice; got {model!r}.")
    return names


class Averaged:
    """Curves with equal prior probabilities, weighted by their evidence (section 1.3)."""

    def __init__(self, clouds: dict[str, Cloud]) -> None:
        self.clouds = clouds

    def update(self, responders: FloatArray, patients: FloatArray) -> None:
        """Condition on these totals."""
        for cloud in self.clouds.values():
            cloud.update(responders, patients)

    def keep(self, trials: Numbers) -> None:
        """Forget the trials that have ended."""
        for cloud in self.clouds.values():
            cloud.keep(trials)

    def model_weights(self) -> FloatArray:
        """P(curve | data): a row for each curve, a column for each trial."""
        return special.softmax([cloud.log_evidence for cloud in self.clouds.values()], axis=0)

    def _average(self, each: list[FloatArray]) -> FloatArray:
        return np.einsum("mt,mt...->t...", self.model_weights(), each)

    def med(self) -> FloatArray:
        """P(MED): each dose, then none."""
        return self._average([cloud.med() for cloud in self.clouds.values()])

    def effective(self) -> FloatArray:
        """P(the dose's rate reaches the target)."""
        return self._average([cloud.effective() for cloud in self.clouds.values()])

    def joint(self, cohort: int) -> FloatArray:
        """P(MED, responders in the next cohort), for a cohort at each dose."""
        return self._average([cloud.joint(cohort) for cloud in self.clouds.values()])

    def gain(self, cohort: int) -> FloatArray:
        """The expected information gain from a cohort at each dose."""
        return mutual_information(self.joint(cohort))

    def particles(self) -> tuple[FloatArray, FloatArray]:
        """Every curve's particles, for the first trial: their rates by dose, and their weights."""
        each = zip(self.model_weights()[:, 0], self.clouds.values(), strict=True)
        weights = np.concatenate([share * cloud.weights[0] for share, cloud in each])
        return np.hstack([cloud.rates for cloud in self.clouds.values()]), weights


class Independent:
    """A Beta(½, ½) prior for each dose's rate. Everything is exact: there are no particles."""

    def __init__(self, doses: int, target: Numbers, trials: int) -> None:
        self.target = target
        self.update(np.zeros((trials, doses)), np.zeros((trials, doses)))

    def update(self, responders: FloatArray, patients: FloatArray) -> None:
        """Condition on these totals."""
        self.a, self.b = responders + 0.5, patients - responders + 0.5

    def keep(self, trials: Numbers) -> None:
        """Forget the trials that have ended."""
        self.a, self.b = self.a[trials], self.b[trials]

    def effective(self) -> FloatArray:
        """P(the dose's rate reaches the target)."""
        return special.betainc(self.b, self.a, 1 - self.target)

    def med(self) -> FloatArray:
        """P(MED): each dose, then none."""
        return first_success(self.effective())

    def _after(self, cohort: int) -> tuple[FloatArray, FloatArray]:
        """Each outcome's beta-binomial chance, and P(its dose is effective) once it is seen."""
        y = np.arange(cohort + 1)
        a, b = self.a[..., None], self.b[..., None]
        log_ways = -np.log(cohort + 1) - special.betaln(y + 1, cohort - y + 1)
        outcome = np.exp(log_ways + special.betaln(a + y, b + cohort - y) - special.betaln(a, b))
        outcome /= outcome.sum(axis=-1, keepdims=True)
        # Each further responder adds one closed-form term, far quicker than a new beta integral.
        target, a, b = np.expand_dims(self.target, -1), a + y, b + cohort - y
        log_step = a * np.log(target) + (b - 1) * np.log(np.maximum(1 - target, 1e-300))
        steps = np.exp(log_step[..., :-1] - (np.log(a) + special.betaln(a, b))[..., :-1])
        first = special.betainc(b[..., :1], a[..., :1], 1 - target)
        return outcome, np.concatenate([first, steps], axis=-1).cumsum(axis=-1).clip(max=1)

    def joint(self, cohort: int) -> FloatArray:
        """P(MED, responders in the next cohort), for a cohort at each dose."""
        outcome, after = self._after(cohort)
        treated = np.eye(self.a.shape[-1], dtype=bool)[:, None]
        effective = np.where(treated, after[..., None], self.effective()[..., None, None, :])
        return (outcome[..., None] * first_success(effective)).swapaxes(-1, -2)

    def gain(self, cohort: int) -> FloatArray:
        """The expected information gain from a cohort at each dose.

        The cohort bears on the MED only through whether its own dose is effective, and that
        matters only if no lower dose is. So three cases carry all of the information: the MED
        is lower, it is this dose, or it is higher or absent.
        """
        outcome, effective = self._after(cohort)
        reached = _none_before(self.effective())[..., :-1, None]
        cases = [(1 - reached) * outcome, reached * effective * outcome]
        return mutual_information(np.stack([*cases, reached * (1 - effective) * outcome], axis=-2))


class IndependentGains(Independent):
    """The same priors, when `target` is a gain over placebo.

    Every dose is compared with the one unknown placebo rate, so they are independent only given
    that rate. We average over `nodes` equally likely values of it.
    """

    def __init__(self, doses: int, target: float, trials: int, nodes: int) -> None:
        self.quantiles = (np.arange(nodes) + 0.5) / nodes
        super().__init__(doses, target, trials)

    def _placebo(self) -> FloatArray:
        return special.betaincinv(self.a[:, :1], self.b[:, :1], self.quantiles)

    def _given_placebo(self) -> Independent:
        """The plain model, with an axis for the placebo rate. Placebo's own target is 100%."""
        targets = np.minimum(self._placebo() + self.target, 1)[..., None]
        given = Independent(0, np.where(np.arange(self.a.shape[1]) > 0, targets, 1), 0)
        given.a, given.b = self.a[:, None], self.b[:, None]
        return given

    def effective(self) -> FloatArray:
        """P(the dose's rate reaches the target)."""
        return self._given_placebo().effective().mean(axis=1)

    def med(self) -> FloatArray:
        """P(MED): each dose, then none."""
        return self._given_placebo().med().mean(axis=1)

    def joint(self, cohort: int) -> FloatArray:
        """P(MED, responders in the next cohort), for a cohort at each dose."""
        given = self._given_placebo()
        joint = given.joint(cohort).mean(axis=1)
        on_placebo = outcome_chances(self._placebo(), cohort) @ given.med() / self.quantiles.size
        joint[:, 0] = on_placebo.swapaxes(1, 2)
        return joint

    def gain(self, cohort: int) -> FloatArray:
        """The expected information gain from a cohort at each dose."""
        return mutual_information(self.joint(cohort))


def _none_before(chances: FloatArray) -> FloatArray:
    return np.concatenate([np.ones_like(chances[..., :1]), 1 - chances], axis=-1).cumprod(axis=-1)


def first_success(chances: FloatArray) -> FloatArray:
    """For independent events in order, the chance that each is the first to occur; then none.

    Examples
    --------
    >>> first_success(np.array([0.2, 0.5]))
    array([0.2, 0.4, 0.4])
    """
    result = _none_before(chances)
    result[..., :-1] *= chances
    return result


Model: TypeAlias = Averaged | Independent


def prior_model(
    model: ModelName,
    doses: FloatArray,
    target: Target,
    particles: int,
    trials: int,
    rng: np.random.Generator,
) -> Model:
    """A model before any data. Emax gets all the `particles`, and simpler curves fewer."""
    model = check_model(model)
    if model == "independent":
        if isinstance(target, Gain):
            nodes = min(16 + particles // 128, 500)
            return IndependentGains(len(doses), target.size, trials, nodes)
        return Independent(len(doses), target, trials)
    names = FAMILIES if model == "bma" else [model] if isinstance(model, str) else model
    sizes = {name: particles * len(FAMILIES[name].priors) // 4 for name in names}
    return Averaged(
        {name: Cloud(FAMILIES[name], doses, target, n, trials, rng) for name, n in sizes.items()}
    )
