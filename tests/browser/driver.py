"""Starting the real commands on loopback, and driving their pages with Playwright."""

import json
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import nbformat
from playwright.sync_api import TimeoutError as PlaywrightTimeout

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
NOTEBOOK = "window.jupyterapp?.shell.currentWidget"
IDLE = f"{NOTEBOOK}?.sessionContext?.session?.kernel?.status === 'idle'"
FAULTS = ", ".join(
    [
        "[data-mime-type$='.stderr']",
        "[data-mime-type$='.error']",
        ".jupyter-widgets-error-widget",
        ".tw-problem",
        "mjx-merror",
    ]
)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _settings(scratch):
    """Draw every cell, and keep JupyterLab from asking the network for news."""
    chosen = {
        "notebook-extension/tracker": {"windowingMode": "none"},
        "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    }
    for name, values in chosen.items():
        path = scratch / "settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values), encoding="utf-8")
    names = ["JUPYTERLAB_SETTINGS", "JUPYTERLAB_WORKSPACES", "JUPYTER_RUNTIME", "JUPYTER_CONFIG"]
    return {f"{name}_DIR": str(scratch / name.split("_")[1].lower()) for name in names}


@contextmanager
def serve(scratch, *words, program=(sys.executable, "-m", "trialwidgets")):
    """Run ``trialwidgets WORDS`` on a free port, and yield the address that it prints."""
    port = free_port()
    command = [*program, *words, "--no-browser", f"--port={port}"]
    log = scratch / "server.log"
    with log.open("wb") as sink:
        server = subprocess.Popen(
            command, env=os.environ | _settings(scratch), stdout=sink, stderr=sink, cwd=scratch
        )
    try:
        for _ in range(1200):
            printed = log.read_text(encoding="utf-8", errors="replace")
            address = re.search(rf"http://127\.0\.0\.1:{port}/\S*", printed)
            if address and _listening(port):
                break
            assert server.poll() is None, printed
            time.sleep(0.05)
        else:
            raise TimeoutError(printed)
        yield address[0]
    finally:
        server.terminate()
        server.wait(60)


def _listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def serve_lab(scratch):
    flags = ["--expose-app-in-browser", "--LabApp.extension_manager=readonly"]
    with serve(scratch, "lab", str(scratch / "course"), *flags) as address:
        yield address


def write_notebook(path, *sources):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    cells = [nbformat.v4.new_code_cell(source) for source in sources]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), path)


def command(page, name):
    page.evaluate("name => window.jupyterapp.commands.execute(name).then(() => 0)", name)


def wait_until_idle(page, seconds=120):
    page.wait_for_function(IDLE, timeout=1000 * seconds)


def notebook_address(address, name):
    """Where the lab at `address` opens the named notebook, in a workspace of its own."""
    root, token = re.match(r"(http://[^/]+).*token=(\w+)", address).groups()
    return f"{root}/lab/workspaces/w{time.time_ns()}/tree/{name}?token={token}"


@contextmanager
def opened(browser, address, name, width=1366):
    """A page that shows the named notebook, with its kernel ready."""
    page = browser.new_page(viewport={"width": width, "height": 768})
    page.set_default_timeout(60_000)
    try:
        page.goto(notebook_address(address, name))
        try:
            wait_until_idle(page, 30)
        except PlaywrightTimeout:  # On a busy machine a page can miss its kernel's start.
            page.reload()
            wait_until_idle(page)
        page.evaluate("window.jupyterapp.shell.collapseLeft()")
        yield page
        page.evaluate(f"{NOTEBOOK}.sessionContext.shutdown()")
    finally:
        page.close()


@contextmanager
def running(browser, address, name, width=1366):
    """A page in which every cell of the named notebook has been run."""
    with opened(browser, address, name, width) as page:
        command(page, "notebook:run-all-cells")
        yield page


def control(explorer, label):
    """The cell of the explorer's grid whose label starts with `label`."""
    title = explorer.page.locator("label", has_text=re.compile(f"^{re.escape(label)}"))
    return explorer.locator(".tw-control").filter(has=title)


def type_in(explorer, label, text):
    box = control(explorer, label).locator("input")
    box.fill(text)
    box.press("Enter")


def unfold(explorer):
    """Open More settings, unless it is open."""
    if not explorer.locator(".tw-folded").is_visible():
        explorer.get_by_role("button", name="More settings").click()


#: What is cut off in an explorer: text wider than its box, and lists that end in part of a row.
CUT_OFF = """explorer => {
    const shown = selector => [...explorer.querySelectorAll(selector)].filter(e => e.offsetParent);
    const pen = document.createElement('canvas').getContext('2d');
    const narrow = list => { pen.font = getComputedStyle(list).font;
        return [...list.options].some(o => pen.measureText(o.text).width > list.clientWidth - 8) };
    const rows = list => list.clientHeight / list.options[0].offsetHeight;
    return [
        ...shown('label, button').filter(e => e.scrollWidth > e.clientWidth + 1),
        ...shown('select').filter(narrow),
        ...shown('select[multiple]').filter(list => Math.abs(rows(list) - list.size) > .1),
        ...shown('.tw-ticks, .tw-scroll').filter(e => e.scrollHeight > e.clientHeight + 1),
    ].map(e => e.textContent.slice(0, 80)) }"""
#: From the top of an explorer to the foot of its picture.
HEIGHT = """explorer => explorer.querySelector('.tw-picture').getBoundingClientRect().bottom
    - explorer.getBoundingClientRect().top"""


def picture(explorer):
    return explorer.locator("img.tw-picture")
