"""Driving explorers as a reader would, and inspecting their pictures."""

from itertools import combinations

import ipywidgets as widgets
from matplotlib.text import Text

from trialwidgets.ui.choices import TickList


def ends(control):
    """The values at both ends of a control."""
    if isinstance(control, widgets.IntSlider | widgets.FloatSlider):
        return [control.min, control.max]
    if isinstance(control, widgets.Checkbox):
        return [False, True]
    if isinstance(control, widgets.Text):
        return ["", "1"]
    values = [option[1] if isinstance(option, tuple) else option for option in control.options]
    if isinstance(control, widgets.SelectMultiple | TickList):
        return [(), tuple(values[:3])]
    return values if len(values) <= 4 else [values[0], values[1], values[-1]]


def settle(explorer):
    """Press Run, if the explorer is waiting for it."""
    if explorer.result is None and not explorer.problem:
        explorer.buttons["Run"].click()


def visible_texts(figure):
    """Every piece of text drawn on a figure, with its box in pixels."""
    renderer = figure.canvas.get_renderer()
    texts = []
    for ax in figure.axes:
        texts += [t for t in ax.get_children() if isinstance(t, Text)]
        texts += ax.get_legend().get_texts() if ax.get_legend() else []
        for axis in (ax.xaxis, ax.yaxis):
            low, high = sorted(axis.get_view_interval())
            ticks = zip(axis.get_majorticklocs(), axis.get_ticklabels(), strict=False)
            texts += [axis.label, *(label for at, label in ticks if low <= at <= high)]
    shown = [text for text in texts if text.get_visible() and text.get_text()]
    return [(text.get_text(), text.get_window_extent(renderer)) for text in shown]


def layout_faults(figure):
    """Text that leaves the picture or runs into other text."""
    texts = visible_texts(figure)
    page = figure.bbox.padded(1)
    faults = [
        f"{text!r} is cut off"
        for text, box in texts
        if not (page.contains(box.x0, box.y0) and page.contains(box.x1, box.y1))
    ]
    return faults + [
        f"{a!r} overlaps {b!r}"
        for (a, box_a), (b, box_b) in combinations(texts, 2)
        if box_a.padded(-2).overlaps(box_b.padded(-2))
    ]
