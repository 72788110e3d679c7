"""The plan for a named list of units, and its protocol."""

from pprint import pformat
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets import datasets
from trialwidgets.auxiliary.explorers import shared
from trialwidgets.auxiliary.explorers.view import View, view_explorer
from trialwidgets.auxiliary.model import AuxiliaryModel
from trialwidgets.auxiliary.recruits import rows_of
from trialwidgets.core.columns import check_frame
from trialwidgets.core.errors import InputError
from trialwidgets.ui import Explorer, Panel, Slider, theme
from trialwidgets.ui.charts import named_rows
from trialwidgets.ui.code import given, read, step
from trialwidgets.ui.common import ALPHA, POWER
from trialwidgets.ui.lifetime import variables_holding

_HEADINGS = ["Residual SD", "Detectable effect", "Power", "Total needed"]


def _named(units: pd.DataFrame, directory: pd.DataFrame) -> pd.DataFrame:
    """`units`, after the three text columns of `directory` that best tell its rows apart."""
    text = check_frame(directory, "directory").select_dtypes(exclude="number")
    who = text.iloc[:, np.argsort(-text.nunique().to_numpy(), kind="stable")[:3]]
    if not who.index.equals(units.index):
        who = rows_of(who, units.index)
    return pd.concat([who, units], axis=1)


def _view(model: AuxiliaryModel, names: Any, code: str, directory: Any, **goal: Any) -> View:
    plan = step("plan", model.plan, given("names", names, code), **goal)
    table, _ = read(plan, "scenarios", "effect")
    size, sd = step("size", len, names), read(model, "sd")[0]
    if np.isnan(plan.mdes):
        raise InputError(f"These {size:,} units cannot detect any possible change in the rate.")
    labels = {"subtract": "With predictions", "hardest": "If like the hardest decile"}
    labels |= {"line": f"Regression on {plan.covariate}", "unadjusted": "No adjustment"}
    reading = table.rename(labels).set_axis(_HEADINGS, axis=1).rename_axis("Scenario")
    reading["Power"] = reading["Power"].map("{:.0%}".format)

    def draw(effects: Panel, deciles: Panel) -> None:
        words = {"title": "Smallest detectable effect", "x": "Effect (raw units)"}
        rows = named_rows(effects, reading.index, 28, **words)
        colors = [theme.BLUE, theme.SKY, *[theme.LIGHT] * (len(table) - 2)]
        effects.bars(rows, table["mdes"].fillna(0), horizontal=True, color=colors)
        effects.vline(abs(plan.effect), label="Effect wanted", color=theme.RED)
        ticks = {float(decile): str(decile) for decile in range(1, 11)}
        deciles.axes(title="The list", x="Decile of predicted error", y="Units", xticks=ticks)
        counts = np.bincount(plan.recruits["decile"], minlength=11)[1:]
        deciles.bars(list(ticks), counts, color=theme.BLUE)

    sentence = (
        f"These {size:,} units can detect an effect of {plan.mdes:.3g} on {model.data.outcome} "
        f"({plan.mdes / sd:.2f} SD) with {goal['power']:.0%} power. For an effect of "
        f"{plan.effect:.3g} their power is {plan.power:.0%}, and {goal['power']:.0%} power takes "
        f"{plan.total_needed:,} such units."
    )
    hardest, simple = table.loc["hardest"], table.iloc[2]
    ratio = simple.total_needed / plan.total_needed
    gain = "do no better" if ratio <= 1 else "gain little" if ratio < 1.15 else "are worth having"
    if ratio < 0.9:
        gain = "do worse: write that analysis into the protocol in their place"
    residuals = model.predictions["residual"]
    own = residuals.iloc[:0] if isinstance(names, pd.DataFrame) else residuals.loc[names]
    luck = (
        f" Their own was {own.std():.3g}, which is partly one year's luck." if len(own) > 5 else ""
    )
    effects = f"vary with τ = {goal['tau2'] ** 0.5:.2g}" if goal["tau2"] else "are constant"
    protocol = (
        f"We will randomize the {size:,} listed units, {size // 2:,} to treatment and "
        f"{size - size // 2:,} to control. {sentence} If they prove as hard to predict as the "
        f"hardest tenth of the table, those figures are {hardest.power:.0%} and "
        f"{hardest.total_needed:,.0f}. {reading.index[2]}, a simpler analysis, needs "
        f"{simple.total_needed:,.0f}, so the predictions {gain}.\n\n"
        f"{shared.methods(model, goal['alpha'])} We also assume that effects {effects}. We take "
        f"the residual SD, {table['sd'].iloc[0]:.3g}, from unlisted units that are as hard to "
        f"predict.{luck} An effect in SDs refers to the SD of {sd:.3g} across the table's units, "
        "and not across any people inside them."
    )
    units = plan.recruits.rename(columns=lambda name: name.replace("_", " ").capitalize())
    units = _named(units, model.data.whole if directory is None else directory)
    exhibits = {"What the list can detect": reading, "The listed units": units}
    return View(sentence, draw, {"plan": table, "recruits": units}, reading, {}, protocol, exhibits)


def recruits(
    data: Any = None, outcome: Any = None, names: Any = None, directory: Any = None, **start: Any
) -> Explorer:
    """What a trial in the units `names` can detect: row labels, or a DataFrame of new units.

    The report takes their names from `directory`, a DataFrame with the same row labels. The
    default is the table that they come from.
    """
    source = shared.source(data, outcome)
    if names is None:
        if data is not None:
            raise InputError("Say which units you will recruit, with names=[their row labels].")
        names = shared.peek(source).data.frame.query("pct_meals >= 75").index[:60].tolist()
        directory = datasets.california_schools() if directory is None else directory
    if isinstance(names, pd.DataFrame):
        held, directory = variables_holding(names), names if directory is None else directory
        code = f"names = {held[0]}" if held else "# names is a DataFrame of the units' covariates."
    else:
        names = pd.Series(list(names) if pd.api.types.is_list_like(names) else names).tolist()
        code = f"names = {pformat(names, compact=True)}"
    tau2 = Slider(
        "tau2", "Variance of effects τ²", 0.0, 0.0, 0.09, 0.0025, root="τ",
        tooltip="How much the effect differs between units, in the squared units of the effect",
    )  # fmt: skip
    return view_explorer(
        "What can a trial in these units detect?",
        [shared.EFFECT, shared.UNITS, tau2, POWER, ALPHA],
        lambda **goal: _view(source(), names, code, directory, **goal),
        panels=(1.3, 1),
        height=2.6,
        presets={"Effects vary": {"tau2": 0.04}},
        opening=("effect_size", "units", "tau2"),
        start=start,
    )
