"""Finding the table in a grid of cells: its header, and the title and notes around it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from trialwidgets.core.columns import MISSING_MARKS, listed
from trialwidgets.core.errors import InputError
from trialwidgets.files.options import Options

Row = Sequence[str]
#: How many rows at each end are looked at.
EDGE = 100

_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)?%?")
_FRACTION = re.compile(r"-?\d+[.,]\d+")
_WORDS = re.compile(r"[^\W\d]|^[%$€£#]$")
_NOTE = re.compile(
    r"(data )?(notes?|sources?|footnotes?|legend)\b\s*[:.]|(generated|exported|downloaded)\b"
    r"|[*†‡–#©]+\s*[^\W\d]|```$",
    re.IGNORECASE,
)


def tidy(cell: str) -> str:
    """A cell without padding, and with one spelling for characters that look the same."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\xa0", " ")
    return cell.strip()


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with either decimal mark."""
    return bool(_NUMERIC.fullmatch(cell))


def _filled(row: Row) -> list[str]:
    return [cell for cell in row if cell]


def _has_number(row: Row) -> bool:
    return any(map(is_number, row))


def find_header(rows: Sequence[Row], options: Options) -> int:
    """The position of the header among the first rows, or -1 if the caller said there is none."""
    if options.header is False:
        return -1
    used = [i for i, row in enumerate(rows) if any(row)]
    if not used:
        raise InputError("The file is empty.")
    if options.header is not None:
        if options.header - 1 not in used:
            raise InputError(f"header={options.header} points at an empty line (the first is 1).")
        return options.header - 1

    length = Counter(len(rows[i]) for i in used).most_common(1)[0][0]
    width = max(len(_filled(rows[i])) for i in used if len(rows[i]) == length)
    place = 0
    while place + 1 < len(used) and _is_title(rows, used[place:], width):
        place += 1
    names = _filled(rows[used[place]])
    fractions = sum(bool(_FRACTION.fullmatch(name)) for name in names)
    if all(map(is_number, names)) or (fractions and fractions >= len(names) / 4):
        raise InputError(
            f"Line {used[place] + 1} should name the columns, but holds numbers: {listed(names)}. "
            f"Pass header=False if the file has no names, or header={used[place] + 1} if these "
            "are the names."
        )
    if place:
        options.warn(
            f"Line {used[place] + 1} is the header. Skipped above it: "
            f"{_quote([rows[i] for i in used[:place]])}. To choose another line, pass header=."
        )
    return used[place]


def _is_title(rows: Sequence[Row], used: Sequence[int], width: int) -> bool:
    """Whether the first of the `used` rows stands above the header."""
    row, following = rows[used[0]], rows[used[1]]
    filled, next_filled = len(_filled(row)), len(_filled(following))
    names_follow = not _has_number(following) and any(_has_number(rows[i]) for i in used[2:])
    if names_follow and (next_filled > filled or (next_filled == filled and used[1] > used[0] + 1)):
        return True
    only_index_unnamed = len(row) == width and not row[0] and filled == width - 1
    names_row_labels = filled == width - 1 == len(row) and _has_number(following) and filled > 1
    return filled <= width / 2 and not (only_index_unnamed or names_row_labels)


def full_header(header: Row, below: Sequence[Row], options: Options) -> list[str]:
    """The columns' names, given the rows `below` them. Warns if those start with more headings.

    A row that ``skip=`` leaves out still tells apart the columns under one spanning name.
    """
    names = list(header)
    if options.skip and names and below:
        second = [*below[0], *[""] * len(names)]
        names += [""] * (len(below[0]) - len(names))
        spanning = [next(filter(None, names[i::-1]), "") for i in range(len(names))]
        for i, name in enumerate(spanning):
            if second[i] and (not name or spanning.count(name) > 1):
                names[i] = f"{name} {second[i]}".strip()
    elif options.skip is None and names:
        count = next((k for k in (1, 2, 3) if _are_headings(below[:k], below[k:])), 0)
        if count:
            options.warn(
                f"Under the header, {_quote(below[:count])} looks like more headings or units, and "
                f"was read as data. To skip it and keep the names, pass skip={count}."
            )
    return names


def _are_headings(rows: Sequence[Row], data: Sequence[Row]) -> bool:
    """Whether each of `rows` has words, and no number, where the `data` have only numbers."""
    known = [
        [cell for cell in column if cell.casefold() not in MISSING_MARKS]
        for column in zip_longest(*data, fillvalue="")
    ]
    numeric = [i for i, cells in enumerate(known) if cells and all(map(is_number, cells))]
    above = [[row[i] for i in numeric if i < len(row)] for row in rows]
    return bool(rows) and all(
        not _has_number(cells)
        and any(_WORDS.search(x) and x.casefold() not in MISSING_MARKS for x in cells)
        for cells in above
    )


def count_footer(rows: Sequence[Row], header: Row, options: Options) -> int:
    """How many of the last `rows` (all of them below the header) are notes or blank."""
    end = len(rows)
    while end and not any(rows[end - 1]):
        end -= 1
    if options.footer is not None:
        return len(rows) - max(0, end - options.footer)
    width = len(_filled(header))
    first = next((i for i, name in enumerate(header) if name), 0)
    numeric = {
        i for row in rows[: max(1, end // 2)] for i, cell in enumerate(row) if is_number(cell)
    }

    # Walk up through the rows that cannot be data. The notes start at the highest clear sign.
    start = end
    for i in range(end - 1, 0, -1):
        cells = _filled(rows[i])
        if not cells:
            continue
        marked = bool(_NOTE.match(cells[0]))
        fits = len(rows[i]) >= len(header) and len(cells) > 1
        holds_data = any(is_number(cell) for k, cell in enumerate(rows[i]) if k in numeric)
        if is_number(cells[0]) or (holds_data and (fits or not marked)):
            break
        if fits and len(cells) > width / 2 and not marked:
            break
        sentence = len(cells[0].split()) > 2 or ":" in cells[0]
        out_of_shape = len(rows[i]) < len(header) or first in numeric or not any(rows[i - 1])
        if marked or (sentence and out_of_shape and (width > 1 or numeric)):
            start = i
    if start < end:
        options.warn(
            f"Skipped as notes below the data: {_quote(rows[start:end])}. "
            "To keep them, pass footer=0."
        )
    return len(rows) - start


def _quote(rows: Sequence[Row]) -> str:
    return listed([" ".join(_filled(row))[:60] for row in rows if any(row)], 3)


def column_names(header: Row, width: int, options: Options) -> list[str]:
    """A distinct name for each of `width` columns; "" where the header has none."""
    names: list[str] = []
    taken = set(header)
    seen = set()
    for name in [*header, *[""] * width][:width]:
        if name and name in seen:
            new = next(f"{name} ({k})" for k in range(2, width + 2) if f"{name} ({k})" not in taken)
            options.warn(f"More than one column is called {name!r}; a later one is now {new!r}.")
            taken.add(name := new)
        seen.add(name)
        names.append(name)
    return names
