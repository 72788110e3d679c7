"""Widgets that the browser hears of only once they are put on the page.

An ordinary widget sends itself as it is made, and then each change. Most of an explorer's controls
are folded away or do not apply, and a lesson has hundreds of them.
"""

from functools import cache
from typing import Any

import ipywidgets as widgets


class Deferred(widgets.Widget):
    """Opens when its id is first asked for, as it is by a box that shows it, or by ``display``."""

    _waiting = True

    def open(self) -> None:
        """Wait until the id is needed."""
        if not self._waiting:
            super().open()

    def close(self) -> None:
        """Close for good, whether it has opened or not."""
        self._waiting = False
        super().close()

    @property
    def _model_id(self) -> str | None:
        if self._waiting:
            self._waiting = False
            self.open()
        return None if self.comm is None else self.comm.comm_id

    @_model_id.setter
    def _model_id(self, _: Any) -> None:
        """Nothing to keep: the comm has the id."""

    model_id = _model_id


@cache
def deferred(kind: Any) -> Any:
    """A class of widget, changed to open late."""
    return type(kind.__name__, (kind, Deferred), {})
