"""Choosing sites from a real population, with refusals to tick off."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core import citations
from trialwidgets.core.columns import binary_column, find_column, listed
from trialwidgets.core.errors import InputError, report
from trialwidgets.site_selection import california
from trialwidgets.site_selection.population import Population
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
]
_LOOKS = {
    "kept": ("Already recruited", theme.GREEN, "s", "■"),
    "stratified": ("Stratified", theme.BLUE, "o", "●"),
    "optimal": ("D-optimal", theme.RED, "^", "▲"),
}
_MOST_DOTS = 10_000
_MOST_BARS = 10


@dataclass(frozen=True, eq=False)
class Choosing:
    """A selection, the population it came from, and what to draw."""

    selection: Selection
    population: Population
    refused: list[Any]
    axes: tuple[Any, Any]
    name: Any


@cached(4)
def _labelled(data: Dataset) -> pd.DataFrame:
    """The table, renumbered if its own labels cannot tell the sites apart."""
    if _own_labels(data):
        return data.for_step()
    return step("data", pd.DataFrame.reset_index, data, drop=True)


def _own_labels(data: Dataset) -> bool:
    index = data.frame.index
    return index.is_unique and index.inferred_type in ("string", "integer")


def _kept(data: Dataset, recruited: Any) -> list[Any]:
    if recruited is None:
        return []
    frame = _labelled(data)
    try:
        signed = binary_column(frame, recruited)
    except InputError as error:
        raise InputError(
            f"To mark the sites already recruited, the column {recruited!r} must hold 1 and 0, "
            f"or yes and no; it holds {listed(frame[find_column(frame, recruited)].unique())}."
        ) from error
    return frame.index[signed == 1].tolist()


@cached(64)
def _first_choice(
    data: Dataset, covariates: tuple[Any, ...], recruited: Any, size: int, n_optimal: int, seed: int
) -> Selection:
    if n_optimal > size:
        report(f"There are only {size} places, so all that are open go to D-optimal sites.")
    design = {"size": size, "n_optimal": min(n_optimal, size), "keep": _kept(data, recruited)}
    return step("chosen", select_sites, _labelled(data), list(covariates), **design, seed=seed)


def _choose(
    data: Dataset,
    covariates: tuple[Any, ...],
    name: Any,
    recruited: Any,
    refused: tuple[Any, ...],
    axes: Any,
    **design: int,
) -> Choosing:
    selection = _first_choice(data, covariates, recruited, **design)
    population = selection._population
    known = [label for label in refused if label in population.frame.index]
    pairs = list(_pairs(population).values())
    selection = step("chosen", selection.reselect, known) if known else selection
    read(selection, "d", "b_index", "r_x", "sites")
    name = None if name is None else find_column(data.frame, name)
    return Choosing(selection, population, known, axes if axes in pairs else pairs[0], name)


def _pairs(population: Population) -> dict[str, tuple[Any, Any]]:
    """The pairs of moderators that can be plotted. A lone one is plotted against itself."""
    names = list(population.values)[:_MOST_BARS]
    pairs = list(combinations(names, 2)) or [(names[0], names[0])]
    return {f"{a} × {b}": (a, b) for a, b in pairs}


def _tick_boxes(result: Choosing) -> dict[str, Any]:
    frame, roles = result.population.frame, result.selection.roles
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


def _with_margin(values: pd.Series) -> tuple[float, float]:
    margin = 0.06 * (values.max() - values.min())
    return values.min() - margin, values.max() + margin


def _draw(result: Choosing, plane: Panel, bars: Panel) -> None:
    population, selection = result.population, result.selection
    across, up = result.axes
    x, y = (pd.Series(population.values[a].to_numpy(), population.frame.index) for a in result.axes)
    plane.axes(
        title="Chosen sites among all sites",
        x=theme.shorten(across),
        y=theme.shorten(up),
        xlim=_with_margin(x),
        ylim=_with_margin(y),
    )
    every = slice(None, None, -(-len(x) // _MOST_DOTS))
    plane.points(x.iloc[every], y.iloc[every], color=theme.LIGHT, size=2.2, backdrop=True)
    roles = selection.roles
    for role, (label, color, marker, _) in _LOOKS.items():
        sites = roles.index[roles == role]
        if role != "kept" or len(sites):
            plane.points(x.loc[sites], y.loc[sites], label=label, color=color, marker=marker)
    gone = result.refused
    plane.points(x.loc[gone], y.loc[gone], label="Refused", color=theme.INK, marker="x")

    r_x = selection.r_x.iloc[:_MOST_BARS][::-1]
    bars.axes(
        title="Spread" if len(selection.r_x) <= _MOST_BARS else f"Spread (first {_MOST_BARS})",
        x="SD ratio rₓ",
        y="",
        xlim=(0, 4.5),
        ylim=(-0.6, len(r_x) - 0.4),
        yticks=[theme.shorten(name, 20) for name in r_x.index],
    )
    bars.bars(np.arange(len(r_x)), r_x, horizontal=True, color=theme.SKY)
    bars.vline(1)
    for place, value in enumerate(r_x):
        bars.text(value, place, f"{value:.1f}", side="right")


def _describe(result: Choosing) -> str:
    selection, counts = result.selection, result.selection.roles.value_counts()
    kinds = {"kept": "already recruited", "stratified": "stratified", "optimal": "D-optimal"}
    parts = ", ".join(f"{counts[role]} {word}" for role, word in kinds.items() if role in counts)
    refusals = len(result.refused)
    after = f" after {refusals} refusal{'s' * (refusals > 1)}" * bool(refusals)
    return (
        f"These {counts.sum()} of {len(result.population.x):,} sites ({parts}){after} have "
        f"d = {selection.d:.2f}, a B index of {selection.b_index:.2f} and a mean rₓ of "
        f"{selection.r_x.mean():.2f}."
    )


def _tables(result: Choosing) -> dict[str, pd.DataFrame]:
    selection = result.selection
    spread = {f"r_x {name}": value for name, value in selection.r_x.items()}
    return {
        "recruitment-list": selection.recruitment_list(),
        "sample-measures": pd.DataFrame([dict(selection.summary()) | spread]),
    }


def _explorer(title: str, first: list[Any], start: dict[str, Any], **options: Any) -> Explorer:
    # fmt: off
    controls = [
        Slider("n_optimal", "D-optimal sites", 21, 0, 41, limits={"at_least": 0}, update="release",
               tooltip="Sites chosen for the moderators. The rest are a stratified random sample"),
        Slider("size", "Sites in all J", 41, 12, 80, limits={"at_least": 2, "at_most": 300},
               update="release", tooltip="Sites to recruit, those already recruited included"),
        common.seed("release"),
        Choice("axes", "Moderators to plot", lambda result: _pairs(result.population),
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
        _describe,
        panels=(1.5, 1),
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
        State("recruited", None, _ROLES[2].label, _ROLES[2].tooltip),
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
    return _explorer("Choose from your own sites", [picker], {"data": data} | start, height=2.5)
