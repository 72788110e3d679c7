"""The exercise check and the table comparison."""

import numpy as np
import pandas as pd
import pytest

from trialwidgets import InputError
from trialwidgets.multisite import published
from trialwidgets.ui import Exercise, checker, show_comparison

check = checker({1: Exercise(lambda: 0.5, "A <half>."), 2: Exercise(lambda: "FIRC", "A name.")})


@pytest.mark.parametrize("answer", [0.5, 0.504, np.float32(0.5), [0.5], pd.Series([0.5])])
def test_right_answers(answer):
    assert check(1, answer)


@pytest.mark.parametrize("answer", [0.51, "half", [0.5, 0.5], np.nan, {}, print, [[1], [1, 2]]])
def test_wrong_answers_get_a_hint_and_never_raise(answer):
    assert not check(1, answer)
    assert "A &lt;half&gt;." in check(1, answer)._repr_html_()


def test_words_and_unknown_exercises():
    assert check(2, " firc") and not check(2, 3)
    with pytest.raises(InputError, match="one of 1, 2"):
        check(3, 0.5)


def test_a_comparison_marks_and_explains_differences():
    card = published.scorecard()
    html = show_comparison(card, "MDESSD, individual")._repr_html_()
    assert "0.247&nbsp;≠ (0.35)" in html and "99.7% power" in html
    marked = show_comparison(card, "MDESSD, individual", caption="<p>", mark=["n=20, J=50"])
    assert marked._repr_html_().count("outline:") == 1 and "&lt;p&gt;" in marked._repr_html_()
    ragged = show_comparison(card, "R² at the MDESD, cluster")._repr_html_()
    assert "<th>J=8</th><th>J=10</th><th>J=12</th><th>J=20</th>" in ragged
