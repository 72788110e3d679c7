"""What sets a subgroup apart: its covariates and its gaps, against all the other rows."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trialwidgets.auxiliary.preparation import MOST_LEVELS


def as_numbers(covariates: pd.DataFrame) -> pd.DataFrame:
    """Covariates as numbers: a category is a 0/1 column for each of its commonest levels."""
    columns = {}
    for name, column in covariates.items():
        if pd.api.types.is_numeric_dtype(column):
            columns[name] = column.to_numpy(dtype=float)
        else:
            for level in column.value_counts().index[:MOST_LEVELS]:
                columns[f"{name}={level}"] = np.where(column.isna(), np.nan, column == level)
    return pd.DataFrame(columns).rename_axis(columns="covariate")


def compare(numbers: pd.DataFrame, inside: NDArray[np.bool_]) -> pd.DataFrame:
    """Means and shares missing inside a subgroup and outside it, largest difference first."""
    own, rest = numbers[inside], numbers[~inside]
    table = pd.DataFrame({"mean": own.mean(), "mean_rest": rest.mean()})
    table["difference_sd"] = (table["mean"] - table["mean_rest"]) / numbers.std().replace(0, np.inf)
    table["missing"], table["missing_rest"] = own.isna().mean(), rest.isna().mean()
    return table.sort_values("difference_sd", key=abs, ascending=False, kind="stable")
