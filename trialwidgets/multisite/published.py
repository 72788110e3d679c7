"""The six tables of Bloom & Spybrook's slides, recomputed."""

import math

import pandas as pd

from trialwidgets.core.comparison import Scoresheet, status
from trialwidgets.core.power import multiplier
from trialwidgets.multisite.designs import ClusterDesign, IndividualDesign
from trialwidgets.multisite.precision import Design

#: The settings in the notes under the tables. Each cell supplies J and the site size.
DESIGNS: dict[str, Design] = {
    "individual": IndividualDesign(J=5, n=5, tau2=0.15**2, rho=0.15, r2=0.4),
    "cluster": ClusterDesign(
        J=4, clusters=4, n=200, tau2=0.1**2, rho_site=0.07, rho_cluster=0.1, r2_cluster=0.74
    ),
}
SHARE = 0.6


def cell_design(kind: str, row: str, column: str) -> Design:
    """The design of a cell whose labels are like "n=20" and "J=50"."""
    sizes = dict(label.split("=") for label in (row, column))
    return DESIGNS[kind].replace(**{name: int(size) for name, size in sizes.items()})


def _mdessd_note(design: Design, printed: float) -> str:
    if status(f"{printed:.2f}", design.mdessd()) != "differs":
        return ""
    return (
        f"The version we used prints {printed:.2f}; the slides' own formula gives "
        f"{design.mdessd():.3f}, and fits the neighbouring cells. At the printed value the F test "
        f"has {design.power_sd(printed):.1%} power, not 80%."
    )


def _mdesd_note(design: Design, printed: float) -> str:
    computed, largest = design.mdesd(SHARE), design.max_difference(SHARE)
    if not math.isnan(printed) or math.isnan(computed):
        return ""
    return (
        f"The version we used prints a dash; we compute {computed:.3f}, just under Δmax = "
        f"{largest:.3f}, where power is {design.power_difference(largest, SHARE):.1%}."
    )


def _r2_note(design: Design, printed: float, printed_mdesd: float) -> str:
    ours = design.r2_difference(design.mdesd(SHARE), SHARE)
    from_rounded = design.r2_difference(printed_mdesd, SHARE)
    text = f"{printed:.2f}"
    if status(text, ours) == "differs" and status(text, from_rounded) == "match":
        return (
            "The printed R² follows from the MDESD after it was rounded to two decimals "
            "(we checked each such cell); ours follows from the unrounded MDESD."
        )
    return ""


def scorecard(method: str = "exact") -> pd.DataFrame:
    """Every number in the slides beside ours. `method` chooses the multiplier."""
    sheet = Scoresheet("multisite", "Bloom & Spybrook (2016)")
    for kind in DESIGNS:
        for cell in sheet.cells(item := f"MDES, {kind}"):
            sheet.add(item, *cell, computed=cell_design(kind, *cell).mdes(method=method))
        for cell in sheet.cells(item := f"MDESSD, {kind}"):
            design = cell_design(kind, *cell)
            note = _mdessd_note(design, sheet.printed(item, *cell))
            sheet.add(item, *cell, computed=design.mdessd(), note=note)
        for cell in sheet.cells(item := f"MDESD, {kind}"):
            design = cell_design(kind, *cell)
            note = _mdesd_note(design, sheet.printed(item, *cell))
            sheet.add(item, *cell, computed=design.mdesd(SHARE, method=method), note=note)
        for cell in sheet.cells(item := f"R² at the MDESD, {kind}"):
            design = cell_design(kind, *cell)
            printed = (sheet.printed(name, *cell) for name in (item, f"MDESD, {kind}"))
            r2 = design.r2_difference(design.mdesd(SHARE, method=method), SHARE)
            sheet.add(item, *cell, computed=r2, note=_r2_note(design, *printed))

    limit, *site_sizes = sheet.cells("Text")
    sheet.add("Text", *limit, computed=float(multiplier(10**6, method=method)))
    for cell in site_sizes:
        note = "The sites' sizes are not published. Tennessee STAR's stand in, in the lesson."
        sheet.unavailable("Text", *cell, note=note)
    return sheet.frame()
