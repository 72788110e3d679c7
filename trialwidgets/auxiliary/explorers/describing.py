"""Views of a fitted model that describe its covariates, to help choose and judge subgroups."""

from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.auxiliary.explorers import shared
from trialwidgets.auxiliary.explorers.view import View, ranking
from trialwidgets.auxiliary.model import AuxiliaryModel
from trialwidgets.auxiliary.preparation import MOST_MISSING
from trialwidgets.core.errors import InputError
from trialwidgets.ui import Panel, theme
from trialwidgets.ui.charts import named_rows, two_histograms
from trialwidgets.ui.code import step

_ROWS = 10
_MOST_POINTS = 1500


def subgroups(model: AuxiliaryModel, by: Any) -> list[Any]:
    """The subgroups on offer. Predicted error starts from its worst decile."""
    labels = model.splits.get(by).grouping.labels
    return labels[::-1] if by == shared.PREDICTED_ERROR else labels


def chosen(value: Any, options: list[Any]) -> Any:
    """`value` if it is still on offer, and otherwise the first option, as a drop-down does."""
    return next((option for option in options if option == value), options[0])


def _shares(panel: Panel, own: pd.Series, rest: pd.Series, **axes: Any) -> None:
    rows = named_rows(panel, own.index, percent="x", **axes)
    panel.bars(rows, rest, horizontal=True, color=theme.LIGHT, label="The rest")
    panel.points(own, rows, color=theme.BLUE, label="Subgroup")


def _distributions(panel: Panel, column: pd.Series, inside: Any) -> None:
    """A covariate's histogram or levels, in the subgroup and in the rest."""
    name, seen = theme.shorten(column.name), column.notna().to_numpy()
    if not seen.any():
        panel.axes(title="One covariate", x=name, y="Share of rows")
        panel.note("Every value is missing", corner="center")
    elif pd.api.types.is_numeric_dtype(column):
        values = column.to_numpy()
        edges = np.histogram_bin_edges(values[seen], 24)
        ends = (edges[0], edges[-1])
        panel.axes(title="One covariate", x=name, y="Share of rows", xlim=ends, percent="y")
        two_histograms(panel, edges, {"The rest": values[~inside], "Subgroup": values[inside]})
    else:
        levels = column.value_counts().index[:_ROWS]
        rest, own = (
            column[side].value_counts().reindex(levels, fill_value=0) / side.sum()
            for side in (~inside, inside)
        )
        _shares(panel, own, rest, title="One covariate", x="Share of rows", y=name)


def inspect(model: AuxiliaryModel, by: Any, subgroup: Any, covariate: Any, gaps: bool) -> View:
    """A subgroup against the rest: its largest differences in means or, with `gaps`, in gaps."""
    subgroup = chosen(subgroup, labels := subgroups(model, by))
    table = step("table", model.compare, by=by, subgroup=subgroup)
    inside = model.splits.get(by).grouping.rows(subgroup)
    covariates = model.data.covariates
    mostly_known = table[["missing", "missing_rest"]].max(axis=1) <= MOST_MISSING
    means = table[mostly_known].head(_ROWS)  # The mean of a few stray values would mislead.
    missing = table[table["missing"] + table["missing_rest"] > 0]
    order = np.argsort(-np.abs(missing["missing"] - missing["missing_rest"]), kind="stable")
    missing = missing.iloc[order[:_ROWS]]

    def draw(largest: Panel, one: Panel) -> None:
        if gaps:
            own, rest = missing["missing"], missing["missing_rest"]
            _shares(largest, own, rest, title="Gaps", x="Share missing", xlim=(0, 1.03))
            if missing.empty:
                largest.note("Nothing is missing", corner="center")
        else:
            title, label = "Largest differences", "Subgroup − rest (SD)"
            ranking(largest, means["difference_sd"], title=title, x=label, xlim=(-2, 2))
            largest.vline(0, color=theme.INK, style="-")
        _distributions(one, covariates[covariate], inside)

    sentence = (
        f"This subgroup ({shared.subgroup_in_words(by, subgroup)}) has {inside.sum():,} rows. "
    )
    if len(means):
        first = means.iloc[0]
        sentence += (
            f"It differs most in {first.name}: a mean of {first['mean']:,.4g} "
            f"against {first['mean_rest']:,.4g} in the rest. "
        )
    per_row = covariates.isna().to_numpy().sum(axis=1)
    sentence += (
        f"Its rows lack {per_row[inside].mean():.1f} values on average, and the others "
        f"{per_row[~inside].mean():.1f}."
    )
    return View(sentence, draw, {"subgroup-against-rest": table}, offers={"subgroup": labels})


def importance(model: AuxiliaryModel, forest: str) -> View:
    """The 20 most important covariates of the forest for the "outcome" or the "error"."""
    top = step("table", getattr, model, "importance")[forest].nlargest(2 * _ROWS)

    def draw(*panels: Panel) -> None:
        for start, panel in zip((0, _ROWS), panels, strict=True):
            part, title = top.iloc[start : start + _ROWS], f"Ranks {start + 1} to {start + _ROWS}"
            longest = np.max(part.to_numpy(), initial=0) or 1.0
            ranking(panel, part, title=title, x="Importance", xlim=(0, 1.05 * longest), percent="x")

    sentence = (
        f"The forest for the {forest} leans most on {top.index[0]}, whose splits "
        f"remove {top.iloc[0]:.0%} of all the squared error that the forest removes."
    )
    return View(sentence, draw, {"importance": model.importance})


def correlations(model: AuxiliaryModel, covariate: Any) -> View:
    """The leading covariates that move with one, and so would give much the same subgroups."""
    values = model.data.covariates
    if not pd.api.types.is_numeric_dtype(values[covariate]):
        raise InputError(f"{covariate!r} is a category. Choose a numeric covariate to correlate.")
    numeric = set(values.select_dtypes("number"))
    leading = [name for name in model.importance.index if name in numeric][: 2 * _ROWS]
    columns = list(dict.fromkeys([covariate, model.data.outcome, *leading]))
    table = step("table", model.correlations, columns)
    top = table[covariate].drop(covariate).dropna().sort_values(key=abs, ascending=False)[:_ROWS]
    if top.empty:
        raise InputError(f"{covariate!r} does not vary, so it has no correlations.")
    closest = top.index[0]
    other = model.data.y if closest == model.data.outcome else values[closest].to_numpy()
    every = -(-len(other) // _MOST_POINTS)

    def draw(bars: Panel, scatter: Panel) -> None:
        ranking(bars, top, title="Strongest", x="Correlation", xlim=(-1, 1))
        scatter.axes(title="The closest pair", x=theme.shorten(covariate), y=theme.shorten(closest))
        own = values[covariate].to_numpy()
        scatter.points(own[::every], other[::every], color=theme.BLUE, size=3, alpha=0.5)

    sentence = (
        f"{covariate} moves most closely with {closest}: their correlation is {top.iloc[0]:.2f}."
    )
    return View(sentence, draw, {"correlations": table.rename_axis("covariate")})
