"""Saving explorers as they are on screen, and bringing them back to life when a page reloads.

The file on disk holds pictures and no live widgets, so it opens anywhere. An explorer's output
carries its widget's id as metadata, which finds its latest `Snapshot`.
"""

import asyncio
import os
import tempfile
from base64 import b64encode
from collections.abc import Iterator
from typing import Any

from jupyter_server.services.contents.largefilemanager import AsyncLargeFileManager

from trialwidgets.course.cleaning import OURS, WIDGET, drop_widgets


def _explorers(notebook: dict[str, Any], folder: str) -> Iterator[tuple[Any, str, Any, list[int]]]:
    """Each explorer's output, with its widget's id, its snapshot and its processes."""
    for cell in notebook.get("cells", []):
        for output in cell.get("outputs", []):
            widget_id = output.get("metadata", {}).get(OURS)
            if isinstance(widget_id, str) and widget_id.isalnum():  # It names a file.
                from trialwidgets.ui.snapshot import Snapshot  # Slow, so not at the server's start.

                if found := Snapshot.find(folder, widget_id):
                    yield output, widget_id, *found


def freeze(notebook: dict[str, Any], folder: str) -> None:
    """Replace each explorer by the picture and words that it shows now."""
    for output, _, snapshot, _ in _explorers(notebook, folder):
        still = snapshot.bundle()
        output["data"] = still | {"image/png": b64encode(still["image/png"]).decode()}
    drop_widgets(notebook, only_with_picture=True)


def revive(notebook: dict[str, Any], folder: str, process: int | None) -> None:
    """Put back the widgets that are live in the kernel with this process id."""
    for output, widget_id, _, processes in _explorers(notebook, folder):
        if process in processes:
            output["data"][WIDGET] = {"model_id": widget_id, "version_major": 2, "version_minor": 0}


def _is_notebook(model: dict[str, Any]) -> bool:
    return model.get("type") == "notebook" and isinstance(model.get("content"), dict)


class KeepingManager(AsyncLargeFileManager):
    """Jupyter's usual contents manager, with `freeze` on saving and `revive` on opening."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._snapshots = tempfile.TemporaryDirectory(prefix="trialwidgets-")
        os.environ["TRIALWIDGETS_SNAPSHOTS"] = self._snapshots.name  # Kernels inherit it.

    async def save(self, model: dict[str, Any], path: str = "") -> Any:
        if _is_notebook(model):
            try:
                await asyncio.to_thread(freeze, model["content"], self._snapshots.name)
            except Exception:  # Whatever went wrong with a picture, the reader's work is saved.
                self.log.exception("The explorers' pictures in %s were not refreshed", path)
        return await super().save(model, path)

    async def get(self, path: str, *arguments: Any, **options: Any) -> Any:
        model = await super().get(path, *arguments, **options)
        if _is_notebook(model) and (process := await self._kernel_process(model["path"])):
            revive(model["content"], self._snapshots.name, process)
        return model

    async def _kernel_process(self, path: str) -> int | None:
        server: Any = self.parent
        for running in await server.session_manager.list_sessions():
            if running["path"] == path and running["kernel"]:
                kernel = server.kernel_manager.get_kernel(running["kernel"]["id"])
                return getattr(getattr(kernel, "provisioner", None), "pid", None)
        return None
