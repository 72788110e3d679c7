"""California's elementary schools, which stand in for the paper's Title I schools."""

from functools import cache

import pandas as pd

from trialwidgets import datasets
from trialwidgets.core.simulation import generator
from trialwidgets.site_selection import selection

MODERATORS = datasets.ELEMENTARY_COVARIATES
SIZE = 41
#: The county whose sample stands in for the paper's convenience sample.
CONVENIENT = "Sacramento"
_BAY_AREA = [
    "Alameda", "Contra Costa", "Marin", "Napa", "San Francisco", "San Mateo", "Santa Clara",
    "Solano", "Sonoma",
]  # fmt: skip
_REGIONS = dict.fromkeys(_BAY_AREA, "Bay Area") | {"Los Angeles": "Los Angeles"}


def schools() -> pd.DataFrame:
    """The elementary schools that have all five moderators, labelled by their state code.

    Examples
    --------
    >>> len(schools())
    4393
    """
    frame = datasets.elementary_schools()
    region = frame["county"].map(_REGIONS).fillna("elsewhere")
    columns = ["school", "district", "county", "region", *MODERATORS]
    return frame.assign(region=region).set_index("school_id")[columns]


def county_samples() -> dict[str, pd.Index]:
    """Convenience samples: 41 random schools from each county that has that many."""
    rng = generator(0)
    return {
        str(county): rows.index[rng.choice(len(rows), SIZE, replace=False)]
        for county, rows in schools().groupby("county")
        if len(rows) >= SIZE
    }


def trade_off() -> pd.DataFrame:
    """The measures of figure 5 for 41 of these schools, over ten seeds."""
    return _trade_off().copy()


@cache
def _trade_off() -> pd.DataFrame:
    counts = [0, 5, 10, 15, 21, 25, 30, 35, SIZE]  # The paper's text uses 20 stratified sites.
    return selection.trade_off(schools(), MODERATORS, SIZE, counts)
