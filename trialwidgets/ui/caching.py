"""Remembering the slow part of an explorer's calculation between moves."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

from trialwidgets.core.errors import collect_reports, report

P = ParamSpec("P")
R = TypeVar("R")


def cached(size: int = 8) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Like ``functools.lru_cache``, but a hit repeats the notes that the first call reported.

    Arguments must be hashable, as every explorer value is.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        @lru_cache(maxsize=size)
        def remembered(*args: Any, **kwargs: Any) -> tuple[R, list[str]]:
            with collect_reports() as notes:
                return function(*args, **kwargs), notes

        @wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            result, notes = remembered(*args, **kwargs)  # type: ignore[arg-type]
            for note in notes:
                report(note)
            return result

        return call

    return decorate
