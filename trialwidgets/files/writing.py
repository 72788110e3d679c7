"""Writing tables that are safe to open in a spreadsheet."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from trialwidgets.core.errors import InputError

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def _as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return "'" + value
    return value


def with_labels_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its row labels as leading columns, unless they only count the rows."""
    if frame.index.names == [None] and frame.index.equals(pd.RangeIndex(len(frame))):
        return frame
    return frame.reset_index(allow_duplicates=True)


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """A table as CSV in which text stays text, with the byte-order mark that Excel needs.

    Examples
    --------
    >>> table = pd.DataFrame({"school": ["=1+1"], "effect": [-0.2]})
    >>> csv_bytes(table).decode("utf-8-sig").splitlines()
    ['school,effect', "'=1+1,-0.2"]
    """
    table = with_labels_as_columns(frame).copy()
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            table.isetitem(position, table.iloc[:, position].astype(object).map(_as_text))
    header = [
        _as_text(" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name))
        for name in table.columns
    ]
    return table.to_csv(index=False, header=header, lineterminator="\r\n").encode("utf-8-sig")


def write_new(path: Path, content: bytes, *, overwrite: bool = False) -> None:
    """Write a file, refusing to replace one unless asked to."""
    try:
        with path.open("wb" if overwrite else "xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(f"{path} exists. Choose another name, or pass overwrite=True.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
