"""The wording and layout of a recruitment list."""

import numpy as np
import pandas as pd

from trialwidgets.site_selection.exchange import Positions
from trialwidgets.site_selection.population import Population

_FAR = 1.25  # Population SDs from the mean: about the outer tenth at each end of a normal.


def what_stands_out(population: Population, rows: Positions) -> list[str]:
    """For each site, the one or two moderators on which it is most unusual, in words."""
    names, z = population.values.columns, population.x[rows, 1:]
    level = np.array([name not in population.covariates for name in names])
    distance = np.where(level, z, np.abs(z))  # Being outside a category is not worth a mention.
    phrases = []
    for site, far in zip(z, distance, strict=True):
        words = [
            str(names[i]) if level[i] else f"{'high' if site[i] > 0 else 'low'} {names[i]}"
            for i in np.argsort(-far, kind="stable")[:2]
            if far[i] > _FAR
        ]
        phrases.append(", ".join(words) or "nothing")
    return phrases


def beside_frame(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """Our columns, then the user's under their index. If a name is taken, ours gives way."""
    taken = {*theirs.columns, *theirs.index.names}
    names = {}
    for name in ours.columns:
        names[name] = name
        while names[name] in taken:
            names[name] = f"selection_{names[name]}"
    table = pd.concat([ours.rename(columns=names), theirs.reset_index(drop=True)], axis=1)
    return table.set_axis(theirs.index)
