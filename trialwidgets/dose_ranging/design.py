"""The rules of a trial: who gets which dose, and when it ends (sections 1.2 and 1.5)."""

from dataclasses import dataclass

import numpy as np

from trialwidgets.core.checks import FloatArray, Numbers, count, number, one_of
from trialwidgets.core.errors import InputError
from trialwidgets.dose_ranging.models import Model

RULES = {"bud": "BUD", "bar_med": "BAR-MED", "bar_eff": "BAR-EFF", "equal": "Equal"}
LARGEST_COHORT = 1000
LARGEST_TRIAL = 20_000
#: Scores below this are rounding error, and say nothing about which dose to prefer.
_NEGLIGIBLE = 1e-14


def allocation(model: Model, rule: str, cohort: int, h: float) -> FloatArray:
    """Each dose's chance of getting the next cohort: the rule's score to the power h, rescaled."""
    if rule == "bud":
        score = model.gain(cohort)
    elif rule == "bar_med":
        score = model.med()[:, :-1]
    elif rule == "bar_eff":
        score = model.effective()
    else:
        score = np.ones_like(model.effective())
    best = score.max(axis=1, keepdims=True)
    relative = np.divide(score, best, out=np.ones_like(score), where=best > _NEGLIGIBLE) ** h
    return relative / relative.sum(axis=1, keepdims=True)


def pick(chances: FloatArray, uniform: Numbers) -> Numbers:
    """The place at which each uniform number falls among the chances on the last axis."""
    return (chances.cumsum(axis=-1)[..., :-1] <= np.asarray(uniform)[..., None]).sum(axis=-1)


@dataclass(frozen=True)
class Stopping:
    """End at `patients`, or once one answer has the posterior probability `certainty`.

    A `certainty` of 1 never stops a trial early.
    """

    patients: int
    certainty: float

    @classmethod
    def named(
        cls, stopping: str, rule: str, patients: int | None = None, certainty: float | None = None
    ) -> "Stopping":
        """The dissertation's "fixed" or "adaptive" stopping, with either number replaced."""
        if one_of("stopping", stopping, ("fixed", "adaptive")) == "adaptive":
            usual = cls(1000, 0.95)
        else:
            usual = cls(250, 1.0 if rule == "equal" else 0.99)
        patients = usual.patients if patients is None else patients
        certainty = usual.certainty if certainty is None else certainty
        return cls(
            count("max_patients", patients, at_most=LARGEST_TRIAL),
            number("stop_at", certainty, above=0, at_most=1),
        )

    def reached(self, patients: Numbers, confidence: Numbers) -> Numbers:
        """Whether a trial of this size, this sure of its best answer, ends."""
        return (patients >= self.patients) | ((self.certainty < 1) & (confidence >= self.certainty))


@dataclass(frozen=True)
class Design:
    """How patients are assigned: `run_in` cohorts at each dose, then by the `rule`."""

    rule: str = "bud"
    cohort: int = 5
    run_in: int = 1
    h: float = 1.0

    def __post_init__(self) -> None:
        checked = {
            "rule": one_of("rule", self.rule, RULES),
            "cohort": count("cohort", self.cohort, at_most=LARGEST_COHORT),
            "run_in": count("run_in", self.run_in, at_least=0),
            "h": number("h", self.h, at_least=0),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def looks(self, doses: int, most: int) -> list[int]:
        """The trial's size at each analysis: after the run-in, then after every cohort."""
        first = self.run_in * self.cohort * doses
        if first > most and self.rule != "equal":
            raise InputError(
                f"The run-in alone takes {first:,} patients ({self.run_in} × {self.cohort} at each "
                f"of {doses} doses), but max_patients is {most:,}. Raise max_patients, or lower "
                "run_in or cohort."
            )
        return [*range(first or self.cohort, most, self.cohort), most]
