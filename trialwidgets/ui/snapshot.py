"""What an explorer has on screen, in the form that a saved notebook holds.

A notebook's output is fixed when its cell runs, and updating it would rebuild the widget under the
reader's hand. So under ``trialwidgets lab`` each frame is also left in a folder of the server's,
which puts the latest into the notebook when it is saved (`trialwidgets.course.keeping`).
"""

import json
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from trialwidgets.ui.png import compact_png

#: The environment variable that names the server's folder.
FOLDER = "TRIALWIDGETS_SNAPSHOTS"


@dataclass(frozen=True)
class Snapshot:
    """A title, the sentence and any notes, and the picture. A `stale` picture is shown faint."""

    title: str
    lines: list[str]
    png: bytes
    stale: bool = False

    def bundle(self) -> dict[str, Any]:
        """The output for wherever widgets do not run."""
        return {
            "text/plain": "\n".join([self.title, *self.lines]),
            "image/png": compact_png(self.png, self.lines, faint=self.stale),
        }

    def leave(self, widget_id: str, *, live: bool = True) -> None:
        """Leave it for the server, if there is one. Nothing is encoded, so this is quick."""
        if folder := os.environ.get(FOLDER):
            # On Windows the process that the server started is a launcher, and our parent.
            processes = [os.getpid(), os.getppid()] if live else []
            head = json.dumps([self.title, self.lines, self.stale, processes])
            with suppress(OSError):  # A full disk must not stop a drag.
                unfinished = Path(folder, f"{widget_id}.new")
                unfinished.write_bytes(head.encode() + b"\n" + self.png)
                unfinished.replace(Path(folder, widget_id))

    @classmethod
    def find(cls, folder: str, widget_id: str) -> tuple["Snapshot", list[int]] | None:
        """What a widget left last, and the processes in which it is live."""
        try:
            head, png = Path(folder, widget_id).read_bytes().split(b"\n", 1)
        except OSError:
            return None
        title, lines, stale, processes = json.loads(head)
        return cls(title, lines, png, stale), processes
