"""Noticing rows that sum or average the others, however they are labelled."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from trialwidgets.core.columns import listed
from trialwidgets.files.options import Options

_LABEL = re.compile(
    r"(grand |sub-? ?)?totals?:?|overall|average|all (sites|schools|studies|trials)"
)


def warn_of_summaries(frame: pd.DataFrame, options: Options, *, can_skip: bool) -> None:
    """Warn of such rows. They are kept, since the signs can mislead."""
    numbers = [column.to_numpy(float) for _, column in frame.select_dtypes("number").items()]
    rows = sorted({*_labelled(frame), *_sums(numbers), *_means(numbers)}) if numbers else []
    if not rows:
        return
    last, advice = len(frame) - 1, f"Drop it with frame.drop({rows[:6]}), or from the file."
    if can_skip and rows == list(range(rows[0], last + 1)):
        advice = f"To drop it, pass footer={len(rows)}."
    elif can_skip and rows == [0]:
        advice = "To drop it, pass skip=1."
    where = "The last row" if rows == [last] else f"Row {listed(rows)} (from 0)"
    options.warn(f"{where} looks like a total or an average of others, and was kept. {advice}")


def _labelled(frame: pd.DataFrame) -> list[int]:
    rows: list[int] = []
    for _, column in (
        frame.select_dtypes(exclude=["number", "bool", "datetime"]).iloc[:, :2].items()
    ):
        text = "\n".join(map(str, column.tolist())).casefold()
        if any(word in text for word in ("total", "overall", "average", "all s", "all t")):
            found = [i for i, cell in enumerate(column) if _LABEL.fullmatch(str(cell).casefold())]
            # A level such as "average" is data. Subtotals are few, and no other total repeats.
            repeats = len(found) > 1 and "total" not in str(column.iloc[found[0]]).casefold()
            rows += [] if repeats or len(found) > max(1, len(frame) / 3) else found
    return rows


def _sums(columns: list[np.ndarray]) -> list[int]:
    """Rows that hold half of a column's total, in enough columns to rule out chance."""
    votes: Counter[int] = Counter()
    for values in columns:
        total = values.sum()
        if np.isnan(total):
            values = np.where(np.isnan(values), 0, values)
            total = values.sum()
        row = int(values.argmax())
        if 0 < total < np.inf and abs(2 * values[row] - total) <= 5e-4 * total:
            others = int(np.count_nonzero(values)) - 1
            votes[row] += (others >= 2 and total >= 20) + (others >= 3 and total >= 100)
    return [row for row, count in votes.items() if count >= 2]


def _means(columns: list[np.ndarray]) -> list[int]:
    """The last row, if it holds the others' mean in every column, and in two that vary."""
    varying = 0
    for values in columns:
        others, last = values[:-1][np.isfinite(values[:-1])], values[-1]
        if others.size >= 3 and np.isfinite(last) and np.ptp(others):
            if abs(last - others.mean()) > 0.01 * others.std():
                return []
            varying += 1
    return [len(columns[0]) - 1] if varying >= 2 else []
