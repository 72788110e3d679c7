"""A small table whose truth is known, and one model fitted to it."""

import numpy as np
import pandas as pd
import pytest

from trialwidgets import auxiliary


@pytest.fixture(scope="session")
def towns():
    """The noise has SD 1 in the north and 3 in the south. Row labels are shuffled text."""
    rng, n = np.random.default_rng(5), 1200
    south = rng.random(n) < 0.3
    table = pd.DataFrame(
        {
            "pretest": rng.normal(size=n),
            "region": np.where(south, "south", "north"),
            "absences": np.where(rng.random(n) < 0.7, 0, rng.integers(1, 40, n)),
            "income": np.where(rng.random(n) < 0.1, np.nan, rng.normal(size=n)),
        },
        index=[f"r{i}" for i in rng.permutation(n)],
    )
    return table.assign(score=50 + 4 * table["pretest"] + rng.normal(size=n) * (1 + 2 * south))


@pytest.fixture(scope="session")
def model(towns):
    return auxiliary.fit(towns, "score", trees=80)
