"""The smallest size that is enough."""

from collections.abc import Callable
from typing import Any

import numpy as np

from trialwidgets.core.checks import Numbers, unwrap


def smallest(enough: Callable[[Any], Any], fewest: Numbers = 1, most: float = 1e9) -> Numbers:
    """The least whole number from `fewest` to `most` that is `enough`, or NaN if none is.

    Once `enough` is true, it must stay true for every larger number. It may answer for an array
    of cases at once, and is then given an array of sizes. The result is a float.

    Examples
    --------
    >>> smallest(lambda n: n**2 >= 200), smallest(lambda n: n > 10, most=10)
    (15.0, nan)
    >>> smallest(lambda n: n >= np.array([3, 70]), fewest=5).tolist()
    [5.0, 70.0]
    """
    plenty = np.ceil(fewest)
    reached = np.asarray(enough(unwrap(plenty)))
    too_few = plenty - np.ones(reached.shape)
    while (growing := ~reached & (plenty < most)).any():
        too_few = np.where(growing, plenty, too_few)
        plenty = np.where(growing, np.minimum(2 * plenty + 1, np.floor(most)), plenty)
        reached = np.asarray(enough(unwrap(plenty)))
    while (wide := reached & (plenty - too_few > 1)).any():
        middle = np.where(wide, np.ceil((too_few + plenty) / 2), plenty)
        suffices = np.asarray(enough(unwrap(middle)))
        too_few, plenty = np.where(suffices, too_few, middle), np.where(suffices, middle, plenty)
    return unwrap(np.where(reached & (plenty <= most), plenty, np.nan))
