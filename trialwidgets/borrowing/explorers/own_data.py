"""The posterior from the reader's own historical trials."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.borrowing.explorers import picking, shared, wording
from trialwidgets.borrowing.explorers.picking import Blank, means, rates
from trialwidgets.borrowing.spx import SPx
from trialwidgets.ui import Explorer, Panel, Slider, cached, theme
from trialwidgets.ui.code import read, step


@dataclass(frozen=True)
class Borrowed:
    """The prior and the posterior; and with a treated arm, the effect and its chance of benefit."""

    prior: Any
    after: Any
    observed: float
    trials: pd.DataFrame
    better: str
    effect: Any


@cached()
def _trials(prior: Any) -> pd.DataFrame:
    if isinstance(prior, SPx):
        return prior.similarity()
    return pd.DataFrame({"observed": wording.observed(prior), "size": prior.history.size})


def _borrow(new_size: int, n_treated: int, better: str, **values: Any) -> Borrowed:
    prior, new = picking.fitted(values), values["new_mean" if means(values) else "new_responders"]
    after, effect = step("posterior", prior.posterior, new, size=new_size), None
    if n_treated:
        effect = step("effect", after.effect, values["treated"], size=n_treated)
        step("above_zero", effect.probability, above=0)
        step("effect_interval", effect.interval)
    step("control_interval", after.interval)
    read(after, "weights", "mean", "ess")
    observed = new if means(values) else new / max(new_size, 1)
    return Borrowed(prior, after, observed, _trials(prior), better, effect)


def _draw(result: Borrowed, curves: Panel, past: Panel) -> None:
    prior, after, observed = result.prior, result.after, result.trials["observed"]
    axis, spx = wording.axis(prior, "Control"), isinstance(prior, SPx)
    if spx:
        shared.draw_experts(after, curves)
    else:
        seen = np.r_[observed, after.interval(0.999), result.observed]
        x = np.linspace(seen.min(), seen.max(), 300)
        curves.axes(title="Prior and posterior", y="Density", **axis)
        before = prior.posterior(0, 0)
        curves.line(x, before.density(x), color=theme.ORANGE, style="--", label="Prior")
        curves.line(x, after.density(x), color=theme.BLUE, label="Posterior")
    height = result.trials["weight" if spx else "size"]
    past.axes(title="Historical trials", y="Weight in hist" if spx else "Patients", **axis)
    past.segments(observed, 0, observed, height, color=theme.LIGHT)
    past.points(observed, height, color=theme.ORANGE)
    if after.size:
        past.vline(result.observed, color=theme.INK, style="-", label="Observed")


def _describe(result: Borrowed) -> str:
    words = f"After {result.after.size:,} new controls {wording.vote(result.after)}"
    if result.effect is None:
        return words
    above = result.effect.probability(0)
    benefit = above if result.better == "higher" else 1 - above
    return (
        f"{words} Treated minus control is {wording.estimate(result.effect)}. As "
        f"{result.better} is better, P(benefit) = {benefit:.3f}."
    )


def _tables(result: Borrowed) -> dict[str, pd.DataFrame]:
    after, (low, high) = result.after, result.after.interval()
    summary = {"mean": after.mean, "sd": after.sd, "low": low, "high": high, "ess": after.ess}
    tables = {
        "posterior": pd.DataFrame([summary | after.weights | {"elir": after.elir}]),
        "historical-trials": result.trials.rename_axis("row").reset_index(),
    }
    if wording.noun(after) == "rate":
        tables["regression"] = result.prior.fit.summary().rename_axis("term").reset_index()
    return tables


def own_data(data: Any = shared.ADALIMUMAB, **start: Any) -> Explorer:
    """Analyse a new trial, with control arms given as counts, percentages or means."""
    controls = [
        *picking.controls("spx"),
        Slider("new_responders", shared.RESPONDERS.label, 22, 0, 75, limits={"at_least": 0},
               tooltip=shared.RESPONDERS.tooltip).only_if(rates),
        Blank("new_mean", "New controls' mean", "Their mean so far", needed=True).only_if(means),
        Slider("new_size", shared.SIZE.label, 75, 0, 300, limits={"at_least": 0},
               tooltip=shared.SIZE.tooltip),
        Slider("n_treated", "Treated patients", 0, 0, 300, limits={"at_least": 0},
               tooltip="Leave at 0 to study the controls alone"),
        Blank("treated", "Treated responders, or mean", "The treated arm's result", needed=True,
              ).only_if(lambda values: values["n_treated"] > 0),
        shared.BETTER.only_if(lambda values: values["n_treated"] > 0),
    ]  # fmt: skip
    return Explorer(
        "Borrow from your own trials",
        controls,
        _borrow,
        _draw,
        _describe,
        panels=(1.5, 1),
        height=2.6,
        tables=_tables,
        opening=("data", "new_responders", "new_mean", "new_size"),
        protocol=lambda result: f"{wording.prior_in_words(result.prior)}\n\n{_describe(result)}",
        exhibits=lambda result: (
            {"Posterior of the control arm": _tables(result)["posterior"]}
            | wording.prior_tables(result.prior)
        ),
        citation=wording.SOURCES,
        start=picking.starting(data, start),
    )
