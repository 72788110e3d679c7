"""Explorers that write up the reader's trial: a forest plot, and the paragraphs to go with it."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core import citations
from trialwidgets.core.checks import number
from trialwidgets.endogeneity.analysis import TrialAnalysis, analyse_sites
from trialwidgets.endogeneity.explorers import examples, shared
from trialwidgets.endogeneity.sites import site_estimates, site_table
from trialwidgets.ui import Choice, DataPicker, Explorer, Panel, Role, theme
from trialwidgets.ui.code import read, step
from trialwidgets.ui.examples import TRIAL_ROLES

_ESTIMATOR = Choice(
    "estimator", "Estimator named in your plan", ("UW", "FIRC"),
    tooltip="It gives the mean effect and its interval. Choose it before you see the results",
)  # fmt: skip
_NAMES = {"UW": "the unweighted mean (UW)", "FE": "fixed effects (FE)"}
_NAMES |= {"FIRC": "random effects (FIRC)", "FIRC+": "FIRC with a slope on log precision (FIRC+)"}
_HEADINGS = {"n_treated": "Treated", "n_control": "Controls", "estimate": "Estimate", "se": "SE"}
_HEADINGS |= {"effect": "Estimate", "low": "95% low", "high": "95% high", "shrunken": "Shrunken"}


def _digits(analysis: TrialAnalysis) -> int:
    return max(0, 1 - int(np.floor(np.log10(analysis.estimates.loc["FIRC", "se"] / 2))))


def _in_words(analysis: TrialAnalysis, table: pd.DataFrame) -> pd.DataFrame:
    """Each row's ``value``, ``interval`` and ``p`` value, as text."""
    text = table.map(f"{{:z,.{_digits(analysis)}f}}".format)
    p = table["p_value"].map(lambda p: "p < 0.001" if p < 0.001 else f"p = {p:.3f}")
    return text.assign(value=text["estimate"], interval=text["low"] + " to " + text["high"], p=p)


def _describe(analysis: TrialAnalysis) -> str:
    mean, tau, new, *_ = _in_words(analysis, analysis.summary).itertuples()
    return (
        f"Over {len(analysis.sites):,} sites the mean effect is {mean.value} ({analysis.estimator}"
        f"; 95% interval {mean.interval}). The SD of true effects, τ, is estimated at "
        f"{tau.value} ({tau.interval}), and the 95% prediction interval for a new site is "
        f"{new.interval}."
    )


def _protocol(analysis: TrialAnalysis) -> str:
    sites, table, named = analysis.sites, analysis.estimates, analysis.estimator
    mean, tau, new, *slope = _in_words(analysis, analysis.summary).itertuples()
    design, size = f"We analysed the estimates of {len(sites):,} sites.", ""
    if "outcome" in (about := sites.attrs):
        n1, n0 = sites[["n_treated", "n_control"]].sum()
        adjusted = ", ".join(map(str, about["covariates"]))
        design = (
            f"We compared {about['outcome']} between {n1:,} treated people ({about['treated']}) "
            f"and {n0:,} controls in {len(sites):,} sites. A site's estimate is its difference of "
            f"means{f', adjusted for {adjusted} by one regression for all sites' * bool(adjusted)}."
            " We assume that anyone left out for missing values is like the rest of their arm."
        )
        size = f", or {table.loc[named, 'estimate'] / about['sd']:z.2f} times the controls' SD"
    rest = _in_words(analysis, table.drop(named))
    others = "; ".join(f"{_NAMES[k]}, {row.value} ({row.interval})" for k, row in rest.iterrows())
    significant = ", ".join(table.index[table["p_value"] < 0.05]) or "none of the four"
    link = "The sites are equally precise, so their weights cannot bias the mean."
    if slope:
        link = (
            f"The slope of effect on log precision is {slope[0].value} (95% interval "
            f"{slope[0].interval}); any true slope but zero biases FE and FIRC."
        )
    return (
        f"{design} Our target is the mean effect over sites like these. We estimated it by "
        f"{shared.METHODS[named]}. The mean effect is {mean.value} (95% confidence interval "
        f"{mean.interval}, from t on {len(sites) - 1:,} degrees of freedom; {mean.p}){size}.\n\n"
        f"The SD of the sites' true effects is {tau.value} (Paule and Mandel's estimate; 95% "
        f"interval {tau.interval}; test of no variation, {tau.p}). The 95% prediction interval for "
        "the true effect at a new site, allowing for the uncertainty in that SD, is "
        f"{new.interval}. It and the shrunken estimates assume normal effects, unrelated to size. "
        "If people within a site share classes or therapists, some of the variation belongs to "
        "those and not to sites.\n\n"
        f"As a sensitivity analysis, the other estimators give: {others}. FE's interval assumes "
        f"that effects do not vary. The effect is significant at the 5% level under "
        f"{significant}. {link}\n\n"
        "In the figure, squares and grey lines are the sites' own estimates with 95% intervals. "
        "Dots are shrunken estimates, each pulled towards the mean by the share of its variance "
        "that is noise. The diamond is the mean with its confidence interval, and the band is the "
        "prediction interval. On the right, the estimator that we planned is shaded."
    )


def _exhibits(analysis: TrialAnalysis) -> dict[str, pd.DataFrame]:
    sites = analysis.sites.sort_values("variance", kind="stable")
    tables = {"The mean effect, by each estimator": analysis.estimates, "Sites": sites}
    return {
        heading: table.filter(_HEADINGS).round(_digits(analysis)).rename(columns=_HEADINGS)
        for heading, table in tables.items()
    }


def _with_zero(*tables: pd.DataFrame) -> tuple[float, float]:
    """Limits that hold the tables' intervals, and keep the line at zero clear of the axis."""
    ends = np.r_[0, *(table[["low", "high"]].to_numpy().ravel() for table in tables)]
    return ends.min() - np.ptp(ends) / 8, ends.max() + np.ptp(ends) / 8


def _draw(analysis: TrialAnalysis, forest: Panel, means: Panel, *, height: float) -> None:
    sites = analysis.sites.sort_values("variance", ascending=False, kind="stable")
    row, new = np.arange(len(sites)), analysis.summary.loc["new site"]
    mean, foot = analysis.summary.loc["mean"], -max(1, len(sites) / 25)
    outcome = theme.shorten(sites.attrs.get("outcome", "the outcome"))
    named = len(sites) <= 8.5 * (height - 0.7)  # As many lines of small type as fit.
    forest.axes(
        x=f"Effect on {outcome}, with its 95% interval",
        y=f"{theme.shorten(sites.index.name or 'Sites')}, most precise on top",
        xlim=_with_zero(sites, analysis.summary.loc[["new site"]]),
        ylim=(2 * foot, len(sites) - 0.3),
        yticks=[theme.shorten(name) for name in sites.index] if named else [],
    )
    ends = [new["low"], new["high"]]
    forest.band(ends, 2 * foot, len(sites) - 0.3, label="A new site (95%)", color=theme.SKY)
    forest.vline(0)
    forest.segments(mean["low"], foot, mean["high"], foot, color=theme.INK, width=2)
    forest.points(mean["estimate"], foot, label="Mean", color=theme.INK, marker="D", size=7)
    width, size = (1.2, 5.5) if named else (0.5, 3)
    forest.segments(sites["low"], row, sites["high"], row, color=theme.GREY, width=width)
    forest.points(sites["effect"], row, label="Raw", color=theme.GREY, marker="s", size=size)
    forest.points(sites["shrunken"], row, label="Shrunken", color=theme.BLUE, size=size + 1)
    table, xlim = analysis.estimates, _with_zero(analysis.estimates)
    planned = list(table.index[::-1]).index(analysis.estimator)
    means.band(xlim, planned - 0.4, planned + 0.4, label="Planned", color=theme.ORANGE)
    means.vline(0, label="No effect")
    shared.draw_estimates(table, means, xlim)


def _write_up(
    title: str, parameters: list[Any], sites: Any, height: float, **rest: Any
) -> Explorer:
    """`sites(data, **options)` gives a table with the columns ``effect`` and ``variance``."""

    def compute(data: Any, estimator: str, **options: Any) -> TrialAnalysis:
        table = step("sites", sites, data, **options)
        analysis = step("analysis", analyse_sites, table, estimator=estimator)
        read(analysis, "summary", "estimates")
        step("forest", getattr, analysis, "sites")
        return analysis

    return Explorer(
        title,
        [*parameters, _ESTIMATOR],
        compute,
        partial(_draw, height=height),
        _describe,
        panels=[2.3, 1],
        height=number("height", height, at_least=2, at_most=60),
        tables=lambda analysis: shared.tables(analysis) | {"summary": analysis.summary},
        protocol=_protocol,
        exhibits=_exhibits,
        citation=citations.SCHWARTZ_SITES,
        **rest,
    )


def own_data(data: Any = examples.STAR.name, *, height: float = 3.7, **start: Any) -> Explorer:
    """Write up a trial from one row a person. A greater `height`, in inches, names more sites."""
    pooling = Choice(
        "variance", "Variance within sites", {"One, pooled": "pooled", "One per arm": "by_arm"},
        tooltip="Take one for each arm if treatment changes how much outcomes vary",
    )  # fmt: skip
    baseline = Role("covariates", "Covariates", "Measured before treatment", True, "none")
    picker = DataPicker([examples.STAR, examples.HEAD_START], [*TRIAL_ROLES, baseline])
    return _write_up(
        "What did the trial find, and where?", [picker, pooling], site_estimates, height,
        opening=("data", "outcome", "treatment", "site"), start={"data": data} | start,
    )  # fmt: skip


def own_summaries(
    data: Any = examples.HEAD_START_SITES.name, *, height: float = 3.7, **start: Any
) -> Explorer:
    """Write up a trial from one row a site. A greater `height`, in inches, names more sites."""
    name = Role("site", "Site's name", "It labels the forest plot", optional="row label")
    return _write_up(
        "What do the sites show together?", examples.summaries(name), site_table, height,
        opening=("data", "effect", "variance", "holds"), start={"data": data} | start,
    )  # fmt: skip
