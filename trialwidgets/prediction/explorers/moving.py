"""Predicting for another population: an invented shift, and real sources and targets."""

import operator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core.columns import listed
from trialwidgets.core.errors import InputError
from trialwidgets.prediction import california
from trialwidgets.prediction.error import ErrorParts
from trialwidgets.prediction.explorers import shared
from trialwidgets.prediction.populations import CovariateShift, covariate_shift
from trialwidgets.prediction.target import target_error
from trialwidgets.ui import DataPicker, Explorer, Panel, Slider, cached, theme
from trialwidgets.ui.charts import named_rows, two_histograms
from trialwidgets.ui.code import read, step
from trialwidgets.ui.data import Dataset, Example, Role

# fmt: off
_MOVES = [
    Slider("shift", "Target's mean (source SDs)", 1.0, -3.0, 3.0, 0.05,
           limits={"at_least": -100, "at_most": 100},
           tooltip="How far each covariate's mean in the target lies from its mean in the source"),
    Slider("spread", "Target's SD ÷ source's", 1.0, 0.25, 4.0, 0.05,
           limits={"above": 0, "at_most": 100},
           tooltip="Above 1, each covariate varies more in the target than in the source"),
    Slider("slope_change", "Change in moderator slope", 0.0, -0.3, 0.3, 0.01,
           limits={"at_least": -100, "at_most": 100},
           tooltip="Each slope in the target less that in the source. No trial can estimate it"),
]
# fmt: on
_STAYING: dict[str, Any] = {"shift": 0.0, "spread": 1.0, "slope_change": 0.0}


@dataclass(frozen=True)
class Moved:
    """The moderator model's error in the source and the target, and the average effect's."""

    values: dict[str, Any]
    at_home: ErrorParts
    moderator: ErrorParts
    average: ErrorParts


def _moved(**values: Any) -> Moved:
    at_home = step("in_source", target_error, **values | _STAYING)
    moderator = step("in_target", target_error, **values)
    return Moved(values, at_home, moderator, step("average", target_error, "ancova", **values))


def _draw_moved(result: Moved, curves: Panel, bars: Panel) -> None:
    curves.axes(title="Each covariate", x="Source SDs", y="Density", xlim=(-6, 6), ylim=(0, 0.5))
    z = np.linspace(-4, 4, 61)
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    curves.band(z, 0, density, color=theme.LIGHT, alpha=1, label="Source")
    shift, spread = result.values["shift"], result.values["spread"]
    curves.line(shift + spread * z, density / spread, color=theme.BLUE, label="Target", fit=False)
    curves.points(shift, density.max() / spread, alpha=0)  # Keeps the peak in view.
    errors = {
        "Moderator,\nin the source": result.at_home,
        "Moderator,\nin the target": result.moderator,
        "Average,\nin the target": result.average,
    }
    shared.draw_parts(bars, errors, right=0.2)


def _describe_moved(result: Moved) -> str:
    p, shift, spread = (result.values[name] for name in ("p", "shift", "spread"))
    return (
        f"With M = {p * shift**2:.2f} and D = {p * spread**2:.2f}, the moderator model's MSPE is "
        f"{result.moderator.total:.3f} in the target, against {result.at_home.total:.3f} in the "
        f"source. Giving every target school the source's average effect has an MSPE of "
        f"{result.average.total:.3f}."
    )


def shift(**start: Any) -> Explorer:
    """What a target's mean, spread and slopes do to the error of predictions for it."""
    return shared.explorer(
        "What if the target is different?",
        [*_MOVES, *(each for each in shared.WORLD if each is not shared.RHO), shared.METHOD],
        _moved,
        _draw_moved,
        _describe_moved,
        panels=[1, 2],
        presets={
            "The same population": _STAYING,
            "Same mean, narrow source": _STAYING | {"spread": 2.0},
            "Same mean, broad source": _STAYING | {"spread": 0.5},
            "The slope vanishes in the target": {"slope_change": -0.16},
        },
        opening=("shift", "spread", "slope_change"),
        start=start,
    )


_CALIFORNIA = Example(
    "California's elementary schools",
    california.elementary_schools,
    "from trialwidgets.prediction import california\n\ndata = california.elementary_schools()",
    {"group": "county", "source": "Fresno", "covariates": tuple(california.COVARIATES)},
)
_ROLES = [
    Role("group", "Groups", "The column that tells possible sources apart, such as the county"),
    Role("source", "Source", "The group that the trial would sample", level_of="group"),
    Role("target", "Target", "Who needs predictions", level_of="group", optional="every row"),
    Role("covariates", "Covariates", "The possible moderators", many=True),
]
_MOST_BARS = 8


@dataclass(frozen=True)
class Compared:
    """A source's name, its distance from the target, and the covariates' balance."""

    name: str
    shift: CovariateShift
    balance: pd.DataFrame


def _rows(name: str, frame: pd.DataFrame, group: Any, level: Any) -> pd.DataFrame:
    inside = step(f"in_{name}", pd.Series.isin, frame[group], [level])
    rows: Any = step(name, operator.getitem, frame, inside)
    if rows.empty:
        raise InputError(f"{group!r} is never {level!r}: it holds {listed(frame[group].unique())}.")
    return rows


@cached()
def _compared(data: Dataset, group: Any, source: Any, target: Any, covariates: Any) -> Compared:
    frame, counts = data.for_step(), data.frame[group].value_counts()
    if counts.empty:
        raise InputError(f"The column {group!r} is empty, so it cannot pick out a source.")
    level = counts.index.tolist()[0] if source is None else source  # The largest group.
    there = frame if target is None else _rows("target", frame, group, target)
    found = step("shift", covariate_shift, _rows("source", frame, group, level), there, covariates)
    read(found, "mahalanobis", "burg", "inflation", "coverage", "vif", "b_index")
    return Compared(str(level), found, step("balance", found.balance))


def _draw_compared(result: Compared, moments: Panel, overlap: Panel) -> None:
    found = result.shift
    centre, scale = found.source.mean(), found.source.std()
    gap, spread = (found.target.mean() - centre) / scale, found.target.std() / scale
    furthest = np.sort(np.argsort(-(gap**2 + spread**2).to_numpy())[:_MOST_BARS])
    gap, spread = gap.iloc[furthest], spread.iloc[furthest]
    title = "Mean ± 1 SD" + (f", furthest {_MOST_BARS}" if found.p > _MOST_BARS else "")
    label = "Source SDs from the source's mean"
    rows = named_rows(moments, gap.index, 20, title=title, x=label, xlim=(-4, 4))
    moments.bars(rows, 2, base=-1, horizontal=True, color=theme.LIGHT, label="Source")
    moments.segments(gap - spread, rows, gap + spread, rows, color=theme.BLUE, label="Target")
    moments.points(gap, rows, color=theme.BLUE, size=6)

    ours, theirs = found.scores
    shown = np.r_[ours, np.quantile(theirs, [0.005, 0.995])]
    edges = np.linspace(shown.min() - 0.01, shown.max() + 0.01, 25)
    label = "Log odds of being in the source"
    overlap.axes(title="Common support", x=label, y="Share", percent="y")
    two_histograms(overlap, edges, {"Source": ours, "Target": theirs})
    for end in (ours.min(), ours.max()):
        overlap.vline(end, color=theme.INK, label="Source's range")


def _describe_compared(result: Compared) -> str:
    found = result.shift
    return (
        f"From {result.name} ({len(found.source):,} rows) to the target ({len(found.target):,}), "
        f"M = {found.mahalanobis:.2f} and D = {found.burg:.2f}, which multiplies the estimation "
        f"error by {found.inflation:.2f}. The source covers {found.coverage:.0%} of the target, "
        f"its weights have a VIF of {found.vif:.2f}, and the B index is {found.b_index:.2f}."
    )


def _protocol(result: Compared) -> str:
    return (
        f"We will sample from {result.name}, and fit {', '.join(map(str, result.shift.source))} as "
        f"moderators. {_describe_compared(result)} A random sample of the target would have M = 0 "
        f"and D = {result.shift.p}, and a factor of 1. This assumes that the same slopes hold in "
        "both populations, which the trial cannot check."
    )


def populations(data: Any = _CALIFORNIA.name, **start: Any) -> Explorer:
    """One group of a table as the source, against another group or the whole table."""
    return shared.explorer(
        "Can this source speak for that target?",
        [DataPicker([_CALIFORNIA], _ROLES)],
        _compared,
        _draw_compared,
        _describe_compared,
        panels=[1.15, 1],
        height=2.8,
        tables=lambda result: {
            "balance": result.balance,
            "weights": result.shift.weights.to_frame(),
            "covered": result.shift.covered.to_frame(),
        },
        protocol=_protocol,
        opening=("data", "group", "source", "covariates"),
        start={"data": data} | start,
    )
