"""The number of patients for the reader's own true curve, and the paragraph for a protocol."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core import citations
from trialwidgets.dose_ranging.explorers import shared
from trialwidgets.dose_ranging.simulation import simulate_trials, summarize
from trialwidgets.dose_ranging.sizing import TrialSize, trial_size
from trialwidgets.ui import Explorer, Panel, Slider, cached, common, step, theme

_COLORS = {"BUD": theme.BLUE, "Equal": theme.ORANGE, "MCP-Mod": theme.GREEN}
_NAMES = {"BUD": "BUD", "Equal": "equal allocation", "MCP-Mod": "MCP-Mod"}
#: The other truths that a plan is tried on, as multiples of each dose's gain over the lowest.
_STRENGTHS = {"weaker": 0.75, "stronger": 1.25}

# fmt: off
_PARAMETERS = [
    *shared.true_curve((0, 10, 25, 50, 100), (0.1, 0.2, 0.32, 0.48, 0.58)),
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
    """The sizes for these values, the design chosen, and its accuracy on the `others` curves."""

    found: TrialSize
    values: dict[str, Any]
    chosen: str
    others: dict[str, dict[str, Any]]

    def size(self, design: str, column: str = "patients") -> str:
        """A size in words."""
        size = self.found.sizes[column][design]
        return f"over {self.values['max_patients']:,}" if np.isnan(size) else f"{size:,.0f}"


def _rival(sizes: pd.DataFrame) -> tuple[str, float, float]:
    """The better design that does not adapt, BUD's saving on it, and that saving's error."""
    name = str(sizes["patients"].drop("BUD").fillna(np.inf).idxmin())
    bud, rival = sizes.loc["BUD"], sizes.loc[name]
    error = np.hypot(bud["high"] - bud["patients"], rival["patients"] - rival["low"])
    return name, rival["patients"] - bud["patients"], error


@cached(8)
def _plan(**values: Any) -> Plan:
    found = step("plan", trial_size, **values)
    rival, saving, error = _rival(found.sizes)
    # Adapting has costs, so it is chosen only for a saving beyond the simulation's own error.
    chosen = "BUD" if saving > error or np.isnan(found.sizes["patients"][rival]) else rival
    if np.isnan(size := found.sizes["patients"][chosen]):
        return Plan(found, values, chosen, {})
    design = {name: values[name] for name in ("target", "over_placebo", "model", "seed")}
    design |= {"rule": "bud" if chosen == "BUD" else "equal", "max_patients": int(size)}
    design |= {"stop_at": 1, "trials": found.fresh}
    if chosen == "MCP-Mod":
        design["model"] = "mcp_mod"
    rates, others = np.array(values["true_rates"]), {}
    placebo = rates[np.argmin(values["doses"])]
    for name, strength in _STRENGTHS.items():
        other = np.clip(placebo + strength * (rates - placebo), 0, 1).round(6).tolist()
        trials = step(name, simulate_trials, values["doses"], other, **design)
        accuracy = step(f"if_{name}", summarize, trials).loc["accuracy"]
        others[name] = values | {"true_rates": other, **accuracy}
    return Plan(found, values, chosen, others)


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


def _assumptions(plan: Plan) -> str:
    values = plan.values
    pairs = zip(values["doses"], values["true_rates"], strict=True)
    return (
        f"{shared.definition(values['target'], values['over_placebo'])} We assume response rates "
        f"of {', '.join(f'{100 * rate:g}% at dose {dose:g}' for dose, rate in pairs)}, so the MED "
        f"{shared.where_med(*shared.truth(values))}. Accuracy is the chance of that answer. We "
        f"simulated three designs {values['trials']:,} times each: Bayesian uncertainty-directed "
        "(BUD) allocation, equal allocation with the same analysis, and equal allocation with a "
        f"trend test and a fitted curve (MCP-Mod). {_describe(plan)} These are interpolated "
        "between the sizes in the table, and brackets allow for two Monte Carlo standard errors."
    )


def _decision(plan: Plan) -> str:
    sizes, chosen, fresh = plan.found.sizes, plan.chosen, plan.found.fresh
    spent = plan.found.patients_at[chosen].sort_index()
    how = f"equally among the doses, {spent.mean():,.0f} to each"
    verdict = "Adaptive allocation (BUD) shows no clear saving"
    if chosen == "BUD":
        how = (
            "in cohorts of 5: one at each dose, then each to a dose drawn in proportion to its "
            "expected information about the MED (BUD), once earlier outcomes are known. On average "
            f"that puts {', '.join(f'{n:,.0f} at dose {dose:g}' for dose, n in spent.items())}"
        )
        rival, saving, error = _rival(sizes)
        verdict = f"Without adapting, the better design needs {plan.size(rival)} patients"
        if np.isfinite(saving):
            verdict += f": BUD saves {saving:,.0f}, give or take {error:,.0f} of Monte Carlo error"
    model = f"the most probable answer under {shared.MODEL_WORDS[plan.values['model']]}"
    return (
        f"We will randomize {plan.size(chosen)} patients {how}. We will not stop early, and will "
        f"report {'the MED by MCP-Mod, at one-sided 2.5%' if chosen == 'MCP-Mod' else model}. "
        f"In {fresh:,} fresh simulations of that size, {sizes['accuracy'][chosen]:.0%} "
        f"gave the true answer (standard error {sizes['accuracy_se'][chosen]:.1%}). In as many "
        f"with every dose at the lowest one's rate, {sizes['false_med'][chosen] * fresh:.0f} "
        f"named a dose; a drug just short of the target would be named more often. {verdict}."
    )


def _protocol(plan: Plan) -> str:
    if not plan.others:
        advice = "No design is accurate enough. Raise max_patients, or try another model."
        return f"{_assumptions(plan)}\n\n{advice}"
    others = " ".join(
        f"If the drug is {name}, with {_STRENGTHS[name]:g} times each gain over the lowest dose, "
        f"the MED {shared.where_med(*shared.truth(other))} and the accuracy is "
        f"{other['value']:.0%} (standard error {other['mc_se']:.1%})."
        for name, other in plan.others.items()
    )
    draft = " With under 1,000 simulated trials, this is a draft." * (plan.values["trials"] < 1000)
    return (
        f"{_assumptions(plan)}\n\n{_decision(plan)}\n\nThe size holds for the assumed rates only, "
        f"and counts patients whose outcome is observed. {others} Any other shape, such as an "
        f"early peak, can be checked by giving its rates to simulate_trials in the code.{draft}"
    )


def _exhibits(plan: Plan) -> dict[str, pd.DataFrame]:
    curve = plan.found.curve
    cells = curve.assign(cell=[f"{a:.0%} ± {se:.1%}" for a, se in curve.iloc[:, 2:].to_numpy()])
    table = cells.pivot(index="patients", columns="design", values="cell")
    curves = {"assumed": plan.values} | plan.others
    by_dose = plan.found.patients_at.round(1).add_prefix("Patients, ")
    return {
        "Chance of the right MED, ± Monte Carlo standard error": table,
        "Mean patients at each design's own size on the assumed rates, and the rates tried": (
            by_dose.assign(**{f"Rate, {name}": each["true_rates"] for name, each in curves.items()})
        ),
    }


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
