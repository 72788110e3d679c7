"""Every explorer behind one list of questions. Each is built only when it is opened."""

import inspect
import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from html import escape
from typing import Any
from urllib.parse import parse_qs

import ipywidgets as widgets
from IPython.display import display_html

from trialwidgets.core.errors import InputError
from trialwidgets.ui import address, lifetime, markup
from trialwidgets.ui.compat import as_label
from trialwidgets.ui.explorer import Explorer
from trialwidgets.ui.file_fields import paths_allowed
from trialwidgets.ui.page import fill, stylesheet

Factories = Mapping[str, Callable[..., Explorer]]
_MOST_FOUND = 10
_FILLER = re.compile(
    r"(?i)\b(a|an|the|i|my|is|do|does|can|of|to|in|for|how|what|which|should|many|much)\b"
)
_BANNER = "<b>trialwidgets</b> Plan a randomized trial, and write it up."
_HELP = (
    "Drag a slider, or type any value in its box, and point at a label for its meaning. "
    "<b>Report</b> downloads the result as a section of a proposal. To share a what-if, copy this "
    "page's address. For learning and planning; not validated for running a clinical trial."
)
#: In the app, this keeps the browser's address equal to the link.
_FOLLOW = """<script>new MutationObserver(() => {
    const link = document.querySelector('.tw-link a');
    if (link && link.search !== location.search) history.replaceState(null, '', link.search);
}).observe(document.body, {childList: true, subtree: true})</script>"""


class Playground(widgets.VBox):
    """`topics` maps each heading to a function that lists its explorers' factories.

    `questions` gives, under each heading, the question that each explorer answers, so that all
    can be searched without being imported. An explorer keeps its values and data while the reader
    looks at another. In the app, the page's address holds the explorer and its settings.
    """

    _ipython_display_ = None  # Version 7 of ipywidgets would use it in place of our output.

    def __init__(
        self,
        topics: Mapping[str, Callable[[], Factories]],
        questions: Mapping[str, Mapping[str, str]] | None = None,
    ) -> None:
        self._topics, self._questions = topics, dict(questions or {})
        self._heading_of = {name: at for at, names in self._questions.items() for name in names}
        self._in_app, self._current = not paths_allowed(), ""
        self.opened: dict[str, Explorer] = {}
        self.search = widgets.Text(placeholder="Search: sample size, dose, budget…")
        self.topic = widgets.ToggleButtons(options=list(topics), style={"button_width": "auto"})
        self.choice = widgets.RadioButtons().add_class("tw-questions")
        self._hint, self._link = widgets.HTML(), widgets.HTML().add_class("tw-link")
        self._waiting = widgets.HTML(markup.block("Preparing the explorer…"))
        self._stage = widgets.VBox([self._waiting]).add_class("tw-stage")
        ask = widgets.HTML(stylesheet("playground") + "What is your question?").add_class("tw-ask")
        menu = widgets.VBox([ask, self.search, self.topic, self._hint, self.choice])
        body = widgets.Box([menu.add_class("tw-menu"), self._stage]).add_class("tw-body")
        banner = widgets.HBox([widgets.HTML(_BANNER), self._link]).add_class("tw-banner")
        footer = widgets.HTML(_HELP).add_class("tw-footer")
        super().__init__([banner, body, footer] if self._in_app else [body])
        self.add_class("tw-playground")
        self._unplaced = [banner, footer, self._waiting]
        self.search.observe(self._find, "value")
        self.topic.observe(self._list, "value")
        self.choice.observe(self._open, "value")
        self._follow(os.environ.get("QUERY_STRING", "") if self._in_app else "")

    @property
    def spare(self) -> list[widgets.Widget]:
        """The widgets that are ours to close though they are not on the page."""
        return [*self._unplaced, *self.opened.values()]

    def _follow(self, query: str) -> None:
        """Open what an address asks for, or else the first explorer."""
        name = parse_qs(query).get("explorer", [""])[-1]
        if name not in self._heading_of:
            self._list()
            unknown = f"There is no explorer called {name!r:.60}, so here is the first."
            return fill(self._hint, markup.notes([unknown] if name else []))
        self._current, self.topic.value = name, self._heading_of[name]
        self._list()
        explorer = self.opened[name]
        with suppress(InputError), explorer.showing_failures():
            explorer.move(address.settings(query, explorer))

    def _offer(self, questions: Mapping[str, str], chosen: str | None) -> None:
        self.choice.unobserve(self._open, "value")
        self.choice.options = [(as_label(text), name) for name, text in questions.items()]
        self.choice.value = None
        self.choice.observe(self._open, "value")
        self.choice.value = chosen

    def _list(self, _: Any = None) -> None:
        self.search.unobserve(self._find, "value")
        self.search.value = ""
        self.search.observe(self._find, "value")
        fill(self._hint, "")
        asked = self._questions.get(self.topic.value, {})
        factories = self._topics[self.topic.value]()
        self._heading_of |= dict.fromkeys(factories, self.topic.value)
        questions = {name: asked.get(name) or _summary(make) for name, make in factories.items()}
        self._offer(
            questions, self._current if self._current in questions else next(iter(questions))
        )

    def _find(self, change: Any) -> None:
        """List the questions that share the most words with the search. Rare words count most."""
        stems = {
            word[:5].rstrip("s") for word in re.findall(r"\w+", _FILLER.sub("", change.new.lower()))
        }
        if not stems:
            return None if change.new.strip() else self._list()
        scores: dict[tuple[str, str], float] = {}
        for stem in stems:
            hits = [
                (name, text)
                for heading, questions in self._questions.items()
                for name, text in questions.items()
                if re.search(rf"\b{stem}", f"{text} {heading} {name.replace('_', ' ')}".lower())
            ]
            scores |= {hit: scores.get(hit, 0) + 1 + 1 / len(hits) for hit in hits}
        found = dict(sorted(scores, key=lambda hit: -scores[hit])[:_MOST_FOUND])
        words = "Best matches, from every topic:" if found else "Nothing matches. Try other words."
        fill(self._hint, markup.notes([words]))
        self._offer(found, self._current if self._current in found else None)

    def _open(self, change: Any) -> None:
        if (name := change.new) is None:
            return
        if name not in self.opened:
            self._stage.children = [self._waiting]
            self.opened[name] = self._topics[self._heading_of[name]]()[name]()
            self.opened[name].watchers.append(self._changed)
        self._current, self._stage.children = name, [self.opened[name]]
        for other in self.opened.values():
            other.outputs.discard(self.model_id)
        self.opened[name].outputs.add(self.model_id)  # A saved notebook shows whichever is open.
        self.opened[name].leave_snapshot()
        self._changed()

    def _changed(self) -> None:
        if self._in_app:
            query = escape(address.query(self._current, self.opened[self._current]))
            tip = "It holds the settings, and nothing of a table that you uploaded"
            self._link.value = f'<a href="?{query}" title="{tip}">Link to these settings</a>'

    def close(self) -> None:
        """Release every explorer that was opened."""
        lifetime.release(self, super().close)

    def _repr_mimebundle_(self, **_: Any) -> Any:
        if self._in_app:
            display_html(_FOLLOW, raw=True)
        return self.opened[self._current].output_for(self)

    def __repr__(self) -> str:
        return repr(self.opened[self._current])


def _summary(factory: Callable[..., Explorer]) -> str:
    return (inspect.getdoc(factory) or factory.__name__).splitlines()[0].rstrip(".")
