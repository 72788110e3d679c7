"""How the library refuses bad input, and how it reports what a reader should know."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType


class InputError(ValueError):
    """An argument, a table or a combination of values that the calculation cannot use."""


class DataWarning(UserWarning):
    """The calculation went ahead, but something about it needs the reader's attention."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_PACKAGE = str(Path(__file__).parents[1])


def report(message: str) -> None:
    """Tell the reader: as a note inside an explorer, and as a `DataWarning` elsewhere."""
    notes = _collected.get()
    if notes is None:
        warnings.warn(message, DataWarning, stacklevel=_depth_of_caller())
    elif message not in notes:
        notes.append(message)


@contextmanager
def collect_reports() -> Iterator[list[str]]:
    """Gather what `report` is told inside the block, in place of warning about it.

    Examples
    --------
    >>> with collect_reports() as notes:
    ...     report("3 rows were left out.")
    >>> notes
    ['3 rows were left out.']
    """
    notes: list[str] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)


def _depth_of_caller() -> int:
    """The stack level of the first frame outside this package, so warnings point at user code."""
    frame: FrameType | None = inspect.currentframe()
    depth = 0
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    return depth
