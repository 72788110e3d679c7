"""Predictions for the units that a trial will recruit, whether or not the table holds them."""

from typing import Any

import numpy as np
import pandas as pd

from trialwidgets.auxiliary.forest import Forest, Matrix
from trialwidgets.auxiliary.splits import PREDICTED_ERROR, Splits
from trialwidgets.core.columns import listed
from trialwidgets.core.errors import InputError


def rows_of(table: pd.DataFrame, recruits: Any) -> pd.DataFrame:
    """The rows that a list of labels names, each of which must be exactly one row."""
    if isinstance(recruits, pd.DataFrame):
        return recruits
    names = pd.Index(list(recruits) if pd.api.types.is_list_like(recruits) else [recruits])
    if names.empty:
        raise InputError("recruits is empty: list at least 6 units.")
    for wrong, why in [
        (~names.isin(table.index) | (names.dtype == bool), "are not row labels of the table"),
        (names.isin(table.index[table.index.duplicated()]), "label more than one row"),
        (names.duplicated(), "are listed twice"),
    ]:
        if wrong.any():
            raise InputError(
                f"These recruits {why}: {listed(names[wrong])}. Its labels look like "
                f"{listed(table.index[:2])}; to choose others, fit on table.set_index(column)."
            )
    return table.loc[names]


def score(
    splits: Splits, forest: Forest, matrix: Matrix, labels: pd.Index, errors: bool = True
) -> pd.DataFrame:
    """Each unit's ``row`` in the fitted table (or −1), prediction and predicted error."""
    data = splits.data
    # A row is known by its covariates and, if other rows have the same ones, by its label too.
    keys, known = pd.Index(map(bytes, matrix)), pd.Index(map(bytes, data.matrix))
    twins = set(known[known.duplicated()])
    labelled = enumerate(zip(known, data.frame.index, strict=True))
    places = {(key, label) if key in twins else key: i for i, (key, label) in labelled}
    asked = zip(keys, labels, strict=True)
    row = np.array([places.get((key, label), places.get(key, -1)) for key, label in asked])
    prediction, error = splits.predictions[row], splits.error[row]
    if (new := row < 0).any():
        prediction[new] = forest.predict(data.matrix, data.y, matrix[new], "Predicting")
        if errors:
            missed_by = np.abs(data.y - splits.predictions)
            error[new] = forest.second.predict(data.matrix, missed_by, matrix[new], "Predicting")
    return pd.DataFrame({"row": row, "prediction": prediction, PREDICTED_ERROR: error}, labels)
