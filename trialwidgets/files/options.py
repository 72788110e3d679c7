"""What the caller said about a file, and the record of how it was read."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from trialwidgets.core.errors import report


@dataclass(frozen=True)
class Options:
    """The keywords of `read_table`, and the notes that a reading gathers."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | bool | None = None
    footer: int | None = None
    skip: int | None = None
    missing: Collection[str] = ()
    text: Collection[str] = ()
    notes: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        """Record a routine step."""
        self.notes.append(message)

    def warn(self, message: str) -> None:
        """Record a judgement that the reader should check, and tell them."""
        self.notes.append(message)
        report(message)

    def missing_codes(self) -> list[float]:
        """Those of `missing` that are numbers, so that -9 and -9.0 are one code."""
        return [float(word) for word in self.missing if re.fullmatch(r"[-+]?\d+(\.\d*)?", word)]

    def keeps_as_text(self, column: str) -> bool:
        """Whether the caller asked for this column to stay text."""
        return column.casefold() in {name.strip().casefold() for name in self.text}
