"""Re-run notebooks and save them clean: ``python -m trialwidgets.course.refresh NOTEBOOK...``."""

import os
import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from trialwidgets.course.cleaning import clean


def refresh(path: Path) -> None:
    """Run every cell. The file is rewritten only if all of them succeed."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        timeout=300,
        store_widget_state=False,
        coalesce_streams=True,
        resources={"metadata": {"path": path.parent}},
    )
    client.execute(env=os.environ | {"TRIALWIDGETS_PROGRESS": "0"})
    clean(notebook)
    path.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        started = time.perf_counter()
        refresh(Path(name))
        seconds, size = time.perf_counter() - started, Path(name).stat().st_size
        print(f"{name}: {seconds:.1f} s, {size / 1e6:.2f} MB")
