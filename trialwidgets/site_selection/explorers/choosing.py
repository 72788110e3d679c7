"""Choosing sites from a real population, with refusals to tick off."""

from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core import citations
from trialwidgets.core.columns import binary_column, find_column, listed
from trialwidgets.core.errors import InputError, collect_reports, report
from trialwidgets.site_selection import california
from trialwidgets.site_selection.explorers import protocol
from trialwidgets.site_selection.explorers.detectable import PLANNING_VALUES
from trialwidgets.site_selection.explorers.protocol import Choosing
from trialwidgets.site_selection.selection import Selection, select_sites
from trialwidgets.ui import (
    Choice,
    DataPicker,
    Dataset,
    Example,
    Explorer,
    Panel,
    Role,
    Slider,
    Ticks,
    cached,
    theme,
)
from trialwidgets.ui.charts import named_rows
from trialwidgets.ui.code import read, step
from trialwidgets.ui.common import seed

_CALIFORNIA = Example(
    "California's elementary schools",
    california.schools,
    "from trialwidgets.site_selection import california\n\ndata = california.schools()",
    {"covariates": tuple(california.MODERATORS), "name": "school"},
)
_ROLES = [
    Role("covariates", "Moderators", "Numbers or categories that describe each site", many=True),
    Role("name", "Site's name", "Shown beside the tick boxes", optional="row label"),
    Role("recruited", "Already recruited", "1 or yes for each site to keep", optional="none"),
    Role("excluded", "Cannot take part", "1 or yes for each site to pass over", optional="none"),
]
_LOOKS = {
    "kept": ("Already recruited", theme.GREEN, "s", "■"),
    "stratified": ("Stratified", theme.BLUE, "o", "●"),
    "optimal": ("D-optimal", theme.RED, "^", "▲"),
}
_DRAWS = ["least", "median", "most"]
_MOST_DOTS = 10_000
_MOST_BARS = 10


@cached(4)
def _labelled(data: Dataset) -> pd.DataFrame:
    """The table, renumbered if its own labels cannot tell the sites apart."""
    index = data.frame.index
    if index.is_unique and index.inferred_type in ("string", "integer"):
        return data.for_step()
    return step("data", pd.DataFrame.reset_index, data, drop=True)


def _marked(data: Dataset, column: Any) -> list[Any]:
    if column is None:
        return []
    frame = _labelled(data)
    try:
        return frame.index[binary_column(frame, column) == 1].tolist()
    except InputError as error:
        raise InputError(
            f"To mark sites, the column {column!r} must hold 1 and 0, or yes and no; "
            f"it holds {listed(frame[find_column(frame, column)].unique())}."
        ) from error


@cached(64)
def _select(
    variable: str, data: Dataset, covariates: Any, recruited: Any, excluded: Any, **design: Any
) -> Selection:
    marked = {"keep": _marked(data, recruited), "exclude": _marked(data, excluded)}
    design |= {key: sites for key, sites in marked.items() if sites}
    return step(variable, select_sites, _labelled(data), list(covariates), **design)


@cached(16)
def _if_stratified(plain: Selection, **trial: Any) -> Any:
    """The least, the median and the most that stratified samples detect."""
    draws = step("if_stratified", plain.if_stratified, **trial)
    return draws.quantile([0, 0.5, 1], interpolation="lower").T.replace(np.inf, np.nan)


def _choose(
    name: Any, refused: tuple[Any, ...], axes: Any, n_optimal: int, backups: int, **design: Any
) -> Choosing:
    trial, size = {each.name: design.pop(each.name) for each in PLANNING_VALUES}, design["size"]
    if n_optimal > size:
        report(f"There are only {size} places, so all that are open go to D-optimal sites.")
    chosen = _select("chosen", **design, n_optimal=min(n_optimal, size))
    known = [label for label in refused if label in chosen.population.frame.index]
    chosen = step("chosen", chosen.reselect, known) if known else chosen
    step("measures", chosen.summary)
    read(chosen, "b_index_generalizer", "r_x")
    found = pd.DataFrame(np.nan, ["mean effect", *chosen.r_x.index], ["chosen", *_DRAWS])
    try:
        found["chosen"] = step("detectable", chosen.detectable, **trial).to_numpy()
    except InputError as error:
        report(f"A trial in these sites could not estimate every slope. {error}")
    with collect_reports(), suppress(InputError):  # The alternative's faults are not the plan's.
        design["seed"] = 0  # Its draws have their own seeds, so one answer serves all.
        plain = _select("stratified", **design, n_optimal=0)
        found[_DRAWS] = _if_stratified(plain, **trial)
    recruits = step("recruits", chosen.recruitment_list, replacements=backups)
    name = None if name is None else find_column(design["data"].frame, name)
    pairs = list(_pairs(chosen).values())
    axes = axes if axes in pairs else pairs[0]
    return Choosing(chosen, recruits, found, trial, known, axes, name)


def _pairs(selection: Selection) -> dict[str, tuple[Any, Any]]:
    """The pairs of moderators that can be plotted. A lone one is plotted against itself."""
    names = list(selection.population.values)[:_MOST_BARS]
    pairs = list(combinations(names, 2)) or [(names[0], names[0])]
    return {f"{a} × {b}": (a, b) for a, b in pairs}


def _tick_boxes(result: Choosing) -> dict[str, Any]:
    frame, roles = result.selection.population.frame, result.selection.roles
    labels = [*roles.index.tolist(), *result.refused]
    names = (
        labels
        if result.name is None
        else frame.loc[labels, result.name].astype(object).fillna("").tolist()
    )
    leads = [f"{_LOOKS[role][3]} {place}." for place, role in enumerate(roles, start=1)]
    leads += ["×"] * len(result.refused)
    boxes: dict[str, Any] = {}
    for lead, name, label in zip(leads, names, labels, strict=True):
        words = f"{lead} {' '.join(str(name).split())}"
        while words in boxes:  # Two refusals can share a name.
            words += "\N{NO-BREAK SPACE}"
        boxes[words] = label
    return boxes


def _draw(result: Choosing, plane: Panel, bars: Panel) -> None:
    population, selection = result.selection.population, result.selection
    across, up = result.axes
    x, y = (pd.Series(population.values[a].to_numpy(), population.frame.index) for a in result.axes)
    room = 0.05 * (y.max() - y.min())  # The chosen sites are often at the very edge.
    labels: dict[str, Any] = {"x": theme.shorten(across), "y": theme.shorten(up)}
    ends = (y.min() - room, y.max() + room) if room else None
    plane.axes(title="Chosen sites among all sites", ylim=ends, **labels)
    every = slice(None, None, -(-len(x) // _MOST_DOTS))
    plane.points(x.iloc[every], y.iloc[every], color=theme.LIGHT, size=2.2, backdrop=True)
    roles = selection.roles
    for role, (label, color, marker, _) in _LOOKS.items():
        sites = roles.index[roles == role]
        if role != "kept" or len(sites):
            plane.points(x.loc[sites], y.loc[sites], label=label, color=color, marker=marker)
    gone = result.refused
    plane.points(x.loc[gone], y.loc[gone], label="Refused", color=theme.INK, marker="x")

    found, words = result.detectable.iloc[:_MOST_BARS], "Effect or slope (SD)"
    rows = named_rows(bars, found.index, 20, title="Smallest detectable", x=words, xlim=(0, 1.1))
    bars.bars(rows, found["chosen"], horizontal=True, color=theme.SKY)
    below = rows + 0.25  # Clear of the numbers.
    bars.segments(found["least"], below, found["most"], below, color=theme.INK, width=1, fit=False)
    bars.points(found["median"], below, label="9 stratified draws", color=theme.INK, size=5)
    for row, value in zip(rows, found["chosen"], strict=True):
        bars.text(0, row, "" if np.isnan(value) else f"{value:.2f}", side="right")


def _tables(result: Choosing) -> dict[str, pd.DataFrame]:
    selection = result.selection
    spread = {f"r_x {name}": value for name, value in selection.r_x.items()}
    return {
        "recruitment-list": result.recruits,
        "sample-measures": pd.DataFrame([dict(selection.summary()) | spread]),
    }


def _explorer(title: str, start: dict[str, Any], **options: Any) -> Explorer:
    # fmt: off
    controls = [
        DataPicker([_CALIFORNIA], _ROLES),
        Slider("n_optimal", "D-optimal sites", 21, 0, 41, limits={"at_least": 0}, update="release",
               tooltip="Sites chosen for the moderators. The rest are a stratified random sample"),
        Slider("size", "Sites in all J", 41, 12, 80, limits={"at_least": 2, "at_most": 300},
               update="release", tooltip="Sites to recruit, those already recruited included"),
        Slider("backups", "Backups for each place", 3, 0, 5, update="release",
               limits={"at_least": 0, "at_most": 20}, tooltip="Each backup is a different site"),
        *PLANNING_VALUES,
        seed("release"),
        Choice("axes", "Moderators to plot", lambda result: _pairs(result.selection),
               tooltip="This changes only the picture. The selection uses every moderator"),
        Ticks("refused", "Tick a site that refuses (it then moves to the end)", _tick_boxes,
              tooltip="Its first replacement takes its place, and every other site stays"),
    ]
    # fmt: on
    return Explorer(
        title,
        controls,
        _choose,
        _draw,
        protocol.describe,
        panels=(1.3, 1),
        protocol=protocol.paragraphs,
        exhibits=protocol.exhibits,
        tables=_tables,
        citation=citations.TIPTON,
        start=start,
        **options,
    )


def compromise(data: pd.DataFrame | None = None, **start: Any) -> Explorer:
    """A stratified sample topped up with D-optimal sites: California's, or those of `data`."""
    if data is not None:
        start = {"data": data, "covariates": california.MODERATORS} | start
    presets = {
        "All stratified": {"n_optimal": 0},
        "Five D-optimal": {"n_optimal": 5},
        "About half and half": {"n_optimal": 21},
        "All D-optimal": {"n_optimal": 41},
    }
    title, opening = "Which schools should you recruit?", ("n_optimal", "size")
    return _explorer(title, start, opening=opening, presets=presets, height=3.2)


def own_data(data: Any = _CALIFORNIA.name, **start: Any) -> Explorer:
    """A recruitment list from your own table of sites, or the measures of your own sample."""
    title, opening = "Choose from your own sites", ("data", "covariates", "n_optimal", "size")
    return _explorer(title, {"data": data} | start, opening=opening, height=2.7)
