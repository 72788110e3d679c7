"""What sets a subgroup apart: its covariates and its gaps, against all the other rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trialwidgets.auxiliary.preparation import MOST_LEVELS
from trialwidgets.core.checks import FloatArray


@dataclass(frozen=True, eq=False)
class Profile:
    """Covariates as numbers: a category is a 0/1 column for each of its commonest levels."""

    names: list[Any]
    #: 1 where a value is known, and the value (0 where it is not).
    known: FloatArray
    values: FloatArray
    sd: FloatArray

    @classmethod
    def of(cls, covariates: pd.DataFrame) -> "Profile":
        """The profile of typed covariates."""
        names, columns = [], []
        for name, column in covariates.items():
            if pd.api.types.is_numeric_dtype(column):
                names.append(name)
                columns.append(column.to_numpy(dtype=float))
                continue
            codes, levels = pd.factorize(column, sort=True)
            for level in np.argsort(-np.bincount(codes[codes >= 0]), kind="stable")[:MOST_LEVELS]:
                names.append(f"{name}={levels[level]}")
                columns.append(np.where(codes < 0, np.nan, codes == level))
        matrix = np.column_stack(columns)
        sd = pd.DataFrame(matrix).std().to_numpy()
        return cls(names, 1.0 - np.isnan(matrix), np.nan_to_num(matrix), sd)

    def compare(self, inside: NDArray[np.bool_]) -> pd.DataFrame:
        """Means and shares missing inside a subgroup and outside it, largest difference first."""
        sides = np.array([inside, ~inside], dtype=float)
        counts = sides @ self.known
        means = sides @ self.values / np.where(counts > 0, counts, np.nan)
        missing = 1 - counts / sides.sum(axis=1, keepdims=True)
        table = pd.DataFrame(
            {
                "mean": means[0],
                "mean_rest": means[1],
                "difference_sd": (means[0] - means[1]) / np.where(self.sd > 0, self.sd, np.inf),
                "missing": missing[0],
                "missing_rest": missing[1],
            },
            index=pd.Index(self.names, name="covariate", tupleize_cols=False),
        )
        return table.sort_values("difference_sd", key=abs, ascending=False, kind="stable")
