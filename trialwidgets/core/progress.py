"""Progress of long calculations: a tqdm bar, or whoever is listening (an explorer)."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_QUIET_SECONDS = 2


def progress(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    """Yield the items, showing a bar once they have taken two seconds.

    Setting the environment variable ``TRIALWIDGETS_PROGRESS=0`` hides the bar.
    """
    if total is None:
        total = len(items) if isinstance(items, Sized) else 0
    listener = _listener.get()
    if listener is not None:
        listener(label, 0, total)
        for done, item in enumerate(items, start=1):
            yield item
            listener(label, done, total)
    elif os.environ.get("TRIALWIDGETS_PROGRESS") == "0":
        yield from items
    else:
        # Not tqdm's own delay: in a notebook it builds the bar's widgets, even if they never show.
        started, rest = time.monotonic(), iter(items)
        for done, item in enumerate(rest, start=1):
            yield item
            if time.monotonic() - started > _QUIET_SECONDS and done != total:
                from tqdm.auto import tqdm

                yield from tqdm(rest, desc=label, total=total or None, initial=done, leave=False)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send (label, done, total) to `listener` in place of drawing a bar. It may raise to stop."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
