"""The planner: a diagram of the design, and its answer over a range of sizes."""

import math
from typing import Any

import numpy as np

from trialwidgets.core.power import multiplier, t_power
from trialwidgets.planning import Trial, starting_values
from trialwidgets.planning.explorers import controls, wording
from trialwidgets.planning.explorers.controls import PLURALS
from trialwidgets.planning.explorers.solving import Plan, solve
from trialwidgets.ui import Action, Explorer, Panel, theme
from trialwidgets.ui.parameters import Values

CITATION = (
    "The variance and degrees of freedom agree with those of the R package PowerUpR 1.1.0 (Bulus, "
    "Dong, Kelcey and Spybrook), and power comes from the noncentral t distribution. Unequal sizes "
    "are allowed for as in van Breukelen, Candel and Berger (2007)."
)
#: How many units of each level the diagram shows within one of the level above, from the top.
_BRANCHES = {1: [12], 2: [4, 6], 3: [2, 4, 3], 4: [2, 2, 2, 3]}
_LOOKS = [("Treated", theme.BLUE, "o"), ("Control", theme.ORANGE, "o"), ("Block", theme.GREY, "s")]


def _draw_design(trial: Trial, panel: Panel) -> None:
    """A tree with a few units of each level, coloured by arm from the randomized level down."""
    rows = len(trial.levels)
    panel.axes(
        title="The design, in miniature", x=f"The lottery assigns {PLURALS[trial.randomized]}",
        y="", xlim=(-0.02, 1.02), ylim=(rows - 0.6, -0.65), xticks={}, yticks={},
    )  # fmt: skip
    arm, above = np.array([2]), None  # 0 is treated, 1 is control and 2 is both.
    for row, (level, branches) in enumerate(zip(trial.levels[::-1], _BRANCHES[rows], strict=True)):
        arm = arm.repeat(branches)
        x = 0.3 + 0.7 * (np.arange(arm.size) + 0.5) / arm.size
        if level.name == trial.randomized:
            treated = np.clip(round(trial.p_treated * branches), 1, branches - 1)
            arm = 1 * (np.arange(arm.size) % branches >= treated)
        if above is not None:
            panel.segments(above.repeat(branches), row - 0.88, x, row, color=theme.LIGHT, width=0.8)
        words = f"{level.count:,} {PLURALS[level.name]}" + "\nin each" * bool(row)
        panel.text(-0.02, row, words, side="right")
        for kind, (label, color, marker) in enumerate(_LOOKS):
            if (arm == kind).any():
                size = 5.5 if row == rows - 1 > 0 else 11
                panel.points(
                    x[arm == kind], row, label=label, color=color, marker=marker, size=size
                )
        above = x


def _draw(plan: Plan, design: Panel, curve: Panel) -> None:
    _draw_design(plan.trial, design)
    tier, trial = wording.varied(plan), plan.trial
    level, about_size = trial.level(plan.shape.noun[tier]), plan.shape.find in ("mdes", "budget")
    right = 25 * 2 ** max(0, math.ceil(math.log2(level.count / 16)))  # It holds still in a drag.
    counts = np.unique(np.r_[np.geomspace(2, right, 60).round(), level.count])
    counts = counts[trial.resized({level.name: counts}).df >= 1]
    sized = trial.resized({level.name: counts})

    def answer(trial: Trial) -> Any:
        if about_size:
            return trial.detectable(multiplier(trial.df, power=plan.power, **plan.test))
        return t_power(plan.effect / trial.standard_error(plan.effect), trial.df, **plan.test)

    here, x = plan.effect if about_size else plan.power, plan.shape.count(tier).capitalize()
    if about_size:
        unit = {"score": "SD", "raw": "points", "yes/no": "change in rate"}[plan.values["outcome"]]
        top = 2.0 ** math.ceil(math.log2(1.6 * here))
        percent = "y" * (trial.control_rate is not None)
        axis: dict[str, Any] = {"y": f"MDES ({unit})", "ylim": (0, top), "percent": percent}
    else:
        axis = {"y": "Power", "ylim": (0, 1.02), "percent": "y"}
    curve.axes(title="If the size were different", x=x, xlim=(0, right), **axis)
    if plan.doubt:
        ends = [answer(each.resized({level.name: counts})) for each in plan.doubt.extremes]
        curve.band(counts, *ends, color=theme.SKY, alpha=0.3, label="If guesses are off", fit=False)
        corner = "upper right" if about_size else "lower right"
        curve.note(f"Band: guesses ± {plan.values['doubt']:.0%}", corner=corner, color=theme.GREY)
    curve.line(counts, answer(sized), color=theme.BLUE, fit=False)
    curve.points(level.count, here, color=theme.RED, size=9, label="This plan")


def _star_values(values: Values, plan: Plan) -> Values:
    table = starting_values()
    taken = table["outcome"].eq("Reading, grade 3") | (
        table["outcome"].eq("Reading, kindergarten") & table["input"].eq("tau")
    )
    if values["outcome"] == "yes/no":
        taken = table["outcome"].str.startswith("Yes/no")
    return {f"{x.level}_{x.input}": round(x.value, 2) for x in table[taken].itertuples()}


def planner(**start: Any) -> Explorer:
    """Plan your own trial: its smallest detectable effect, its power, its size or its cost.

    As in `Trial`, a ``control_rate`` means a yes/no outcome, an ``sd`` means the outcome's own
    units, and ``effect`` is then in those units.
    """
    kind = "yes/no" if "control_rate" in start else "raw" if "sd" in start else "score"
    if "effect" in start and start.get("outcome", kind) in controls.EFFECT:
        start[controls.EFFECT[start.get("outcome", kind)]] = start.pop("effect")
    start.setdefault("outcome", kind)
    hint = (
        "Take the ICCs and R² from grade 3 reading in Tennessee's STAR trial, with last year's "
        "score as the pretest, and τ from its kindergartens. For yes/no, only the ICCs"
    )
    whole_schools = {"design": "schools", "school_icc": 0.2, "school_r2": 0.6}
    return Explorer(
        "Plan your trial",
        controls.PARAMETERS,
        solve,
        _draw,
        wording.sentence,
        panels=2,
        height=2.7,
        opening=controls.opening,
        presets={
            "Whole schools, with a pretest": whole_schools,
            "Forty schools, every pupil": whole_schools | {"pupils": 2000},
            "Schools needed for 0.2": whole_schools | {"find": "schools"},
            "Graduation, 70% to 76%": whole_schools | {"outcome": "yes/no", "find": "schools"},
            "Within schools, with drop-out": {
                "design": "pupils within schools", "schools": 36, "pupils": 45, "pupil_r2": 0.5,
                "pupil_attrition": 0.15, "take_up": 0.92,
            },
            "A two-arm clinical trial": {
                "design": "pupils", "setting": "health", "outcome": "yes/no", "find": "pupils",
            },
        },
        actions=[Action("Use STAR's values", _star_values, hint)],
        details=wording.outcomes_table,
        tables=wording.exhibits,
        protocol=wording.protocol,
        exhibits=wording.exhibits,
        citation=CITATION,
        start=start,
    )  # fmt: skip
