"""The printed numbers of Schwartz (2022), chapter 3, recomputed where they can be."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import optimize, stats

from trialwidgets.core.comparison import Scoresheet
from trialwidgets.endogeneity import head_start, studies
from trialwidgets.endogeneity.discarding import discard_sites
from trialwidgets.endogeneity.estimators import estimate
from trialwidgets.endogeneity.population import with_reliability
from trialwidgets.endogeneity.posterior import sensitivity
from trialwidgets.endogeneity.priors import ALTERNATIVES, SPREAD_SCALE, Prior
from trialwidgets.endogeneity.sites import site_estimates

OUTCOMES = ("Reading", "Math", "Oral", "Behavior", "Vocabulary")
_ESTIMATES, _ERRORS = "Table 3.6.1, estimates", "Table 3.6.1, standard errors"
_STARS = "Table 3.6.1, stars"
_DF = head_start.CENTRES - 1
_RESTRICTED = "The Head Start records are restricted. Ours is from a trial simulated to its design."


def _sheet() -> Scoresheet:
    return Scoresheet("endogeneity", "Schwartz (2022), chapter 3")


def head_start_table() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Table 3.6.1's estimates and standard errors as printed: outcomes by estimators."""
    sheet, names = _sheet(), ["UW", "FIRC+", "FIRC", "FE"]
    estimates = [[sheet.printed(_ESTIMATES, row, name) for name in names] for row in OUTCOMES]
    errors = [[sheet.printed(_ERRORS, row, name) for name in names] for row in OUTCOMES]
    return pd.DataFrame(estimates, OUTCOMES, names), pd.DataFrame(errors, OUTCOMES, names)


def stand_in(outcome: str) -> pd.DataFrame:
    """SIMULATED site estimates with an outcome's printed mean effect, τ and FE standard error."""
    sheet, (treated, control) = _sheet(), head_start.design()
    information = (treated * control / (treated + control)).sum()
    rows = head_start.simulate_head_start(
        effect=sheet.printed(_ESTIMATES, outcome, "FIRC+"),
        tau2=sheet.printed("Table 3.6.2", "tau mean", outcome) ** 2,
        sigma=sheet.printed(_ERRORS, outcome, "FE") * np.sqrt(information),
        seed=OUTCOMES.index(outcome),
    )
    return site_estimates(rows, outcome="outcome", treatment="treated", site="centre")


def _formulas(sheet: Scoresheet) -> None:
    def fe_efficiency(reliability: float, imbalance: float) -> float:
        sites = with_reliability(reliability, imbalance, 0)
        return sites.variance("UW") / sites.variance("FE")

    item, cells = "Section 3.3", iter(sheet.cells("Section 3.3"))
    for ratio in (fe_efficiency(0, 0.9), fe_efficiency(0, 0.5)):
        note = (
            "The text defines efficiency as a ratio of variances, which we compute. The version "
            f"we used prints its square root, {ratio**0.5:.2f}: a ratio of standard errors."
        )
        sheet.add(item, *next(cells), computed=ratio, note=note)
    even = optimize.brentq(lambda reliability: fe_efficiency(reliability, 1) - 1, 0, 0.9)
    sheet.add(item, *next(cells), computed=even)
    reliabilities = np.linspace(0, 0.98, 50)
    strongest = with_reliability(reliabilities, 1, 0.5)
    gain = 1 - strongest.rmse("FIRC+", J=100, method="paper") / strongest.rmse("UW", J=100)
    sheet.add(item, *next(cells), computed=100 * gain.max())
    few = with_reliability(0.7, 0.4, 0.1).critical_sites(method="paper")
    many = with_reliability(0.1, 0.7, 0.1).critical_sites(method="paper")
    note = "The printed value is a round figure read from figure 3.3.1; ours is from (3.3.1)."
    sheet.add(item, *next(cells), computed=few, note=note)
    sheet.add(item, *next(cells), computed=many > 350)
    sheet.add(item, *next(cells), computed=(reliabilities * (1 - reliabilities)).max())


def _simulations(sheet: Scoresheet) -> None:
    item, cells, grid = "Section 3.4", iter(sheet.cells("Section 3.4")), studies.results()
    sheet.given(item, *next(cells))
    curved = grid[grid["shape"] == "nonlinear"]
    for J in (100, 350):
        worst = curved.query(f"estimator == 'FIRC+' and J == {J}").nlargest(1, "ratio").iloc[0]
        sheet.add(item, *next(cells), computed=100 * (worst.ratio - 1), se=100 * worst.ratio_se)
    firc = curved.query("estimator == 'FIRC' and J == 100 and tau2 > 0 and rho == 0")
    note = (
        "The text does not say which scenarios it means. Ours is the median, at imbalance 0.4 up."
    )
    typical = firc.loc[firc["imbalance"] >= 0.4, "ratio"].median()
    sheet.unavailable(item, *next(cells), note=note, stand_in=100 * (1 - typical))
    best = firc.nsmallest(1, "ratio").iloc[0]
    sheet.add(item, *next(cells), computed=100 * (1 - best.ratio), se=100 * best.ratio_se)
    uw = grid[grid["estimator"] == "UW"]
    note = "Its numbers of trials are not printed. Ours is what 95% of our UW results are within."
    error = (uw["rmse"] / uw["formula"] - 1).abs().quantile(0.95)
    sheet.unavailable(item, *next(cells), note=note, stand_in=100 * error)

    firc = studies.results(studies.HEAD_START).query("estimator == 'FIRC' and imbalance == 0.58")
    coverage = firc.set_index([firc["reliability"].round(3), "rho"])["coverage"]
    claims = [coverage[0.005, 0.5] > 0.9, coverage[0.05, 0.5] < 0.9, coverage[0.13, 0.3] < 0.9]
    for cell, holds in zip(sheet.cells("Figure 3.6.3"), claims, strict=True):
        sheet.add("Figure 3.6.3", *cell, computed=holds)


def _p_values(estimates: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    return (estimates / errors).abs().apply(lambda t: 2 * stats.t.sf(t, _DF))


def _stars(sheet: Scoresheet) -> int:
    """Score table 3.6.1's stars, and count those that an unadjusted 5% test reproduces."""
    estimates, errors = head_start_table()
    plain = _p_values(estimates, errors)
    adjusted = plain.apply(stats.false_discovery_control)
    unrounded = _p_values(estimates.abs() + 0.0005, errors - 0.0005)
    kindest, agree = unrounded.apply(stats.false_discovery_control), 0
    for cell in sheet.cells(_STARS):
        printed, star, note = sheet.printed(_STARS, *cell), adjusted.loc[cell] <= 0.03, ""
        agree += (plain.loc[cell] < 0.05) == printed
        if star != printed:
            verdict = f"rounding {'can' if kindest.loc[cell] <= 0.03 else 'cannot'} explain"
            note = (
                f"The printed numbers give an adjusted p of {adjusted.loc[cell]:.3f}, and "
                f"{kindest.loc[cell]:.3f} at best before they were rounded, so {verdict} the star."
            )
        sheet.add(_STARS, *cell, computed=star, note=note)
    return agree


def _priors(sheet: Scoresheet) -> None:
    prior, off_centre = Prior(), stats.cauchy(0.75, 0.01)
    rho = stats.truncnorm(-1 / prior.rho_sd, 1 / prior.rho_sd, scale=prior.rho_sd)
    chances = [
        stats.halfcauchy.sf(0.4, scale=prior.tau_scale),
        stats.halfcauchy.sf(1, scale=SPREAD_SCALE),
        rho.cdf(0.6) - rho.cdf(-0.6),
        stats.halfcauchy.sf(0.4, scale=0.4),
        off_centre.sf(0.4) / off_centre.sf(0),
    ]
    for cell, chance in zip(sheet.cells("Priors"), chances, strict=True):
        sheet.add("Priors", *cell, computed=100 * chance)


def _case_study(sheet: Scoresheet) -> None:
    trials = {outcome: stand_in(outcome) for outcome in OUTCOMES}
    for item in (_ESTIMATES, "Table 3.6.2"):
        for cell in sheet.cells(item):
            sheet.unavailable(item, *cell, note="The Head Start records are restricted.")
    for outcome, sites in trials.items():
        for name, se in estimate(sites["effect"], sites["variance"])["se"].items():
            sheet.unavailable(_ERRORS, outcome, name, note=_RESTRICTED, stand_in=se)
        sheet.given(_ERRORS, outcome, "FE")  # The stand-in's noise is set from it.

    gaps, shares = [], []
    for outcome, end in product(OUTCOMES[:2], ("low", "high")):
        tau = sheet.printed("Table 3.6.2", f"tau {end}", outcome)
        table = discard_sites(trials[outcome]["variance"], tau2=tau**2)
        shares.append(100 * table.loc[table["rmse_ratio"] < 1, "share"].max())
        gaps += [table.loc[1, "largest_gap"]] * (end == "high")
    note = "The centres' variances are not printed. Ours are those of the simulated design."
    values = [*gaps, min(shares), max(shares)]
    for cell, value in zip(sheet.cells("Figure 3.6.1"), values, strict=True):
        sheet.unavailable("Figure 3.6.1", *cell, note=note, stand_in=value)

    reading, (estimates, _) = trials["Reading"], head_start_table()
    weeks = estimates / 0.014  # The paper's rate of learning, in SDs a week.
    computed = [
        head_start.CHILDREN / head_start.CENTRES,
        *(100 * stats.norm.cdf([0.18, 0.19, 0.11])),
        weeks.loc["Reading", "FIRC"],
        weeks.loc["Math"].min(),
        weeks.loc["Math"].max(),
        _stars(sheet),
    ]
    plain, hostile = (
        sensitivity(reading["effect"], reading["variance"], prior=ALTERNATIVES[name])
        for name in ("Paper", "Strong, either sign")
    )
    stand_ins = [plain.summary().loc["reliability", "high"], 100 * hostile.firc_worse]
    cells = sheet.cells("Section 3.6")
    for name in ("Degrees of freedom", "Imbalance"):
        sheet.given("Section 3.6", name)
        cells.remove((name, ""))
    for cell, value in zip(cells, computed, strict=False):
        sheet.add("Section 3.6", *cell, computed=value)
    for cell, value in zip(cells[len(computed) :], stand_ins, strict=True):
        sheet.unavailable("Section 3.6", *cell, note=_RESTRICTED, stand_in=value)


def scorecard() -> pd.DataFrame:
    """Every number in the chapter beside ours."""
    sheet = _sheet()
    for part in (_formulas, _simulations, _priors, _case_study):
        part(sheet)
    return sheet.frame()
