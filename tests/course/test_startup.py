"""The kernels that ``trialwidgets lab`` and ``app`` start."""

import os
import subprocess
import sys

#: In place of the server: start a kernel, wait for `until` to be true there, and run a cell.
SERVER = """
import sys, time
from jupyter_client import run_kernel
until, cell = sys.argv[1:]
with run_kernel() as client:
    for _ in range(600):
        asked = client.execute("", silent=True, user_expressions={"is": until}, reply=True)
        if asked["content"]["user_expressions"]["is"]["data"]["text/plain"] == "True":
            break
        time.sleep(0.1)
    client.execute_interactive(cell)
"""
IMPORTED = "'sklearn.ensemble' in __import__('sys').modules"
ALONE = "not any('load_libraries' in each.name for each in __import__('threading').enumerate())"


def printed(cell, until="True", **settings):
    server = [sys.executable, "-c", SERVER, until, cell]
    program = f"from trialwidgets.course import serving; serving.hand_over({server})"
    unset = ("OPENBLAS_NUM_THREADS", "PYTHONSTARTUP", "TRIALWIDGETS_APP")
    env = {name: value for name, value in os.environ.items() if name not in unset} | settings
    return subprocess.check_output([sys.executable, "-c", program], env=env, text=True).split()


def test_a_kernel_is_tuned_but_keeps_what_the_user_set():
    cell = "import gc, os; print(*map(os.getenv, ['OPENBLAS_NUM_THREADS', 'OMP_WAIT_POLICY']),"
    found = printed(f"{cell} gc.get_threshold()[0])", OMP_WAIT_POLICY="ACTIVE")
    assert found == ["1", "ACTIVE", "50000"]


def test_an_idle_kernel_imports_the_libraries_and_defines_no_name():
    cell = f"print({IMPORTED}, {{'_prepare', 'gc', 'seaborn'}} & set(dir()))"
    assert printed(cell, until=IMPORTED) == ["True", "set()"]


def test_a_cell_that_runs_at_once_never_imports_beside_the_loader():
    assert printed(f"alone = {ALONE}; import seaborn; print(alone)") == ["True"]


def test_the_app_imports_only_what_it_needs():
    assert printed(f"print({IMPORTED})", until=ALONE, TRIALWIDGETS_APP="1") == ["False"]
