"""Figures 1.5.1 to 1.5.6, drawn from the stored simulation study."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from trialwidgets.dose_ranging.design import RULES
from trialwidgets.dose_ranging.inputs import med_place
from trialwidgets.dose_ranging.models import MODELS
from trialwidgets.dose_ranging.scenarios import DOSES, FOUR_DOSES, SCENARIOS, TARGET
from trialwidgets.dose_ranging.studies import CURVES, difference, stored
from trialwidgets.ui import figure, theme

_GRID = np.linspace(0, 1, 101)
_MODEL_LOOKS: dict[str, dict[str, Any]] = {
    "bma": {"color": theme.BLUE, "marker": "o"},
    "emax": {"color": theme.ORANGE, "marker": "^"},
    "independent": {"color": theme.GREEN, "marker": "s"},
}
_TARGET_LINE: dict[str, Any] = {"color": theme.GREY, "linestyle": "--", "linewidth": 1}


def _by_scenario(description: str, x: str, y: str) -> tuple[Figure, Iterator[tuple[str, Axes]]]:
    """Easy curves above hard ones. Running through the panels ends by adding the legend."""
    fig, axes = figure(description, 4, 2, height=4.2, sharex=True, sharey=True)
    places = dict(zip(SCENARIOS, axes[[0, 1, 0, 0, 1, 0, 1], [0, 0, 3, 1, 1, 2, 2]], strict=True))
    axes[1, 3].axis("off")
    axes[0, 3].tick_params(labelbottom=True)
    axes[0, 0].yaxis.set_major_formatter(PercentFormatter(1, 0))
    fig.supxlabel(x, size=theme.TEXT)
    fig.supylabel(y, size=theme.TEXT)

    def panels() -> Iterator[tuple[str, Axes]]:
        for name, ax in places.items():
            ax.set_title(name)
            yield name, ax
        legend = axes[0, 0].get_legend_handles_labels()
        axes[1, 3].legend(*legend, loc="center", frameon=False, fontsize=theme.SMALL)

    return fig, panels()


def true_curves() -> Figure:
    """Figure 1.5.1: the seven true curves, six of them reconstructed."""
    fig, panels = _by_scenario("The seven true dose-response curves", "Dose", "True response rate")
    others = stored("rate", CURVES)
    doses, in_four = np.array(DOSES), np.isin(DOSES, FOUR_DOSES)
    for name, ax in panels:
        for number, curve in others[others["scenario"] == name].groupby("curve"):
            label = "Others that fit" if number == 1 else None
            ax.plot(curve["at"], curve["value"], color=theme.LIGHT, linewidth=0.9, label=label)
        rates = SCENARIOS[name].rates()
        ax.plot(_GRID, SCENARIOS[name].rates(_GRID), color=theme.BLUE, label="The curve we use")
        dot: dict[str, Any] = {"color": theme.BLUE, "markersize": 4.5}
        ax.plot(doses[in_four], rates[in_four], "o", **dot, label="In every trial")
        ax.plot(doses[~in_four], rates[~in_four], "o", **dot, mfc="white", label="Six doses only")
        med = np.arange(len(doses)) == med_place(rates, TARGET)
        ax.plot(doses[med], rates[med], "*", color=theme.RED, markersize=12, label="MED")
        ax.axhline(TARGET, **_TARGET_LINE, label="Target")
    return fig


def bud_against_bar_med() -> Figure:
    """Figure 1.5.2: BUD minus BAR-MED under model averaging, with two standard errors."""
    fig, axes = figure("BUD minus BAR-MED, in accuracy and size", 2, height=4.2, sharey=True)
    kinds = [(stopping, doses) for stopping in ("fixed", "adaptive") for doses in (6, 4)]
    for ax, measure, scale in zip(axes, ("accuracy", "patients"), (100, 1), strict=True):
        for i, (stopping, doses) in enumerate(kinds):
            gap = difference(
                measure, "rule", "bud", "bar_med", model="bma", stopping=stopping, doses=doses
            )
            color, marker = (theme.BLUE, "o") if stopping == "fixed" else (theme.RED, "D")
            ax.errorbar(
                scale * gap["value"], np.arange(len(gap)) + 0.19 * (i - 1.5),
                xerr=2 * scale * gap["mc_se"], fmt=marker, color=color, markersize=4, elinewidth=1,
                mfc=color if doses == 6 else "white", label=f"{stopping.title()}, {doses} doses",
            )  # fmt: skip
        ax.axvline(0, color=theme.INK, linewidth=1)
    axes[0].set(yticks=range(len(SCENARIOS)), yticklabels=list(SCENARIOS), ylim=(6.6, -0.6))
    axes[0].set_xlabel("Accuracy, in points (right: BUD is better)")
    axes[1].set_xlabel("Mean patients (left: BUD is smaller)")
    legend = axes[0].get_legend_handles_labels()
    fig.legend(*legend, loc="outside upper center", ncols=4, frameon=False)
    return fig


def accuracy_by_size(doses: int = 6) -> Figure:
    """Figure 1.5.3: how often BUD would have been right, had it ended sooner."""
    fig, panels = _by_scenario("Accuracy of BUD by trial size", "Most patients", "Accuracy")
    for name, ax in panels:
        for model, look in _MODEL_LOOKS.items():
            rows = stored("accuracy_by_size", scenario=name, doses=doses, model=model)
            ax.plot(rows["at"], rows["value"], **look, markersize=3, lw=1.2, label=MODELS[model])
        ax.set(ylim=(0, 1.04), xticks=[50, 150, 250])
    return fig


def adaptive_against_fixed() -> Figure:
    """Figure 1.5.4: adaptive minus fixed stopping. A colour is a family of true curves."""
    fig, axes = figure("Adaptive minus fixed stopping", 3, height=3.9, sharex=True, sharey=True)
    colors = {
        "Emax": theme.BLUE,
        "Flat": theme.INK,
        "Quadratic": theme.ORANGE,
        "Threshold": theme.PURPLE,
    }
    for ax, rule in zip(axes, ("bar_eff", "bar_med", "bud"), strict=True):
        size, accuracy = (
            difference(measure, "stopping", "adaptive", "fixed", rule=rule)["value"]
            for measure in ("patients", "accuracy")
        )
        for (scenario, doses, _, model), more in size.items():
            color, marker = colors[scenario.split()[0]], _MODEL_LOOKS[model]["marker"]
            ax.plot(
                more, 100 * accuracy[scenario, doses, rule, model], marker, color=color,
                mfc=color if doses == 6 else "none", markersize=5,
            )  # fmt: skip
        ax.axhline(0, color=theme.GREY, linewidth=1)
        ax.axvline(0, color=theme.GREY, linewidth=1)
        ax.set(title=RULES[rule], xlabel="Change in mean patients")
    axes[0].set_ylabel("Change in accuracy (points)")
    for name, color in colors.items():
        ax.plot([], [], color=color, linewidth=5, label=f"{name} truth")
    for model, look in _MODEL_LOOKS.items():
        ax.plot([], [], look["marker"], color=theme.GREY, label=MODELS[model])
    ax.plot([], [], "o", color=theme.GREY, mfc="none", label="Hollow: four doses")
    legend = ax.get_legend_handles_labels()
    fig.legend(*legend, loc="outside upper center", ncols=4, frameon=False)
    return fig


def calibration(doses: int = 6) -> Figure:
    """Figure 1.5.5: accuracy against confidence, in each tenth of BUD's trials (averaging)."""
    fig, panels = _by_scenario(
        "Accuracy against posterior confidence", "Posterior probability of the answer", "Accuracy"
    )
    for name, ax in panels:
        for stopping, color, marker in [("fixed", theme.BLUE, "o"), ("adaptive", theme.RED, "D")]:
            rows = stored("calibration", scenario=name, doses=doses, stopping=stopping)
            ax.errorbar(
                rows["at"], rows["value"], 2 * rows["mc_se"], fmt=marker, color=color,
                markersize=3, elinewidth=0.8, label=f"{stopping.title()} stopping",
            )  # fmt: skip
        ax.plot([0.3, 1], [0.3, 1], **_TARGET_LINE, label="Calibrated")
        ax.set(ylim=(0.2, 1.04), xticks=[0.4, 0.7, 1])
        ax.xaxis.set_major_formatter(PercentFormatter(1, 0))
    return fig


def allocations() -> Figure:
    """Figure 1.5.6: patients on each dose (above it), and how often it is selected (below)."""
    methods: dict[str, dict[str, Any]] = {
        "Equal, MCP-Mod": {"rule": "equal", "model": "mcp_mod", "stopping": "fixed"},
        "BAR-EFF, Emax": {"rule": "bar_eff", "model": "emax", "stopping": "adaptive"},
        "BAR-MED, averaging": {"rule": "bar_med", "model": "bma", "stopping": "adaptive"},
        "BUD, averaging": {"rule": "bud", "model": "bma", "stopping": "adaptive"},
    }
    fig, axes = figure("Where four designs put their patients", 4, len(SCENARIOS), height=9.4)
    at = np.arange(len(DOSES))
    for row, (name, truth) in zip(axes, SCENARIOS.items(), strict=True):
        rates = truth.rates()
        for ax, method in zip(row, methods.values(), strict=True):
            n, chosen = (
                stored(measure, scenario=name, doses=6, **method)["value"].to_numpy()
                for measure in ("patients_at", "selected")
            )
            ax.axhline(TARGET, color=theme.LIGHT, linestyle="--", linewidth=1)
            ax.plot(at, rates, color=theme.GREY, linewidth=1)
            ax.scatter(
                at, rates, 0.6 * n, chosen, cmap="Blues", vmin=0, vmax=1, edgecolors=theme.INK,
                linewidths=0.5, zorder=3,
            )  # fmt: skip
            for x, rate, patients, share in zip(at, rates, n, chosen, strict=True):
                gap = 0.04 + 0.005 * np.sqrt(patients)
                words: dict[str, Any] = {"ha": "center", "size": 8}
                ax.text(x, rate + gap, f"{patients:.0f}", va="bottom", **words)
                if share >= 0.01:
                    ax.text(x, rate - gap, f"{share:.0%}", va="top", color=theme.BLUE, **words)
            ax.text(-0.4, 0.9, f"n = {n.sum():.0f}", va="top", size=theme.SMALL, weight="bold")
            if (none := 1 - chosen.sum()) >= 0.01:
                ax.text(-0.4, 0.76, f"none: {none:.0%}", va="top", size=8, color=theme.BLUE)
            ax.set(xlim=(-0.5, 5.6), ylim=(-0.05, 0.95), yticks=[], xticks=[])
            ax.grid(visible=False)
        row[0].set_ylabel(name.replace(" ", "\n"))
    for top, bottom, title in zip(axes[0], axes[-1], methods, strict=True):
        top.set_title(title)
        bottom.set(xticks=at, xticklabels=[f"{dose:g}" for dose in DOSES], xlabel="Dose")
    return fig
