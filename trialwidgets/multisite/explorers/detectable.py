"""The three minimum detectable quantities, for individual and for cluster randomization."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from trialwidgets.core import citations
from trialwidgets.core.checks import FloatArray
from trialwidgets.multisite.explorers import shared
from trialwidgets.multisite.precision import Design
from trialwidgets.ui import Explorer, Panel, theme
from trialwidgets.ui.code import step
from trialwidgets.ui.common import ALPHA, POWER

_UNITS = {"n": "People per site n", "clusters": "Clusters per site m"}
#: The ends of the J axis and of the site-size axis.
_RANGES = {"n": ((3, 200), (4, 500)), "clusters": ((3, 60), (3, 40))}


@dataclass(frozen=True)
class Detectable:
    """A design, and the smallest value of one quantity that it detects (NaN if there is none)."""

    design: Design
    quantity: str
    test: dict[str, Any]
    value: float

    def at(self, **changes: Any) -> Any:
        """The same quantity for a changed design."""
        return getattr(self.design.replace(**changes), self.quantity)(**self.test)

    @property
    def levels(self) -> dict[str, Any]:
        """The test's level, power and sides, without the share of one kind of site."""
        return {name: value for name, value in self.test.items() if name != "share"}

    @property
    def units(self) -> int:
        """The design's people or clusters per site."""
        return getattr(self.design, self.design.UNITS)


def _compute(quantity: str, **values: Any) -> Detectable:
    design, test = shared.split_values(values)
    value = step(quantity, getattr(design, quantity), **test)
    if quantity == "mdesd":
        step("largest_possible", design.max_difference, test["share"])
    return Detectable(design, quantity, test, value)


def _grid(ends: tuple[int, int], current: int) -> FloatArray:
    low, high = min(ends[0], max(current, 3)), max(ends[1], current)
    return np.unique(np.round(np.geomspace(low, high, 70)))


def _against(panel: Panel, result: Detectable, size: str, top: float, title: str) -> None:
    """The curve over one size, with the current design marked."""
    ends = _RANGES[result.design.UNITS][size != "J"]
    current = getattr(result.design, size)
    panel.axes(
        title=title,
        x=_UNITS.get(size, "Sites J"),
        y=f"{result.quantity.upper()} (SD)",
        xlim=(0, ends[1] * 1.02) if size != "n" else (ends[0], ends[1] * 1.1),
        ylim=(0, top),
        log="x" * (size == "n"),
    )
    grid = _grid(ends, current)
    panel.line(grid, result.at(**{size: grid}), color=theme.BLUE, fit=False)
    panel.points(current, result.value, color=theme.RED, size=9, label="This design")
    if not math.isnan(result.value):
        side = "below" if result.quantity == "mdesd" else "auto"  # Clear of the line for Δmax.
        panel.text(current, result.value, f"{result.value:.2f}", side=side)


def _draw_curves(result: Detectable, sites: Panel, size: Panel) -> None:
    units = result.design.UNITS
    top = 0.5 if result.quantity == "mdes" else 0.6
    _against(sites, result, "J", top, "More sites")
    _against(size, result, units, top, "Larger sites")
    if result.quantity == "mdes":
        size.hline(result.at(**{units: 1e15}), label="Floor set by τ²", color=theme.INK)


def _draw_difference(result: Detectable, sites: Panel, region: Panel) -> None:
    design = result.design
    largest = design.max_difference(result.test["share"])
    _against(sites, result, "J", 0.5, "More sites")
    sites.hline(largest, label="Largest possible, Δmax", color=theme.INK)

    ends, size_ends = _RANGES[design.UNITS]
    J = _grid(ends, design.J)
    needed = design.replace(J=J).mdesd_boundary(**result.levels)
    region.axes(
        title="Where an MDESD exists",
        x="Sites J",
        y=_UNITS[design.UNITS],
        xlim=(ends[0], ends[1] * 1.05),
        ylim=(size_ends[0] * 0.9, size_ends[1] * 1.1),
        log="xy",
    )
    region.band(J, 0.1, np.clip(needed, 0.1, 1e8), color=theme.GREY, label="No MDESD", fit=False)
    region.line(J, needed, color=theme.GREY, width=1.2, fit=False)
    region.points(design.J, result.units, color=theme.RED, size=9, label="This design")


def _describe(result: Detectable) -> str:
    design = result.design
    units = f"{result.units:,}" if design.UNITS == "n" else f"{result.units:,} clusters"
    opening = f"With {design.J:,} sites of {units}, this trial"
    power = f"{result.test['power']:.0%} power"
    if result.quantity == "mdes":
        floor = result.at(**{design.UNITS: 1e15})
        limit = f" However large the sites, it cannot go below {floor:.2f}." if design.tau2 else ""
        return f"{opening} detects a mean effect of {result.value:.2f} SD with {power}.{limit}"
    if result.quantity == "mdessd":
        return (
            f"{opening} detects variation across sites with {power} if the effects have "
            f"an SD of τ = {result.value:.2f} or more."
        )
    share = result.test["share"]
    largest = design.max_difference(share)
    if design.tau2 == 0:
        return "With τ² = 0 every site has the same effect, so there is no difference to detect."
    if math.isnan(result.value):
        sites = design.required("J", difference=largest, **result.test)
        return (
            f"{opening} has no MDESD: even the largest difference that τ² allows, "
            f"{largest:.2f} SD, has less than {power}. That would take {sites:,} such sites."
        )
    return (
        f"{opening} detects a difference of {result.value:.2f} SD between the two kinds of site "
        f"with {power}. Such a difference would explain "
        f"{design.r2_difference(result.value, share):.0%} of τ²."
    )


def _protocol(result: Detectable) -> str:
    what = {
        "mdes": "a mean effect of {:.3f}",
        "mdessd": "variation across sites, if the effects have an SD of {:.2f}",
        "mdesd": "a difference of {:.2f} between two kinds of site",
    }[result.quantity].format(result.value)
    claim = f"has {result.test['power']:.0%} power to detect {what}"
    if math.isnan(result.value):
        claim = "has too little power for any difference between two kinds of site that τ allows"
    sides = result.test.get("sides", 1 if result.quantity == "mdessd" else 2)
    return shared.protocol(result.design, claim, result.test["alpha"], sides)


def _explorer(title: str, quantity: str, units: str, start: dict[str, Any]) -> Explorer:
    sliders: list[Any] = shared.INDIVIDUAL if units == "n" else shared.CLUSTER
    parameters: list[Any] = {
        "mdes": [*sliders, ALPHA, POWER, shared.SIDES],
        "mdessd": [*(slider for slider in sliders if slider.name != "tau2"), ALPHA, POWER],
        "mdesd": [*sliders, shared.KIND_SHARE, ALPHA, POWER],
    }[quantity]
    if units == "n" and quantity != "mdessd":
        parameters += [shared.METHOD] if quantity == "mdes" else [shared.SIDES]
    return Explorer(
        title,
        parameters,
        partial(_compute, quantity),
        _draw_difference if quantity == "mdesd" else _draw_curves,
        _describe,
        panels=2,
        height=3.0,
        presets=_INDIVIDUAL_PRESETS if units == "n" else _CLUSTER_PRESETS,
        protocol=_protocol,
        exhibits=lambda result: shared.over_tau(result.design, **result.levels),
        opening=("J", units, "tau2", "r2" if units == "n" else "r2_cluster"),
        citation=citations.BLOOM_SPYBROOK,
        start=start,
    )


_INDIVIDUAL_PRESETS: dict[str, Any] = {
    "Slides: 10 schools of 100": {"J": 10, "n": 100},
    "Slides: 50 schools of 20": {"J": 50, "n": 20},
    "Slides: 200 schools of 5": {"J": 200, "n": 5},
    "No pretest": {"r2": 0.0},
    "10 schools, every pupil": {"J": 10, "n": 500},
    "Four times the sites": {"J": 200},
    "Four times the people": {"n": 80},
    "30 schools": {"J": 30},
}
_CLUSTER_PRESETS: dict[str, Any] = {
    "Slides: 4 districts of 20": {"J": 4, "clusters": 20},
    "Slides: 20 districts of 4": {"J": 20, "clusters": 4},
    "Slides: 20 districts of 20": {"J": 20, "clusters": 20},
    "No school-level pretest": {"r2_cluster": 0.0},
    "50 pupils in a school": {"n": 50},
}


def mdes(**start: Any) -> Explorer:
    """The smallest mean effect that an individually randomized multisite trial detects."""
    return _explorer("What mean effect can this trial detect?", "mdes", "n", start)


def mdessd(**start: Any) -> Explorer:
    """The least variation in effects that an individually randomized trial detects."""
    return _explorer("What variation in effects can it detect?", "mdessd", "n", start)


def mdesd(**start: Any) -> Explorer:
    """The smallest detectable difference between two kinds of site, and where there is none."""
    return _explorer("What difference between sites can it detect?", "mdesd", "n", start)


def cluster_mdes(**start: Any) -> Explorer:
    """The smallest mean effect that a multisite cluster-randomized trial detects."""
    return _explorer("Cluster trials: the detectable mean effect", "mdes", "clusters", start)


def cluster_mdessd(**start: Any) -> Explorer:
    """The least variation in effects that a multisite cluster-randomized trial detects."""
    return _explorer("Cluster trials: the detectable variation", "mdessd", "clusters", start)


def cluster_mdesd(**start: Any) -> Explorer:
    """The smallest detectable difference between two kinds of site in a cluster trial."""
    return _explorer("Cluster trials: the detectable difference", "mdesd", "clusters", start)
