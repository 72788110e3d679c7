"""The still figures of the lesson on dose ranging: of one trial, then of the stored study."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from trialwidgets.core.checks import FloatArray
from trialwidgets.core.simulation import generator
from trialwidgets.dose_ranging.curves import FAMILIES
from trialwidgets.dose_ranging.inference import Posterior
from trialwidgets.dose_ranging.inputs import med_place
from trialwidgets.dose_ranging.models import MODELS
from trialwidgets.dose_ranging.scenarios import DOSES, FOUR_DOSES, SCENARIOS, TARGET
from trialwidgets.dose_ranging.smc import Cloud
from trialwidgets.dose_ranging.studies import CURVES, difference, stored
from trialwidgets.ui import figure, theme
from trialwidgets.ui.labels import labelled_grid

_GRID = np.linspace(0, 1, 101)
_MODEL_LOOKS: dict[str, dict[str, Any]] = {
    "bma": {"color": theme.BLUE, "marker": "o"},
    "emax": {"color": theme.ORANGE, "marker": "^"},
    "independent": {"color": theme.GREEN, "marker": "s"},
}
_TARGET_LINE: dict[str, Any] = {"color": theme.GREY, "linestyle": "--", "linewidth": 1}


def _grid(description: str, columns: int, rows: int, height: float, legend: float = 0) -> Any:
    """Plots with shared axes. Margins are set in inches: solving for them takes twice as long."""
    fig, axes = figure(description, columns, rows, height=height, sharex=True, sharey=True)
    fig.set_layout_engine(None)
    bottom, top = 0.52 / height, 1 - (0.3 + legend) / height
    fig.subplots_adjust(left=0.085, right=0.975, bottom=bottom, top=top, wspace=0.14, hspace=0.28)
    return fig, axes


def intervals(posterior: Posterior) -> Figure:
    """Figure 1.2.1: each dose's rate with an 80% interval, and its chance of being the MED."""
    fig, (ax, med) = figure("Response rates midway through a trial, and the MED", 2, height=2.7)
    rates = posterior.rates(0.8).sort_index().rename(index="{:g}".format)
    ax.vlines(rates.index, rates["low"], rates["high"], color=theme.BLUE, linewidth=2)
    ax.plot(rates["mean"], "o", color=theme.BLUE)
    ax.axhline(posterior.target + posterior.over_placebo * rates["mean"].iloc[0], **_TARGET_LINE)
    ax.set(title="Rates with 80% intervals, and the target", xlabel="Dose", ylabel="Response rate")
    chances = [*posterior.med.iloc[:-1].sort_index(), posterior.med.iloc[-1]]
    med.bar([*rates.index, "none"], chances, color=theme.BLUE)
    med.set(title="Which is the minimum effective dose?", xlabel="Dose", ylabel="Probability")
    return labelled_grid(fig, percent="y")


def averaged_curves(
    posterior: Posterior, truth: Callable[[FloatArray], FloatArray] | None = None
) -> Figure:
    """Figure 1.3.1: each curve's posterior mean and weight, and their average."""
    fig, axes = _grid("Five fitted curves and their average", 3, 2, height=4.0, legend=0.3)
    data = posterior.data.query("patients > 0").sort_index()
    grid = np.linspace(posterior.data.index.min(), posterior.data.index.max(), 21)
    means, weights = posterior.curves(grid), posterior.model_weights
    titled = {f"{FAMILIES[k].label}: weight {weights[k]:.2f}": means[k] for k in means}
    titled["Their weighted average"] = means @ weights
    for ax, (title, curve) in zip(axes.flat, titled.items(), strict=False):
        ax.plot(curve, color=theme.BLUE, linewidth=2, label="Posterior mean")
        ax.plot(data["responders"] / data["patients"], "x", color=theme.INK, label="Observed")
        if truth:
            ax.plot(grid, truth(grid), ":", color=theme.RED, label="True curve")
        ax.axhline(posterior.target, **_TARGET_LINE, label="Target")
        ax.set_title(title)
    axes[0, 0].set(ylim=(-0.04, 1.04), yticks=[0, 0.5, 1])
    return labelled_grid(fig, x="Dose", y="Response rate", percent="y")


def sampler_steps(seed: int = 0) -> Figure:
    """Algorithm 4.1 on 200 particles of the linear curve, as 15 of 15 respond at dose 0.7.

    Before that, each dose has had ten patients, of whom 1, 2, 3, 5, 6 and 7 responded.
    """
    fig, axes = _grid("Particles reweighted, resampled and moved", 4, 1, height=2.9)
    family, size = FAMILIES["linear"], 200
    cloud = Cloud(family, np.array(DOSES, dtype=float), TARGET, size, 1, generator(seed))
    y, n = np.array([[1.0, 2, 3, 5, 6, 7]]), np.full((1, 6), 10.0)
    cloud.update(y, n)
    cloud.move(cloud.resample())  # Start from equal weights.
    stages = [("Before", cloud.z, cloud.weights[0], f"ESS {cloud.ess[0]:.0f}")]
    new = 15 * np.eye(6)[4]
    cloud.reweight(y + new, n + new)
    stages.append(("1. Reweight", cloud.z, cloud.weights[0], f"ESS {cloud.ess[0]:.0f}"))
    copies = cloud.resample()
    cloud.move(copies)
    for title, z in [("2. Resample", copies), ("3. Move", cloud.z)]:
        distinct, times = np.unique(z, axis=1, return_counts=True)
        stages.append((title, distinct, times / size, f"{times.size} distinct"))
    for ax, (title, z, weights, note) in zip(axes, stages, strict=True):
        placebo, top = family.rates(np.array([0.0, 1.0]), z)
        ax.scatter(placebo, top, s=9 * size * weights, color=theme.BLUE, alpha=0.5, linewidths=0)
        ax.text(0.97, 0.03, note, transform=ax.transAxes, ha="right", size=theme.SMALL)
        ax.set(title=title, ylim=(0.4, 1.02))
    return labelled_grid(fig, x="Rate at dose 0", y="Rate at dose 1")


def _by_scenario(description: str, x: str, y: str) -> tuple[Figure, Iterator[tuple[str, Axes]]]:
    """Easy curves above hard ones. Running through the panels ends by adding the legend."""
    fig, axes = _grid(description, 4, 2, height=3.8)
    places = dict(zip(SCENARIOS, axes[[0, 1, 0, 0, 1, 0, 1], [0, 0, 3, 1, 1, 2, 2]], strict=True))
    axes[1, 3].axis("off")
    axes[0, 3].tick_params(labelbottom=True)
    labelled_grid(fig, y=y, percent="y").supxlabel(x, size=theme.TEXT)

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
    fig.axes[0].set(xticks=[0, 0.5, 1], yticks=[0, 0.4, 0.8])
    return fig


def _differences(title: str, *contrast: str, **labels: Any) -> Figure:
    """Differences in accuracy and size by true curve, with two standard errors."""
    fig, axes = figure(title, 2, height=3.2, sharey=True)
    for ax, measure, scale in zip(axes, ("accuracy", "patients"), (100, 1), strict=True):
        gap = scale * difference(measure, *contrast, **labels)
        ax.errorbar(gap["value"], list(SCENARIOS), xerr=2 * gap["mc_se"], fmt="o", color=theme.BLUE)
        ax.axvline(0, color=theme.INK, linewidth=1)
    axes[0].set(title=title, xlabel="Difference in accuracy (points)", ylim=(6.6, -0.6))
    axes[1].set_xlabel("Difference in mean patients")
    return fig


def bud_against_bar_med(stopping: str = "adaptive", doses: int = 6) -> Figure:
    """Figure 1.5.2: BUD minus BAR-MED under model averaging, for one way of stopping."""
    labels = {"model": "bma", "stopping": stopping, "doses": doses}
    return _differences("BUD minus BAR-MED", "rule", "bud", "bar_med", **labels)


def accuracy_by_size(doses: int = 6) -> Figure:
    """Figure 1.5.3: how often BUD would have been right, had it ended sooner."""
    fig, panels = _by_scenario("Accuracy of BUD by trial size", "Most patients", "Accuracy")
    for name, ax in panels:
        for model, look in _MODEL_LOOKS.items():
            rows = stored("accuracy_by_size", scenario=name, doses=doses, model=model)
            ax.plot(rows["at"], rows["value"], **look, markersize=3, lw=1.2, label=MODELS[model])
        ax.set(ylim=(0, 1.04), xticks=[50, 150, 250])
    return fig


def adaptive_against_fixed(rule: str = "bud", model: str = "bma", doses: int = 6) -> Figure:
    """Figure 1.5.4: stopping when sure minus a fixed size, for one method."""
    title, labels = "Stopping when sure, minus fixed", {"rule": rule, "model": model}
    return _differences(title, "stopping", "adaptive", "fixed", **labels, doses=doses)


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
                markersize=3, elinewidth=0.8, label="Fixed" if stopping == "fixed" else "When sure",
            )  # fmt: skip
        ax.plot([0.3, 1], [0.3, 1], **_TARGET_LINE, label="Calibrated")
        ax.set(ylim=(0.2, 1.04), xticks=[0.4, 0.7, 1])
        ax.xaxis.set_major_formatter(PercentFormatter(1, 0))
    return fig


def allocations(scenario: str = "Threshold easy") -> Figure:
    """Figure 1.5.6, for one true curve: the patients that four designs put on each dose."""
    methods: dict[str, dict[str, Any]] = {
        "Equal, MCP-Mod": {"rule": "equal", "model": "mcp_mod", "stopping": "fixed"},
        "BAR-EFF, Emax": {"rule": "bar_eff", "model": "emax", "stopping": "adaptive"},
        "BAR-MED, averaging": {"rule": "bar_med", "model": "bma", "stopping": "adaptive"},
        "BUD, averaging": {"rule": "bud", "model": "bma", "stopping": "adaptive"},
    }
    fig, axes = figure("Where four designs put their patients", 4, height=2.7, sharey=True)
    for ax, (name, method) in zip(axes, methods.items(), strict=True):
        n, right = (
            stored(measure, scenario=scenario, doses=6, **method)["value"]
            for measure in ("patients_at", "accuracy")
        )
        med = np.arange(len(DOSES)) == med_place(SCENARIOS[scenario].rates(), TARGET)
        bars = ax.bar([f"{d:g}" for d in DOSES], n, color=np.where(med, theme.RED, theme.LIGHT))
        ax.bar_label(bars, fmt="%.0f", size=theme.SMALL)
        ax.set(title=f"{name}\n{n.sum():.0f} patients, {right.item():.0%} right", xlabel="Dose")
        ax.margins(y=0.12)
    axes[0].set_ylabel("Mean patients (MED in colour)")
    return fig
