"""From one row a person to one row a site (appendix B.1.3)."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.core.checks import one_of
from trialwidgets.core.errors import InputError
from trialwidgets.core.trials import trial_rows


def site_estimates(
    frame: pd.DataFrame,
    *,
    outcome: Hashable,
    treatment: Hashable,
    site: Hashable,
    treated: Any = None,
    variance: str = "pooled",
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

    Returns
    -------
    DataFrame
        Indexed by site: ``effect``, ``variance``, ``n_treated`` and ``n_control``. Incomplete
        rows and sites that lack an arm are left out, and reported. ``attrs`` holds those sites
        (``left_out``), the two variances used (``variance_treated``, ``variance_control``) and
        the SD of all the controls (``sd``), which turns effects into effect sizes.

    Examples
    --------
    >>> rows = pd.DataFrame({"y": range(12), "arm": [0, 0, 1, 1] * 3, "at": list("aaaabbbbcccc")})
    >>> site_estimates(rows, outcome="y", treatment="arm", site="at").loc["a"].to_dict()
    {'effect': 2.0, 'variance': 0.5, 'n_treated': 2.0, 'n_control': 2.0}
    """
    one_of("variance", variance, ("pooled", "by_arm"))
    rows, left_out = trial_rows(frame, outcome, treatment, site, treated=treated, fewest_sites=3)
    y, _, place = rows.columns
    rows = rows.set_axis(["y", "arm", "site"], axis=1)

    cells = rows.groupby(["site", "arm"])["y"]
    means, sizes = cells.mean().unstack(), cells.size().unstack()
    squares = ((rows["y"] - cells.transform("mean")) ** 2).groupby(rows["arm"]).sum().to_numpy()
    df = (sizes - 1).sum().to_numpy()
    if variance == "pooled":
        squares, df = np.full(2, squares.sum()), np.full(2, df.sum())
    who = ["either arm"] * 2 if variance == "pooled" else ["the control arm", "the treated arm"]
    for total, freedom, words in zip(squares, df, who, strict=True):
        if freedom == 0:
            raise InputError(f"No site has two people in {words}, so no variance can be estimated.")
        if np.sqrt(total / freedom) <= 1e-14 * rows["y"].abs().max():
            raise InputError(f"{y!r} does not vary within {words} of any site: its variance is 0.")
    within = squares / df

    table = pd.DataFrame(
        {
            "effect": means[1.0] - means[0.0],
            "variance": within[1] / sizes[1.0] + within[0] / sizes[0.0],
            "n_treated": sizes[1.0],
            "n_control": sizes[0.0],
        }
    ).rename_axis(place)
    table.attrs = {
        "left_out": left_out,
        "variance_treated": float(within[1]),
        "variance_control": float(within[0]),
        "sd": float(rows.loc[rows["arm"] == 0, "y"].std()),
    }
    return table
