"""One way of looking at a fitted model, and the explorer that shows such views."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from trialwidgets.core import citations
from trialwidgets.ui import Explorer, Panel
from trialwidgets.ui.charts import named_rows


@dataclass(frozen=True, eq=False)
class View:
    """A result in words, in two panels and in tables. `offers` fills the drop-downs that vary."""

    sentence: str
    draw: Callable[[Panel, Panel], None]
    tables: dict[str, pd.DataFrame]
    details: pd.DataFrame | None = None
    offers: dict[str, Any] = field(default_factory=dict)
    protocol: str = ""
    exhibits: dict[str, pd.DataFrame] = field(default_factory=dict)

    def __repr__(self) -> str:
        return self.sentence


def view_explorer(
    title: str, parameters: Sequence[Any], compute: Callable[..., View], **options: Any
) -> Explorer:
    """An explorer whose results are views."""
    return Explorer(
        title,
        parameters,
        compute,
        lambda view, *panels: view.draw(*panels),
        details=lambda view: view.details,
        tables=lambda view: view.tables,
        protocol=lambda view: view.protocol or view.sentence,
        exhibits=lambda view: view.exhibits or {"Results": next(iter(view.tables.values()))},
        citation=citations.LOWE,
        **options,
    )


def ranking(panel: Panel, values: pd.Series, most: int = 24, **axes: Any) -> None:
    """A bar for each of the named values, the first at the top."""
    panel.bars(named_rows(panel, values.index, most, **axes), values, horizontal=True)
