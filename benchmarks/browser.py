"""In Chromium: key press to new picture beside the floor and ``interact``; Run All; the app."""

import random
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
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
FLOOR = """
import ipywidgets
slider, label = ipywidgets.IntSlider(50, min=3, max=200), ipywidgets.Label("50")
slider.observe(lambda change: setattr(label, "value", str(change.new)), "value")
ipywidgets.VBox([slider, label.add_class("answer")]).add_class("floor")
"""
READY = """
import base64, itertools
twin, pictures = explorers.mdes(), []
for J in range(30, 60, 2):
    twin.set(J=J)
    pictures.append(b"data:image/png;base64," + base64.b64encode(twin.png))
frames, keys = itertools.cycle(pictures), ipywidgets.IntSlider(50, min=3, max=200)
image = ipywidgets.Image(format="url", value=pictures[-1], width=900)
keys.observe(lambda _: setattr(image, "value", next(frames)), "value")
ipywidgets.VBox([keys, image]).add_class("ready")
"""
# From the key going down to the start of the frame that holds the answer (a new picture, or new
# text), and to that frame's being on screen, decoded and drawn. The browser reports the second time
# only for a new element, so a dot is added to the same frame.
LISTEN = """box => { window.latency = new Promise(done => box.addEventListener('keydown', key => {
    const answer = () => box.querySelector('img')?.src ?? box.querySelector('.answer')?.textContent;
    const before = answer(), dot = document.createElement('b'), times = [];
    dot.setAttribute('elementtiming', 'dot');
    Object.assign(dot, {textContent: '.', style: 'position: fixed; top: 50%; z-index: 9999'});
    new MutationObserver((_, watch) => {
        if (!answer() || answer() === before) return;
        watch.disconnect();
        document.body.append(dot);
        requestAnimationFrame(() => times.push(performance.now()));
    }).observe(box, {subtree: true, childList: true, attributeFilter: ['src']});
    new PerformanceObserver((painted, watch) => {
        watch.disconnect();
        dot.remove();
        done([...times, painted.getEntries()[0].renderTime].map(time => time - key.timeStamp));
    }).observe({type: 'element'});
}, {capture: true, once: true})) }"""


def latencies(page, *selectors, rounds=100):
    """Both medians for each widget. They take turns, so that all meet the same conditions."""
    times = {selector: [] for selector in selectors}
    for turn in range(rounds // 10):
        for selector, measured in times.items():
            box = page.locator(selector)
            box.scroll_into_view_if_needed()
            for _ in range(10):
                page.wait_for_timeout(150 + random.uniform(0, 17))  # Anywhere within a frame.
                box.evaluate(LISTEN)
                box.locator(".noUi-handle").first.press("ArrowLeft" if turn % 2 else "ArrowRight")
                measured.append(page.evaluate("window.latency"))
    return np.array([np.median(measured, axis=0) for measured in times.values()])


def run_all(lab, name):
    with driver.opened(browser, lab, name) as page:
        started = time.perf_counter()
        driver.command(page, "notebook:run-all-cells")
        return time.perf_counter() - started


with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
    scratch = Path(folder)
    chromium = shutil.which("chromium")
    browser = playwright.chromium.launch(executable_path=chromium, args=driver.CHROMIUM_FLAGS)
    with driver.serve_lab(scratch) as lab:
        ours = "from trialwidgets.multisite import explorers\nexplorers.mdes()"
        driver.write_notebook(scratch / "course" / "keys.ipynb", ours, FLOOR, READY, INTERACT)
        with driver.running(browser, lab, "keys.ipynb") as page:
            kinds = (".tw-explorer", ".floor", ".ready", ".widget-interact")
            medians = latencies(page, *kinds)
        ends = ("its frame begins", "it is on screen")
        for end, (ours, floor, ready, peer) in zip(ends, medians.T, strict=True):
            show(f"key press to new picture, until {end}", ours, "ms")
            show("  the floor: a plain slider that changes a label", floor, "ms")
            show("  times the floor", ours / floor, "×", at_most=1.5)
            show("  a plain slider that sends the same picture, drawn beforehand", ready, "ms")
            show("  the same picture with interact and pyplot", peer, "ms")
        driver.write_notebook(scratch / "course" / "imports.ipynb", "import seaborn")
        show("Run All, a notebook that only imports seaborn", run_all(lab, "imports.ipynb"), "s")
        for notebook in notebooks():
            show(f"Run All, {notebook.name}", run_all(lab, notebook.name), "s", at_most=10)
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
