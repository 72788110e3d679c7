"""Rules and models compared by simulation, on a true curve that the reader sets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core import citations
from trialwidgets.core.errors import InputError, report
from trialwidgets.dose_ranging.design import RULES
from trialwidgets.dose_ranging.explorers import shared
from trialwidgets.dose_ranging.models import MODELS
from trialwidgets.dose_ranging.scenarios import SCENARIOS
from trialwidgets.dose_ranging.simulation import simulate_trials, summarize
from trialwidgets.ui import Choice, Explorer, Panel, Slider, Ticks, cached, theme
from trialwidgets.ui.code import step
from trialwidgets.ui.common import seed

_PRESETS = {
    name: {"true_rates": tuple(SCENARIOS[name].rates().round(3).tolist())}
    for name in ("Emax easy", "Flat", "Threshold easy", "Threshold hard")
}
_HEADINGS = ["Accuracy", "Mean size", "SD of size", "Response", "Accuracy's SE", "Responders"]
_SHORT = {"bma": "BMA", "emax": "Emax", "independent": "Indep.", "mcp_mod": "MCP-Mod"}


# fmt: off
_PARAMETERS = [
    *shared.true_curve(shared.SIX_DOSES, (0.1, 0.2, 0.32, 0.54, 0.58, 0.3)),
    Slider("max_patients", "Most patients", 250, 50, 500, 10, update="run",
           limits={"at_least": 10, "at_most": 5000},
           tooltip="A trial ends here unless it is sure enough sooner"),
    Choice("stopping", "Stop early", {"At 99%, unless equal": "fixed", "At 95%": "adaptive"},
           update="run", tooltip="The posterior probability of one answer that ends a trial"),
    Slider("trials", "Trials for each method", 100, 25, 300, 25, update="run",
           limits={"at_least": 2, "at_most": 10**5},
           tooltip="More trials take longer, and shorten the error bars"),
    seed("run"),
    Ticks("rules", "Rules", {label: name for name, label in RULES.items()}, tuple(RULES),
          update="run", tooltip="Each ticked rule is run with each ticked model"),
    Ticks("models", "Models", {label: k for k, label in MODELS.items()} | {"MCP-Mod": "mcp_mod"},
          ("independent",), update="run",
          tooltip="Model averaging is the slowest. MCP-Mod always uses equal allocation"),
]
# fmt: on


@dataclass(frozen=True, eq=False)
class Contest:
    """The truth, and a row of results for each method."""

    setting: dict[str, Any]
    table: pd.DataFrame


@cached(64)
def _summary(**arguments: Any) -> dict[str, float]:
    trials = step("trials", simulate_trials, **arguments)
    summary = step(f"{arguments['rule']}_{arguments['model']}", summarize, trials)
    se, responders = summary.loc["accuracy", "mc_se"], trials["responders"].mean()
    return summary["value"].to_dict() | {"accuracy_se": se, "responders": responders}


def _compare(rules: Any, models: Any, stopping: str, **setting: Any) -> Contest:
    methods = [(r, m, stopping) for m in MODELS for r in RULES if r in rules and m in models]
    if "mcp_mod" in models:
        methods.append(("equal", "mcp_mod", "fixed"))
        if stopping == "adaptive":
            report("MCP-Mod has no posterior to stop on, so it always treats the most patients.")
    if not methods:
        raise InputError("Tick at least one rule and one model.")
    rows = {
        f"{RULES[rule]}, {_SHORT[model]}": _summary(rule=rule, model=model, stopping=end, **setting)
        for rule, model, end in methods
    }
    return Contest(setting, pd.DataFrame(rows).T.rename_axis("method"))


def _draw(contest: Contest, truth: Panel, accuracy: Panel, size: Panel) -> None:
    shared.draw_truth(truth, contest.setting)
    table = contest.table
    at = np.arange(len(table))[::-1]
    down: dict[str, Any] = {"y": "", "ylim": (-0.6, len(table) - 0.4)}
    accuracy.axes(
        title="Accuracy (± 2 SE)", x="Trials that find the MED", xlim=(0, 1.05), percent="x",
        yticks=dict(zip(at.tolist(), table.index, strict=True)), **down,
    )  # fmt: skip
    share, reach = table["accuracy"], 2 * table["accuracy_se"]
    accuracy.bars(at, share, horizontal=True, color=theme.SKY)
    accuracy.segments(share - reach, at, share + reach, at, color=theme.INK, fit=False)

    size.axes(title="Patients", x="Mean (dark: responders)", xlim=(0, 260), yticks={}, **down)
    size.bars(at, table["patients"], horizontal=True, color=theme.LIGHT)
    size.bars(at, table["responders"], horizontal=True, color=theme.GREEN)


def _describe(contest: Contest) -> str:
    ranked = contest.table.sort_values(["accuracy", "patients"], ascending=[False, True])
    best, worst = (
        f"“{name}” is right in {row['accuracy']:.0%} of trials with "
        f"{row['patients']:.0f} patients on average"
        for name, row in ranked.iloc[[0, -1]].iterrows()
    )
    if len(ranked) == 1:
        return f"{best}."
    gap = ranked["accuracy"].iloc[0] - ranked["accuracy"].iloc[-1]
    chance = gap <= 2 * np.hypot(*ranked["accuracy_se"].iloc[[0, -1]])
    return f"{best}; {worst}." + " That is within chance." * int(chance)


def _protocol(contest: Contest) -> str:
    setting = contest.setting
    return (
        f"{shared.definition(setting['target'], setting['over_placebo'])} We simulated "
        f"{setting['trials']:,} trials of each method, with at most {setting['max_patients']:,} "
        f"patients, on the true rates listed under Inputs. {_describe(contest)}"
    )


def compare_designs(**start: Any) -> Explorer:
    """Accuracy, size and responders of each ticked rule and model."""
    return Explorer(
        "Which design suits your curve?",
        _PARAMETERS,
        _compare,
        _draw,
        _describe,
        panels=[1, 1.5, 1.1],
        height=2.8,
        presets=_PRESETS | {"Emax model": {"models": ("emax",)}},
        protocol=_protocol,
        exhibits=lambda contest: {"Methods": contest.table.round(2).set_axis(_HEADINGS, axis=1)},
        tables=lambda contest: {"methods": contest.table},
        opening=("true_rates", "max_patients", "rules", "models"),
        citation=citations.SCHWARTZ_DOSES,
        start=start,
    )
