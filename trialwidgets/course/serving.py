"""Starting JupyterLab or Voilà on the course."""

import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from trialwidgets.core.errors import InputError
from trialwidgets.core.resources import NOTEBOOKS
from trialwidgets.course.copying import notebooks
from trialwidgets.files.limits import MAX_FILE_BYTES

# Tornado drops a message above 10 MB, and an upload is one message.
_UPLOADS = f"tornado_settings={{'websocket_max_message_size': {MAX_FILE_BYTES + 10**6}}}"
#: What kernels start with, unless the user has set it.
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",  # Our matrices are small, and the browser needs the other cores.
    "OMP_WAIT_POLICY": "PASSIVE",  # Or scikit-learn's idle threads would spin.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),  # Linux then reuses the memory of arrays and pictures.
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
    "PYTHONSTARTUP": str(Path(__file__).with_name("startup.py")),
}


def _unless_given(flags: Sequence[str], defaults: dict[tuple[str, ...], str]) -> list[str]:
    """Our flags, without those the user set under any of their names: Jupyter refuses repeats."""
    given = {flag.split("=")[0].lstrip("-").split(".")[-1] for flag in flags if flag[:1] == "-"}
    return [flag for names, flag in defaults.items() if given.isdisjoint(names)]


def lab_command(folder: Path, flags: Sequence[str]) -> list[str]:
    """JupyterLab on loopback, with its own token, opening the first notebook."""
    manager = "trialwidgets.course.keeping.KeepingManager"
    defaults: dict[tuple[str, ...], str] = {
        ("ip",): "--ip=127.0.0.1",
        ("root_dir", "notebook-dir", "notebook_dir"): f"--ServerApp.root_dir={folder.resolve()}",
        ("default_url",): f"--LabApp.default_url=/lab/tree/{notebooks()[0].name}",
        ("tornado_settings",): f"--ServerApp.{_UPLOADS}",
        ("contents_manager_class",): f"--ServerApp.contents_manager_class={manager}",
    }
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        defaults["allow-root", "allow_root"] = "--allow-root"
    return [sys.executable, "-m", "jupyterlab", *_unless_given(flags, defaults), *flags]


def app_command(flags: Sequence[str]) -> list[str]:
    """Voilà on loopback, serving the playground and no other file."""
    if find_spec("voila") is None:
        raise InputError('The app needs Voilà. In the project\'s folder, run: pip install ".[app]"')
    flags = [flag.replace("--ip", "--Voila.ip") for flag in flags]  # As JupyterLab spells it.
    defaults: dict[tuple[str, ...], str] = {
        ("ip",): "--Voila.ip=127.0.0.1",
        ("tornado_settings",): f"--Voila.{_UPLOADS}",
        ("enabled",): "--TagRemovePreprocessor.enabled=True",
        ("remove_cell_tags",): "--TagRemovePreprocessor.remove_cell_tags=not-in-app",
        ("file_denylist",): "--VoilaConfiguration.file_denylist=.*",
    }
    notebook = str(NOTEBOOKS / "playground.ipynb")
    return [sys.executable, "-m", "voila", notebook, *_unless_given(flags, defaults), *flags]


def hand_over(command: list[str]) -> int:
    """Become the server, so that Ctrl-C and signals reach it. Windows can only wait for it."""
    sys.stdout.flush()
    environment = _ENVIRONMENT | dict(os.environ)
    if os.name == "posix":
        os.execve(command[0], command, environment)
    server = subprocess.Popen(command, env=environment)
    while True:
        with suppress(KeyboardInterrupt):  # The server hears it too, and needs time to shut down.
            return server.wait()
