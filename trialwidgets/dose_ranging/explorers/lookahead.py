"""One cohort ahead: each possible outcome, its chance, and the posterior that it would leave."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core import citations
from trialwidgets.dose_ranging.explorers import shared
from trialwidgets.dose_ranging.information import entropy
from trialwidgets.dose_ranging.scenarios import DOSES
from trialwidgets.ui import Choice, Explorer, Panel, theme
from trialwidgets.ui.code import read, step

_ANSWERS = {
    "0.2 or less": (slice(0, 3), theme.ORANGE),
    "0.4": (slice(3, 4), theme.BLUE),
    "0.7": (slice(4, 5), theme.SKY),
    "1 or none": (slice(5, 7), theme.INK),
}


@dataclass(frozen=True, eq=False)
class Lookahead:
    """The chance of each number of responders, and the MED's posterior and entropy after it."""

    dose: float
    now: float
    chance: pd.Series
    after: pd.DataFrame

    @property
    def entropies(self) -> Any:
        """The entropy left by each outcome."""
        return entropy(self.after.to_numpy(), axis=0)

    @property
    def expected(self) -> float:
        """Their average, weighted by the outcomes' chances."""
        return float(self.chance @ self.entropies)


def _look(dose: float, cohort: int, model: str) -> Lookahead:
    belief = shared.analyse(**shared.EXAMPLE, model=model)
    joint = step("joint", belief.joint, dose, cohort=cohort)
    read(belief, "entropy")
    step("gain", belief.information_gain, cohort=cohort)
    return Lookahead(dose, belief.entropy, joint.sum(), (joint / joint.sum()).fillna(0))


def _draw(look: Lookahead, chance: Panel, after: Panel, left: Panel) -> None:
    y = np.arange(len(look.chance))
    ticks = y[:: 1 + len(y) // 8].tolist()
    across: dict[str, Any] = {"x": "Responders", "xlim": (-0.6, y[-1] + 0.6), "xticks": ticks}
    chance.axes(title="1. The outcome", y="Chance", ylim=(0, 0.6), percent="y", **across)
    chance.bars(y, look.chance, color=theme.GREY)

    after.axes(title="2. The MED, given each", y="Probability", ylim=(0, 1), percent="y", **across)
    base = np.zeros(len(y))
    for label, (rows, color) in _ANSWERS.items():
        share = look.after.iloc[rows].sum().to_numpy()
        after.bars(y, share, base=base, color=color, label=label, fit=False)
        base = base + share

    left.axes(title="3. The doubt left", y="Entropy (nats)", ylim=(0.7, 1.3), **across)
    left.hline(look.now, label="Now")
    left.hline(look.expected, color=theme.GREEN, style="-", label="Expected")
    left.points(y, look.entropies, color=theme.INK, size=5)


def _describe(look: Lookahead) -> str:
    return (
        f"A cohort of {len(look.chance) - 1} at dose {look.dose:g} takes the entropy from "
        f"{look.now:.3f} to {look.expected:.3f} on average: a gain of "
        f"{look.now - look.expected:.3f} nats."
    )


def _table(look: Lookahead) -> dict[str, pd.DataFrame]:
    after = look.after.T.rename(columns=lambda answer: f"P(MED {answer})")
    return {"outcomes": after.assign(chance=look.chance, entropy=look.entropies)}


def one_cohort(**start: Any) -> Explorer:
    """The expected information gain, taken apart, on the lesson's running example."""
    dose = Choice(
        "dose", "Dose for the next cohort", DOSES, 0.4, tooltip="Where the cohort would be treated"
    )
    return Explorer(
        "What could one more cohort teach?",
        [dose, shared.COHORT, shared.model()],
        _look,
        _draw,
        _describe,
        panels=[1, 1.35, 1.1],
        presets={"Placebo": {"dose": 0}, "Top dose": {"dose": 1}, "Twenty at once": {"cohort": 20}},
        tables=_table,
        citation=citations.SCHWARTZ_DOSES,
        start=start,
    )
