"""The still figures of the lesson on borrowing historical controls."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy import stats

from trialwidgets.borrowing.design import Design
from trialwidgets.borrowing.explorers.shared import LOOKS
from trialwidgets.borrowing.scenarios import NAMES
from trialwidgets.borrowing.spx import EXPERTS, SPx
from trialwidgets.borrowing.studies import PERCENTILES, SIZES
from trialwidgets.core.simulation import generator
from trialwidgets.ui import figure, theme
from trialwidgets.ui.labels import labelled_grid


def trials(history: pd.DataFrame) -> Figure:
    """The adalimumab trials' control rates, with 95% intervals, by name and by age."""
    fig, (forest, ages) = figure("Control response rates in eleven trials", 2, height=3.3)
    y, n = history["responders"], history["size"]
    low, high = (stats.beta.ppf(share, y + 1, n - y + 1) for share in (0.025, 0.975))
    for mtx, label, color, marker in [
        (1, "Prior methotrexate", theme.BLUE, "o"),
        (0, "None", theme.ORANGE, "s"),
    ]:
        rows = np.flatnonzero(history["prior_mtx"] == mtx)
        rate = (y / n).iloc[rows]
        forest.hlines(rows, low[rows], high[rows], color=color)
        forest.plot(rate, rows, marker, color=color, label=label)
        ages.scatter(history["mean_age"].iloc[rows], rate, n.iloc[rows] / 2, color, marker=marker)
    forest.axvline(y.sum() / n.sum(), color=theme.GREY, linestyle="--", label="All patients pooled")
    forest.set_yticks(range(len(history)), map(theme.plain, history["trial"]))
    forest.set(xlabel="Control response rate", xlim=(0, 0.6), ylim=(len(history) - 0.5, -0.5))
    forest.xaxis.set_major_formatter(PercentFormatter(1, 0))
    ages.set(xlabel="Mean age (area shows size)", ylabel="Control response rate", ylim=(0, 0.5))
    ages.yaxis.set_major_formatter(PercentFormatter(1, 0))
    return labelled_grid(fig)


def expert_priors(prior: SPx) -> Figure:
    """What each expert expects before the trial, and the mixture."""
    fig, ax = figure("The three experts' priors and their mixture", height=2.8)
    before, rates = prior.posterior(0, 0), np.linspace(0.005, 0.8, 400)
    for name, (color, style) in LOOKS.items():
        ax.plot(rates, before.given(name).density(rates), style, color=color, label=name)
    mixed = before.density(rates)
    ax.fill_between(rates, mixed, color=theme.BLUE, alpha=0.35, label="SPx: the mixture")
    ax.set(xlim=(0, 0.8), ylim=(0, None))
    return labelled_grid(fig, x="Control response rate ψ", y="Prior density", percent="x")


def examples(prior: SPx, responders: Sequence[int] = (22, 30), size: int = 75) -> Figure:
    """Figure 2.5.1: each expert's posterior and their average, with 95% intervals shaded."""
    fig, axes = figure(
        "Each expert's posterior and the SPx average", len(responders), 4,
        height=4.6, sharex=True, sharey=True, squeeze=False,
    )  # fmt: skip
    rates = np.linspace(0.1, 0.6, 400)
    for column, y in zip(axes.T, responders, strict=True):
        after = prior.posterior(y, size)
        for ax, name in zip(column, [*EXPERTS, "SPx"], strict=True):
            part, label, color = after, name, theme.BLUE
            if name in EXPERTS:
                part, (color, _) = after.given(name), LOOKS[name]
                label = f"{name}: weight {after.weights[name]:.0%}"
            (low, high), density = part.interval(), part.density(rates)
            inside = (low < rates) & (rates < high)
            ax.plot(rates, density, color=color)
            ax.fill_between(rates, density, where=inside, color=color, alpha=0.3)
            ax.axvline(y / size, color=theme.INK, linewidth=1)
            ax.annotate(label, (0.99, 0.9), xycoords=ax, ha="right", va="top", size=theme.SMALL)
        column[0].set_title(f"{y} of {size} respond (vertical line)")
    fig.supylabel("Posterior density", fontsize=theme.TEXT)
    return labelled_grid(fig, x="Control response rate ψ", percent="x")


def interim_range(design: Design) -> Figure:
    """Figure 2.5.2: the experts' weights at two sizes, and the second stage, by observed rate."""
    fig, axes = figure("Weights and second-stage size by observed rate", 3, height=3.1, sharex=True)
    for ax, size, letter in zip(axes, (design.n_interim, design.n), "AB", strict=False):
        y = np.arange(round(0.1 * size), round(0.5 * size) + 1)
        weights = pd.DataFrame([design.prior.posterior(int(each), size).weights for each in y])
        for name, (color, style) in LOOKS.items():
            ax.plot(y / size, weights[name], style, color=color, label=name)
        ax.set(title=f"{letter}. After {size} controls", ylabel="Posterior weight", ylim=(0, 1))
    table = design.interim_table()
    axes[2].plot(table.index / design.n_interim, table["stage2"], color=theme.BLUE)
    axes[2].axhline(design.n - design.n_interim, color=theme.INK, linewidth=0.8)
    axes[2].set(title="C. Second stage", ylabel="Further controls", xlim=(0.1, 0.5), ylim=(0, None))
    past = design.prior.history  # type: ignore[union-attr]
    rates = past.responders / past.size
    mtx = rates[past.covariates["prior_mtx"] == 1].mean()
    for ax in axes:
        ax.axvline(rates.mean(), color=theme.SKY, linewidth=1, label="Mean of all trials")
        ax.axvline(mtx, color=theme.SKY, linewidth=1, ls="--", label="Mean with methotrexate")
    return labelled_grid(fig, x="Observed control rate", percent="x")


def weight_boxes(study: pd.DataFrame) -> Figure:
    """Figure 2.4.1: the experts' weights over repeated trials, averaged over historical sets."""
    fig, axes = figure("The experts' weights in four scenarios", 4, 2, height=4.0, sharey=True)
    means = study.query("method == 'SPx' and design == 'Fixed'").groupby(["n", "number"])
    table = means.mean(numeric_only=True)
    parts = dict(zip(("whislo", "q1", "med", "q3", "whishi"), PERCENTILES, strict=True))
    look = {"widths": 0.6, "showfliers": False, "patch_artist": True, "medianprops": {"color": "k"}}
    for row, n in zip(axes, SIZES, strict=True):
        for ax, (number, name) in zip(row, NAMES.items(), strict=True):
            found = table.loc[n, number]
            for at, (expert, (color, _)) in enumerate(LOOKS.items(), start=1):
                box = {"label": expert} | {k: found[f"{expert}_{p}"] for k, p in parts.items()}
                ax.bxp([box], [at], boxprops={"facecolor": color, "alpha": 0.7}, **look)
            ax.set(title=f"{number}: {name}" if n == SIZES[0] else "", ylim=(0, 1))
        row[0].set_ylabel(f"Weight after {n}")
    return fig


def between_sets(study: pd.DataFrame, scorecard: pd.DataFrame, n: int = 150) -> Figure:
    """Adaptive SPx on each regenerated historical set, beside the dissertation's one set."""
    fig, axes = figure("Results for each historical set, and the printed ones", 4, height=3.0)
    ours = study.query(f"method == 'SPx' and design == 'Adapt.' and n == {n}")
    printed = scorecard.set_index(["item", "row", "column"])["published"]
    views = {
        "size": ("Mean controls", "2.4.1", "Size", 1),
        "coverage": ("Coverage (%)", "2.4.1", "Coverage", 100),
        "type1": ("Type I error (%)", "2.4.3", "Type I", 100),
        "power": ("Power (%)", "2.4.3", "Power", 100),
    }
    place = ours["number"] + generator(0).uniform(-0.2, 0.2, len(ours))
    for ax, (column, (title, table, row, scale)) in zip(axes, views.items(), strict=True):
        values, item = scale * ours[column], f"Table {table}, n = {n}"
        ax.plot(place, values, ".", color=theme.BLUE, alpha=0.6, label="One of our historical sets")
        theirs = [printed[item, f"Scenario {k}: {row}", "SPx Adapt."] for k in NAMES]
        ax.plot(list(NAMES), theirs, "D", color=theme.RED, markerfacecolor="none", label="Printed")
        ax.set(title=title, xticks=list(NAMES))
    return labelled_grid(fig, x="Scenario")
