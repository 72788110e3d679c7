"""Pictures of one trial's posterior, and of the sampler behind it."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from trialwidgets.core.checks import FloatArray
from trialwidgets.core.simulation import generator
from trialwidgets.dose_ranging.curves import FAMILIES
from trialwidgets.dose_ranging.figures.study import TARGET_LINE
from trialwidgets.dose_ranging.inference import Posterior
from trialwidgets.dose_ranging.scenarios import DOSES, TARGET
from trialwidgets.dose_ranging.smc import Cloud
from trialwidgets.ui import figure, theme


def intervals(posterior: Posterior) -> Figure:
    """Figure 1.2.1: each dose's rate with an 80% interval, and its chance of being the MED."""
    fig, (ax, med) = figure("Response rates midway through a trial, and the MED", 2, height=2.7)
    rates = posterior.rates(0.8).sort_index().rename(index="{:g}".format)
    ax.vlines(rates.index, rates["low"], rates["high"], color=theme.BLUE, linewidth=2)
    ax.plot(rates["mean"], "o", color=theme.BLUE)
    ax.axhline(posterior.target + posterior.over_placebo * rates["mean"].iloc[0], **TARGET_LINE)
    ax.set(title="Rates with 80% intervals, and the target", xlabel="Dose", ylabel="Response rate")
    chances = [*posterior.med.iloc[:-1].sort_index(), posterior.med.iloc[-1]]
    med.bar([*rates.index, "none"], chances, color=theme.BLUE)
    med.set(title="Which is the minimum effective dose?", xlabel="Dose", ylabel="Probability")
    for each in (ax, med):
        each.yaxis.set_major_formatter(PercentFormatter(1, 0))
    return fig


def averaged_curves(
    posterior: Posterior, truth: Callable[[FloatArray], FloatArray] | None = None
) -> Figure:
    """Figure 1.3.1: each curve's posterior mean and weight, and their average."""
    fig, axes = figure(
        "Five fitted curves and their average", 3, 2, height=3.9, sharex=True, sharey=True
    )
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
        ax.axhline(posterior.target, **TARGET_LINE, label="Target")
        ax.set(title=title, ylim=(-0.04, 1.04), xlabel="Dose", ylabel="Response rate")
        ax.yaxis.set_major_formatter(PercentFormatter(1, 0))
        ax.label_outer()
    legend = axes[0, 0].get_legend_handles_labels()
    fig.legend(*legend, loc="outside upper center", ncols=4, frameon=False)
    return fig


def sampler_steps(seed: int = 0) -> Figure:
    """Algorithm 4.1 on 200 particles of the linear curve, as 15 of 15 respond at dose 0.7.

    Before that, each dose has had ten patients, of whom 1, 2, 3, 5, 6 and 7 responded.
    """
    fig, axes = figure(
        "Particles reweighted, resampled and moved", 4, height=2.9, sharex=True, sharey=True
    )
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
        ax.set(title=title, xlabel="Rate at dose 0", ylim=(0.4, 1.02))
    axes[0].set_ylabel("Rate at dose 1")
    return fig
