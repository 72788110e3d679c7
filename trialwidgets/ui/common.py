"""Parameters that mean the same in every lesson."""

from trialwidgets.ui.parameters import Slider

#: Limits on typed values, for `Slider(limits=...)`.
SHARE = {"at_least": 0, "below": 1}
PROPORTION = {"above": 0, "below": 1}
CORRELATION = {"at_least": -1, "at_most": 1}
POSITIVE = {"above": 0}

ALPHA = Slider(
    "alpha", "Significance level α", 0.05, 0.005, 0.2, 0.005, limits=PROPORTION,
    tooltip="The chance of a significant result when there is nothing to find",
)  # fmt: skip
POWER = Slider(
    "power", "Power wanted", 0.8, 0.5, 0.99, 0.01, limits=PROPORTION,
    tooltip="The chance of a significant result that you want when the effect is real",
)  # fmt: skip


def seed(update: str = "drag") -> Slider:
    """The seed of whatever an explorer draws at random."""
    return Slider(
        "seed", "Random draw (seed)", 0, 0, 50, limits={"at_least": 0}, update=update,
        tooltip="Each seed gives another random draw; the same seed gives the same one",
    )  # fmt: skip
