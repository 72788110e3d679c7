"""From one row a person to one row a site (appendix B.1.3)."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from trialwidgets.core.checks import numbers, one_of
from trialwidgets.core.columns import complete_rows, find_columns, listed, numeric_column
from trialwidgets.core.covariates import encode, refuse_collinear, refuse_problems
from trialwidgets.core.errors import InputError, report
from trialwidgets.core.trials import trial_rows


def site_table(
    data: pd.DataFrame, effect: Any, variance: Any, holds: str = "variance", site: Any = None
) -> pd.DataFrame:
    """The complete rows of a table with one row a site, as ``effect`` and ``variance``.

    With ``holds="se"``, the column `variance` holds standard errors. The column `site` has names.
    """
    labels = find_columns(data, [effect, variance])
    columns = {label: numeric_column(data, label).to_numpy() for label in labels}
    names = data.index if site is None else pd.Index(data[find_columns(data, [site])[0]])
    table = complete_rows(pd.DataFrame(columns, index=names), "sites")
    table = table.set_axis(["effect", "variance"], axis=1)
    if one_of("holds", holds, ("variance", "se")) == "se":
        table["variance"] = numbers("A standard error", table["variance"], above=0) ** 2
    return table


def _check_covariates(inside: pd.DataFrame, gaps: pd.DataFrame, sizes: pd.DataFrame) -> None:
    """`inside` has covariates less their arm's mean at the site, and `gaps` the means' gaps."""
    refuse_collinear(inside, " within each site's arms, which are adjusted for already")
    precision = 1 / (1 / sizes).sum(axis=1)
    df = len(inside) - sizes.size
    t = precision @ gaps / np.sqrt(precision.sum() * (inside**2).sum() / df)
    if (unequal := 2 * special.stdtr(df, -t.abs()) < 0.001 / len(t)).any():
        report(
            f"The arms differ in {listed(t.index[unequal])} by more than randomizing people "
            "allows. Leave out anything measured after treatment: adjusting for it biases effects."
        )


def site_estimates(
    frame: pd.DataFrame,
    *,
    outcome: Hashable,
    treatment: Hashable,
    site: Hashable,
    treated: Any = None,
    variance: str = "pooled",
    covariates: str | Iterable[Hashable] = (),
) -> pd.DataFrame:
    """Each site's difference of means, and its sampling variance σ₁²/n₁ + σ₀²/n₀.

    Parameters
    ----------
    frame, outcome, treatment, site
        A table with one row a person, and the names of three of its columns.
    treated
        The treated level, if it is not obvious.
    variance
        "pooled" takes one variance σ² within all sites and arms. "by_arm" takes one for the
        treated and one for the controls. Both pool over sites, which are seldom large enough
        to estimate their own.
    covariates
        Columns measured before treatment. Effects are then those of a regression with a mean for
        each arm of each site and one set of slopes, whose error the variances include.

    Returns
    -------
    DataFrame
        Indexed by site: ``effect``, ``variance``, ``n_treated`` and ``n_control``. Incomplete
        rows and sites that lack an arm are left out, and reported. ``attrs`` holds those sites
        (``left_out``), the two variances used (``variance_treated``, ``variance_control``) and
        the unadjusted SD of all the controls (``sd``), which turns effects into effect sizes.

    Examples
    --------
    >>> rows = pd.DataFrame({"y": range(12), "arm": [0, 0, 1, 1] * 3, "at": list("aaaabbbbcccc")})
    >>> site_estimates(rows, outcome="y", treatment="arm", site="at").loc["a"].to_dict()
    {'effect': 2.0, 'variance': 0.5, 'n_treated': 2.0, 'n_control': 2.0}
    """
    one_of("variance", variance, ("pooled", "by_arm"))
    rows, left_out = trial_rows(
        frame, outcome, treatment, site, covariates, treated=treated, fewest_sites=3
    )
    y, arm, place, *extra = rows.columns
    refuse_problems(rows[extra])
    x, arms = encode(rows[extra]), rows[arm].to_numpy(int)
    cells = pd.DataFrame(np.c_[rows[y], x], rows.index).groupby([rows[place], rows[arm]])
    means, sizes = cells.mean(), cells.size().unstack()
    gaps = means.xs(1.0, level=1) - means.xs(0.0, level=1)
    inside = np.c_[rows[y], x] - cells.transform("mean").to_numpy()
    X, gap_x = inside[:, 1:], gaps.iloc[:, 1:].set_axis(x.columns, axis=1)
    if extra:
        X[:, np.ptp(X, axis=0) <= 1e-12 * x.abs().max().to_numpy()] = 0  # Rounding is no variation.
        _check_covariates(pd.DataFrame(X, columns=x.columns), gap_x, sizes)

    # The slopes are ``to_slopes @ y``. Each arm pays for them in df by its rows' leverage.
    lengths = np.linalg.norm(X, axis=0)
    to_slopes = np.linalg.pinv(X / lengths) / lengths[:, None]
    slopes = to_slopes @ inside[:, 0]
    squares = np.bincount(arms, (inside[:, 0] - X @ slopes) ** 2)
    df = (sizes - 1).sum().to_numpy() - np.bincount(arms, (X * to_slopes.T).sum(axis=1))
    if variance == "pooled":
        squares, df = np.full(2, squares.sum()), np.full(2, df.sum())
    who = ["either arm"] * 2 if variance == "pooled" else ["the control arm", "the treated arm"]
    for total, freedom, words in zip(squares, df, who, strict=True):
        if freedom < 1e-6:
            cause = "The covariates use up the people" if extra else "No site has two people"
            raise InputError(f"{cause} in {words}, so no variance can be estimated.")
        if np.sqrt(total / freedom) <= 1e-14 * rows[y].abs().max():
            what = f"{y!r}{', once adjusted,' * bool(extra)}"
            raise InputError(f"{what} does not vary within {words} of any site: its variance is 0.")
    within = squares / df
    from_slopes = (gap_x @ (to_slopes * within[arms] @ to_slopes.T) * gap_x.to_numpy()).sum(axis=1)

    table = pd.DataFrame(
        {
            "effect": gaps[0] - gap_x @ slopes,
            "variance": within[1] / sizes[1.0] + within[0] / sizes[0.0] + from_slopes,
            "n_treated": sizes[1.0],
            "n_control": sizes[0.0],
        }
    ).rename_axis(place)
    table.attrs = {
        "left_out": left_out,
        "variance_treated": float(within[1]),
        "variance_control": float(within[0]),
        "sd": float(rows.loc[arms == 0, y].std()),
        "outcome": y,
        "treated": f"column {arm}" if treated is None else f"{arm} = {treated}",
        "covariates": extra,
    }
    return table
