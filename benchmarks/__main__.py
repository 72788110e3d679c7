"""``python -m benchmarks [NAME ...]`` runs the named modules of this folder, or all of them."""

import os
import pkgutil
import platform
import subprocess
import sys
from pathlib import Path

known = [module.name for module in pkgutil.iter_modules([Path(__file__).parent])]
known = [name for name in known if name not in ("__main__", "measure", "tab")]
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"No benchmark called {', '.join(unknown)}. Choose from: {', '.join(known)}.")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
failed = []
for name in sys.argv[1:] or known:
    print(f"\n== {name}", flush=True)
    command = [sys.executable, "-m", f"benchmarks.{name}"]  # Its own process, for its own memory.
    if subprocess.call(command, env=os.environ | {"TRIALWIDGETS_PROGRESS": "0"}):
        failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
