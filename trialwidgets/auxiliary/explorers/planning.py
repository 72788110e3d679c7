"""Views of a fitted model that give sample sizes: by subgroup, by sweep and by simulation."""

from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.auxiliary.explorers.shared import in_words, methods, subgroup_in_words
from trialwidgets.auxiliary.explorers.view import View, ranking
from trialwidgets.auxiliary.model import AuxiliaryModel
from trialwidgets.auxiliary.sizes import FEW_EVENTS, TINY
from trialwidgets.auxiliary.splits import PREDICTED_ERROR
from trialwidgets.core.errors import InputError, report
from trialwidgets.ui import Panel, theme
from trialwidgets.ui.charts import named_rows
from trialwidgets.ui.code import read, step

_MOST_ROWS = 11  # Ten deciles and the gaps.
_TRIALS = 1000
_MOST_UNITS = 50_000  # In one trial of each subgroup: about a second of simulation.
_TOTAL: dict[str, Any] = {"x": "Total, both arms (log scale)", "xlim": (8, 3000), "log": "x"}
_SAME_ROWS: dict[str, Any] = {"y": "", "yticks": {}}


def _extremes(table: pd.DataFrame) -> pd.DataFrame:
    """As many subgroups as a picture holds: those that need the fewest units and the most."""
    if len(table) <= _MOST_ROWS:
        return table
    solid = _trusted(table)
    if len(solid) > _MOST_ROWS:
        order = np.argsort(solid["total_with"].to_numpy(), kind="stable")
        solid = solid.iloc[np.r_[order[:5], order[-5:]]]
    report(f"The picture shows the extremes: {len(solid)} of {len(table):,} subgroups.")
    return solid


def _trusted(table: pd.DataFrame) -> pd.DataFrame:
    """The subgroups that are not tiny, if there are any."""
    return table if table["tiny"].all() else table[~table["tiny"]]


def _flag_tiny(table: pd.DataFrame) -> None:
    if tiny := int(table["tiny"].sum()):
        apart = "" if tiny == len(table) else " The range leaves them out."
        report(
            f"Tiny subgroups (*), with under {TINY} rows or {FEW_EVENTS} events: {tiny:,} of "
            f"{len(table):,}. Their sizes and intervals cannot be trusted.{apart}"
        )


def _names(table: pd.DataFrame) -> list[str]:
    flagged = zip(table.index, table["tiny"], strict=True)
    return [theme.shorten(label, 20) + " *" * tiny for label, tiny in flagged]


def _span(totals: pd.Series) -> str:
    low, high = totals.min(), totals.max()
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def _range_in_words(table: pd.DataFrame) -> str:
    solid = _trusted(table)
    return (
        f"{_span(solid['total_with'])} units in total ({_span(solid['per_arm_with'])} per arm) "
        f"with the predictions, and {_span(solid['total_without'])} in total without them"
    )


def _for_reading(table: pd.DataFrame, mdes: pd.Series) -> pd.DataFrame:
    ends = zip(table["total_with_low"], table["total_with_high"], table["tiny"], strict=True)
    columns = {
        "Rows": table["size"],
        "Total with": table["total_with"],
        "95% interval": [f"{low:,} to {high:,}" + " *" * tiny for low, high, tiny in ends],
        "Total without": table["total_without"],
        "Budget detects": mdes.map(lambda x: float(f"{x:.3g}")),
    }
    return pd.DataFrame(columns).rename_axis("Subgroup")


def sizes(model: AuxiliaryModel, by: Any, budget: int, **goal: Any) -> View:
    """Each subgroup's totals with and without the predictions, and what the budget detects."""
    table = step("table", model.sample_sizes, by=by, **goal)
    test = {"alpha": goal["alpha"], "power": goal["power"]}
    test |= {"fall": True} if goal["effect_size"] < 0 else {}
    mdes = step("mdes", model.mdes, budget, by=by, **test)["mdes_with"].reindex(table.index)
    read(model, "r2")
    _flag_tiny(table)
    shown, solid = _extremes(table), _trusted(table)

    def draw(detects: Panel, totals: Panel) -> None:
        # The names are marks and the rows fill a fixed frame, so a new grouping draws quickly.
        frame: dict[str, Any] = _SAME_ROWS | {"ylim": (1, 0)}
        row, width = (np.arange(len(shown)) + 0.5) / len(shown), min(0.8 / len(shown), 0.12)
        reach = (0, 0.3 * model.sd)
        detects.axes(title="What the budget detects", x="Effect (raw units)", xlim=reach, **frame)
        bars = mdes.reindex(shown.index).fillna(0)
        detects.bars(row, bars, width=width, horizontal=True, color=theme.SKY, alpha=0.4)
        effect = shown["effect"].abs()
        detects.points(effect, row, label="Effect wanted", color=theme.RED, marker="|", size=12)
        for place, name in zip(row, _names(shown), strict=True):
            detects.text(0, place, "Decile " * (by == PREDICTED_ERROR) + name, side="right")
        totals.axes(title="Units needed, with 95% intervals", **_TOTAL, **frame)
        for name, color, shift in [("with", theme.BLUE, -0.01), ("without", theme.GREY, 0.01)]:
            middle, low, high = (shown[f"total_{name}{end}"] for end in ("", "_low", "_high"))
            totals.segments(low, row + shift, high, row + shift, color=color, fit=False)
            label = f"{name.capitalize()} predictions"
            totals.points(middle, row + shift, label=label, size=5, color=color)
        totals.vline(budget, label="Budget", color=theme.RED)

    kind = "decile of" if by == PREDICTED_ERROR else "subgroup by"
    sentence = (
        f"A trial whose units resemble one {kind} {in_words(by)} needs {_range_in_words(table)}. "
        f"A budget of {budget:,} covers {sum(solid['total_with'] <= budget)} of the {len(solid)}. "
        f"The held-out R² is {model.r2:.2f}."
    )
    worst = solid.iloc[solid["total_with"].argmax()]
    protocol = (
        f"We will randomize {worst.total_with:,} units in total to two equal arms, for "
        f"{goal['power']:.0%} power to detect a constant effect of {worst.effect:.3g} even if they "
        f"resemble the hardest subgroup ({subgroup_in_words(by, worst.name)}; 95% interval "
        f"{worst.total_with_low:,} to {worst.total_with_high:,}). Without the predictions it would "
        f"need {worst.total_without:,}. The subgroups need {_range_in_words(table)}."
        f"\n\n{methods(model, goal['alpha'])}"
    )
    files = {"sample-sizes": table, "predictions": model.predictions}
    reading = _for_reading(table, mdes)
    return View(sentence, draw, files, reading, {}, protocol, {"Sizes by subgroup": reading})


def sweep(model: AuxiliaryModel, **goal: Any) -> View:
    """The spread of totals over the subgroups of every important covariate."""
    table = step("table", model.sweep, **goal)
    _flag_tiny(table)
    solid = _trusted(table).sort_values("total_with", ascending=False, kind="stable")
    hardest = solid.head(10)

    def draw(spread: Panel, worst: Panel) -> None:
        wide: dict[str, Any] = _TOTAL | {"xlim": (8, 4000), "ylim": (0, 1.02)}
        spread.axes(title="All subgroups", y="Subgroups covered", percent="y", **wide)
        share = np.arange(1, len(solid) + 1) / len(solid)
        spread.line(np.sort(solid["total_with"]), share, color=theme.BLUE, label="With predictions")
        plain = np.sort(solid["total_without"])
        spread.line(plain, share, color=theme.GREY, style="--", label="Without")
        pairs = zip(hardest["by"], hardest["subgroup"], strict=True)
        names = [f"{theme.shorten(by, 15)}: {theme.shorten(each, 12)}" for by, each in pairs]
        totals = hardest["total_with"].set_axis(names)
        ranking(worst, totals, 29, title="The hardest", x="Total with predictions")

    sentence = (
        f"Over {len(solid):,} subgroups, a trial needs {_range_in_words(table)}. A total of "
        f"{solid['total_with'].quantile(0.9, interpolation='higher'):,} covers nine in ten."
    )
    return View(sentence, draw, {"sweep": table})


def simulated(
    model: AuxiliaryModel,
    by: Any,
    total: int | None = None,
    analysis: str = "subtract",
    **goal: Any,
) -> View:
    """The power of trials drawn from each subgroup, at one total or at each one's own."""
    plan = _extremes(model.sample_sizes(by, **goal, intervals=False))
    planned = plan["total_without" if analysis == "unadjusted" else "total_with"]
    if (units := total * len(plan) if total else planned.sum()) > _MOST_UNITS:
        raise InputError(
            f"These trials hold {units:,} units between them, too many to simulate while you "
            f"wait (at most {_MOST_UNITS:,}). Choose a larger effect, or use simulate_power()."
        )
    options = {"total": total, "analysis": analysis, "trials": _TRIALS} | goal
    table = step("table", model.simulate_power, by, plan.index, **options)

    def draw(power: Panel, size: Panel) -> None:
        side = theme.shorten("Decile of " * (by == PREDICTED_ERROR) + in_words(by))
        title, names = f"Power in {_TRIALS:,} trials of each", _names(plan)
        row = named_rows(power, names, title=title, x="Power", y=side, xlim=(0, 1.02), percent="x")
        power.bars(row, table["simulated"], horizontal=True, color=theme.SKY, label="Simulated")
        power.points(table["formula"], row, color=theme.INK, marker="|", size=10, label="Formula")
        power.vline(goal["power"], color=theme.RED, label="Wanted")
        same_rows: Any = _SAME_ROWS | {"ylim": power.y.limits}
        size.axes(title="Size", x="Total, both arms", xlim=(0, 80), **same_rows)
        size.points(table["total"], row, color=theme.RED, marker="x", label="Drawn")
        size.points(planned, row, color=theme.BLUE, hollow=True, label="Needed")

    weakest = table.index[table["simulated"].argmin()]
    sentence = (
        f"Trials of {_span(table['total'])} units in total were significant between "
        f"{table['simulated'].min():.0%} ({subgroup_in_words(by, weakest)}) and "
        f"{table['simulated'].max():.0%} of the time, give or take "
        f"{200 * table['mc_se'].max():.0f} points of Monte Carlo error."
    )
    return View(sentence, draw, {"simulated-power": table})
