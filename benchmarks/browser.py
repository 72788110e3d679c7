"""In Chromium: key press to new picture beside the floor and ``interact``; Run All; the app."""

import random
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

from benchmarks.measure import seconds, show
from benchmarks.tab import chromium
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
RUN_ALL = "jupyterapp.commands.execute('notebook:run-all-cells').then(() => 0)"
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


def latencies(tab, *selectors, rounds=100):
    """Both medians for each widget. They take turns, so that all meet the same conditions."""
    times = {selector: [] for selector in selectors}
    for turn in range(rounds // 10):
        for selector, measured in times.items():
            box = f"document.querySelector('{selector}')"
            tab.wait_for(f"!!{box}")
            tab.evaluate(f"{box}.scrollIntoView({{block: 'center'}})")
            for _ in range(10):
                time.sleep(0.15 + random.uniform(0, 0.017))  # Anywhere within a frame.
                tab.evaluate(f"{box}.querySelector('.noUi-handle').focus(); ({LISTEN})({box})")
                tab.press("ArrowLeft" if turn % 2 else "ArrowRight")
                measured.append(tab.evaluate("window.latency"))
    return np.array([np.median(measured, axis=0) for measured in times.values()])


def stolen():
    """The seconds so far in which a virtual machine's cores had work, and its host ran others'."""
    return getattr(psutil.cpu_times(), "steal", 0)


@contextmanager
def running(tab, lab, name):
    """Open a notebook with a new kernel, and yield the seconds that Run All took, and `stolen`."""
    tab.send("Page.navigate", url=driver.notebook_address(lab, name))
    tab.wait_for(driver.IDLE)
    tab.evaluate("jupyterapp.shell.collapseLeft()")
    tab.settle()  # JupyterLab goes on drawing a long notebook for seconds after it opens.
    before = stolen()
    yield seconds(lambda: tab.evaluate(RUN_ALL), 1), stolen() - before
    tab.evaluate(f"{driver.NOTEBOOK}.sessionContext.shutdown()")
    tab.evaluate("jupyterapp.shell.currentWidget.context.model.dirty = false")  # Leave unasked.


def key_press(tab, lab, course):
    ours = "from trialwidgets.multisite import explorers\nexplorers.mdes()"
    driver.write_notebook(course / "keys.ipynb", ours, FLOOR, READY, INTERACT)
    with running(tab, lab, "keys.ipynb"):
        medians = latencies(tab, ".tw-explorer", ".floor", ".ready", ".widget-interact")
    ends = ("its frame begins", "it is on screen")
    for end, (ours, floor, ready, peer) in zip(ends, medians.T, strict=True):
        show(f"key press to new picture, until {end}", ours, "ms")
        show("  the floor: a plain slider that changes a label", floor, "ms")
        show("  times the floor", ours / floor, "×", at_most=1.5)
        show("  a plain slider that sends the same picture, drawn beforehand", ready, "ms")
        show("  the same picture with interact and pyplot", peer, "ms")


def run_all(tab, lab, rounds=3):
    """In a notebook just opened; and straight after a restart, when nothing is imported yet."""
    times = {notebook.name: [] for notebook in notebooks()}
    for name in rounds * list(times):
        with running(tab, lab, name) as opened:
            tab.evaluate(f"{driver.NOTEBOOK}.sessionContext.restartKernel()")
            times[name].append([*opened, seconds(lambda: tab.evaluate(RUN_ALL), 1)])
    for name, each in times.items():
        opened, withheld, restarted = np.transpose(each)
        spread = f"{opened.min():.1f} to {opened.max():.1f}"
        show(f"Run All, {name} ({spread})", np.median(opened), "s", at_most=10)
        show("  CPU time that the host withheld meanwhile", np.median(withheld), "s")
        show("  straight after a restart", np.median(restarted), "s")


def main(scratch):
    with chromium(scratch / "profile") as tab:
        with driver.serve_lab(scratch) as lab:
            next(scratch.rglob("tracker.jupyterlab-settings")).unlink()  # As a reader has it.
            key_press(tab, lab, scratch / "course")
            run_all(tab, lab)
        started = time.perf_counter()
        with driver.serve(scratch, "app") as address:
            tab.send("Page.navigate", url=address)
            tab.wait_for("!!document.querySelector('.tw-picture')")
            took = time.perf_counter() - started
            show("app, from the command to its first picture", took, "s", at_most=10)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        main(Path(folder))
