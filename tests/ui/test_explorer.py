"""The Explorer class, on a teacher's own function."""

import os
import subprocess
import sys
from io import BytesIO

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from PIL import Image

from tests.widget_tools import layout_faults, visible_texts
from trialwidgets import InputError
from trialwidgets.core.errors import report
from trialwidgets.core.resources import NOTEBOOKS
from trialwidgets.ui import Action, Choice, Explorer, NumberList, Slider, State, Ticks, cached


def area(width, height=1):
    if width * height > 50:
        raise InputError("Too <big> to fit.")
    return width * height


def draw(result, plot):
    plot.axes(x="x", y="Area", xlim=(0, 1), ylim=(0, 10))
    plot.line([0, 1], [0, result], label="Area")


def make(compute=area, *extra, **options):
    sliders = [Slider("width", "Width", 2, 1, 10, limits={"above": 0}), *extra]
    return Explorer("Areas", sliders, compute, draw, "The area is {}.".format, **options)


def pixels(png):
    return np.asarray(Image.open(BytesIO(png)).convert("RGB"))


def test_a_blitted_frame_equals_a_full_redraw():
    explorer = make()
    for width in (9, 40, 3, 7):
        explorer.set(width=width)
    whole = BytesIO()
    explorer.figure.savefig(whole, format="png")
    np.testing.assert_array_equal(pixels(explorer.png), pixels(whole.getvalue()))
    assert explorer.png == make(start={"width": 7}).png


def test_axes_hold_still_until_the_curve_leaves():
    explorer, tops = make(), []
    for width in (3, 10, 11, 19):
        explorer.set(width=width)
        tops.append(explorer.figure.axes[0].get_ylim()[1])
    assert tops == [10, 10, 20, 20]
    assert explorer.controls["width"].value == 19


def test_the_browser_is_never_sent_a_value_outside_the_range_that_it_has():
    explorer, sent = make(), []
    explorer.controls["width"]._send = lambda message, buffers=None: sent.append(message["state"])
    explorer.set(width=40)
    explorer.set(width=3)
    assert sent == [{"max": 40}, {"value": 40}, {"value": 3}, {"max": 10}]


def test_an_impossible_combination_shows_its_message_and_recovers():
    explorer = make(area, Slider("height", "Height", 6, 1, 10))
    explorer.controls["width"].value = 10
    assert (explorer.result, explorer.problem) == (None, "Too <big> to fit.")
    assert "&lt;big&gt;" in explorer._page.sentence.value
    with pytest.raises(InputError, match="Too <big>"):
        explorer.tables()
    explorer.controls["height"].value = 2
    assert (explorer.result, explorer.problem) == (20, "")


@pytest.mark.parametrize("bad", [-1, 2.5, "3", float("nan"), None])
def test_a_refused_value_changes_nothing(bad):
    explorer = make(area, Slider("height", "Height", 1, 1, 10))
    with pytest.raises(InputError, match="height must be" if bad != -1 else "width must be"):
        explorer.set(**({"width": 5, "height": bad} if bad != -1 else {"width": bad, "height": 5}))
    assert (explorer.values, explorer.result) == ({"width": 2, "height": 1}, 2)


def test_pin_keeps_a_ghost_until_reset():
    explorer = make()
    start = explorer.png
    explorer.pin()
    explorer.set(width=8)
    lines = [line for line in explorer.figure.axes[0].lines if line.get_visible()]
    assert sorted((line.get_ydata()[1], line.get_alpha() < 1) for line in lines) == [
        (2, True),
        (8, False),
    ]
    explorer.reset()
    assert explorer.png == start


def test_a_slow_parameter_waits_for_run():
    explorer = make(area, Slider("height", "Height", 1, 1, 10, update="run"))
    explorer.controls["height"].value = 3
    explorer.controls["width"].value = 4
    assert explorer.result is None
    explorer.buttons["Run"].click()
    assert explorer.result == 12


def test_actions_change_state():
    taller = Action("Taller", lambda values, result: {"height": values["height"] + 1})
    explorer = make(area, State("height", 1), actions=[taller])
    explorer.buttons["Taller"].click()
    assert explorer.result == 4


def test_options_can_follow_the_result():
    explorer = make(
        lambda width, pick, skip: width,
        Choice("pick", "Pick", lambda result: range(result)),
        Ticks("skip", "Skip", lambda result: range(result)),
    )
    explorer.set(width=5, pick=4)
    explorer.controls["skip"].spare[3].value = True
    assert explorer.values == {"width": 5, "pick": 4, "skip": (3,)}
    explorer.set(width=3)
    assert explorer.values["pick"] == explorer.controls["pick"].value == 0


@pytest.mark.parametrize("text", ["1,000, 2,000", "0,5 0,7", "1, two", "1, inf"])
def test_unclear_lists_of_numbers_are_refused(text):
    with pytest.raises(InputError, match="sizes"):
        NumberList("sizes", "Sizes", []).accept(text)


def test_a_cached_calculation_repeats_its_notes():
    calls = []

    @cached()
    def slow(width):
        calls.append(width)
        report("2 rows were left out.")
        return width

    explorer = make(slow)
    explorer.set(width=2)
    assert (calls, explorer.notes) == ([2], ["2 rows were left out."])


def test_default_code_reproduces_the_result():
    namespace = {}
    exec(make(start={"width": 6}).code(), namespace)
    assert namespace["result"] == 6


def test_saving_never_overwrites_unasked(tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("my work")
    with pytest.raises(InputError, match="overwrite=True"):
        make().save(path)
    assert path.read_text() == "my work"


def test_users_text_is_drawn_as_it_stands_and_fits():
    label = "cost $ per $1k \\frac"

    def draw_text(result, plot, other):
        other.axes(x="a long label that has to wrap " * 3, y="y")
        plot.axes(title=label, x=label, y=label, yticks=[label, "_b"], ylim=(-1, 2))
        plot.bars([0, 1], [1, 2], horizontal=True, label=label)
        plot.note(label)

    explorer = Explorer("Text", [], lambda: 1, draw_text, panels=2)
    assert layout_faults(explorer.figure) == []
    assert sum("cost" in text for text, _ in visible_texts(explorer.figure)) == 6
    assert (
        b"Oblique" not in dict(explorer.files("svg"))["text.svg"]
    )  # Mathtext would be in italics.


BROKEN = """
from trialwidgets.ui import Explorer, Slider

def test_that_asserts_nothing():
    explorer = Explorer(
        "Broken", [Slider("x", "x", 1, 0, 2)], lambda x: 1 / x, lambda result, plot: None,
        presets={"zero": {"x": 0}},
    )
    explorer._state.start["x"] = 0
    explorer.buttons["Reset"].click()  # ipywidgets swallows what a button's callback raises.
"""


def test_a_broken_callback_fails_the_suite(tmp_path):
    (tmp_path / "test_broken.py").write_text(BROKEN, encoding="utf-8")
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "conftest"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(NOTEBOOKS.parent)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 1
    assert "A widget callback failed" in run.stdout and "ZeroDivisionError" in run.stdout


def test_thirty_runs_of_a_cell_in_a_real_kernel_leave_one_explorer():
    count = (
        "import gc, ipywidgets, matplotlib.figure as m; gc.collect(); "
        "print(len(ipywidgets.widget._instances), "
        "sum(type(x) is m.Figure for x in gc.get_objects()))"
    )
    cell = "from trialwidgets.multisite import explorers\nexplorers.effects()"
    sources = [cell, count, *[cell] * 29, count]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    NotebookClient(notebook, kernel_name="python3", store_widget_state=False).execute()
    first, last = (notebook.cells[i].outputs[0].text.split() for i in (1, -1))
    assert first == last and last[1] == "1"


def test_a_wide_slider_moves_through_round_numbers_and_keeps_its_real_values():
    size = Slider("height", "Height", 20, 4, 5000)
    explorer = make(lambda width, height: height, size)
    slider = explorer.controls["height"]
    assert (slider.min, slider.value, slider.max) == (4, 20, 5000)
    top = slider.get_state()["max"]
    reached = []
    for place in (0, top // 3, 2 * top // 3, top):
        slider.set_state({"value": place})  # As the browser reports a drag.
        reached.append(explorer.result)
    assert reached == pytest.approx([4, 50, 500, 5000], rel=0.5)  # A third is about a decade.
    explorer.set(height=777)
    slider.set_state({"value": slider.get_state()["value"]})
    assert explorer.result == slider.value == 777


def test_folded_controls_count_their_changes_and_labels_can_follow_the_values():
    tall = Slider("height", "Height", 1, 1, 9).only_if(
        lambda values: values["width"] < 5, lambda values: f"Height at {values['width']}"
    )
    explorer = make(area, tall, opening=["width"], presets={"Tall": {"height": 9}})
    explorer.preset("Tall")
    assert explorer._page.more.description == "More settings (1 changed)"
    assert explorer.controls["height"].description == "Height at 2"
    explorer.set(width=5)
    assert explorer._page.folded.children == () and explorer.values["height"] == 9
