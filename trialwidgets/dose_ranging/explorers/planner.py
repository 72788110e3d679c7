"""The number of patients for the reader's own true curve, and the paragraph for a protocol."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core import citations
from trialwidgets.dose_ranging.explorers import shared
from trialwidgets.dose_ranging.inputs import Doses, check_target, med_place
from trialwidgets.dose_ranging.sizing import TrialSize, trial_size
from trialwidgets.ui import Explorer, NumberList, Panel, Slider, cached, common, step, theme

_COLORS = {"BUD": theme.BLUE, "Equal": theme.ORANGE, "MCP-Mod": theme.GREEN}
_NAMES = {"BUD": "BUD", "Equal": "equal allocation", "MCP-Mod": "MCP-Mod"}

# fmt: off
_PARAMETERS = [
    NumberList("doses", "Doses", (0, 10, 25, 50, 100), update="run", tooltip=shared.DOSES.tooltip),
    NumberList("true_rates", "True response rates", (0.1, 0.2, 0.32, 0.48, 0.58), update="run",
               tooltip="The rates that you plan for: one for each dose, between 0 and 1"),
    *shared.target(update="run"),
    Slider("accuracy", "Chance of the right MED", 0.8, 0.5, 0.95, 0.05, limits=common.PROPORTION,
           update="run", tooltip="The share of trials that should name the true MED"),
    shared.model("run"),
    Slider("max_patients", "Most patients to try", 300, 100, 400, 50, update="run",
           limits={"at_least": 10, "at_most": 5000}, tooltip="The largest size that is simulated"),
    Slider("trials", "Simulated trials", 100, 50, 200, 50, limits={"at_least": 25}, update="run",
           tooltip="For each design and size; 1,000 or more for a protocol"),
    common.seed("run"),
]
# fmt: on


@dataclass(frozen=True, eq=False)
class Plan:
    """The sizes found, and the values that they are for."""

    found: TrialSize
    values: dict[str, Any]

    def size(self, design: str, column: str = "patients") -> str:
        """A size in words."""
        size = self.found.sizes[column][design]
        return f"over {self.values['max_patients']:,}" if np.isnan(size) else f"{size:,.0f}"


@cached(8)
def _plan(**values: Any) -> Plan:
    return Plan(step("plan", trial_size, **values), values)


def _draw(plan: Plan, truth: Panel, ax: Panel) -> None:
    shared.draw_truth(truth, plan.values)
    ax.axes(title="Accuracy (± 2 SE)", x="Patients", y="Right MED", ylim=(0, 1.02), percent="y")
    ax.hline(plan.values["accuracy"])
    for name, rows in plan.found.curve.groupby("design"):
        n, share, reach = rows["patients"], rows["accuracy"], 2 * rows["mc_se"]
        ax.band(n, share - reach, share + reach, color=_COLORS[str(name)], alpha=0.12, fit=False)
        ax.line(n, share, color=_COLORS[str(name)], marker="o", label=str(name))


def _describe(plan: Plan) -> str:
    each = (
        f"{plan.size(k)} with {name} ({plan.size(k, 'low')} to {plan.size(k, 'high')})"
        if plan.found.sizes["low"].notna()[k] else f"{plan.size(k)} with {name}"
        for k, name in _NAMES.items()
    )  # fmt: skip
    return f"Patients for {plan.values['accuracy']:.0%} accuracy: {'; '.join(each)}."


def _true_med(values: dict[str, Any]) -> str:
    doses = Doses(values["doses"])
    rates = doses.per_dose("true_rates", values["true_rates"])
    place = int(med_place(rates, check_target(values["target"], values["over_placebo"], doses)))
    return (
        f", which is {doses.sorted[place]:g}" if place < len(doses) else ", or that there is none"
    )


def _protocol(plan: Plan) -> str:
    values, sizes = plan.values, plan.found.sizes
    simple = str(sizes["patients"].drop("BUD").fillna(np.inf).idxmin())
    # Adapting has costs, so it is chosen only for a saving beyond the simulation's own error.
    bud, rival = sizes.loc["BUD"], sizes.loc[simple]
    error = np.hypot(bud["high"] - bud["patients"], rival["patients"] - rival["low"])
    saves = rival["patients"] - bud["patients"] > error or np.isnan(rival["patients"])
    chosen = "BUD" if saves else simple
    pairs = zip(values["doses"], values["true_rates"], strict=True)
    assumed = (
        f"{shared.definition(values['target'], values['over_placebo'])} We assume response rates "
        f"of {', '.join(f'{100 * rate:g}% at dose {dose:g}' for dose, rate in pairs)}, and "
        f"simulated each design {values['trials']:,} times. Accuracy is the chance of naming the "
        f"true MED{_true_med(values)}. We compared three designs: Bayesian uncertainty-directed "
        "(BUD) allocation, equal allocation with the same analysis, and equal allocation with a "
        f"trend test and a fitted curve (MCP-Mod). {_describe(plan)} These are interpolated "
        "between the sizes in the table, and brackets allow for two Monte Carlo standard errors."
    )
    if np.isnan(sizes["patients"][chosen]):
        return (
            f"{assumed}\n\nNo design is accurate enough. Raise max_patients, or try another model."
        )
    how, verdict = "equally among the doses", "Adaptive allocation (BUD) shows no clear saving"
    if chosen == "BUD":
        how = (
            "in cohorts of 5: one at each dose, then each to a dose drawn in proportion to its "
            "expected information about the MED (BUD), once earlier outcomes are known"
        )
        verdict = f"Without adapting, the better design needs {plan.size(simple)} patients"
        if np.isfinite(saving := rival["patients"] - bud["patients"]):
            verdict += f": BUD saves {saving:,.0f}, give or take {error:,.0f} of Monte Carlo error"
    model = f"the most probable answer under {shared.MODEL_WORDS[values['model']]}"
    return (
        f"{assumed}\n\n"
        f"We will randomize {plan.size(chosen)} patients {how}, with no early stop. We will report "
        f"{'the MED by MCP-Mod, at one-sided 2.5%' if chosen == 'MCP-Mod' else model}. "
        f"In {plan.found.fresh:,} fresh simulations of that size, {sizes['accuracy'][chosen]:.0%} "
        f"named the true MED (standard error {sizes['accuracy_se'][chosen]:.1%}). In as many with "
        f"every dose at the lowest one's rate, {sizes['false_med'][chosen] * plan.found.fresh:.0f} "
        f"named a dose; a drug just short of the target would be named more often. {verdict}. "
        "The sizes hold for these rates only, and count patients whose outcome is observed."
        + " With under 1,000 simulated trials, this is a draft."
        * (values["trials"] < 1000)
    )


def _exhibits(plan: Plan) -> dict[str, pd.DataFrame]:
    curve = plan.found.curve
    cells = curve.assign(cell=[f"{a:.0%} ± {se:.1%}" for a, se in curve.iloc[:, 2:].to_numpy()])
    table = cells.pivot(index="patients", columns="design", values="cell")
    return {"Chance of the right MED, ± Monte Carlo standard error": table}


def how_many_patients(**start: Any) -> Explorer:
    """Accuracy against size for BUD, equal allocation and MCP-Mod, and the size that is enough."""
    gain = {"true_rates": (0.1, 0.15, 0.22, 0.42, 0.55), "target": 0.22, "over_placebo": True}
    return Explorer(
        "How many patients find the MED?",
        _PARAMETERS,
        _plan,
        _draw,
        _describe,
        panels=[1, 1.9],
        height=2.8,
        presets={"No curve assumed": {"model": "independent"}, "A gain over placebo": gain},
        tables=lambda plan: {"sizes": plan.found.sizes, "accuracy": plan.found.curve},
        opening=("doses", "true_rates", "target", "trials"),
        protocol=_protocol,
        exhibits=_exhibits,
        citation=f"{citations.SCHWARTZ_DOSES} MCP-Mod: Bretz, Pinheiro and Branson (2005).",
        start=start,
    )
