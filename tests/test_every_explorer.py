"""What every explorer in the catalog must do."""

import gc
import re
import weakref
from html import unescape
from io import BytesIO
from xml.etree import ElementTree

import ipywidgets as widgets
import pandas as pd
import pytest
from PIL import Image

from tests.code_tools import code_faults
from tests.widget_tools import ends, layout_faults, settle
from trialwidgets import InputError, catalog
from trialwidgets.ui import lifetime

SLIDERS = widgets.IntSlider | widgets.FloatSlider
NOT_WORDS = re.compile(r"\b(nan|inf|None)\b|np\.\w+\(")


def make(name, **start):
    return catalog.explorers(name.split(".")[0])[name](**start)


@pytest.fixture
def explorer(explorer_name):
    made = make(explorer_name)
    yield made
    made.close()


def size_of(png):
    return Image.open(BytesIO(png)).size


def pictures(explorer):
    return [part for part in lifetime.parts(explorer) if isinstance(part, widgets.Image)]


@pytest.mark.slow
def test_every_control_goes_to_both_ends_and_back(explorer):
    """Each move gives a result or a plain message, in at most one frame of unchanged size."""
    sentence, size, figure = explorer.sentence, size_of(explorer.png), explorer.figure
    start, frames, seen = explorer.values, [], {explorer.png}
    pictures(explorer)[0].observe(frames.append, "value")
    for name, control in explorer.controls.items():
        for end in ends(control):
            frames.clear()
            before = explorer.values
            control.value = end
            settle(explorer)
            assert len(frames) <= 1, f"{name}={end} drew {len(frames)} times"
            assert "failed" not in explorer.problem, f"{name}={end}"
            if explorer.problem:  # No result may stay on show for values that it is not for.
                assert explorer.result is None or explorer.values == before
            else:
                assert explorer.sentence.endswith(".") and "Press Run" not in explorer.sentence
                assert not isinstance(control, SLIDERS) or explorer.values[name] == pytest.approx(
                    end
                )
            assert not NOT_WORDS.search(explorer.sentence), f"{name}={end}: {explorer.sentence}"
            assert size_of(explorer.png) == size
            seen.add(explorer.png)
        explorer.set(**start)
        assert (explorer.sentence, explorer.problem) == (sentence, "")
    assert len(pictures(explorer)) == 1
    assert explorer.figure is figure
    assert len(seen) > 1, "no control changes the picture"


def test_it_explains_itself(explorer):
    assert "tw-explorer" in explorer._dom_classes
    assert explorer.sentence.endswith(".")
    for control in explorer.controls.values():
        assert control.description and "$" not in control.description
        assert control.tooltip and control.tooltip != control.description
    if "tau2" in explorer.controls:
        assert "τ = " in explorer.controls["tau2"].description
    for ax in explorer.figure.axes:
        assert ax.get_xlabel() or ax.get_ylabel()
    assert layout_faults(explorer.figure) == []


def test_presets_pin_actions_and_reset(explorer):
    sentence = explorer.sentence
    explorer.buttons["Pin"].click()
    for name, wanted in explorer.presets.items():
        explorer.preset(name)
        plain = {key: value for key, value in wanted.items() if isinstance(value, int | float)}
        assert {key: explorer.values[key] for key in plain} == pytest.approx(plain)
    for button in explorer.buttons.values():
        button.click()
    explorer.buttons["Reset"].click()
    assert (explorer.sentence, explorer.problem) == (sentence, "")


def test_output_degrades_and_saves(explorer, tmp_path):
    bundle, _ = explorer._repr_mimebundle_()
    assert explorer.sentence in bundle["text/plain"]
    assert size_of(bundle["image/png"])[0] == size_of(explorer.png)[0]
    for kind in ("png", "svg", "csv"):
        explorer.save(tmp_path / f"saved.{kind}")
    assert size_of((tmp_path / "saved.png").read_bytes())[0] > size_of(explorer.png)[0]
    assert ElementTree.parse(tmp_path / "saved.svg").getroot().tag.endswith("svg")
    assert not pd.read_csv(tmp_path / "saved.csv").empty


def move_something(explorer):
    """Move the first slider or drop-down that changes the sentence."""
    start, sentence = explorer.values, explorer.sentence
    for control in explorer.controls.values():
        if isinstance(control, SLIDERS):
            tries = [control.value + way * 3 * control.step for way in (1, -1)]
        else:
            tries = ends(control) if isinstance(control, widgets.Dropdown) else []
        for value in tries:
            control.value = value
            settle(explorer)
            if explorer.result is not None and explorer.sentence != sentence:
                return
            explorer.set(**start)
    pytest.fail("No control changes the sentence.")


@pytest.mark.filterwarnings("ignore::trialwidgets.DataWarning")
def test_its_code_gives_its_numbers(explorer, monkeypatch):
    assert code_faults(explorer) == []
    first = explorer.code()
    move_something(explorer)
    assert code_faults(explorer) == []
    for wrong in ("print(42)", first):  # The check can fail: on nonsense, and on stale code.
        monkeypatch.setattr(explorer, "code", lambda wrong=wrong: wrong)
        assert code_faults(explorer) != []


def test_it_opens_with_two_to_four_controls_and_folds_the_rest(explorer):
    page = explorer._page
    assert 2 <= len(page.opening.children) <= 4
    placed = {
        part for box in (page.opening, page.folded, page.after) for part in lifetime.parts(box)
    }
    applying = {name for name, *_ in explorer._state.inputs()}
    assert all(explorer.controls[name] in placed for name in applying & set(explorer.controls))


def test_its_report_has_every_part(explorer):
    report = explorer.report()
    inputs = report.tables["Inputs"]
    assert len(inputs) == len(explorer._state.inputs()) and inputs["Meaning"].all()
    assert len(report.tables) >= 2 and not any(table.empty for table in report.tables.values())
    assert report.citation and report.paragraph.endswith(".")
    assert not NOT_WORDS.search(" ".join([report.paragraph, *inputs["Value"]]))
    page = unescape(report.html())
    for part in (explorer.sentence, report.citation, explorer.code(), *explorer.notes):
        assert part in page


def test_unknown_values_are_refused(explorer):
    before = explorer.values
    with pytest.raises(InputError, match="no_such_name"):
        explorer.set(no_such_name=1)
    assert explorer.values == before


@pytest.mark.slow
def test_rerunning_its_cell_leaves_nothing_behind(explorer_name, monkeypatch):
    """Here three runs against a stand-in kernel; tests/ui runs thirty in a real one."""
    request = {"header": {"msg_type": "execute_request"}, "content": {"code": explorer_name}}
    kernel = type("Kernel", (), {"get_parent": lambda self: request})()
    monkeypatch.setattr(lifetime, "kernel", lambda: kernel)
    figures, live = [], []
    for run in range(3):
        request["header"]["msg_id"] = run
        made = make(explorer_name)
        figures.append(weakref.ref(made.figure))
        live.append(len(widgets.widget._instances))
    gc.collect()
    assert [figure() is None for figure in figures] == [True, True, False]
    assert len(set(live)) == 1
    made.close()
