"""Setting our numbers beside a paper's printed ones."""

import math
from decimal import Decimal

import pandas as pd

from trialwidgets.core.resources import DATA

STATUSES = {
    "match": "rounds to the printed digits",
    "rounding": "within one unit of the last printed digit",
    "monte_carlo": "within three combined standard errors",
    "differs": "the note gives the evidence",
    "unavailable": "needs data or settings that were never published",
    "given": "an input that we took from the paper, so not reproduced",
}
#: How a paper's "no such value exists" is written in data/published/.
DASH = "--"


def status(printed: str, computed: float, se: float = 0.0) -> str:
    """How well `computed` agrees with a number as it was printed.

    `se` is the combined Monte Carlo standard error of both. A printed dash agrees with NaN alone.

    Examples
    --------
    >>> [status("0.35", value) for value in (0.347, 0.342, 0.247)]
    ['match', 'rounding', 'differs']
    """
    if printed == DASH or not math.isfinite(computed):
        return "match" if printed == DASH and math.isnan(computed) else "differs"
    gap = abs(computed - float(printed))
    unit = 10.0 ** -decimals(printed) * (1 + 1e-9)
    if gap <= unit / 2:
        return "match"
    if gap <= unit:
        return "rounding"
    return "monte_carlo" if gap <= 3 * se else "differs"


def decimals(printed: str) -> int:
    """The number of digits printed after the decimal point."""
    return -int(Decimal(printed).as_tuple().exponent)


class Scoresheet:
    """One paper's printed numbers, each waiting for ours.

    They come from ``data/published/<topic>.csv``, whose columns are ``item`` (a table's name, or
    "Text"), ``row``, ``column`` (empty outside tables) and ``printed``.
    """

    def __init__(self, topic: str, paper: str) -> None:
        table = pd.read_csv(
            DATA / "published" / f"{topic}.csv", dtype=str, keep_default_na=False, encoding="utf-8"
        )
        self.paper = paper
        self._printed = table.set_index(["item", "row", "column"])["printed"].to_dict()
        if len(self._printed) < len(table):
            raise LookupError(f"data/published/{topic}.csv lists a cell twice.")
        self._scored: dict[tuple[str, str, str], tuple[float, float, str, str]] = {}

    def cells(self, item: str) -> list[tuple[str, str]]:
        """The (row, column) labels of an item, in printed order."""
        return [(row, column) for name, row, column in self._printed if name == item]

    def printed(self, item: str, row: str, column: str = "") -> float:
        """A printed number, for where one printed table is the input to another."""
        text = self._printed[item, row, column]
        return math.nan if text == DASH else float(text)

    def add(
        self,
        item: str,
        row: str,
        column: str = "",
        *,
        computed: float,
        se: float = 0.0,
        note: str = "",
    ) -> None:
        """Score one cell. A cell that differs needs a `note` with the evidence."""
        verdict = status(self._printed[item, row, column], float(computed), se)
        self._scored[item, row, column] = (float(computed), se, verdict, note)

    def unavailable(
        self, item: str, row: str, column: str = "", *, note: str, stand_in: float = math.nan
    ) -> None:
        """Mark a cell that cannot be recomputed; `note` says what stands in for it."""
        self.printed(item, row, column)
        self._scored[item, row, column] = (float(stand_in), 0.0, "unavailable", note)

    def given(self, item: str, row: str, column: str = "") -> None:
        """Mark a cell that is fixed by the paper's design, or that we were handed as an input."""
        self._scored[item, row, column] = (self.printed(item, row, column), 0.0, "given", "")

    def frame(self) -> pd.DataFrame:
        """One row for each printed number, all of which must have been scored."""
        rows = []
        for key, printed in self._printed.items():
            if key not in self._scored:
                raise LookupError(f"{self.paper}: nothing was computed for {key}.")
            (item, row, column), (computed, se, verdict, note) = key, self._scored[key]
            rows.append(
                {
                    "paper": self.paper,
                    "item": item,
                    "cell": f"{row}, {column}" if column else row,
                    "published": self.printed(*key),
                    "computed": computed,
                    "status": verdict,
                    "note": note,
                    "row": row,
                    "column": column,
                    "printed": printed,
                    "se": se,
                }
            )
        return pd.DataFrame(rows)


def format_like(printed: str, computed: float, extra: int = 1) -> str:
    """`computed` with `extra` more digits than the paper printed; a dash where none exists."""
    if math.isnan(computed):
        return "–"
    return f"{computed:.{max(0, 2 if printed == DASH else decimals(printed)) + extra}f}"
