"""Where the variance of an estimate comes from, as the lottery moves up the levels."""

from typing import Any

from trialwidgets.planning import Level, Trial
from trialwidgets.planning.explorers.controls import PLURALS
from trialwidgets.planning.explorers.planner import CITATION
from trialwidgets.ui import Choice, Explorer, Panel, Slider, step, theme

_COLORS = {"pupil": theme.SKY, "class": theme.GREEN, "school": theme.ORANGE}


def _parts(randomized: str, pupils: int, classes: int, schools: int) -> tuple[Any, ...]:
    tau2 = 0.0 if randomized == "school" else 0.0225
    levels = [
        step("pupil", Level, "pupil", count=pupils),
        step("class_", Level, "class", count=classes, icc=0.06),
        step("school", Level, "school", count=schools, icc=0.15, tau2=tau2),
    ]
    trial = step("trial", Trial, levels, randomized=randomized)
    return trial, step("parts", trial.variance_parts), step("mdes", trial.mdes)


def _draw(result: tuple[Any, ...], plot: Panel) -> None:
    trial, parts, _ = result
    plot.axes(
        x="Variance of the estimate that comes from this level (SD²)", y="", xlim=(0, 0.018),
        ylim=(-0.6, 2.6), yticks=[PLURALS[name].capitalize() for name in parts],
    )  # fmt: skip
    plot.bars(range(3), [*parts.values()], horizontal=True, color=[*_COLORS.values()])
    for row, name in enumerate(parts):
        words = f"{trial.total(name):,} in all"
        if trial.level(name) in trial.blocks:
            words += "; each holds both arms"
        plot.text(parts[name], row, words, side="left" if parts[name] > 0.012 else "right")


def _describe(result: tuple[Any, ...]) -> str:
    trial, parts, mdes = result
    largest = max(parts, key=parts.get)
    return (
        f"Randomizing {PLURALS[trial.randomized]} gives an MDES of {mdes:.2f}. The "
        f"{PLURALS[largest]} add the most to the variance: {parts[largest]:.4f}."
    )


def variance_parts(**start: Any) -> Explorer:
    """What each level adds to the variance, when pupils, classes or schools are randomized."""
    who = {
        "Pupils, within classes": "pupil",
        "Classes, within schools": "class",
        "Whole schools": "school",
    }
    # fmt: off
    parameters = [
        Choice("randomized", "Who is randomized?", who,
               tooltip="The units that the lottery assigns. The ICC is 0.06 for classes and 0.15 "
               "for schools, and τ across schools is 0.15"),
        Slider("schools", "Schools", 40, 6, 200, 2, limits={"at_least": 4},
               tooltip="In the whole trial, both arms together"),
        Slider("classes", "Classes in each school", 2, 2, 12, 2, limits={"at_least": 1},
               tooltip="The classes that take part"),
        Slider("pupils", "Pupils in each class", 20, 2, 60, 2, limits={"at_least": 1},
               tooltip="The pupils who are tested"),
    ]
    # fmt: on
    return Explorer(
        "Where does the error come from?",
        parameters,
        _parts,
        _draw,
        _describe,
        height=2.0,
        presets={
            "Randomize classes": {"randomized": "class"},
            "Randomize schools": {"randomized": "school"},
            "Schools, twice the pupils": {"randomized": "school", "pupils": 40},
        },
        citation=CITATION,
        start=start,
    )
