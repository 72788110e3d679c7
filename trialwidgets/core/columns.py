"""Finding and reading the columns of a user's table. Nothing here changes the table."""

import difflib
import re
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from trialwidgets.core.errors import InputError, report

#: What stands for "no value" in a column of numbers, in lower case.
MISSING_MARKS = frozenset(
    {"", "na", "n/a", "#n/a", "nan", "null", ".", "†", "‡", "–", "—", "-", "--"}
)
#: The key in ``frame.attrs`` for the code behind each label of a labelled number, by column.
CODES = "codes"
_NO_ANSWER = re.compile(r"(?i)refus|n.t know|unknown|missing|no (answer|resp)|not (appl|ask|stat)")
_PAIRS = [
    ("0", "1"),
    ("false", "true"),
    ("no", "yes"),
    ("n", "y"),
    ("control", "treatment"),
    ("control", "treated"),
]
# A censored or suppressed number: "<5", ">=95%", "n<10", "12*", or signs alone, such as "*".
_SUPPRESSED = re.compile(r"[nN]?\s*[<>≤≥~]=?\s*[\d.,]+%?|[\d.,]+\s*[*†‡!]+|[^\w\s]+|#[A-Z/0]+[!?]")


def listed(values: Iterable[Any], most: int = 6) -> str:
    """The first few values, quoted, and how many more there are."""
    items = [repr(value.item() if isinstance(value, np.generic) else value) for value in values]
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def check_frame(frame: Any, name: str = "frame") -> pd.DataFrame:
    """`frame`, provided that it is a DataFrame with rows."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"{name} must be a pandas DataFrame; got {type(frame).__name__}. "
            "read_table(path) makes one from a file."
        )
    if frame.empty:
        raise InputError(f"{name} is empty: {len(frame)} rows and {frame.shape[1]} columns.")
    return frame


def _fold(name: Any) -> str:
    return str(name).strip().casefold()


def find_column(frame: pd.DataFrame, name: Hashable) -> Any:
    """The frame's own label for `name`, ignoring case and surrounding spaces.

    Examples
    --------
    >>> find_column(pd.DataFrame({" Reading ": [1]}), "reading")
    ' Reading '
    >>> find_column(pd.DataFrame({"reading": [1]}), "raeding")
    Traceback (most recent call last):
    trialwidgets.core.errors.InputError: There is no column 'raeding'. Did you mean 'reading'?
    """
    labels = check_frame(frame).columns
    if not isinstance(name, Hashable):
        raise InputError(f"Expected the name of one column; got {name!r:.60}.")
    if labels.is_unique and name in labels:
        return name
    matches = [label for label in labels if label == name]
    matches = matches or [label for label in labels if _fold(label) == _fold(name)]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"{name!r} could be any of the columns {listed(matches)}. Rename one.")
    folded = {_fold(label): label for label in labels}
    nearest = difflib.get_close_matches(_fold(name), folded, n=1, cutoff=0.5)
    hint = f"Did you mean {folded[nearest[0]]!r}?" if nearest else f"It has {listed(labels, 12)}."
    raise InputError(f"There is no column {name!r}. {hint}")


def find_columns(frame: pd.DataFrame, names: str | Iterable[Hashable]) -> list[Any]:
    """`find_column` for one name or several, none of which may be repeated."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        names = [names]
    labels = [find_column(frame, name) for name in names]
    repeated = pd.Index(labels, dtype=object)[pd.Index(labels, dtype=object).duplicated()]
    if len(repeated):
        raise InputError(f"The column {repeated[0]!r} is named twice. Give each column one role.")
    return labels


def split_numbers(column: pd.Series) -> tuple[pd.Series, pd.Series]:
    """A column as floats, and its entries that are neither numbers nor missing marks."""
    if types.is_numeric_dtype(column):
        values = column.astype(float)
        return values, column[np.isinf(values)]
    text = column.astype(object).where(column.notna(), "").astype(str).str.strip()
    values = pd.to_numeric(text, errors="coerce").astype(float)
    return values, text[~np.isfinite(values) & ~text.str.casefold().isin(MISSING_MARKS)]


def mostly_numbers(values: pd.Series, strays: pd.Series) -> bool:
    """Whether a column is numbers with stray entries, rather than categories like K, 1, 2, 3."""
    found = int(np.isfinite(values).sum())
    if found == 0:
        return False
    if all(_SUPPRESSED.fullmatch(str(stray)) for stray in strays.unique()):
        return True
    varied = values.nunique() > min(15, max(4, found / 2))
    return found >= len(strays) and (varied or len(strays) <= 0.02 * found)


def is_numeric(column: pd.Series) -> bool:
    """Whether a column is meant as numbers. A pandas categorical never is."""
    if types.is_numeric_dtype(column):
        return True
    if isinstance(column.dtype, pd.CategoricalDtype):
        return False
    return mostly_numbers(*split_numbers(column))


def numeric_column(frame: pd.DataFrame, name: Hashable) -> pd.Series:
    """A column as floats, NaN where missing. Stray entries are refused, with their rows.

    A number that `read_table` showed by its value labels gives its codes.
    """
    label = find_column(frame, name)
    values, strays = split_numbers(frame[label])
    if strays.empty:
        return values
    codes = frame.attrs.get(CODES, {}).get(label, {})
    if codes and frame[label].dropna().isin(codes).all():
        return _by_codes(frame[label], codes)
    if not np.isfinite(values).any():
        raise InputError(
            f"The column {label!r} must hold numbers, but holds text: {listed(strays.unique(), 3)}."
        )
    raise InputError(
        f"The column {label!r} holds numbers, except for {listed(strays.unique(), 4)} in "
        f"{'row' if len(strays) == 1 else 'rows'} {listed(strays.index)} (by the table's row "
        "labels). Correct those entries, or treat them as missing with read_table(..., "
        f"missing=[{listed(strays.unique()[:4])}])."
    )


def _by_codes(column: pd.Series, codes: dict[str, float]) -> pd.Series:
    def misleads(text: str, code: float) -> bool:
        quoted = [float(number) for number in re.findall(r"\d+(?:\.\d+)?", text)]
        return bool(_NO_ANSWER.search(text) or (quoted and abs(code) not in quoted))

    used = {text: codes[text] for text in column.dropna().unique()}
    if odd := [f"{code:g} = {text}" for text, code in used.items() if misleads(text, code)]:
        report(
            f"{column.name!r} is used by its codes, which may not be amounts: {listed(odd, 4)}. "
            "Recode the column, or give codes for no answer to read_table's missing=."
        )
    return column.astype(object).map(codes).astype(float)


def category_column(frame: pd.DataFrame, name: Hashable) -> pd.Series:
    """A column of labels without padding, missing where blank."""
    column = frame[find_column(frame, name)]
    if types.is_numeric_dtype(column):
        return column.copy()
    tidy = column.astype(object).map(lambda v: (v.strip() or None) if isinstance(v, str) else v)
    try:
        levels = pd.Series(tidy.dropna().unique(), dtype=object)
    except TypeError:
        raise InputError(f"Each cell of {column.name!r} must hold one label, not a list.") from None
    twins = levels[levels.map(_fold).duplicated(keep=False)]
    if len(twins):
        report(f"In {column.name!r}, {listed(twins)} look alike but count as different values.")
    return tidy.astype(object)


def _level(value: Any) -> str:
    return _fold(value).removesuffix(".0")


def binary_column(
    frame: pd.DataFrame, name: Hashable, level: Any = None, *, keyword: str = "level"
) -> pd.Series:
    """A two-valued column as 1.0 and 0.0, NaN where missing.

    0/1, booleans, yes/no and treatment/control are understood in any case. Otherwise `level`
    says which value counts as 1; `keyword` is the caller's name for that argument.

    Examples
    --------
    >>> binary_column(pd.DataFrame({"arm": ["Control", "TREATMENT"]}), "arm").tolist()
    [0.0, 1.0]
    """
    label = find_column(frame, name)
    codes, raw = pd.factorize(frame[label])
    folded = np.array([*map(_level, raw), ""], dtype=object)  # Code -1, missing, takes the last.
    levels = sorted(set(folded) - MISSING_MARKS)
    if len(levels) > 2:
        raise InputError(
            f"The column {label!r} must hold two values, but holds {len(levels)}: {listed(raw)}. "
            "Keep only the rows of the two that you want to compare."
        )
    if level is not None:
        one = _level(level)
        if one not in levels:
            raise InputError(f"{keyword}={level!r} is not in {label!r}, which holds {listed(raw)}.")
    else:
        known = [pair[1] for pair in _PAIRS if set(levels) <= set(pair)]
        if not known:
            raise InputError(
                f"The column {label!r} holds {listed(raw)}. Which level is meant as 1 (treated, "
                f"or yes)? Say so with {keyword}=."
            )
        one = known[0]
    values = np.where(np.isin(folded, levels), folded == one, np.nan)
    return pd.Series(values[codes], index=frame.index, name=label)


def complete_rows(table: pd.DataFrame, what: str = "rows") -> pd.DataFrame:
    """The rows that have every value. Those left out are counted and reported."""
    gaps = table.isna()
    incomplete = gaps.any(axis=1).to_numpy()
    if not incomplete.any():
        return table
    counts = [f"{name}: {n:,}" for name, n in gaps.sum().items() if n]
    where = ", ".join(counts[:8]) + (", …" if len(counts) > 8 else "")
    if incomplete.all():
        raise InputError(f"None of the {len(table):,} {what} is complete (missing {where}).")
    report(f"Left out {incomplete.sum():,} of {len(table):,} {what} for missing values ({where}).")
    return table[~incomplete]
