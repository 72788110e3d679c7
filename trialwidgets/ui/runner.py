"""Running an explorer's calculation: in turn, with progress, and on a thread if it is slow."""

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from trialwidgets.core.progress import listening

_QUIET_SECONDS = 0.3


class _Overtaken(Exception):
    """A calculation was stopped, or a newer one was asked for."""


class Runner:
    """Sees to it that only the latest request ever delivers a result.

    `show_progress` is given a label and the share done, or None when the work ends.
    `show_running` is told whether work begun by `start` is under way.
    """

    def __init__(
        self,
        show_progress: Callable[[str, float | None], None],
        show_running: Callable[[bool], None],
    ) -> None:
        #: Held while values change or a result is delivered. JupyterLab handles widget messages
        #: on a thread of their own.
        self.lock = threading.RLock()
        self.running = False
        self._request, self._next_news = object(), 0.0
        self._show_progress, self._show_running = show_progress, show_running

    def cancel(self) -> object:
        """Stop any work at its next progress step, and give the token of the request to come."""
        with self.lock:
            self._request = object()
            self._set_running(False)
            return self._request

    def run(
        self,
        request: object,
        work: Callable[[], Any],
        deliver: Callable[[Any], None],
        fail: Callable[[BaseException], None],
    ) -> None:
        """Do `work`, and hand on its result or its error unless `request` was cancelled."""
        self._next_news = time.monotonic() + _QUIET_SECONDS
        try:
            with listening(partial(self._tick, request)):
                result = work()
            with self.lock:
                if request is self._request:
                    deliver(result)
        except _Overtaken:
            pass
        except BaseException as error:
            with self.lock:
                if request is self._request:
                    fail(error)
            raise
        finally:
            with self.lock:
                if request is self._request:
                    self._set_running(False)

    def start(self, run: Callable[[], None], *, threaded: bool) -> None:
        """Begin a slow `run`. On a thread it leaves the kernel free to hear the Stop button."""
        with self.lock:
            self._set_running(True)
        if threaded:
            try:
                return threading.Thread(target=run, daemon=True).start()
            except RuntimeError:  # Python in a browser has no threads.
                pass
        run()

    def _set_running(self, running: bool) -> None:
        if running != self.running:
            self.running = running
            self._show_running(running)
        self._show_progress("", None)

    def _tick(self, request: object, label: str, done: int, total: int) -> None:
        with self.lock:
            if request is not self._request:
                raise _Overtaken
            if (now := time.monotonic()) > self._next_news:
                self._next_news = now + _QUIET_SECONDS / 2
                self._show_progress(label, done / max(total, 1))
