"""The numbers in the text of Tipton (2020), recomputed. The paper has no tables."""

from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core.comparison import Scoresheet
from trialwidgets.site_selection import california, normal
from trialwidgets.site_selection.population import Population
from trialwidgets.site_selection.precision import equivalent_sites, moderator_mdes
from trialwidgets.site_selection.sample import evaluate_sample
from trialwidgets.site_selection.selection import select_from

_EXAMPLE = "Success for All"


def _mdes(r_x: float) -> float:
    return moderator_mdes(J=20, n=100, rho=0.2, r_x=r_x)


def _text(sheet: Scoresheet) -> None:
    half, outer = np.sqrt(0.5), normal.extreme_r_x(normal.QUARTILE)
    sites = equivalent_sites(J=20, r_x=half, method="paper")
    actual = [
        sheet.printed(_EXAMPLE, f"Convenience: r_x of {name}")
        for name in ("school size", "share Hispanic")
    ]
    falls = [100 * (1 - _mdes(1) / _mdes(r_x)) for r_x in actual]
    tails = (
        "The version we used prints √2. Beyond ±c a standard normal has variance "
        f"1 + cφ(c)/(1 − Φ(c)), which is {outer**2:.2f} at the quartiles, not 2."
    )
    held = (
        "This holds the multiplier fixed. Letting it follow the degrees of freedom gives "
        f"{equivalent_sites(J=20, r_x=half):.1f} sites."
    )
    fall = (
        f"The version we used says about 30%; by equation 9 the falls are {falls[0]:.0f}% and "
        f"{falls[1]:.0f}%. Seen from the other end, the study's MDES are "
        f"{1 / actual[0] - 1:.0%} and {1 / actual[1] - 1:.0%} larger."
    )
    found: list[tuple[Any, str]] = [
        (100 * normal.share_helped(1, 1), ""),
        (1 / normal.largest_sesd(1, 0.75), ""),
        (normal.largest_sesd(1, 0.75), ""),
        (1 / normal.largest_sesd(1, 0.95), ""),
        (np.std([0, 1]), ""),
        (_mdes(np.sqrt(2)) / _mdes(half), ""),
        (sites, held),
        (sites - 4, ""),
        (normal.QUARTILE, ""),
        (outer, tails),
        (outer, tails),
        (np.mean(falls), fall),
    ]
    for cell, (value, note) in zip(sheet.cells("Text"), found, strict=True):
        sheet.add("Text", *cell, computed=float(value), note=note)


def _example(sheet: Scoresheet) -> None:
    schools, moderators = california.schools(), california.MODERATORS
    best = select_from(Population.of(schools, moderators), california.SIZE, None)
    county = california.county_samples()[california.CONVENIENT]
    handy = evaluate_sample(schools, moderators, county)
    means = california.trade_off().groupby("n_optimal").mean()
    gain = 100 * (means.loc[5] / means.loc[0] - 1)
    ours = [
        100 * best.strata_r2,
        best.b_index,
        best.r_x.mean(),
        best.r_x["enrollment"],
        best.r_x["pct_english_learners"],
        means.loc[0, "mean_r_x"],
        means.loc[21, "b_index"],
        100 * means.loc[21, "d"] / best.d,
        gain["d"],
        gain["mean_r_x"],
        handy.b_index,
        handy.r_x["enrollment"],
        handy.r_x["pct_english_learners"],
    ]
    note = (
        "The paper's frame of Title I schools is not available. Ours is a different population, "
        "California's elementary schools, with English learners in place of Hispanic pupils and "
        f"41 schools of {california.CONVENIENT} County as the convenience sample."
    )
    for cell, value in zip(sheet.cells(_EXAMPLE), ours, strict=True):
        sheet.unavailable(_EXAMPLE, *cell, note=note, stand_in=value)


def scorecard() -> pd.DataFrame:
    """Every checkable number in the paper beside ours."""
    sheet = Scoresheet("site_selection", "Tipton (2020)")
    _text(sheet)
    *feldt, trials = sheet.cells("Cited results")
    for cell in feldt:
        note = "Quoted from Feldt (1961), without its settings. The lesson varies the cut-off."
        sheet.unavailable("Cited results", *cell, note=note)
    sheet.given("Cited results", *trials)
    _example(sheet)
    return sheet.frame()
