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
    State,
    Ticks,
    cached,
    common,
    theme,
)
from trialwidgets.ui.code import read, step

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
    found = pd.DataFrame(np.nan, ["mean effect", *chosen.r_x.index], ["These sites", "Stratified"])
    try:
        found["These sites"] = step("detectable", chosen.detectable, **trial).to_numpy()
    except InputError as error:
        report(f"A trial in these sites could not estimate every slope. {error}")
    with collect_reports(), suppress(InputError):  # The alternative's faults are not the plan's.
        plain = _select("stratified", **design, n_optimal=0)
        found["Stratified"] = step("if_stratified", plain.detectable, **trial).to_numpy()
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

    found = result.detectable.iloc[:_MOST_BARS][::-1]
    bars.axes(
        title="Smallest detectable",
        x="Effect or slope (SD)",
        y="",
        xlim=(0, 1.1),
        ylim=(-0.6, len(found) - 0.4),
        yticks=[theme.shorten(name, 20) for name in found.index],
    )
    places = np.arange(len(found))
    bars.bars(places, found["These sites"], horizontal=True, color=theme.SKY)
    bars.points(found["Stratified"], places, label="Stratified draw", color=theme.INK, marker="|")
    for place in places[found["These sites"].notna()]:
        bars.text(0, place, f"{found.iloc[place, 0]:.2f}", side="right")


def _tables(result: Choosing) -> dict[str, pd.DataFrame]:
    selection = result.selection
    spread = {f"r_x {name}": value for name, value in selection.r_x.items()}
    return {
        "recruitment-list": result.recruits,
        "sample-measures": pd.DataFrame([dict(selection.summary()) | spread]),
    }


def _explorer(title: str, first: list[Any], start: dict[str, Any], **options: Any) -> Explorer:
    # fmt: off
    controls = [
        Slider("n_optimal", "D-optimal sites", 21, 0, 41, limits={"at_least": 0}, update="release",
               tooltip="Sites chosen for the moderators. The rest are a stratified random sample"),
        Slider("size", "Sites in all J", 41, 12, 80, limits={"at_least": 2, "at_most": 300},
               update="release", tooltip="Sites to recruit, those already recruited included"),
        Slider("backups", "Backups for each place", 3, 0, 5, update="release",
               limits={"at_least": 0, "at_most": 20}, tooltip="Each backup is a different site"),
        *PLANNING_VALUES,
        common.seed("release"),
        Choice("axes", "Moderators to plot", lambda result: _pairs(result.selection),
               tooltip="This changes only the picture. The selection uses every moderator"),
        Ticks("refused", "Tick a site that refuses (it then moves to the end)", _tick_boxes,
              tooltip="Its first replacement takes its place, and every other site stays"),
    ]
    # fmt: on
    return Explorer(
        title,
        [*first, *controls],
        _choose,
        _draw,
        protocol.describe,
        panels=(1.3, 1),
        protocol=protocol.paragraphs,
        exhibits=protocol.exhibits,
        tables=_tables,
        opening=["data", "covariates", "n_optimal", "size"],
        citation=citations.TIPTON,
        start=start,
        **options,
    )


class _FixedData(State):
    """A table that can be given in code, but has no picker on the page."""

    def accept(self, value: Any) -> Dataset:
        return value if isinstance(value, Dataset) else Dataset.from_frame(value)


class _FixedColumns(State):
    """Column names that can be given in code, as the tuple that the caches need."""

    def accept(self, value: Any) -> tuple[Any, ...]:
        return tuple(value) if np.iterable(value) and not isinstance(value, str) else (value,)


def compromise(data: pd.DataFrame | None = None, **start: Any) -> Explorer:
    """A stratified sample topped up with D-optimal sites: California's, or those of `data`."""
    ours = data is None
    table = Dataset(_CALIFORNIA.load(), _CALIFORNIA.name, _CALIFORNIA.code) if ours else data
    fixed = [
        _FixedData("data", table, "Data", "The population, one row a site"),
        _FixedColumns("covariates", california.MODERATORS, _ROLES[0].label, _ROLES[0].tooltip),
        State("name", "school" if ours else None, _ROLES[1].label, _ROLES[1].tooltip),
        *(State(role.name, None, role.label, role.tooltip) for role in _ROLES[2:]),
    ]
    presets = {
        "All stratified": {"n_optimal": 0},
        "Five D-optimal": {"n_optimal": 5},
        "About half and half": {"n_optimal": 21},
        "All D-optimal": {"n_optimal": 41},
    }
    return _explorer("Which schools should you recruit?", fixed, start, presets=presets, height=3.2)


def own_data(data: Any = _CALIFORNIA.name, **start: Any) -> Explorer:
    """A recruitment list from your own table of sites, or the measures of your own sample."""
    picker = DataPicker([_CALIFORNIA], _ROLES)
    return _explorer("Choose from your own sites", [picker], {"data": data} | start, height=2.7)
