"""How numbers are written, and which decimal mark a whole table uses."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from trialwidgets.core.errors import InputError
from trialwidgets.files.options import Options

_SPACES = " \u00a0\u202f\u2009'’"
_OTHER = {".": ",", ",": "."}
_MONEY = r"(?:[$€£]\s?)?"
_CODES = re.compile(r"[1-9]\d?(,[1-9]\d?)*")


def _grammar(decimal: str) -> re.Pattern[str]:
    group, point = re.escape(_OTHER[decimal]), re.escape(decimal)
    whole = (
        rf"[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}|\d+"
    )
    digits = rf"(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+−]?{_MONEY}{digits}\s?[%€]?", re.ASCII)


NUMBER = {mark: _grammar(mark) for mark in ".,"}
_TO_PLAIN = {
    mark: str.maketrans({mark: ".", "−": "-"} | dict.fromkeys(f"{_OTHER[mark]}{_SPACES}%$€£"))
    for mark in ".,"
}


def as_number(cell: Any, decimal: str) -> float:
    """A cell as a number, or NaN if it is not one."""
    if isinstance(cell, int | float):
        return float(cell)
    if not isinstance(cell, str):
        return np.nan
    if NUMBER[decimal].fullmatch(cell):
        return float(cell.translate(_TO_PLAIN[decimal]))
    return float(cell) if cell.casefold() in ("inf", "-inf") else np.nan


def is_list_of_codes(cells: Iterable[Any]) -> bool:
    """Whether cells look like a survey's "tick all that apply", such as 1, "1,2" and 3."""
    lengths = set()
    for cell in filter(None, (str(cell).strip() for cell in cells if cell == cell)):
        codes = list(map(int, cell.split(","))) if _CODES.fullmatch(cell) else []
        if not codes or codes != sorted(set(codes)) or codes[-1] > 20:
            if cell in ("None", "NA"):
                continue
            return False
        lengths.add(len(codes))
    return len(lengths) > 1


@dataclass
class Evidence:
    """The cells that show each decimal mark beyond doubt, and those that could be either."""

    clear: Counter[str] = field(default_factory=Counter)
    #: A cell that could be either, from a column that does not settle it by itself.
    doubtful: str = ""
    has_lists: bool = False

    @classmethod
    def of(cls, columns: Iterable[Sequence[Any]]) -> "Evidence":
        """Look at every cell that has a point or a comma."""
        found = cls()
        for cells in columns:
            marked = Counter(x for x in cells if isinstance(x, str) and ("." in x or "," in x))
            if marked and is_list_of_codes(set(cells)):
                found.has_lists = True
                continue
            before, doubtful = found.clear.total(), found.doubtful
            for cell, times in marked.items():
                fits = [mark for mark, form in NUMBER.items() if form.fullmatch(cell.strip())]
                if len(fits) == 1:
                    found.clear[fits[0]] += times
                elif fits and "," not in doubtful:
                    doubtful = cell.strip()
            if found.clear.total() == before:
                found.doubtful = doubtful
        return found

    def beyond_doubt(self) -> str | None:
        """The mark of a table's first rows, if so many show it that the rest need not be asked."""
        return next(iter(self.clear)) if len(self.clear) == 1 and self.clear.total() >= 50 else None

    def mark(self, delimiter: str | None, options: Options) -> str:
        """The table's decimal mark, or a request to be told. One cell never settles another
        column's doubts."""
        lead = self.clear["."] - self.clear[","]
        if abs(lead) > bool(self.doubtful):
            return "." if lead > 0 else ","
        if delimiter == ",":
            return "."
        if len(self.clear) == 2:
            raise InputError(
                "Some cells have decimal points and others decimal commas. "
                'Say which are the numbers with decimal="." or decimal=",".'
            )
        if self.doubtful and ("," in self.doubtful or delimiter == ";" or lead < 0):
            raise InputError(
                f"{self.doubtful!r} could be a decimal or a number in the thousands, and too "
                'little else in the file says which. Give the mark: decimal="." or decimal=",".'
            )
        if self.has_lists and delimiter == ";":
            options.warn("Cells such as 1,2 are read as decimals. If they list codes, pass text=.")
            return ","
        return "."
