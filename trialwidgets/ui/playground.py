"""A menu of explorers that builds each one only when it is opened."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as widgets

from trialwidgets.ui import lifetime, markup
from trialwidgets.ui.explorer import Explorer

Factories = Mapping[str, Callable[..., Explorer]]


class Playground(widgets.VBox):
    """`topics` maps each heading to a function that lists its explorers' factories.

    An explorer keeps its values and data while the reader looks at another.
    """

    def __init__(self, topics: Mapping[str, Callable[[], Factories]]) -> None:
        self._topics = topics
        self.opened: dict[str, Explorer] = {}
        self.topic = widgets.ToggleButtons(options=list(topics), style={"button_width": "auto"})
        self.choice = widgets.Dropdown(layout={"width": "auto"}, tooltip="Choose an explorer")
        self._waiting = widgets.HTML(markup.block("Preparing the explorer…"))
        self._stage = widgets.VBox([self._waiting], layout={"overflow": "visible"})
        super().__init__([self.topic, self.choice, self._stage], layout={"max_width": "940px"})
        self.topic.observe(self._list, "value")
        self.choice.observe(self._open, "value")
        self._list()

    @property
    def spare(self) -> list[widgets.Widget]:
        """The widgets that are ours to close though they are not on the page."""
        return [self._waiting, *self.opened.values()]

    def _list(self, _: Any = None) -> None:
        self._stage.children = [self._waiting]
        self._factories = self._topics[self.topic.value]()
        self.choice.options = [(_summary(make), name) for name, make in self._factories.items()]
        self.choice.index = 0

    def _open(self, change: Any) -> None:
        if change.new is None:
            return
        if change.new not in self.opened:
            self._stage.children = [self._waiting]
            self.opened[change.new] = self._factories[change.new]()
        explorer = self.opened[change.new]
        self._stage.children = [explorer]
        for other in self.opened.values():
            other.outputs.discard(self.model_id)
        explorer.outputs.add(self.model_id)  # A saved notebook shows whichever is open.
        explorer.leave_snapshot()

    def close(self) -> None:
        """Release every explorer that was opened."""
        lifetime.release(self, super().close)

    def _repr_mimebundle_(self, **kwargs: Any) -> Any:
        return self.opened[self.choice.value].output_for(self, super()._repr_mimebundle_(**kwargs))

    def __repr__(self) -> str:
        return repr(self.opened[self.choice.value])


def _summary(factory: Callable[..., Explorer]) -> str:
    return (inspect.getdoc(factory) or factory.__name__).splitlines()[0].rstrip(".")
