"""The report, as HTML and as Markdown."""

from html.parser import HTMLParser
from importlib.metadata import version

import mistune
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trialwidgets import InputError
from trialwidgets.core.errors import report
from trialwidgets.ui import Choice, Explorer, Report, Slider, markup

OURS = {"html", "head", "meta", "title", "style", "body", "h1", "h2", "p", "ul", "li", "img", "br"}
OURS |= {"small", "table", "thead", "tbody", "tr", "th", "td", "pre", "code"}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data


def pages(made):
    return Page(made.html()), Page(mistune.html(made.markdown()))


def explorer(**options):
    def compute(a, b, kind):
        report("Mind the gap.")
        return a + b

    parameters = [
        Slider("a", "First", 1, 0, 9, tooltip="What is added to"),
        Slider("b", "Second", 2, 0, 9, tooltip="What is added"),
        Choice("kind", "Kind", {"A plain sum": "+"}).only_if(lambda values: values["a"] > 3),
    ]
    draw = lambda total, plot: plot.points(0, total)  # noqa: E731
    return Explorer("Sums", parameters, compute, draw, "It is {}.".format, opening=["a"], **options)


def test_both_formats_hold_everything_and_only_what_applies():
    made = explorer(protocol="We will find {}.".format, citation="Euclid, Elements.")
    assert "A plain sum" not in made.report().html()
    made.set(a=5)
    for page in pages(made.report()):
        wanted = ["We will find 7.", "It is 7.", "Mind the gap.", "What is added", "A plain sum"]
        wanted += ["Euclid, Elements.", version("trialwidgets"), "a=5, b=2"]
        assert [part for part in wanted if part not in page.text] == []
        assert page.tags.count("img") == 1 and page.tags.count("table") == 2


def test_saving_picks_the_format_and_replaces_nothing(tmp_path):
    made = explorer()
    made.save(tmp_path / "plan.HTML")
    made.save(tmp_path / "plan.md")
    assert (tmp_path / "plan.HTML").read_text(encoding="utf-8") == made.report().html()
    assert (tmp_path / "plan.md").read_text(encoding="utf-8").startswith("# Sums\n\nIt is 3.")
    with pytest.raises(InputError, match="overwrite=True"):
        made.save(tmp_path / "plan.md")


PIECES = [
    "<script>",
    "<b>",
    "&amp;",
    "|",
    "*a*",
    "_b_",
    "`",
    "```",
    "[x](y)",
    "![",
    "#",
    "1.",
    "- ",
]


@given(st.lists(st.sampled_from([*PIECES, "$x$", "\\", " ", "\n", "~~z~~", ">"]), min_size=1))
def test_users_text_stays_text(pieces):
    text = "".join(pieces) + "end"
    table = pd.DataFrame({text: [text]})
    made = Report(text, " ".join(text.split()), [text], b"", text, {text: table}, text, text)
    for page in pages(made):
        assert set(page.tags) <= OURS
        assert " ".join(page.text.split()).count(" ".join(text.split())) >= 9
        assert page.tags.count("td") == page.tags.count("li") == 1


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ([0.1, 0.125, None], ["0.100", "0.125", "–"]),
        ([2.0, 12.25], ["2.00", "12.25"]),
        ([40.0, 76.0], ["40", "76"]),
        ([0.001, 250_000.0], ["0.001", "250,000"]),
        ([1e-9, 0.5], ["1e-09", "0.5"]),
    ],
)
def test_a_column_of_like_numbers_keeps_its_trailing_zeros(values, shown):
    rows = markup.cells(pd.DataFrame({"x": values}), 10)[1]
    assert [row[0] for row in rows] == shown
