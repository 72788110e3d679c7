"""Checking a learner's answers, with a hint that fits the mistake."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from trialwidgets.core.checks import one_of
from trialwidgets.core.errors import collect_reports

_LOOKS = {
    "correct": ("✓ Correct.", "0, 158, 115"),
    "wrong": ("✗ Not yet.", "213, 94, 0"),
    "unanswered": ("Not answered yet.", "118, 118, 118"),
}


@dataclass(frozen=True)
class Feedback:
    """What a check says. It is true when the answer is correct."""

    verdict: str
    message: str

    def __bool__(self) -> bool:
        return self.verdict == "correct"

    def __repr__(self) -> str:
        return f"{_LOOKS[self.verdict][0]} {self.message}".strip()

    def _repr_html_(self) -> str:
        heading, color = _LOOKS[self.verdict]
        look = f"padding:6px 10px;border-left:4px solid rgb({color});background:rgba({color},.12)"
        return f'<div style="{look}"><b>{heading}</b> {escape(self.message)}</div>'


@dataclass(frozen=True)
class Exercise:
    """A question whose answer is a number, several numbers, or a word.

    Attributes
    ----------
    answer
        Computes the right answer, so that none is written down to go stale.
    hint
        Shown for a wrong answer that is not among the `mistakes`.
    tolerance
        How far a number may be from the answer.
    mistakes
        Pairs of (a function that gives a likely wrong answer, what to say about it).
    lesson
        Shown with a correct answer.

    Examples
    --------
    >>> root = Exercise(lambda: 2**0.5, "Take a square root.", mistakes=[(lambda: 4, "Not 2².")])
    >>> root.check(1.414), root.check(4), root.check(3)
    (✓ Correct., ✗ Not yet. Not 2²., ✗ Not yet. Take a square root.)
    """

    answer: Callable[[], Any]
    hint: str
    tolerance: float = 0.005
    mistakes: Sequence[tuple[Callable[[], Any], str]] = ()
    lesson: str = ""

    def check(self, given: Any) -> Feedback:
        """Judge an answer. Nothing that a learner gives makes this raise."""
        if given is None or given is Ellipsis:
            return Feedback("unanswered", "Replace None with your answer and run the cell again.")
        with collect_reports():
            right = self.answer()
            if self._agrees(given, right):
                return Feedback("correct", self.lesson)
            for wrong, advice in self.mistakes:
                if self._agrees(given, wrong()):
                    return Feedback("wrong", advice)
        return Feedback("wrong", f"{_about_form(given, right)} {self.hint}".strip())

    def _agrees(self, given: Any, expected: Any) -> bool:
        if isinstance(expected, str):
            return isinstance(given, str) and given.strip().casefold() == expected.casefold()
        values, target = _numbers(given), np.ravel(expected).astype(float)
        if values is None or values.shape != target.shape:
            return False
        return bool(np.all(np.abs(values - target) <= self.tolerance + 1e-12))


def _numbers(given: Any) -> Any:
    try:
        return np.ravel(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        return None


def _about_form(given: Any, right: Any) -> str:
    if isinstance(right, str):
        return "" if isinstance(given, str) else "The answer is a word, in quotes."
    values, size = _numbers(given), np.size(right)
    if values is not None and values.size == size:
        return ""
    return "The answer is one number." if size == 1 else f"The answer is {size} numbers."


def checker(exercises: Mapping[int, Exercise]) -> Callable[[int, Any], Feedback]:
    """The ``check(number, answer)`` function of a notebook."""

    def check(number: int, answer: Any) -> Feedback:
        """Say whether `answer` solves exercise `number`, with a hint if it does not."""
        return exercises[one_of("The exercise's number", number, exercises)].check(answer)

    return check
