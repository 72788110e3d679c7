"""A Beta prior meets binomial data."""

from typing import Any

import numpy as np
from scipy import stats

from trialwidgets.borrowing.explorers import shared
from trialwidgets.borrowing.posterior import check_arm
from trialwidgets.core import citations
from trialwidgets.ui import Explorer, Panel, Slider, theme
from trialwidgets.ui.common import PROPORTION


def beta_update(guess: float, worth: float, responders: int, size: int) -> dict[str, float]:
    """The posterior from a Beta prior that has mean `guess` and counts as `worth` patients."""
    check_arm(responders, size)
    a, b = guess * worth, (1 - guess) * worth
    low, high = stats.beta.ppf([0.025, 0.975], a + responders, b + size - responders).tolist()
    found = {"mean": (a + responders) / (worth + size), "low": low, "high": high}
    return {"a": a, "b": b, "y": responders, "n": size, "share": worth / (worth + size)} | found


def _draw(result: dict[str, float], plot: Panel) -> None:
    a, b, y, n = (result[name] for name in "abyn")
    shapes = np.array([[a, b], [y + 1, n - y + 1], [a + y, b + n - y]])
    prior, likelihood, posterior = stats.beta.pdf(shared.RATES, shapes[:, :1], shapes[:, 1:])
    plot.axes(x=shared.RATE_LABEL, y="Density", xlim=(0, 1), ylim=(0, 14), percent="x")
    plot.line(shared.RATES, prior, color=theme.ORANGE, style="--", label="Prior", fit=False)
    plot.line(shared.RATES, likelihood, color=theme.GREY, style=":", label="Likelihood", fit=False)
    plot.band(shared.RATES, 0, posterior, color=theme.BLUE, fit=False)
    plot.line(shared.RATES, posterior, color=theme.BLUE, label="Posterior", fit=False)


def update(**start: Any) -> Explorer:
    """How a Beta prior and binomial data combine."""
    guess = Slider(
        "guess", "Prior mean", 0.3, 0.05, 0.95, 0.01, limits=PROPORTION,
        tooltip="Your best guess at the control rate before the trial: a / (a + b)",
    )  # fmt: skip
    worth = Slider(
        "worth", "Prior's worth in patients a + b", 50, 2, 300,
        limits={"at_least": 1, "at_most": 10**6},
        tooltip="How many patients' evidence the prior amounts to",
    )  # fmt: skip
    return Explorer(
        "How do a prior and data combine?",
        [guess, worth, shared.RESPONDERS, shared.SIZE],
        beta_update,
        _draw,
        (
            "After {y:,} of {n:,}, the posterior mean is {mean:.1%} (95% interval {low:.1%} to "
            "{high:.1%}). The prior has {share:.0%} of the say."
        ).format_map,
        height=2.4,
        presets={"Uniform prior": {"guess": 0.5, "worth": 2}, "Conflict": {"responders": 52}},
        citation=citations.SCHWARTZ_BORROWING,
        start=start,
    )
