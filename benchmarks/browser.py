"""In Chromium: key press to new picture beside ``interact``, Run All, and the app's start."""

import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.measure import show
from tests.browser import driver
from trialwidgets.course.copying import notebooks

INTERACT = """
import ipywidgets, matplotlib.pyplot as plt, numpy as np
from trialwidgets.multisite import IndividualDesign

@ipywidgets.interact(J=(3, 200))
def draw(J=50):
    design = IndividualDesign(J=J, n=20, tau2=0.0225, rho=0.15, r2=0.4)
    _, axes = plt.subplots(1, 2, figsize=(8.6, 3), dpi=150)
    for ax, size, top in zip(axes, "Jn", (200, 500)):
        grid = np.unique(np.geomspace(4, top, 70).round())
        ax.plot(grid, design.replace(**{size: grid}).mdes())
        ax.plot(getattr(design, size), design.mdes(), "o", label="This design")
        ax.set(title="Sites", xlabel=size, ylabel="MDES (SD)", ylim=(0, 0.5))
        ax.legend()
    plt.show()
"""
# From the key going down until a new picture has loaded and the next frame is due.
LISTEN = """box => { window.latency = new Promise(done => {
    box.addEventListener('keydown', key => box.addEventListener('load',
        () => requestAnimationFrame(() => done(performance.now() - key.timeStamp)),
        {capture: true, once: true}), {capture: true, once: true}) }) }"""


def latency(page, selector):
    box, times = page.locator(selector), []
    box.locator("img").wait_for()
    for _ in range(30):
        box.evaluate(LISTEN)
        box.locator(".noUi-handle").first.press("ArrowRight")
        times.append(page.evaluate("window.latency"))
        page.wait_for_timeout(150)
    return statistics.median(times)


with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
    scratch = Path(folder)
    chromium = shutil.which("chromium")
    browser = playwright.chromium.launch(executable_path=chromium, args=driver.CHROMIUM_FLAGS)
    with driver.serve_lab(scratch) as lab:
        ours = "from trialwidgets.multisite import explorers\nexplorers.mdes()"
        driver.write_notebook(scratch / "course" / "keys.ipynb", ours, INTERACT)
        with driver.running(browser, lab, "keys.ipynb") as page:
            show("key press to new picture", latency(page, ".tw-explorer"), "ms", at_most=80)
            show("the same with interact and pyplot", latency(page, ".widget-interact"), "ms")
        for notebook in notebooks():
            with driver.opened(browser, lab, notebook.name) as page:
                started = time.perf_counter()
                driver.command(page, "notebook:run-all-cells")
                show(f"Run All, {notebook.name}", time.perf_counter() - started, "s", at_most=30)
    started = time.perf_counter()
    with driver.serve(scratch, "app") as address:
        page = browser.new_page()
        page.goto(address)
        page.locator(".tw-picture").wait_for()
        show(
            "app, from the command to its first picture",
            time.perf_counter() - started,
            "s",
            at_most=10,
        )
