"""A choice of sites in words: its sentence, its protocol and the tables of its report."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from trialwidgets.core.errors import InputError
from trialwidgets.site_selection.explorers.detectable import assumptions
from trialwidgets.site_selection.selection import Selection

_COLUMNS = ["These sites", "Stratified: best of 9", "Stratified: median", "Stratified: worst"]


@dataclass(frozen=True, eq=False)
class Choosing:
    """A selection, what it detects beside stratified samples (NaN if nothing), and its view."""

    selection: Selection
    recruits: pd.DataFrame
    detectable: pd.DataFrame
    trial: dict[str, Any]
    refused: list[Any]
    axes: tuple[Any, Any]
    name: Any

    @cached_property
    def with_backups(self) -> pd.Series | None:
        """What the trial detects if every site yet to sign gives way to a backup, if it has one."""
        roles = self.selection.roles
        rest = roles.index[roles != "kept"]
        if not len(rest) or len(self.recruits) < 2 * len(roles):
            return None
        try:
            return self.selection.reselect(rest).detectable(**self.trial)
        except InputError:
            return pd.Series(float("nan"), self.detectable.index)


def describe(result: Choosing) -> str:
    """The sites and the paper's three measures."""
    selection, counts = result.selection, result.selection.roles.value_counts()
    kinds = {"kept": "already recruited", "stratified": "stratified", "optimal": "D-optimal"}
    parts = ", ".join(f"{counts[role]} {word}" for role, word in kinds.items() if role in counts)
    refusals = len(result.refused)
    after = f" after {refusals} refusal{'s' * (refusals > 1)}" * bool(refusals)
    return (
        f"These {counts.sum()} of {len(selection.population.x):,} sites ({parts}){after} have "
        f"d = {selection.d:.2f}, a B index of {selection.b_index:.2f} and a mean rₓ of "
        f"{selection.r_x.mean():.2f}."
    )


def _detects(subject: str, found: pd.Series) -> str:
    if found.isna().any():
        return f"{subject} could not estimate every slope."
    slopes = ", ".join(f"{value:.2f} for {name}" for name, value in found.iloc[1:].items())
    return f"{subject} can detect a mean effect of {found.iloc[0]:.2f} SD, and slopes of {slopes}."


def paragraphs(result: Choosing) -> str:
    """How the sites are chosen, and what a trial in them can detect."""
    chosen, found, size = result.selection, result.detectable, len(result.selection.roles)
    treated = round(size * result.trial["p_treated"])
    how = {
        "stratified": f"drawn at random from {chosen.strata.max()} strata of similar sites",
        "optimal": "chosen to spread the moderators (D-optimality, whose score d is about 1 at "
        "most for a representative sample)",
        "kept": "already recruited",
    }
    parts = [f"{many} are {how[role]}" for role, many in Counter(chosen.roles).items()]
    others = _detects("A stratified sample, by the median of nine draws,", found["median"])
    if result.with_backups is not None:
        subject = "If every first choice refuses and its first backup steps in, it"
        others = f"{_detects(subject, result.with_backups)} {others}"
    return (
        f"We will recruit {size} sites, and randomize {treated} to treatment and {size - treated} "
        f"to control. Of these, {'; '.join(parts)}. {describe(result)} B is the likeness to the "
        "population, from 0 to 1 (the R package generalizeR's way of estimating it gives "
        f"{chosen.b_index_generalizer:.2f}), and rₓ is a moderator's SD over the population's. "
        f"We list {len(result.recruits) - size} different backups, to be approached in order, and "
        "will record every refusal. We will work out the power again on the final sample.\n\n"
        "We will regress site means on treatment, the moderators (centred at the population's "
        "means) and their interactions with treatment. A slope is the change in effect for one "
        f"population SD. {_detects('This trial', found['chosen'])} {others}\n\n"
        f"{assumptions(result.trial)}"
    )


def exhibits(result: Choosing) -> dict[str, pd.DataFrame]:
    """The detectable effects, the balance, and the list with a few columns that name a site."""
    found = result.detectable.set_axis(_COLUMNS, axis=1)
    if result.with_backups is not None:
        found.insert(1, "First backups in their place", result.with_backups)
    found["Spread rₓ"] = result.selection.r_x
    frame, recruits = result.selection.population.frame, result.recruits
    everyone = result.selection.population.values.set_axis(frame.index)
    groups = {"Sample": everyone.loc[result.selection.roles.index], "Population": everyone}
    balance = {f"{name} mean": group.mean() for name, group in groups.items()}
    balance |= {f"{name} SD": group.std() for name, group in groups.items()}
    words = [result.name, *frame.select_dtypes(exclude="number")]
    named = [column for column in dict.fromkeys(words) if column is not None][:3]
    ours = recruits.iloc[:, [0, 1, 2, 5]]
    ours.columns = pd.Index(["Place", "Backup number", "Chosen as", "Stands out for"])
    table = pd.concat([recruits[named], ours], axis=1).rename_axis(frame.index.names)
    first = ours["Backup number"].to_numpy() == 0
    return {
        "Smallest detectable effects (SD)": found.round(2).rename_axis("Mean effect or slope"),
        "The sample beside the population": pd.DataFrame(balance).rename_axis("Moderator"),
        "Sites to approach": table[first].drop(columns="Backup number"),
    } | ({} if first.all() else {"Backups": table[~first]})
