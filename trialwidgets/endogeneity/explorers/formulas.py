"""Explorers of the closed forms: RMSE, the critical J, and discarding sites."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.endogeneity.discarding import expected_discarding
from trialwidgets.endogeneity.explorers import shared
from trialwidgets.endogeneity.figures import BORDERS, LOOKS
from trialwidgets.endogeneity.fitting import ESTIMATORS
from trialwidgets.endogeneity.population import SitePopulation, with_reliability
from trialwidgets.ui import Explorer, Panel, cached, theme
from trialwidgets.ui.code import read, step

_DECADES = [10, 30, 100, 300, 1000]
_SITES_AXIS: dict[str, Any] = {"x": "Sites J", "xlim": (10, 1000), "log": "x", "xticks": _DECADES}
_RHO, _RELIABILITY = np.linspace(0.01, 0.95, 60), np.linspace(0.005, 0.995, 60)


@dataclass(frozen=True)
class Accuracy:
    """A trial's size and population, each estimator's error, and the critical J."""

    population: SitePopulation
    J: int
    method: str
    table: pd.DataFrame
    critical: float


def _accuracy(J: int, method: str, **attributes: float) -> Accuracy:
    sites = step("sites", SitePopulation, **attributes)
    read(sites, "reliability")
    table = step("table", sites.table, J=J, method=method)
    return Accuracy(sites, J, method, table, step("critical", sites.critical_sites, method=method))


def _draw_accuracy(result: Accuracy, parts: Panel, curves: Panel) -> None:
    table, sites = result.table, result.population
    parts.axes(x="", y="MSE, relative to UW", xlim=(-0.6, 3.6), ylim=(0, 4), xticks=ESTIMATORS)
    variance, bias2 = ((table[part] / table.loc["UW", "rmse"]) ** 2 for part in ("sd", "bias"))
    parts.bars(range(4), variance, label="Variance", color=theme.SKY)
    parts.bars(range(4), bias2, base=variance, label="Bias²", color=theme.INK)
    parts.hline(1)

    J = np.geomspace(min(10, result.J), max(1000, result.J), 80)
    curves.axes(y="RMSE, relative to UW", ylim=(0.5, 2), **_SITES_AXIS)
    for name, (color, style, marker) in LOOKS.items():
        ratio = sites.rmse(name, J=J, method=result.method) / sites.rmse("UW", J=J)
        curves.line(J, ratio, label=name, color=color, style=style, fit=False)
        here = table.loc[name, "rmse"] / table.loc["UW", "rmse"]
        curves.points(result.J, here, color=color, marker=marker, fit=name != "FE")


def _describe_accuracy(result: Accuracy) -> str:
    table = result.table
    found = ", ".join(f"{name} {x:.3f}" for name, x in table["rmse"].items())
    return (
        f"With {result.J:,} sites and a reliability λ of {result.population.reliability:.2f}, the "
        f"RMSE is {found}. FE's bias is {table.loc['FE', 'bias']:z.3f} and FIRC's is "
        f"{table.loc['FIRC', 'bias']:z.3f}."
    )


def accuracy(**start: Any) -> Explorer:
    """Each estimator's bias, variance and RMSE (table 3.3.1)."""
    return shared.explorer(
        "Which estimator lands closest?",
        [*shared.design(), shared.METHOD],
        _accuracy,
        _draw_accuracy,
        _describe_accuracy,
        panels=[1, 1.4],
        presets={
            "One effect everywhere": {"tau2": 0.0},
            "No endogeneity": {"rho": 0.0},
            "Few sites": {"J": 30},
            "Many sites": {"J": 350},
            "Like Head Start": shared.HEAD_START,
        },
        tables=lambda result: {"accuracy": result.table},
        start=start,
    )


@cached()
def _borders(tau2: float, mu_v: float, imbalance: float, method: str) -> list[Any]:
    """Each border's J over ρ. Moving J or ρ leaves them as they are."""
    sites = SitePopulation(tau2=tau2, mu_v=mu_v, imbalance=imbalance, rho=_RHO)
    return [sites.critical_sites(method=method, **options) for _, options, *_ in BORDERS]


@cached()
def _valley(imbalance: float, rho: float, method: str) -> Any:
    """The critical J over the reliability."""
    return with_reliability(_RELIABILITY, imbalance, rho).critical_sites(method=method)


def _draw_critical(result: Accuracy, plane: Panel, curve: Panel) -> None:
    sites, method = result.population, result.method
    plane.axes(y="Endogeneity |ρ|", ylim=(0, 0.9), **_SITES_AXIS)
    borders = np.clip(_borders(sites.tau2, sites.mu_v, sites.imbalance, method), 1e-3, 1e7)
    for J, (label, _, color, style, width) in zip(borders, BORDERS, strict=True):
        plane.line(J, _RHO, label=label, color=color, style=style, width=width, fit=False)
    plane.points(result.J, abs(sites.rho), color=theme.RED)
    plane.text(result.J, abs(sites.rho), "your trial", color=theme.RED)
    plane.note("UW wins", corner="upper right")
    plane.note("FIRC wins", corner="lower left")

    curve.axes(
        x="Reliability λ", y="Critical J", xlim=(0, 1), ylim=(3, 3000), log="y",
        yticks=[3, *_DECADES, 3000],
    )  # fmt: skip
    varied = _valley(sites.imbalance, sites.rho, method)
    curve.line(_RELIABILITY, np.clip(varied, 1e-3, 1e7), color=theme.BLUE, fit=False)
    curve.points(sites.reliability, np.clip(result.critical, 1e-3, 1e7), color=theme.RED, fit=False)
    curve.hline(result.J, label="Your J", fit=False)


def _describe_critical(result: Accuracy) -> str:
    ratio = result.table.loc["FIRC", "rmse"] / result.table.loc["UW", "rmse"]
    if np.isinf(result.critical):
        verdict = "FIRC has no bias here, so UW never overtakes it."
    elif result.critical < 3:
        verdict = "UW beats FIRC with any number of sites."
    else:
        verdict = f"UW overtakes FIRC at about {result.critical:,.0f} sites."
    return (
        f"{verdict} With {result.J:,} sites and a reliability λ of "
        f"{result.population.reliability:.2f}, FIRC's RMSE is {ratio:.2f} times UW's."
    )


def _protocol(result: Accuracy) -> str:
    sites, rmse = result.population, result.table["rmse"]
    covers = sites.coverage("FIRC", J=result.J)
    firc = covers >= 0.93 and rmse["FIRC"] <= 0.95 * rmse["UW"]
    return (
        f"We will estimate the mean effect over sites by {shared.METHODS['FIRC' if firc else 'UW']}"
        ". We will report it with its own 95% interval, and the other estimators as a sensitivity "
        f"analysis. We expect {result.J:,} sites, with effects of SD {sites.tau2**0.5:.3g}, a "
        f"typical sampling variance of {sites.mu_v:.3g} and a variance of log precision of "
        f"{sites.imbalance:.3g}. We allow for a correlation of {sites.rho:g} between effect and "
        "log precision, along a straight line. By large-sample formulas for normal effects, the "
        f"root mean squared error is then {rmse['UW']:.3g} for UW and {rmse['FIRC']:.3g} for FIRC, "
        f"whose interval covers the truth in {covers:.1%} of trials. We prefer FIRC only if its "
        "error is at least 5% lower and its interval covers at least 93%."
    )


def critical_sites(**start: Any) -> Explorer:
    """The number of sites at which UW overtakes FIRC (equation and figure 3.3.1)."""
    return shared.explorer(
        "When does UW overtake FIRC?",
        [*shared.design(), shared.METHOD],
        _accuracy,
        _draw_critical,
        _describe_critical,
        panels=[1.6, 1],
        presets={
            "Half the endogeneity": {"rho": 0.15},
            "Low reliability, high imbalance": {"tau2": 0.01, "imbalance": 0.7, "rho": 0.1},
            "High reliability, low imbalance": {
                "tau2": 0.07, "mu_v": 0.03, "imbalance": 0.4, "rho": 0.1
            },
            "Like Head Start": shared.HEAD_START,
        },
        protocol=_protocol,
        exhibits=lambda result: {"Each estimator's error": result.table.rename(columns=str.upper)},
        start=start,
    )  # fmt: skip


def _discarding(J: int, **attributes: float) -> pd.DataFrame:
    return step("table", expected_discarding, step("sites", SitePopulation, **attributes), J=J)


def _draw_discarding(table: pd.DataFrame, error: Panel, gaps: Panel) -> None:
    share, ratio, bearable = table["share"], table["rmse_ratio"], table["largest_gap"]
    x = "Share of sites dropped, least precise first"
    error.axes(x=x, y="RMSE, relative to UW", xlim=(0, 0.9), ylim=(0.7, 1.5), percent="x")
    error.hline(1, label="UW, all sites")
    error.line([0, *share], [1, *ratio], label="Mean of the rest", color=theme.BLUE, fit=False)
    if ratio.min() < 1:
        error.points(share[ratio.idxmin()], ratio.min(), color=theme.BLUE)
    gaps.axes(x=x, y="Gap in mean effect |Δ|", xlim=(0, 0.9), ylim=(0, 1), percent="x")
    gaps.band(share, 0, bearable, label="Dropping wins", color=theme.BLUE, fit=False)
    gaps.line(share, bearable, color=theme.BLUE, fit=False)
    implied = table["gap"].abs()
    gaps.line(share, implied, label="Gap that ρ implies", color=theme.RED, style="--", fit=False)


def _describe_discarding(table: pd.DataFrame) -> str:
    helpful = table[table["rmse_ratio"] < 1]
    if helpful.empty:
        return "Dropping even the least precise site raises the RMSE: UW is self-efficient here."
    dropped = helpful["rmse_ratio"].idxmin()
    gain = 1 - helpful.loc[dropped, "rmse_ratio"]
    return (
        f"UW is self-inefficient: dropping the least precise {dropped:,} of {len(table) + 1:,} "
        f"sites lowers its RMSE by {f'{gain:.1%}' if gain >= 0.001 else 'under 0.1%'}. "
        f"You could drop {helpful.index.max():,} ({helpful['share'].max():.0%}) and lose nothing."
    )


def discarding(**start: Any) -> Explorer:
    """Whether the unweighted mean improves when imprecise sites are dropped (theorem 3.5.1)."""
    return shared.explorer(
        "Can throwing data away help?",
        shared.design(),
        _discarding,
        _draw_discarding,
        _describe_discarding,
        panels=2,
        presets={
            "Like Head Start": shared.HEAD_START,
            "Nearly equal sites": {"imbalance": 0.1},
            "Strong endogeneity": {"J": 350, "rho": 0.7},
        },
        tables=lambda table: {"discarding": table},
        start={"tau2": 0.01, "rho": 0.0} | start,
    )
