"""A slider move in the kernel, beside ``interact`` with pyplot; and memory over many moves."""

import gc
import tracemalloc
from contextlib import redirect_stdout
from io import BytesIO, StringIO

import ipywidgets as widgets
import matplotlib
import matplotlib.pyplot as plt
import numpy as np

from benchmarks.measure import move_milliseconds, seconds, show
from trialwidgets import catalog, multisite
from trialwidgets.core.errors import collect_reports
from trialwidgets.ui import theme

matplotlib.use("agg")


def with_pyplot(J):
    """The figure of multisite.mdes, drawn and encoded as the inline backend would."""
    design = multisite.IndividualDesign(J=J, n=20, tau2=0.0225, rho=0.15, r2=0.4)
    figure, axes = plt.subplots(1, 2, figsize=(theme.WIDTH, 3), dpi=theme.DPI)
    for ax, size, top, title in zip(axes, "Jn", (200, 500), ("More", "Larger"), strict=True):
        grid = np.unique(np.geomspace(4, top, 70).round())
        theme.style_axes(ax)
        ax.plot(grid, design.replace(**{size: grid}).mdes())
        ax.plot(getattr(design, size), design.mdes(), "o", label="This design")
        ax.text(getattr(design, size), design.mdes(), f"{design.mdes():.2f}")
        if size == "n":
            ax.axhline(design.replace(n=1e15).mdes(), linestyle="--", label="Floor set by τ²")
        ax.set(title=f"{title} sites", xlabel=size, ylabel="MDES (SD)", ylim=(0, 0.5))
        ax.legend()
    figure.savefig(BytesIO(), format="png", bbox_inches="tight")
    plt.close(figure)


def against_interact():
    slider = widgets.IntSlider(50, min=3, max=200)
    with redirect_stdout(StringIO()):  # With no notebook, it clears its output on the terminal.
        widgets.interactive(with_pyplot, J=slider)
        baseline = 1000 * seconds(lambda: setattr(slider, "value", slider.value + 1), 20)
    ours = move_milliseconds(catalog.explorers("multisite")["multisite.mdes"](), "J")
    show("multisite.mdes, one move", ours, "ms", at_most=25)
    show("interact with pyplot, the same figure", baseline, "ms")
    show("  times faster", baseline / ours, "×", at_least=6)


def every_live_slider():
    """For each explorer, the slowest of the sliders that update during a drag."""
    for name, factory in catalog.explorers().items():
        explorer, times = factory(), {}
        start = explorer.values
        for parameter in explorer.parameters:
            if parameter.update == "drag" and hasattr(parameter, "step"):
                times[parameter.name] = move_milliseconds(explorer, parameter.name, 15)
                with collect_reports():  # Some sliders do not apply at the start, and say so.
                    explorer.set(**start)
        if times:
            slowest = max(times, key=times.get)
            show(f"{name}, slowest live slider ({slowest})", times[slowest], "ms")
        explorer.close()


def memory():
    explorer = catalog.explorers("multisite")["multisite.mdes"]()
    tracemalloc.start()
    held = []
    for moves in (400, 2000):  # The first pass fills the caches.
        move_milliseconds(explorer, "J", moves)
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0] / 1e6)
    show("memory gained over 2,000 moves", held[1] - held[0], "MB", at_most=1)


against_interact()
every_live_slider()
memory()
