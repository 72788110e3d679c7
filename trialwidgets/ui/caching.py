"""Remembering the slow part of an explorer's calculation between moves."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

from trialwidgets.core.errors import collect_reports, report
from trialwidgets.ui.code import Step, recording, replay

P = ParamSpec("P")
R = TypeVar("R")


def cached(size: int = 8) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Like ``functools.lru_cache``, but a hit repeats the first call's notes and steps.

    Arguments must be hashable, as every explorer value is.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        @lru_cache(maxsize=size)
        def remembered(*args: Any, **kwargs: Any) -> tuple[R, list[str], list[Step]]:
            with collect_reports() as notes, recording() as steps:
                return function(*args, **kwargs), notes, steps

        @wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            result, notes, steps = remembered(*args, **kwargs)  # type: ignore[arg-type]
            for note in notes:
                report(note)
            replay(steps)
            return result

        return call

    return decorate
