"""An interim analysis of typed counts, or of the reader's own table."""

from typing import Any

import pandas as pd

from trialwidgets import datasets
from trialwidgets.core.errors import collect_reports, report
from trialwidgets.dose_ranging.explorers import shared
from trialwidgets.dose_ranging.explorers.shared import EXAMPLE, PARTICLES, Advice
from trialwidgets.dose_ranging.inference import POOR_FIT, posterior
from trialwidgets.dose_ranging.inputs import dose_counts
from trialwidgets.dose_ranging.mcpmod import mcp_mod
from trialwidgets.ui import DataPicker, Dataset, Example, Explorer, NumberList, Role
from trialwidgets.ui.code import step

_MIGRAINE = Example(
    "Migraine trial",
    datasets.migraine_trial,
    "from trialwidgets import datasets\n\ndata = datasets.migraine_trial()",
    {"dose": "dose", "responders": "responders", "patients": "patients"},
)
_ROLES = [
    Role("dose", "Dose", "A numeric column, in any unit"),
    Role("responders", "Responders", "A count for each group, or yes and no for each patient"),
    Role("patients", "Patients", "The size of each group", optional="a row is one patient"),
    Role("level", "Level that means yes", "Only if a row is one patient", level_of="responders"),
]
_NOTHING = {"responders": (0, 1, 0, 1, 1, 1), "patients": (5,) * 6}
_LATE_RISE = {"responders": (1, 1, 1, 3, 18, 14), "patients": (10, 10, 10, 15, 40, 20)}
_CAUTION = "For learning and planning. Not validated for running a clinical trial."


def _write_up(advice: Advice) -> str:
    p, table = advice.posterior, advice.table
    counts, goal = (table.index, table["responders"], table["patients"]), p.target
    model = p.model_weights.index[0] if len(p.model_weights) == 1 else "bma"
    parts = [
        shared.definition(goal, p.over_placebo),
        f"We analysed {table['patients'].sum():,} patients at {len(table)} doses, using "
        f"{shared.MODEL_WORDS[model]}. On that model, {shared.verdict(p)}.",
    ]
    if p.fit_p_value is not None:
        plain = posterior(*counts, goal, "independent", over_placebo=p.over_placebo)
        fit = "rejects the model" if p.fit_p_value < POOR_FIT else "finds no misfit"
        parts.append(f"A posterior predictive check {fit} (p = {p.fit_p_value:.3f}).")
        parts.append(f"Assuming no curve, {shared.verdict(plain)}.")
    if table["patients"].all():
        with collect_reports() as notes:
            finding = mcp_mod(*counts, goal, over_placebo=p.over_placebo).finding
        parts += ["\n\nWe also ran MCP-Mod, at one-sided 2.5%.", *dict.fromkeys([finding, *notes])]
    return " ".join(parts).replace(" \n", "\n")


def _exhibits(advice: Advice) -> dict[str, pd.DataFrame]:
    names = {"mean": "Posterior rate", "low": "80% from", "high": "80% to", "gain": "Gain (nats)"}
    return {"Results by dose": advice.table.round(3).rename(columns=names)}


_VIEW: dict[str, Any] = {
    **shared.ADVICE,
    "draw": shared.draw_advice,
    "describe": shared.describe_advice,
    "protocol": _write_up,
    "exhibits": _exhibits,
    "height": 2.7,
}


def _typed(rule: str, cohort: int, h: float, **values: Any) -> Advice:
    report(_CAUTION)
    return shared.advise(shared.analyse(**values), rule, cohort, h)


def next_cohort(**start: Any) -> Explorer:
    """Type in the counts so far, and get the posterior and the next cohort's allocation."""
    counts = [
        NumberList(name, f"{name.title()} at each dose", EXAMPLE[name], tooltip=tooltip)
        for name, tooltip in [
            ("responders", "In the same order as the doses"),
            ("patients", "Those whose outcome is known; 0 for a dose not yet tried"),
        ]
    ]
    choices = [*shared.target(), shared.model(), shared.RULE, shared.COHORT, shared.SHARPNESS]
    return Explorer(
        "Where should the next cohort go?",
        [shared.DOSES, *counts, *choices],
        _typed,
        presets={
            "Nothing works yet": _NOTHING,
            "Nothing works, no curve": _NOTHING | {"model": "independent"},
            "A late rise": _LATE_RISE,
            "Rises, then falls": {"responders": (1, 4, 6, 11, 12, 5), "patients": (20,) * 6},
            "No data": {"responders": (0,) * 6, "patients": (0,) * 6},
        },
        opening=("doses", "responders", "patients", "model"),
        start=start,
        **_VIEW,
    )


def _loaded(data: Dataset, rule: str, cohort: int, **values: Any) -> Advice:
    report(_CAUTION)
    counts = step("counts", dose_counts, data, **{r.name: values.pop(r.name) for r in _ROLES})
    belief = step("p", posterior, *(counts[name] for name in counts), **values, particles=PARTICLES)
    return shared.advise(belief, rule, cohort)


def own_data(data: Any = _MIGRAINE.name, **start: Any) -> Explorer:
    """The same analysis of a table with a row for each dose, cohort or patient."""
    choices = [*shared.target(0.25), shared.model(), shared.RULE, shared.COHORT]
    return Explorer(
        "Find the MED in your own trial",
        [DataPicker([_MIGRAINE], _ROLES), *choices],
        _loaded,
        opening=("data", "target", "over_placebo", "model"),
        start={"data": data} | start,
        **_VIEW,
    )
