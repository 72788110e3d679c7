"""Reading the rows of a multisite trial from a user's table."""

from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from trialwidgets.core.columns import (
    binary_column,
    category_column,
    complete_rows,
    find_columns,
    listed,
    numeric_column,
)
from trialwidgets.core.covariates import typed_covariates
from trialwidgets.core.errors import InputError, report


def trial_rows(
    frame: pd.DataFrame,
    outcome: Hashable,
    treatment: Hashable,
    site: Hashable,
    covariates: str | Iterable[Hashable] = (),
    *,
    treated: Any,
    fewest_sites: int,
) -> tuple[pd.DataFrame, list[Any]]:
    """The complete rows of the sites that have both arms, and the sites left out.

    The columns are the outcome, the arm (0 or 1), the site and the covariates, in that order and
    under the frame's own labels. What is left out is reported.
    """
    extra = [covariates] if isinstance(covariates, str) else list(covariates)
    y, arm, place, *extra = find_columns(frame, [outcome, treatment, site, *extra])
    columns = [
        numeric_column(frame, y),
        binary_column(frame, arm, treated, keyword="treated"),
        category_column(frame, place),
        *([typed_covariates(frame, extra)] if extra else []),
    ]
    named = columns[2].dropna().unique()
    everyone = pd.concat([each.reset_index(drop=True) for each in columns], axis=1)
    rows = complete_rows(everyone)
    lost = pd.Series(~everyone.index.isin(rows.index))
    _check_losses(lost.groupby(everyone[arm]))

    # A site whose outcomes are all missing lacks both arms, and is reported with the others.
    arms = rows.groupby(place, sort=False)[arm].nunique().reindex(named, fill_value=0)
    left_out = arms.index[arms < 2].tolist()
    if (arms == 2).sum() < fewest_sites:
        raise InputError(
            f"At least {fewest_sites} sites need both arms of {arm!r}; {(arms == 2).sum()} of the "
            f"{len(arms)} in {place!r} have both. If whole sites were randomized, this is not a "
            "multisite trial: plan one like it with trialwidgets.planning.Trial."
        )
    if left_out:
        report(
            f"Left out {len(left_out):,} of {len(arms):,} sites for lacking an arm: "
            f"{place} {listed(left_out)}."
        )
    return rows[~rows[place].isin(left_out)], left_out


def _check_losses(lost: Any) -> None:
    """Warn if the arms' shares of incomplete rows differ by 5 points, and by more than chance."""
    if lost.ngroups == 2:
        control, treated = lost.mean()
        if abs(treated - control) > max(0.05, 2 * (lost.sem() ** 2).sum() ** 0.5):
            report(
                f"{treated:.0%} of the treated and {control:.0%} of the controls are left out for "
                "missing values. Unequal losses can bias the effect under any estimator."
            )
