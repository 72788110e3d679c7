"""A live frame takes short cuts. It must still be the picture that matplotlib would draw."""

from io import BytesIO

import matplotlib
import numpy as np
import pytest
from PIL import Image

from trialwidgets.multisite import explorers
from trialwidgets.ui import Panel, theme
from trialwidgets.ui.canvas import Canvas
from trialwidgets.ui.png import compact_png


def pixels(png):
    return np.asarray(Image.open(BytesIO(png)).convert("RGB")).astype(int)


def empty():
    panel = Panel()
    panel.axes(x="x", y="y", xlim=(0, 1), ylim=(0, 1))
    return panel


def red_box(picture):
    rows, columns = np.nonzero(picture[..., 0] - picture[..., 2] > 100)
    return [rows.min(), rows.max(), columns.min(), columns.max()]


@pytest.mark.parametrize("words", ["0.14", "τ² = $5 or $6\nsixty pupils in each"])
@pytest.mark.parametrize("where", ["above", "below", "left", "right", "upper left", "lower right"])
def test_words_stand_where_matplotlib_puts_them(words, where):
    panel, canvas, out = empty(), Canvas([1], 3), BytesIO()
    if " " in where:
        panel.note(words, corner=where, color="red")
    else:
        panel.text(0.5, 0.5, words, side=where, color="red")
    live = pixels(canvas.render([panel]))
    canvas.figure.savefig(out, format="png", dpi=theme.DPI)
    assert red_box(live) == pytest.approx(red_box(pixels(out.getvalue())), abs=6)


@pytest.mark.parametrize("side", ["left", "right", "above", "below"])
def test_words_that_overhang_the_picture_are_cut_at_its_edge(side):
    panel = empty()
    panel.text(0.5, 0.5, "\n".join(["W" * 200] * 40), side=side, color="red")
    picture = pixels(Canvas([1], 3).render([panel]))
    top, bottom, left, right = red_box(picture)
    gaps = {"above": top, "below": 450 - bottom, "left": left, "right": 1290 - right}
    assert gaps[side] < 12


def test_a_frame_does_not_depend_on_the_frames_before_it():
    rng, canvas = np.random.default_rng(0), Canvas([1], 3)
    for _ in range(8):
        panel, (height, size, color) = empty(), rng.integers(2, size=3)
        panel.line([0, 0.5, 1], [0.2, 0.3 + height / 2, np.nan][::-1], color=theme.COLORS[color])
        panel.points(np.linspace(0, 1, 2 + size), 0.5, hollow=bool(color))
        panel.text(0.5, 0.6, f"{height}", color=theme.COLORS[size])
        assert (pixels(canvas.render([panel])) == pixels(Canvas([1], 3).render([panel]))).all()


def test_a_saved_picture_keeps_its_white_and_its_colours():
    panel = empty()
    panel.bars(np.linspace(0.1, 0.9, len(theme.COLORS)), 0.8, width=0.1, color=theme.COLORS)
    panel.band([0, 1], 0.5, 0.9)
    png = Canvas([1], 3).render([panel])
    live, saved = pixels(png), pixels(compact_png(png))
    assert saved[0, 0].tolist() == [255, 255, 255]
    assert np.quantile(np.abs(live - saved), 0.99) <= 10


@pytest.mark.parametrize("bbox", ["standard", "tight"])
def test_a_reports_picture_is_the_printed_one_whatever_the_users_settings(bbox):
    explorer = explorers.mdes()
    with matplotlib.rc_context({"savefig.bbox": bbox}):
        (_, printed), reported = *explorer.files("png"), explorer.report().png
    assert np.quantile(np.abs(pixels(printed) - pixels(reported)), 0.99) <= 10
